"""The stretches of a flight in which a source was silent, or a sensor's samples were rejected."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fsw.packets import Outcome
from fsw.wire import Records
from gse.astro.arrays import Floats

FAULTY = (Outcome.GATED, Outcome.INVALID, Outcome.LATE, Outcome.EARLY, Outcome.STUCK, Outcome.FAILED)
_MOST_EPISODES = 1000
_PAUSE_S = 180  # So long without a rejection ends an episode.
_FEWEST_REJECTIONS = 3  # A sound sensor fails the gate now and then.
_FIRST_SAMPLES = 30  # Later innovations say more of the filter's drift than of the fault.


class Silence(NamedTuple):
    start_s: float  # The last report in which the source was heard.
    end_s: float
    ended: bool = True


class Silences:
    """Gaps of three or more of a source's usual intervals, from a counter of what it has sent."""

    def __init__(self) -> None:
        self._closed: list[Silence] = []
        self._count, self._reports, self._end_s = 0.0, 0, 0.0
        self._heard = np.empty((0, 2))  # The number and the time of the latest reports that it rose in.

    def take(self, time_s: Floats, counts: Floats) -> None:
        """A restart sets the counter back, and is no silence."""
        if not len(counts):
            return
        rows = np.flatnonzero(np.diff(counts, prepend=self._count))
        heard = np.concatenate([self._heard, np.column_stack([self._reports + rows, time_s[rows]])])
        steps = np.diff(heard[:, 0])
        for row in np.flatnonzero(steps >= 3 * np.median(steps)) if len(steps) else ():
            if row >= len(self._heard) - 1 and len(self._closed) < _MOST_EPISODES:
                self._closed.append(Silence(float(heard[row, 1]), float(heard[row + 1, 1])))
        self._heard, self._count = heard[-20:], float(counts[-1])
        self._reports, self._end_s = self._reports + len(counts), float(time_s[-1])

    def all(self) -> list[Silence]:
        steps = np.diff(self._heard[:, 0])
        if len(steps) and self._reports - self._heard[-1, 0] >= 3 * np.median(steps):
            return [*self._closed, Silence(float(self._heard[-1, 1]), self._end_s, ended=False)]
        return self._closed


@dataclass
class Rejection:
    """An episode of one sensor."""

    start_s: float
    end_s: float
    outcomes: Counter[int] = field(default_factory=Counter)
    first: list[Records] = field(default_factory=list)  # Its first tested samples, fused or not.


class Rejections:
    def __init__(self) -> None:
        self._episodes: list[Rejection] = []

    def take(self, time_s: Floats, innovations: Records) -> None:
        faulty = np.flatnonzero(np.isin(innovations["outcome"], FAULTY))
        if self._episodes:
            self._sample(innovations)
        for rows in np.split(faulty, np.flatnonzero(np.abs(np.diff(time_s[faulty])) > _PAUSE_S) + 1):
            if not len(rows):
                continue
            start_s = float(time_s[rows[0]])
            if not self._episodes or abs(start_s - self._episodes[-1].end_s) > _PAUSE_S:
                self._episodes = [*self.all()[:_MOST_EPISODES], Rejection(start_s, start_s)]
                self._sample(innovations[rows[0] :])
            self._episodes[-1].end_s = float(time_s[rows[-1]])
            self._episodes[-1].outcomes.update(innovations["outcome"][rows].tolist())

    def _sample(self, innovations: Records) -> None:
        episode = self._episodes[-1]
        tested = np.flatnonzero(innovations["count"] > 0)[: _FIRST_SAMPLES - len(episode.first)]
        episode.first += list(innovations[tested])

    def all(self) -> list[Rejection]:
        return [each for each in self._episodes if each.outcomes.total() >= _FEWEST_REJECTIONS]
