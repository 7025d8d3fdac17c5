"""The Cython code that saves and loads each section of the checkpoint."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import Any

import construct as cs

from fsw.packets.sections import HEADER
from fsw.packets.sections.kinds import (
    Growing,
    Integer,
    Lengthened,
    NotSaved,
    Section,
    Selected,
    Since,
    StopUnlessRoom,
    Until,
    parts_of,
)

_PREAMBLE = """\
# Generated from relnav's checkpoint sections. Do not edit.
from fsw.core.own.clock cimport Clock
from fsw.codegen.cursor cimport *
from fsw.core.storage.state cimport FlightState
"""
_FLOATS = {cs.Float64l: "double", cs.Float32l: "float"}


def most_bytes(layout: Any, context: Any = None) -> int:
    """The size of a construct when all its arrays are full, less what is saved only if there is room."""
    if isinstance(layout, cs.Struct):
        required = list(takewhile(lambda member: not isinstance(member, StopUnlessRoom), layout.subcons))
        return sum(most_bytes(m, _largest(layout)) for m in required) + (len(required) < len(layout.subcons))
    if isinstance(layout, cs.Renamed):
        return most_bytes(layout.subcon, context)
    if isinstance(layout, Since):
        return most_bytes(layout.thensubcon, context)
    if isinstance(layout, Growing):
        return 1 + layout.room * most_bytes(layout.element)
    if isinstance(layout, Selected):
        return 1 + layout.room * (1 + most_bytes(layout.element))
    if isinstance(layout, cs.Array):
        return _most_elements(layout, context) * most_bytes(layout.subcon)
    return 0 if isinstance(layout, cs.StopIf | Until) else int(layout.sizeof())


def _largest(struct: Any) -> dict[str, int]:
    """The greatest value of each member that the length of an array may depend on."""
    members = ((m.name, m.subcon) for m in struct.subcons if isinstance(m, cs.Renamed))
    return {name: kind.high if isinstance(kind, Integer) else 1 for name, kind in members}


def _most_elements(array: Any, context: Any) -> int:
    return array.most if isinstance(array, Lengthened) else int(cs.evaluate(array.count, context))


def _expression(expression: Any, struct: str) -> str:
    """`this.size` becomes `struct.size`."""
    return re.sub(r"\['(\w+)'\]", r".\1", repr(expression)).replace("this", struct)


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines] or ["    pass"]


class _Mover:
    """Writes the statements of one direction: to the cursor, or from it if `loads`."""

    def __init__(self, *, loads: bool) -> None:
        self._loads, self._verb = loads, "read" if loads else "write"

    def statements(self, layout: Any, member: str, within: Any = None) -> Iterator[str]:
        """`within` is the construct of the struct that holds the member."""
        if isinstance(layout, cs.Struct):
            yield from self._members(layout, layout.subcons, member)
        elif isinstance(layout, Since):
            yield f"if version >= {layout.version}:"
            yield from _indented(self.statements(layout.thensubcon, member, within))
        elif isinstance(layout, Until):
            if self._loads:
                yield f"skip(cursor, {layout.thensubcon.sizeof()} if version < {layout.version} else 0)"
        elif isinstance(layout, Growing):
            count = f"{self._verb}_count(cursor, {layout.count})"
            yield from self._elements(layout.element, member, count, layout.count, exact=True)
        elif isinstance(layout, Lengthened):
            count = f"{layout.most} if version >= {layout.version} else {layout.before}"
            yield from self._elements(layout.subcon, member, count, layout.most, exact=True)
        elif isinstance(layout, Selected):
            yield from self._selection(layout, member)
        elif isinstance(layout, cs.Array):
            most = _most_elements(layout, within and _largest(within))
            exact = isinstance(layout.count, int)
            count = _expression(layout.count, member.rpartition(".")[0])
            yield from self._elements(layout.subcon, member, count, most, exact=exact)
        elif not isinstance(layout, NotSaved):
            yield from self._scalar(layout, member)

    def _members(self, struct: Any, members: Sequence[Any], path: str) -> Iterator[str]:
        for index, member in enumerate(members):
            if isinstance(member, cs.StopIf):
                yield f"if not {_expression(member.condfunc, path)}:"
                yield from _indented(self._members(struct, members[index + 1 :], path))
                return
            if isinstance(member, StopUnlessRoom):
                yield from self._if_room(struct, members[index + 1 :], path)
                return
            yield from self.statements(member.subcon, f"{path}.{member.name}", struct)

    def _if_room(self, struct: Any, members: Sequence[Any], path: str) -> Iterator[str]:
        statements = list(self._members(struct, members, path))
        if self._loads:
            yield from ("if read_flag(cursor):", *_indented(statements))
            return
        selections = [member for member in members if isinstance(member.subcon, Selected)]
        others = sum(most_bytes(member, _largest(struct)) for member in members if member not in selections)
        yield f"needed = {others + len(selections)}"
        for member in selections:
            chosen = f"{member.subcon.function}({path}.{member.name}, _)"
            yield f"for _ in range({member.subcon.count}):"
            yield f"    needed += {1 + most_bytes(member.subcon.element)} if {chosen} else 0"
        yield "if claim_room(cursor, needed):"
        yield from _indented([*statements, "release_room(cursor)"])

    def _elements(self, element: Any, member: str, count: str, most: int, *, exact: bool) -> Iterator[str]:
        size = f"sizeof({_FLOATS.get(element) or member + '[0]'})"
        yield f"{'require_size' if exact else 'require_room'}(sizeof({member}), {most} * {size})"
        if element in _FLOATS:
            yield f"{self._verb}_{_FLOATS[element]}s(cursor, <{_FLOATS[element]}*>&{member}, {count})"
        else:
            index = f"i{member.count('[')}"
            yield f"for {index} in range({count}):"
            yield from _indented(self.statements(element, f"{member}[{index}]"))

    def _selection(self, layout: Selected, member: str) -> Iterator[str]:
        index = f"i{member.count('[')}"
        element = self.statements(layout.element, f"{member}[{index}]")
        yield f"require_size(sizeof({member}), {layout.count} * sizeof({member}[0]))"
        if self._loads:
            yield f"for _ in range(read_count(cursor, {layout.room})):"
            yield from _indented([f"{index} = read_count(cursor, {layout.count - 1})", *element])
            return
        yield from ("selected = advance_cursor(cursor, 1)", "selected[0] = 0")
        yield f"for {index} in range({layout.count}):"
        yield f"    if selected[0] < {layout.room} and {layout.function}({member}, {index}):"
        yield from _indented(_indented(["selected[0] += 1", f"write_count(cursor, {index})", *element]))

    def _scalar(self, layout: Any, member: str) -> Iterator[str]:
        if layout in _FLOATS:
            yield from self._elements(layout, member, "1", 1, exact=True)
        elif isinstance(layout, Integer):
            name = f"{self._verb}_int{8 * layout.sizeof()}"
            bounds = f"{layout.low}LL, {layout.high}LL"
            yield f"{member} = {name}(cursor, {bounds})" if self._loads else f"{name}(cursor, {member})"
        elif layout is cs.Flag:
            yield f"{member} = read_flag(cursor)" if self._loads else f"write_flag(cursor, {member})"
        else:
            raise TypeError(f"{member}: a section cannot hold {layout!r}")


def sections_module(sections: Sequence[Section], room_bytes: int) -> str:
    if [section.number for section in sections] != list(range(1, len(sections) + 1)):
        raise ValueError("the checkpoint's sections must be numbered from 1, in order")
    needed = sum(HEADER.sizeof() + most_bytes(section.layout) for section in sections)
    if needed > room_bytes:
        raise ValueError(f"the sections may need {needed} bytes, and SECTIONS_BYTES is {room_bytes}")
    parts = (part for section in sections for part in parts_of(section.layout))
    predicates = sorted({part.predicate.rpartition(".") for part in parts if isinstance(part, Selected)})
    lines = [_PREAMBLE, *(f"from {module} cimport {name}" for module, _, name in predicates), ""]
    lines += ["cdef enum:", f"    SECTION_COUNT = {len(sections)}", ""]
    lines += ["cdef inline int newest_version(int number) noexcept nogil:"]
    lines += [f"    if number == {s.number}: return {s.version}" for s in sections] + ["    return 0", ""]
    for name, const in (("save", "const "), ("load", "")):
        arguments = f"Cursor* cursor, int number, int version, {const}FlightState* state, {const}Clock* clock"
        lines += [f"cdef inline void {name}_section({arguments}) noexcept nogil:"]
        lines += ["    cdef unsigned char* selected", "    cdef int _, needed, i0, i1, i2, i3"]
        for section in sections:
            body = _Mover(loads=name == "load").statements(section.layout, section.member)
            lines += _indented([f"if number == {section.number}:", *_indented(body)])
        lines += [""]
    return "\n".join(lines)
