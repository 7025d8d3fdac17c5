"""The dictionary as JSON, and as the manual's reference page."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fsw import packets
from fsw.codegen.names import CHOICES
from fsw.packets import PacketType
from fsw.packets.downlink import SUPPLEMENT
from fsw.packets.parameters import PARAMETER_TABLE, Parameter

_INTRODUCTION = f"""\
# Packets

This page is the output of `gse dictionary`. `--format json`, `xtce` and `c` give the same definitions to other tools.

A frame is a COBS-encoded packet followed by a zero byte. A packet is a CCSDS Space Packet (133.0-B), all big-endian:

| Bytes | Content |
|---|---|
| 6 | The primary header: version 0, type 1 towards the core, secondary-header flag 1, the APID, unsegmented, a count for each APID, and the length. |
| 8 | The time, as signed nanoseconds since the GPS epoch. The core takes times from 1980 to 2126. |
| fixed | The payload, as listed below. |
| 4 | zlib's CRC-32 of all that precedes it. |

The protocol is version {packets.PROTOCOL_VERSION}. Later releases add packets, choices and parameters, and leave these as they are.
[Architecture](architecture.md#frames-and-signs) defines the frames and angles.
"""
_SUPPLEMENT = """\
## The checkpoint's supplement

These float64 values lie in slots that the checkpoint has no other use for: in `pose_factors` from index 21 on, or with a `pose_size` of 18
in `camera` and then `camera_factors`, as far as those reach. Zeros mean that there is none, as from core version 1."""


def _fields(kind: PacketType) -> Iterator[dict[str, Any]]:
    layout: Mapping[str, Any] = np.dtype(kind.dtype).fields or {}
    for field in kind.fields:
        yield {
            "name": field.name,
            "offset": layout[field.name][1],
            "type": np.dtype(field.code).name,
            "count": field.count,
            "unit": field.unit,
            "description": field.docs,
            "choices": field.choices and field.choices.__name__,
        }


def as_json() -> str:
    dictionary = {
        "protocol": packets.PROTOCOL_VERSION,
        "core_version": packets.CORE_VERSION,
        "packets": [
            {
                "name": kind.name,
                "apid": kind.apid,
                "direction": "up" if kind.telecommand else "down",
                "bytes": kind.size,
                "description": kind.description,
                "fields": list(_fields(kind)),
            }
            for kind in packets.BY_APID.values()
        ],
        "choices": {
            choices.__name__: [
                {"value": c.value, "name": c.label, "description": c.description} for c in choices
            ]
            for choices in CHOICES
        },
        "parameters": [
            {"number": number, **vars(parameter), "choices": parameter.choices and parameter.choices.__name__}
            for number, parameter in enumerate(PARAMETER_TABLE.values(), 1)
        ],
    }
    return json.dumps(dictionary, indent=2) + "\n"


def table(header: str, rows: Iterator[tuple[object, ...]]) -> list[str]:
    """A Markdown table. The header's cells are separated by commas."""
    cells = header.split(", ")
    return ["", *("| " + " | ".join(map(str, row)) + " |" for row in [cells, ["---"] * len(cells), *rows])]


def _link(name: str) -> str:
    return f"[{name}](#{name.lower()}-values)"


def _parameter_row(number: int, p: Parameter) -> tuple[object, ...]:
    if p.choices:
        return (
            number,
            f"`{p.name}`",
            p.choices.label_of(int(p.default)),
            _link(p.choices.__name__),
            p.description,
        )
    return number, f"`{p.name}`", f"{p.default:.4g}", f"{p.low:g} to {p.high:g}", p.description


def _field_row(f: dict[str, Any]) -> tuple[object, ...]:
    kind = _link(f["choices"]) if f["choices"] else f["type"] + f" × {f['count']}" * (f["count"] > 1)
    return f["offset"], f"`{f['name']}`", kind, f["unit"], f["description"]


def as_markdown() -> str:
    lines = [_INTRODUCTION, "## Parameters"]
    lines += table(
        "No., Name, Default, Range, Meaning",
        (_parameter_row(*p) for p in enumerate(PARAMETER_TABLE.values(), 1)),
    )
    for title, upward in (("Into the core", True), ("Out of the core", False)):
        lines += ["", f"## {title}"]
        for kind in (kind for kind in packets.BY_APID.values() if kind.telecommand == upward):
            lines += [
                "",
                f"### {kind.name}",
                "",
                f"APID {kind.apid:#05x}, {kind.size} bytes. {kind.description}",
            ]
            if kind.fields:
                lines += table("Offset, Field, Type, Unit, Meaning", map(_field_row, _fields(kind)))
    lines += ["", _SUPPLEMENT]
    lines += table(
        "Field, Count, Unit, Meaning", ((f"`{f.name}`", f.count, f.unit, f.docs) for f in SUPPLEMENT)
    )
    lines += ["", "## Choices", "", "Each is one byte."]
    for choices in CHOICES:
        lines += ["", f"### {choices.__name__} values", "", str(choices.__doc__)]
        lines += table("Value, Name, Meaning", ((c.value, f"`{c.label}`", c.description) for c in choices))
    return "\n".join(lines) + "\n"
