"""What the Sun lights, how brightly, and what the Earth hides."""

import math

import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats
from gse.astro.field import RADIUS

LIGHT_MPS = 299_792_458.0
SUN_MAGNITUDE = -26.74
_ALBEDO = 0.2


def are_sunlit(positions: Floats, sun: Floats) -> NDArray[np.bool_]:
    """Outside the Earth's cylindrical shadow. `sun` is a unit vector."""
    along = positions @ sun
    return np.asarray((along > 0) | (np.einsum("ni,ni->n", positions, positions) - along**2 > RADIUS**2))


def are_hidden(observer: Floats, offsets: Floats) -> NDArray[np.bool_]:
    """Behind the Earth."""
    squares, ahead = np.einsum("ni,ni->n", offsets, offsets), -offsets @ observer
    return np.asarray(
        (ahead > 0) & (ahead < squares) & (observer @ observer - ahead**2 / squares < RADIUS**2)
    )


def are_above_limb(observer: Floats, stars: Floats) -> NDArray[np.bool_]:
    """Not behind the Earth. The stars are columns, of unit length."""
    return np.asarray(observer @ stars > -math.sqrt(max(observer @ observer - RADIUS**2, 0)))


def magnitudes(sizes_m: Floats, offsets: Floats, sun: Floats) -> Floats:
    """Of matt spheres of these diameters, by Lambert's law. `offsets` are from the camera."""
    squares = np.einsum("ni,ni->n", offsets, offsets)
    phase = np.arccos(np.clip(-offsets @ sun / np.sqrt(squares), -1, 1))
    lit = (np.sin(phase) + (math.pi - phase) * np.cos(phase)) / math.pi
    return np.asarray(SUN_MAGNITUDE - 2.5 * np.log10(_ALBEDO / 6 * sizes_m**2 / squares * lit + 1e-40))


def plate_magnitude(area_m2: float, offset: Floats) -> float:
    """Of a matt plate that faces both the Sun and the camera."""
    return SUN_MAGNITUDE - 2.5 * math.log10(_ALBEDO / math.pi * area_m2 / (offset @ offset) + 1e-40)


def aberrated(stars: Floats, velocity_mps: Floats) -> Floats:
    """Where an observer with this barycentric velocity sees these columns, to first order in v/c.
    They are not made unit."""
    return stars + velocity_mps[:, None] / LIGHT_MPS


def facets(sight: Floats, sun: Floats, count: int) -> tuple[Floats, Floats]:
    """Of a matt sphere of radius 1: points on the part that is both lit and seen, `count` along each side of
    that lune, and each one's share of the light. `sight` and `sun` are unit vectors."""
    cosine = -float(sight @ sun)
    sunward = sun + cosine * sight + 1e-12 * sight[[1, 2, 0]]  # The nudge settles a phase of zero.
    sunward /= math.hypot(*sunward)
    pole = sight[[1, 2, 0]] * sunward[[2, 0, 1]] - sight[[2, 0, 1]] * sunward[[1, 2, 0]]
    phase, steps = math.acos(min(max(cosine, -1 + 1e-12), 1)), (np.arange(count) + 0.5) / count
    longitudes, heights = phase - math.pi / 2 + (math.pi - phase) * steps, 2 * steps[:, None] - 1
    widths = np.sqrt(1 - heights**2)
    shares = widths**2 * np.cos(longitudes) * np.cos(longitudes - phase)
    equator = np.sin(longitudes)[:, None] * sunward - np.cos(longitudes)[:, None] * sight
    points = widths[:, :, None] * equator + heights[:, :, None] * pole
    return points.reshape(-1, 3), shares.ravel() / shares.sum()
