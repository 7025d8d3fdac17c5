"""The C library's encoder and decoder of each packet, its parameter numbers, and the names of its choices."""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from fsw.codegen.c_header import NOTICE, c_linkage, guarded
from fsw.codegen.names import CHOICES, prefix
from fsw.packets import BY_APID, PacketType
from fsw.packets.parameters import PARAMETER_TABLE, Parameter

_PREAMBLE = """\
/* An encoder writes one frame, ready to send, and returns its length. It returns 0 if a value is not finite, or
   if `room` is less than RELNAV_FRAME_BYTES of the packet's size. Keep one `sequence` for each sensor.

   A decoder returns true if the message is of its type and all its values are finite.

   A label is the name that the manual uses, or "unknown" for a number that this release does not have.

   relnav_packets.h has the packets' fields, and the constants of commands, events and all other choices. */
"""  # noqa: E501


class _Function(NamedTuple):
    signature: str
    body: list[str]


def _encoder(kind: PacketType) -> _Function:
    name = f"RELNAV_{kind.name.upper()}"
    fields = f", const relnav_{kind.name}_packet *fields" if kind.fields else ""
    packing = f" || !relnav_pack_{kind.name}(fields, packet)" if kind.fields else ""
    return _Function(
        f"size_t relnav_encode_{kind.name}(uint8_t *frame, size_t room, uint32_t sequence, int64_t time_ns"
        f"{fields})",
        [
            f"uint8_t packet[{name}_BYTES];",
            f"if (room < RELNAV_FRAME_BYTES(sizeof packet){packing}) return 0;",
            f"return relnav_frame_packet(packet, {name}_ID, sequence, time_ns, frame);",
        ],
    )


def _decoder(kind: PacketType) -> _Function:
    fields = f", relnav_{kind.name}_packet *fields" if kind.fields else ""
    unpacking = f" && relnav_unpack_{kind.name}(message->packet, fields)" if kind.fields else ""
    return _Function(
        f"bool relnav_decode_{kind.name}(const relnav_message *message{fields})",
        [f"return message->identification == RELNAV_{kind.name.upper()}_ID{unpacking};"],
    )


def _labeller(subject: str, labels: Mapping[int, str]) -> _Function:
    cases = [f'case {number}: return "{label}";' for number, label in labels.items()]
    return _Function(
        f"const char *relnav_{subject}_label(int number)",
        ["switch (number) {", *cases, 'default: return "unknown";', "}"],
    )


def _functions() -> Iterator[_Function]:
    for kind in BY_APID.values():
        yield from (_encoder(kind), _decoder(kind))
    yield _labeller("packet", {kind.identification: kind.name for kind in BY_APID.values()})
    yield _labeller("parameter", dict(enumerate(PARAMETER_TABLE, 1)))
    for choices in CHOICES:
        yield _labeller(prefix(choices).lower(), {choice.value: choice.label for choice in choices})


def _parameter(number: int, parameter: Parameter) -> str:
    allowed = f"From {parameter.low:g} to {parameter.high:g}; by default {parameter.default:g}"
    if parameter.choices:
        default = parameter.choices(int(parameter.default))
        allowed = f"One of RELNAV_{prefix(parameter.choices)}_*; by default {default.name}"
    return (
        f"    RELNAV_PARAMETER_{parameter.name.upper()} = {number}, /* {parameter.description} {allowed}. */"
    )


def messages_header() -> str:
    lines = ["/* The parameters' numbers, for the `parameters` packet. */", "enum {"]
    lines += [_parameter(number, each) for number, each in enumerate(PARAMETER_TABLE.values(), 1)]
    lines += ["};", "", _PREAMBLE, *(f"{function.signature};" for function in _functions())]
    return guarded("RELNAV_MESSAGES_H", ['#include "relnav_link.h"', "", *c_linkage(lines)])


def messages_source() -> str:
    lines = [NOTICE, '#include "relnav_messages.h"', ""]
    for signature, body in _functions():
        lines += [f"{signature} {{", *(f"    {line}" for line in body), "}", ""]
    return "\n".join(lines)


def write_messages(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "relnav_messages.h").write_text(messages_header(), "utf-8")
    (folder / "relnav_messages.c").write_text(messages_source(), "utf-8")


if __name__ == "__main__":
    write_messages(Path(sys.argv[1]))
