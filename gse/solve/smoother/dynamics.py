"""The target's motion about the observer, and how far that model may be trusted."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from gse.astro.accuracy import ERROR_TIME_S
from gse.astro.arrays import Floats, Indices
from gse.astro.field import MU, RADIUS
from gse.astro.forces import EARTH_TIDES, FAST_SHARE
from gse.astro.frames import rtn_axes
from gse.solve.smoother._motion import Motion
from gse.solve.smoother.observer import Observer

# The state: the inertial offset and its rate; the target's Cd A/m and Cr A/m less the observer's; along-track
# accelerations that are steady or go once an orbit; the share by which the observer's thrust is off; and
# the time by which the observer is ahead of its fitted orbit.
DRAG, SUNLIGHT, STEADY, COSINE, SINE, THRUST, LEAD = range(6, 13)
SIZE = 13
EMPIRICAL = slice(STEADY, THRUST)

# The errors of the surface forces, as shares of their size. docs/smoother.md gives the sources.
EMPIRICAL_SHARES = np.array([0.15, 0.3, 0.3])
_AREA_WALK, _EMPIRICAL_WALK = 3e-4, 2e-4  # In a root second.
_BATCH = 20_000  # Times whose derivatives are held at once.
_NO_POTENTIAL = 0.1  # The share of a field's power along the track that does not average out.


class Dynamics:
    def __init__(self, observer: Observer, knots_s: Floats) -> None:
        self._observer, self._knots_s = observer, knots_s
        along = observer.axes[:, 1]
        anomaly = _anomalies(observer.states, observer.step_s)[:, None]
        shapes = [
            *observer.surface_shapes.swapaxes(0, 1),
            along,
            along * np.cos(anomaly),
            along * np.sin(anomaly),
            -observer.thrust,
            np.zeros_like(along),
        ]
        self._shapes = np.stack(shapes, axis=1)
        sizes = np.linalg.norm(self._shapes[:, :2], axis=2)
        self.mean_sizes: Floats = sizes.mean(axis=0)
        middles_s, spans_s = (knots_s[1:] + knots_s[:-1]) / 2, np.diff(knots_s)
        self._sizes = np.column_stack([np.interp(middles_s, observer.times_s, size) for size in sizes.T])
        self._spans_s, self._radii = spans_s, np.linalg.norm(observer.at(middles_s)[:, :3], axis=1)
        self._rates = np.sqrt(MU / self._radii**3)
        self._white = self._spread(np.ones(3))
        self._potential = self._spread(np.array([1, _NO_POTENTIAL, 1]))
        radii = np.linspace(self._radii.min(), self._radii.max() + 1, 20)
        logs = np.log([observer.forces.omitted_mps2(radius) + 1e-30 for radius in radii])
        self._omitted = np.exp(np.interp(self._radii, radii, logs))
        impulses = observer.impulses
        self._execution = (
            np.histogram(observer.seconds(impulses.times_ns), knots_s, weights=impulses.sigmas)[0] ** 2
            / spans_s
        )
        self._nearby_thrust = maximum_filter1d(np.linalg.norm(observer.thrust, axis=1), 3)
        self._followed_m = 1.0
        self._push_per_metre = self._its_slope = np.zeros_like(observer.pushes)
        self._effect_per_metre: Floats = np.zeros((len(spans_s), SIZE))

    def _spread(self, shares: Floats) -> Floats:
        """What white acceleration adds over each interval, with these densities along the RTN axes."""
        h, axes = self._spans_s[:, None, None], rtn_axes(self._observer.at(self._knots_s[1:]))
        density = axes.mT @ (shares[:, None] * axes)
        return np.block([[density * h**3 / 3, density * h**2 / 2], [density * h**2 / 2, density * h]])

    def follow(self, states: Floats) -> None:
        """Evaluate the small forces along this solution. For another range they are scaled from it."""
        observer = self._observer
        first, last = (self._knots_s[[0, -1]] // observer.step_s).astype(int)
        rows, scale_m = observer.rows[first : last + 2], _scale(states)
        path = self.states_at(states, observer.times_s[rows])[:, :6]

        def per_metre(stretch: float) -> Floats:
            pushes = observer.pushes.copy()
            pushes[rows] = observer.forces.pushes(
                observer.environment, rows, observer.states[rows] + stretch * path
            )
            return (pushes - observer.pushes) / (stretch * scale_m)

        self._followed_m, self._push_per_metre = scale_m, per_metre(1)
        self._its_slope = np.zeros_like(observer.pushes)
        if scale_m * observer.forces.degree > 0.1 * RADIUS:  # The field bends between the spacecraft.
            self._its_slope = (per_metre(1.01) - self._push_per_metre) / 0.01
        self._effect_per_metre = self._effect(self._push_per_metre + self._its_slope, states)

    def _effect(self, pushes: Floats, states: Floats) -> Floats:
        """Of these accelerations, on the state over each interval."""
        observer, times_s = self._observer, self._knots_s
        motions = (
            Motion(observer.step_s, 0, observer.states, table, self._shapes) for table in (pushes, 0 * pushes)
        )
        pushed, free = (motion.propagate(states[:-1], times_s[:-1], times_s[1:])[0] for motion in motions)
        return pushed - free

    def growth_of_pushes(self, states: Floats) -> Floats:
        """What the small forces add over each interval, by the logarithm of the range."""
        return _scale(states) * self._effect_per_metre

    def motion(self, states: Floats) -> Motion:
        observer, scale_m = self._observer, _scale(states)
        stretch = min(scale_m / self._followed_m - 1, 1)
        pushes = scale_m * (self._push_per_metre + stretch * self._its_slope) - observer.thrust
        return Motion(observer.step_s, observer.forces.j2_area, observer.states, pushes, self._shapes)

    def between(self, states: Floats, times_s: Floats) -> tuple[Indices, Floats, Floats]:
        """The knot before each time, the state at that time, and its derivative by the knot's."""
        motion, knots_s = self.motion(states), self._knots_s
        before = np.searchsorted(knots_s[1:-1], times_s, side="right")
        moved, transitions = motion.propagate(states[before], knots_s[before], times_s)
        # What the noise added over an interval is spread across it on a cubic, as white noise would be.
        used, which = np.unique(before, return_inverse=True)
        jumps = (states[used + 1] - motion.propagate(states[used], knots_s[used], knots_s[used + 1])[0])[
            which
        ]
        h = self._spans_s[before, None]
        x = np.clip((times_s - knots_s[before])[:, None] / h, 0, 1)
        moved[:, :3] += x * x * ((3 - 2 * x) * jumps[:, :3] + (x - 1) * h * jumps[:, 3:6])
        moved[:, 3:6] += x * (6 * (1 - x) * jumps[:, :3] / h + (3 * x - 2) * jumps[:, 3:6])
        return before, moved, transitions

    def blur(self, times_s: Floats) -> Floats:
        """The errors of position and velocity that come of spreading the thrust between the table's rows."""
        observer = self._observer
        thrust_mps2 = np.interp(times_s, observer.times_s, self._nearby_thrust)[:, None]
        return np.asarray(thrust_mps2 * np.repeat([observer.step_s**2 / 6, observer.step_s / 2], 3))

    def states_at(self, states: Floats, times_s: Floats) -> Floats:
        batches = np.split(times_s, range(_BATCH, len(times_s), _BATCH))
        return np.concatenate([self.between(states, batch_s)[1] for batch_s in batches])

    def noises(
        self, states: Floats, areas_m2pkg: Floats, surface: float, gravity: float, white: float
    ) -> Floats:
        """Over each interval. `surface` and `gravity` multiply the sigmas of those two kinds of error."""
        ranges_m = np.linalg.norm(states[1:, :3], axis=1)
        wavenumber = max(self._observer.forces.degree, 2) + 1
        omitted = (self._omitted * np.minimum(wavenumber * ranges_m / self._radii, math.sqrt(2))) ** 2
        tides = (EARTH_TIDES * self._rates**2 * 3 * ranges_m) ** 2
        field = gravity**2 * (omitted / wavenumber + tides) / self._rates
        field += self._observer.unexplained * (3 * ranges_m / self._radii) ** 2
        fast = (surface * FAST_SHARE) ** 2 * (self._sizes**2 @ areas_m2pkg**2) / self._rates
        noises = np.zeros((len(ranges_m), SIZE, SIZE))
        noises[:, :6, :6] = field[:, None, None] * self._potential
        noises[:, :6, :6] += (fast + self._execution + white**2)[:, None, None] * self._white
        size_mps2 = self.surface_force(areas_m2pkg)
        walks = surface * np.array([*(_AREA_WALK * areas_m2pkg), *3 * [_EMPIRICAL_WALK * size_mps2]])
        noises[:, range(DRAG, THRUST), range(DRAG, THRUST)] = self._spans_s[:, None] * walks**2
        noises[:, LEAD, LEAD] = self._observer.timing_sigma_s**2 * self._spans_s / ERROR_TIME_S
        return noises

    def surface_force(self, areas_m2pkg: Floats) -> float:
        return float(np.linalg.norm(self.mean_sizes * areas_m2pkg))


def _scale(states: Floats) -> float:
    return float(np.linalg.norm(states[:, :3], axis=1).mean())


def _anomalies(states: Floats, step_s: float) -> Floats:
    """The angle swept about the Earth, which needs neither a node nor a perigee."""
    rates = np.linalg.norm(np.cross(states[:, :3], states[:, 3:]), axis=1) / np.sum(
        states[:, :3] ** 2, axis=1
    )
    return np.asarray(np.cumsum(rates) * step_s)
