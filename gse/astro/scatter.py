"""How noisy a run of positions is, judged before any orbit is fitted to them."""

import math

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.field import MU

MEDIAN_OF_CHI3 = 1.538
LONGEST_STEP_RAD = 2.0  # of the orbit. Two fixes this far apart still show its plane and its sense.
_COARSEST_STEP_RAD = 0.15  # Beyond it, noise cannot be told from the field's detail.
_DIFFERENCE_ORDER = 8
_WANDER_S = 30.0  # the step at which to look for a receiver's slowly changing errors
# Interpolation turns noise σ into velocity errors of σ / step, and 50 times that at the ends.
_HARMLESS_MPS = 1e-3


def orbital_rate(positions: Floats) -> float:
    """In rad/s, on a circle through the lowest of them. The very lowest may be wild."""
    return math.sqrt(MU / np.quantile(np.linalg.norm(positions, axis=1), 0.02) ** 3)


def usual_step_s(times_s: Floats) -> float:
    return float(np.median(np.diff(times_s)))


def are_dense(times_s: Floats, positions: Floats) -> bool:
    """Whether `scatter` can show their noise."""
    return usual_step_s(times_s) * orbital_rate(positions) <= _COARSEST_STEP_RAD


def scatter(times_s: Floats, vectors: Floats) -> float:
    """The noise on each axis, from divided differences so high that smooth motion leaves none."""
    order = _order(len(times_s))
    windows = np.arange(len(times_s) - order)[:: 1 + len(times_s) // 5000, None] + np.arange(order + 1)
    nodes = times_s[windows]
    weights = 1 / (nodes[:, :, None] - nodes[:, None, :] + np.eye(order + 1)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    differences = np.einsum("wn,wna->wa", weights, vectors[windows] - vectors[windows[:, :1]])
    return float(np.median(np.linalg.norm(differences, axis=1))) / MEDIAN_OF_CHI3


def harmful_noise_m(times_s: Floats, positions: Floats) -> float:
    """The scatter, or zero if it is harmless or may be the orbit's own motion."""
    if not are_dense(times_s, positions):
        return 0.0
    step_s, order, rate = usual_step_s(times_s), _order(len(times_s)), orbital_rate(positions)
    # Twice the rate, for an eccentric orbit's perigee.
    motion_m = np.cbrt(MU / rate**2) * (2 * step_s * rate) ** order / math.sqrt(math.comb(2 * order, order))
    noise_m = scatter(times_s, positions)
    return noise_m if noise_m > max(_HARMLESS_MPS * step_s, motion_m) else 0.0


def effective_noise_m(times_s: Floats, positions: Floats, noise_m: float) -> float:
    """An error that wanders shows more scatter at a longer step, and averages out as slowly as this would."""
    stride = round(_WANDER_S / usual_step_s(times_s))
    if stride > 1 and len(times_s) > 4 * _DIFFERENCE_ORDER * stride:
        wander_m = harmful_noise_m(times_s[::stride], positions[::stride])
        if wander_m > 1.5 * noise_m:
            return wander_m * math.sqrt(2 * stride)
    return noise_m


def _order(count: int) -> int:
    return min(_DIFFERENCE_ORDER, count // 2 + 1)
