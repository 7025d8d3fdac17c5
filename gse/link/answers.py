"""The frames that a core is sure to answer, and their answers. The first release's core gives the same."""

from typing import NamedTuple

from fsw import packets
from fsw.core._core import unframe
from fsw.packets import PacketType
from fsw.wire import Packets, type_of
from gse.dictionary.operations import REQUESTS

TIME, COMMAND_ID = slice(6, 14), slice(14, 18)
_FRAMING_BYTES = 2  # Of a short packet: one byte of stuffing, and the delimiter.
_CONTROLS = {packets.TICK, packets.RESET, packets.CHECKPOINT, *REQUESTS}
# These three follow `rescue_frame`, `end_frame` and `is_time` in the core.
_RESCUED_BYTES = sorted({kind.size + _FRAMING_BYTES for kind in _CONTROLS if kind.size <= packets.GNSS.size})
_LONGEST_FRAME_BYTES = packets.CHECKPOINT.size + packets.CHECKPOINT.size // 254 + _FRAMING_BYTES
_END_OF_TIME_NS = 1 << 62


class Answer(NamedTuple):
    """A packet that has this value in this field."""

    kind: PacketType
    field: str
    value: int

    def count_in(self, whole: bytes) -> int:
        return int((Packets(whole)[self.kind][self.field] == self.value).sum())


class Forecast:
    """Follows an uplink. A refusal is no sure answer, since the core throttles its events."""

    def __init__(self) -> None:
        self._next_ns = 0  # An earlier tick may be refused.

    def answer_to(self, framed: bytes) -> Answer | None:
        if (packet := _packet_in(framed)) is None:
            return None
        kind, time_ns = type_of(packet), int.from_bytes(packet[TIME])
        if kind in REQUESTS:
            return Answer(packets.ACKNOWLEDGEMENT, "command_id", int.from_bytes(packet[COMMAND_ID]))
        if kind is packets.RESET:
            self._next_ns = time_ns
        elif kind in _CONTROLS and time_ns >= self._next_ns:
            self._next_ns = time_ns + 1
            if kind is packets.TICK:
                return Answer(packets.CYCLE_END, "time_ns", time_ns)
        return None


def tick_in(framed: bytes) -> int | None:
    """The time of the tick that the core finds in this frame, if it finds one."""
    packet = _packet_in(framed)
    return int.from_bytes(packet[TIME]) if packet and type_of(packet) is packets.TICK else None


def _packet_in(framed: bytes) -> bytes | None:
    """A short one may be behind line noise."""
    packet = unframe(framed)
    if packet is None and len(framed) <= _LONGEST_FRAME_BYTES:
        packet = next(filter(None, (unframe(framed[-count:]) for count in _RESCUED_BYTES)), None)
    return packet if packet and int.from_bytes(packet[TIME]) < _END_OF_TIME_NS else None
