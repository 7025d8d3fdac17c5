"""Orbits from mean element sets, by SGP4 with the WGS-72 constants that the sets were fitted with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from fsw.errors import InputError
from gse.astro.arrays import Floats, Times
from gse.astro.frames import to_gcrf
from gse.astro.orbit import Orbit, Provenance
from gse.astro.time import DAY_NS, NS, utc_mjd, utc_text

REACH_DAYS = 14  # either side of the epoch; by then a low orbit is tens of kilometres out

_SGP4_EPOCH_MJD = 33_281  # 1949-12-31
_LOWEST_KM = 6400.0  # as for sampled orbits
_DECAYED = 6  # SGP4's code
_SCAN_STEP_NS = 120 * NS


@dataclass(frozen=True)
class ElementSet:
    epoch_ns: int
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    anomaly_deg: float
    bstar: float  # per Earth radius
    decay_ns: int | None = None  # by when the catalogue says that the object was down

    def __post_init__(self) -> None:
        if not 0.01 < self.revolutions_per_day < 20:
            raise InputError(f"a mean motion of {self.revolutions_per_day:g} rev/day is not an Earth orbit")
        if not 0 <= self.eccentricity < 1:
            raise InputError(f"the eccentricity {self.eccentricity:g} is outside 0 to 1")
        if not 0 <= self.inclination_deg <= 180:
            raise InputError(f"the inclination {self.inclination_deg:g}° is outside 0° to 180°")
        if code := self.propagate(np.array([self.epoch_ns]))[0][0]:
            raise InputError(f"at the elements' own epoch, {_failure(code)}")

    def propagate(self, times_ns: Times) -> tuple[NDArray[np.uint8], Floats]:
        """SGP4's error codes, and states in TEME. A leap second counts as elapsed time, so nothing jumps."""
        model = self._model
        days = model.jdsatepochF + (times_ns - self.epoch_ns) / DAY_NS
        codes, positions_km, velocities_kmps = model.sgp4_array(np.full(len(days), model.jdsatepoch), days)
        codes[(codes == 0) & ~(np.linalg.norm(positions_km, axis=1) >= _LOWEST_KM)] = _DECAYED
        if self.decay_ns is not None:
            codes[times_ns > self.decay_ns] = _DECAYED
        return codes, 1e3 * np.hstack([positions_km, velocities_kmps])

    @cached_property
    def span_ns(self) -> tuple[int, int]:
        """Up to SGP4's first failure each way. Past a decay it climbs out again, and gives no error."""
        offsets_ns = np.arange(0, REACH_DAYS * DAY_NS + 1, _SCAN_STEP_NS)
        ends_ns = []
        for times_ns in (self.epoch_ns - offsets_ns, self.epoch_ns + offsets_ns):
            failures = np.flatnonzero(self.propagate(times_ns)[0])
            ends_ns.append(int(times_ns[failures[0] - 1 if len(failures) else -1]))
        return ends_ns[0], ends_ns[1]

    def covers(self, times_ns: Times) -> NDArray[np.bool_]:
        covered = (self.span_ns[0] <= times_ns) & (times_ns <= self.span_ns[1])
        covered[covered] = self.propagate(times_ns[covered])[0] == 0
        return covered

    def why_uncovered(self, time_ns: int) -> str:
        start_ns, stop_ns = self.span_ns
        edge_ns = min(max(time_ns, start_ns - _SCAN_STEP_NS), stop_ns + _SCAN_STEP_NS)
        if abs(edge_ns - self.epoch_ns) > REACH_DAYS * DAY_NS:
            epoch = utc_text(self.epoch_ns)
            return (
                f"that is over {REACH_DAYS} days from the nearest elements' epoch, {epoch}; use a closer set"
            )
        if edge_ns < self.epoch_ns:
            return f"SGP4 cannot follow these elements back beyond {utc_text(edge_ns)}; use an earlier set"
        return f"by {utc_text(edge_ns)}, {_failure(self.propagate(np.array([edge_ns]))[0][0])}"

    @cached_property
    def _model(self) -> Satrec:
        inclination, node, perigee, anomaly = map(
            math.radians, (self.inclination_deg, self.node_deg, self.perigee_deg, self.anomaly_deg)
        )
        rate_per_minute = self.revolutions_per_day * math.tau / 1440
        drag = self.bstar, 0.0, 0.0  # SGP4 does not use the mean motion's derivatives.
        elements = self.eccentricity, perigee, inclination, anomaly, rate_per_minute, node
        model = Satrec()
        model.sgp4init(WGS72, "i", 0, utc_mjd(self.epoch_ns) - _SGP4_EPOCH_MJD, *drag, *elements)
        return model


def _failure(code: int) -> str:
    if code == _DECAYED:
        return "the object has decayed"
    return f"the object has decayed or its elements are unsound (SGP4: {SGP4_ERRORS[code]})"


class ElementOrbit(Orbit):
    """At each time, the set that is nearest in epoch. Of two with one epoch, the later in `sets` holds."""

    def __init__(self, source: str, name: str, sets: Sequence[ElementSet], provenance: Provenance) -> None:
        by_epoch = {elements.epoch_ns: elements for elements in sets}
        self.epochs_ns: Times = np.array(sorted(by_epoch))
        self._sets = [by_epoch[epoch_ns] for epoch_ns in sorted(by_epoch)]
        start_ns, stop_ns = self._sets[0].span_ns[0], self._sets[-1].span_ns[1]
        super().__init__(source, name, start_ns, stop_ns, bounded=False, **provenance)

    def breaks_ns(self) -> Times:
        return (self.epochs_ns[:-1] + self.epochs_ns[1:] + 1) // 2

    def covers(self, times_ns: Times) -> NDArray[np.bool_]:
        covered = np.zeros(len(times_ns), dtype=bool)
        for elements, own in self._shares(times_ns):
            covered[own] = elements.covers(times_ns[own])
        return covered

    def _states(self, times_ns: Times) -> Floats:
        teme = np.empty((len(times_ns), 6))
        for elements, own in self._shares(times_ns):
            teme[own] = elements.propagate(times_ns[own])[1]
        return to_gcrf("TEME", times_ns, teme)

    def why_uncovered(self, time_ns: int) -> str:
        return self._shares(np.array([time_ns]))[0][0].why_uncovered(time_ns)

    def _shares(self, times_ns: Times) -> list[tuple[ElementSet, NDArray[np.bool_]]]:
        """Each set that answers for some of the times, and for which."""
        owners = np.searchsorted(self.breaks_ns(), times_ns, side="right")
        return [(self._sets[owner], owners == owner) for owner in np.unique(owners)]
