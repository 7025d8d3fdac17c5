"""An unbroken run of samples of an orbit: the only thing that is ever interpolated."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gse.astro.arrays import Floats, Times
from gse.astro.interpolation import POINTS, interpolate
from gse.astro.time import NS

GAP_RATIO = 2.5  # a step this much longer than those around it is a gap; one lost row is not
# On the estimate, which is cautious. These admit a low orbit at the 4 min step that NASA uses for the ISS.
MAX_ERROR_M = 50.0
MAX_ERROR_MPS = 0.5


class Thrust(NamedTuple):
    """A stretch in which the samples depart from free flight."""

    start_ns: int
    stop_ns: int
    delta_v_mps: float


class Smoothing(NamedTuple):
    """What was found in noisy samples."""

    noise_m: float  # on each axis
    outliers: int
    thrusts: list[Thrust]
    bridged_s: list[float]  # the length of each gap that the fit spans


class Arc:
    """GCRF samples at increasing times: states (N, 6), or positions (N, 3) from which velocities are derived.

    `span_ns` narrows the times that may be asked for; the samples outside it still steady the ends.
    """

    def __init__(self, times_ns: Times, samples: Floats, span_ns: tuple[int, int]) -> None:
        self.times_ns = times_ns
        self.start_ns = max(int(times_ns[0]), span_ns[0])
        self.stop_ns = min(int(times_ns[-1]), span_ns[1])
        self.smoothing: Smoothing | None = None  # where the samples are a fit to the file's
        self.sigmas_m: Floats | None = None  # of that fit at each sample, on each axis
        self._samples = samples
        self._has_velocities = samples.shape[1] == 6
        self.midpoints_ns = times_ns[:-1] + np.diff(times_ns) // 2
        errors = interpolate(times_ns, samples, self.midpoints_ns).errors
        limits = np.repeat([MAX_ERROR_M, MAX_ERROR_MPS], 3)[: samples.shape[1]]
        self.step_is_smooth = np.all(errors <= limits, axis=1)

    def covers(self, times_ns: Times) -> NDArray[np.bool_]:
        """True in steps that can be interpolated, and at any sample that is a whole state."""
        inside = (self.start_ns <= times_ns) & (times_ns <= self.stop_ns)
        if len(self.times_ns) == 1:
            return inside if self._has_velocities else np.zeros_like(inside)
        step = self._step_at(times_ns)
        on_sample = (times_ns == self.times_ns[step]) | (times_ns == self.times_ns[step + 1])
        covered: NDArray[np.bool_] = inside & (self.step_is_smooth[step] | (on_sample & self._has_velocities))
        return covered

    def states(self, times_ns: Times) -> Floats:
        values, rates, _ = interpolate(self.times_ns, self._samples, times_ns)
        return values if self._has_velocities else np.hstack([values, rates])

    def why_uncovered(self, time_ns: int) -> str:
        """The reason for a time inside the span."""
        if len(self.times_ns) == 1:
            return "one position alone gives no velocity"
        step_s = np.diff(self.times_ns)[self._step_at(np.array([time_ns]))[0]] / NS
        if len(self.times_ns) < POINTS:
            return f"{len(self.times_ns)} samples at a step of {step_s:g} s are too few to interpolate"
        return (
            f"the step of {step_s:g} s is too coarse to interpolate to {MAX_ERROR_M:g} m, "
            "or the states jump near there"
        )

    def _step_at(self, times_ns: Times) -> NDArray[np.intp]:
        return np.asarray(np.searchsorted(self.times_ns[1:-1], times_ns, side="right"))


def after_gaps(times_ns: Times, shortest_ns: int = 0) -> list[int]:
    """The index of each sample that follows a gap longer than `shortest_ns`."""
    steps_ns = np.diff(times_ns)
    if not len(steps_ns):
        return []
    # A local median, since the step of an eccentric orbit may change along it.
    usual_ns = np.median(sliding_window_view(np.pad(steps_ns, 4, mode="reflect"), 9), axis=1)
    cuts: list[int] = (np.flatnonzero(steps_ns > np.maximum(GAP_RATIO * usual_ns, shortest_ns)) + 1).tolist()
    return cuts


def split_at_gaps(times_ns: Times, samples: Floats, span_ns: tuple[int, int]) -> list[Arc]:
    """The arcs between the gaps, less any that lie wholly outside `span_ns`."""
    cuts = after_gaps(times_ns)
    pieces = zip(np.split(times_ns, cuts), np.split(samples, cuts), strict=True)
    arcs = (Arc(times, values, span_ns) for times, values in pieces)
    return [arc for arc in arcs if arc.start_ns <= arc.stop_ns]
