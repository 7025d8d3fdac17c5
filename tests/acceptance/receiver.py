"""`gse navigate` on a day of a poor receiver's NMEA sentences, beside the same with the exact orbit."""

import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import brahe
import numpy as np

from gse.astro.accuracy import SHAPE_SHARE
from gse.astro.data import earth_orientation
from gse.astro.time import NS
from gse.formats import read_orbit
from hil.papers.rows import rms
from tests.acceptance import rows
from tests.acceptance.real_orbits import grace_observers
from tests.acceptance.runs import over_jobs
from tests.acceptance.smoothing import FALSE_DIAGNOSIS_RATE
from tests.gse.formats import logs
from tests.gse.solve.pairs import Pair

SEEDS = range(101, 131)
MOST_RATIO = 1.2


class Day(NamedTuple):
    """Errors of range are in metres, as an rms over the day but for the filter's, which is at its end."""

    smoothed_m: float
    exact_smoothed_m: float
    filtered_m: float
    exact_filtered_m: float
    sigmas_off: float
    orbit_m: float  # The rms error of the fitted orbit on each axis.
    stated_m: float  # What is passed on for that.
    share_used: float  # Of the bearings.
    diagnosed: bool


@cache
def _truth(files):
    brahe.set_global_eop_provider(earth_orientation())
    pair = Pair.read(files) if files else Pair.flown("far-range", duration_s=86_400)
    times_ns = np.arange(pair.observer.start_ns, pair.observer.stop_ns + 1, 10 * NS)
    return pair, times_ns, logs.earth_fixed(times_ns, pair.observer.states(times_ns))[:, :3]


def day(files, seed):
    pair, times_ns, positions = _truth(files)
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch) / "gnss.nmea").write_text(
            logs.nmea_log(*logs.spoilt(times_ns, positions, seed)[:2])
        )
        orbit = read_orbit(path)
    bearings = pair.bearings(seed)
    ours, exact = pair.solve(bearings, orbit), pair.solve(bearings)
    covered_ns = times_ns[orbit.covers(times_ns)]
    return Day(
        *(rms(each.sigmas_off * each.range_sigmas) for each in (ours, exact)),
        *(each.filtered.range_error[-1] for each in (ours, exact)),
        sigmas_off=ours.sigmas_off[-1],
        orbit_m=rms((orbit.states(covered_ns) - pair.observer.states(covered_ns))[:, :3].ravel()),
        stated_m=SHAPE_SHARE * ours.smoothed.posterior.problem.observer.sigma_m,
        share_used=orbit.covers(bearings.times_ns).mean(),
        diagnosed=bool(ours.diagnoses),
    )


def receiver_log(bench):
    grace = grace_observers(bench).get("GRACE-A")
    for name, files in {"far-range": (), **({"GRACE-A": tuple(grace)} if grace else {})}.items():
        days = over_jobs(bench, day, ((files, seed) for seed in SEEDS))
        for who, ours, exact in (
            ("smoother", days.smoothed_m, days.exact_smoothed_m),
            ("filter", days.filtered_m, days.exact_filtered_m),
        ):
            yield rows.figure(f"{name}, {who}: range error with the exact orbit, rms (m)", rms(exact))
            yield rows.figure("  from the log (m)", rms(ours))
            yield rows.requirement("  their ratio", rms(ours) / rms(exact), most=MOST_RATIO)
        yield rows.rms_sigmas(f"{name}: the smoother's last range error, rms (σ)", days.sigmas_off)
        yield rows.figure(f"{name}: error of the fitted orbit on each axis, rms (m)", rms(days.orbit_m))
        yield rows.requirement(
            "  that over the error passed on", rms(days.orbit_m) / rms(days.stated_m), most=1
        )
        yield rows.requirement(f"{name}: least share of the bearings used", days.share_used.min(), least=1)
        yield rows.failed_runs(f"{name}: false diagnoses", days.diagnosed, FALSE_DIAGNOSIS_RATE)
