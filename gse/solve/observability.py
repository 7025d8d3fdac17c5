"""Can bearings alone show the range? The test of Lovell and Lee."""

import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats
from gse.astro.field import MU

_MU_KM = MU * 1e-9
_COMPLEX_STEP = 1e-30


def _dot(a: NDArray[np.complex128], b: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return np.asarray(np.sum(a * b, axis=-1, keepdims=True))


def _acceleration(r: NDArray[np.complex128], v: NDArray[np.complex128], a: float) -> NDArray[np.complex128]:
    """Eq. 6."""
    spin = np.array([0, 0, np.sqrt(_MU_KM / a**3)])
    from_earth = r + np.array([a, 0, 0])
    pull = -_MU_KM * from_earth / _dot(from_earth, from_earth) ** 1.5
    return np.asarray(pull - 2 * np.cross(spin, v) - np.cross(spin, np.cross(spin, from_earth)))


def _lie_derivatives(states: NDArray[np.complex128], a: float) -> NDArray[np.complex128]:
    """The line of sight, and its first and second derivatives in time."""
    r, v = states[..., :3], states[..., 3:]
    acceleration, distance = _acceleration(r, v, a), np.sqrt(_dot(r, r))
    sight = r / distance
    opening = _dot(sight, v)
    turning = (v - opening * sight) / distance
    bending = acceleration - 2 * opening * turning - (_dot(turning, v) + _dot(sight, acceleration)) * sight
    return np.concatenate([sight, turning, bending / distance], axis=-1)


def singular_values(states: Floats, radius_m: float) -> Floats:
    """Of the 9 by 6 matrix of Eq. 8, in km and s, about a circular orbit.

    A complex step gives the partials to rounding. Eq. 12 as printed has a wrong power of the range.
    """
    nudged = states[:, None, :] / 1e3 + 1j * _COMPLEX_STEP * np.eye(6)
    matrices = _lie_derivatives(nudged, radius_m / 1e3).imag / _COMPLEX_STEP
    return np.asarray(np.linalg.svd(matrices, compute_uv=False), float)


def proposition_one(states: Floats, radius_m: float) -> Floats:
    """The volume spanned by unit position, inertial velocity and Eq. 20 or 21. Above zero suffices."""
    a, (r, v) = radius_m / 1e3, np.hsplit((states / 1e3).astype(np.complex128), 2)
    spin = np.array([0, 0, np.sqrt(_MU_KM / a**3)])
    first = (
        _acceleration(r, v, a) - _acceleration(r * (1 + 1j * _COMPLEX_STEP), v, a).imag / _COMPLEX_STEP
    ).real
    head_on = ~np.cross(r, v).any(axis=1, keepdims=True)
    vectors = np.stack(
        [r.real, (v + np.cross(spin, r)).real, first + 2 * np.cross(spin, v.real) * ~head_on], axis=1
    )
    return np.asarray(
        np.abs(np.linalg.det(vectors / (np.linalg.norm(vectors, axis=2, keepdims=True) + 1e-300)))
    )
