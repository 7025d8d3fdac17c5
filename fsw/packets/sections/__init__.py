"""The checkpoint: sections laid end to end, each with its number, version and length.

Each stage of the core declares its own in a module here. They travel in `checkpoint_part` packets. The
headers are big-endian, as packets are, and the contents little-endian, which makes them cheap to write.
"""

from typing import Any

import construct as cs

from fsw.packets.sections import body, executive, guidance, own, safety, tracking, vehicle

_STAGES = executive, own, tracking, guidance, safety, vehicle, body
SECTIONS = sorted((section for stage in _STAGES for section in stage.SECTIONS), key=lambda each: each.number)
HEADER = cs.Struct("number" / cs.Int8ub, "version" / cs.Int8ub, "length" / cs.Int16ub)


def parse(data: bytes) -> dict[str, Any]:
    """The sections by name, through construct."""
    parsed = {}
    while data:
        header, data = HEADER.parse(data), data[HEADER.sizeof() :]
        section = SECTIONS[header.number - 1]
        parsed[section.name] = section.layout.parse(data[: header.length], version=header.version)
        data = data[header.length :]
    return parsed
