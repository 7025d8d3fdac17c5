"""Frames in bulk: cutting a stream at its delimiters, and decoding many packets at once."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.core._core import frame, sort_frames, unframe
from fsw.packets import BY_APID, CHECKPOINT_PART, TICK, PacketType

MAX_FRAME_BYTES = 1 << 16  # Far beyond any valid frame. It only bounds what a silent delimiter can cost.
Records = NDArray[Any]
_DTYPES = {kind: np.dtype(kind.dtype) for kind in BY_APID.values()}


def tick_frame(time_ns: int) -> bytes:
    """The core ignores a tick's sequence count, so every maker of ticks leaves it at zero."""
    return frame(TICK.pack(time_ns, 0))


def type_of(packet: bytes) -> PacketType:
    """The type of a packet that `unframe` has passed."""
    return BY_APID[int.from_bytes(packet[:2]) & 0x7FF]


def split_frames(whole: bytes) -> Iterator[bytes]:
    """Each frame of a piece that ends with a delimiter, delimiters included."""
    return (body + b"\0" for body in whole.split(b"\0")[:-1])


def decode_frame(framed: bytes) -> tuple[PacketType, dict[str, Any]] | None:
    """The type and fields of the packet in one frame, or None if the frame is damaged."""
    packet = unframe(framed)
    return None if packet is None else (type_of(packet), type_of(packet).parse(packet))


class Cutter:
    """Turns pieces of a stream, cut anywhere, into pieces that end with a delimiter."""

    def __init__(self) -> None:
        self.rest = b""

    def whole(self, data: bytes) -> bytes:
        joined = self.rest + data
        end = joined.rfind(b"\0") + 1 if len(joined) - joined.rfind(b"\0") <= MAX_FRAME_BYTES else len(joined)
        self.rest = joined[end:]
        return joined[:end]


class Packets:
    """The packets in some whole frames, as one numpy record array for each type."""

    def __init__(self, whole: bytes) -> None:
        self._bytes, self.damaged = sort_frames(whole)

    def __contains__(self, kind: PacketType) -> bool:
        return kind.apid in self._bytes

    def __getitem__(self, kind: PacketType) -> Records:
        return np.frombuffer(self._bytes.get(kind.apid, b""), _DTYPES[kind])

    def extend(self, later: "Packets", kinds: Iterable[PacketType]) -> None:
        """Append the later packets of these types. No array of this object may be in use."""
        self.damaged += later.damaged
        for kind in kinds:
            if found := later._bytes.get(kind.apid):
                self._bytes.setdefault(kind.apid, bytearray()).extend(found)

    def last(self, kind: PacketType) -> bytearray | None:
        """The bytes of the last packet of this type. For one packet, numpy is the slower way."""
        found = self._bytes.get(kind.apid)
        return found[-kind.size :] if found else None


def covariances(triangles: NDArray[Any]) -> NDArray[np.float64]:
    """Full 6 by 6 matrices from the lower triangles that packets carry."""
    rows, columns = np.tril_indices(6)
    full = np.empty((*triangles.shape[:-1], 6, 6))
    full[..., rows, columns] = full[..., columns, rows] = triangles
    return full


def is_frame_of(framed: bytes, *kinds: PacketType) -> bool:
    return (packet := unframe(framed)) is not None and type_of(packet) in kinds


def checkpoint_parts(data: bytes) -> bytes:
    """The frames that carry a checkpoint's sections."""
    return b"".join(framed for framed in split_frames(data) if is_frame_of(framed, CHECKPOINT_PART))
