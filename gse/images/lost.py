"""A first attitude with no hint, from tetra3rs. It only names some stars: vision does the measuring."""

import math
from functools import lru_cache
from typing import Any

import erfa
import numpy as np
import tetra3rs
from numpy.typing import NDArray

from fsw.vision import Camera
from gse.astro.arrays import Floats

LEAST_SPOTS = 5
_MOST_SPOTS = 60
_FIELD_ERROR = 0.15
_LONGEST_SEARCH = 8000  # In patterns and not in seconds, so that a busy machine gives the same answer.


@lru_cache(8)
def database(field_deg: float) -> tetra3rs.SolverDatabase:
    """At Gaia's own epoch, since the proper motions that come with tetra3rs are wrong."""
    lean = field_deg < 6  # The patterns go as the inverse square of the field.
    return tetra3rs.SolverDatabase.generate_from_gaia(
        max_fov_deg=field_deg,
        epoch_proper_motion_year=2016.0,
        lattice_field_oversampling=8 if lean else 100,
        patterns_per_lattice_field=25 if lean else 50,
    )


def _rung(field_deg: float) -> float:
    """A database serves fields from 0.8 to twice its own, so near ones share: 28°, 20°, 14°, 10° and on."""
    return round(14 * math.sqrt(2) ** round(2 * math.log2(field_deg / 14)), 1)


def name_stars(spots: NDArray[Any], camera: Camera) -> tuple[NDArray[Any], Floats] | None:
    """Some of the spots, and their stars' directions in ICRS."""
    spots = spots[np.argsort(spots["wings"] < 0.1, kind="stable")[:_MOST_SPOTS]]  # Single pixels last.
    if len(spots) < LEAST_SPOTS:
        return None
    height = round(camera.height * camera.focal_x_px / abs(camera.focal_y_px))  # In square pixels.
    field_rad = 2 * math.atan(camera.width / 2 / camera.focal_x_px)
    patterns = database(_rung(math.degrees(field_rad) * min(1, height / camera.width)))
    down, forward, right = camera.rays(spots["x_px"], spots["y_px"]).T
    found = patterns.solve_from_centroids(
        np.column_stack(
            [camera.focal_x_px * right / forward, camera.focal_x_px * down / forward, spots["flux"]]
        ),
        fov_estimate_rad=field_rad,
        fov_max_error_rad=_FIELD_ERROR * field_rad,
        image_shape=(height, camera.width),
        match_max_error=0.004,
        solve_timeout_ms=None,
        max_patterns_checked=_LONGEST_SEARCH,
    )
    if not isinstance(found, tetra3rs.SolveResult):
        return None
    stars = map(patterns.get_star_by_id, found.matched_catalog_ids.tolist())
    angles = np.radians([(star.ra_deg, star.dec_deg) for star in stars if star])
    return spots[found.matched_centroids], erfa.s2c(*angles.T)
