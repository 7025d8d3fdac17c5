"""What is lit and hides the sky: the Earth's disc, and the chaser's own structure."""

import math

import numpy as np
import scipy  # Its packages are slow to load, so each is loaded when it is first used.
from numpy.typing import NDArray

from gse.astro.arrays import Floats
from gse.astro.field import RADIUS
from hil.scenario.schema import Imager
from hil.truth.world import Snapshot

_PANEL_WELLS = (0.003, 0.3)  # The least and the most light that a structure's surface gives a pixel.
_GLINT_WELLS = (0.03, 3.0)
_GLINTS_PER_PX = 0.004
_TEXTURE_PX = (1.0, 6.0)  # The least and the greatest size of a surface's detail.
_CLOUD_CELLS, _CLOUD_M = 256, 3e3  # The clouds' pattern repeats after so many cells, of this size.
_AIR_M = 8e3  # The scale height, over which the limb fades.


def _texture(shape: tuple[int, int], detail: float, random: np.random.Generator) -> Floats:
    """Log-normal, with a median of 1."""
    field = scipy.ndimage.gaussian_filter(random.standard_normal(shape), detail, mode="wrap")
    return np.asarray(np.exp(0.4 * field / field.std()))


class Structure:
    """It lies beyond a straight edge, at any angle. It is always lit, and its glints stay in place."""

    def __init__(self, imager: Imager, random: np.random.Generator) -> None:
        shape, heading = (imager.side_px, imager.side_px), random.uniform(0, math.tau)
        rows, columns = np.indices(shape)
        depths = math.cos(heading) * columns + math.sin(heading) * rows
        self.hides: NDArray[np.bool_] = depths > np.quantile(depths, 1 - imager.structure)
        panel = np.exp(random.uniform(*np.log(_PANEL_WELLS))) * _texture(
            shape, random.uniform(*_TEXTURE_PX), random
        )
        glints = np.exp(random.uniform(np.log(_GLINT_WELLS[0]), np.log(_GLINT_WELLS[1]), shape)) * (
            random.random(shape) < _GLINTS_PER_PX
        )
        self._light = imager.full_well_electrons * scipy.ndimage.gaussian_filter(
            (panel + glints) * self.hides, imager.blur_px
        )

    def draw(self, wells: NDArray[np.float32], sky_electrons: float) -> None:
        wells[self.hides] = sky_electrons
        wells += self._light


class Earth:
    """A matt, clouded sphere, whose air blurs its limb."""

    def __init__(self, imager: Imager, rays: Floats, random: np.random.Generator) -> None:
        """`rays` are those of all pixels, in the camera's axes."""
        self._electrons, self._rays = imager.earth_electrons, rays
        self._clouds = _texture((_CLOUD_CELLS, _CLOUD_CELLS), 3, random)

    def draw(self, wells: NDArray[np.float32], truth: Snapshot, to_camera: Floats) -> None:
        observer, sun = truth.chaser[:3] @ to_camera, truth.sun_direction @ to_camera
        ahead = -self._rays @ observer
        least_m = np.sqrt(np.maximum(observer @ observer - np.maximum(ahead, 0) ** 2, 0))
        near = np.flatnonzero(least_m < RADIUS + 12 * _AIR_M)
        depths_m = np.sqrt(np.maximum(RADIUS**2 - least_m[near] ** 2, 0))
        ground = observer + (ahead[near] - depths_m)[:, None] * self._rays[near]
        cells = (ground @ to_camera.T).T / _CLOUD_M
        clouds = scipy.ndimage.map_coordinates(self._clouds, cells[:2] + cells[2], order=1, mode="grid-wrap")
        air = np.exp(np.minimum(RADIUS - least_m[near], 0) / _AIR_M)
        lit = np.maximum(ground @ sun / RADIUS, 0) * np.where(depths_m > 0, clouds, air)
        wells.ravel()[near] += self._electrons * lit
