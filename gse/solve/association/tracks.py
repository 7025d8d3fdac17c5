"""Follows whatever moves slowly and smoothly in the view: targets and hot pixels, but no stars or streaks."""

import math
from collections.abc import Iterator

import numpy as np

from gse.astro.arrays import Floats, Indices
from gse.solve.association.growth import LONGEST_STEP, SHORT_GAP, Mask, grown
from gse.solve.association.path import GATE, SWING_RAD
from gse.solve.association.view import View

# Phases and their spans are in radians of the orbit.
_FASTEST = 0.3  # Of the orbit's rate. Stars cross the view at nearly all of it.
_SEED_SPACING = 0.2  # Some twenty tries in each sunlit arc.
_SEED_STEP = 0.02  # Between a seed's images, so that a star moves by far more than the noise.
_LONGEST_SEED = 0.6  # Beyond this, three spots in a line say little.
_LEAST_SPOTS = 12
_MOST_MISSED = 8  # Images in a row. What lies beyond may be something else.


def find_tracks(view: View) -> list[Indices]:
    """Each is its spots in time order, one to an image at most. It ends at an eclipse."""
    free, untried = np.ones(len(view), bool), np.ones(len(view), bool)
    tracks = []
    for seed in _seeds(view, untried):
        track = grown(view, seed, free)
        untried[track] = False
        if len(track) >= _LEAST_SPOTS and view.span(track) > LONGEST_STEP:
            free[track] = False
            tracks.append(track)
    return tracks


def _seeds(view: View, untried: Mask) -> Iterator[Indices]:
    """Three spots in a line, at a slow and even pace. `untried` may change between them."""
    phases = view.images.phases
    following = np.searchsorted(phases, phases + _SEED_STEP)
    for first in np.unique(np.searchsorted(phases, np.arange(0, phases[-1], _SEED_SPACING))):
        if following[first] == len(phases) or following[following[first]] == len(phases):
            return
        images = [first, following[first], following[following[first]]]
        spots = [each[untried[each]] for each in (view.in_images(image, image) for image in images)]
        if all(map(len, spots)) and np.ptp(phases[images]) < _LONGEST_SEED:
            yield from (seed for seed in _in_line(view, spots, phases[images]) if untried[seed].all())


def _in_line(view: View, spots: list[Indices], phases: Floats) -> Iterator[Indices]:
    first, middle, last = (view.angles[each] for each in spots)
    before, after = np.diff(phases)
    # The middle spot's offset from the mean of the others has one and a half times a spot's variance.
    noise_rad = math.sqrt(1.5 * GATE) * view.sigmas_rad[spots[1]].max()
    bend_rad = SWING_RAD * before * after / 2
    steps = last - first[:, None]
    slow = np.linalg.norm(steps, axis=2) < _FASTEST * (before + after) + noise_rad
    for start, end in np.argwhere(slow):
        offsets = np.linalg.norm(
            middle - first[start] - steps[start, end] * before / (before + after), axis=1
        )
        if offsets.min() < noise_rad + bend_rad:
            yield np.array([spots[0][start], spots[1][offsets.argmin()], spots[2][end]])


def unbroken(view: View, spots: Indices) -> list[Indices]:
    """The runs among some spots that are fit to be tracks."""
    breaks = (np.diff(view.phases[spots]) > SHORT_GAP) | (np.diff(view.image_of[spots]) > _MOST_MISSED + 1)
    runs = np.split(spots, 1 + np.flatnonzero(breaks))
    return [run for run in runs if len(run) >= _LEAST_SPOTS]
