"""Gives a pseudo-terminal the speed of a serial line."""

from fsw.runtime.clock import Clock
from fsw.runtime.port import Port

BITS_PER_BYTE = 10  # With a start bit and a stop bit.
_STEP_S = 0.001


class _Wire:
    """One direction. A byte comes out once the line has had the time to carry it and those before it."""

    def __init__(self, baud: int, clock: Clock) -> None:
        self._byte_ns = round(BITS_PER_BYTE * 1e9 / baud) or 1
        self._clock = clock
        self._since_ns = 0
        self.in_flight = bytearray()

    def put(self, data: bytes | bytearray) -> None:
        if not self.in_flight:
            self._since_ns = self._clock.now_ns()
        self.in_flight += data

    def arrived(self) -> bytearray:
        return self.in_flight[: (self._clock.now_ns() - self._since_ns) // self._byte_ns]

    def take(self, count: int) -> None:
        del self.in_flight[:count]
        self._since_ns += count * self._byte_ns


class PacedPort:
    def __init__(self, port: Port, baud: int, clock: Clock) -> None:
        self._port = port
        self._up, self._down = _Wire(baud, clock), _Wire(baud, clock)

    def wait(self, timeout_s: float, *, reading: bool = True, writing: bool = False) -> None:
        busy = self._up.in_flight or self._down.in_flight
        self._port.wait(min(timeout_s, _STEP_S) if busy else timeout_s, reading=reading)

    def read(self) -> bytes:
        if sent := self._up.arrived():
            self._up.take(self._port.write(sent))
        self._down.put(self._port.read())
        received = bytes(self._down.arrived())
        self._down.take(len(received))
        return received

    def write(self, data: bytes | bytearray) -> int:
        self._up.put(data)
        return len(data)

    def close(self) -> None:
        self._port.close()
