"""Byte ports that never block, for both ends of the link."""

import contextlib
import errno
import os
import queue
import select
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from fsw.errors import InputError

if TYPE_CHECKING:
    import serial

DEFAULT_BAUD = 115_200
# Unplugging raises any of these, and leaves the port looking open.
PORT_ERRORS: tuple[type[Exception], ...] = (OSError, queue.Full)
with contextlib.suppress(ImportError):  # Windows has none.
    import termios

    PORT_ERRORS += (termios.error,)
READ_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, EOFError)
_OPEN_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError, OverflowError, ImportError)
_READ_BYTES = 1 << 16
_NO_DEVICE = (errno.ENOENT, errno.ENODEV, errno.ENXIO)


class MissingPortError(InputError):
    """The device or the peer is not there, and may be later."""


class Port(Protocol):
    def wait(self, timeout_s: float, *, reading: bool = True, writing: bool = False) -> None:
        """Return when there may be something to do, or after the time-out."""

    def read(self) -> bytes:
        """What has arrived, if anything. Raises EOFError at the end of the stream."""

    def write(self, data: bytes | bytearray) -> int:
        """Hand over what fits, and return how much that was."""

    def close(self) -> None: ...


class DescriptorPort:
    """A port on file descriptors. They may be blocking ones, such as a shell's standard streams."""

    def __init__(self, source: int, sink: int, close: Callable[[], None] = lambda: None) -> None:
        self._source, self._sink, self._close = source, sink, close

    def wait(self, timeout_s: float, *, reading: bool = True, writing: bool = False) -> None:
        select.select([self._source] * reading, [self._sink] * writing, [], max(timeout_s, 0))

    def read(self) -> bytes:
        if not select.select([self._source], [], [], 0)[0]:
            return b""
        try:
            data = os.read(self._source, _READ_BYTES)
        except BlockingIOError:
            return b""
        if not data:
            raise EOFError("the other end has closed")
        return data

    def write(self, data: bytes | bytearray) -> int:
        if not select.select([], [self._sink], [], 0)[1]:
            return 0
        try:
            return os.write(self._sink, data[: select.PIPE_BUF])  # A writable pipe takes this much at once.
        except BlockingIOError:
            return 0

    def close(self) -> None:
        with contextlib.suppress(*PORT_ERRORS):
            self._close()


class PolledPort:
    """A pyserial URL that has no descriptor, such as rfc2217:// or loop://."""

    _POLL_S = 0.001
    _PIECE_BYTES = 256  # Each way, so that no call takes long.

    def __init__(self, port: "serial.Serial") -> None:
        self._port = port
        self._socket = getattr(port, "_socket", None)  # Under rfc2217://, whose writes block when it is full.

    def wait(self, timeout_s: float, *, reading: bool = True, writing: bool = False) -> None:
        if not ((writing and self._has_room()) or (reading and self._port.in_waiting)):
            time.sleep(min(max(timeout_s, 0), self._POLL_S))

    def read(self) -> bytes:
        """With no time-out, rfc2217:// gives one byte a call. Only a call for some tells that it has died."""
        data = bytearray(self._port.read(1))
        while (count := min(self._port.in_waiting, self._PIECE_BYTES - len(data))) > 0:
            data += self._port.read(count)
        return bytes(data)

    def write(self, data: bytes | bytearray) -> int:
        return (self._port.write(bytes(data[: self._PIECE_BYTES])) or 0) if self._has_room() else 0

    def _has_room(self) -> bool:
        return self._socket is None or bool(select.select([], [self._socket], [], 0)[1])

    def close(self) -> None:
        with contextlib.suppress(*PORT_ERRORS):
            self._port.close()


def open_port(name: str, baud: int) -> Port:
    """A serial device, locked against a second user, or a pyserial URL.

    pyserial sets the line up. Its descriptor is then used directly, since pyserial's own reads wait for a
    full count, and its writes can time out without saying how much they sent.
    """
    try:
        import serial  # It needs termios and fcntl, except on Windows.

        port = serial.serial_for_url(name, baudrate=baud, timeout=0, exclusive=True)
    except _OPEN_ERRORS as error:
        raise _refusal(name, error) from None
    try:
        descriptor = port.fileno()
    except OSError:
        return PolledPort(port)
    return DescriptorPort(descriptor, descriptor, port.close)


def _refusal(name: str, error: Exception) -> InputError:
    number = error.errno if isinstance(error, OSError) else None
    cause = os.strerror(number) if number else str(error)
    if number == errno.EWOULDBLOCK:
        cause = "another program is using it"
    # pyserial raises its own error, with no number, while it handles that of a connection.
    behind = error.__context__
    is_unreachable = "://" in name and isinstance(behind, OSError) and not _is_pyserials(behind)
    kind = MissingPortError if number in _NO_DEVICE or is_unreachable else InputError
    return kind(f"{name}: cannot open this port: {cause}")


def _is_pyserials(error: Exception) -> bool:
    """Such as its complaint about a malformed URL, which is an OSError too."""
    return type(error).__module__.startswith("serial.")
