"""The ground's smoother: its accuracy and consistency, its diagnoses, and its predictions."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fsw.recorder import Recorder
from gse.astro.arc import split_at_gaps
from gse.astro.orbit import SampledOrbit
from gse.astro.time import NS
from gse.formats.samples import ALL_TIME
from gse.recording.reader import Recording
from gse.solve.flight import Flight
from hil.flight.in_memory import fly_in_memory
from hil.papers.rows import rms
from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.acceptance.limits import most_failures, total_variation
from tests.acceptance.navigation import CONVERGED_NEES_FLOOR
from tests.acceptance.real_orbits import grace_observers
from tests.acceptance.runs import over_jobs
from tests.gse.solve.pairs import Pair, Solved

FALSE_DIAGNOSIS_RATE = 0.02  # At most this share of sound data sets may be given a diagnosis.
BEYOND_3_SIGMAS = 0.0027  # A normal error is this likely to be beyond three sigmas.


class Smoothing(NamedTuple):
    """The figures of one solution, over all of its epochs."""

    rms_percent: float  # This and the next are errors of position, in percent of the range.
    worst_percent: float
    mean_nees: float
    worst_sigmas: float  # This and the rest are of the range.
    variation: float
    share_beyond_3_sigmas: float
    median_sigma_share: float
    diagnosed: bool

    @classmethod
    def of(cls, solved):
        return cls(
            rms_percent=rms(solved.percent),
            worst_percent=solved.percent.max(),
            mean_nees=solved.nees.mean(),
            worst_sigmas=solved.sigmas_off.max(),
            variation=total_variation(solved.sigmas_off),
            share_beyond_3_sigmas=np.mean(solved.sigmas_off >= 3),
            median_sigma_share=np.median(solved.range_sigmas / solved.true_ranges),
            diagnosed=bool(solved.diagnoses),
        )


def over_the_day(files, seed):
    pair = Pair.read(files)
    return Smoothing.of(pair.solve(pair.bearings(seed, period_s=10)))


def smoothed_grace(bench):
    for name, files in grace_observers(bench).items():
        runs = over_jobs(bench, over_the_day, ((files, seed) for seed in range(1, 21)))
        yield rows.rms_error(f"{name}: error over the day and 20 seeds, rms (%)", runs.rms_percent, 0.06)
        yield rows.figure(f"{name}: the same of the worst seed (%)", runs.rms_percent.max())
        yield rows.figure(f"{name}: error at the worst epoch of any seed (%)", runs.worst_percent.max())
        yield rows.worst_epoch(
            f"{name}: range error at the worst epoch (σ)", runs.worst_sigmas, runs.variation
        )
        yield rows.mean_nees(f"{name}: mean NEES", runs.mean_nees)
        yield rows.failed_runs(f"{name}: false diagnoses", runs.diagnosed, FALSE_DIAGNOSIS_RATE)


def recorded(scenario):
    """Solves the recording of a flight, as `gse smooth` does."""
    with tempfile.TemporaryDirectory() as scratch:
        with closing(Recorder(Path(scratch))) as recorder:
            flown = fly_in_memory(scenario, recorder=recorder)
        return Solved(Pair.of(flown), *Flight(Recording.open(Path(scratch))).smooth())


def from_files(scenario):
    """Solves as `gse navigate` does, with an orbit that is declared exact and a camera with no bias."""
    pair = Pair.of(fly_in_memory(scenario))
    pair.observer.sigma_m = 0.0
    return pair.solve(pair.bearings(scenario.seed))


def from_anywhere(solve, seed):
    return Smoothing.of(solve(load_scenario("anywhere", {"seed": seed})))


def epochs_beyond_3_sigmas(what, shares):
    """A smoothed error changes little in a run, so the limit takes a run as wholly inside or outside."""

    def most(chance):
        return 100 * most_failures(chance, len(shares), BEYOND_3_SIGMAS) / len(shares)

    return rows.Statistic(what, 100 * shares.mean(), most)


def smoothed_anywhere(bench):
    for name, solve in (("recordings", recorded), ("files", from_files)):
        runs = over_jobs(bench, from_anywhere, ((solve, seed) for seed in range(1, 101)))
        converged = runs.median_sigma_share < 0.02
        yield rows.mean_nees(f"{name}: mean NEES of 100 runs", runs.mean_nees)
        yield rows.figure(f"{name}: runs whose sigma is below 2 %", converged.sum())
        yield rows.mean_nees(f"{name}: their mean NEES", runs.mean_nees[converged], CONVERGED_NEES_FLOOR)
        yield epochs_beyond_3_sigmas(
            f"{name}: epochs with the range beyond 3σ (%)", runs.share_beyond_3_sigmas
        )
        yield rows.worst_epoch(f"{name}: worst epoch (σ)", runs.worst_sigmas, runs.variation)
        yield rows.failed_runs(f"{name}: false diagnoses", runs.diagnosed, FALSE_DIAGNOSIS_RATE)


def causes(hours, seed, flaw):
    pair = Pair.flown("far-range", duration_s=3600 * hours)
    return list(pair.solve(pair.bearings(seed, period_s=10, **flaw)).diagnoses)


def diagnoses(bench):
    def misnamed(cause, **flaw):
        found = bench.workers.map(causes, ((5, seed, flaw) for seed in range(1, 21)))
        return [each[:1] != [cause] for each in found]

    what = "far-range, {}: runs of 20 that do not name it first"
    yield rows.failed_runs(what.format("tags 0.5 s late"), misnamed("clock", late_s=0.5), 0.1)
    astrometric = misnamed("aberration", noise_arcsec=5, astrometric=True)
    yield rows.requirement(what.format("5″ astrometric bearings"), sum(astrometric), most=0)


def cut_short(orbit, hours):
    times_ns = np.arange(orbit.start_ns, orbit.start_ns + round(hours * 3600 * NS) + 1, 10 * NS)
    return SampledOrbit(orbit.source, orbit.name, split_at_gaps(times_ns, orbit.states(times_ns), ALL_TIME))


class Prediction(NamedTuple):
    error_m: float
    sigma_m: float
    nees: float


def ahead(files, seed):
    pair = Pair.read(files)
    solved = pair.solve(
        pair.bearings(seed, period_s=10, hours=12), cut_short(pair.observer, 12), predict_h=12
    )
    return Prediction(
        np.linalg.norm(solved.errors[-1, :3]),
        np.sqrt(np.trace(solved.covariances[-1, :3, :3])),
        solved.nees[-1],
    )


def prediction(bench):
    if observers := grace_observers(bench):
        runs = over_jobs(
            bench, ahead, ((files, seed) for files in observers.values() for seed in range(1, 6))
        )
        yield rows.figure("GRACE, 12 h beyond both files: error, rms (m)", rms(runs.error_m))
        yield rows.figure("its sigma (m)", rms(runs.sigma_m))
        yield rows.mean_nees("its mean NEES", runs.nees)
