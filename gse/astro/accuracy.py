"""How wrong an orbit from a file usually is, and the relative state that follows from it."""

import math

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats, Times
from gse.astro.elements import ElementOrbit
from gse.astro.field import MU
from gse.astro.frames import relative_rtn, rotate_states, rtn_axes
from gse.astro.orbit import Orbit, SampledOrbit
from gse.astro.time import DAY_NS

MOST_SIGMA_M = 1e5  # That a user may state.

# As in the core, for `orbit_sigma_m`.
SHAPE_SHARE = 1 / 3  # The radial and cross-track sigmas, as a share of that along the track.
ERROR_TIME_S = 43_200  # The error along the track changes by its own sigma in this time.

_FIXES_SIGMA_M = 5.0  # A receiver's own solutions, in a table or a recording.
_FIXES_SIGMA_MPS = 0.02
# Products of orbit determination.
_SIGMAS_M = {
    "SP3": 0.1,
    "EOF": 0.1,
    "GRACE Level-1B": 0.1,
    "GROOPS orbit": 0.1,
    "OEM": 1.0,
    "STK ephemeris": 1.0,
}
# Errors that look like an orbit, such as the antenna's offset, leave no trace in a fit.
_UNSEEN_SIGMA_M = 1.0
_ELEMENT_SET_RAD = 1.4e-4  # At the epoch, and as much again each day: 1 km in low orbit.


def usual_sigma_m(orbit: Orbit, times_ns: Times) -> float:
    """Along the track, over those times, by the fit to noisy positions or else by the kind of the source."""
    if not isinstance(orbit, ElementOrbit):
        of_kind_m = _SIGMAS_M.get(orbit.format, _FIXES_SIGMA_M)
        of_fit_m = orbit.fit_sigma_m(times_ns) if isinstance(orbit, SampledOrbit) else None
        return math.hypot(of_fit_m / SHAPE_SHARE, min(of_kind_m, _UNSEEN_SIGMA_M)) if of_fit_m else of_kind_m
    epochs_ns = orbit.epochs_ns[np.searchsorted(orbit.breaks_ns(), times_ns, side="right")]
    days = np.abs(times_ns - epochs_ns).mean() / DAY_NS
    return element_set_sigma_m(orbit.states(times_ns[:1])[0], days)


def element_set_sigma_m(state: Floats, age_days: float) -> float:
    """Along the track."""
    return _ELEMENT_SET_RAD * semi_major_axis(state) * math.hypot(1, age_days)


def semi_major_axis(state: Floats) -> float:
    return float(1 / (2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / MU))


def element_errors(state: Floats, sigma_m: float) -> Floats:
    """Six independent errors of an inertial state, a row each: one sigma of δa, δλ, δe (two) and δi (two).

    Only the first changes the orbit's energy. A radial offset thus comes with the along-track speed that
    keeps the period. Independent errors of position and velocity would drift by many kilometres an orbit.
    """
    axis_m, radius_m = semi_major_axis(state), np.linalg.norm(state[:3])
    rate, shape_m = math.sqrt(MU / axis_m**3), SHAPE_SHARE * sigma_m
    axis_error_m = sigma_m / (1.5 * rate * ERROR_TIME_S)
    local = np.zeros((6, 6))
    local[0, 0] = axis_error_m
    local[2, 0] = shape_m
    local[3, [1, 3]] = 2 * shape_m, -rate * shape_m
    local[4, 2] = shape_m
    local[5, 5] = rate * shape_m
    errors = rotate_states(rtn_axes(state[None])[0].T, local)
    gravity, velocity = -MU * state[:3] / radius_m**3, state[3:]
    errors[1] = np.concatenate([velocity, gravity]) * sigma_m / (rate * axis_m)  # It is early or late.
    surplus = errors[:, 3:] @ velocity - errors[:, :3] @ gravity
    surplus[0] -= MU * axis_error_m / (2 * axis_m**2)
    errors[:, 3:] -= np.outer(surplus, velocity) / (velocity @ velocity)
    return errors


def relative_prior(chaser: Floats, target: Floats, sigma_m: float) -> tuple[Floats, Floats]:
    """The relative state and its covariance, for a target that is known to `sigma_m` along its track.

    The chaser is taken to be known as well as from one fix of a receiver.
    """
    if not 0 < semi_major_axis(target) < math.inf:
        raise InputError("the target's state does not describe a closed orbit")
    targets = np.vstack([target, target + element_errors(target, sigma_m)])
    relative = relative_rtn(np.tile(chaser, (len(targets), 1)), targets)
    errors = relative[1:] - relative[0]
    return relative[0], errors.T @ errors + np.diag(np.repeat([_FIXES_SIGMA_M, _FIXES_SIGMA_MPS], 3) ** 2)
