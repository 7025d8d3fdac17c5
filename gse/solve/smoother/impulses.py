"""The observer's manoeuvres: those that are listed, and those that show in its orbit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gse.astro.arrays import Floats, Times
from gse.astro.frames import to_gcrf
from gse.astro.time import NS
from gse.formats.burns import Burn

EXECUTION_ERROR = 0.02  # Of a burn that states no sigma, as in the core's `thrust_scale_error`.
_PIECE_S = 10  # A long burn is cut into impulses this far apart.
_LEAST_BURN_MPS, _LEAST_THRUST_MPS2 = 1e-3, 1e-5
_RINGING_STEPS = 10  # A file's interpolation spreads a burn over some steps on either side.
_COAST_STEPS = 3  # A burn nearer than this to an end of the file cannot be told from that ringing.
_DRIFT_TIME_S = 1000  # Over a longer gap the orbit's own dynamics amplify an error.


@dataclass(frozen=True, eq=False)
class Impulses:
    times_ns: Times
    delta_v: Floats  # (N, 3), in GCRF or the observer's RTN axes
    in_rtn: NDArray[np.bool_]
    sigmas: Floats  # Errors that lie close together in time are taken as one.

    @classmethod
    def of(cls, burns: Sequence[Burn]) -> "Impulses":
        counts = [max(math.ceil(burn.duration_s / _PIECE_S), 1) for burn in burns]
        owners = np.repeat(np.arange(len(burns)), counts)
        times_ns, delta_v, sigmas = np.empty(len(owners), np.int64), np.zeros((len(owners), 6)), []
        for index, (burn, count) in enumerate(zip(burns, counts, strict=True)):
            rows = owners == index
            offsets_s = burn.duration_s * (np.arange(count) + 0.5) / count
            times_ns[rows] = burn.time_ns + np.round(offsets_s * NS).astype(np.int64)
            delta_v[rows, :3] = np.array(burn.delta_v) / count
            if burn.axes != "RTN":
                delta_v[rows] = to_gcrf(burn.axes, times_ns[rows], delta_v[rows])
            sigmas.append(sigma_of(burn) / count)
        in_rtn = np.array([burn.axes == "RTN" for burn in burns], bool)
        return cls(times_ns, delta_v[:, :3], in_rtn[owners], np.array(sigmas, float)[owners])

    def __add__(self, other: "Impulses") -> "Impulses":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Impulses(*map(np.concatenate, pairs))

    def during(self, start_ns: int, stop_ns: int) -> "Impulses":
        inside = (start_ns <= self.times_ns) & (self.times_ns <= stop_ns)
        return Impulses(*(values[inside] for values in vars(self).values()))


def sigma_of(burn: Burn) -> float:
    return EXECUTION_ERROR * math.hypot(*burn.delta_v) if burn.sigma_mps is None else burn.sigma_mps


def find_burns(times_ns: Times, defects: Floats, known: NDArray[np.bool_]) -> list[Burn]:
    """`defects` says by how much the state after each step is beyond a coast, in RTN axes at its end.

    `known` marks the times that the file covers. A burn needs a coast on either side, and must stand out
    from what equally long stretches of the file add up to.
    """
    count = np.flatnonzero(known)[-1]
    step_s, kicks, bridged = (times_ns[1] - times_ns[0]) / NS, defects[:count, 3:], ~known[1 : count + 1]
    sizes, flown = np.linalg.norm(kicks, axis=1), known[:count] & ~bridged
    usual = float(np.median(sizes[flown])) if flown.any() else 0.0
    suspect = sizes > max(6 * usual, _LEAST_THRUST_MPS2 * step_s)
    windows, _ = ndimage.label(ndimage.binary_dilation(suspect | bridged, iterations=_RINGING_STEPS))
    burns = []
    for (steps,) in ndimage.find_objects(windows) if count else ():
        before, after = suspect[: steps.start + _COAST_STEPS], suspect[max(steps.stop - _COAST_STEPS, 0) :]
        if (steps.start == 0 and before.any()) or (steps.stop == count and after.any()):
            continue
        total, gap_s = kicks[steps].sum(axis=0), step_s * np.count_nonzero(bridged[steps])
        size = float(np.linalg.norm(total))
        # A bridge drifts, and the ends of a coarse file ring without adding up to anything.
        drift = (
            _usual_sum(kicks[flown & ~suspect], steps.stop - steps.start) + _LEAST_THRUST_MPS2 * gap_s / 10
        )
        doubt = 2 * usual + drift * (1 + gap_s / _DRIFT_TIME_S)
        if size < max(4 * doubt, _LEAST_BURN_MPS, sizes[steps][suspect[steps]].sum() / 4):
            continue
        ends_s = (times_ns[1:][steps] - times_ns[0]) / NS
        middle_s = (ends_s @ kicks[steps] - defects[steps, :3].sum(axis=0)) @ total / size**2
        middle_s = float(np.clip(middle_s, ends_s[0] - step_s, ends_s[-1]))
        spread_s = math.sqrt(12 * np.cov(ends_s, aweights=sizes[steps] ** 2, bias=True))
        room_s = 2 * min(middle_s - ends_s[0] + step_s, ends_s[-1] - middle_s)
        duration_s = min(spread_s, room_s) if spread_s > 3 * step_s else 0.0
        start_ns = int(times_ns[0]) + round((middle_s - duration_s / 2) * NS)
        burns.append(Burn(start_ns, tuple(total.tolist()), "RTN", duration_s, doubt + EXECUTION_ERROR * size))
    return burns


def _usual_sum(kicks: Floats, count: int) -> float:
    """The median size of the sum of so many in a row: noise cancels in it, and a missing force does not."""
    if not len(kicks):
        return 0.0
    totals, length = np.cumsum(np.vstack([np.zeros(3), kicks]), axis=0), min(count, len(kicks))
    return float(np.median(np.linalg.norm(totals[length:] - totals[:-length], axis=1))) * count / length
