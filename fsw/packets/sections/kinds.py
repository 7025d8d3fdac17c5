"""The constructs in which a section of the checkpoint is declared.

A section mirrors a struct of the core, member by member and by name. `fsw.codegen.sections` turns it into the
code that saves and loads that struct, and the build fails if a name or a size does not match. Besides the
classes here, a section may use `Struct`, `Array`, `Flag`, `Float32l`, `Float64l` and `StopIf`. The length of
an `Array`, and the condition of a `StopIf`, may be an expression in earlier members of the same struct.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import construct as cs


class Integer(cs.Validator):  # type: ignore[misc]
    """A whole number. The core refuses a checkpoint in which it is outside these bounds."""

    def __init__(self, low: int, high: int) -> None:
        super().__init__(cs.Int32sl if -(2**31) <= low <= high < 2**31 else cs.Int64sl)
        self.low, self.high = low, high

    def _validate(self, value: int, _context: Any, _path: str) -> bool:
        return self.low <= value <= self.high


class Selected(cs.Subconstruct):  # type: ignore[misc]
    """Up to `room` elements of an array of `count`, each after its index. The others become zero.

    `predicate` is the dotted name of the core's function that selects them, given the array and an index.
    """

    def __init__(self, count: int, room: int, element: Any, predicate: str) -> None:
        super().__init__(cs.PrefixedArray(cs.Int8ub, cs.Sequence(cs.Int8ub, element)))
        self.count, self.room, self.element, self.predicate = count, room, element, predicate
        self.function = predicate.rpartition(".")[2]


class Growing(cs.Subconstruct):  # type: ignore[misc]
    """An array that later releases lengthen, up to `room`. Elements not saved keep their defaults."""

    def __init__(self, count: int, room: int, element: Any) -> None:
        if count > room:
            raise ValueError(f"the checkpoint has room for {room} elements of this array, not {count}")
        super().__init__(cs.PrefixedArray(cs.Int8ub, element))
        self.count, self.room, self.element = count, room, element


class Since(cs.IfThenElse):  # type: ignore[misc]
    """A member that this version of its section added. It is zero if an older checkpoint is loaded."""

    def __init__(self, version: int, member: Any) -> None:
        super().__init__(cs.this._params.version >= version, member, cs.Pass)
        self.version = version


class Until(cs.IfThenElse):  # type: ignore[misc]
    """A member of a fixed size that this version of its section removed. An older checkpoint's is skipped."""

    def __init__(self, version: int, member: Any) -> None:
        super().__init__(cs.this._params.version < version, member, cs.Pass)
        self.version = version


class Lengthened(cs.Array):  # type: ignore[misc]
    """An array that this version of its section lengthened. An older checkpoint leaves the rest zero."""

    def __init__(self, version: int, before: int, most: int, element: Any) -> None:
        super().__init__(before + (cs.this._params.version >= version) * (most - before), element)
        self.version, self.before, self.most = version, before, most


class StopUnlessRoom(cs.Construct):  # type: ignore[misc]
    """A flag in a struct. The members after it are saved only if all else leaves room for them."""

    def _parse(self, stream: Any, context: Any, path: str) -> None:
        if not cs.Flag.parse_stream(stream):
            raise cs.StopFieldError(path=path)


class NotSaved(cs.Subconstruct):  # type: ignore[misc]
    """A member that is zero after a restart, and why no decision suffers by that."""

    def __init__(self, reason: str) -> None:
        super().__init__(cs.Pass)
        self.reason = reason


TIME = Integer(-(2**61), 2**62)  # In nanoseconds. No difference of two overflows.
COUNTER = Integer(0, 2**32 - 1)
VECTOR = cs.Float64l[3]


def doubles(count: int) -> Any:
    """An array of them, or a struct that holds nothing else."""
    return cs.Float64l[count]


def factors(most: int) -> Any:
    """The UD factors of a filter, as far as its states reach."""
    return cs.Struct(
        "size" / Integer(0, most), "packed" / cs.Float64l[cs.this.size * (cs.this.size + 1) // 2]
    )


MONITOR = cs.Struct(
    "fused" / Integer(0, 10),
    "misses" / Integer(0, 100),
    "net_rejected_s" / cs.Float64l,
    "tested_ns" / TIME,
    "fused_ns" / TIME,
    "widened" / cs.Flag,
    "widened_ns" / TIME,
)


def parts_of(layout: Any) -> Iterator[Any]:
    """This construct, and all that it is made of."""
    yield layout
    if isinstance(layout, Since):
        yield from parts_of(layout.thensubcon)
    elif isinstance(layout, Growing | Selected):
        yield from parts_of(layout.element)
    elif isinstance(layout, cs.Struct):
        for member in layout.subcons:
            yield from parts_of(member)
    elif isinstance(layout, cs.Renamed | cs.Array):
        yield from parts_of(layout.subcon)


@dataclass(frozen=True)
class Section:
    """`member` is where it lies in the core: `clock`, or a member of `state`."""

    number: int
    member: str
    layout: Any

    @property
    def name(self) -> str:
        return self.member.removeprefix("state.")

    @property
    def version(self) -> int:
        changes = (part for part in parts_of(self.layout) if isinstance(part, Since | Until | Lengthened))
        return max((change.version for change in changes), default=1)
