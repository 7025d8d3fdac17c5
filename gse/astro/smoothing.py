"""Replacing rounded or noisy positions with a fitted orbit. A polynomial would give them wild velocities."""

import math
from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np

from fsw.errors import InputError
from gse.astro.arc import MAX_ERROR_M, Arc, Smoothing, after_gaps, split_at_gaps
from gse.astro.arrays import Floats, Times
from gse.astro.interpolation import POINTS
from gse.astro.scatter import (
    LONGEST_STEP_RAD,
    MEDIAN_OF_CHI3,
    harmful_noise_m,
    orbital_rate,
    scatter,
    usual_step_s,
)
from gse.astro.time import DAY_NS, NS

_FEWEST_FIXES = 6
_HARMLESS_M = 0.1  # where the file gives the velocities
_ROUND_ORBIT = 1.05  # the most by which its radius may vary
_LONGEST_GAP_RAD = {"round": 7.0, "eccentric": 1.0}  # as far as a circle serves for a first guess
_DROPOUT_NS = 60 * NS  # A shorter gap is bridged without a word.
_LONGEST_FIT_NS = 8 * DAY_NS  # which bounds the memory
_MOST_DAYS = 100


def are_noisy(times_ns: Times, samples: Floats) -> bool:
    if len(times_ns) < _FEWEST_FIXES or np.ptp(times_ns) < NS:
        return False
    noise_m = harmful_noise_m((times_ns - times_ns[0]) / NS, samples[:, :3])
    return noise_m > (_HARMLESS_M if samples.shape[1] == 6 else 0.0)


def smoothed_arcs(times_ns: Times, samples: Floats, span_ns: tuple[int, int], of_receiver: bool) -> list[Arc]:
    """As `split_at_gaps`, but noisy stretches are replaced by a fit. Exact samples are left as they are.

    The positions `of_receiver` are never exact, and its velocities serve only where no fit can be made.
    Fixes that are too few and far from the rest cannot be checked, and are left out.
    """
    stretches = [(times_ns[rows], samples[rows]) for rows in _stretches(times_ns, samples[:, :3])]
    wanted = [_can_be_fitted(*each) if of_receiver else are_noisy(*each) for each in stretches]
    if not any(wanted):
        return split_at_gaps(times_ns, samples, span_ns)
    if sum(np.ptp(times) for times, _ in compress(stretches, wanted)) > _MOST_DAYS * DAY_NS:
        raise InputError(f"holds over {_MOST_DAYS} days of noisy positions; cut it to the span you need")
    arcs, lone = [], 0
    for (times, values), is_wanted in zip(stretches, wanted, strict=True):
        if is_wanted:
            arcs += _fitted_arcs(times, values[:, :3] if of_receiver else values, span_ns)
        elif of_receiver and len(times) < _FEWEST_FIXES:
            lone += len(times)
        else:
            arcs += split_at_gaps(times, values, span_ns)
    count_outliers(arcs, lone)
    return arcs


def count_outliers(arcs: Sequence[Arc], count: int) -> bool:
    """Adds to those of the first fit. False if there is none."""
    for arc in arcs:
        if arc.smoothing:
            arc.smoothing = arc.smoothing._replace(outliers=arc.smoothing.outliers + count)
            return True
    return False


def _stretches(times_ns: Times, positions: Floats) -> list[slice]:
    """The rows of each fit. A long run is cut into several, of which neighbours share a row."""
    lowest_m, highest_m = np.quantile(np.linalg.norm(positions, axis=1), [0.1, 0.9])
    gap_rad = _LONGEST_GAP_RAD["round" if highest_m < _ROUND_ORBIT * lowest_m else "eccentric"]
    cuts = np.flatnonzero(np.diff(times_ns) / NS * orbital_rate(positions) > gap_rad) + 1
    stretches = []
    for start, stop in pairwise([0, *cuts, len(times_ns)]):
        first_ns, last_ns = times_ns[[start, stop - 1]]
        seams_ns = np.linspace(first_ns, last_ns, math.ceil((last_ns - first_ns) / _LONGEST_FIT_NS) + 1)[1:-1]
        seams = [start, *np.searchsorted(times_ns, seams_ns), stop - 1]
        stretches += [slice(first, last + 1) for first, last in pairwise(seams)]
    return stretches


def _can_be_fitted(times_ns: Times, samples: Floats) -> bool:
    if len(times_ns) < _FEWEST_FIXES or np.ptp(times_ns) < NS:
        return False
    return usual_step_s((times_ns - times_ns[0]) / NS) * orbital_rate(samples[:, :3]) <= LONGEST_STEP_RAD


def _fitted_arcs(times_ns: Times, samples: Floats, span_ns: tuple[int, int]) -> list[Arc]:
    from gse.astro.fixes import FixFit  # only here, as it is slow to load

    try:
        with np.errstate(all="ignore"):
            fit = FixFit(times_ns, samples[:, :3])
    except np.linalg.LinAlgError:
        return _in_two(times_ns, samples, span_ns)
    duration_ns = int(times_ns[-1] - times_ns[0])
    steps = max(math.ceil(2 * duration_ns / NS / fit.spacing_s), POINTS)
    grid_ns = times_ns[0] + np.round(np.linspace(0, duration_ns, steps + 1)).astype(np.int64)
    grid_ns[-1] = times_ns[-1]
    sigmas_m = fit.sigmas_m(grid_ns)
    bridged_s: list[float] = []
    if samples.shape[1] == 6 and _has_own_velocities(times_ns, samples, states := fit.states(times_ns)):
        states[fit.sound, 3:] = samples[fit.sound, 3:]
        arcs = split_at_gaps(times_ns, states, span_ns)
    else:
        spans_ns, bridged_s = _known_spans(times_ns[fit.sound], grid_ns, sigmas_m, fit.noise_m)
        spans_ns[0, 0] = max(spans_ns[0, 0] - _DROPOUT_NS, times_ns[0])  # The outermost fixes may be wild.
        spans_ns[-1, 1] = min(spans_ns[-1, 1] + _DROPOUT_NS, times_ns[-1])
        arcs = _arcs_over(np.clip(spans_ns, span_ns[0], None), grid_ns, fit.states(grid_ns), span_ns[1])
    for arc in arcs:
        arc.sigmas_m = np.interp(arc.times_ns, grid_ns, sigmas_m)
    if arcs:
        arcs[0].smoothing = Smoothing(fit.noise_m, int((~fit.sound).sum()), fit.thrusts(), bridged_s)
    return arcs


def _in_two(times_ns: Times, samples: Floats, span_ns: tuple[int, int]) -> list[Arc]:
    """Where no one orbit fits, the parts on either side of the middle gap are tried apart.

    With no gap the samples stay as they are, and their checks say what is wrong with them.
    """
    gaps = after_gaps(times_ns, _DROPOUT_NS)
    if not gaps:
        return split_at_gaps(times_ns, samples, span_ns)
    cut, arcs = gaps[len(gaps) // 2], []
    for times, values in (times_ns[:cut], samples[:cut]), (times_ns[cut:], samples[cut:]):
        arcs += (_fitted_arcs if _can_be_fitted(times, values) else split_at_gaps)(times, values, span_ns)
    return arcs


def _has_own_velocities(times_ns: Times, samples: Floats, fitted: Floats) -> bool:
    """Whether the file's are the better ones, or are wrong in a way that the checks must see."""
    misfit_mps = np.median(np.linalg.norm(samples[:, 3:] - fitted[:, 3:], axis=1)) / MEDIAN_OF_CHI3
    return bool(misfit_mps > 2 * scatter((times_ns - times_ns[0]) / NS, samples[:, 3:]))


def _known_spans(
    fixes_ns: Times, grid_ns: Times, sigmas_m: Floats, noise_m: float
) -> tuple[Times, list[float]]:
    """Rows of starts and stops, between the gaps in which the fit is too unsure; and the others' lengths."""
    edges_ns, bridged_s = [fixes_ns[0]], []
    for after in after_gaps(fixes_ns, _DROPOUT_NS):
        ends_ns = fixes_ns[after - 1 : after + 1]
        if sigmas_m[slice(*np.searchsorted(grid_ns, ends_ns))].max() > max(MAX_ERROR_M / 3, noise_m):
            edges_ns += list(ends_ns)
        else:
            bridged_s.append(float(np.ptp(ends_ns) / NS))
    return np.reshape([*edges_ns, fixes_ns[-1]], (-1, 2)), bridged_s


def _arcs_over(spans_ns: Times, grid_ns: Times, states: Floats, last_ns: int) -> list[Arc]:
    arcs = []
    for start_ns, stop_ns in spans_ns.tolist():
        first, last = np.searchsorted(grid_ns, [start_ns, stop_ns])
        rows = slice(max(first - POINTS, 0), last + POINTS)
        arcs.append(Arc(grid_ns[rows], states[rows], (start_ns, min(stop_ns, last_ns))))
    return [arc for arc in arcs if arc.start_ns <= arc.stop_ns]
