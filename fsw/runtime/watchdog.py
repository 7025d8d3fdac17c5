"""What restarts a board whose cycles have stopped: Linux's watchdog device, and systemd's WatchdogSec."""

import logging
import os
import socket
import struct
from pathlib import Path
from typing import Protocol

from fsw.errors import InputError
from fsw.runtime.clock import Clock

_log = logging.getLogger("fsw")
_TIMEOUT_S = 70  # Longer than the longest cycle.
# From linux/watchdog.h, as x86, Arm and RISC-V number them.
_GET_SUPPORT, _SET_TIMEOUT, _GET_TIMEOUT = 0x80285700, 0xC0045706, 0x80045707
_INFO_BYTES = 40
_SECONDS = struct.Struct("i")
_NOTICES_PER_TIMEOUT = 16  # At most, so that fast cycles do not keep systemd busy.


class Watchdog(Protocol):
    def feed(self) -> None:
        """Raises OSError if it cannot."""


class DeviceWatchdog:
    """Opening the device arms it. A plain file takes the feeds, and nothing else."""

    def __init__(self, path: Path) -> None:
        try:
            self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
        except OSError as error:
            raise InputError(f"{path}: cannot open this watchdog: {error.strerror}") from None
        self._is_driver = self._ask(_GET_SUPPORT, bytes(_INFO_BYTES)) is not None
        if self._is_driver:
            self._set_timeout()

    def _ask(self, request: int, argument: bytes) -> bytes | None:
        import fcntl  # Not on every system, and only a device needs it.

        try:
            return fcntl.ioctl(self._descriptor, request, argument)
        except OSError:
            return None

    def _set_timeout(self) -> None:
        """A driver may refuse the time-out, or grant a shorter one."""
        granted = self._ask(_SET_TIMEOUT, _SECONDS.pack(_TIMEOUT_S))
        granted = granted or self._ask(_GET_TIMEOUT, _SECONDS.pack(0))
        if granted is None:
            _log.warning("the watchdog's time-out can be neither set nor read")
        elif (timeout_s := _SECONDS.unpack(granted)[0]) < _TIMEOUT_S:
            _log.warning("the watchdog's time-out stays at %d s; a longer cycle reboots the board", timeout_s)

    def feed(self) -> None:
        os.write(self._descriptor, b".")

    def disarm(self) -> None:
        """The driver's "magic close". Closed in any other way, as by a crash, it reboots the board."""
        if self._is_driver:
            os.write(self._descriptor, b"V")
        os.close(self._descriptor)


class SystemdWatchdog:
    """The keep-alive of sd_notify(3). Sending it never waits."""

    def __init__(self, address: str, timeout_ns: int, clock: Clock) -> None:
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._clock = clock
        self._spacing_ns = timeout_ns // _NOTICES_PER_TIMEOUT
        self._due_ns = clock.now_ns()

    def feed(self) -> None:
        if (now_ns := self._clock.now_ns()) >= self._due_ns:
            self._socket.sendto(b"WATCHDOG=1", self._address)
            self._due_ns = now_ns + self._spacing_ns


def systemd_watchdog(clock: Clock) -> SystemdWatchdog | None:
    """None unless systemd watches this very process, by the rule of sd_watchdog_enabled(3)."""
    address, timeout_us = os.environ.get("NOTIFY_SOCKET", ""), os.environ.get("WATCHDOG_USEC", "")
    is_ours = os.environ.get("WATCHDOG_PID") in (None, str(os.getpid()))
    if is_ours and address.startswith(("/", "@")) and timeout_us.isdecimal() and int(timeout_us):
        return SystemdWatchdog(address, int(timeout_us) * 1000, clock)
    return None
