"""Whole frames over a link, with waits that end."""

import sys
from collections import deque
from collections.abc import Callable
from typing import Any

from fsw import packets
from fsw.packets import Event, Opcode, PacketType
from fsw.requests import Requests
from fsw.runtime.clock import Clock, MonotonicClock
from fsw.wire import Cutter, decode_frame, split_frames
from gse.link.links import Link, LinkError, LoopLink, SilenceError
from gse.link.window import Window

PATIENCE_S = 15.0
_PROBE_S, _BOOT_PROBE_S = 0.1, 1.0
_NO_TIME_S = 1e-9
Wanted = Callable[[PacketType, dict[str, Any]], bool]


class Channel:
    def __init__(self, link: Link, clock: Clock | None = None) -> None:
        self.link = link
        self.clock = clock or MonotonicClock()
        self._is_loop = isinstance(link, LoopLink)
        self._cutter = Cutter()
        self._unread: deque[bytes] = deque()
        self._window = self._new_window()

    def _new_window(self) -> Window | None:
        return Window(self.link, self.link.window_bytes, self.clock) if self.link.window_bytes else None

    def send(self, whole: bytes) -> None:
        """Frames for a board in lockstep. They leave, during `receive`, as fast as it can take them."""
        (self._window or self.link).send(whole)

    @property
    def is_sending(self) -> bool:
        return bool(self.link.backlog or (self._window and self._window.is_holding))

    def receive(self, timeout_s: float, *, while_sending: bool = False) -> bytes:
        """Whole frames, as soon as there are any, or no bytes once nothing has moved for the time-out.

        `while_sending` also ends the wait when all that was sent has left.
        """
        if self._unread:
            unread, self._unread = self._unread, deque()
            return b"".join(unread)
        if self._is_loop:  # It answers at once or never, and in whole frames.
            return self.link.receive(0)
        since_ns, window = self.clock.now_ns(), self._window
        while True:
            left_s = timeout_s - (self.clock.now_ns() - since_ns) / 1e9
            wait_s = 0 if while_sending and not self.is_sending else min(left_s, 0.5)
            data = self.link.receive(window.limit_wait(wait_s) if window else wait_s)
            whole = self._cutter.whole(data)
            if window:
                window.hear(data, whole)
                since_ns = max(since_ns, window.moved_ns)
            if whole or left_s < _NO_TIME_S or (while_sending and not self.is_sending):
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

    def silence(self, what: str, waited_s: float = PATIENCE_S) -> LinkError:
        if self._window and self._window.is_owed:
            return SilenceError(
                f"{self.link.name}: {what} did not come within {PATIENCE_S:g} s; the board has stopped, or "
                f"bytes were lost: check the line, and that the board buffers {self.link.window_bytes} bytes"
            )
        return SilenceError(
            f"{self.link.name}: {what} did not come within {waited_s:g} s; check that fsw runs there, "
            "at the same baud rate, and that both ends are in real time (fsw --realtime) or neither is"
        )

    def reset(self, reset: bytes) -> bytes:
        """Send this reset once the board is listening, and return its boot frame.

        A board that is still starting loses input. It is therefore probed with no-ops, which may safely be
        lost or repeated, so that the reset is sent exactly once.
        """
        self._window = self._new_window()
        if not self._probe(PATIENCE_S, _PROBE_S):
            if (rest_s := self.link.start_s - PATIENCE_S) > 0:
                print(f"waiting up to {rest_s:g} s more for {self.link.name} to boot", file=sys.stderr)
            if not self._probe(rest_s, _BOOT_PROBE_S):
                raise self.silence("an answer", self.link.start_s)
        self.link.send(reset)
        return self.expect(self._is_boot, "the answer to a reset")[-1]

    def _probe(self, span_s: float, period_s: float) -> bool:
        probes = Requests()
        for _ in range(round(span_s / period_s)):
            self.link.send(b"\0" + probes.command(0, Opcode.NOOP))  # The zero ends any stray bytes.
            if self.read_until(lambda kind, _: kind is packets.ACKNOWLEDGEMENT, period_s):
                return True
        return False

    def _is_boot(self, kind: PacketType, fields: dict[str, Any]) -> bool:
        if kind is packets.EVENT and fields["event"] == Event.PROTOCOL_REFUSED:
            raise LinkError(f"{self.link.name}: this core is too old for protocol {fields['value']:g}")
        return kind is packets.BOOT
