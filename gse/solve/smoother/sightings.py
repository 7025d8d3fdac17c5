"""What the sensors saw, and its normal points: one for each tenth of a radian of the orbit."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gse.astro.arrays import Floats, Indices, Times, robust_sigma
from gse.astro.frames import rtn_axes
from gse.solve.smoother.observer import Observer

KNOT_STEPS = 6  # Rows of the observer's grid to a knot.
GATE_SIGMAS = 4.5
_LEAST_FOR_NOISE = 30  # Bearings from which their noise is measured.


@dataclass(frozen=True, eq=False)
class Sightings:
    """In time order. The first bearing is no later than the first range, and the ranges hold no outliers."""

    times_ns: Times
    directions: Floats  # in GCRF
    sigmas_rad: Floats
    range_times_ns: Times
    ranges_m: Floats
    range_sigma_m: float

    def rows(self, chosen: NDArray[np.bool_]) -> "Sightings":
        """With those of the bearings alone."""
        times_ns, directions, sigmas_rad = (
            self.times_ns[chosen],
            self.directions[chosen],
            self.sigmas_rad[chosen],
        )
        return replace(self, times_ns=times_ns, directions=directions, sigmas_rad=sigmas_rad)


@dataclass(frozen=True, eq=False)
class NormalPoints:
    """One row for each knot. Where nothing was seen, the variance is infinite."""

    directions: Floats
    variances: Floats  # With the noise as it was stated.
    ranges_m: Floats
    range_variances: Floats

    def distance_from(self, other: "NormalPoints") -> float:
        """The most by which one of them differs, in its own sigmas."""
        turns = np.sum((self.directions - other.directions) ** 2, axis=1) / self.variances
        return math.sqrt(
            max(turns.max(), np.max((self.ranges_m - other.ranges_m) ** 2 / self.range_variances))
        )


class Knots:
    """The times of the unknown states: the mean of each bin's bearings, or an empty bin's middle."""

    def __init__(self, observer: Observer, sightings: Sightings) -> None:
        self.sightings, self._width_s = sightings, KNOT_STEPS * observer.step_s
        self.bearing_times_s = observer.seconds(sightings.times_ns)
        self.range_times_s = observer.seconds(sightings.range_times_ns)
        self.directions = sightings.directions @ observer.environment.board.T
        self._bins, self._range_bins = self._bin(self.bearing_times_s), self._bin(self.range_times_s)
        self.count = int(max(self._bins[-1], self._range_bins.max(initial=1))) + 1
        counts = np.bincount(self._bins, minlength=self.count)
        means_s = np.bincount(self._bins, self.bearing_times_s, self.count) / np.maximum(counts, 1)
        self.times_s = np.where(counts > 0, means_s, (np.arange(self.count) - 0.5) * self._width_s)
        self.times_s[0] = 0.0
        self.observer_states = observer.at(self.times_s)
        self.axes = rtn_axes(self.observer_states)
        self.bearing_axes = rtn_axes(observer.at(self.bearing_times_s))

    def _bin(self, times_s: Floats) -> Indices:
        """The first bin holds the start alone, so that all times lie after a knot."""
        return np.asarray(np.ceil(times_s / self._width_s), np.intp)

    def first_points(self) -> NormalPoints:
        """With no orbit to compare them with: means in the observer's axes, less the gross outliers."""
        local = np.einsum("nij,nj->ni", self.bearing_axes, self.directions)
        low, high = (ndimage.percentile_filter(local, q, size=(9, 1), mode="mirror") for q in (25, 75))
        reach = 3 * (high - low) + GATE_SIGMAS * self.sightings.sigmas_rad[:, None]
        kept = np.all((low - reach <= local) & (local <= high + reach), axis=1)
        means, variances = self._means(self._bins, local, kept / self.sightings.sigmas_rad**2)
        seen = np.isfinite(variances)
        means = np.column_stack([np.interp(self.times_s, self.times_s[seen], x) for x in means[seen].T])
        directions = unit(np.einsum("nji,nj->ni", self.axes, means))
        return NormalPoints(directions, variances, np.ones(self.count), np.full(self.count, np.inf))

    def points_about(
        self,
        directions: Floats,
        ranges_m: Floats,
        misses: Floats,
        range_misses_m: Floats,
        kept: NDArray[np.bool_],
    ) -> NormalPoints:
        """A fit's directions and ranges at the knots, plus the mean by which each bin's samples miss it."""
        means, variances = self._means(self._bins, misses, kept / self.sightings.sigmas_rad**2)
        weights = np.full(len(range_misses_m), self.sightings.range_sigma_m**-2)
        range_means, range_variances = self._means(self._range_bins, range_misses_m[:, None], weights)
        return NormalPoints(
            unit(directions + means), variances, ranges_m + range_means[:, 0], range_variances
        )

    def _means(self, bins: Indices, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
        totals = np.bincount(bins, weights, self.count).astype(float)
        variances = np.divide(1, totals, out=np.full(self.count, np.inf), where=totals > 0)
        sums = np.column_stack([np.bincount(bins, weights * column, self.count) for column in values.T])
        return np.asarray(sums * np.where(totals > 0, variances, 0)[:, None], float), variances


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt(np.vecdot(vectors, vectors))[:, None])


def sight_axes(directions: Floats, normals: Floats) -> Floats:
    """(N, 2, 3): azimuth, towards the orbit's normal, and elevation, in the orbit's plane."""
    elevation = unit(np.cross(directions, normals + 1e-9))  # The nudge serves a target right on the normal.
    return np.stack([np.cross(elevation, directions), elevation], axis=1)


def inliers(normalised: Floats) -> NDArray[np.bool_]:
    """The gate widens with the residuals' own scatter, so that a poor fit does not discard its data."""
    if not len(normalised):
        return np.zeros(0, bool)
    scatter = robust_sigma(normalised)
    return np.asarray(np.all(np.abs(normalised) <= GATE_SIGMAS * np.maximum(scatter, 1), axis=1))


def noise_factor(normalised: Floats) -> float:
    """The white noise of the residuals over that which was stated, or 1 if chance explains the difference.

    Differences of consecutive residuals are insensitive to a slow misfit.
    """
    if len(normalised) < _LEAST_FOR_NOISE:
        return 1.0
    steps = np.abs(np.diff(normalised, axis=0)).ravel() / math.sqrt(2)
    steps = steps[steps <= GATE_SIGMAS * robust_sigma(steps)]
    factor = max(math.sqrt(np.mean(steps**2)), 1e-6)
    chance = math.sqrt(0.75 / len(steps))  # The sigma of the factor's logarithm.
    return factor if abs(math.log(factor)) > 4 * chance else 1.0
