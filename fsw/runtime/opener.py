"""Opens and closes a port on a thread of its own, so that no cycle waits for either.

pyserial gives a connection 5 s to be accepted, and sleeps for 0.3 s after closing one.
"""

import logging
import threading
from collections.abc import Callable
from queue import SimpleQueue

from fsw.errors import InputError
from fsw.runtime.clock import Clock
from fsw.runtime.line import Line
from fsw.runtime.port import MissingPortError, Port, open_port

_log = logging.getLogger("fsw")


class Opener:
    """Make it before claiming real time, or its thread inherits the priority."""

    def __init__(self, open_now: Callable[[], Port]) -> None:
        self._open_now = open_now
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._outcomes: SimpleQueue[Port | None] = SimpleQueue()
        self._is_trying = False
        threading.Thread(target=self._work, name="opener", daemon=True).start()

    def take(self) -> Port:
        """The port, if it has opened since the last call. Raises InputError until then, and keeps trying."""
        if not self._outcomes.empty():
            self._is_trying = False
            if port := self._outcomes.get():
                return port
        if not self._is_trying:
            self._is_trying = True
            self._jobs.put(self._try)
        raise InputError("the port is not open yet")

    def discard(self, port: Port) -> None:
        """It is closed before the next attempt, which its lock would otherwise refuse."""
        self._jobs.put(port.close)

    def _try(self) -> None:
        try:
            self._outcomes.put(self._open_now())
        except InputError:
            self._outcomes.put(None)

    def _work(self) -> None:
        while True:
            self._jobs.get()()


def open_line(name: str, baud: int, clock: Clock, realtime: bool) -> Line:
    """In real time the cycles start without a port that is missing, which is opened when it appears."""
    port: Port | None = None
    try:
        port = open_port(name, baud)
    except MissingPortError as error:
        if not realtime:
            raise
        _log.warning("%s; waiting for it", error)
    if not realtime:
        return Line(port, lambda: open_port(name, baud), clock)
    opener = Opener(lambda: open_port(name, baud))
    return Line(port, opener.take, clock, opener.discard)
