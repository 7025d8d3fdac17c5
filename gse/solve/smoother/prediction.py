"""Beyond the last bearing: the target about the observer, and the observer beyond the end of its file."""

from collections.abc import Iterator

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.field import MU
from gse.solve.smoother._motion import Motion
from gse.solve.smoother.dynamics import FAST_SHARE, SIZE, Dynamics
from gse.solve.smoother.forces import USUAL_AREA_M2PKG
from gse.solve.smoother.observer import Observer
from gse.solve.smoother.posterior import Posterior, moments
from gse.solve.smoother.sightings import KNOT_STEPS

_DENSITY_ERROR = 0.3  # Of the air of the next day, as a model has it.
_LEAST_FIELD_ERROR = 2e-8  # Of gravity: the tides of the solid Earth.


def predicted_offsets(posterior: Posterior, times_s: Floats) -> Iterator[tuple[Floats, Floats]]:
    """As `Posterior.batches`, for times after the last knot."""
    problem, observer = posterior.problem, posterior.problem.observer
    width_s = KNOT_STEPS * observer.step_s
    knots_s = np.append(np.arange(problem.knots.times_s[-1], times_s[-1], width_s), times_s[-1] + 1)
    dynamics, states = Dynamics(observer, knots_s), np.tile(posterior.states[-1], (len(knots_s), 1))
    transitions = np.empty((len(knots_s) - 1, SIZE, SIZE))
    for followed in (False, True, True):
        if followed:
            dynamics.follow(states)
        motion = dynamics.motion(states)
        for k in range(len(transitions)):
            (states[k + 1],), (transitions[k],) = motion.propagate(
                states[k : k + 1], knots_s[k : k + 1], knots_s[k + 1 : k + 2]
            )
    # The air of the days to come need not be as calm as that of the arc.
    errors = max(problem.assumptions.surface_errors, 1), problem.assumptions.gravity_errors
    noises = dynamics.noises(states, posterior.profile.best.areas_m2pkg, *errors)
    return moments(dynamics, states, _carried(posterior.covariances[-1], transitions, noises), times_s)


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
