"""Other satellites, which pass through the camera's view."""

import math

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.field import MU, RADIUS
from hil.truth.rotations import lengths

_LOW_SHARE = 0.8  # The others are up to the geostationary height.
# One that shares the chaser's plane stays near it, and is a target rather than clutter.
_LEAST_TILT = math.radians(10)


class Satellites:
    """On circles, in any plane but the chaser's present one."""

    def __init__(self, count: int, random: np.random.Generator) -> None:
        low = random.random(count) < _LOW_SHARE
        heights = np.where(low, random.uniform(400e3, 1500e3, count), random.uniform(1500e3, 35_786e3, count))
        self._radii = RADIUS + heights[:, None]
        self._rates = np.sqrt(MU / self._radii**3)
        first, other = random.standard_normal((2, count, 3))
        self._normals = np.cross(first, other) / lengths(np.cross(first, other))
        self._first = first / lengths(first)
        self._ahead = np.cross(self._normals, self._first)
        self._sizes_m = random.uniform(3, 20, count) * np.where(low, 1, 5)  # Large, so that they show.

    def at(self, time_s: float, chaser: Floats) -> tuple[Floats, Floats]:
        """Their positions and sizes."""
        (x, y, z), (u, v, w) = chaser[:3].tolist(), chaser[3:].tolist()
        normal = np.array([y * w - z * v, z * u - x * w, x * v - y * u])
        apart = self._normals @ normal < math.cos(_LEAST_TILT) * math.hypot(*normal)
        angles = self._rates * time_s
        positions = self._radii * (np.cos(angles) * self._first + np.sin(angles) * self._ahead)
        return positions[apart], self._sizes_m[apart]
