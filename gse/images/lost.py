"""A first attitude with no hint, from tetra3rs. It only names some stars: vision does the measuring."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from functools import lru_cache
from itertools import islice
from typing import Any

import erfa
import numpy as np
import tetra3rs
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fsw.vision import Camera
from fsw.vision.camera import angle_at
from fsw.vision.vision import Promise
from gse.astro.arrays import Floats

LEAST_SPOTS = 5
_ENOUGH_SPOTS, _MOST_SPOTS = 12, 60
_FIELD_ERROR = 0.15
# In patterns and not in seconds, so that a busy machine gives the same answer.
_LONGEST_SEARCH, _QUICK_SEARCH = 8000, 500
_PATIENCE = 4
_UNCOVERED = 0.87  # The share of a field's width that a border or structure is taken to leave.
_NEIGHBOURS = 8  # The distance to this nearest one measures a crowd.
_WIDEST_RAD = math.radians(100)
_CENTRE_RAD = math.radians(45)  # Within this field, a wrong projection spoils few patterns.


class Effort(Enum):
    FULL = auto()
    QUICK = auto()  # Most frames of stars match among their first patterns.
    GUESS = auto()  # As quick, and with a database that is quick to build.


def effort_after(failures: int) -> Effort:
    """Of frames in a row."""
    return Effort.FULL if failures < _PATIENCE else Effort.QUICK


@lru_cache(16)
def database(field_deg: float, lean: bool = False) -> tetra3rs.SolverDatabase:
    """At Gaia's own epoch, since the proper motions that come with tetra3rs are wrong."""
    return tetra3rs.SolverDatabase.generate_from_gaia(
        max_fov_deg=field_deg,
        epoch_proper_motion_year=2016.0,
        lattice_field_oversampling=8 if lean else 100,
        patterns_per_lattice_field=25 if lean else 50,
    )


def _rung(field_deg: float) -> float:
    """A database serves fields from 0.8 to twice its own, so near ones share: 28°, 20°, 14°, 10° and on."""
    return round(14 * math.sqrt(2) ** round(2 * math.log2(field_deg / 14)), 1)


def name_stars(spots: NDArray[Any], camera: Camera, effort: Effort) -> tuple[NDArray[Any], Floats] | None:
    """Some of the spots, and their stars' directions in ICRS. A wide lens is tried on its centre first."""
    aspect = camera.focal_x_px / abs(camera.focal_y_px)
    halves = np.array([camera.width, aspect * camera.height]) / 2 / camera.focal_x_px
    sides_rad = np.minimum(2 * angle_at(camera.projection, halves), _WIDEST_RAD)
    parts = [np.minimum(sides_rad, _CENTRE_RAD)] * bool(sides_rad.max() > 1.2 * _CENTRE_RAD) + [sides_rad]
    choices = islice(_likely_stars(spots), 1 if effort == Effort.GUESS else None)
    trials = (_name_within(chosen, camera, part, effort) for chosen in choices for part in parts)
    return next(filter(None, trials), None)


def _likely_stars(spots: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Patterns are made of the brightest spots, so glints and hot pixels can hide them all. Each choice
    leaves out a kind of false spot: points among trails, and then whatever lies in a crowd."""
    spots = spots[np.argsort(spots["promise"], kind="stable")]
    likely, trails = spots[spots["promise"] == Promise.LIKELY], spots[spots["streak_px"] > 0]
    if len(trails) >= _ENOUGH_SPOTS:
        yield trails
    yield likely if len(likely) >= _ENOUGH_SPOTS else spots
    if len(likely) > _MOST_SPOTS:
        places = np.column_stack([likely["x_px"], likely["y_px"]])
        spacings = KDTree(places).query(places, [_NEIGHBOURS])[0][:, 0]
        yield likely[spacings > np.median(spacings)]


def _name_within(
    spots: NDArray[Any], camera: Camera, sides_rad: Floats, effort: Effort
) -> tuple[NDArray[Any], Floats] | None:
    """tetra3rs is given the image that a pinhole with square pixels would take of this field."""
    down, forward, right = camera.rays(spots["x_px"], spots["y_px"]).T
    places = camera.focal_x_px * np.column_stack([right, down]) / np.maximum(forward, 1e-6)[:, None]
    width, height = np.rint(2 * camera.focal_x_px * np.tan(sides_rad / 2)).astype(int).tolist()
    chosen = np.flatnonzero(np.all(np.abs(places) < (0.51 * width, 0.51 * height), axis=1))[:_MOST_SPOTS]
    if len(chosen) < LEAST_SPOTS:
        return None
    spots, field_rad = spots[chosen], float(sides_rad[0])
    rung_deg = _rung(math.degrees(sides_rad.min()) * (_UNCOVERED if effort == Effort.FULL else 1))
    # The patterns go as the inverse square of the field.
    patterns = database(rung_deg, rung_deg < (20 if effort == Effort.GUESS else 6))
    found = patterns.solve_from_centroids(
        np.column_stack([places[chosen], spots["flux"]]),
        fov_estimate_rad=field_rad,
        fov_max_error_rad=_FIELD_ERROR * field_rad,
        image_shape=(height, width),
        match_max_error=0.004,
        solve_timeout_ms=None,
        max_patterns_checked=_LONGEST_SEARCH if effort == Effort.FULL else _QUICK_SEARCH,
    )
    if not isinstance(found, tetra3rs.SolveResult):
        return None
    stars = map(patterns.get_star_by_id, found.matched_catalog_ids.tolist())
    angles = np.radians([(star.ra_deg, star.dec_deg) for star in stars if star])
    return spots[found.matched_centroids], erfa.s2c(*angles.T)
