"""The body's attitude through a recorded flight, from one star tracker or from several."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation, Slerp

from fsw.wire import Records
from gse.astro.arrays import Floats, Times
from gse.astro.time import NS

_REACH_NS = 15 * NS
_MOST_MISALIGNMENT_RAD = 0.05  # A sample that is further than this from the core's attitude is faulty.


class Attitudes(NamedTuple):
    """In time order, with one sample at each time. They turn body vectors into the on-board frame."""

    times_ns: Times
    quaternions: Floats

    @classmethod
    def of(cls, records: Records, axes: Floats | None = None) -> Self:
        """From packets with a quaternion: the body's, or that of a sensor with these axes."""
        records = records[np.abs(np.linalg.norm(records["quaternion"], axis=1) - 1) < 0.5]
        times_ns, rows = np.unique(records["time_ns"].astype(np.int64), return_index=True)
        quaternions = records["quaternion"][rows].astype(float)
        if axes is not None and len(rows):
            quaternions = (Rotation.from_quat(quaternions) * Rotation.from_matrix(axes)).as_quat()
        return cls(times_ns, quaternions)

    def covers(self, times_ns: Times) -> NDArray[np.bool_]:
        """True at a sample, and between two that are both near."""
        tags_ns = self.times_ns
        if len(tags_ns) < 2:
            return np.zeros(len(times_ns), bool)
        after = np.searchsorted(tags_ns, times_ns).clip(1, len(tags_ns) - 1)
        gaps_ns = np.abs(tags_ns[[after - 1, after]] - times_ns)
        near = (gaps_ns.max(axis=0) <= _REACH_NS) | (gaps_ns.min(axis=0) == 0)
        return np.asarray(near & (tags_ns[0] <= times_ns) & (times_ns <= tags_ns[-1]))

    def at(self, times_ns: Times) -> Rotation:
        """Needs two samples. Beyond the first or the last, it is that one."""
        first_ns, last_ns = self.times_ns[[0, -1]]
        between = Slerp(self.times_ns - first_ns, Rotation.from_quat(self.quaternions))
        return between(times_ns.clip(first_ns, last_ns) - first_ns)

    def apply(self, times_ns: Times, body: Floats) -> Floats:
        """The vectors in the on-board frame, or NaN where the attitude is unknown."""
        inertial, known = np.full(body.shape, np.nan), self.covers(times_ns)
        if known.any():
            inertial[known] = self.at(times_ns[known]).apply(body[known])
        return inertial


def merged(trackers: Sequence[Attitudes], estimated: Attitudes) -> Attitudes:
    """One history from several star trackers, free of the steps that their misalignments would cause.

    Each is aligned with the core's estimate, which keeps to one frame. The core's verdict on a sample does
    not name its tracker, so of simultaneous samples the one nearest to that estimate is taken.
    """
    working = [tracker for tracker in trackers if len(tracker.times_ns)] or trackers[:1]
    aligned = [each for tracker in working if len(working) > 1 and (each := _aligned(tracker, estimated))]
    if not aligned:
        return working[0]
    times_ns = np.concatenate([tracker.times_ns for tracker in aligned])
    quaternions = np.vstack([tracker.quaternions for tracker in aligned])
    misses_rad = (estimated.at(times_ns).inv() * Rotation.from_quat(quaternions)).magnitude()
    order = np.lexsort((misses_rad, times_ns))
    rows = order[np.unique(times_ns[order], return_index=True)[1]]
    return Attitudes(times_ns[rows], quaternions[rows])


def _aligned(tracker: Attitudes, estimated: Attitudes) -> Attitudes | None:
    """Turned by its median offset from the estimate. None if the two never agree."""
    shared = tracker.covers(estimated.times_ns)
    if len(estimated.times_ns) < 2 or not shared.any():
        return None
    wanted = Rotation.from_quat(estimated.quaternions[shared])
    offsets_rad = (tracker.at(estimated.times_ns[shared]).inv() * wanted).as_rotvec()
    offsets_rad = offsets_rad[np.linalg.norm(offsets_rad, axis=1) < _MOST_MISALIGNMENT_RAD]
    if not len(offsets_rad):
        return None
    turn = Rotation.from_rotvec(np.median(offsets_rad, axis=0))
    return Attitudes(tracker.times_ns, (Rotation.from_quat(tracker.quaternions) * turn).as_quat())
