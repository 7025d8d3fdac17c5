"""One scan of a body by a scanning LIDAR."""

import math
from dataclasses import dataclass

import numpy as np

from gse.astro.arrays import Floats
from hil.truth.rays import RayCaster
from hil.truth.rotations import into_body, lengths

_SURVEY_RAYS = 600  # Of the coarse raster that finds how much of the window the body fills.
_LEAST_FILL = 0.02


@dataclass(frozen=True)
class ScanSettings:
    rays: int = 2000  # About so many meet the body.
    noise_m: float = 0.03  # Sigma of each range.
    dropouts: float = 0.02  # The share of those rays that give no return.
    strays: float = 0.01  # Returns from empty space around the body, as a share of `rays`.


def scan(
    body: RayCaster,
    position_m: Floats,
    quaternion: Floats,
    settings: ScanSettings,
    random: np.random.Generator,
) -> Floats:
    """The returns, in the axes of a sensor at the origin. The mesh's point p lies at R(q) p + position.

    The raster is fitted to the body's outline, and takes no time. From within the body's reach it is empty.
    """
    to_body = into_body(np.asarray(quaternion, float)[None], np.eye(3))
    sensor = -np.asarray(position_m, float) @ to_body
    if math.hypot(*sensor) <= body.radius_m:
        return np.empty((0, 3))
    window = _Window(body.mesh.vertices @ to_body.T + position_m, np.asarray(position_m, float))
    fill = np.isfinite(body.cast(sensor, window.raster(_SURVEY_RAYS, random) @ to_body)[0]).mean()
    rays = window.raster(settings.rays / max(fill, _LEAST_FILL), random)
    ranges_m = body.cast(sensor, rays @ to_body)[0]
    ranges_m += settings.noise_m * random.standard_normal(len(rays))
    ranges_m[random.random(len(rays)) < settings.dropouts] = np.inf
    strays = random.integers(len(rays), size=random.poisson(settings.strays * settings.rays))
    ranges_m[strays] = math.hypot(*sensor) + body.radius_m * random.uniform(-1, 1, len(strays))
    returned = np.isfinite(ranges_m)
    return np.asarray(rays[returned] * ranges_m[returned, None])


class _Window:
    """The rectangle of directions that holds these vertices, on the plane square to the line of sight."""

    def __init__(self, vertices: Floats, sight: Floats) -> None:
        self._sight = sight / math.hypot(*sight)
        across = np.cross(self._sight, np.eye(3)[np.abs(self._sight).argmin()])
        self._axes = np.array([across, np.cross(self._sight, across)]) / math.hypot(*across)
        tangents = vertices @ self._axes.T / (vertices @ self._sight)[:, None]
        low, high = tangents.min(axis=0), tangents.max(axis=0)
        margin = 0.02 * (high - low).max()
        self._low, self._sides = low - margin, high - low + 2 * margin

    def raster(self, count: float, random: np.random.Generator) -> Floats:
        """About so many unit vectors on a square grid, whose phase is random."""
        pitch = math.sqrt(self._sides.prod() / count)
        lines = [np.arange(math.ceil(side / pitch)) + random.random() for side in self._sides]
        tangents = self._low + pitch * np.stack(np.meshgrid(*lines), axis=2).reshape(-1, 2)
        rays = self._sight + tangents @ self._axes
        return np.asarray(rays / lengths(rays))
