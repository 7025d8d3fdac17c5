"""The Cython declarations of the generated C headers."""

from collections.abc import Iterator

from fsw.codegen.names import CHOICES, CONSTANTS, member, prefix
from fsw.packets import BY_APID, PacketType
from fsw.packets.downlink import SUPPLEMENT
from fsw.packets.parameters import PARAMETER_TABLE

_PREAMBLE = """\
# Generated from relnav's packet definitions. Do not edit.
from libc.stdint cimport int8_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

cdef extern from "relnav_packets.h" nogil:
    int packet_bytes "relnav_packet_bytes"(int identification)
    int sensor_of "relnav_sensor_of"(int identification)
    void put_header "relnav_put_header"(uint8_t* packet, int identification, int sequence, int size,
                                        int64_t time)
    void put_uint32 "relnav_put_uint32_t"(uint8_t* at, uint32_t value)
    void put_uint16 "relnav_put_uint16_t"(uint8_t* at, uint16_t value)
    uint16_t get_uint16 "relnav_get_uint16_t"(const uint8_t* at)
    uint32_t get_uint32 "relnav_get_uint32_t"(const uint8_t* at)
    int64_t get_int64 "relnav_get_int64_t"(const uint8_t* at)
"""
_TABLES = """
cdef extern from "relnav_tables.h" nogil:
    ctypedef struct Limits "relnav_limits":
        double initial, low, high
        bint whole
    const Limits* LIMITS "RELNAV_LIMITS"
    const uint32_t CRC_TABLES "RELNAV_CRC_TABLES"[8][256]
    ctypedef struct Settings "relnav_settings":"""


def cython_declarations() -> str:
    constants = list(CONSTANTS)
    for choices in CHOICES:
        constants += [f"{prefix(choices)}_{name}" for name in [*choices.__members__, "COUNT"]]
    for kind in BY_APID.values():
        constants += [f"{kind.name.upper()}_ID", f"{kind.name.upper()}_BYTES"]
    lines = [_PREAMBLE, "    enum:", *(f'        {name} "RELNAV_{name}"' for name in constants)]
    for kind in BY_APID.values():
        if kind.fields:
            lines += _packet(kind)
    lines += [_TABLES, *(f"        double {name}" for name in PARAMETER_TABLE)]
    lines += ['    ctypedef struct Supplement "relnav_supplement":']
    lines += [*(f"        {member(field)}" for field in SUPPLEMENT), ""]
    return "\n".join(lines)


def _packet(kind: PacketType) -> Iterator[str]:
    name = kind.name
    struct = name.title().replace("_", "") + "Packet"
    yield f'    ctypedef struct {struct} "relnav_{name}_packet":'
    yield from (f"        {member(field)}" for field in kind.fields)
    yield f'    bint pack_{name} "relnav_pack_{name}"(const {struct}* fields, uint8_t* packet)'
    yield f'    bint unpack_{name} "relnav_unpack_{name}"(const uint8_t* packet, {struct}* fields)'
