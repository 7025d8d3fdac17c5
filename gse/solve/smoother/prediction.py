"""Beyond the last bearing: the target about the observer, and the observer beyond the end of its file."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.field import MU
from gse.solve.smoother._motion import Motion
from gse.solve.smoother.dynamics import FAST_SHARE, Dynamics
from gse.solve.smoother.forces import USUAL_AREA_M2PKG
from gse.solve.smoother.observer import Observer
from gse.solve.smoother.posterior import Mixture, Posterior
from gse.solve.smoother.sightings import KNOT_STEPS

_DENSITY_ERROR = 0.3  # Of a model's atmospheric density for the next day.
_LEAST_FIELD_ERROR = 2e-8  # Of gravity: the tides of the solid Earth.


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


def observer_covariances(observer: Observer, times_s: Floats) -> Floats:
    """For times after its last known state. Its areas are two more states."""
    rows, step_s = observer.rows[np.flatnonzero(observer.known)[-1] :], observer.step_s
    motion = Motion(step_s, observer.forces.j2_area, None, observer.pushes, observer.surface_shapes)
    states, knots_s = np.pad(observer.states[rows], ((0, 0), (0, 2))), observer.times_s[rows]
    drag_m2pkg = _DENSITY_ERROR * observer.forces.drag_m2pkg
    first = np.diag([*6 * [0.0], drag_m2pkg**2, USUAL_AREA_M2PKG**2])
    to_rtn = np.kron(np.eye(2), observer.axes[rows[0]])
    first[:6, :6] = to_rtn.T @ np.diag(observer.scatter**2) @ to_rtn
    radii = np.linalg.norm(states[:-1, :3], axis=1)
    field = observer.forces.omitted_mps2(float(radii.min())) ** 2 / (max(observer.forces.degree, 2) + 1)
    fast = (
        FAST_SHARE
        * observer.forces.drag_m2pkg
        * np.linalg.norm(observer.surface_shapes[rows[:-1], 0], axis=1)
    )
    densities = (field + (_LEAST_FIELD_ERROR * MU / radii**2) ** 2 + fast**2) * np.sqrt(radii**3 / MU)
    noises = densities[:, None, None] * np.diag([0, 0, 0, step_s, step_s, step_s, 0, 0])
    covariances = _carried(first, motion.propagate(states[:-1], knots_s[:-1], knots_s[1:])[1], noises)
    before = np.searchsorted(knots_s[1:], times_s, side="right")
    transitions = motion.propagate(states[before], knots_s[before], times_s)[1][:, :6]
    return np.asarray(transitions @ covariances[before] @ transitions.mT)


def _carried(first: Floats, transitions: Floats, noises: Floats) -> Floats:
    covariances = [first]
    for transition, noise in zip(transitions, noises, strict=True):
        covariances.append(transition @ covariances[-1] @ transition.T + noise)
    return np.array(covariances)
