"""The ellipse that the core keeps when it enlarges one, against the smallest that is safe in the truth."""

from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Event
from gse.astro.field import J2, MU, RADIUS
from gse.astro.frames import target_from_rtn
from hil.flight.in_memory import fly_in_memory
from hil.truth._forces import Drag
from hil.truth.free_drift import least_free_drift_ranges
from tests.acceptance import rows
from tests.acceptance.missions import FIRST_SEED, INSPECT, START, drawn_mission, outcome_of, times_of
from tests.acceptance.runs import HOUR, over_scenarios

SIGMAS = 3
# The sigma of the differential drag is the root sum square of the default `drag_sigma_mps2` and this share.
DRAG_SIGMA_MPS2, DRAG_SHARE = 1e-7, 0.3
RADII_M = rows.KEEP_OUT_M * 1.03 ** np.arange(100)
MOST_RATIO = 1.5


def low_inspection(seed):
    """400 to 500 km up, with drags that differ by up to three times, and a radius of 55 or 100 m."""
    random = np.random.default_rng([seed, 32])
    changes = {
        "chaser.semi_major_axis_m": RADIUS + 400e3 + 100e3 * random.uniform() ** 2,
        "target.drag_m2pkg": 0.011 * 3 ** random.uniform(-1, 1),
        "target.state": [0, random.choice([-1000, 1000]), 0, 300, 0, 300],
        "steps": [INSPECT | {"radius_m": (55, 100)[seed // 2 % 2], "duration_s": 6 * HOUR}],
        "commands": START,
    }
    return drawn_mission(seed, **changes)


def energy(states):
    """For each kilogram, with J2. Two orbits of equal energy have the same mean semi-major axis."""
    r = np.linalg.norm(states[:, :3], axis=1)
    oblate = J2 * (RADIUS / r) ** 2 * (1.5 * (states[:, 2] / r) ** 2 - 0.5)
    return 0.5 * np.sum(states[:, 3:] ** 2, axis=1) - MU / r * (1 - oblate)


def centred_ellipses(chaser, relative, rate, offset_m):
    """The relative states on ellipses of `RADII_M` with this δa, which are turned as the flown one is."""
    radial, _, cross, radial_rate, _, cross_rate = relative
    phase, sense = np.arctan2(cross, cross_rate / rate), np.sign(radial * cross_rate - cross * radial_rate)
    c, s = np.cos(phase), np.sin(phase)
    shape = [sense * c, -2 * sense * s, s, -rate * sense * s, -2 * rate * sense * c, rate * c]
    states, chasers = np.outer(RADII_M, shape), np.tile(chaser, (len(RADII_M), 1))
    states[:, 4] -= (energy(target_from_rtn(chasers, states)) - energy(chasers)) / np.linalg.norm(chaser[3:])
    return states + offset_m * np.array([1, 0, 0, 0, -1.5 * rate, 0])


def navigation_errors(lower_triangle, rate):
    """Errors of one sigma: the largest of δa, and that along the longest principal axis."""
    covariance = np.zeros((6, 6))
    covariance[np.tril_indices(6)] = lower_triangle
    covariance += np.tril(covariance, -1).T
    units = np.array([1, 1, 1, rate, rate, rate])
    variances, axes = np.linalg.eigh(covariance / np.outer(units, units))
    offset = np.array([4, 0, 0, 0, 2 / rate, 0])
    of_offset = covariance @ offset / np.sqrt(offset @ covariance @ offset)
    errors = np.vstack([of_offset, (axes * np.sqrt(variances)).T[-1] * units])
    return np.vstack([errors, -errors])


def smallest_safe_radius(scenario, flown, time_s, most_m):
    """Of an ellipse that one perfect burn an orbit keeps centred against the drag. Thrust is lost before the
    burn, after it or half-way to the next, at six phases of the orbit. No error of navigation and drag that
    is 3σ in all may then lead into the sphere within 24 h. As these are samples, the result errs low."""
    now = np.searchsorted(flown.time_s, time_s)
    rate = np.sqrt((-2 * energy(flown.chaser[[now]])[0]) ** 3) / MU
    orbit = np.searchsorted(flown.time_s, time_s + np.arange(60) * 2 * np.pi / rate / 60)
    drag, navigation = Drag(1, flown.start_ns), flown.records[packets.NAVIGATION]
    unit_mps2 = np.mean([np.linalg.norm(drag(flown.time_s[k], flown.target[k])) for k in orbit])
    difference = scenario.target.drag_m2pkg - scenario.chaser.drag_m2pkg
    sigma = np.hypot(DRAG_SIGMA_MPS2 / unit_mps2, DRAG_SHARE * difference)
    offsets_m = np.array([-1, 0, 1]) * difference * unit_mps2 * 2 * np.pi / rate**2
    errors = navigation_errors(navigation["covariance"][flown.seconds(navigation) <= time_s][-1], rate)
    moments = np.repeat(orbit[::10], len(offsets_m))
    ellipses = np.stack([
        centred_ellipses(flown.chaser[k], flown.relative[k], rate, offset_m)
        for k, offset_m in zip(moments, np.resize(offsets_m, len(moments)), strict=True)
    ], axis=1)  # fmt: skip
    least, end = 0, np.searchsorted(RADII_M, most_m) + 1
    for sigmas in SIGMAS * np.array([1, -1, 0.87, -0.87, 0.5, -0.5, 0]):
        navigation_sigmas = np.sqrt(SIGMAS**2 - sigmas**2)
        states = ellipses[least:end, :, None] + np.unique(navigation_sigmas * errors, axis=0)
        starts = np.broadcast_to(moments[:, None], states.shape[:3]).ravel()
        target = scenario.target.model_copy(
            update={"drag_m2pkg": scenario.target.drag_m2pkg + sigmas * sigma}
        )
        chasers = flown.chaser[starts]
        targets = target_from_rtn(chasers, states.reshape(-1, 6))
        least_m = least_free_drift_ranges(scenario, flown.time_s[starts], chasers, targets, spacecraft=target)
        enters = (least_m.reshape(states.shape[:3]) < rows.KEEP_OUT_M).any(axis=(1, 2))
        least += np.flatnonzero(enters).max(initial=-1) + 1
    return RADII_M[least]


class Ellipse(NamedTuple):
    completed: bool
    enlarged: bool
    kept_m: float
    smallest_m: float


def ellipse(scenario):
    """Both radii are those of the middle of the inspection."""
    flown = fly_in_memory(scenario)
    if not outcome_of(flown).completed:
        return Ellipse(False, False, np.nan, np.nan)
    time_s, status = times_of(Event.STEP_REACHED, flown)[0] + 3 * HOUR, flown.records[packets.MISSION_STATUS]
    kept_m = status["radius_m"][flown.seconds(status) <= time_s][-1]
    if kept_m <= scenario.steps[0].radius_m:
        return Ellipse(True, False, kept_m, np.nan)
    return Ellipse(True, True, kept_m, smallest_safe_radius(scenario, flown, time_s, kept_m))


def larger_ellipses(bench):
    runs = over_scenarios(bench, ellipse, map(low_inspection, range(FIRST_SEED, FIRST_SEED + 40)))
    ratios = (runs.kept_m / runs.smallest_m)[runs.enlarged]
    yield rows.failed_runs("runs of 40 that do not complete", ~runs.completed, 0.01)
    yield rows.figure("runs that keep a larger ellipse", len(ratios))
    yield rows.figure("its radius over the smallest safe one, median", np.median(ratios))
    yield rows.requirement("the least", ratios.min(), least=1)
    yield rows.requirement("the greatest", ratios.max(), MOST_RATIO)
