"""The mean and covariance of the target's state, over all the ranges of a profile."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from gse.astro.arrays import Floats
from gse.solve.smoother.body_offset import free_motion_covariances
from gse.solve.smoother.dynamics import LEAD, SIZE, Dynamics
from gse.solve.smoother.fit import AZIMUTH, CAMERA, CLOCK, ELEVATION, MISSES, LinearModel
from gse.solve.smoother.observer import Observer
from gse.solve.smoother.profile import Profile
from gse.solve.smoother.sightings import unit

_LEAST_IMPORTANCE, _LEAST_FOR_COVARIANCE = 1e-7, 1e-3
_BRIDGE_SHARES = np.repeat([1 / 64, 1 / 12], 3)  # Of white noise, left between two known states.
_BATCH = 10_000
_PUBLISHED = [*range(6), LEAD]
_TAIL = float(ndtr(-3))  # Is left on either side of an interval, as by the flight filter.


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each path is carried by itself: their mean obeys no equation of motion."""

    dynamics: Dynamics
    paths: Floats  # The states of each fit at the knots.
    weights: Floats
    roots: Floats  # A square root of the covariance of the paths' shares.
    covariances: Floats  # What is left at one range, at the knots.
    noises: Floats  # Of the intervals between them.
    probabilities: Floats  # Of each of the profile's close-set ranges,
    shares: Floats  # and the share of each path in the orbit at that range.
    reaches_nearest: bool  # The least range that was tried is plausible, and so are nearer ones.
    observer: Observer
    body_offset_m: float  # The sigma of the part that looks like free motion.

    def batches(self, times_s: Floats) -> Iterator[tuple[Floats, Floats]]:
        """The inertial offset, its rate and the observer's lead, with their covariance."""
        for batch_s in np.split(times_s, range(_BATCH, len(times_s), _BATCH)):
            states = np.array([self.dynamics.states_at(path, batch_s)[:, _PUBLISHED] for path in self.paths])
            mean = np.tensordot(self.weights, states, 1)
            spreads = np.tensordot(states - mean, self.roots, (0, 0))
            yield mean, self._at_one_range(batch_s) + spreads @ spreads.mT

    def _at_one_range(self, times_s: Floats) -> Floats:
        before, _, transitions = self.dynamics.between(self.paths[self.weights.argmax()], times_s)
        within = transitions[:, _PUBLISHED] @ self.covariances[before] @ transitions[:, _PUBLISHED].mT
        variances = self.noises[before].diagonal(axis1=1, axis2=2)[:, :6] * _BRIDGE_SHARES
        within[:, range(6), range(6)] += variances + self.dynamics.blur(times_s) ** 2
        if self.body_offset_m:
            within[:, :6, :6] += free_motion_covariances(self.observer.at(times_s), self.body_offset_m)
        return np.asarray(within)

    def interval(self, time_s: float) -> tuple[float, float]:
        """Where the range lies with a probability of 99.7 %. The near end is 0 if the bearings give none."""
        times_s = np.array([time_s])
        places = np.array([self.dynamics.states_at(path, times_s)[0, :3] for path in self.paths])
        ranges_m, sight = self.shares @ np.linalg.norm(places, axis=1), unit(places)[self.weights.argmax()]
        variance = sight @ self._at_one_range(times_s)[0, :3, :3] @ sight
        sigmas_m = ranges_m * math.sqrt(max(variance / (self.probabilities @ ranges_m**2), 1e-18))

        def quantile(probability: float) -> float:
            ends_m = (ranges_m - 6 * sigmas_m).min(), (ranges_m + 6 * sigmas_m).max()
            return float(
                brentq(lambda x: self.probabilities @ ndtr((x - ranges_m) / sigmas_m) - probability, *ends_m)
            )

        return 0.0 if self.reaches_nearest else max(quantile(_TAIL), 0.0), quantile(1 - _TAIL)


class Posterior:
    def __init__(self, profile: Profile) -> None:
        self.profile, self.problem = profile, profile.problem
        probabilities, shares = profile.blends()
        # A variance grows with the square of the range, so a far and unlikely fit can matter.
        importance = probabilities @ shares * np.exp([2 * fit.log_range for fit in profile.fits])
        importance = np.maximum(importance / importance.sum(), probabilities @ shares)
        fits = [fit for fit, share in zip(profile.fits, importance, strict=True) if share > _LEAST_IMPORTANCE]
        shares, importance = (
            shares[:, importance > _LEAST_IMPORTANCE],
            importance[importance > _LEAST_IMPORTANCE],
        )
        probabilities, shares = probabilities[shares.any(axis=1)], shares[shares.any(axis=1)]
        probabilities, shares = (
            probabilities / probabilities.sum(),
            shares / shares.sum(axis=1, keepdims=True),
        )
        weights = probabilities @ shares
        values, axes = np.linalg.eigh((shares - weights).T * probabilities @ (shares - weights))
        roots, cameras = axes * np.sqrt(np.maximum(values, 0)), np.array([fit.camera for fit in fits])
        self.camera: Floats = weights @ cameras
        camera_variances = np.sum(((cameras - self.camera).T @ roots) ** 2, axis=1)
        widening, growth = _overbound(probabilities, shares @ np.exp([fit.log_range for fit in fits]))
        covariances = np.zeros((self.problem.knots.count, SIZE, SIZE))
        for index in np.flatnonzero(importance > _LEAST_FOR_COVARIANCE):
            of_states, of_camera = _at_one_range(LinearModel(self.problem, fits[index]))
            covariances += weights[index] * of_states
            camera_variances += weights[index] * of_camera
        self.camera_sigmas: Floats = np.sqrt(camera_variances)
        noises = LinearModel(self.problem, profile.best).noises
        paths = np.array([fit.states for fit in fits])
        reaches_nearest = profile.probability_of_nearest() > _TAIL
        whole_m, part_m = self.problem.assumptions.body_offset
        self.mixture = Mixture(
            self.problem.dynamics,
            paths,
            weights,
            widening * roots,
            growth * covariances,
            noises,
            probabilities,
            shares,
            reaches_nearest,
            self.problem.observer,
            whole_m if len(self.problem.knots.range_times_s) else part_m,
        )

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


def _overbound(probabilities: Floats, ranges_m: Floats) -> tuple[float, float]:
    """The factor on the range's sigma with which a normal distribution bounds its tails at 3σ and at 4σ, as
    in the flight filter. The second is the factor by which the range's mean square then grows."""
    mean_m = float(probabilities @ ranges_m)
    sigma_m = math.sqrt(probabilities @ (ranges_m - mean_m) ** 2)
    if not sigma_m > 0:
        return 1.0, 1.0
    levels = np.array([-4, -3, 3, 4])
    quantiles_m = np.interp(ndtr(levels), np.cumsum(probabilities) - probabilities / 2, ranges_m)
    wide_m = max(sigma_m, float(np.max((quantiles_m - mean_m) / levels)))
    return wide_m / sigma_m, (mean_m**2 + wide_m**2) / (mean_m**2 + sigma_m**2)


def _at_one_range(model: LinearModel) -> tuple[Floats, Floats]:
    """The covariance of the state at each knot, and the variances of the camera's errors."""
    _, covariance, _ = model.regress(model.sigmas)
    columns, predicted = model.corrections(np.eye(MISSES + 1, MISSES)), model.kalman.predicted_covariances
    from_noise = predicted @ (np.eye(SIZE) - model.kalman.informations() @ predicted)
    return from_noise + columns @ covariance @ columns.mT, covariance.diagonal()[CAMERA]
