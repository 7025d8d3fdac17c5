"""What the Sun lights, how brightly, and what the Earth hides."""

import math

import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats
from gse.astro.field import RADIUS

LIGHT_MPS = 299_792_458.0
_SUN_MAGNITUDE = -26.74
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


def magnitudes(sizes_m: Floats, offsets: Floats, sun: Floats) -> Floats:
    """Of matt spheres of these diameters, by Lambert's law. `offsets` are from the camera."""
    squares = np.einsum("ni,ni->n", offsets, offsets)
    phase = np.arccos(np.clip(-offsets @ sun / np.sqrt(squares), -1, 1))
    lit = (np.sin(phase) + (math.pi - phase) * np.cos(phase)) / math.pi
    return np.asarray(_SUN_MAGNITUDE - 2.5 * np.log10(_ALBEDO / 6 * sizes_m**2 / squares * lit + 1e-40))
