"""The C headers: packet structs with their codec, and the core's constant tables."""

import struct
from collections.abc import Iterator
from importlib.resources import files

from fsw.codegen.names import C_TYPES, CHOICES, CONSTANTS, member, prefix
from fsw.packets import BY_APID, PacketType
from fsw.packets.downlink import SUPPLEMENT
from fsw.packets.layout import HEADER_BYTES
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.packets.uplink import SENSOR_OF

NOTICE = "/* Generated from relnav's packet definitions. Do not edit. */"
_CRC_POLYNOMIAL = 0xEDB88320
_CRC_SLICES = 8


def packets_header() -> str:
    """All that a C program needs to write or read any packet. It needs the C library's headers alone."""
    lines = [f"#define RELNAV_{name} {value}" for name, value in CONSTANTS.items()]
    lines += ["", files(__package__).joinpath("wire.h").read_text("utf-8")]
    for choices in CHOICES:
        lines += [f"/* {choices.__doc__} */", "enum {"]
        lines += [
            f"    RELNAV_{prefix(choices)}_{c.name} = {c.value}, /* {c.description} */" for c in choices
        ]
        lines += [f"    RELNAV_{prefix(choices)}_COUNT = {len(choices)}", "};", ""]
    for kind in BY_APID.values():
        lines += _packet(kind)
    lines += ["/* The size of the packet with this first header word, or 0. */"]
    lines += ["static inline int relnav_packet_bytes(int identification) {", "    switch (identification) {"]
    lines += [f"    case RELNAV_{k.name.upper()}_ID: return {k.size};" for k in BY_APID.values()]
    lines += ["    default: return 0;", "    }", "}"]
    lines += ["", "/* The sensor that sends the packet with this first header word, or -1. */"]
    lines += ["static inline int relnav_sensor_of(int identification) {", "    switch (identification) {"]
    lines += [
        f"    case RELNAV_{k.name.upper()}_ID: return RELNAV_SENSOR_{s.name};" for k, s in SENSOR_OF.items()
    ]
    lines += ["    default: return -1;", "    }", "}"]
    return guarded("RELNAV_PACKETS_H", ["#include <stdint.h>", "#include <string.h>", "", *c_linkage(lines)])


def _packet(kind: PacketType) -> Iterator[str]:
    name = f"relnav_{kind.name}"
    yield f"/* {kind.description} */"
    yield f"#define {name.upper()}_ID {kind.identification:#06x}"
    yield f"#define {name.upper()}_BYTES {kind.size}"
    if kind.fields:
        yield "typedef struct {"
        for field in kind.fields:
            yield f"    {member(field)}; /* {field.docs}{f' [{field.unit}]' if field.unit else ''} */"
        yield f"}} {name}_packet;\n"
        yield f"static inline int relnav_pack_{kind.name}(const {name}_packet *fields, uint8_t *packet) {{"
        yield from _transfer(
            kind, "finite &= relnav_put_{type}({at}, {value});", "relnav_put_{type}({at}, {value});"
        )
        yield f"static inline int relnav_unpack_{kind.name}(const uint8_t *packet, {name}_packet *fields) {{"
        yield from _transfer(
            kind, "finite &= relnav_get_{type}({at}, &{value});", "{value} = relnav_get_{type}({at});"
        )
    yield ""


def _transfer(kind: PacketType, for_floats: str, for_integers: str) -> Iterator[str]:
    """The body of a function that moves each field to or from the packet, and says if all are finite."""
    yield "    int finite = 1;"
    offset = HEADER_BYTES
    for field in kind.fields:
        size = struct.calcsize(">" + field.code)
        loop, at, value = "", f"packet + {offset}", f"fields->{field.name}"
        if field.count > 1:
            loop, at, value = f"for (int i = 0; i < {field.count}; i++) ", f"{at} + {size} * i", f"{value}[i]"
        statement = for_floats if field.code in "fd" else for_integers
        yield "    " + loop + statement.format(type=C_TYPES[field.code], at=at, value=value)
        offset += size * field.count
    yield "    return finite;\n}\n"


def tables_header() -> str:
    """The parameters and their limits, the checkpoint's supplement, and the CRC tables."""
    lines = ["#include <stdint.h>", "", "typedef struct {"]
    lines += [f"    double {name};" for name in PARAMETER_TABLE]
    lines += ["} relnav_settings;", ""]
    lines += ["typedef struct {", *(f"    {member(f)};" for f in SUPPLEMENT), "} relnav_supplement;", ""]
    lines += ["typedef struct { double initial, low, high; int whole; } relnav_limits;"]
    lines += ["static const relnav_limits RELNAV_LIMITS[] = {"]
    lines += [f"    {{{p.default!r}, {p.low!r}, {p.high!r}, {p.whole:d}}}," for p in PARAMETER_TABLE.values()]
    lines += ["};", "", f"static const uint32_t RELNAV_CRC_TABLES[{_CRC_SLICES}][256] = {{"]
    lines += ["    {" + ", ".join(f"{entry:#x}" for entry in table) + "}," for table in _crc_tables()]
    return guarded("RELNAV_TABLES_H", [*lines, "};"])


def _crc_tables() -> Iterator[list[int]]:
    """Table k holds the CRC register after each byte value and k zero bytes."""
    table = list(range(256))
    for _ in range(_CRC_SLICES):
        for _ in range(8):
            table = [entry >> 1 ^ (_CRC_POLYNOMIAL if entry & 1 else 0) for entry in table]
        yield table


def c_linkage(lines: list[str]) -> list[str]:
    opening, closing = (["#ifdef __cplusplus", line, "#endif"] for line in ('extern "C" {', "}"))
    return [*opening, "", *lines, "", *closing]


def guarded(guard: str, lines: list[str]) -> str:
    return "\n".join([NOTICE, f"#ifndef {guard}", f"#define {guard}", "", *lines, "", "#endif", ""])
