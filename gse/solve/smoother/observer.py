"""The observer's orbit on an even grid: fitted to its file, and carried across gaps and beyond its end."""

import math

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from gse.astro.accuracy import SHAPE_SHARE, semi_major_axis, usual_sigma_m
from gse.astro.arrays import Floats, Indices, Times, robust_sigma
from gse.astro.environment import Environment
from gse.astro.field import MU, RADIUS
from gse.astro.forces import EARTH_TIDES, FAST_SHARE, ForceModel, full_model, obeyed_model
from gse.astro.frames import rotate_states, rtn_axes
from gse.astro.orbit import Orbit
from gse.astro.time import NS
from gse.formats.burns import Burn
from gse.solve.smoother._motion import Motion
from gse.solve.smoother.impulses import Impulses, find_burns
from gse.solve.smoother.orbit_error import Linearised, OrbitFit

_STEP_RAD = 0.02  # At the perigee: 18 s in low orbit, or four rows to a wave of degree 70.
_SURVEYED_ROWS = (12, 700)  # The fewest and the most from which the force model is chosen.
_SPARE_ROWS = 5  # Beyond the end, for the last knot.
_BRIDGE_ROWS = 50  # Are carried at once. The small forces need their places to some metres only.
_MOST_FITS = 5
_LINEAR_M = 100.0  # After a correction under this, the next would be a few centimetres.
_BURN_SHARE = 0.2  # Of the thrust in a step: its error, which the steps of a long burn share.


class Observer:
    """States are in the on-board frame of the start, and times in seconds from it."""

    def __init__(self, orbit: Orbit, start_ns: int, stop_ns: int, listed: Impulses) -> None:
        """The orbit must cover `start_ns`."""
        self.orbit, self.start_ns, self.stop_ns = orbit, start_ns, stop_ns
        least_radius_m, fastest_radps = _perigee(orbit.states(np.array([start_ns]))[0])
        step_ns = max(math.floor(_STEP_RAD / fastest_radps), 1) * NS
        times_ns = start_ns + step_ns * np.arange((stop_ns - start_ns) // step_ns + _SPARE_ROWS)
        self.step_s, self.times_s = step_ns / NS, (times_ns - start_ns) / NS
        self.environment, self.rows = Environment(times_ns), np.arange(len(times_ns))
        self.known, self.states = orbit.covers(times_ns), np.zeros((len(times_ns), 6))
        self.states[self.known] = rotate_states(self.environment.board, orbit.states(times_ns[self.known]))
        self.forces = self._choose_forces(full_model(least_radius_m))
        self._bridge_gaps()
        self._follow_states()
        listed = listed.during(start_ns, min(orbit.stop_ns, stop_ns))
        defects = self._defects(self.rows, self.forces.j2_area, self.pushes + self._tabulate(listed))
        defects = rotate_states(self.axes[1:], defects)
        # Element sets hold no burns, and jump where one takes over from another.
        self.unlisted: list[Burn] = find_burns(times_ns, defects, self.known) if orbit.bounded else []
        self.impulses = listed + Impulses.of(self.unlisted)
        self.thrust = self._tabulate(self.impulses)
        self.sigma_m = usual_sigma_m(orbit, times_ns[self.known]) if orbit.sigma_m is None else orbit.sigma_m
        axis_m = abs(semi_major_axis(self.states[0]))
        self.timing_sigma_s = self.sigma_m * math.sqrt(axis_m / MU)
        self.turn_sigma_rad = SHAPE_SHARE * self.sigma_m / axis_m  # What its other errors leave in a bearing.
        self._fit(white_noise_m=_white_noise_m(defects[self.known[1:] & self.known[:-1]]))

    def at(self, times_s: Floats) -> Floats:
        return np.asarray(self._spline(times_s))

    def seconds(self, times_ns: Times) -> Floats:
        return np.asarray((times_ns - self.start_ns) / NS)

    def inertial(self, impulses: Impulses) -> Floats:
        axes = rtn_axes(self.at(self.seconds(impulses.times_ns)))
        from_rtn = np.einsum("nji,nj->ni", axes, impulses.delta_v)
        return np.where(impulses.in_rtn[:, None], from_rtn, impulses.delta_v @ self.environment.board.T)

    def covariances(self, times_ns: Times, states: Floats) -> Floats:
        """Of the file's states, or of the fitted ones where it has none, but for the error of timing.

        They are in the frame of `states`.
        """
        rate = np.linalg.norm(states[:, 3:], axis=1) / np.linalg.norm(states[:, :3], axis=1)
        local = np.zeros((len(states), 6, 6))
        local[:, range(3), range(3)] = (SHAPE_SHARE * self.sigma_m) ** 2
        local[:, range(3, 6), range(3, 6)] = (SHAPE_SHARE * self.sigma_m * rate[:, None]) ** 2
        covered, bridged_s = self.orbit.covers(times_ns), self.times_s[~self.known]
        local[covered] += np.diag(self._departures**2)
        if len(bridged_s):
            after = np.searchsorted(bridged_s[:-1], self.seconds(times_ns[~covered]))
            local[~covered] += self._bridged_covariances[after]
        to_rtn = _to_rtn(rtn_axes(states))
        return np.asarray(to_rtn.mT @ local @ to_rtn)

    def _follow_states(self) -> None:
        self.axes = rtn_axes(self.states)
        self.pushes = self.forces.pushes(self.environment, self.rows, self.states)
        drag = self.environment.drag(self.rows, self.states)
        self.surface_shapes = np.stack(
            [drag, self.environment.sunlight(self.rows, self.states[:, :3])], axis=1
        )
        self._spline = CubicSpline(self.times_s, self.states)

    def _fit(self, white_noise_m: float) -> None:
        """Replace the file's states with the nearby orbit that obeys the forces."""
        given, tolerance_m = self.states, math.hypot(self.sigma_m, 1.5 * white_noise_m)
        for _ in range(_MOST_FITS):
            fit = OrbitFit(self._linearised(), (given - self.states)[:, :3], self.known, tolerance_m)
            self.states = self.states + fit.corrections
            self._follow_states()
            if np.abs(fit.corrections[:, :3]).max() < _LINEAR_M:
                break
        self.unexplained = fit.unexplained
        self._departures = robust_sigma(rotate_states(self.axes, given - self.states)[self.known])
        to_rtn = _to_rtn(self.axes[~self.known])
        self._bridged_covariances = to_rtn @ fit.covariances(~self.known) @ to_rtn.mT

    def _linearised(self) -> Linearised:
        step_s, states = self.step_s, np.pad(self.states, ((0, 0), (0, 2)))
        motion = Motion(step_s, self.forces.j2_area, None, self.pushes + self.thrust, self.surface_shapes)
        moved, transitions = motion.propagate(states[:-1], self.times_s[:-1], self.times_s[1:])
        radii = np.linalg.norm(states[:-1, :3], axis=1)
        field = self.forces.omitted_mps2(float(radii.min())) ** 2 / (max(self.forces.degree, 2) + 1)
        drag = self.forces.drag_m2pkg * np.linalg.norm(self.surface_shapes[:-1, 0], axis=1)
        forces = field + (EARTH_TIDES * MU / radii**2) ** 2 + (FAST_SHARE * drag) ** 2
        burns = _BURN_SHARE * step_s * np.linalg.norm(self.thrust[:-1] + self.thrust[1:], axis=1)
        variances = forces * np.sqrt(radii**3 / MU) * step_s + burns**2
        return Linearised(transitions, (moved - states[1:])[:, :6], variances, step_s)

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


def _white_noise_m(defects: Floats) -> float:
    """The sigma of a position, if the defects came from white noise on the states."""
    return float(robust_sigma(defects[:, :3]).max() / math.sqrt(2)) if len(defects) else 0.0


def _to_rtn(axes: Floats) -> Floats:
    """The rotations of whole states."""
    return np.asarray(np.einsum("ij,nkl->nikjl", np.eye(2), axes).reshape(-1, 6, 6))
