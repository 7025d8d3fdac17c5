"""How each sample misses a fit, and the normal points, outliers and noise that follow from that."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats
from gse.solve.smoother.dynamics import LEAD
from gse.solve.smoother.fit import Fit, Problem
from gse.solve.smoother.sightings import inliers, noise_factor, sight_axes, unit


@dataclass(frozen=True, eq=False)
class Residuals:
    misses: Floats  # The measured directions less the expected ones.
    angles_rad: Floats  # The same in azimuth and elevation.
    kept: NDArray[np.bool_]
    noise_factor: float

    @classmethod
    def of(cls, problem: Problem, fit: Fit) -> "Residuals":
        knots = problem.knots
        states = problem.dynamics.states_at(fit.states, knots.bearing_times_s)
        expected = _as_measured(problem, fit, knots.bearing_times_s, states, knots.bearing_axes[:, 2])
        misses = knots.directions - expected
        angles_rad = np.vecdot(sight_axes(expected, knots.bearing_axes[:, 2]), misses[:, None])
        normalised = angles_rad / knots.sightings.sigmas_rad[:, None]
        offsets_rad = problem.assumptions.body_offset.whole_m / np.linalg.norm(states[:, :3], axis=1)
        noises_rad = problem.assumptions.noise_factor * knots.sightings.sigmas_rad
        facing = np.vecdot(expected, knots.directions) > 0
        kept = inliers(angles_rad / np.hypot(noises_rad, offsets_rad)[:, None]) & (facing | ~facing.any())
        factor = noise_factor(normalised[kept])
        if factor > 1 and offsets_rad.any():  # A scatter that a tumble can explain is not the camera's.
            widened = angles_rad / np.hypot(knots.sightings.sigmas_rad, offsets_rad)[:, None]
            factor = factor if noise_factor(widened[kept]) > 1 else 1.0
        return cls(misses, angles_rad, kept, factor)

    def refine(self, problem: Problem, fit: Fit) -> Problem:
        """The problem, with normal points that are taken about the fit."""
        knots = problem.knots
        expected = _as_measured(problem, fit, knots.times_s, fit.states, knots.axes[:, 2])
        ranged = problem.dynamics.states_at(fit.states, knots.range_times_s)
        range_misses_m = knots.sightings.ranges_m - np.linalg.norm(ranged[:, :3], axis=1)
        ranges_m = np.linalg.norm(fit.states[:, :3], axis=1)
        points = knots.points_about(expected, ranges_m, self.misses, range_misses_m, self.kept)
        return replace(problem, points=points, usual_ranges_m=ranges_m)


def excess_scatter(problem: Problem, fit: Fit) -> float:
    """By how many sigmas the normal points' χ² exceeds their number."""
    knots, points = problem.knots, problem.points
    misses = points.directions - _as_measured(problem, fit, knots.times_s, fit.states, knots.axes[:, 2])
    count = 2 * np.count_nonzero(np.isfinite(points.variances))
    variances = problem.assumptions.noise_factor**2 * points.variances + problem.offset_variances[:, 0]
    chi_square = np.sum(np.vecdot(misses, misses) / variances)
    return float((chi_square - count) / np.sqrt(2 * count))


def _as_measured(problem: Problem, fit: Fit, times_s: Floats, states: Floats, normals: Floats) -> Floats:
    """The directions with the camera's errors, the observer's lead and the aberration."""
    *biases, late_s = fit.camera
    ranges_m = np.linalg.norm(states[:, :3], axis=1, keepdims=True)
    sights = states[:, :3] / ranges_m
    shifts = np.array(biases) @ sight_axes(sights, normals)
    shifts += (states[:, LEAD, None] - late_s) * states[:, 3:6] / ranges_m
    return unit(sights + shifts - problem.aberration(times_s))
