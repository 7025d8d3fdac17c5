"""The clock that real time runs on, behind an interface so that tests can fake it."""

import time
from typing import Protocol


class Clock(Protocol):
    def now_ns(self) -> int: ...

    def sleep_until(self, deadline_ns: int) -> None: ...


class MonotonicClock:
    _SPIN_NS = 300_000  # The last stretch is spun, since waking from sleep takes about this long.

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def sleep_until(self, deadline_ns: int) -> None:
        time.sleep(max(deadline_ns - self._SPIN_NS - time.monotonic_ns(), 0) / 1e9)
        while time.monotonic_ns() < deadline_ns:
            pass
