"""The mean and covariance of the target's state, over all the ranges of a profile."""

import math
from collections.abc import Iterator

import numpy as np

from gse.astro.arrays import Floats
from gse.solve.smoother.dynamics import SIZE, Dynamics
from gse.solve.smoother.fit import AZIMUTH, CAMERA, CLOCK, ELEVATION, MISSES, LinearModel
from gse.solve.smoother.profile import Profile

_NEGLIGIBLE_WEIGHT = 1e-3


class Posterior:
    def __init__(self, profile: Profile) -> None:
        self.profile, self.problem = profile, profile.problem
        probabilities, shares = profile.blends()
        weights = probabilities @ shares
        fits = [fit for fit, weight in zip(profile.fits, weights, strict=True) if weight > 1e-12]
        shares, weights = shares[:, weights > 1e-12], weights[weights > 1e-12]
        values, axes = np.linalg.eigh((shares - weights).T * probabilities @ (shares - weights))
        roots = axes * np.sqrt(np.maximum(values, 0))
        states, cameras = np.array([fit.states for fit in fits]), np.array([fit.camera for fit in fits])
        self.states: Floats = np.tensordot(weights, states, 1)
        self.camera: Floats = weights @ cameras
        spreads = np.tensordot(states - self.states, roots, (0, 0))
        self.covariances: Floats = spreads @ spreads.mT
        camera_variances = np.sum(((cameras - self.camera).T @ roots) ** 2, axis=1)
        # What is left at one range grows with its square, so a far and unlikely fit can matter.
        importance = weights * np.exp([2 * fit.log_range for fit in fits])
        for fit, weight, share in zip(fits, weights, importance / importance.sum(), strict=True):
            if max(weight, share) > _NEGLIGIBLE_WEIGHT:
                covariances, variances = _at_one_range(LinearModel(self.problem, fit))
                self.covariances += weight * covariances
                camera_variances += weight * variances
        self.camera_sigmas: Floats = np.sqrt(camera_variances)

    def batches(self, times_s: Floats) -> Iterator[tuple[Floats, Floats]]:
        """The inertial offset and its rate, with their covariance."""
        return moments(self.problem.dynamics, self.states, self.covariances, times_s)

    def sensitivities(self, time_s: float) -> tuple[float, float]:
        """The share by which the range then moves, for a second of clock and a radian of the worst bias."""
        best, knots_s = self.profile.best, self.problem.knots.times_s
        model, knot = LinearModel(self.problem, best), int(np.argmin(np.abs(knots_s - time_s)))
        sigmas = model.with_free_range()
        sigmas[CAMERA] = 0
        held = model.regress(sigmas)[0]
        moved = [
            model.regress(sigmas, shift)[0] - held for shift in np.eye(MISSES)[[AZIMUTH, ELEVATION, CLOCK]]
        ]
        changes = model.corrections(np.vstack([np.transpose(moved), np.zeros(3)]))[knot, :3]
        place = best.states[knot, :3]
        azimuth, elevation, clock = place @ changes / (place @ place)
        return abs(clock), math.hypot(azimuth, elevation)


def moments(
    dynamics: Dynamics, states: Floats, covariances: Floats, times_s: Floats
) -> Iterator[tuple[Floats, Floats]]:
    for before, moved, transitions in dynamics.between(states, times_s):
        yield moved[:, :6], transitions[:, :6] @ covariances[before] @ transitions[:, :6].mT


def _at_one_range(model: LinearModel) -> tuple[Floats, Floats]:
    """The covariance of the state at each knot, and the variances of the camera's errors."""
    _, covariance, _ = model.regress(model.sigmas)
    columns, predicted = model.corrections(np.eye(MISSES + 1, MISSES)), model.kalman.predicted_covariances
    from_noise = predicted @ (np.eye(SIZE) - model.kalman.informations() @ predicted)
    return from_noise + columns @ covariance @ columns.mT, covariance.diagonal()[CAMERA]
