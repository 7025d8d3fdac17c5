"""A spacecraft's orbit as a function of time, and the kind that is interpolated between samples."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from fsw.errors import InputError
from gse.astro.arc import Arc
from gse.astro.arrays import Floats, Times
from gse.astro.time import utc_text


class Provenance(TypedDict, total=False):
    """The fields of an `Orbit` that say what its file said."""

    format: str
    frame: str
    time_scale: str
    identifier: str | None
    aliases: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(eq=False)
class Orbit(ABC):
    source: str  # the file, for messages
    name: str
    start_ns: int
    stop_ns: int
    bounded: bool  # False where the span is a limit of trust, and not the extent of any data
    format: str = ""  # as `gse inspect` names it
    frame: str = "GCRF"  # of the file; `states` are in GCRF whatever this is
    time_scale: str = "UTC"  # of the file
    identifier: str | None = None
    aliases: tuple[str, ...] = ()  # whatever else the file calls the object
    notes: tuple[str, ...] = ()  # what was assumed or left out, for the user
    sigma_m: float | None = None  # of its error along the track, if the user has stated that

    @abstractmethod
    def breaks_ns(self) -> Times:
        """The increasing times at which the states may jump. Each is the first instant of the new piece."""

    def first_covered_ns(self) -> int:
        """The start, if nothing is covered."""
        return self.start_ns

    @abstractmethod
    def covers(self, times_ns: Times) -> NDArray[np.bool_]:
        """Which of the times `states` will answer for."""

    def states(self, times_ns: Times) -> Floats:
        """(N, 6) states in GCRF. A time that is not covered raises InputError with the reason."""
        covered = self.covers(times_ns)
        if not covered.all():
            time_ns = int(times_ns[covered.argmin()])
            raise InputError(f"{self.source}: no state at {utc_text(time_ns)}: {self.why_uncovered(time_ns)}")
        return self._states(times_ns)

    @abstractmethod
    def _states(self, times_ns: Times) -> Floats: ...

    @abstractmethod
    def why_uncovered(self, time_ns: int) -> str:
        """The reason, for a time that is not covered."""


class SampledOrbit(Orbit):
    """Arcs, each interpolated by itself. Where two meet, as at a manoeuvre, the later one holds."""

    def __init__(
        self, source: str, name: str, arcs: Sequence[Arc], provenance: Provenance | None = None
    ) -> None:
        self._arcs = sorted(arcs, key=lambda arc: arc.start_ns)
        stop_ns = max(arc.stop_ns for arc in arcs)
        super().__init__(source, name, self._arcs[0].start_ns, stop_ns, bounded=True, **(provenance or {}))

    @property
    def arcs(self) -> Sequence[Arc]:
        return self._arcs

    def breaks_ns(self) -> Times:
        starts_ns = [arc.start_ns for arc in self._arcs[1:]]
        # Where an arc ends inside an earlier one, that one takes over again.
        returns_ns = [
            arc.stop_ns + 1
            for index, arc in enumerate(self._arcs)
            if any(earlier.stop_ns > arc.stop_ns for earlier in self._arcs[:index])
        ]
        return np.unique(np.array(starts_ns + returns_ns, dtype=np.int64))

    def first_covered_ns(self) -> int:
        """Coarse positions cannot be interpolated at the very ends of their file."""
        times_ns = np.concatenate([np.append(arc.times_ns, arc.start_ns) for arc in self._arcs])
        covered_ns = times_ns[self.covers(times_ns)]
        return int(covered_ns.min()) if len(covered_ns) else self.start_ns

    def covers(self, times_ns: Times) -> NDArray[np.bool_]:
        return self._owners(times_ns) >= 0

    def _states(self, times_ns: Times) -> Floats:
        owners = self._owners(times_ns)
        states = np.empty((len(times_ns), 6))
        for owner in np.unique(owners):
            states[owners == owner] = self._arcs[owner].states(times_ns[owners == owner])
        return states

    def fit_sigma_m(self, times_ns: Times) -> float | None:
        """The rms error on each axis at those of the times that a fit to noisy positions covers."""
        owners = self._owners(times_ns)
        sigmas_m = [
            np.interp(times_ns[owners == index], arc.times_ns, arc.sigmas_m)
            for index, arc in enumerate(self._arcs)
            if arc.sigmas_m is not None and index in owners
        ]
        return float(np.sqrt(np.mean(np.concatenate(sigmas_m) ** 2))) if sigmas_m else None

    def _owners(self, times_ns: Times) -> NDArray[np.intp]:
        """The index of the arc that answers for each time, or -1."""
        owners = np.full(len(times_ns), -1)
        for index, arc in enumerate(self._arcs):
            owners[arc.covers(times_ns)] = index
        return owners

    def why_uncovered(self, time_ns: int) -> str:
        if not self.start_ns <= time_ns <= self.stop_ns:
            return f"the orbit runs from {utc_text(self.start_ns)} to {utc_text(self.stop_ns)}"
        for arc in self._arcs:
            if arc.start_ns <= time_ns <= arc.stop_ns:
                return arc.why_uncovered(time_ns)
        before_ns = max(arc.stop_ns for arc in self._arcs if arc.stop_ns < time_ns)
        after_ns = min(arc.start_ns for arc in self._arcs if arc.start_ns > time_ns)
        return f"there is a gap from {utc_text(before_ns)} to {utc_text(after_ns)}"
