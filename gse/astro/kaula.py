"""Kaula's periodic terms, from a Fourier transform of Gauss's equations around a circular orbit."""

import math

import brahe
import numpy as np
from numpy.typing import ArrayLike

from fsw.core import _orbits
from fsw.errors import InputError
from fsw.line_of_sight import LineOfSight
from fsw.wire import Records
from gse.astro.arrays import Floats
from gse.astro.field import MU, beyond_j2
from gse.astro.orientation import earth_angle

MAX_DEGREE = 40
_RESONANT_RADPS = 1e-5  # Slower terms are as good as secular over a day, and are left in the mean elements.


def periodic_terms(state: ArrayLike, time_ns: int, degree: int) -> Records:
    """The terms of EGM2008 beyond J2 for this orbit, the largest first, with their phases at this time.

    `state` is inertial, in the on-board frame.
    """
    if not 2 <= degree <= MAX_DEGREE:
        raise InputError(f"the degree of the periodic terms is from 2 to {MAX_DEGREE}, not {degree}")
    mean = LineOfSight().mean_elements(state)
    a, size = mean[0], 2 * degree + 3
    spectrum = np.fft.fft2(_element_rates(a, mean[4], degree, size), axes=(0, 1)) / size**2
    # The spectrum of a real function is mirrored, so half of it, doubled, holds all.
    k, m = (axis.ravel() for axis in np.meshgrid(np.arange(-degree - 1, degree + 2), np.arange(degree + 1)))
    anomaly_rate, perigee_rate, node_rate = _orbits.Theory(True, True, np.empty(0, _orbits.TERM)).rates(mean)
    frequency = k * (anomaly_rate + perigee_rate) + m * (node_rate - brahe.OMEGA_EARTH)
    kept = ((m > 0) | (k > 0)) & (np.abs(frequency) >= _RESONANT_RADPS)
    k, m, frequency = k[kept], m[kept], frequency[kept]
    waves = 2 * spectrum[k, m] / (1j * frequency[:, None])
    waves[:, 1] -= 1.5 * math.sqrt(MU / a**5) * waves[:, 0] / (1j * frequency)  # A higher orbit lags.
    waves *= np.exp(-1j * m * earth_angle(np.array([time_ns])))[:, None]
    terms = np.empty(len(k), _orbits.TERM)
    terms["orbit_harmonic"], terms["earth_harmonic"] = k, m
    terms["amplitudes"] = np.hstack([waves.real, -waves.imag])
    # Two nearby spacecraft feel a term in proportion to its slope along the orbit.
    metres = np.linalg.norm(waves * [1, a, a, a, a, a], axis=1) * np.maximum(np.abs(k), 0.5)
    return terms[np.argsort(-metres, kind="stable")]


def _element_rates(a: float, inclination: float, degree: int, size: int) -> Floats:
    """On a grid of the argument of latitude and the node's longitude."""
    angles = np.arange(size) * math.tau / size
    u, node = np.meshgrid(angles, angles, indexing="ij")
    sin_i, cos_i = math.sin(inclination), math.cos(inclination)
    to_node = np.stack([np.cos(node), np.sin(node), np.zeros_like(node)], axis=-1)
    to_apex = np.stack([-np.sin(node) * cos_i, np.cos(node) * cos_i, np.full_like(node, sin_i)], axis=-1)
    sin_u, cos_u = np.sin(u), np.cos(u)
    radial = cos_u[..., None] * to_node + sin_u[..., None] * to_apex
    along = cos_u[..., None] * to_apex - sin_u[..., None] * to_node
    pull = np.reshape(
        [beyond_j2(a * place, np.eye(3), degree) for place in radial.reshape(-1, 3)], radial.shape
    )
    r, t, w = (
        np.sum(pull * axis, axis=-1) / math.sqrt(MU / a) for axis in (radial, along, np.cross(radial, along))
    )
    node_rate = w * sin_u / sin_i
    rates = [2 * a * t, -2 * r - cos_i * node_rate, r * sin_u + 2 * t * cos_u, 2 * t * sin_u - r * cos_u]
    return np.stack([*rates, w * cos_u, node_rate], axis=-1)
