"""Gives each spot to the target whose path it lies on, unless that is in doubt."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gse.astro.arrays import Floats, Indices, Times
from gse.astro.orbit import Orbit
from gse.solve.association.path import GATE, Path, SmoothPath
from gse.solve.association.relative_orbit import OrbitPath
from gse.solve.association.targets import SHORTEST_SPAN, Target, find_targets
from gse.solve.association.tracks import find_tracks
from gse.solve.association.view import Images, View

_MARGIN = 9.0  # In χ², over any rival. A swap then takes noise of 3σ, however near the two paths are.
_BLOCK = math.pi  # Radians of the orbit that one fit serves,
_CONTEXT = 1.5 * math.pi  # and how far to either side it takes spots from.
_OVERHANG = 0.3  # How far a path is trusted beyond its track's ends.
_MOST_WIDENING = 5.0  # Of a spot's variance, by the path's. Beyond it the gate would let clutter in.
_NEIGHBOURHOOD, _LEAST_NEIGHBOURS = 6, 2  # A lone spot on the path of a target that is dark is clutter.


@dataclass(frozen=True, eq=False)
class Association:
    targets: Indices  # Of each spot: from 1, or 0 for none.
    notes: tuple[str, ...] = ()


def associate(
    observer: Orbit, times_ns: Times, directions: Floats, sigmas_rad: Floats, most: int, bias_rad: float = 0.0
) -> Association:
    """The spots are in time order, in GCRF, and at times that the observer's orbit covers.

    Of more than `most` targets, those with the most spots are kept. They are numbered by first sighting.
    """
    image_times_ns, image_of = np.unique(times_ns, return_inverse=True)
    images = Images.of(observer, image_times_ns)
    numbers = np.zeros(len(times_ns), np.intp)
    if images.phases[-1] < SHORTEST_SPAN:
        return Association(
            numbers, ("the spots span under a quarter of an orbit, too little to tell a target",)
        )
    found: list[Indices] = []
    for side in 1, -1:
        view = View(images, image_of, directions, sigmas_rad, side)
        targets, others = find_targets(view, find_tracks(view), bias_rad)
        found += [view.spots[spots] for spots in _shared_out(view, targets, others) if len(spots)]
    found.sort(key=len, reverse=True)
    for number, spots in enumerate(sorted(found[:most], key=lambda spots: int(spots[0])), 1):
        numbers[spots] = number
    surplus = f"{len(found)} tracks move as targets do; those with the fewest spots are left unassigned"
    return Association(numbers, (surplus,) if len(found) > most else ())


def _shared_out(view: View, targets: list[Target], others: list[Indices]) -> list[Indices]:
    """Each target's spots. The other tracks, which are mostly hot pixels, are assigned theirs too."""
    if not targets:
        return []
    squares = [np.min([_squares(view, piece, OrbitPath) for piece in target], axis=0) for target in targets]
    clutter = np.full(len(view), np.inf)
    for track in others:
        clutter = np.minimum(clutter, _squares(view, track, SmoothPath))
    shares = []
    for own in squares:
        rival = np.min([clutter, *(each for each in squares if each is not own)], axis=0)
        spots = np.flatnonzero((own < GATE) & (own + _MARGIN < rival))
        shares.append(_in_company(view, _unrivalled(view, spots, own[spots])))
    return shares


def _squares(view: View, track: Indices, kind: type[Path]) -> Floats:
    """The χ² of every spot from the track's path, which is infinite where the track says nothing."""
    squares = np.full(len(view), np.inf)
    start, stop = view.phases[track[0]] - _OVERHANG, view.phases[track[-1]] + _OVERHANG
    for low, high in pairwise(np.linspace(start, stop, math.ceil((stop - start) / _BLOCK) + 1)):
        spots = np.arange(*np.searchsorted(view.phases, [low, high]))
        if len(spots) and len(view.between(track, low - _OVERHANG, high + _OVERHANG)):
            path = kind(view, view.between(track, low - _CONTEXT, high + _CONTEXT))
            offsets, variances = path.misses(spots)
            known = variances.max(axis=1) < _MOST_WIDENING * path.noises(spots)
            squares[spots[known]] = np.sum(offsets**2 / variances, axis=1)[known]
    return squares


def _unrivalled(view: View, spots: Indices, squares: Floats) -> Indices:
    """Of several in one image the nearest is kept, if it is nearer by the margin."""
    images = view.image_of[spots]
    best = np.full(len(view.images.phases), np.inf)
    np.minimum.at(best, images, squares)
    close = squares < best[images] + _MARGIN
    return np.asarray(spots[close & (np.bincount(images[close], minlength=len(best))[images] == 1)])


def _in_company(view: View, spots: Indices) -> Indices:
    images = view.image_of[spots]
    first, end = np.searchsorted(images, [images - _NEIGHBOURHOOD, images + _NEIGHBOURHOOD + 1])
    return np.asarray(spots[end - first > _LEAST_NEIGHBOURS])
