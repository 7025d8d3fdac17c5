"""A spacecraft's orbit as a function of time, from samples or from a two-line element set."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import brahe
import numpy as np
from numpy.typing import NDArray

from fsw.errors import InputError
from gse.astro.arc import Arc
from gse.astro.arrays import Floats, Times
from gse.astro.frames import to_gcrf
from gse.astro.time import DAY_NS, epoch, format_utc

TLE_DAYS = 14  # either side of the epoch; by then a low orbit is tens of kilometres out
# The cast is for brahe's type stubs, in which BraheError is not an exception.
SGP4_ERRORS = (cast(type[Exception], brahe.BraheError), RuntimeError)


@dataclass(eq=False)
class Orbit(ABC):
    source: str  # the file, for messages
    name: str
    start_ns: int
    stop_ns: int
    bounded: bool  # False where the span is a limit of trust, and not the extent of any data

    @abstractmethod
    def covers(self, times_ns: Times) -> NDArray[np.bool_]:
        """Which of the times `states` will answer for."""

    def states(self, times_ns: Times) -> Floats:
        """(N, 6) states in GCRF. A time that is not covered raises InputError with the reason."""
        covered = self.covers(times_ns)
        if not covered.all():
            time_ns = int(times_ns[covered.argmin()])
            raise InputError(f"{self.source}: no state at {_utc(time_ns)}: {self._why_uncovered(time_ns)}")
        return self._states(times_ns)

    @abstractmethod
    def _states(self, times_ns: Times) -> Floats: ...

    @abstractmethod
    def _why_uncovered(self, time_ns: int) -> str: ...


class SampledOrbit(Orbit):
    """Arcs, each interpolated by itself. Where two meet, as at a manoeuvre, the later one holds."""

    def __init__(self, source: str, name: str, arcs: Sequence[Arc]) -> None:
        self._arcs = sorted(arcs, key=lambda arc: arc.start_ns)
        stop_ns = max(arc.stop_ns for arc in arcs)
        super().__init__(source, name, self._arcs[0].start_ns, stop_ns, bounded=True)

    def covers(self, times_ns: Times) -> NDArray[np.bool_]:
        return self._owners(times_ns) >= 0

    def _states(self, times_ns: Times) -> Floats:
        owners = self._owners(times_ns)
        states = np.empty((len(times_ns), 6))
        for owner in np.unique(owners):
            states[owners == owner] = self._arcs[owner].states(times_ns[owners == owner])
        return states

    def _owners(self, times_ns: Times) -> NDArray[np.intp]:
        """The index of the arc that answers for each time, or -1."""
        owners = np.full(len(times_ns), -1)
        for index, arc in enumerate(self._arcs):
            owners[arc.covers(times_ns)] = index
        return owners

    def _why_uncovered(self, time_ns: int) -> str:
        if not self.start_ns <= time_ns <= self.stop_ns:
            return f"the orbit runs from {_utc(self.start_ns)} to {_utc(self.stop_ns)}"
        for arc in self._arcs:
            if arc.start_ns <= time_ns <= arc.stop_ns:
                return arc.why_uncovered(time_ns)
        before_ns = max(arc.stop_ns for arc in self._arcs if arc.stop_ns < time_ns)
        after_ns = min(arc.start_ns for arc in self._arcs if arc.start_ns > time_ns)
        return f"there is a gap from {_utc(before_ns)} to {_utc(after_ns)}"


class TleOrbit(Orbit):
    """SGP4, within `TLE_DAYS` of the elements' epoch."""

    def __init__(self, source: str, name: str, propagator: brahe.SGPPropagator) -> None:
        self._propagator = propagator
        # A TLE's epoch is a whole number of microseconds, and a float holds that many exactly.
        epoch_ns = round(propagator.epoch.gps_seconds() * 1e6) * 1000
        reach_ns = TLE_DAYS * DAY_NS
        super().__init__(source, name, epoch_ns - reach_ns, epoch_ns + reach_ns, bounded=False)

    def covers(self, times_ns: Times) -> NDArray[np.bool_]:
        return (self.start_ns <= times_ns) & (times_ns <= self.stop_ns)

    def _states(self, times_ns: Times) -> Floats:
        teme = np.empty((len(times_ns), 6))
        for index, time_ns in enumerate(times_ns.tolist()):
            try:
                teme[index] = self._propagator.state(epoch(time_ns))
            except SGP4_ERRORS as error:
                raise InputError(f"{self.source}: no state at {_utc(time_ns)}: {error}") from None
        if not np.isfinite(teme).all():
            raise InputError(f"{self.source}: SGP4 diverges on these elements; check the TLE")
        return to_gcrf("TEME", times_ns, teme)

    def _why_uncovered(self, time_ns: int) -> str:
        epoch_ns = (self.start_ns + self.stop_ns) // 2
        return f"that is over {TLE_DAYS} days from the TLE's epoch, {_utc(epoch_ns)}; use a closer TLE"


def _utc(time_ns: int) -> str:
    return format_utc(np.array([time_ns]))[0]
