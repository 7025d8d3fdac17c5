"""A spline that passes near measured positions, and nearly obeys the forces.

It minimises  Σ |r - s|² / σ²  +  ∫ |s'' - force(s)|² / q dt.  That is the Kalman smoother's estimate for
noise σ on the positions, and white noise of density q on the acceleration. The knots are evenly spaced, the
integral is summed over three Gauss points in each span between them, and the normal equations are banded.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import BSpline
from scipy.linalg import cho_solve_banded, cholesky_banded, solve_banded

from gse.astro.arrays import Floats
from gse.astro.environment import POLE, oblateness
from gse.astro.field import MU

_DEGREE = 5
_WIDTH = 3 * (_DEGREE + 1)  # The unknowns that bear on one span.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_MOST_STEPS = 12
_LINEAR_M = 50.0  # After a correction under this, gravity is right to 1e-8 m/s².
_DRAWS = 30  # Of three axes each, so that a sigma is good to 7 %.


class Weights(NamedTuple):
    of_positions: Floats  # 1 / σ², or zero for one that is left out
    densities: Floats  # q in each span, in m²/s³


class OrbitSpline:
    """Times are in seconds from the first position, and z is along the Earth's pole."""

    def __init__(
        self, times_s: Floats, positions: Floats, spacing_s: float, guess: Callable[[Floats], Floats]
    ) -> None:
        self.spans = math.ceil(times_s[-1] / spacing_s)
        self.spacing_s = float(times_s[-1]) / self.spans
        self.points_s = (np.arange(self.spans)[:, None] + (_NODES + 1) / 2) * self.spacing_s
        self.pushes = np.zeros((self.spans, 3, 3))  # The forces beyond J2, at those points.
        self._knots = np.arange(-_DEGREE, self.spans + _DEGREE + 1) * self.spacing_s
        self._positions = positions
        self._observed = BSpline.design_matrix(times_s, self._knots, _DEGREE, extrapolate=True)
        basis = BSpline(self._knots[: 2 * _DEGREE + 2], np.eye(_DEGREE + 1), _DEGREE)
        self._placed, self._curved = basis(self.points_s[0]), basis(self.points_s[0], 2)
        self._coefficients = guess(sliding_window_view(self._knots, _DEGREE + 2).mean(axis=1))
        self._linearise()

    def states(self, times_s: Floats) -> Floats:
        spline = BSpline(self._knots, self._coefficients, _DEGREE)
        return np.hstack([spline(times_s), spline(times_s, 1)])

    def residuals(self) -> Floats:
        return np.asarray(self._positions - self._observed @ self._coefficients)

    def unexplained(self) -> Floats:
        """The mean acceleration in each span that the forces do not give."""
        return np.asarray(-_WEIGHTS / 2 @ self._defects())

    def fit(self, weights: Weights) -> None:
        """By Gauss and Newton. Raises LinAlgError if it does not converge."""
        for _ in range(_MOST_STEPS):
            correction = self._correction(weights)
            self._coefficients = self._coefficients + correction
            if np.abs(correction).max() < _LINEAR_M:
                return
            self._linearise()
        raise np.linalg.LinAlgError("no orbit fits the positions")

    def departures(self, weights: Weights, times_s: Floats) -> Floats:
        """How far a fit with these weights would be from the present one."""
        return np.asarray(BSpline(self._knots, self._correction(weights), _DEGREE)(times_s))

    def costs(self, weights: Weights, forces: Floats) -> tuple[Floats, float]:
        """Of adding `forces`, each shaped as `pushes`, with the factors β, and fitting again.

        Returns C and c, such that -2 log likelihood is  (1, β) C (1, β) + c  but for a constant.
        """
        wanted = np.moveaxis(np.concatenate([self._defects()[None], forces]), 0, -1).reshape(
            self.spans, 9, -1
        )
        misses = np.zeros((len(self._positions), 3, wanted.shape[2]))
        misses[:, :, 0] = self.residuals()
        root = self._root(weights)
        corrections = self._solve(root, weights, misses, wanted)
        misses -= (self._observed @ corrections.reshape(len(corrections), -1)).reshape(misses.shape)
        wanted = wanted - self._slopes @ _windows(corrections).reshape(self.spans, _WIDTH, -1)
        misses *= np.sqrt(weights.of_positions)[:, None, None]
        wanted *= np.sqrt(self._of_points(weights))
        left = np.concatenate([each.reshape(-1, len(forces) + 1) for each in (misses, wanted)])
        of_noise = -3 * np.log(weights.of_positions[weights.of_positions > 0]).sum()
        of_forces = (corrections[..., 0].size - 6) * np.log(weights.densities).mean()
        return left.T @ left, float(2 * np.log(root[-1]).sum() + of_noise + of_forces)

    def sigmas(self, weights: Weights, times_s: Floats) -> Floats:
        """Of the fitted position on each axis, from a fixed set of draws of its error."""
        root = self._root(weights)
        white = np.random.default_rng(0).standard_normal((root.shape[1], _DRAWS))
        errors = solve_banded((0, _WIDTH - 1), root, white).reshape(-1, 3 * _DRAWS)
        return np.asarray(np.sqrt(np.mean(BSpline(self._knots, errors, _DEGREE)(times_s) ** 2, axis=1)))

    def _linearise(self) -> None:
        """The slopes of s'' - force(s) at each span's points, with respect to its coefficients."""
        places = (self._placed @ _windows(self._coefficients)).reshape(-1, 3)
        gradients = np.stack([_gravity(places + metre) for metre in np.eye(3)], axis=2)
        gradients = (gradients - _gravity(places)[:, :, None]).reshape(self.spans, 3, 3, 1, 3)
        curved = self._curved[:, None, :, None] * np.eye(3)[:, None, :]
        self._slopes = (curved - self._placed[:, None, :, None] * gradients).reshape(self.spans, 9, _WIDTH)

    def _defects(self) -> Floats:
        windows = _windows(self._coefficients)
        gravity = _gravity((self._placed @ windows).reshape(-1, 3)).reshape(self.pushes.shape)
        return np.asarray(gravity + self.pushes - self._curved @ windows)

    def _of_points(self, weights: Weights) -> Floats:
        return np.outer(self.spacing_s / weights.densities, np.repeat(_WEIGHTS / 2, 3))[:, :, None]

    def _root(self, weights: Weights) -> Floats:
        """The Cholesky factor of the normal equations, as LAPACK stores an upper band."""
        blocks = self._slopes.mT @ (self._of_points(weights) * self._slopes)
        bands = np.zeros((_WIDTH, self._coefficients.size))
        for column in range(_WIDTH):
            bands[-1 - column :, column : column + 3 * self.spans : 3] += blocks[:, : column + 1, column].T
        measured = self._observed.T.multiply(weights.of_positions) @ self._observed
        for offset in range(_DEGREE + 1):
            bands[-1 - 3 * offset, 3 * offset :] += np.repeat(measured.diagonal(offset), 3)
        return np.asarray(cholesky_banded(bands, check_finite=False))

    def _solve(self, root: Floats, weights: Weights, misses: Floats, wanted: Floats) -> Floats:
        """The corrections for misses of position and accelerations, with a last axis of cases."""
        weighted = weights.of_positions[:, None] * misses.reshape(len(misses), -1)
        sides = (self._observed.T @ weighted).reshape(-1, *misses.shape[1:])
        pulls = self._slopes.mT @ (self._of_points(weights) * wanted)
        for index in range(_DEGREE + 1):
            sides[index : index + self.spans] += pulls[:, 3 * index : 3 * index + 3]
        solved = cho_solve_banded((root, False), sides.reshape(root.shape[1], -1), check_finite=False)
        return np.asarray(solved).reshape(sides.shape)

    def _correction(self, weights: Weights) -> Floats:
        misses, wanted = self.residuals()[:, :, None], self._defects().reshape(self.spans, 9, 1)
        return self._solve(self._root(weights), weights, misses, wanted)[:, :, 0]


def _windows(coefficients: Floats) -> Floats:
    """Those of each span, along a new second axis."""
    return np.moveaxis(sliding_window_view(coefficients, _DEGREE + 1, axis=0), -1, 1)


def _gravity(positions: Floats) -> Floats:
    """Of the point mass and J2."""
    radii = np.linalg.norm(positions, axis=1, keepdims=True)
    return np.asarray(-MU * positions / radii**3 + oblateness(positions, POLE))
