"""The bridge's loop, between one board and any ground systems."""

import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Protocol

from fsw import packets
from fsw.core._core import frame, unframe
from fsw.errors import InputError
from fsw.requests import reset_frame
from fsw.runtime.clock import Clock
from fsw.runtime.port import MissingPortError
from fsw.wire import split_frames, type_of
from gse.bridge.telecommands import Finisher
from gse.bridge.traffic import Traffic
from gse.link.channel import Channel
from gse.link.links import Link, LinkError, LoopLink, PtyLink
from gse.link.server import Tally

_IDLE_NS = 10_000_000
_REOPEN_NS = 500_000_000
_MOST_BACKLOG_BYTES = 1 << 12
_log = logging.getLogger("gse")


class Server(Protocol):
    def receive(self) -> list[bytes]:
        """Valid telecommands, without their CRCs."""

    def send(self, messages: list[bytes]) -> None: ...


class Relay:
    """`reset` wipes the core once, at the start. A core that the link itself makes is always reset."""

    def __init__(
        self,
        open_link: Callable[[], AbstractContextManager[Link]],
        servers: Sequence[Server],
        reset: bool,
        clock: Clock,
    ) -> None:
        self._open_link, self._servers, self._clock = open_link, servers, clock
        self._must_reset = reset
        self._opened = ExitStack()
        self._channel: Channel | None = None
        self._is_heard: bool | None = None  # Unknown at first.
        self._retry_ns = self._board_ns = 0
        self._may_be_mid_frame = False
        self._finisher = Finisher()
        self._dropped = Tally()
        try:
            self._open()
        except MissingPortError as error:  # Any other refusal at the start is the user's to fix.
            self._lose(error)

    def step(self, traffic: Traffic) -> None:
        """One turn in both directions."""
        telemetry, is_busy = [], False
        try:
            if self._channel is None:
                self._reopen()
            elif self._must_reset:
                telemetry = self._reset(self._channel, traffic)
            else:
                is_busy = self._forward(self._channel.link, traffic)
                telemetry = self._listen(self._channel.receive(0), traffic)
        except LinkError as error:
            traffic.lose_link()
            self._lose(error)
        for server in self._servers:
            server.send(telemetry)
        if not (telemetry or is_busy):
            self._clock.sleep_until(self._clock.now_ns() + _IDLE_NS)

    def close(self) -> None:
        self._opened.close()

    def _open(self) -> None:
        link = self._opened.enter_context(self._open_link())
        self._channel = Channel(link, self._clock)
        self._may_be_mid_frame = True
        self._must_reset |= isinstance(link, LoopLink | PtyLink)

    def _reopen(self) -> None:
        if self._clock.now_ns() >= self._retry_ns:
            try:
                self._open()
            except InputError as error:
                self._lose(error)
        self._drop(self._commands())

    def _lose(self, error: InputError) -> None:
        if self._is_heard is not False:
            _log.warning("%s; waiting for the board", error)
        self._opened.close()
        self._channel, self._is_heard = None, False
        self._retry_ns = self._clock.now_ns() + _REOPEN_NS

    def _reset(self, channel: Channel, traffic: Traffic) -> list[bytes]:
        reset = reset_frame(0)
        boot = channel.reset(reset)
        self._must_reset = self._may_be_mid_frame = False
        traffic.sent(reset)
        return self._listen(boot, traffic)

    def _commands(self) -> list[bytes]:
        return [body for server in self._servers for body in server.receive()]

    def _forward(self, link: Link, traffic: Traffic) -> bool:
        commands = self._commands()
        if link.backlog > _MOST_BACKLOG_BYTES:
            self._drop(commands)
            return False
        if commands and self._may_be_mid_frame:
            self._may_be_mid_frame = False
            traffic.sent(b"\0")
            link.send(b"\0")  # Ends whatever half a frame the line's last user left.
        for body in commands:
            framed = frame(self._finisher.finish(body, self._board_ns))
            traffic.sent(framed)
            link.send(framed)
        return bool(commands)

    def _drop(self, commands: list[bytes]) -> None:
        """A command that waited for the board would act at a moment that nobody chose."""
        for _ in commands:
            self._dropped.log("a packet is dropped: the board takes none", level=logging.WARNING)

    def _listen(self, whole: bytes, traffic: Traffic) -> list[bytes]:
        telemetry = []
        for framed in split_frames(whole):
            traffic.received(framed)
            if packet := unframe(framed):
                telemetry.append(packet)
                if type_of(packet) is packets.CYCLE_END:
                    self._board_ns = packets.CYCLE_END.parse(packet)["time_ns"]
        if telemetry and not self._is_heard:
            self._is_heard = True
            _log.info("the board is heard")
        return telemetry
