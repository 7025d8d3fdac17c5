"""The board's end of the link: a port that is reopened when it dies, and a bounded queue of output."""

import logging
from collections.abc import Callable

from fsw.errors import InputError
from fsw.runtime.clock import Clock
from fsw.runtime.port import PORT_ERRORS, READ_ERRORS, Port

_log = logging.getLogger("fsw")
QUEUE_BYTES = 1 << 16
REOPEN_NS = 200_000_000


class Line:
    """`reopen` is None for a stream, such as standard input, whose end is the end of the run.

    With no `port`, the line starts as one that is down. `discard` closes a port that has died.
    """

    def __init__(
        self,
        port: Port | None,
        reopen: Callable[[], Port] | None,
        clock: Clock,
        discard: Callable[[Port], None] = lambda port: port.close(),
    ) -> None:
        self._port = port
        self._discard = discard
        self._reopen = reopen
        self._clock = clock
        self._retry_ns = 0
        self.queued = bytearray()
        self.dropped_bytes = 0

    def send(self, data: bytes) -> None:
        """Never waits. Output that the link cannot keep up with is dropped whole, and counted."""
        if self._port is None or len(self.queued) + len(data) > QUEUE_BYTES:
            self.dropped_bytes += len(data)
        else:
            self.queued += data
            self._write()

    def send_all(self, data: bytes) -> None:
        """Waits until the link has taken all of it, or has died."""
        self.queued += data
        while self.queued and self._port is not None:
            self._port.wait(1.0, reading=False, writing=True)
            self._write()

    def receive(self, timeout_s: float) -> bytes:
        """Wait for input, and write queued output meanwhile. Raises EOFError when a stream ends."""
        if self._port is None:
            self._try_reopening(timeout_s)
            return b""
        try:
            self._port.wait(timeout_s, writing=bool(self.queued))
            data = self._port.read()
        except READ_ERRORS as error:
            self._lose(error)
            return b""
        self._write()
        return data

    def _write(self) -> None:
        try:
            while self.queued and self._port is not None and (written := self._port.write(self.queued)):
                del self.queued[:written]
        except PORT_ERRORS as error:
            self._lose(error)

    def _lose(self, error: Exception) -> None:
        if self._reopen is None:
            raise EOFError from error
        _log.warning("the link is down (%s); reopening it", error)
        if self._port is not None:
            self._discard(self._port)
        self._port = None
        self.dropped_bytes += len(self.queued)
        self.queued.clear()
        self._retry_ns = self._clock.now_ns() + REOPEN_NS

    def _try_reopening(self, timeout_s: float) -> None:
        self._clock.sleep_until(min(self._retry_ns, self._clock.now_ns() + round(timeout_s * 1e9)))
        if self._reopen is None or self._clock.now_ns() < self._retry_ns:
            return
        try:
            self._port = self._reopen()
        except InputError:
            self._retry_ns = self._clock.now_ns() + REOPEN_NS
        else:
            _log.warning("the link is up again")
