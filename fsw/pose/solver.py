"""The pose solver for Python: numpy points in, a fit out."""

import struct
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from fsw.errors import InputError
from fsw.pose._pose import Engine
from fsw.pose.model import Floats, Model, rotated

_FIGURES = struct.Struct("<4i3d")  # relnav_pose_result, up to its pose.


class Status(IntEnum):
    SOLVED = 0
    TOO_FEW = 1  # There are too few returns.
    MISFIT = 2  # The returns do not have the model's shape.
    AMBIGUOUS = 3  # They fit it in several poses that its symmetry does not explain.
    BAD_INPUT = 4  # A count or a guess that cannot be.


@dataclass(frozen=True, eq=False)
class Fit:
    """Vectors are in the sensor's axes. The model's point p lies at R(quaternion) p + position_m.

    Unless it is solved, the pose is that of the best rejected fit, if any, and what follows it is zero.
    """

    status: Status
    tracked: bool  # Whether it was found from the last pose or the guess, and not by a search.
    points: int  # How many returns were used,
    inliers: int  # and how many of those lie on the model.
    noise_m: float  # The inliers' rms distance from the model.
    misfit_m: float  # The part of that which neighbouring returns share.
    coverage: float  # The share of the model's outline that has returns. Zero if tracked.
    position_m: Floats
    quaternion: Floats  # Hamilton's, scalar last.
    centre_m: Floats  # The model's centre, which its symmetries leave in place.
    covariance: Floats  # Of centre_m, and of the small rotation e in exp(e) R(quaternion).
    unobservable: Floats  # The model's free axes. The turn about them has no share in the covariance.

    @property
    def solved(self) -> bool:
        return self.status == Status.SOLVED

    def covariance_at(self, point_m: ArrayLike) -> Floats:
        """The covariance with this point of the model in place of its centre."""
        arm_m = rotated(self.quaternion, np.asarray(point_m, float)) + self.position_m - self.centre_m
        transfer = np.eye(6)
        transfer[:3, 3:] = np.cross(arm_m, np.eye(3))
        return transfer @ self.covariance @ transfer.T


class Solver:
    """Finds one model in one sensor's scans."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._engine, self._free_axes = Engine(model.table), len(model.free_axes)

    def process(self, points_m: ArrayLike, guess: tuple[ArrayLike, ArrayLike] | None = None) -> Fit:
        """Tracks from the guess (a position and a quaternion), or else from the last solved pose.

        With neither, or if tracking fails, it searches. The sensor is at the points' origin.
        """
        points = np.ascontiguousarray(points_m, float)
        if points.shape[1:] != (3,):
            raise InputError(f"the points have the shape {points.shape}, and must be rows of x, y and z")
        if guess is not None and tuple(map(np.shape, guess)) != ((3,), (4,)):
            raise InputError("the guess must be a position of three numbers and a quaternion of four")
        result = self._engine.process(points, None if guess is None else np.concatenate(guess, dtype=float))
        status, tracked, used, inliers, noise_m, misfit_m, coverage = _FIGURES.unpack_from(result)
        values = np.frombuffer(bytearray(result), float, offset=_FIGURES.size)
        axes = values[46:].reshape(3, 3)[: self._free_axes if status == Status.SOLVED else 0]
        arrays = values[:3], values[3:7], values[7:10], values[10:46].reshape(6, 6), axes
        return Fit(Status(status), bool(tracked), used, inliers, noise_m, misfit_m, coverage, *arrays)

    def forget(self) -> None:
        """Drops the last pose, so that the next scan is searched."""
        self._engine.forget()
