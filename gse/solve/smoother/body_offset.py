"""The offset of a centre of light, or of a LIDAR's return, from the centre of mass of a target with a size.

As in the flight filter it has three parts: one that is steady, one that changes within an orbit, and one that
follows the orbit and so looks like free motion.
"""

import math
from typing import NamedTuple

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.frames import rtn_axes

# Relative orbits with no drift, after Clohessy and Wiltshire: an ellipse in the orbit's plane, a shift along
# the track, and an oscillation across it. Each has a position, and an inertial velocity over the
# orbit's rate.
_FREE_MOTIONS = np.array(
    [
        [[1, 0, 0], [0, -1, 0]],
        [[0, 2, 0], [-1, 0, 0]],
        [[0, 1, 0], [-1, 0, 0]],
        [[0, 0, 1], [0, 0, 0]],
        [[0, 0, 0], [0, 0, 1]],
    ]
)


class BodyOffset(NamedTuple):
    """Sigmas on each axis."""

    whole_m: float = 0.0  # Of one sample, and of each part of a LIDAR's, which stays at one end of the body.
    part_m: float = 0.0  # Of each part of the bearings'.

    @classmethod
    def of(cls, size_m: float, from_lidar: bool = False) -> "BodyOffset":
        """For a point half the target's length away, in any direction."""
        whole_m = size_m / math.sqrt(12)
        return cls(whole_m, whole_m if from_lidar else whole_m / math.sqrt(3))


POINT = BodyOffset()


def free_motion_covariances(observer_states: Floats, sigma_m: float) -> Floats:
    """Of the inertial offset and its rate."""
    positions, velocities = observer_states[:, :3], observer_states[:, 3:]
    motions = np.einsum("mpi,nij->nmpj", sigma_m * _FREE_MOTIONS, rtn_axes(observer_states))
    rates = np.linalg.norm(np.cross(positions, velocities), axis=1) / np.vecdot(positions, positions)
    motions[:, :, 1] *= rates[:, None, None]
    motions = motions.reshape(len(rates), -1, 6)
    return np.asarray(motions.mT @ motions)
