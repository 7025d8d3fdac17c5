"""The orbit near the observer's that obeys the force model.

Relative motion is so sensitive to the observer's radius and rate that a path which does not obey the forces
acts as a large differential drag. The fitted orbit does obey them. What is left of its error is nearly a
symmetry of the motion: it is early or late, and its plane and eccentricity are a little off.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats
from gse.astro.forces import USUAL_AREA_M2PKG
from gse.solve.smoother._kalman import Kalman

_FINEST_M = 0.05
_CORRELATED_ROWS = 50  # A file's errors last for about a radian of the orbit.
_AREA_WALK = 1e-3  # In a root second: 30 % in a day, as a model's density changes.
_MOST_TRIALS = 12


@dataclass(frozen=True, eq=False)
class Linearised:
    """The motion about a path, from each row to the next. The last two states are Cd A/m and Cr A/m."""

    transitions: Floats
    defects: Floats  # Where each state coasts to, less the next state.
    variances: Floats  # Of what the forces' errors and the burns' add to each component of the velocity.
    step_s: float


class OrbitFit:
    """A Kalman smoother on the file's positions.

    An unexplained acceleration is allowed for, as far as is needed to stay within `tolerance_m` of them.
    """

    def __init__(self, motion: Linearised, misses: Floats, known: NDArray[np.bool_], tolerance_m: float):
        """`misses` are the file's positions less the path's."""
        self._motion, self._misses, self._known = motion, misses, known
        self._tolerance_m = max(tolerance_m, _FINEST_M)
        self.unexplained = 0.0  # The density of that acceleration, in m²/s³.
        for _ in range(_MOST_TRIALS):
            self._kalman, self.corrections = self._smooth()
            if np.sqrt(np.mean((misses - self.corrections[:, :3])[known] ** 2)) <= self._tolerance_m:
                break
            self.unexplained = 10 * max(self.unexplained, np.median(motion.variances) / motion.step_s)

    def _smooth(self) -> tuple[Kalman, Floats]:
        """A first step from an exact state, with no measurement, brings in the prior."""
        motion, count, size = self._motion, len(self._known) + 1, self._motion.transitions.shape[1]
        noises, diagonal = np.zeros((count - 1, size, size)), np.arange(size)
        prior_m = 30 * self._tolerance_m + 100
        noises[0, diagonal, diagonal] = np.repeat([prior_m, 1e-3 * prior_m, USUAL_AREA_M2PKG], [3, 3, 2]) ** 2
        kicks = motion.variances + self.unexplained * motion.step_s
        spread = np.kron([[motion.step_s**2 / 3, motion.step_s / 2], [motion.step_s / 2, 1]], np.eye(3))
        noises[1:, :6, :6] = kicks[:, None, None] * spread
        noises[1:, diagonal[6:], diagonal[6:]] = (_AREA_WALK * USUAL_AREA_M2PKG) ** 2 * motion.step_s
        variances = np.full((count, 3), np.inf)
        variances[1:][self._known] = _CORRELATED_ROWS * self._tolerance_m**2
        transitions = np.concatenate([np.eye(size)[None], motion.transitions])
        kalman = Kalman(transitions, noises, np.tile(np.eye(3, size), (count, 1, 1)), variances)
        data, jumps = np.zeros((count, 3, 1)), np.zeros((count, size, 1))
        data[1:, :, 0], jumps[2:, :6, 0] = self._misses, motion.defects
        whitened, predicted = kalman.whiten(data, jumps)
        return kalman, (predicted + kalman.predicted_covariances @ kalman.adjoints(whitened))[1:, :6, 0]

    def covariances(self, rows: NDArray[np.bool_]) -> Floats:
        """Of the position and velocity at those rows."""
        predicted = self._kalman.predicted_covariances[1:][rows]
        smoothed = predicted - predicted @ self._kalman.informations()[1:][rows] @ predicted
        return np.asarray(smoothed[:, :6, :6])
