"""Links: to a core in this process, in a child process, or behind a port."""

import os
import shlex
import signal
import subprocess
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing, contextmanager

from fsw.core._core import Core
from fsw.errors import InputError
from fsw.runtime.clock import MonotonicClock
from fsw.runtime.port import DEFAULT_BAUD, PORT_ERRORS, READ_ERRORS, DescriptorPort, Port, open_port
from gse.link.paced import PacedPort
from gse.link.processes import die_with_parent

BOARD_BUFFER_BYTES = 1024  # The least that a board must hold unread.


class LinkError(InputError):
    """The link has died, or the board does not answer as it should."""


class SilenceError(LinkError):
    """The link is open, and an answer has not come."""


class Link(ABC):
    """Sending never waits, and receiving writes what is queued, so the two ends cannot block each other."""

    name: str
    baud = DEFAULT_BAUD
    window_bytes: int | None = None  # What the board can hold unread, or None if nothing is ever lost.
    start_s = 15.0  # How long a board may take to give its first answer.
    has_baud = False  # Whether the two ends can differ in their rates.

    @abstractmethod
    def send(self, data: bytes) -> None: ...

    @abstractmethod
    def receive(self, timeout_s: float) -> bytes:
        """What has arrived, as soon as there is any, or no bytes after at most the time-out."""

    @property
    def backlog(self) -> int:
        """Bytes that were sent and are still queued on this side."""
        return 0

    def kill(self) -> None:
        """Kill the board, where it is the bench's own process. Others only go unfed."""

    def revive(self, checkpoint: bytes) -> None:
        """Restart the board. One that was not really killed is given the checkpoint that it would load."""
        self.send(checkpoint)

    def suspend(self, suspended: bool) -> None:
        """Stall the board or let it go on, where it is the bench's own process."""

    def close(self) -> None:
        """Let go of the port, and end any process that the link started."""


class LoopLink(Link):
    name = "loop"

    def __init__(self) -> None:
        self._core = Core()
        self._downlink = b""

    def send(self, data: bytes) -> None:
        self._downlink += self._core.feed(data)

    def receive(self, timeout_s: float) -> bytes:
        downlink, self._downlink = self._downlink, b""
        return downlink


class PortLink(Link):
    window_bytes: int | None = BOARD_BUFFER_BYTES

    def __init__(self, name: str, port: Port, baud: int | None = None) -> None:
        self.name = name
        self.baud = baud or DEFAULT_BAUD
        self._port = port
        self._queued = bytearray()

    def send(self, data: bytes) -> None:
        self._queued += data
        self._write()

    def receive(self, timeout_s: float) -> bytes:
        try:
            self._port.wait(timeout_s, writing=bool(self._queued))
            data = self._port.read()
        except READ_ERRORS as error:
            raise LinkError(f"{self.name}: the link is down: {error}") from None
        self._write()
        return data

    @property
    def backlog(self) -> int:
        return len(self._queued)

    def _write(self) -> None:
        try:
            del self._queued[: self._port.write(self._queued) if self._queued else 0]
        except PORT_ERRORS as error:
            raise LinkError(f"{self.name}: the link is down: {error}") from None

    def close(self) -> None:
        self._port.close()


def _end(child: subprocess.Popen[bytes]) -> None:
    child.terminate()
    child.send_signal(signal.SIGCONT)
    try:
        child.wait(2)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


class ExecLink(PortLink):
    """A program that speaks the protocol on its standard input and output. No shell is involved."""

    start_s = 180.0  # It may be an emulator that boots Linux.

    def __init__(self, name: str, baud: int | None) -> None:
        try:
            words = shlex.split(name.removeprefix("exec:"))
            if not words:
                raise ValueError("it names no program")
            self._child = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        except (OSError, ValueError) as error:
            raise InputError(f"--link {name}: cannot run this: {error}") from None
        source, sink = self._child.stdout, self._child.stdin
        assert source is not None and sink is not None
        self._pipes = source, sink
        super().__init__(name, DescriptorPort(source.fileno(), sink.fileno()), baud)

    def close(self) -> None:
        self._pipes[1].close()
        _end(self._child)
        self._pipes[0].close()


class PtyLink(PortLink):
    """A child `fsw` behind a real pseudo-terminal, with a store of its own."""

    window_bytes = None  # A full pseudo-terminal holds its writer back.

    def __init__(self, baud: int | None, realtime: bool) -> None:
        try:
            import tty
        except ImportError:
            raise InputError("--link pty: this system has no pseudo-terminals; use --link loop") from None
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self._store = tempfile.TemporaryDirectory(prefix="relnav-")
        self._command = [sys.executable, "-P", "-m", "fsw", "--port", os.ttyname(self._theirs)]
        self._command += ["--store", self._store.name, *["--realtime"] * realtime]
        self._child, self._is_killed = self._spawn(), False
        port: Port = DescriptorPort(self._ours, self._ours)
        super().__init__("pty", PacedPort(port, baud, MonotonicClock()) if baud else port)

    def _spawn(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(self._command, stdin=subprocess.DEVNULL, preexec_fn=die_with_parent)

    def receive(self, timeout_s: float) -> bytes:
        data = super().receive(timeout_s)
        if not (data or self._is_killed) and self._child.poll() is not None:
            raise LinkError(f"pty: fsw has ended with status {self._child.returncode}")
        return data

    def kill(self) -> None:
        self._child.kill()
        self._child.wait()
        self._is_killed = True
        self._queued.clear()

    def revive(self, checkpoint: bytes) -> None:
        self._child, self._is_killed = self._spawn(), False

    def suspend(self, suspended: bool) -> None:
        self._child.send_signal(signal.SIGSTOP if suspended else signal.SIGCONT)

    def close(self) -> None:
        _end(self._child)
        os.close(self._ours)
        os.close(self._theirs)
        self._store.cleanup()


@contextmanager
def open_link(name: str, baud: int | None = None, realtime: bool = False) -> Iterator[Link]:
    """`name` is loop, pty, exec:COMMAND, a serial device or a pyserial URL."""
    link: Link
    if name == "loop":
        if realtime:
            raise InputError("--realtime needs a board with its own timer: use --link pty, a device or exec:")
        link = LoopLink()
    elif name == "pty":
        link = PtyLink(baud, realtime)
    elif name.startswith("exec:"):
        link = ExecLink(name, baud)
    else:
        link = PortLink(name, open_port(name, baud or DEFAULT_BAUD), baud)
        link.has_baud = not name.startswith(("socket://", "loop://"))
    with closing(link):
        yield link
