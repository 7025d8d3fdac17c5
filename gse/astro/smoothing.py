"""Smoothing rounded or noisy positions, through which a polynomial would give wild velocities.

The fit is a spline s that minimises  Σ |r - s|² / σ²  +  ∫ |s'' - gravity(s)|² / q dt.  That is the Kalman
smoother's estimate for noise σ on the positions, and white noise of density q on the acceleration. It
averages over about T = (σ² step / q)^¼. Where the positions demand it q grows, so a manoeuvre stays sharp.
"""

import math
from typing import Any, NamedTuple

import brahe
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gse.astro.arc import Arc, Smoothing, Thrust, after_gaps, split_at_gaps
from gse.astro.arrays import Floats, Times
from gse.astro.frames import board_from_gcrf
from gse.astro.time import NS

# In low orbit, the field beyond J2 is about 1e-4 m/s² and changes in about 300 s. q = 2 a² τ.
_UNMODELLED_M2PS3 = 2 * 1e-4**2 * 300
# Interpolation turns noise σ into velocity errors of σ / step, and 50 times that at the ends.
_HARMLESS_MPS = 1e-3
_HARMLESS_M = 0.1  # where the file gives the velocities
_BRIDGED_NS = 60 * NS  # a receiver's dropouts; q lets the fit stray by under a metre in this time
_COARSEST_STEP_RAD = 0.15  # of the orbit. Beyond it, noise cannot be told from the field's detail.
_FEWEST_SAMPLES = 6
_DIFFERENCE_ORDER = 8
_WANDER_S = 30.0  # the step at which to look for a receiver's slowly changing errors
_MEDIAN_OF_CHI3 = 1.538
_OUTLIER_SIGMAS = 6
_LONGEST_STRAY = 12  # samples
_STRONGEST_FIELD_MPS2 = 5e-4  # beyond J2, at any place in low orbit
_THRUST_SIGMAS = 2  # of √(q / T), which is twice the length of the acceleration that noise leaves in the fit
_DEGREE = 5
_KNOT_SPACING_S = (3.0, 30.0)
_PASSES = 16
_SETTLED_MPS2 = 2e-5


class _Fit(NamedTuple):
    times_ns: Times
    states: Floats
    found: Smoothing


def smoothed_arcs(times_ns: Times, samples: Floats, span_ns: tuple[int, int]) -> list[Arc]:
    """As `split_at_gaps`, but noisy stretches are replaced by a fit. Exact samples are left as they are."""
    cuts = after_gaps(times_ns, _BRIDGED_NS)
    arcs = []
    for times, values in zip(np.split(times_ns, cuts), np.split(samples, cuts), strict=True):
        fit = _smooth(times, values)
        pieces = (
            split_at_gaps(fit.times_ns, fit.states, span_ns) if fit else split_at_gaps(times, values, span_ns)
        )
        if fit and pieces:
            pieces[0].smoothing = fit.found
        arcs += pieces
    return arcs


def _smooth(times_ns: Times, samples: Floats) -> _Fit | None:
    if len(times_ns) < _FEWEST_SAMPLES or np.ptp(times_ns) < NS:
        return None
    times_s, positions = (times_ns - times_ns[0]) / NS, samples[:, :3]
    step_s = float(np.median(np.diff(times_s)))
    noise_m = _position_noise(times_s, positions)
    if noise_m <= (_HARMLESS_M if samples.shape[1] == 6 else 0.0):
        return None
    pole = board_from_gcrf(int(times_ns[0]))[2]
    sound = ~_strays(times_s, positions, noise_m, pole)
    density_m2s = _noise_density(times_s[sound], positions[sound], noise_m, step_s)
    path = _Path(times_s[sound], positions[sound], density_m2s, step_s, pole)
    found = Smoothing(noise_m, int((~sound).sum()), path.thrusts(int(times_ns[0])))
    if samples.shape[1] == 6:
        fitted, given = path.states(times_s), samples[:, 3:]
        scatter_mps = _scatter(times_s, given)
        misfit_mps = np.median(np.linalg.norm(given - fitted[:, 3:], axis=1)) / _MEDIAN_OF_CHI3
        # Then the file's velocities are the better ones, or are wrong in a way that the checks must see.
        if misfit_mps > 2 * scatter_mps:
            return _Fit(times_ns, np.hstack([fitted[:, :3], given]), found)
    steps = max(math.ceil(2 * times_s[-1] / path.spacing_s), 2 * _DEGREE)
    grid_ns = np.round(np.linspace(0, times_ns[-1] - times_ns[0], steps + 1)).astype(np.int64)
    grid_ns[-1] = times_ns[-1] - times_ns[0]
    return _Fit(times_ns[0] + grid_ns, path.states(grid_ns / NS), found)


def _order(count: int) -> int:
    return min(_DIFFERENCE_ORDER, count // 2 + 1)


def _scatter(times_s: Floats, vectors: Floats) -> float:
    """The noise on each axis, from divided differences so high that smooth motion leaves none."""
    order = _order(len(times_s))
    windows = np.arange(len(times_s) - order)[:: 1 + len(times_s) // 5000, None] + np.arange(order + 1)
    nodes = times_s[windows]
    weights = 1 / (nodes[:, :, None] - nodes[:, None, :] + np.eye(order + 1)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    differences = np.einsum("wn,wna->wa", weights, vectors[windows] - vectors[windows[:, :1]])
    return float(np.median(np.linalg.norm(differences, axis=1))) / _MEDIAN_OF_CHI3


def _position_noise(times_s: Floats, positions: Floats) -> float:
    """The scatter, or zero if it is harmless or may be the orbit's own motion."""
    step_s, order = float(np.median(np.diff(times_s))), _order(len(times_s))
    radius_m = float(np.linalg.norm(positions, axis=1).min())
    step_rad = step_s * math.sqrt(brahe.GM_EARTH / radius_m**3)
    if step_rad > _COARSEST_STEP_RAD:
        return 0.0
    # Twice the rate, for an eccentric orbit's perigee.
    motion_m = radius_m * (2 * step_rad) ** order / math.sqrt(math.comb(2 * order, order))
    noise_m = _scatter(times_s, positions)
    return noise_m if noise_m > max(_HARMLESS_MPS * step_s, motion_m) else 0.0


def _noise_density(times_s: Floats, positions: Floats, noise_m: float, step_s: float) -> float:
    """In m² s. An error that wanders shows more scatter at a longer step, and averages out more slowly."""
    stride = round(_WANDER_S / step_s)
    if stride > 1 and len(times_s) > 4 * _DIFFERENCE_ORDER * stride:
        wander_m = _position_noise(times_s[::stride], positions[::stride])
        if wander_m > 1.5 * noise_m:
            return wander_m**2 * 2 * stride * step_s
    return noise_m**2 * step_s


def _strays(times_s: Floats, positions: Floats, noise_m: float, pole: Floats) -> NDArray[np.bool_]:
    """Bad fixes, which jump off the path and soon jump back. A manoeuvre only changes the velocity."""
    steps_s = np.diff(times_s)[:, None]
    spans_s = (steps_s[:-1] + steps_s[1:]) / 2
    turns_rad2 = spans_s**2 * brahe.GM_EARTH / np.linalg.norm(positions[1:-1], axis=1, keepdims=True) ** 3
    pulls = _gravity(positions[1:-1], pole) * spans_s * (1 - turns_rad2 / 12)  # Numerov's rule, on a circle
    drifts = np.diff(positions, axis=0) / steps_s - np.cumsum(np.pad(pulls, ((1, 0), (0, 0))), axis=0)
    nearby = sliding_window_view(np.pad(drifts, ((4, 4), (0, 0)), mode="reflect"), 9, axis=0)
    jumps = (drifts - np.median(nearby, axis=2)) * steps_s  # a running median follows a step, and no spike
    sizes = np.linalg.norm(jumps, axis=1)
    limits = _OUTLIER_SIGMAS * np.sqrt(2 * noise_m**2 + _UNMODELLED_M2PS3 * steps_s[:, 0] ** 3)
    strays = np.zeros(len(times_s), dtype=np.bool_)
    for first in np.flatnonzero(sizes > limits):
        if strays[first]:
            continue
        offsets = np.linalg.norm(np.cumsum(jumps[first : first + _LONGEST_STRAY], axis=0), axis=1)
        if len(back := np.flatnonzero(offsets < sizes[first] / 3)):
            strays[first + 1 : first + 1 + back[0]] = True
        elif first in (0, len(jumps) - 1):
            strays[-1 if first else 0] = True
    return strays if strays.mean() < 0.5 else np.zeros_like(strays)


def _gravity(positions: Floats, pole: Floats) -> Floats:
    """Of the point mass and J2."""
    radii = np.maximum(np.linalg.norm(positions, axis=1, keepdims=True), brahe.R_EARTH)
    up = positions / radii
    sine = up @ pole[:, None]
    oblateness = 1.5 * brahe.J2_EARTH * (brahe.R_EARTH / radii) ** 2
    pull: Floats = up + oblateness * ((1 - 5 * sine**2) * up + 2 * sine * pole)
    return np.asarray(-brahe.GM_EARTH / radii**2 * pull)


class _Path:
    """The fitted spline. Its integral is summed over three Gauss points between each pair of knots."""

    def __init__(
        self, times_s: Floats, positions: Floats, density_m2s: float, step_s: float, pole: Floats
    ) -> None:
        from scipy.interpolate import BSpline  # only here, as it is slow to load

        self._memory_s = max((density_m2s / _UNMODELLED_M2PS3) ** 0.25, step_s)
        spans = math.ceil(times_s[-1] / np.clip(self._memory_s / 4, *_KNOT_SPACING_S))
        self.spacing_s = float(times_s[-1]) / spans
        knots = np.arange(-_DEGREE, spans + _DEGREE + 1) * self.spacing_s
        nodes, weights = np.polynomial.legendre.leggauss(3)
        points_s = ((np.arange(spans)[:, None] + (nodes + 1) / 2) * self.spacing_s).ravel()
        self._shares = weights / 2
        self._observed = BSpline.design_matrix(times_s, knots, _DEGREE, extrapolate=True)
        self._placed = BSpline.design_matrix(points_s, knots, _DEGREE)
        self._curved = self._second_derivative(BSpline.design_matrix(points_s, knots[2:-2], _DEGREE - 2))
        guess = np.column_stack([np.interp(points_s, times_s, axis) for axis in positions.T])
        self._spline = BSpline(knots, self._solve(positions, guess, step_s / density_m2s, pole), _DEGREE)

    def states(self, times_s: Floats) -> Floats:
        return np.hstack([self._spline(times_s), self._spline(times_s, 1)])

    def thrusts(self, start_ns: int) -> list[Thrust]:
        pushed = np.flatnonzero(self._densities() > 2 * _UNMODELLED_M2PS3)
        breaks = (
            np.flatnonzero(np.diff(pushed) * self.spacing_s > 2 * max(self._memory_s, self.spacing_s)) + 1
        )
        spacing_ns = self.spacing_s * NS
        return [
            Thrust(
                start_ns + round(run[0] * spacing_ns),
                start_ns + round((run[-1] + 1) * spacing_ns),
                float(np.linalg.norm(self._pushes[run[0] : run[-1] + 1].sum(axis=0))) * self.spacing_s,
            )
            for run in np.split(pushed, breaks)
            if len(run)
        ]

    def _second_derivative(self, lower: Any) -> Any:
        """That is a spline of two degrees less, on the second differences of the coefficients."""
        from scipy.sparse import diags_array

        count = lower.shape[1]
        return (
            lower
            @ diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(count, count + 2))
            / self.spacing_s**2
        )

    def _densities(self) -> Floats:
        """q between each pair of knots: over the field's where the last pass found more acceleration."""
        usual = _STRONGEST_FIELD_MPS2**2 + _THRUST_SIGMAS**2 * _UNMODELLED_M2PS3 / self._memory_s
        excess = np.maximum(np.sum(self._pushes**2, axis=1) - usual, 0)
        return np.asarray(_UNMODELLED_M2PS3 + excess * self._memory_s)

    def _solve(self, positions: Floats, guess: Floats, weight: float, pole: Floats) -> Floats:
        from scipy.linalg import solve_banded

        observed, curved = self._observed, self._curved
        information = weight * (observed.T @ observed)
        coefficients = np.zeros((observed.shape[1], 3))
        gravity = _gravity(guess, pole)
        self._pushes = np.zeros((len(guess) // 3, 3))
        for _ in range(_PASSES):
            weighted = curved.T.multiply(np.outer(self.spacing_s / self._densities(), self._shares).ravel())
            normal = information + weighted @ curved
            bands = [
                np.pad(normal.diagonal(k), (max(k, 0), max(-k, 0))) for k in range(_DEGREE, -_DEGREE - 1, -1)
            ]
            misfit = weight * (observed.T @ (positions - observed @ coefficients))
            misfit += weighted @ (gravity - curved @ coefficients)
            coefficients += solve_banded((_DEGREE, _DEGREE), bands, misfit)
            before, gravity = gravity, _gravity(self._placed @ coefficients, pole)
            if not self._pushes.any() and np.abs(gravity - before).max() > _STRONGEST_FIELD_MPS2 / 5:
                continue  # gravity was taken too far from the path to judge thrust by
            pushes = self._shares @ (curved @ coefficients - gravity).reshape(-1, 3, 3)
            before, self._pushes = self._pushes, pushes
            if np.abs(pushes - before).max() < _SETTLED_MPS2:
                break
        return coefficients
