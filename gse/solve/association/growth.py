"""Carries a track on along a smooth path, a step at a time."""

import math

import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats, Indices
from gse.solve.association.path import GATE, SmoothPath
from gse.solve.association.view import View

# Phases and their spans are in radians of the orbit.
_LEAST_IMAGES, LONGEST_STEP = 6, 1.0  # Of one step.
SHORT_GAP = 0.4  # Six images a minute apart in low orbit, all of which a track seldom misses.
_MEMORY = 2 * math.tau  # What a path is fitted to.
_MOST_CANDIDATES = 200  # In a step, whose work goes as their square.
_MOST_IMAGES = 120  # In a step, so that the candidates have room for all of the track's own spots.
_LEAST_LOG_ODDS = 9.0  # For a step's spots against clutter: one wrong step in 8,000.
_FIELD_SR = math.radians(10) ** 2  # The clutter is taken to be as dense as if it all lay in this.

Mask = NDArray[np.bool_]


def grown(view: View, track: Indices, free: Mask) -> Indices:
    """Forwards and then backwards, by the free spots, as far as the first gap."""
    for way in 1, -1:
        track = _extended(view, track, free, way)
    return track


def _extended(view: View, track: Indices, free: Mask, way: int) -> Indices:
    phases, end = view.images.phases, -1 if way > 0 else 0
    reached, path = int(view.image_of[track[end]]), None
    while 0 <= reached + way < len(phases):
        tip = view.phases[track[end]]
        if abs(phases[reached + way] - tip) > SHORT_GAP:
            break
        first, reached = reached + way, _end_of_step(phases, reached + way, way, view.span(track))
        spots = view.in_images(*sorted((first, reached)))
        if not len(spots := spots[free[spots]]):
            continue
        path = path or SmoothPath(view, view.between(track, tip - _MEMORY, tip + _MEMORY))
        if len(found := _continuation(view, path, spots)):
            track, path = np.concatenate([track, found][::way]), None
            reached = int(view.image_of[track[end]])
    return track


def _end_of_step(phases: Floats, first: int, way: int, span: float) -> int:
    """A step is half as long as the track. It stops short of a long gap in the images."""
    step = min(span / 2, LONGEST_STEP)
    ends = np.searchsorted(phases, phases[first] + way * np.array([step, step + SHORT_GAP])) - (way > 0)
    wanted, most = np.abs(ends - first)
    return int(first + way * min(max(wanted, _LEAST_IMAGES - 1), most, _MOST_IMAGES))


def _continuation(view: View, path: SmoothPath, spots: Indices) -> Indices:
    """The spots that carry the path on, if any do so far better than clutter would."""
    clutter = len(spots) / len(np.unique(view.image_of[spots])) / _FIELD_SR
    offsets, variances = path.misses(spots)
    squares = np.sum(offsets**2 / variances, axis=1)
    near = np.flatnonzero(squares < GATE)
    if not len(near):
        return near
    near = np.sort(near[np.argsort(squares[near])[:_MOST_CANDIDATES]])
    spots = spots[near]
    chosen, log_odds = _likeliest(view.image_of[spots], offsets[near], path.covariance(spots), clutter)
    return np.sort(spots[chosen]) if log_odds > _LEAST_LOG_ODDS else spots[:0]


def _log_odds(offsets: Floats, variances: Floats, clutter: float) -> Floats:
    """That a spot is the path's and not clutter, of which a steradian holds so much."""
    squares = np.vecdot(offsets, offsets) / variances
    return np.where(squares < GATE, -squares / 2 - np.log(math.tau * variances * clutter), -np.inf)


def _likeliest(
    images: Indices, offsets: Floats, covariance: Floats, clutter: float
) -> tuple[list[int], float]:
    """Takes spots one by one, each of which narrows the path for the rest. Returns their log odds too."""
    chosen: list[int] = []
    variances, factor = covariance.diagonal(), np.zeros_like(covariance)  # Cholesky's, a row for each spot.
    odds, total, waiting = _log_odds(offsets, variances, clutter), 0.0, np.ones(len(images), bool)
    best = _best_supported(images, offsets, covariance, clutter)
    while not chosen or odds[best] > 0:
        taken, sigma = factor[: len(chosen)], math.sqrt(variances[best])
        factor[len(chosen)] = row = (covariance[best] - taken[:, best] @ taken) / sigma
        chosen.append(best)
        total += odds[best]
        waiting &= images != images[best]
        offsets = offsets - row[:, None] * offsets[best] / sigma
        variances = np.where(waiting, variances - row**2, 1.0)
        odds = np.where(waiting, _log_odds(offsets, variances, clutter), -np.inf)
        best = int(odds.argmax())
    return chosen, total


def _best_supported(images: Indices, offsets: Floats, covariance: Floats, clutter: float) -> int:
    """Where the path is unsure, the nearest spot may be anything. The first is that which most agree with."""
    variances = covariance.diagonal()
    gains, others = covariance / variances[:, None], images != images[:, None]
    narrowed = np.where(others, variances - gains * covariance, 1.0)
    support = _log_odds(offsets - gains[:, :, None] * offsets[:, None], narrowed, clutter)
    total = _log_odds(offsets, variances, clutter) + np.sum(np.maximum(support, 0) * others, axis=1)
    return int(total.argmax())
