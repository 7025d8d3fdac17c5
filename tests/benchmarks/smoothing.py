"""The smoother's tables of `make accuracy`."""

import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from fsw.recorder import Recorder
from gse.astro.arc import split_at_gaps
from gse.astro.orbit import SampledOrbit
from gse.astro.time import NS
from gse.formats.samples import ALL_TIME
from gse.recording.reader import Recording
from gse.solve.flight import Flight
from hil.flight.in_memory import fly_in_memory
from hil.papers.rows import Row, rms
from hil.scenario.load import load_scenario
from tests.gse.solve.pairs import Pair, Solved


def over_the_day(files, seed):
    pair = Pair.read(files)
    solved = pair.solve(pair.bearings(seed, period_s=10))
    return rms(solved.percent), solved.percent.max(), solved.nees.mean(), bool(solved.diagnoses)


def smoothed_grace(bench):
    if not (grace := bench.real_pair("GRACE")):
        return
    for name, files in (("GRACE-A", grace["truth.files"]), ("GRACE-B", grace["truth.files"][::-1])):
        runs = np.array(list(bench.workers.map(over_the_day, ((files, seed) for seed in range(1, 21)))))
        yield Row(f"{name}: error over the day and 20 seeds, rms (%)", "", rms(runs[:, 0]), 0.06)
        yield Row(f"{name}: the same of the worst seed (%)", "", runs[:, 0].max(), 0.06)
        yield Row(f"{name}: at the worst moment of any (%)", "", runs[:, 1].max(), 0.15)
        yield Row(f"{name}: mean NEES", "", runs[:, 2].mean(), 7.5)
        yield Row(f"{name}: false alarms", "", runs[:, 3].sum(), 1)


def recorded(scenario):
    """As `gse smooth`."""
    with tempfile.TemporaryDirectory() as scratch:
        with closing(Recorder(Path(scratch))) as recorder:
            flown = fly_in_memory(scenario, recorder=recorder)
        return Solved(Pair.of(flown), *Flight(Recording.open(Path(scratch))).smooth())


def from_files(scenario):
    """As `gse navigate`, with the true orbit of the chaser and a camera that has no bias."""
    pair = Pair.of(fly_in_memory(scenario))
    return pair.solve(pair.bearings(scenario.seed))


def honesty(solve, seed):
    solved = solve(load_scenario("anywhere", {"seed": seed}))
    share = np.median(solved.range_sigmas / solved.true_ranges)
    return (
        solved.nees.mean(),
        solved.sigmas_off.max(),
        np.mean(solved.sigmas_off < 3),
        share,
        bool(solved.diagnoses),
    )


def smoothed_anywhere(bench):
    for name, solve in (("recordings", recorded), ("files", from_files)):
        runs = np.array(list(bench.workers.map(honesty, ((solve, seed) for seed in range(1, 101)))))
        nees, worst, within, share, alarmed = runs.T
        yield Row(f"{name}: mean NEES of 100 runs", "", nees.mean(), 7.5)
        yield Row(f"{name}: runs whose sigma is below 2 %", "", np.count_nonzero(share < 0.02))
        yield Row(f"{name}: their mean NEES", "", nees[share < 0.02].mean(), 7.5, 4.5)
        yield Row(f"{name}: epochs with the range within 3σ (%)", "", 100 * within.mean(), least=99)
        yield Row(f"{name}: worst range error (σ)", "", worst.max(), 5)
        yield Row(f"{name}: false alarms", "", alarmed.sum(), 2)


def causes(hours, seed, flaw):
    pair = Pair.flown("far-range", duration_s=3600 * hours)
    return list(pair.solve(pair.bearings(seed, period_s=10, **flaw)).diagnoses)


def diagnoses(bench):
    for name, hours, cause, flaw, least in (
        ("tags 0.5 s late", 5, "clock", {"late_s": 0.5}, 18),
        ("5″ astrometric bearings", 5, "aberration", {"noise_arcsec": 5, "astrometric": True}, 20),
    ):
        found = bench.workers.map(causes, ((hours, seed, flaw) for seed in range(1, 21)))
        named = sum(each[:1] == [cause] for each in found)
        yield Row(f"far-range, {name}: named first, of 20 runs", "", named, least=least)


def cut_short(orbit, hours):
    times_ns = np.arange(orbit.start_ns, orbit.start_ns + round(hours * 3600 * NS) + 1, 10 * NS)
    return SampledOrbit(orbit.source, orbit.name, split_at_gaps(times_ns, orbit.states(times_ns), ALL_TIME))


def ahead(files, seed):
    pair = Pair.read(files)
    solved = pair.solve(
        pair.bearings(seed, period_s=10, hours=12), cut_short(pair.observer, 12), predict_h=12
    )
    return (
        np.linalg.norm(solved.errors[-1, :3]),
        np.sqrt(np.trace(solved.covariances[-1, :3, :3])),
        solved.nees[-1],
    )


def prediction(bench):
    if grace := bench.real_pair("GRACE"):
        jobs = ((grace["truth.files"][::order], seed) for order in (1, -1) for seed in range(1, 6))
        errors, sigmas, nees = np.array(list(bench.workers.map(ahead, jobs))).T
        yield Row("GRACE, 12 h beyond both files: error, rms (m)", "", rms(errors))
        yield Row("its sigma (m)", "", rms(sigmas))
        yield Row("its mean NEES", "", nees.mean(), 9)
