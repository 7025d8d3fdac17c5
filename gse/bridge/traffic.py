"""Records what passes the bridge.

Only a flight that is heard whole, from a reset on, can be replayed. That makes the folder's own recording.
All other traffic is kept in the subfolder `joined`, as it came.
"""

import logging
from pathlib import Path
from typing import Any

from fsw import packets
from fsw.core._core import unframe
from fsw.packets import PacketType
from fsw.recorder import Recorder
from fsw.wire import is_frame_of, tick_frame, type_of
from gse.link.answers import Answer, Forecast, tick_in

JOINED = "joined"
_MOST_UNPLACED_FRAMES = 10_000
_BEFORE_ECHO = packets.CHECKPOINT_PART, packets.SAVED_TRACKS
_MILESTONES = packets.BOOT, packets.CHECKPOINT, packets.CYCLE_END, packets.ACKNOWLEDGEMENT
_log = logging.getLogger("gse")


class Traffic:
    """Frames wait until an answer of the core shows in which order it took them, and where its ticks fell."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._recorders: dict[Path, Recorder] = {}
        self._is_whole = self._has_explained = self._is_broken = False
        self._uplink: list[bytes] = []
        self._downlink: list[bytes] = []
        self._input_bytes = self._cycle = 0  # What the core should have counted.

    def sent(self, framed: bytes) -> None:
        self._uplink.append(framed)
        if len(self._uplink) > _MOST_UNPLACED_FRAMES:
            self.lose_link()

    def received(self, framed: bytes) -> None:
        packet = unframe(framed)
        kind = type_of(packet) if packet else None
        if kind is packets.TIMING:
            self._write(self._is_whole, timing=framed)
            return
        self._downlink.append(framed)
        if packet and kind in _MILESTONES and self._place(kind, kind.parse(packet)):
            return
        can_wait = packet and kind is not packets.CYCLE_END and len(self._downlink) < _MOST_UNPLACED_FRAMES
        if not (can_wait and (self._is_whole or kind in _BEFORE_ECHO)):
            self._interrupt("bytes were lost, or the board has started afresh")

    def lose_link(self) -> None:
        self._is_whole = False
        self._spill(len(self._uplink), len(self._downlink))

    def close(self) -> None:
        self.lose_link()
        for recorder in self._recorders.values():
            recorder.close()

    def _interrupt(self, why: str) -> None:
        """What follows cannot be replayed, until the core is reset or resumes from a checkpoint."""
        if self._is_whole or not self._has_explained:
            why = why if self._is_whole else "the board was joined in flight"
            _log.info("%s, so the traffic goes to %s, which does not replay", why, self._folder / JOINED)
        self._is_whole, self._has_explained = False, True
        self._spill(self._index_of_reset(), len(self._downlink))

    def _place(self, kind: PacketType, fields: dict[str, Any]) -> bool:
        """Record all that led to this packet, if it is known."""
        if kind is packets.BOOT:
            return self._begin_at_reset()
        if kind is packets.CHECKPOINT:
            return bool(fields["restored"]) and self._begin_at_checkpoint(fields["cycle"])
        if not self._is_whole:
            return False
        if kind is packets.CYCLE_END:
            return self._end_cycle(fields["time_ns"], fields["cycle"], fields["input_bytes"])
        answer, forecast = Answer(kind, "command_id", fields["command_id"]), Forecast()
        for count, framed in enumerate(self._uplink, 1):
            if forecast.answer_to(framed) == answer:
                self._commit(count)
                return True
        self._interrupt("the board has answered another sender")
        return True

    def _begin_at_reset(self) -> bool:
        if (index := self._index_of_reset()) == len(self._uplink):
            self._interrupt("another sender has reset the board")
            return True
        self._spill(index, len(self._downlink) - 1)
        self._commit(1)
        self._is_whole, self._input_bytes, self._cycle = True, 0, 0
        return True

    def _begin_at_checkpoint(self, cycle: int) -> bool:
        """The echo stands for the checkpoint that the board has loaded. A recording cannot open with it."""
        if self._folder not in self._recorders:
            return False
        first = len(self._downlink) - 1
        while first and is_frame_of(self._downlink[first - 1], *_BEFORE_ECHO):
            first -= 1
        self._spill(len(self._uplink), first)
        self._uplink = self._downlink.copy()
        self._downlink = [f for f in self._downlink if not is_frame_of(f, packets.CHECKPOINT_PART)]
        self._commit(len(self._uplink))
        self._is_whole, self._input_bytes, self._cycle = True, 0, cycle
        return True

    def _end_cycle(self, time_ns: int, cycle: int, input_bytes: int) -> bool:
        owed, count = (input_bytes - self._input_bytes) % 2**32, 0
        while owed > 0 and count < len(self._uplink):
            owed -= _counted_bytes(self._uplink[count])
            count += 1
        if owed or cycle != self._cycle:
            return False
        tick = tick_frame(time_ns)
        if tick in self._uplink[count:]:  # In lockstep a client has sent it.
            count = self._uplink.index(tick, count)
        else:
            self._uplink.insert(count, tick)
        self._commit(count + 1)
        self._cycle = (cycle + 1) % 2**32
        return True

    def _index_of_reset(self) -> int:
        """Of the first that awaits its answer, or else the end."""
        kinds = (packet and type_of(packet) for packet in map(unframe, self._uplink))
        return next((index for index, kind in enumerate(kinds) if kind is packets.RESET), len(self._uplink))

    def _commit(self, sent: int) -> None:
        self._input_bytes += sum(map(_counted_bytes, self._uplink[:sent]))
        self._take(True, sent, len(self._downlink))

    def _spill(self, sent: int, received: int) -> None:
        self._take(False, sent, received)

    def _take(self, whole: bool, sent: int, received: int) -> None:
        if sent or received:
            self._write(whole, b"".join(self._uplink[:sent]), b"".join(self._downlink[:received]))
            del self._uplink[:sent], self._downlink[:received]

    def _write(self, whole: bool, uplink: bytes = b"", downlink: bytes = b"", timing: bytes = b"") -> None:
        if self._is_broken:
            return
        folder = self._folder if whole else self._folder / JOINED
        try:
            if folder not in self._recorders:
                folder.mkdir(exist_ok=True)
                self._recorders[folder] = Recorder(folder)
            self._recorders[folder].write(uplink, downlink)
            if timing:
                self._recorders[folder].write_timing(timing)
        except OSError as error:
            self._is_broken = True
            _log.warning("the recording ends here, and the bridge goes on: %s", error)


def _counted_bytes(framed: bytes) -> int:
    return len(framed) if tick_in(framed) is None else 0
