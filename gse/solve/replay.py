"""Runs a recording's uplink through a core again, and finds the first difference in the downlink."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from fsw import packets
from fsw.core._core import unframe
from fsw.packets import Opcode
from fsw.requests import Requests, reset_frame
from fsw.wire import Packets, decode_frame, split_frames, type_of
from gse.link.channel import PATIENCE_S, Channel
from gse.link.links import LinkError
from gse.recording.reader import Recording, frames, pieces

_END_MARK = 0xE0D0_F11E  # The number of the no-op whose answer ends a replay.


@dataclass(frozen=True)
class Replay:
    """The outcome. `difference` is None if every recorded byte came out again."""

    cycles: int
    difference: str | None
    differing_frames: int
    cut_short: bool
    core_version: int

    def describe(self, recording: Recording) -> str:
        lines = []
        if recording.core_version not in (None, self.core_version):
            lines.append(
                f"recorded by core version {recording.core_version} and replayed on {self.core_version}, "
                "so differences are to be expected"
            )
        if self.difference:
            lines.append(f"differs: {self.difference} ({self.differing_frames:,} frames differ in all)")
        else:
            lines.append(
                f"identical: {self.cycles:,} cycles"
                + ", up to where the recording was cut off" * self.cut_short
            )
        return "\n".join(lines)


def wake(channel: Channel) -> int:
    """Wait until the core is listening, and return its version."""
    return int(Packets(channel.reset(reset_frame(0)))[packets.BOOT]["core_version"][0])


def replay(recording: Recording, channel: Channel) -> Replay:
    core_version = wake(channel)
    replayed = chain.from_iterable(map(split_frames, rerun(recording.uplink, channel)))
    recorded = (framed for framed in frames(recording.downlink) if not _is(framed, packets.TIMING))
    cycles = differing = 0
    first: str | None = None
    cut_short = False
    for ours, theirs in zip_longest(replayed, recorded, fillvalue=b""):
        if ours == theirs:
            cycles += first is None and _is(ours, packets.CYCLE_END)
        elif ours.startswith(theirs) or (not ours and _ends_cleanly(recording)):
            cut_short = True
            break
        else:
            differing += 1
            first = first or f"cycle {cycles}, {_describe(theirs, ours)}"
    return Replay(cycles, first, differing, cut_short, core_version)


def _is(framed: bytes, kind: packets.PacketType) -> bool:
    return (
        len(framed) == kind.size + 2 and (packet := unframe(framed)) is not None and type_of(packet) is kind
    )


def _ends_cleanly(recording: Recording) -> bool:
    """True if the uplink was cut off, rather than damaged, after its last tick."""
    damaged = False
    for framed in frames(recording.uplink):
        whole = framed.endswith(b"\0")
        if whole and _is(framed, packets.TICK):
            damaged = False
        else:  # A valid frame with one more byte has lost its delimiter to damage.
            damaged |= unframe(framed) is None if whole else unframe(framed[:-1]) is not None
    return not damaged


def rerun(uplink: Path, channel: Channel) -> Iterator[bytes]:
    """The core's output in whole frames. Its end is found by a last no-op, which is not part of the run."""
    for piece in pieces(uplink):
        if piece.endswith(b"\0"):
            yield from _exchange(channel, piece)
    channel.send(Requests(_END_MARK).command(0, Opcode.NOOP))
    while whole := channel.receive(PATIENCE_S):
        _check_lockstep(channel, whole)
        start = whole.rfind(b"\0", 0, -1) + 1
        if _END_MARK in Packets(whole[start:])[packets.ACKNOWLEDGEMENT]["command_id"]:
            yield whole[:start]
            return
        yield whole
    raise channel.silence("the end of the replay")


def _exchange(channel: Channel, piece: bytes) -> Iterator[bytes]:
    """Send a piece, and take what the core gives until all of the piece has left."""
    channel.send(piece)
    while True:
        whole = channel.receive(PATIENCE_S, while_sending=True)
        if not whole and channel.is_sending:
            raise channel.silence("the replayed downlink")
        _check_lockstep(channel, whole)
        yield whole
        if not channel.is_sending:
            return


def _check_lockstep(channel: Channel, whole: bytes) -> None:
    if packets.TIMING in Packets(whole):
        raise LinkError(f"{channel.link.name}: a replay needs the board in lockstep, without --realtime")


def _describe(recorded: bytes, replayed: bytes) -> str:
    theirs, ours = decode_frame(recorded), decode_frame(replayed)
    if ours is None:
        return f"packet {theirs[0].name if theirs else '(damaged)'}: the replay ends before it"
    if theirs is None:
        return f"packet {ours[0].name}: the recorded frame is damaged{_first_byte(recorded, replayed)}"
    if theirs[0] is not ours[0]:
        return f"packet {theirs[0].name}: the replay sends {ours[0].name} in its place"
    return f"packet {ours[0].name}, {_first_field(theirs[1], ours[1])}"


def _first_byte(recorded: bytes, replayed: bytes) -> str:
    at = next((i for i, (a, b) in enumerate(zip(recorded, replayed, strict=False)) if a != b), None)
    return "" if at is None else f" at its byte {at}"


def _first_field(theirs: dict[str, Any], ours: dict[str, Any]) -> str:
    for name, recorded in theirs.items():
        pairs = (
            zip(recorded, ours[name], strict=True) if isinstance(recorded, list) else [(recorded, ours[name])]
        )
        for index, (old, new) in enumerate(pairs):
            if repr(old) != repr(new):
                place = f"{name}[{index}]" if isinstance(recorded, list) else name
                return f"field {place}: recorded {old!r}, replayed {new!r}"
    return "the same fields in another encoding"
