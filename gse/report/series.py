"""Running figures over a stream of any length, in bounded memory."""

import math

import numpy as np

from gse.astro.arrays import Floats


class Thinned:
    """Named columns, thinned evenly so that they never exceed a plot's worth of rows."""

    _MOST_ROWS = 3000

    def __init__(self) -> None:
        self._columns: dict[str, Floats] = {}
        self._stride, self._seen = 1, 0

    def add(self, **columns: Floats) -> None:
        count = len(next(iter(columns.values())))
        if not count:
            return
        for name, values in columns.items():
            kept = np.array(values[-self._seen % self._stride :: self._stride], float)
            self._columns[name] = np.concatenate([self._columns[name], kept]) if self._seen else kept
        self._seen += count
        while len(self) > self._MOST_ROWS:
            self._columns = {name: values[::2] for name, values in self._columns.items()}
            self._stride *= 2

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __getitem__(self, name: str) -> Floats:
        return self._columns[name]


class Tally:
    """The mean, rms and largest size of the finite values seen."""

    def __init__(self) -> None:
        self.count = 0
        self._sum = self._squares = self.largest = 0.0

    def add(self, values: Floats) -> None:
        values = np.asarray(values[np.isfinite(values)], float)
        self.count += len(values)
        self._sum += float(values.sum())
        self._squares += float(values @ values)
        self.largest = max(self.largest, float(np.abs(values).max(initial=0)))

    @property
    def mean(self) -> float:
        return self._sum / self.count

    @property
    def rms(self) -> float:
        return math.sqrt(self._squares / self.count)


class Spread:
    """Percentiles of positive spans, from a histogram whose bins are 1 % wide."""

    _BINS_PER_E = 100

    def __init__(self) -> None:
        self._counts = np.zeros(45 * self._BINS_PER_E, np.int64)
        self.largest = 0.0

    def add(self, values: Floats) -> None:
        np.add.at(self._counts, np.round(np.log1p(values) * self._BINS_PER_E).astype(int), 1)
        self.largest = max(self.largest, float(values.max(initial=0)))

    def percentile(self, percent: float) -> float:
        running = np.cumsum(self._counts)
        index = np.searchsorted(running, percent / 100 * running[-1])
        return min(math.expm1(index / self._BINS_PER_E), self.largest)


class Odometer:
    """Running totals of counters that a restart or a command may set back to zero."""

    def __init__(self, width: int) -> None:
        self._last, self.total = np.zeros((1, width)), np.zeros(width)

    def add(self, readings: Floats) -> Floats:
        """Returns the totals at each reading."""
        steps = np.diff(readings, axis=0, prepend=self._last)
        was_reset = (steps < 0).any(axis=1, keepdims=True)
        totals = self.total + np.cumsum(np.where(was_reset, readings, steps), axis=0)
        if len(readings):
            self._last, self.total = readings[-1:], totals[-1]
        return np.asarray(totals)
