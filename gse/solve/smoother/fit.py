"""The best orbit at one range, by Gauss and Newton, and the evidence for it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.constants import speed_of_light

from gse.astro.arrays import Floats
from gse.astro.forces import USUAL_AREA_M2PKG
from gse.solve.smoother._kalman import Kalman
from gse.solve.smoother.body_offset import POINT, BodyOffset
from gse.solve.smoother.dynamics import (
    DRAG,
    EMPIRICAL,
    EMPIRICAL_SHARES,
    LEAD,
    SIZE,
    STEADY,
    THRUST,
    Dynamics,
)
from gse.solve.smoother.observer import Observer
from gse.solve.smoother.sightings import KNOT_STEPS, Knots, NormalPoints, sight_axes, unit

# The columns of the linear model: the first state, the camera's errors, a change of scale, the steady part of
# the body offset in the two angles and the range, and the misses.
AZIMUTH, ELEVATION, CLOCK, SCALE, _BODY_OFFSET = range(SIZE, SIZE + 5)
MISSES = _BODY_OFFSET + 3
CAMERA = slice(AZIMUTH, SCALE)
AREAS = slice(DRAG, STEADY)
_RANGE, _ANCHOR = 2, 3  # The measurements at a knot, after its two angles.

_ANCHOR_SIGMA = 1e-7  # Of the logarithm of the range: it holds the range still.
_MOST_PASSES = 12
_WRONG_GUESS_COST = 2 * math.log(1e4)  # One guess in a thousand is wrong, by any of some ten e-folds.
_SETTLED_COST = 0.1
_LEAST_RANGE_LEFT = 0.3  # After a correction, at any knot.
TARGET_BURN_RATE = 0.03  # The sigma of a target's burn, in mean motions times the range: 1 m/s at 30 km.


@dataclass(frozen=True)
class Assumptions:
    noise_factor: float = 1.0
    bias_rad: float = 0.0  # This and the next two are sigmas.
    clock_s: float = 0.0
    thrust_error: float = 0.0
    astrometric: bool = False
    range_guess_m: float = 0.0  # At the start.
    range_guess_sigma: float = 0.5
    surface_errors: float = 1.0  # Factors on the sigmas of the force model.
    gravity_errors: float = 1.0
    white_noise: float = 0.0  # Any further acceleration, in m/s^1.5.
    wander_rad: float = 0.0  # An error of the angles that lasts for a whole normal point.
    body_offset: BodyOffset = POINT
    target_burns: tuple[int, ...] = ()  # The knots before which the target burns.


@dataclass(frozen=True, eq=False)
class Problem:
    observer: Observer
    knots: Knots
    dynamics: Dynamics
    points: NormalPoints
    assumptions: Assumptions
    # At the knots. They turn the body offset into an angle for all fits alike, or the far ones would gain
    # from their smaller variance alone.
    usual_ranges_m: Floats

    def assuming(self, **changes: object) -> "Problem":
        return replace(self, assumptions=replace(self.assumptions, **changes))  # type: ignore[arg-type]

    @cached_property
    def anchor(self) -> int:
        """The knot whose range is held: that of the middle normal point."""
        seen = np.flatnonzero(np.isfinite(self.points.variances))
        return int(seen[len(seen) // 2])

    @cached_property
    def blur_m(self) -> Floats:
        """The mean over each knot's samples."""
        offsets_s = self.observer.step_s * (np.arange(KNOT_STEPS) - KNOT_STEPS / 2)
        return np.asarray(
            np.mean([self.dynamics.blur(self.knots.times_s + each)[:, 0] for each in offsets_s], axis=0)
        )

    @cached_property
    def offset_variances(self) -> Floats:
        """Of each normal point's two angles and its range, all as shares of the range. The body offset
        counts as white noise, with its variance over the orbit's rate for a density. So the points of one
        radian of the orbit share it."""
        whole_m, part_m = self.assumptions.body_offset
        rates = np.linalg.norm(_spins(self.knots.observer_states), axis=1)
        alike = np.maximum(1 / (rates * KNOT_STEPS * self.observer.step_s), 1)
        return np.outer(alike / self.usual_ranges_m**2, np.square([part_m, part_m, whole_m]))

    def aberration(self, times_s: Floats) -> Floats:
        """What to add to a measured direction to make it geometric."""
        observer = self.observer
        if not self.assumptions.astrometric:
            return np.zeros((len(times_s), 3))
        earth = observer.environment.earth_velocity[np.round(times_s / observer.step_s).astype(int)]
        return np.asarray((earth + observer.at(times_s)[:, 3:]) / speed_of_light)

    @cached_property
    def geometric_directions(self) -> Floats:
        return unit(self.points.directions + self.aberration(self.knots.times_s))


@dataclass(frozen=True, eq=False)
class Fit:
    """The solution with the range at the anchor held."""

    log_range: float
    states: Floats  # at the knots
    areas_m2pkg: Floats  # The likely sizes of the differences in Cd A/m and Cr A/m.
    camera: Floats  # The two biases, and by how much the tags are late.
    cost: float = math.inf  # -2 log of the probability of the data and this range.
    step: float = 0.0  # In the logarithm of the range, to where the cost would be least,
    width: float = math.inf  # and the sigma there.

    def scaled_to(self, log_range: float) -> "Fit":
        factor, states = math.exp(log_range - self.log_range), self.states.copy()
        states[:, :THRUST] *= factor
        return Fit(log_range, states, factor * self.areas_m2pkg, self.camera)


def first_guess(problem: Problem, ranges_m: Floats) -> Fit:
    """Along the measured directions, and still in the observer's axes."""
    states = np.zeros((problem.knots.count, SIZE))
    states[:, :3] = ranges_m[:, None] * problem.geometric_directions
    states[:, 3:6] = np.cross(_spins(problem.knots.observer_states), states[:, :3])
    return Fit(math.log(ranges_m[problem.anchor]), states, np.full(2, 0.3 * USUAL_AREA_M2PKG), np.zeros(3))


def converge(problem: Problem, fit: Fit, rival_cost: float = math.inf) -> Fit:
    """The further the cost is above its rival's, the less exactly it is needed."""
    for _ in range(_MOST_PASSES):
        last_cost, fit = fit.cost, LinearModel(problem, fit).solved()
        if not math.isfinite(fit.cost):
            break
        if abs(fit.cost - last_cost) < _SETTLED_COST + 0.02 * max(fit.cost - rival_cost, 0):
            break
    return fit


class LinearModel:
    """The problem linearised about a fit. Whitened, it is ordinary least squares in the columns."""

    def __init__(self, problem: Problem, about: Fit) -> None:
        self._problem, self._about = problem, about
        states, times_s, assumptions = about.states, problem.knots.times_s, problem.assumptions
        moved, transitions = problem.dynamics.motion(states).propagate(states[:-1], times_s[:-1], times_s[1:])
        self.defects = moved - states[1:]
        rows, variances, data = self._measurements()
        self.noises = self._noises()
        self.kalman = Kalman(transitions, self.noises, rows, variances)
        jumps = np.zeros((len(states), SIZE, MISSES + 1))
        jumps[0, :, :SIZE], jumps[1:, :, MISSES] = np.eye(SIZE), self.defects
        # The priors of the first state and of the noise grow with the scale, so it carries both along.
        jumps[0, :THRUST, SCALE] = states[0, :THRUST]
        jumps[1:, :THRUST, SCALE] = (problem.dynamics.growth_of_pushes(states) - self.defects)[:, :THRUST]
        self.whitened, self.predicted = self.kalman.whiten(data, jumps)
        self._triangle = _triangle_of(self.whitened.reshape(-1, MISSES + 1))
        self._means, self.sigmas = self._priors(assumptions)
        self._area_penalty = self._adapt_areas()

    def _measurements(self) -> tuple[Floats, Floats, Floats]:
        problem, states, points = self._problem, self._about.states, self._problem.points
        ranges_m = np.linalg.norm(states[:, :3], axis=1)
        sights = states[:, :3] / ranges_m[:, None]
        axes, measured = sight_axes(sights, problem.knots.axes[:, 2]), problem.geometric_directions
        rows, data = np.zeros((len(states), 4, SIZE)), np.zeros((len(states), 4, MISSES + 1))
        rows[:, :2, :3], rows[:, 2:, :3] = axes, sights[:, None]
        rows /= ranges_m[:, None, None]
        across = np.vecdot(axes, measured[:, None])
        data[:, :2, MISSES] = np.arctan2(across, np.vecdot(sights, measured)[:, None])
        data[:, :2, AZIMUTH:CLOCK] = -np.eye(2)
        data[:, :2, CLOCK] = np.vecdot(rows[:, :2, :3], states[:, None, 3:6])
        rows[:, :2, LEAD] = data[:, :2, CLOCK]
        data[:, :2, MISSES] -= rows[:, :2, LEAD] * states[:, LEAD, None]
        data[:, _RANGE, MISSES] = points.ranges_m / ranges_m - 1
        data[:, _ANCHOR, MISSES], data[:, _ANCHOR, SCALE] = self._about.log_range - np.log(ranges_m), 1
        data[:, :_ANCHOR, _BODY_OFFSET:MISSES] = -np.eye(3) / ranges_m[:, None, None]
        variances = np.full((len(states), 4), np.inf)
        variances[:, :2] = problem.assumptions.noise_factor**2 * points.variances[:, None]
        variances[:, _RANGE] = points.range_variances / points.ranges_m**2
        variances[:, :2] += problem.assumptions.wander_rad**2
        variances[:, :_ANCHOR] += (problem.blur_m / ranges_m)[:, None] ** 2 + problem.offset_variances
        variances[problem.anchor, _ANCHOR] = _ANCHOR_SIGMA**2
        return rows, variances, data

    def _noises(self) -> Floats:
        problem, about = self._problem, self._about
        assumptions = problem.assumptions
        noises = problem.dynamics.noises(
            about.states,
            about.areas_m2pkg,
            assumptions.surface_errors,
            assumptions.gravity_errors,
            assumptions.white_noise,
        )
        for knot in assumptions.target_burns:
            span_s = problem.knots.times_s[knot] - problem.knots.times_s[knot - 1]
            at_the_middle = np.kron([[span_s**2 / 4, span_s / 2], [span_s / 2, 1]], np.eye(3))
            noises[knot - 1, :6, :6] += burn_sigmas(problem, about.states)[knot] ** 2 * at_the_middle
            shift = span_s * self.defects[knot - 1, 3:6]  # What an error of its time does.
            noises[knot - 1, :3, :3] += np.outer(shift, shift)
        return noises

    def _priors(self, assumptions: Assumptions) -> tuple[Floats, Floats]:
        """The mean and sigma of each column's factor. A sigma of zero holds it."""
        first = self._about.states[0]
        range_m, spin = np.linalg.norm(first[:3]), _spins(self._problem.knots.observer_states[:1])[0]
        means, sigmas = np.zeros(MISSES), np.zeros(MISSES)
        means[3:6], means[6:SIZE] = np.cross(spin, first[:3]) - first[3:6], -first[6:]
        sigmas[:3], sigmas[3:6] = 2 * range_m, np.linalg.norm(spin) * range_m
        sigmas[AREAS] = 10 * np.maximum(self._about.areas_m2pkg, USUAL_AREA_M2PKG)
        sigmas[THRUST], sigmas[LEAD] = assumptions.thrust_error, self._problem.observer.timing_sigma_s
        force_mps2 = self._problem.dynamics.surface_force(self._about.areas_m2pkg)
        sigmas[EMPIRICAL] = assumptions.surface_errors * EMPIRICAL_SHARES * force_mps2
        bias_rad = math.hypot(assumptions.bias_rad, self._problem.observer.turn_sigma_rad)
        sigmas[CAMERA] = bias_rad, bias_rad, assumptions.clock_s
        whole_m, part_m = assumptions.body_offset
        sigmas[_BODY_OFFSET:] = part_m, part_m, whole_m
        return means, sigmas

    def _adapt_areas(self) -> float:
        """Fit the priors of the areas to what the data can show of them, up to the usual size.

        With a fixed prior, a target that shows no force would seem far. Returns the cost of a large area.
        """
        factors, covariance, _ = self.regress(self.sigmas)
        areas, variances = self._about.states[0, AREAS] + factors[AREAS], covariance.diagonal()[AREAS]
        usual = USUAL_AREA_M2PKG**2
        # Of an area's square, this much is beyond doubt, or likely under the usual prior.
        shown = np.maximum(areas**2 - 9 * variances, (areas * usual / (usual + variances)) ** 2)
        self.sigmas[AREAS] = np.sqrt(np.minimum(areas**2 + variances, usual + shown))
        return float(3 * np.log1p(shown / usual).sum())

    def regress(self, sigmas: Floats, shift: Floats | None = None) -> tuple[Floats, Floats, float]:
        """The columns' factors, their covariance, and the cost with them integrated out."""
        means, columns = self._means + (0 if shift is None else shift), self._triangle[:, :MISSES]
        misses = self._triangle[:, MISSES] + columns @ means
        stacked = np.vstack([np.column_stack([columns * sigmas, misses]), np.eye(MISSES, MISSES + 1)])
        triangle = _triangle_of(stacked)
        root = sigmas[:, None] * np.linalg.inv(triangle[:-1, :-1])
        cost = triangle[-1, -1] ** 2 + 2 * np.log(np.abs(triangle.diagonal()[:-1])).sum()
        return means - root @ triangle[:-1, -1], root @ root.T, float(cost)

    def with_free_range(self) -> Floats:
        """The priors' sigmas, with the range good to a factor of a few."""
        return np.where(np.arange(MISSES) == SCALE, 1.0, self.sigmas)

    def corrections(self, factors: Floats) -> Floats:
        """Of the smoothed states, for each column of `factors`, whose last row weighs the misses."""
        adjoints = self.kalman.adjoints(self.whitened @ factors)
        return np.asarray(self.predicted @ factors + self.kalman.predicted_covariances @ adjoints)

    def solved(self) -> Fit:
        about, assumptions = self._about, self._problem.assumptions
        if not np.isfinite(self._triangle).all():
            return replace(about, cost=math.inf)
        factors, _, cost = self.regress(self.sigmas)
        change = self.corrections(np.append(factors, 1)[:, None])[:, :, 0]
        places = about.states[:, :3]
        shrinking = -np.min(np.vecdot(change[:, :3], places) / np.vecdot(places, places))
        states = about.states + change / max(shrinking / (1 - _LEAST_RANGE_LEFT), 1)
        cost += self.kalman.log_determinant + self._area_penalty
        if assumptions.range_guess_m:
            share = np.linalg.norm(states[0, :3]) / assumptions.range_guess_m
            cost += min(
                ((share - 1) / assumptions.range_guess_sigma) ** 2 - 2 * math.log(share), _WRONG_GUESS_COST
            )
        free, covariance, _ = self.regress(self.with_free_range())
        width = math.sqrt(covariance[SCALE, SCALE])
        return Fit(about.log_range, states, self.sigmas[AREAS], factors[CAMERA], cost, free[SCALE], width)


def burn_sigmas(problem: Problem, states: Floats) -> Floats:
    rates = np.linalg.norm(_spins(problem.knots.observer_states), axis=1)
    return np.asarray(TARGET_BURN_RATE * rates * np.linalg.norm(states[:, :3], axis=1))


def _triangle_of(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _spins(observer_states: Floats) -> Floats:
    """The angular velocity of the observer's RTN axes."""
    positions = observer_states[:, :3]
    return np.asarray(np.cross(positions, observer_states[:, 3:]) / np.vecdot(positions, positions)[:, None])
