"""The line-of-sight models of Gaias et al., on the core's own orbit theory."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fsw.core import _orbits
from fsw.errors import InputError

Floats = NDArray[np.float64]
_NO_TERMS = np.empty(0, _orbits.TERM)
_FIT_ITERATIONS = 20


class _Variant(NamedTuple):
    second_order: bool  # In the semi-major axis.
    higher_rates: bool
    linear_drift: bool
    mapping_order: int  # 0 is Hill's solution, and 3 is Eq. 18.


_MODELS = {  # Table 1.
    "M1": _Variant(False, False, True, 0),
    "M2": _Variant(True, False, True, 1),
    "M3": _Variant(True, False, False, 2),
    "M4": _Variant(True, True, False, 2),
    "M5": _Variant(True, False, False, 3),
}


def _rows(values: ArrayLike, name: str, *shape: int) -> Floats:
    array = np.ascontiguousarray(values, float)
    if array.shape != shape or not np.isfinite(array).all():
        raise InputError(f"{name} must be finite and of shape {shape}; its shape is {array.shape}")
    return array


class LineOfSight:
    """One of the models M1 to M5.

    States are inertial, with the true pole as z. Elements are (a, u, ex, ey, i, node). Relative elements
    are a·(δa, δλ, δex, δey, δix, δiy) in metres. Times are seconds since the start.

    `terms` are Kaula's periodic terms from `gse.api.periodic_terms`, made for that start. They also bring
    in the J2², J4 and J6 rates. The paper's M4 has them to degree 6.
    """

    def __init__(self, model: str = "M5", terms: NDArray[Any] | None = None) -> None:
        if model not in _MODELS:
            raise InputError(f"the model is one of {', '.join(_MODELS)}, not {model!r}")
        self._variant = variant = _MODELS[model]
        higher_rates = variant.higher_rates or terms is not None
        self._theory = _orbits.Theory(
            variant.second_order, higher_rates, _NO_TERMS if terms is None else terms
        )

    def mean_elements(self, state: ArrayLike, time_s: float = 0.0) -> Floats:
        mean = self._theory.to_mean(_rows(state, "a state", 6), time_s)
        if not (math.hypot(mean[2], mean[3]) < 0.5 and abs(math.sin(mean[4])) > math.sin(math.radians(1))):
            raise InputError(
                "the model needs an eccentricity below 0.5, and an orbit 1° or more from the equator"
            )
        return mean

    def state(self, mean: ArrayLike, time_s: float = 0.0) -> Floats:
        """The inverse of `mean_elements`."""
        return self._theory.to_state(_rows(mean, "mean elements", 6), time_s)

    def drift(self, mean: ArrayLike, dt_s: float) -> Floats:
        """Mean elements after their secular drift."""
        return self._theory.drift(_rows(mean, "mean elements", 6), dt_s)

    def relative_elements(self, chaser: ArrayLike, target: ArrayLike, time_s: float = 0.0) -> Floats:
        """The mean relative elements of two states."""
        return _orbits.between(self.mean_elements(chaser, time_s), self.mean_elements(target, time_s))

    def transition(self, mean: ArrayLike, dt_s: float) -> Floats:
        """The state transition matrix of the relative elements, about a chaser with these mean elements."""
        return self._theory.drift_relative(_rows(mean, "mean elements", 6), np.zeros(6), dt_s)[1]

    def predict(self, elements: ArrayLike, times_s: ArrayLike, chasers: ArrayLike) -> Floats:
        """Relative position and velocity at each time, from the relative elements at the start.

        `chasers` holds the chaser's state at each time, or its one state at the start, which the model
        then carries forward itself.
        """
        return self._states(_rows(elements, "elements", 6), *self._chaser_path(times_s, chasers))

    def fit(
        self, elements: ArrayLike, times_s: ArrayLike, chasers: ArrayLike, directions: ArrayLike
    ) -> Floats:
        """The relative elements whose line of sight best fits these directions, in the chaser's axes.

        `elements` is the first guess. M1 cannot see range, so it keeps that guess's δλ.
        """
        path = self._chaser_path(times_s, chasers)
        seen = _unit(_rows(directions, "directions", len(path[0]), 3))
        fitted = _rows(elements, "elements", 6).copy()
        free = np.eye(6) if self._variant.mapping_order else np.delete(np.eye(6), 1, axis=0)
        for _ in range(_FIT_ITERATIONS):
            sight = _unit(self._states(fitted, *path))
            partials = [(_unit(self._states(fitted + nudge, *path)) - sight).ravel() for nudge in free]
            step = np.linalg.lstsq(np.transpose(partials), (seen - sight).ravel())[0] @ free
            # Directions are nearly linear in the scale and the shape, so the step is taken in those.
            growth = float(step @ fitted / (fitted @ fitted))
            fitted = max(1 + growth, 0.3) * (fitted + step - growth * fitted)
            if np.linalg.norm(step) < 1e-6 * np.linalg.norm(fitted):
                break
        return fitted

    def _chaser_path(self, times_s: ArrayLike, chasers: ArrayLike) -> tuple[Floats, Floats]:
        times = _rows(times_s, "times_s", max(np.size(times_s), 1))
        if np.ndim(chasers) == 1:
            first = self.mean_elements(chasers)
            return times, np.array([self.drift(first, time) for time in times])
        states = _rows(chasers, "chasers", len(times), 6)
        return times, np.array([self.mean_elements(*pair) for pair in zip(states, times, strict=True)])

    def _states(self, elements: Floats, times_s: Floats, path: Floats) -> Floats:
        first = self._theory.drift(path[0], -times_s[0])
        variant = self._variant
        return self._theory.relative_states(
            first, elements, path, times_s, variant.linear_drift, variant.mapping_order
        )


def _unit(rows: Floats) -> Floats:
    return np.asarray(rows[:, :3] / np.linalg.norm(rows[:, :3], axis=1, keepdims=True))
