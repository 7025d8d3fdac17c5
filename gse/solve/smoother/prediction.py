"""Beyond the last bearing: the target's motion about the observer."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from gse.astro.arrays import Floats
from gse.solve.smoother.dynamics import Dynamics
from gse.solve.smoother.posterior import Mixture, Posterior
from gse.solve.smoother.sightings import KNOT_STEPS


def carried_on(posterior: Posterior, stop_s: float) -> Mixture:
    """From the last knot to that time."""
    problem, mixture = posterior.problem, posterior.mixture
    knots_s = np.arange(problem.knots.times_s[-1], stop_s, KNOT_STEPS * problem.observer.step_s)
    knots_s = np.append(knots_s, stop_s + 1)
    dynamics = Dynamics(problem.observer, knots_s)
    likeliest = np.tile(mixture.paths[mixture.weights.argmax(), -1], (len(knots_s), 1))
    dynamics.follow(_coast(dynamics, knots_s, likeliest))
    likeliest = _coast(dynamics, knots_s, _coast(dynamics, knots_s, likeliest))
    scales = np.linalg.norm(mixture.paths[:, -1, :3], axis=1) / np.linalg.norm(likeliest[0, :3])
    paths = scales[:, None, None] * likeliest
    paths[:, 0] = mixture.paths[:, -1]
    # The atmosphere may be more variable in the days to come than during the arc.
    errors = max(problem.assumptions.surface_errors, 1), problem.assumptions.gravity_errors
    noises = dynamics.noises(
        likeliest, posterior.profile.best.areas_m2pkg, *errors, problem.assumptions.white_noise
    )
    transitions = dynamics.motion(likeliest).propagate(likeliest[:-1], knots_s[:-1], knots_s[1:])[1]
    return replace(
        mixture,
        dynamics=dynamics,
        paths=np.array([_coast(dynamics, knots_s, path) for path in paths]),
        covariances=_carried(mixture.covariances[-1], transitions, noises),
        noises=noises,
    )


def _coast(dynamics: Dynamics, knots_s: Floats, guess: Floats) -> Floats:
    """From the first state of the guess. The rest of it only scales the small forces."""
    motion, states = dynamics.motion(guess), [guess[:1]]
    for start_s, end_s in pairwise(knots_s[:, None]):
        states.append(motion.propagate(states[-1], start_s, end_s)[0])
    return np.concatenate(states)


def _carried(first: Floats, transitions: Floats, noises: Floats) -> Floats:
    covariances = [first]
    for transition, noise in zip(transitions, noises, strict=True):
        covariances.append(transition @ covariances[-1] @ transition.T + noise)
    return np.array(covariances)
