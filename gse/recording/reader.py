"""Reads recordings as streams, so that their length costs no memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fsw import packets
from fsw.errors import InputError
from fsw.packets import PacketType
from fsw.recorder import DOWNLINK, TIMING, UPLINK
from fsw.wire import MAX_FRAME_BYTES, Cutter, Packets, decode_frame, split_frames

_PIECE_BYTES = 1 << 18
_BOOT_MARK = packets.BOOT.identification.to_bytes(2)  # It has no zero, so framing leaves it whole.


def pieces(path: Path, offset: int = 0) -> Iterator[bytes]:
    """The file in pieces that end with a delimiter. A last one without it holds what is left over."""
    cutter = Cutter()
    try:
        with path.open("rb") as file:
            if offset:  # A pipe cannot seek, even to where it is.
                file.seek(offset)
            while data := file.read(_PIECE_BYTES):
                yield cutter.whole(data)
    except OSError as error:
        raise InputError(f"{path}: cannot read this file: {error.strerror}") from None
    if cutter.rest:
        yield cutter.rest


def frames(path: Path, offset: int = 0) -> Iterator[bytes]:
    for piece in pieces(path, offset):
        yield from split_frames(piece)
        if piece and not piece.endswith(b"\0"):
            yield piece[piece.rfind(b"\0") + 1 :]


def _opening(path: Path, kind: PacketType) -> dict[str, Any] | None:
    if not path.is_file():
        raise InputError(f"{path.parent}: this is not a run's folder: it has no {path.name}")
    decoded = decode_frame(next(frames(path), b"")[:MAX_FRAME_BYTES])
    return decoded[1] if decoded and decoded[0] is kind else None


@dataclass(frozen=True)
class Recording:
    folder: Path
    core_version: int | None  # None if the first frame is damaged.

    @classmethod
    def open(cls, folder: Path) -> "Recording":
        reset, boot = _opening(folder / UPLINK, packets.RESET), _opening(folder / DOWNLINK, packets.BOOT)
        if reset is None and boot is None:
            raise InputError(f"{folder / UPLINK}: this recording does not begin with a reset of the core")
        if reset and reset["protocol"] > packets.PROTOCOL_VERSION:
            raise InputError(
                f"{folder / UPLINK}: this is recording format {reset['protocol']}, and this release reads "
                f"up to {packets.PROTOCOL_VERSION}; upgrade relnav"
            )
        return cls(folder, boot["core_version"] if boot else None)

    @property
    def uplink(self) -> Path:
        return self.folder / UPLINK

    @property
    def downlink(self) -> Path:
        return self.folder / DOWNLINK

    def last_boot(self) -> int:
        """Its offset in the downlink. A board's own recording may hold several runs."""
        start = offset = 0
        for piece in pieces(self.downlink):
            if _BOOT_MARK in piece and packets.BOOT in Packets(piece):
                start = offset + _last_boot(piece)
            offset += len(piece)
        return start

    def last_run(self) -> Iterator[Packets]:
        """The downlink from its last boot on."""
        return map(Packets, _keeping_pairs(pieces(self.downlink, self.last_boot())))

    def timing(self) -> Iterator[Packets]:
        path = self.folder / TIMING
        return map(Packets, pieces(path) if path.is_file() else ())


def _keeping_pairs(downlink: Iterator[bytes]) -> Iterator[bytes]:
    """A navigation packet that ends a piece waits for its interval, in the next."""
    held = b""
    for piece in downlink:
        piece = held + piece
        last = piece[piece.rfind(b"\0", 0, -1) + 1 :]
        held = last if packets.NAVIGATION in Packets(last) else b""
        yield piece.removesuffix(held)
    if held:
        yield held


def _last_boot(piece: bytes) -> int:
    found = offset = 0
    for framed in split_frames(piece):
        if len(framed) == packets.BOOT.size + 2 and packets.BOOT in Packets(framed):
            found = offset
        offset += len(framed)
    return found
