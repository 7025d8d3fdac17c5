"""The core stamps its packets with the sensors' time. A run's tables go by the board's ticks."""

import numpy as np
from numpy.typing import NDArray

from fsw.wire import Records


class BoardClock:
    def __init__(self) -> None:
        self._times_ns = self._offsets_ns = np.zeros(1, np.int64)

    def take(self, reports: Records) -> None:
        """The clock packets of the next stretch of the downlink."""
        self._times_ns = np.append(0, reports["time_ns"].astype(np.int64))
        self._offsets_ns = np.append(self._offsets_ns[-1], reports["offset_ns"].astype(np.int64))

    def ticks_ns(self, records: Records) -> NDArray[np.int64]:
        """Of packets of that stretch. Exact for those of a major cycle."""
        times_ns = records["time_ns"].astype(np.int64)
        rows = np.searchsorted(self._times_ns, times_ns, side="right") - 1
        return np.asarray(times_ns - self._offsets_ns[rows])
