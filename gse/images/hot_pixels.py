"""Hot pixels that one frame cannot tell from a target: over many, they stay in place while the stars move."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fsw.vision import Kind
from gse.astro.arrays import Floats, Indices

_MOST_FRAMES = 60  # That are learnt from, spread evenly.
_LEAST_FRAMES, _LEAST_SHARE = 3, 0.25
_SAME_PX = 0.5
_MOVED_PX = 3
_BLEND_PX = 4
_PULL = 0.2  # Of the distance. A hot pixel with as much light as the spot moves it by half.
_CENTRED_PX = 0.15
_MOST_FOLLOWED = 3  # Spots like stars that stay in place. More are not targets that the camera follows.


def _places(spots: NDArray[Any]) -> Floats:
    return np.column_stack([spots["x_px"], spots["y_px"]])


def learn_hot_pixels(frames: Sequence[NDArray[Any]], focal_px: float) -> Floats:
    """Their places, from the labelled spots of one camera's frames.

    A target that the camera follows stays in place too. It is kept if it wanders by more than its noise, or
    if it is as wide as a star and one of a few.
    """
    frames = frames[:: -(-len(frames) // _MOST_FRAMES)]
    every = np.concatenate(frames)
    others = every[(every["kind"] != Kind.STAR) & (every["streak_px"] == 0)]
    star_wings = np.quantile(every["wings"][every["kind"] == Kind.STAR], 0.1)
    least = max(_LEAST_FRAMES, _LEAST_SHARE * len(frames))
    fixed = [others[group] for group in _groups(_places(others), least) if _is_fixed(others[group], focal_px)]
    sharp = np.array([_is_sharp(spots, star_wings) for spots in fixed], bool)
    places = np.reshape([np.median(_places(spots), axis=0) for spots in fixed], (-1, 2))
    return places if np.count_nonzero(~sharp) > _MOST_FOLLOWED else places[sharp]


def _groups(places: Floats, least: float) -> list[Indices]:
    """Of the spots that share a place."""
    tree, is_taken, groups = KDTree(places), np.zeros(len(places), bool), []
    counts = tree.query_ball_point(places, _SAME_PX, return_length=True)
    for index in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= least)]:
        if not is_taken[index]:
            groups.append(np.array(tree.query_ball_point(places[index], _SAME_PX)))
            is_taken[groups[-1]] = True
    return groups


def _is_fixed(spots: NDArray[Any], focal_px: float) -> bool:
    """In the image, to within its noise; and not in the sky."""
    places, directions = _places(spots), spots["direction"]
    wander_px = np.median(np.linalg.norm(places - np.median(places, axis=0), axis=1))
    moved_px = focal_px * np.median(np.linalg.norm(directions - directions[0], axis=1))
    return bool(wander_px < 0.02 + 2.5 * focal_px * np.median(spots["noise_rad"]) and moved_px > _MOVED_PX)


def _is_sharp(spots: NDArray[Any], star_wings: float) -> bool:
    """Less is needed of a spot that is centred on a pixel."""
    place = np.median(_places(spots), axis=0)
    is_centred = np.abs(place - np.rint(place)).max() < _CENTRED_PX
    return bool(np.median(spots["wings"]) < (0.8 if is_centred else 0.4) * star_wings)


def mark_hot_pixels(spots: NDArray[Any], places: Floats) -> int:
    """Calls the unknown points at these places hot, and returns how many they are."""
    distances = KDTree(places).query(_places(spots), distance_upper_bound=_SAME_PX)[0]
    are_hot = np.isfinite(distances) & (spots["kind"] == Kind.UNKNOWN) & (spots["streak_px"] == 0)
    spots["kind"][are_hot] = Kind.HOT
    return int(are_hot.sum())


def allow_for_hot_pixels(spots: NDArray[Any], places: Floats, focal_px: float) -> None:
    """Widens the sigmas of the unknown spots whose centres a hot pixel beside them may have pulled."""
    distances = KDTree(places).query(_places(spots), distance_upper_bound=_BLEND_PX)[0]
    pulled = np.isfinite(distances) & (spots["kind"] == Kind.UNKNOWN)
    for name in "sigma_rad", "across_rad":
        spots[name][pulled] = np.hypot(spots[name][pulled], _PULL * distances[pulled] / focal_px)
