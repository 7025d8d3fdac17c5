"""The stars about a turning camera's field, so that an image need not look through the whole sky."""

import math

import numpy as np

from gse.astro.arrays import Floats, Indices


class _Cone:
    """A choice of stars that holds the field until that has turned through the margin."""

    def __init__(self, field_rad: float, margin_rad: float) -> None:
        self._axis, self._edge = np.zeros(3), math.cos(field_rad + margin_rad)
        self._margin = math.cos(margin_rad)

    def holds(self, boresight: Floats) -> bool:
        return bool(boresight @ self._axis >= self._margin)

    def choose(self, boresight: Floats, stars: Floats) -> Indices:
        self._axis = boresight
        return np.flatnonzero(boresight @ stars > self._edge)


class NearStars:
    """`directions` are columns. The near stars are chosen from a wider cone, which is chosen seldom."""

    def __init__(self, stars: Floats, electrons: Floats, field_rad: float) -> None:
        near_rad, wide_rad = math.radians(3), math.radians(20)
        self._near, self._wide = _Cone(field_rad, near_rad), _Cone(field_rad + near_rad, wide_rad)
        self._all = self._around = np.vstack([stars.T, electrons]).copy()
        self.directions, self.electrons = self._all[:3], self._all[3]

    def aim(self, boresight: Floats) -> None:
        if self._near.holds(boresight):
            return
        if not self._wide.holds(boresight):
            self._around = self._all.take(self._wide.choose(boresight, self._all[:3]), axis=1)
        near = self._around.take(self._near.choose(boresight, self._around[:3]), axis=1)
        self.directions, self.electrons = near[:3], near[3]
