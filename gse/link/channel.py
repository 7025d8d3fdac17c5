"""Whole frames over a link, with waits that end."""

from collections import deque
from collections.abc import Callable
from typing import Any

from fsw import packets
from fsw.packets import Event, Opcode, PacketType
from fsw.requests import Requests
from fsw.runtime.clock import Clock, MonotonicClock
from fsw.wire import Cutter, decode_frame, split_frames
from gse.link.links import Link, LinkError, LoopLink

PATIENCE_S = 15.0
_PROBE_S = 0.1
Wanted = Callable[[PacketType, dict[str, Any]], bool]


class Channel:
    def __init__(self, link: Link, clock: Clock | None = None) -> None:
        self.link = link
        self.clock = clock or MonotonicClock()
        self._is_loop = isinstance(link, LoopLink)
        self._cutter = Cutter()
        self._unread: deque[bytes] = deque()

    def receive(self, timeout_s: float) -> bytes:
        """Whole frames, as soon as there are any, or no bytes after the time-out."""
        if self._unread:
            unread, self._unread = self._unread, deque()
            return b"".join(unread)
        if self._is_loop:  # It answers at once or never, and in whole frames.
            return self.link.receive(0)
        deadline_ns = self.clock.now_ns() + round(timeout_s * 1e9)
        while True:
            left_s = (deadline_ns - self.clock.now_ns()) / 1e9
            whole = self._cutter.whole(self.link.receive(min(left_s, 0.5)))
            if whole or left_s <= 0:
                return whole

    def read_until(self, wanted: Wanted, timeout_s: float) -> list[bytes] | None:
        """The frames up to and with the first wanted one, or None if that does not come in time."""
        deadline_ns = self.clock.now_ns() + round(timeout_s * 1e9)
        frames: list[bytes] = []
        while whole := self.receive((deadline_ns - self.clock.now_ns()) / 1e9):
            self._unread.extend(split_frames(whole))
            while self._unread:
                frames.append(self._unread.popleft())
                if (decoded := decode_frame(frames[-1])) and wanted(*decoded):
                    return frames
            if self.clock.now_ns() > deadline_ns:
                break
        return None

    def expect(self, wanted: Wanted, what: str) -> list[bytes]:
        frames = self.read_until(wanted, PATIENCE_S)
        if frames is None:
            raise self.silence(what)
        return frames

    def silence(self, what: str) -> LinkError:
        return LinkError(
            f"{self.link.name}: {what} did not come within {PATIENCE_S:g} s; check that fsw runs there, "
            "at the same baud rate, and that both ends have --realtime or neither"
        )

    def reset(self, reset: bytes) -> bytes:
        """Send this reset once the board is listening, and return its boot frame.

        A board that is still starting loses input. It is therefore probed with no-ops, which may safely be
        lost or repeated, so that the reset is sent exactly once.
        """
        probes = Requests()
        for _ in range(round(PATIENCE_S / _PROBE_S)):
            self.link.send(b"\0" + probes.command(0, Opcode.NOOP))  # The zero ends any stray bytes.
            if self.read_until(lambda kind, _: kind is packets.ACKNOWLEDGEMENT, _PROBE_S):
                break
        else:
            raise self.silence("an answer")
        self.link.send(reset)
        return self.expect(self._is_boot, "the answer to a reset")[-1]

    def _is_boot(self, kind: PacketType, fields: dict[str, Any]) -> bool:
        if kind is packets.EVENT and fields["event"] == Event.PROTOCOL_REFUSED:
            raise LinkError(f"{self.link.name}: this core is too old for protocol {fields['value']:g}")
        return kind is packets.BOOT
