"""`gse navigate` on five-hour arcs, with the observer known as users know it."""

from typing import NamedTuple

import numpy as np

from fsw.packets.parameters import ARCSECOND
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.acceptance.batch_fit import batch_sigma
from tests.acceptance.runs import HOUR, over_jobs
from tests.gse.solve.observers import as_element_set, as_fixes
from tests.gse.solve.pairs import Pair

ARCS = 200
FAR_M = 10e3


class Arc(NamedTuple):
    """All is of the last bearing."""

    range_m: float
    low_orbit: bool
    filter_sigmas_off: float
    filter_nees: float
    filter_missed: bool  # The truth is outside its interval.
    filter_sigma: float  # As a share of the range, as are the next two.
    smoother_sigma: float
    batch_sigma: float
    smoother_sigmas_off: float
    smoother_nees: float
    smoother_missed: bool
    diagnosed: bool


def arc(known_as, seed):
    pair = Pair.of(fly_in_memory(load_scenario("anywhere", {"seed": seed, "duration_s": 5 * HOUR})))
    bearings = pair.bearings(seed)
    solved = pair.solve(bearings, known_as(pair.observer, seed))
    range_m, filtered = solved.true_ranges[-1], solved.filtered
    intervals = filtered.interval[-1], solved.smoothed.interval(int(bearings.times_ns[-1]))
    missed = [not low <= range_m <= high for low, high in intervals]
    return Arc(
        range_m=range_m,
        low_orbit=np.linalg.norm(pair.observer.states(bearings.times_ns)[:, :3], axis=1).max() < 8e6,
        filter_sigmas_off=abs(filtered.range_error[-1]) / filtered.range_sigma[-1],
        filter_nees=filtered.nees[-1],
        filter_missed=missed[0],
        filter_sigma=filtered.range_sigma[-1] / range_m,
        smoother_sigma=solved.range_sigmas[-1] / range_m,
        batch_sigma=batch_sigma(pair, bearings, 40 * ARCSECOND) if range_m > FAR_M else np.nan,
        smoother_sigmas_off=solved.sigmas_off[-1],
        smoother_nees=solved.nees[-1],
        smoother_missed=missed[1],
        diagnosed=bool(solved.diagnoses)
        or intervals[0][0] > intervals[1][1]
        or intervals[1][0] > intervals[0][1],
    )


def observer_errors(bench):
    for name, known_as in (("element set", as_element_set), ("GNSS", as_fixes)):
        arcs = over_jobs(bench, arc, ((known_as, seed) for seed in range(1, ARCS + 1)))
        for who in ("filter", "smoother"):
            off, nees, missed = (getattr(arcs, f"{who}_{each}") for each in ("sigmas_off", "nees", "missed"))
            yield rows.rms_sigmas(f"{name}, {who}: range error, rms (σ)", off, floor=0.6)
            yield rows.worst_run(f"{name}, {who}: the worst arc (σ)", off)
            yield rows.mean_nees(f"{name}, {who}: mean NEES", nees, floor=2)
            yield rows.failed_runs(f"{name}, {who}: intervals that miss", missed, rows.INTERVAL_MISS_RATE)
        yield rows.requirement(
            f"{name}: arcs of {ARCS} with a diagnosis", arcs.diagnosed.sum(), most=ARCS / 100
        )
    far = arcs.range_m > FAR_M
    for name, chosen in (("all orbits", far), ("low orbits", far & arcs.low_orbit)):
        yield from _beside_batch(f"GNSS, {chosen.sum()} arcs beyond 10 km, {name}", arcs, chosen)


def _beside_batch(name, arcs, chosen):
    filtered, smoothed, batch = (
        each[chosen] for each in (arcs.filter_sigma, arcs.smoother_sigma, arcs.batch_sigma)
    )
    yield rows.figure(f"{name}: the filter's median sigma (%)", 100 * np.median(filtered))
    yield rows.figure("  that over the smoother's", np.median(filtered) / np.median(smoothed))
    yield rows.figure("  that over the batch fit's", np.median(filtered) / np.median(batch))
    yield rows.requirement(
        "  the median of each arc's ratio to the batch fit", np.median(filtered / batch), most=1.15
    )
