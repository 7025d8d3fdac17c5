"""Byte ports that never block, for both ends of the link."""

import contextlib
import os
import queue
import select
import termios
import time
from collections.abc import Callable
from typing import Protocol

import serial

from fsw.errors import InputError

DEFAULT_BAUD = 115_200
# Unplugging raises any of these, and leaves the port looking open.
PORT_ERRORS = (OSError, termios.error, queue.Full)
_READ_BYTES = 1 << 16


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
    _WRITE_BYTES = 256

    def __init__(self, port: serial.Serial) -> None:
        self._port = port

    def wait(self, timeout_s: float, *, reading: bool = True, writing: bool = False) -> None:
        if not writing:
            time.sleep(min(max(timeout_s, 0), self._POLL_S))

    def read(self) -> bytes:
        return bytes(self._port.read(self._port.in_waiting))

    def write(self, data: bytes | bytearray) -> int:
        return self._port.write(bytes(data[: self._WRITE_BYTES])) or 0

    def close(self) -> None:
        with contextlib.suppress(*PORT_ERRORS):
            self._port.close()


def open_port(name: str, baud: int) -> Port:
    """A serial device or pyserial URL.

    pyserial sets the line up. Its descriptor is then used directly, since pyserial's own reads wait for a
    full count, and its writes can time out without saying how much they sent.
    """
    try:
        port = serial.serial_for_url(name, baudrate=baud, timeout=0)
    except (*PORT_ERRORS, ValueError, OverflowError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else str(error)
        raise InputError(f"{name}: cannot open this port: {cause}") from None
    try:
        descriptor = port.fileno()
    except OSError:
        return PolledPort(port)
    return DescriptorPort(descriptor, descriptor, port.close)
