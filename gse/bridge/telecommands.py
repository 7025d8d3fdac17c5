"""From a ground system's packet to one that the core takes."""

import secrets
import struct
import zlib
from collections import Counter
from collections.abc import Iterator

from fsw import packets
from fsw.packets import PacketType
from fsw.packets.layout import CRC_BYTES, SEQUENCE_MODULUS
from gse.dictionary.operations import MARKS, REQUESTS, sender_mark
from gse.link.answers import COMMAND_ID, TIME
from gse.link.server import Splitter

_PRIMARY_HEADER = struct.Struct(">HHH")
_KINDS = {kind.identification: kind for kind in packets.BY_APID.values() if kind.telecommand}


def _kind_and_size(header: bytes | bytearray) -> tuple[PacketType, int]:
    if len(header) < _PRIMARY_HEADER.size:
        raise ValueError(f"{len(header)} bytes are too few for a packet")
    identification, _, data_length = _PRIMARY_HEADER.unpack_from(header)
    if not (kind := _KINDS.get(identification)):
        raise ValueError(f"no telecommand begins with {identification:#06x}")
    size = data_length + 7
    if size not in (kind.size, kind.size - CRC_BYTES):
        raise ValueError(f"a {kind.name} packet has {kind.size} bytes with its CRC, not {size}")
    return kind, size


def checked(packet: bytes) -> bytes:
    """The packet without its CRC, which may be right, zero or left out. Raises ValueError on all else."""
    kind, size = _kind_and_size(packet)
    if len(packet) != size:
        raise ValueError(f"this {kind.name} packet has {len(packet)} bytes, and its header says {size}")
    body, crc = packet[: kind.size - CRC_BYTES], packet[kind.size - CRC_BYTES :]
    if int.from_bytes(crc) not in (0, zlib.crc32(body)):
        raise ValueError(f"the CRC of this {kind.name} packet is neither right nor zero")
    return body


def stream_splitter() -> Splitter:
    """Packets laid end to end have no delimiter, so a stream cannot be trusted again after one bad packet."""
    unread = bytearray()

    def split(data: bytes) -> Iterator[bytes]:
        unread.extend(data)
        while len(unread) >= _PRIMARY_HEADER.size and len(unread) >= (size := _kind_and_size(unread)[1]):
            yield checked(bytes(unread[:size]))
            del unread[:size]

    return split


def checked_packets(data: bytes) -> list[bytes]:
    """Those of a frame's data field, which holds whole ones."""
    bodies = []
    while data:
        size = _kind_and_size(data)[1]
        bodies.append(checked(data[:size]))
        data = data[size:]
    return bodies


class Finisher:
    """Sets the sequence count, length and CRC, and a request's time and number if they are zero."""

    def __init__(self) -> None:
        self._counts: Counter[PacketType] = Counter()
        self._serial = secrets.randbits(32)  # So that a restarted bridge repeats no recent number.

    def finish(self, body: bytes, now_ns: int) -> bytes:
        identification, control, _ = _PRIMARY_HEADER.unpack_from(body)
        kind, packet = _KINDS[identification], bytearray(body)
        count = 0 if kind is packets.TICK else self._counts[kind] % SEQUENCE_MODULUS
        self._counts[kind] += 1
        _PRIMARY_HEADER.pack_into(packet, 0, identification, 0xC000 | count, kind.size - 7)
        if kind in REQUESTS and not any(packet[TIME]):
            packet[TIME] = now_ns.to_bytes(8, signed=True)
        if kind in REQUESTS and not any(packet[COMMAND_ID]):
            self._serial += 1
            number = self._serial * MARKS + sender_mark(kind.apid, control % SEQUENCE_MODULUS)
            packet[COMMAND_ID] = (number % 2**32).to_bytes(4)
        return bytes(packet) + zlib.crc32(packet).to_bytes(CRC_BYTES)
