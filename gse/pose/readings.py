"""From the solver's fit to the numbers of a `pose` packet."""

import itertools
import math

import numpy as np
from scipy.spatial.transform import Rotation

from fsw.errors import InputError
from fsw.pose import Fit, Model
from gse.astro.arrays import Floats

_SAME_RAD = 0.05  # Of two axes. A model's symmetries are found by fitting, and are not exact.
_FINEST = 1e-6  # The least sigma, in metres and in radians.


class PoseReadings:
    """The packet's origin is the model's centre. Its axes are the model's own, turned as little as brings
    them onto the axes of symmetry."""

    def __init__(self, model: Model) -> None:
        turns = Rotation.from_quat(model.symmetries[1:]).as_rotvec() if len(model.symmetries) > 1 else []
        poles = [turn / np.linalg.norm(turn) for turn in turns]
        self.axes = _symmetry_axes(list(model.free_axes), poles)
        """Its columns are the packet's axes in the model's."""
        self._turn = Rotation.from_matrix(self.axes)
        self._orders = np.array([_order(axis, model.free_axes, poles) for axis in self.axes.T])

    def reading(self, fit: Fit) -> list[float]:
        """What `FlightComputer.step` takes as `pose`."""
        if not fit.solved:
            raise InputError("a fit that is not solved gives no pose")
        attitude = Rotation.from_quat(fit.quaternion) * self._turn
        axes = attitude.as_matrix()
        variances = [*fit.covariance.diagonal()[:3], *(axes.T @ fit.covariance[3:, 3:] @ axes).diagonal()]
        sigmas = np.sqrt(np.maximum(variances, _FINEST**2))
        sigmas[3:] = np.minimum(sigmas[3:], math.pi) * (self._orders > 0)
        return [float(value) for value in (*fit.centre_m, *attitude.as_quat(), *sigmas, *self._orders)]


def _is_along(axis: Floats, other: Floats) -> bool:
    return bool(abs(axis @ other) > math.cos(_SAME_RAD))


def _is_across(axis: Floats, other: Floats) -> bool:
    return bool(abs(axis @ other) < _SAME_RAD)


def _order(axis: Floats, free_axes: Floats, poles: list[Floats]) -> int:
    """`poles` has the axis of each discrete symmetry."""
    if len(free_axes) == 3 or any(_is_along(axis, free) for free in free_axes):
        return 0
    if len(free_axes):  # A body that is the same end for end is so about any axis across it.
        return 1 + bool(poles)
    return 1 + sum(_is_along(axis, pole) for pole in poles)


def _symmetry_axes(free_axes: list[Floats], poles: list[Floats]) -> Floats:
    ranked = free_axes or sorted(poles, key=lambda pole: -_order(pole, np.empty(0), poles))
    if len(free_axes) == 3 or not ranked:
        return np.eye(3)
    first = ranked[0]
    second = next((pole for pole in ranked if _is_across(first, pole)), np.eye(3)[np.abs(first).argmin()])
    third = np.cross(first, second) / np.linalg.norm(np.cross(first, second))
    orders = (np.array(each).T for each in itertools.permutations([first, np.cross(third, first), third]))
    signed = (axes * signs for axes in orders for signs in itertools.product([1, -1], repeat=3))
    return np.asarray(max((axes for axes in signed if np.linalg.det(axes) > 0), key=np.trace))
