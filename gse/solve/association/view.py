"""The spots as a camera would see them that looks along the observer's velocity, ahead or behind."""

import math
from dataclasses import dataclass

import brahe
import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats, Indices, Times
from gse.astro.field import MU, RADIUS
from gse.astro.frames import rtn_axes
from gse.astro.orbit import Orbit
from gse.astro.time import NS, epoch

FIELD_RAD = math.radians(25)  # From the velocity. Further out, relative motion is far from harmonic.
_SUN_STEP_NS = 6 * 3600 * NS  # The Sun moves by a quarter of a degree, and straight enough.
_SHADOW_MARGIN_M = 200e3  # With the observer this deep in the shadow, a target near it is dark too.


@dataclass(frozen=True, eq=False)
class Images:
    """The observer at each image."""

    times_ns: Times
    axes: Floats  # (N, 3, 3) rows in GCRF: across the orbit's plane, up, and along the velocity
    phases: Floats  # The angle swept about the Earth since the first image.
    e_cos: Floats  # The eccentricity times the cosine of the true anomaly,
    e_sin: Floats  # and times its sine.
    drifts: Floats  # The integral of the phase over (1 + e_cos)², by which a lower orbit draws ahead.
    dark: NDArray[np.bool_]

    @classmethod
    def of(cls, observer: Orbit, times_ns: Times) -> "Images":
        states, times_s = observer.states(times_ns), (times_ns - times_ns[0]) / NS
        radial, _, normal = rtn_axes(states).transpose(1, 0, 2)
        radii, speeds = np.linalg.norm(states[:, :3], axis=1), np.linalg.norm(states[:, 3:], axis=1)
        along = states[:, 3:] / speeds[:, None]
        momenta = np.linalg.norm(np.cross(states[:, :3], states[:, 3:]), axis=1)
        mean_motion = math.sqrt(np.median(2 * MU / radii - speeds**2) ** 3) / MU
        return cls(
            times_ns,
            np.stack([normal, np.cross(along, normal), along], axis=1),
            _swept(radial, normal, mean_motion * np.diff(times_s)),
            momenta**2 / (MU * radii) - 1,
            np.vecdot(radial, states[:, 3:]) * momenta / MU,
            times_s * MU**2 / np.median(momenta) ** 3,
            _in_shadow(times_ns, states[:, :3]),
        )

    def angles(self, images: Indices, directions: Floats) -> tuple[Floats, Floats]:
        """Azimuth (across the orbit's plane) and elevation as tangents, and the cosine from the velocity."""
        turned = np.einsum("nij,nj->ni", self.axes[images], directions)
        return turned[:, :2] / np.maximum(np.abs(turned[:, 2:]), 1e-9), turned[:, 2]


def _swept(radial: Floats, normal: Floats, mean_steps: Floats) -> Floats:
    """The mean motion counts the whole turns in a gap."""
    sines = np.vecdot(np.cross(radial[:-1], radial[1:]), normal[1:])
    steps = np.arctan2(sines, np.vecdot(radial[:-1], radial[1:]))
    steps += math.tau * np.round((mean_steps - steps) / math.tau)
    return np.append(0.0, np.cumsum(np.maximum(steps, 0)))


def _in_shadow(times_ns: Times, positions: Floats) -> NDArray[np.bool_]:
    nodes_ns = np.arange(times_ns[0], times_ns[-1] + 2 * _SUN_STEP_NS, _SUN_STEP_NS)
    nodes = np.array([brahe.sun_position(epoch(node)) for node in nodes_ns.tolist()])
    sun = np.column_stack([np.interp(times_ns, nodes_ns, axis) for axis in nodes.T])
    sunward = np.vecdot(positions, sun) / np.linalg.norm(sun, axis=1)
    off_axis_squared = np.vecdot(positions, positions) - sunward**2
    return np.asarray((sunward < 0) & (off_axis_squared < (RADIUS - _SHADOW_MARGIN_M) ** 2))


class View:
    """The spots on one side, in time order. `side` is 1 ahead and -1 behind."""

    def __init__(
        self, images: Images, image_of: Indices, directions: Floats, sigmas_rad: Floats, side: int
    ) -> None:
        angles, cosines = images.angles(image_of, directions)
        self.images, self.side = images, side
        self.spots = np.flatnonzero(side * cosines > math.cos(FIELD_RAD))  # Their places among all.
        self.image_of, self.angles = image_of[self.spots], angles[self.spots]
        self.sigmas_rad, self.phases = sigmas_rad[self.spots], images.phases[self.image_of]
        self.eccentricity = float(np.median(np.hypot(images.e_cos, images.e_sin)))
        self._starts = np.searchsorted(self.image_of, np.arange(len(images.phases) + 1))

    def __len__(self) -> int:
        return len(self.spots)

    def in_images(self, first: int, last: int) -> Indices:
        """The spots of those two images and all between."""
        return np.arange(self._starts[first], self._starts[last + 1])

    def between(self, spots: Indices, low: float, high: float) -> Indices:
        """Those of some spots, in time order, from one phase up to another."""
        first, end = np.searchsorted(spots, np.searchsorted(self.phases, [low, high]))
        return spots[first:end]

    def directions(self, spots: Indices) -> Floats:
        vectors = np.column_stack([self.angles[spots], np.ones(len(spots))])
        return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))

    def span(self, spots: Indices) -> float:
        return float(self.phases[spots[-1]] - self.phases[spots[0]])
