"""The observer's orbit on an even grid, carried across its gaps and beyond its end."""

import math

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from gse.astro.arrays import Floats, Indices, Times, robust_sigma
from gse.astro.field import MU, RADIUS
from gse.astro.frames import rotate_states, rtn_axes
from gse.astro.orbit import Orbit
from gse.astro.time import NS
from gse.formats.burns import Burn
from gse.solve.smoother._motion import Motion
from gse.solve.smoother.environment import Environment
from gse.solve.smoother.forces import ForceModel, full_model, obeyed_model
from gse.solve.smoother.impulses import Impulses, find_burns

_STEP_RAD = 0.02  # At the perigee: 18 s in low orbit, or four rows to a wave of degree 70.
_SURVEYED_ROWS = (12, 700)  # The fewest and the most from which the force model is chosen.
_SPARE_ROWS = 5  # Beyond the end, for the last knot.
_BRIDGE_ROWS = 50  # Are carried at once. The small forces need their places to some metres only.


class Observer:
    """States are in the on-board frame of the start, and times in seconds from it."""

    def __init__(self, orbit: Orbit, start_ns: int, stop_ns: int, listed: Impulses) -> None:
        """The orbit must cover `start_ns`."""
        self.orbit, self.start_ns = orbit, start_ns
        least_radius_m, fastest_radps = _perigee(orbit.states(np.array([start_ns]))[0])
        step_ns = max(math.floor(_STEP_RAD / fastest_radps), 1) * NS
        times_ns = start_ns + step_ns * np.arange((stop_ns - start_ns) // step_ns + _SPARE_ROWS)
        self.step_s, self.times_s = step_ns / NS, (times_ns - start_ns) / NS
        self.environment, self.rows = Environment(times_ns), np.arange(len(times_ns))
        self.known, self.states = orbit.covers(times_ns), np.zeros((len(times_ns), 6))
        self.states[self.known] = rotate_states(self.environment.board, orbit.states(times_ns[self.known]))
        self.forces = self._choose_forces(full_model(least_radius_m))
        self._bridge_gaps()
        self.axes = rtn_axes(self.states)
        self.pushes = self.forces.pushes(self.environment, self.rows, self.states)
        drag = self.environment.drag(self.rows, self.states)
        self.surface_shapes = np.stack(
            [drag, self.environment.sunlight(self.rows, self.states[:, :3])], axis=1
        )
        self._spline = CubicSpline(self.times_s, self.states)
        listed = listed.during(start_ns, min(orbit.stop_ns, stop_ns))
        defects = self._defects(self.rows, self.forces.j2_area, self.pushes + self._tabulate(listed))
        defects = rotate_states(self.axes[1:], defects)
        # Element sets hold no burns, and jump where one takes over from another.
        self.unlisted: list[Burn] = find_burns(times_ns, defects, ~self.known[1:]) if orbit.bounded else []
        self.impulses = listed + Impulses.of(self.unlisted)
        self.thrust = self._tabulate(self.impulses)
        self.scatter = _scatter(defects[self.known[1:] & self.known[:-1]])

    def at(self, times_s: Floats) -> Floats:
        return np.asarray(self._spline(times_s))

    def seconds(self, times_ns: Times) -> Floats:
        return np.asarray((times_ns - self.start_ns) / NS)

    def inertial(self, impulses: Impulses) -> Floats:
        axes = rtn_axes(self.at(self.seconds(impulses.times_ns)))
        from_rtn = np.einsum("nji,nj->ni", axes, impulses.delta_v)
        return np.where(impulses.in_rtn[:, None], from_rtn, impulses.delta_v @ self.environment.board.T)

    def _choose_forces(self, full: ForceModel) -> ForceModel:
        stretches = [rows for (rows,) in ndimage.find_objects(ndimage.label(self.known)[0])]
        rows = self.rows[max(stretches, key=lambda rows: rows.stop - rows.start)][: _SURVEYED_ROWS[1]]
        if len(rows) < _SURVEYED_ROWS[0] or not self.orbit.bounded:
            return full
        seen = self._defects(rows, full.j2_area, np.zeros((len(self.rows), 3)))[:, 3:] / self.step_s
        return obeyed_model(full, self.environment, rows, self.states[rows], seen)

    def _defects(self, rows: Indices, j2_area: float, pushes: Floats) -> Floats:
        """Each state after the first, less that to which the one before it coasts."""
        motion = Motion(self.step_s, j2_area, None, pushes, np.zeros((len(pushes), 0, 3)))
        times_s, states = self.times_s[rows], self.states[rows]
        return np.asarray(states[1:] - motion.propagate(states[:-1], times_s[:-1], times_s[1:])[0])

    def _bridge_gaps(self) -> None:
        for (gap,) in ndimage.find_objects(ndimage.label(~self.known)[0]):
            for first in range(gap.start - 1, gap.stop - 1, _BRIDGE_ROWS):
                rows = self.rows[first : min(first + _BRIDGE_ROWS + 1, gap.stop)]
                self._coast(rows, np.zeros((len(rows), 3)))
                self._coast(rows, self.forces.pushes(self.environment, rows, self.states[rows]))

    def _coast(self, rows: Indices, pushes: Floats) -> None:
        motion = Motion(self.step_s, self.forces.j2_area, None, pushes, np.zeros((len(rows), 0, 3)))
        starts = np.tile(self.states[rows[0]], (len(rows), 1))
        self.states[rows] = motion.propagate(starts, np.zeros(len(rows)), self.times_s[: len(rows)])[0]

    def _tabulate(self, impulses: Impulses) -> Floats:
        """Accelerations at the rows. Shared between two, an impulse keeps its size and its mean time."""
        delta_v = self.inertial(impulses)
        before, share = np.divmod(self.seconds(impulses.times_ns) / self.step_s, 1)
        table = np.zeros((len(self.rows), 3))
        for rows, weights in ((before, 1 - share), (before + 1, share)):
            np.add.at(table, rows.astype(int), weights[:, None] * delta_v / self.step_s)
        table[0] *= 2  # It acts on one side only.
        return table


def _perigee(state: Floats) -> tuple[float, float]:
    """Its radius, and the rate at which the spacecraft turns about the Earth there."""
    momentum = np.cross(state[:3], state[3:])
    eccentricity = np.linalg.norm(np.cross(state[3:], momentum) / MU - state[:3] / np.linalg.norm(state[:3]))
    radius_m = max(float(momentum @ momentum / MU / (1 + eccentricity)), RADIUS)
    return radius_m, max(float(np.linalg.norm(momentum)) / radius_m**2, 1e-6)


def _scatter(defects: Floats) -> Floats:
    """The sigma of each component of a state, if the defects came from white noise on the states."""
    return np.asarray(robust_sigma(defects) / math.sqrt(2) if len(defects) else np.zeros(6))
