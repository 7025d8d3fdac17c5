"""Joins the pieces of a target's track, across eclipses, by the odds that one orbit explains both."""

import heapq
import math

import numpy as np

from gse.astro.arrays import Indices
from gse.solve.association.growth import SHORT_GAP
from gse.solve.association.path import GATE
from gse.solve.association.relative_orbit import OrbitPath
from gse.solve.association.view import View

# Spans are in radians of the orbit.
_GAPS = (SHORT_GAP, math.pi, math.tau, 2 * math.tau)  # Shorter ones first, so that no piece is passed over.
_CONTEXT = 1.5 * math.tau  # Of each piece, next to the gap.
_LEAST_LOG_ODDS = 3.0  # For one orbit against two: 20 to 1.
_GLANCE = 9  # Spots that show whether a pair is worth a fit.


def linked(view: View, pieces: list[Indices]) -> list[Indices]:
    """The surest link is made first. The longer piece then knows better what else belongs to it."""
    for gap in _GAPS:
        pieces = _Linker(view, gap).link(pieces)
    return pieces


class _Piece:
    """With the orbits that fit its two ends."""

    def __init__(self, view: View, spots: Indices) -> None:
        self.spots, self.start, self.end = spots, view.phases[spots[0]], view.phases[spots[-1]]
        self.head = view.between(spots, self.start, self.start + _CONTEXT)
        self.tail = view.between(spots, self.end - _CONTEXT, np.inf)
        self.head_path = _robust_path(view, self.head)
        self.tail_path = self.head_path if len(self.tail) == len(spots) else _robust_path(view, self.tail)


class _Linker:
    def __init__(self, view: View, gap: float) -> None:
        self._view, self._gap, self._count = view, gap, 0
        self._pieces: dict[int, _Piece] = {}
        self._links: list[tuple[float, int, int]] = []  # A heap, with the best odds first.

    def link(self, pieces: list[Indices]) -> list[Indices]:
        for spots in pieces:
            self._add(spots)
        while self._links:
            _, earlier, later = heapq.heappop(self._links)
            if earlier in self._pieces and later in self._pieces:
                self._add(
                    _chained(self._view, self._pieces.pop(earlier).spots, self._pieces.pop(later).spots)
                )
        return [piece.spots for piece in self._pieces.values()]

    def _add(self, spots: Indices) -> None:
        new, self._count = self._count, self._count + 1
        others = list(self._pieces)
        self._pieces[new] = _Piece(self._view, spots)
        for other in others:
            for earlier, later in (other, new), (new, other):
                log_odds = self._log_odds(self._pieces[earlier], self._pieces[later])
                if log_odds > _LEAST_LOG_ODDS:
                    heapq.heappush(self._links, (-log_odds, earlier, later))

    def _log_odds(self, earlier: _Piece, later: _Piece) -> float:
        follows = earlier.start < later.start and earlier.end < later.end
        if not (follows and -SHORT_GAP < later.start - earlier.end <= self._gap):
            return -math.inf
        offsets, variances = earlier.tail_path.misses(later.head[:_GLANCE])
        if np.median(np.sum(offsets**2 / variances, axis=1)) > 4 * GATE:
            return -math.inf
        both = np.union1d(earlier.tail, later.head)
        joint = _robust_path(self._view, both)
        apart = earlier.tail_path.cost(earlier.tail, joint.scatter)
        apart += later.head_path.cost(later.head, joint.scatter)
        return (apart - joint.cost(both, joint.scatter)) / 2


def _chained(view: View, earlier: Indices, later: Indices) -> Indices:
    return np.append(earlier[view.image_of[earlier] < view.image_of[later[0]]], later)


def _robust_path(view: View, spots: Indices) -> OrbitPath:
    """A track may end on a few spots of something else, which are left out."""
    path = OrbitPath(view, spots)
    good = path.squares(spots) < GATE * path.scatter**2
    return OrbitPath(view, spots[good]) if 0.5 < good.mean() < 1 else path
