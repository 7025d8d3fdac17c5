"""Fitting an orbit to a receiver's fixes, which are noisy, have gaps, and may be wild.

A first fit knows gravity to J2, and finds the wild fixes and any thrust. A longer run of fixes is then fitted
with those of the smoother's forces that it does not clearly lack, and with the likeliest density q of the
acceleration that is left. The fit averages over about T = (σ² step / q)^¼. Where the fixes demand it q grows,
so a manoeuvre stays sharp.
"""

import math
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d, median_filter

from gse.astro import forces
from gse.astro.arc import Thrust
from gse.astro.arrays import Floats, Times
from gse.astro.environment import POLE, Environment, oblateness
from gse.astro.field import MU
from gse.astro.frames import board_from_gcrf, rotate_states
from gse.astro.orbit_spline import OrbitSpline, Weights
from gse.astro.scatter import (
    LONGEST_STEP_RAD,
    MEDIAN_OF_CHI3,
    are_dense,
    effective_noise_m,
    orbital_rate,
    scatter,
    usual_step_s,
)
from gse.astro.time import NS

# In low orbit, the field beyond J2 is about 1e-4 m/s² and changes in about 300 s. q = 2 a² τ.
_BEYOND_J2_M2PS3 = 2 * 1e-4**2 * 300
_STRONGEST_FIELD_MPS2 = 5e-4  # beyond J2, at any place in low orbit
# The least is that of the Earth's tides and the changes of drag, which no model here has.
_DENSITIES_M2PS3 = _BEYOND_J2_M2PS3 * np.logspace(-4, 0, 5)
_FINEST_NOISE_M = 0.01
_SPARSE_NOISES_M = (1.0, 3.0, 10.0, 30.0, 100.0)  # to choose from, where the scatter cannot be measured
_SHORTEST_SURVEY_S = 1800.0  # In less time the forces beyond J2 gain little, and cannot be told apart.
_FORCE_STEP_RAD = 0.02  # as in the smoother
_KNOT_SPACING_S = (3.0, 30.0)
_MOST_SPANS = 5000  # unless the widest spacing needs more
_MOST_SPANS_IN_GAP = 300  # More would leave the equations ill conditioned.
_OUTLIER_SIGMAS = 6
_NEIGHBOURHOOD = (25, 150.0, 301)  # of a fix: so many fixes at least, or seconds, and fixes at most
_THRUST_SIGMAS = 2  # of √(q / T), which is twice the length of the acceleration that noise leaves in the fit
_RINGING = 1e-3  # The share of its q that an impulse gives to the spans beside it, in which the spline rings.
_SETTLED_SHARE = 0.04  # of the least acceleration that counts as thrust
_PASSES = 16

Flags = NDArray[np.bool_]


class FixFit:
    """Takes and gives GCRF. Raises LinAlgError if no orbit comes near the fixes."""

    def __init__(self, times_ns: Times, positions: Floats) -> None:
        self._start_ns, self._board = int(times_ns[0]), board_from_gcrf(int(times_ns[0]))
        self._times_s, self._positions = self._seconds(times_ns), positions @ self._board.T
        self._step_s, self._are_dense = usual_step_s(self._times_s), are_dense(self._times_s, positions)
        self._density = _BEYOND_J2_M2PS3
        self.noise_m = self._effective_m = float(np.median(_SPARSE_NOISES_M))
        self._keep(~_out_of_reach(self._times_s, positions))
        guess = partial(_along_circles, self._times_s[self.sound], self._positions[self.sound])
        self._spline = OrbitSpline(self._times_s, self._positions, self._knot_spacing_s(), guess)
        self.spacing_s = self._spline.spacing_s
        self._thrust_densities = np.zeros(self._spline.spans)
        self._leave_out_wild()
        self._check_oblateness()
        self._follow_thrust()
        self._keep(self._excesses() <= 1)  # Some were left out only for being near a wild fix or a burn.
        self._follow_thrust()
        self._is_surveyed = self._times_s[-1] > _SHORTEST_SURVEY_S
        if self._is_surveyed:
            self._add_forces()
        self._keep(self._excesses() <= 1)
        self._spline.fit(self._weights())

    def states(self, times_ns: Times) -> Floats:
        return rotate_states(self._board.T, self._spline.states(self._seconds(times_ns)))

    def sigmas_m(self, times_ns: Times) -> Floats:
        """Of the fitted position on each axis.

        The fit follows an error that changes slowly, and thereby departs from one that obeys the forces.
        """
        times_s = self._seconds(times_ns)
        sigmas_m = self._spline.sigmas(self._weights(), times_s)
        if not self._is_surveyed:
            return sigmas_m
        departures = self._spline.departures(self._weights(_DENSITIES_M2PS3[0]), self._times_s)
        return np.asarray(np.sqrt(sigmas_m**2 + np.mean(departures**2)))

    def thrusts(self) -> list[Thrust]:
        pushed = np.flatnonzero(self._thrust_densities > self._density)
        apart = np.diff(pushed) * self.spacing_s > 2 * max(self._memory_s, self.spacing_s)
        spacing_ns, accelerations = self.spacing_s * NS, self._spline.unexplained()
        return [
            Thrust(
                self._start_ns + round(run[0] * spacing_ns),
                self._start_ns + round((run[-1] + 1) * spacing_ns),
                float(np.linalg.norm(accelerations[run[0] : run[-1] + 1].sum(axis=0))) * self.spacing_s,
            )
            for run in np.split(pushed, np.flatnonzero(apart) + 1)
            if len(run)
        ]

    def _seconds(self, times_ns: Times) -> Floats:
        return np.asarray((times_ns - self._start_ns) / NS)

    @property
    def _memory_s(self) -> float:
        return float(max((self._effective_m**2 * self._step_s / self._density) ** 0.25, self._step_s))

    def _knot_spacing_s(self) -> float:
        least_s = max(self._times_s[-1] / _MOST_SPANS, np.diff(self._times_s).max() / _MOST_SPANS_IN_GAP)
        return float(np.clip(max(self._memory_s / 4, least_s), *_KNOT_SPACING_S))

    def _keep(self, sound: Flags) -> None:
        if sound.mean() <= 0.5:
            raise np.linalg.LinAlgError("most of the fixes are wild")
        self.sound, times_s, positions = sound, self._times_s[sound], self._positions[sound]
        if self._are_dense:
            self.noise_m = max(scatter(times_s, positions), _FINEST_NOISE_M)
            self._effective_m = effective_noise_m(times_s, positions, self.noise_m)

    def _weights(self, density: float | None = None, noise_m: float | None = None) -> Weights:
        densities = (density or self._density) + self._thrust_densities
        return Weights(self.sound / (noise_m or self._effective_m) ** 2, densities)

    def _leave_out_wild(self) -> None:
        """A wild fix draws the fit away from its neighbours too, so the worst go first."""
        for _ in range(_PASSES):
            self._spline.fit(self._weights())
            excesses = self._excesses() * self.sound
            wild = (excesses > 1) & (2 * excesses >= maximum_filter1d(excesses, _NEIGHBOURHOOD[0]))
            if not wild.any():
                return
            self._keep(self.sound & ~wild)

    def _excesses(self) -> Floats:
        """Hampel's test: above 1 where a residual stands out from those around it, as a burn's do not."""
        fewest, span_s, most = _NEIGHBOURHOOD
        count = int(np.clip(span_s / self._step_s, fewest, most))
        around = partial(median_filter, size=min(count, len(self.sound) - 2) | 1, mode="mirror")
        offsets = np.linalg.norm([axis - around(axis) for axis in self._spline.residuals().T], axis=0)
        sigmas_m = np.maximum(around(offsets) / MEDIAN_OF_CHI3, self.noise_m)
        return np.asarray(offsets / (_OUTLIER_SIGMAS * sigmas_m))

    def _check_oblateness(self) -> None:
        """Fixes from a simulator with a round Earth would seem to be under thrust throughout."""
        points = self._spline.states(self._spline.points_s.ravel())[:, :3]
        lack = -oblateness(points, POLE).reshape(self._spline.pushes.shape)
        costs, _ = self._spline.costs(self._weights(), lack[None])
        if abs(costs[0, 1] / costs[1, 1] + 1) + 3 / math.sqrt(costs[1, 1]) < 0.3:
            self._spline.pushes = lack

    def _follow_thrust(self) -> None:
        """Raise q wherever the last pass found more acceleration than it allows for."""
        usual = _STRONGEST_FIELD_MPS2**2 / _BEYOND_J2_M2PS3 + _THRUST_SIGMAS**2 / self._memory_s
        usual_mps2 = math.sqrt(usual * self._density)
        before = np.zeros(self._spline.spans)
        for _ in range(_PASSES):
            self._spline.fit(self._weights())
            sizes = np.linalg.norm(self._spline.unexplained(), axis=1)
            densities = np.maximum(sizes**2 - usual_mps2**2, 0) * self._memory_s
            self._thrust_densities = np.maximum(densities, _RINGING * maximum_filter1d(densities, 5))
            if np.abs(sizes - before).max() < _SETTLED_SHARE * usual_mps2:
                return
            before = sizes

    def _add_forces(self) -> None:
        """Twice, since a small burn shows only once they are known, and spoils the first choice."""
        step_ns = round(_FORCE_STEP_RAD / orbital_rate(self._positions) * NS)
        stop_ns = round(self._times_s[-1] * NS)
        times_ns = self._start_ns + np.linspace(0, stop_ns, stop_ns // step_ns + 4).astype(np.int64)
        times_s = self._seconds(times_ns)
        states = self._spline.states(times_s)
        full = forces.full_model(float(np.linalg.norm(states[:, :3], axis=1).min()))
        terms = forces.force_terms(full, Environment(times_ns), np.arange(len(times_ns)), states)
        terms = CubicSpline(times_s, terms, axis=1)(self._spline.points_s)
        for _ in range(2):
            self._choose_forces(full, terms)
            self._follow_thrust()

    def _choose_forces(self, full: forces.ForceModel, terms: Floats) -> None:
        """Regress the motion on each force, and then take the q and σ that are likeliest with those kept."""
        usual, spreads = forces.usual_factors(full)
        self._spline.pushes = np.tensordot(usual, terms, 1)
        choices = list(product(_DENSITIES_M2PS3, [None] if self._are_dense else _SPARSE_NOISES_M))
        costs, constants = map(
            np.array, zip(*(self._spline.costs(self._weights(*each), terms) for each in choices), strict=True)
        )
        covariances = np.linalg.inv(costs[:, 1:, 1:] + np.diag(spreads**-2))
        changes = -np.einsum("nij,nj->ni", covariances, costs[:, 0, 1:])
        least = costs[:, 0, 0] + np.vecdot(changes, costs[:, 0, 1:])
        best = np.argmin(least + constants - np.linalg.slogdet(covariances)[1])
        model, _ = forces.chosen_model(full, usual + changes[best], np.sqrt(covariances[best].diagonal()))
        factors = forces.factors_of(model, full)
        chosen = np.concatenate([[1], factors - usual])
        self._density, noise_m = choices[np.argmin(chosen @ costs @ chosen + constants)]
        if noise_m:
            self.noise_m = self._effective_m = noise_m
        self._spline.pushes = np.tensordot(factors, terms, 1)


def _out_of_reach(times_s: Floats, positions: Floats) -> Flags:
    """The fixes that no orbit could reach from half of their six neighbours."""
    escape_mps = np.sqrt(2 * MU / np.linalg.norm(positions, axis=1).min())
    allowed_m = _OUTLIER_SIGMAS * _SPARSE_NOISES_M[-1]
    far, compared = np.zeros((2, len(times_s)))
    for lag in 1, 2, 3:
        apart_m = np.linalg.norm(positions[lag:] - positions[:-lag], axis=1)
        for side in slice(lag, None), slice(-lag):
            far[side] += apart_m > escape_mps * (times_s[lag:] - times_s[:-lag]) + allowed_m
            compared[side] += 1
    return np.asarray(2 * far >= compared)


def _along_circles(times_s: Floats, positions: Floats, wanted_s: Floats) -> Floats:
    """A first guess, which goes from each fix to the next about the Earth, as many times as fit the gap."""
    radii, steps_s = np.linalg.norm(positions, axis=1), np.diff(times_s)
    ups = positions / radii[:, None]
    circular_rad = steps_s * np.sqrt(MU / ((radii[1:] + radii[:-1]) / 2) ** 3)
    short = circular_rad <= max(LONGEST_STEP_RAD, circular_rad.min())
    turns = np.cross(ups[:-1], ups[1:])[short] / steps_s[short, None]
    poles = median_filter(turns, size=(9, 1), mode="reflect")[np.maximum(np.cumsum(short) - 1, 0)]
    aheads = np.cross(poles, ups[:-1])
    aheads /= np.linalg.norm(aheads, axis=1, keepdims=True)
    angles = np.arctan2(np.vecdot(ups[1:], aheads), np.vecdot(ups[1:], ups[:-1]))
    angles += math.tau * np.round((circular_rad - angles) / math.tau)
    asides = ups[1:] - np.cos(angles)[:, None] * ups[:-1] - np.sin(angles)[:, None] * aheads
    step = np.searchsorted(times_s[1:-1], wanted_s)
    shares = ((wanted_s - times_s[step]) / steps_s[step])[:, None]
    swept = shares * angles[step, None]
    directions = np.cos(swept) * ups[step] + np.sin(swept) * aheads[step] + shares * asides[step]
    return np.asarray(np.interp(wanted_s, times_s, radii)[:, None] * directions)
