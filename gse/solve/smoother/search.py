"""From a rough range to the profile likelihood, with the outliers gone and the noise measured."""

import math

import numpy as np

from gse.astro.arrays import Floats
from gse.solve.smoother.fit import Fit, Problem, converge, first_guess
from gse.solve.smoother.profile import Profile
from gse.solve.smoother.residuals import Residuals, excess_scatter

_COLD_RANGES_M = (500.0, 5e3, 5e4, 3e5)
_POOR_FIT_SIGMAS = 5.0
_MOST_ROUNDS = 6
_SETTLED_SIGMAS = 0.3
_FINEST_NOISE_RAD = 5e-6  # 1″. Bearings with less are synthetic, and would show up the force model.


def search(problem: Problem, rough_ranges_m: Floats) -> Profile:
    """A start that leads to a poor fit, or that rests on a guess, is tried against others."""
    start = converge(problem, first_guess(problem, rough_ranges_m))
    problem.dynamics.follow(start.states)
    profile = settle(problem, start)
    if (
        excess_scatter(profile.problem, profile.best) < _POOR_FIT_SIGMAS
        and not problem.assumptions.range_guess_m
    ):
        return profile
    problem, best = profile.problem, profile.best
    for range_m in _COLD_RANGES_M:
        cold = Profile(problem, first_guess(problem, np.full(problem.knots.count, range_m)))
        best = min(best, cold.descend(best.cost).best, key=lambda fit: fit.cost)
    return profile if best is profile.best else settle(problem, best)


def settle(problem: Problem, fit: Fit) -> Profile:
    """Take the normal points and the small forces about the best fit, until they stay where they are."""
    finest = _least_noise_factor(problem)
    for _ in range(_MOST_ROUNDS):
        fit = Profile(problem, fit).descend().best
        residuals = Residuals.of(problem, fit)
        if not residuals.kept.any():
            raise np.linalg.LinAlgError("the fit has diverged")
        before, factor = problem.points, max(residuals.noise_factor, finest)
        problem = residuals.refine(problem, fit).assuming(noise_factor=factor)
        if problem.points.distance_from(before) < _SETTLED_SIGMAS * min(factor, 1):
            break
    profile = Profile(problem, fit).descend()
    problem.dynamics.follow(profile.best.states)
    profile = Profile(problem, profile.best).complete(search_far=True)
    if abs(profile.best.log_range - fit.log_range) > 3 * min(fit.width, 1) and math.isfinite(
        profile.best.cost
    ):
        problem.dynamics.follow(profile.best.states)
        profile = Profile(problem, profile.best).complete(search_far=True)
    return profile


def _least_noise_factor(problem: Problem) -> float:
    """No bearing is trusted beyond the angle by which the error of the observer's orbit turns it."""
    stated_rad = float(np.median(problem.knots.sightings.sigmas_rad))
    return max(min(_FINEST_NOISE_RAD, stated_rad), problem.observer.turn_sigma_rad) / stated_rad
