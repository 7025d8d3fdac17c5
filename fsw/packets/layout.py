"""What a packet definition is: a construct layout, and the faster views derived from it."""

import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import construct as cs

from fsw.errors import InputError

MAX_PACKET_BYTES = 3100
SEQUENCE_MODULUS = 1 << 14
HEADER_BYTES = 14
CRC_BYTES = 4

PRIMARY_HEADER = cs.BitStruct(
    "version" / cs.Const(0, cs.BitsInteger(3)),
    "telecommand" / cs.Flag,
    "has_time" / cs.Const(True, cs.Flag),
    "apid" / cs.BitsInteger(11),
    "unsegmented" / cs.Const(3, cs.BitsInteger(2)),
    "sequence" / cs.BitsInteger(14),
    "data_length" / cs.BitsInteger(16),
)
_CRC = struct.Struct(">I")


class Choice(IntEnum):
    """A named value on the wire. Each member is declared as `number, description`."""

    description: str

    def __new__(cls, value: int, description: str = "") -> Self:
        member = int.__new__(cls, value)
        member._value_ = value
        member.description = description
        return member

    @property
    def label(self) -> str:
        """The name as users type and read it."""
        return self.name.lower().replace("_", "-")

    @classmethod
    def named(cls, label: str) -> Self:
        for member in cls:
            if member.label == label.lower().replace("_", "-"):
                return member
        raise InputError(f"{label!r} is not one of {', '.join(member.label for member in cls)}")

    @classmethod
    def label_of(cls, value: int) -> str:
        """The label of `value`, or its digits if a later release added it."""
        return next((member.label for member in cls if member == value), str(value))


class Field(cs.Renamed):  # type: ignore[misc]
    """A construct field that also knows its unit and, if it is a choice, the choices."""

    def __init__(self, name: str, kind: Any, unit: str, description: str, count: int = 1) -> None:
        self.choices: type[Choice] | None = kind if isinstance(kind, type) else None
        scalar = cs.Int8ub if self.choices else kind
        super().__init__(scalar if count == 1 else cs.Array(count, scalar), name, description)
        self.code: str = scalar.fmtstr[1:].replace("L", "I")  # numpy takes L for 64 bits.
        self.unit = unit
        self.count = count


class PacketType:
    """One kind of CCSDS Space Packet: header, time, a flat payload and a CRC-32."""

    def __init__(self, name: str, apid: int, description: str, *fields: Field) -> None:
        self.name = name
        self.apid = apid
        self.description = description
        self.fields = fields
        self.telecommand = apid < 0x100
        self.payload = cs.Struct(*fields)
        self.layout = cs.Struct(
            "header" / PRIMARY_HEADER, "time_ns" / cs.Int64sb, *fields, "crc" / cs.Int32ub
        )
        self.size: int = self.layout.sizeof()
        self.identification = self.telecommand << 12 | 1 << 11 | apid
        self._flat = struct.Struct(">HHHq" + "".join(f"{field.count}{field.code}" for field in fields))

    def __repr__(self) -> str:
        return f"<packet type {self.name}>"

    def pack(self, time_ns: int, sequence: int, *values: float) -> bytes:
        """A packet from its payload's values in order, with arrays flattened. This is the fast way."""
        control = 0xC000 | sequence % SEQUENCE_MODULUS
        body = self._flat.pack(self.identification, control, self.size - 7, time_ns, *values)
        return body + _CRC.pack(zlib.crc32(body))

    def build(self, time_ns: int, sequence: int = 0, **fields: Any) -> bytes:
        """A packet from named fields. Fields left out, and the tails of short arrays, are zero."""
        unknown = fields.keys() - {field.name for field in self.fields}
        if unknown:
            raise ValueError(f"the {self.name} packet has no field {min(unknown)!r}")
        try:
            return self.pack(time_ns, sequence, *self._flatten(fields))
        except struct.error as error:
            raise ValueError(f"a value does not fit the {self.name} packet: {error}") from None

    def _flatten(self, fields: dict[str, Any]) -> Iterator[float]:
        for field in self.fields:
            given = [fields.get(field.name, 0)] if field.count == 1 else list(fields.get(field.name, ()))
            if len(given) > field.count:
                raise ValueError(f"{self.name}.{field.name} holds {field.count} values, not {len(given)}")
            yield from given + [0] * (field.count - len(given))

    def parse(self, packet: bytes) -> dict[str, Any]:
        """The time, sequence count and fields of a packet of this type, through construct."""
        if len(packet) != self.size or int.from_bytes(packet[:2]) != self.identification:
            raise ValueError(f"these {len(packet)} bytes are not a {self.name} packet")
        if zlib.crc32(packet[:-CRC_BYTES]) != int.from_bytes(packet[-CRC_BYTES:]):
            raise ValueError(f"the CRC of this {self.name} packet is wrong")
        payload = self.payload.parse(packet[HEADER_BYTES:-CRC_BYTES])
        *_, control, _, time_ns = struct.unpack_from(">HHHq", packet)
        values = {f.name: payload[f.name] if f.count == 1 else list(payload[f.name]) for f in self.fields}
        return {"time_ns": time_ns, "sequence": control % SEQUENCE_MODULUS, **values}

    @cached_property
    def dtype(self) -> list[tuple[str, str, tuple[int, ...]]]:
        """The whole packet as a numpy structured type, for `numpy.frombuffer` on many at once."""
        payload = [(f.name, ">" + f.code, (f.count,) if f.count > 1 else ()) for f in self.fields]
        return [("header", ">H", (3,)), ("time_ns", ">q", ()), *payload, ("crc", ">I", ())]
