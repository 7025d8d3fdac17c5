"""Free motion near the observer: how well it explains a track, and where it takes the track next.

The motion is Yamanaka and Ankersen's, for any eccentricity. Bearings give its shape and not its size, so the
separation along the track is taken as one, and the rest is then linear.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Floats, Indices
from gse.solve.association.path import GATE, SWING_RAD, Path, regress
from gse.solve.association.view import View

MODEL_RAD = 40 * ARCSECOND  # What the motion lacks: aberration, and sunlight's push across a high orbit;
MODEL_SHARE = 0.01  # and this much of a path's amplitude, from J2 and from the range over the radius.
_DEEPEST_RAD = 0.02  # The orbit's curve puts a target below the velocity: by this at 280 km in low orbit.
_HIGHEST_RAD = 1e-4  # And never above it, but the bounds need room.
_PRECESSION = 0.005  # J2 turns the relative orbit by under this in a radian of the orbit.
_PUSH = 1e-3  # Drag and sunlight change it by under this share of the range in a radian.
_BOUND_SIGMAS = 4  # Those bounds, as priors.
_NEAREST = 0.05  # Of the separation. A prediction may pass the observer, where it means nothing.
_PASSES = 3
# The terms: the drift, two in the plane and two across it; the curve; and the slow changes.
_FREE, _SLOW = 5, 5


class _Motion(NamedTuple):
    """Over the orbit's radius, at each of some images."""

    sideways: Floats  # (N, 2, terms): each term's offset across the orbit's plane, and up.
    away: Floats  # (N, terms)
    separation: Floats  # (N,) of a target on the same orbit, a moment apart.

    def slopes(self, angles: Floats, ranges: Floats) -> Floats:
        """Of the angles by the terms."""
        return (self.sideways - angles[:, :, None] * self.away[:, None]) / ranges[:, None, None]

    def ranges(self, terms: Floats) -> Floats:
        return np.asarray(np.maximum(self.separation + self.away @ terms, _NEAREST * self.separation))

    def angles(self, terms: Floats) -> Floats:
        return np.asarray(self.sideways @ terms / self.ranges(terms)[:, None])

    def equations(self, angles: Floats, terms: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
        """For better terms than these, by Gauss and Newton.

        The first pass has no path yet and takes its slopes at the spots, whose noise then biases it.
        """
        ranges, path = self.ranges(terms), self.angles(terms)
        design = self.slopes(path if terms.any() else angles, ranges * sigmas).reshape(-1, len(terms))
        return design, ((angles - path) / sigmas[:, None]).ravel() + design @ terms


def _motion(view: View, images: Indices, origin: int) -> _Motion:
    observer = view.images
    k, e_sin = 1 + observer.e_cos[images], observer.e_sin[images]
    phases, drifts = (each[images] - each[origin] for each in (observer.phases, observer.drifts))
    cos, sin, speed = np.cos(phases), np.sin(phases), np.hypot(k, e_sin)
    radial = np.array([2 - 3 * e_sin * k * drifts, k * sin, k * cos])
    transverse = np.array([-3 * k**2 * drifts, (k + 1) * cos, -(k + 1) * sin])
    across, up, away = np.zeros((3, _FREE + 1 + _SLOW, len(images)))
    up[:3] = (radial * k - transverse * e_sin) / speed
    away[:3] = view.side * (radial * e_sin + transverse * k) / speed
    across[3:_FREE] = cos, sin
    up[_FREE:-2] = k**2, phases, phases * cos, phases * sin
    across[-2:] = phases * cos, phases * sin
    return _Motion(np.stack([across.T, up.T], axis=1), away.T, k * speed)


def _middle(view: View, spots: Indices) -> int:
    return int(view.image_of[spots[len(spots) // 2]])


def _slow_bound(angles: Floats) -> float:
    return float(_PUSH + _PRECESSION * np.abs(angles).max())


def misfits(view: View, spots: Indices) -> Floats:
    """Each spot's two angles, less those of the nearest relative orbit."""
    angles, motion = view.angles[spots], _motion(view, view.image_of[spots], _middle(view, spots))
    high = np.array([*[np.inf] * _FREE, _HIGHEST_RAD, *[_slow_bound(angles)] * _SLOW])
    low, terms = -high, np.zeros(len(high))
    low[_FREE] = -_DEEPEST_RAD
    for _ in range(_PASSES):
        equations = motion.equations(angles, terms, view.sigmas_rad[spots])
        terms = lsq_linear(*equations, (low, high), method="bvls").x
    return angles - motion.angles(terms)


class OrbitPath(Path):
    """It is sure enough of where a target goes to find it again after an eclipse."""

    def _fit(self, spots: Indices) -> Floats:
        view, angles = self._view, self._view.angles[spots]
        self._origin = _middle(view, spots)
        self._lack_rad = MODEL_RAD + MODEL_SHARE * float(np.linalg.norm(angles.std(axis=0)))
        bounds = np.array([_DEEPEST_RAD, *[_slow_bound(angles)] * _SLOW])
        self._priors = np.append([SWING_RAD] * _FREE, bounds / _BOUND_SIGMAS)
        motion = self._motion(view.image_of[spots])
        self._terms = np.zeros(motion.away.shape[1])
        for _ in range(_PASSES):
            design, wanted = motion.equations(angles, self._terms, view.sigmas_rad[spots])
            terms, self._root = regress(design, wanted[:, None])
            self._terms = terms[:, 0]
        return angles - motion.angles(self._terms)

    def squares(self, spots: Indices) -> Floats:
        """The χ² of each spot, by its stated noise."""
        view = self._view
        offsets = view.angles[spots] - self._motion(view.image_of[spots]).angles(self._terms)
        return np.asarray(np.vecdot(offsets, offsets) / view.sigmas_rad[spots] ** 2)

    def cost(self, spots: Indices, scatter: float) -> float:
        """-2 log of its spots' probability over all orbits, less a constant. A stray costs the gate."""
        misfit = np.minimum(self.squares(spots) / scatter**2, GATE).sum()
        return float(misfit + self._terms @ self._terms - 2 * np.log(np.abs(self._root.diagonal())).sum())

    def _at(self, images: Indices) -> tuple[Floats, Floats]:
        motion = self._motion(images)
        angles = motion.angles(self._terms)
        roots = motion.slopes(angles, motion.ranges(self._terms)) @ self._root
        return angles, np.vecdot(roots, roots)

    def _motion(self, images: Indices) -> _Motion:
        """In units of the priors, and with a few small waves in each angle for what the motion lacks."""
        view = self._view
        sideways, away, separation = _motion(view, images, self._origin)
        phases = view.images.phases[images] - view.images.phases[self._origin]
        turns = np.outer(phases, [1 / 4, 1 / 2, 2, 3])
        waves = self._lack_rad / 2 * separation[:, None] * np.hstack([np.cos(turns), np.sin(turns)])
        lacking = np.zeros((len(images), 2, 2 * waves.shape[1]))
        lacking[:, 0, ::2] = lacking[:, 1, 1::2] = waves
        return _Motion(
            np.concatenate([sideways * self._priors, lacking], axis=2),
            np.hstack([away * self._priors, np.zeros_like(lacking[:, 0])]),
            separation,
        )
