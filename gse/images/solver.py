"""One frame's solution: with a known camera, or with one that is fitted to this frame alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import erfa
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from fsw.errors import InputError
from fsw.vision import Camera, Sight, Status, Vision
from fsw.vision.table import pack_table
from gse.astro.arrays import Floats, Indices
from gse.astro.time import DAY_NS
from gse.images.calibration import Matches, calibrate, is_wide
from gse.images.lost import Effort, name_stars
from gse.images.pixels import Picture
from gse.images.stars import NO_STARS, stars_at

_UNDATED_NS = 14_605 * DAY_NS  # 2020
_MOST_MATCHES = 200
_UNIT_FOCAL_PX = 1e4


@dataclass(frozen=True, eq=False)
class Sky:
    table: bytes
    numbers: Indices  # The HIP number of each of the table's rows.
    earth_velocity_mps: Floats


@lru_cache(4)
def _sky_of(day: int | None) -> Sky:
    stars = stars_at(_UNDATED_NS if day is None else day * DAY_NS + DAY_NS // 2)
    velocity_mps = np.zeros(3) if day is None else stars.earth_velocity_mps
    table, rows = pack_table(stars.directions, stars.magnitudes, velocity_mps)
    return Sky(table, stars.numbers[rows], velocity_mps)


@dataclass(frozen=True, eq=False)
class Exposure:
    picture: Picture
    time_ns: int | None
    velocity_mps: Floats
    confident_snr: float

    @property
    def sky(self) -> Sky:
        return _sky_of(None if self.time_ns is None else self.time_ns // DAY_NS)

    @property
    def beta(self) -> Floats:
        return np.asarray((self.sky.earth_velocity_mps + self.velocity_mps) / erfa.CMPS)

    @cached_property
    def spots(self) -> NDArray[Any]:
        """As a camera with a focal length of _UNIT_FOCAL_PX has them."""
        height, width = self.picture.pixels.shape
        camera = Camera.pinhole(width, height, 2 * math.atan(width / 2 / _UNIT_FOCAL_PX))
        return Vision(camera, NO_STARS).find(self.picture.pixels, self.picture.full_scale)

    def look(self, camera: Camera, attitude: Sequence[float]) -> Sight:
        vision = Vision(camera, self.sky.table, confident_snr=self.confident_snr)
        pixels, velocity_mps = self.picture.pixels, self.velocity_mps.tolist()
        return vision.process(pixels, attitude, self.time_ns or 0, velocity_mps, self.picture.full_scale)

    def matches(self, spots: NDArray[Any], stars: Floats) -> Matches:
        apparent = erfa.ab(stars, self.beta, 1, np.sqrt(1 - self.beta @ self.beta))
        columns = (spots[name] for name in ("x_px", "y_px", "flux", "noise_rad"))
        return Matches(*(column[:_MOST_MATCHES].copy() for column in (*columns, apparent)))

    def fitted(self, sight: Sight) -> Matches:
        spots = sight.spots[sight.spots["fitted"] > 0]
        return self.matches(spots, spots["star_direction"])

    def identify(self, camera: Camera, effort: Effort = Effort.FULL) -> Matches | None:
        spots = self.spots.copy()
        spots["noise_rad"] *= _UNIT_FOCAL_PX / camera.focal_x_px
        named = name_stars(spots, camera, effort)
        return None if named is None else self.matches(*named)

    def look_at(self, camera: Camera, matches: Matches) -> Sight:
        return self.look(camera, matches.attitude(camera).as_quat().tolist())

    def calibrate_alone(self, rough: Camera, effort: Effort) -> tuple[Camera, Matches] | None:
        """The first stars may lie in one part of the field. Each round reaches further, and fits closer."""
        matches = self.identify(rough, effort)
        if matches is None:
            return None
        camera = _facing(rough, matches)
        for slack_px in [1.5] * 2 * is_wide(rough) + [1.5, 0.7, 0.3]:
            camera = calibrate([matches], camera)
            slack_rad = slack_px / camera.focal_x_px
            try:
                sight = self.look_at(
                    replace(camera, centre_sigma_rad=slack_rad, corner_sigma_rad=slack_rad), matches
                )
            except InputError:  # Wrong stars have made a camera that cannot be.
                return None
            if sight.status not in (Status.SOLVED, Status.MISFIT):
                return None
            matches = self.fitted(sight)
        return (calibrate([matches], camera), matches) if sight.status == Status.SOLVED else None


def _facing(camera: Camera, matches: Matches) -> Camera:
    """The camera or its mirror image. FITS counts rows from the bottom, and some optics have a mirror."""
    both = _plain(camera, 1), _plain(camera, -1)
    return min(
        both, key=lambda c: Rotation.align_vectors(matches.apparent, c.rays(matches.x_px, matches.y_px))[1]
    )


def _plain(camera: Camera, sign: int) -> Camera:
    return replace(camera.with_radial(0), focal_y_px=sign * abs(camera.focal_y_px))
