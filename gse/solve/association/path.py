"""A path through some spots, and the kind that is merely smooth: harmonics that change slowly."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import solve_triangular

from gse.astro.arrays import Floats, Indices
from gse.solve.association.view import View

GATE = 18.0  # χ² of two angles, which one true spot in 8,000 exceeds.
SWING_RAD = 0.1  # The prior of a path's offset, and of its oscillation in an orbit: a few degrees.
_HARMONICS, _POWERS = np.arange(1, 5), np.arange(5)
_LEAST_SIZE_RAD = 0.005  # A short piece of a path may lie nearer to the track than the rest does.
_DRIFT = 1.5  # In a radian of the orbit, the range changes by this share for each radian of elevation.
_LEAST_FOR_SCATTER = 30  # Spots from which their noise is measured.
_MOST_SCATTER = 3.0  # Times the stated noise. With no limit, a path would widen until it held clutter.
_MEDIAN_CHI_SQUARED = 2 * math.log(2)


class Path(ABC):
    def __init__(self, view: View, spots: Indices) -> None:
        self._view = view
        # From one spot to the next, so that a path that fits badly is not taken for noise.
        steps = np.diff(self._fit(spots) / view.sigmas_rad[spots, None], axis=0) / math.sqrt(2)
        self.scatter = 1.0  # Over the stated noise.
        if len(spots) >= _LEAST_FOR_SCATTER:
            measured = math.sqrt(np.median(np.vecdot(steps, steps)) / _MEDIAN_CHI_SQUARED)
            self.scatter = min(max(measured, 1.0), _MOST_SCATTER)

    @abstractmethod
    def _fit(self, spots: Indices) -> Floats:
        """Returns the residuals."""

    @abstractmethod
    def _at(self, images: Indices) -> tuple[Floats, Floats]:
        """The (N, 2) angles, and their variances if the noise is as stated."""

    def misses(self, spots: Indices) -> tuple[Floats, Floats]:
        """Each spot's two offsets from the path, and their variances."""
        images, rows = np.unique(self._view.image_of[spots], return_inverse=True)
        angles, variances = self._at(images)
        offsets = self._view.angles[spots] - angles[rows]
        return offsets, self.scatter**2 * variances[rows] + self.noises(spots)[:, None]

    def noises(self, spots: Indices) -> Floats:
        """The variance of each spot's angles."""
        return (self.scatter * self._view.sigmas_rad[spots]) ** 2


def regress(design: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """The terms and a root of their covariance, where each row's noise and each term's prior is one.

    By QR, as the normal equations would lose the prior beside spots that are good to an arcsecond.
    """
    count = design.shape[1]
    stacked = np.vstack([np.hstack([design, wanted]), np.eye(count, count + wanted.shape[1])])
    triangle = np.asarray(np.linalg.qr(stacked, mode="r"))[:count]
    root = solve_triangular(triangle[:, :count], np.eye(count), check_finite=False)
    return root @ triangle[:, count:], root


class SmoothPath(Path):
    """It follows a hot pixel as well as a target, and soon loses either beyond its spots."""

    def _fit(self, spots: Indices) -> Floats:
        view = self._view
        phases, angles, sigmas = view.phases[spots], view.angles[spots], view.sigmas_rad[spots, None]
        self._middle = (phases[0] + phases[-1]) / 2
        self._priors = _priors(float(np.abs(angles).max()), view.eccentricity)
        design = self._design(phases)
        self._terms, self._root = regress(design / sigmas, angles / sigmas)
        return np.asarray(angles - design @ self._terms)

    def _at(self, images: Indices) -> tuple[Floats, Floats]:
        design = self._design(self._view.images.phases[images])
        variances = np.sum((design @ self._root) ** 2, axis=1)
        return design @ self._terms, np.column_stack([variances, variances])

    def covariance(self, spots: Indices) -> Floats:
        """Among the spots' offsets from the path, in either angle."""
        roots = self.scatter * self._design(self._view.phases[spots]) @ self._root
        return np.asarray(roots @ roots.T + np.diag(self.noises(spots)))

    def _design(self, phases: Floats) -> Floats:
        offsets = (phases - self._middle)[:, None]
        turns = offsets * _HARMONICS
        waves = np.hstack([np.ones_like(offsets), np.cos(turns), np.sin(turns)])
        terms = np.vander(offsets[:, 0], len(_POWERS), increasing=True)[:, :, None] * waves[:, None, :]
        return np.asarray((terms * self._priors).reshape(len(phases), self._priors.size))


def _priors(size_rad: float, eccentricity: float) -> Floats:
    """For each power of the phase and each wave.

    An angle is an offset over a range. The range swings by about the path's size plus the eccentricity, which
    gives each harmonic from the one before, and it drifts, which gives each power.
    """
    size_rad = min(size_rad, SWING_RAD) + _LEAST_SIZE_RAD
    harmonics = size_rad * (size_rad + eccentricity) ** (_HARMONICS - 1)
    priors = np.outer((_DRIFT * size_rad) ** _POWERS, [size_rad, *harmonics, *harmonics])
    priors[0, [0, 1, 1 + len(_HARMONICS)]] = SWING_RAD
    return priors
