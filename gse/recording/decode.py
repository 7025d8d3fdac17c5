"""`gse decode`: a recorded stream as lines of JSON."""

import json
import re
import struct
from collections.abc import Callable, Iterator
from pathlib import Path

from fsw import packets
from fsw.core._core import unframe
from fsw.errors import InputError
from fsw.packets import PacketType
from fsw.packets.layout import SEQUENCE_MODULUS, Field
from gse.labels import packet_named
from gse.recording.reader import frames

_MOST_JUNK_FRAMES = 1000
_NOT_FINITE = re.compile(r"(?<=[ \[])(nan|-?inf)(?=[,\]}])")  # JSON has no such numbers, so they get quotes.


def _slots(field: Field) -> str:
    return "%s" if field.count == 1 else f"[{', '.join(['%s'] * field.count)}]"


def _line_writer(kind: PacketType) -> Callable[[bytes], str]:
    """Fills a template with the packet's flat values, which is many times faster than construct and json."""
    unpack = struct.Struct(">2xH2xq" + "".join(f"{f.count}{f.code}" for f in kind.fields)).unpack_from
    members = "".join(f', "{field.name}": {_slots(field)}' for field in kind.fields)
    template = f'{{"packet": "{kind.name}", "time_ns": %s, "sequence": %s{members}}}\n'
    flat = [field for field in kind.fields for _ in range(field.count)]
    labels = [
        (place, [json.dumps(field.choices.label_of(value)) for value in range(256)])
        for place, field in enumerate(flat, 2)
        if field.choices
    ]

    def line(packet: bytes) -> str:
        values = list(unpack(packet))
        values[0], values[1] = values[1], values[0] % SEQUENCE_MODULUS
        for place, names in labels:
            values[place] = names[values[place]]
        text = template % tuple(values)
        return _NOT_FINITE.sub(r'"\1"', text) if "nan" in text or "inf" in text else text

    return line


def json_lines(path: Path, only: set[str]) -> Iterator[str]:
    """One line for each frame. Damaged frames are listed too, unless only some types are wanted."""
    wanted = [packet_named(name) for name in only] or packets.BY_APID.values()
    writers = {kind.identification.to_bytes(2): _line_writer(kind) for kind in wanted}
    offset = 0
    held: list[str] | None = []  # Until a first valid packet shows that this is a recording at all.
    for framed in frames(path):
        offset += len(framed)
        if packet := unframe(framed):
            if held is not None:
                yield from held
                held = None
            if writer := writers.get(packet[:2]):
                yield writer(packet)
        elif not only:
            damage = {"packet": "damaged", "offset": offset - len(framed), "bytes": len(framed)}
            if held is None:
                yield json.dumps(damage) + "\n"
                continue
            held.append(json.dumps(damage) + "\n")
            if len(held) > _MOST_JUNK_FRAMES:
                break
    if held is not None:
        raise InputError(f"{path}: there is no relnav packet in its first {offset} bytes")
