"""Mistakes too large for a parameter of the fit: reversed directions, and times in another time zone.

Each is another reading of the bearings, which is solved afresh and judged as any other diagnosis is.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats, Times
from gse.astro.frames import rotate_states
from gse.astro.time import NS
from gse.solve.smoother.diagnosis import DECISIVE, RARE, Finding
from gse.solve.smoother.observer import Observer
from gse.solve.smoother.profile import Profile
from gse.solve.smoother.sightings import Sightings, unit

# Whole hours come first, and the nearer zones before the farther.
_ZONES_H = sorted((half / 2 for half in range(-28, 29) if half), key=lambda hours: (hours % 1, abs(hours)))
_MOST_ZONES = 3
_OFF_TRACK_RAD = 0.05  # The curvature of a low orbit puts a target this far below the track at 700 km.
_FEWEST_BEARINGS = 20
_PLAUSIBLE = 1e-3


class Reading(NamedTuple):
    profile: Profile
    findings: list[Finding]

    @property
    def cost(self) -> float:
        """-2 log of the probability of the data, with each finding counted as the rare thing that it is."""
        return self.profile.cost + sum(DECISIVE + each.alternative.penalty for each in self.findings)


@dataclass(frozen=True)
class Blunder:
    late_h: float  # Zero means that the directions are reversed.
    gain: float  # The fall in the cost, from that of the bearings as given, with their own findings.


def best_reading(given: Reading, solve: Callable[[Sightings], Reading]) -> tuple[Reading, Blunder | None]:
    problem = given.profile.problem
    observer, sightings = problem.observer, problem.knots.sightings
    if len(sightings.ranges_m):  # A LIDAR is flown with the core, which has checked its tags.
        return given, None
    for late_h in _likely_zones(observer, sightings):
        earlier = replace(sightings, times_ns=sightings.times_ns - round(late_h * 3600 * NS))
        common = _covered(observer, earlier.times_ns)
        with suppress(np.linalg.LinAlgError):  # No orbit fits that reading.
            trial = solve(earlier.rows(common))
            if (gain := solve(sightings.rows(common)).cost - trial.cost) > DECISIVE + RARE:
                return trial, Blunder(late_h, gain)
    # Reversed, a target seems to curve away from the Earth. Only an error or a short range explains that.
    if given.findings or given.profile.probability_of_nearest() > _PLAUSIBLE:
        with suppress(np.linalg.LinAlgError):
            trial = solve(replace(sightings, directions=-sightings.directions))
            if (gain := given.cost - trial.cost) > DECISIVE + RARE:
                return trial, Blunder(0, gain)
    return given, None


def _likely_zones(observer: Observer, sightings: Sightings) -> Iterator[float]:
    """Wrong times turn the directions in the orbit's plane, where no free target stays off the track."""
    given = _off_track_rad(observer, sightings.times_ns, sightings.directions)
    if not given > _OFF_TRACK_RAD:
        return
    shifted = (
        _off_track_rad(observer, sightings.times_ns - round(late_h * 3600 * NS), sightings.directions)
        for late_h in _ZONES_H
    )
    likely = (late_h for late_h, angle in zip(_ZONES_H, shifted, strict=True) if angle < given / 3)
    yield from (late_h for late_h, _ in zip(likely, range(_MOST_ZONES), strict=False))


def _covered(observer: Observer, times_ns: Times) -> NDArray[np.bool_]:
    inside = (observer.start_ns <= times_ns) & (times_ns <= observer.stop_ns)
    return inside & observer.orbit.covers(times_ns)


def _off_track_rad(observer: Observer, times_ns: Times, directions: Floats) -> float:
    """The median angle in the orbit's plane from the observer's velocity, ahead or behind."""
    covered = _covered(observer, times_ns)
    if np.count_nonzero(covered) < _FEWEST_BEARINGS:
        return math.inf
    states = rotate_states(observer.environment.board.T, observer.at(observer.seconds(times_ns[covered])))
    ahead = unit(states[:, 3:])
    up = np.cross(ahead, unit(np.cross(states[:, :3], ahead)))
    sights = directions[covered]
    return float(np.median(np.arctan2(np.abs(np.vecdot(sights, up)), np.abs(np.vecdot(sights, ahead)))))
