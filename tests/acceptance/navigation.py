"""Range from bearings on simulated orbits: dispersed starts, published cases, sparse images and faults."""

import math
from typing import NamedTuple

import numpy as np

from gse.astro.field import MU, RADIUS
from hil.flight.in_memory import fly_in_memory
from hil.papers.gaias import CASES
from hil.papers.grzymisch import fly as fly_around
from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.acceptance.limits import chance_of_passing, total_variation
from tests.acceptance.runs import (
    HOUR,
    accuracy_rows,
    consistency_rows,
    over_scenarios,
    over_seeds,
    ranging,
    sigmas_off,
)

# If every cycle is a major one, the bearings and fixes are the same and the attitude samples are a tenth.
QUICK = {"minor_period_s": 10, "major_cycles": 1, "star_tracker.noise_arcsec": 1.0}
BURNS = [{"start_s": 5400, "delta_v_mps": [0, 0.02, 0]}, {"start_s": 10_800, "delta_v_mps": [0, -0.02, 0.02]}]
CONVERGED_NEES_FLOOR = 4.5


class Consistency(NamedTuple):
    worst_sigmas: float  # This and the variation leave out the first half hour.
    variation: float
    interval_holds: bool
    last_percent: float
    last_sigmas: float
    last_sigma_percent: float
    mean_nees: float
    last_nees: float
    first_range_m: float


def consistency(scenario):
    estimates = fly_in_memory(scenario).estimates
    sigmas = sigmas_off(estimates)[estimates.time_s >= HOUR / 2]
    low_m, high_m = estimates.interval[-1]
    return Consistency(
        worst_sigmas=sigmas.max(),
        variation=total_variation(sigmas),
        interval_holds=low_m <= estimates.true_range[-1] <= high_m,
        last_percent=100 * estimates.range_error[-1] / estimates.true_range[-1],
        last_sigmas=sigmas[-1],
        last_sigma_percent=100 * estimates.range_sigma[-1] / estimates.range[-1],
        mean_nees=estimates.nees.mean(),
        last_nees=estimates.nees[-1],
        first_range_m=estimates.true_range[0],
    )


def anywhere(bench):
    scenarios = (load_scenario("anywhere", {"seed": seed}) for seed in range(1, 501))
    runs = over_scenarios(bench, consistency, scenarios)
    passing_rate = chance_of_passing(4, 1, runs.variation.mean())
    yield rows.failed_runs("runs of 500 that ever pass 4σ", runs.worst_sigmas > 4, passing_rate)
    yield rows.worst_epoch("worst epoch (σ)", runs.worst_sigmas, runs.variation)
    yield rows.failed_runs(
        "last intervals that miss the truth", ~runs.interval_holds, rows.INTERVAL_MISS_RATE
    )
    yield rows.median_sigmas("median error at the end (σ)", runs.last_sigmas)
    converged = runs.last_sigma_percent < 2
    yield rows.figure("runs that end with a sigma below 2 %", converged.sum())
    yield rows.mean_nees("their NEES, mean over the day", runs.mean_nees[converged], CONVERGED_NEES_FLOOR)
    yield rows.mean_nees("their NEES at the end", runs.last_nees[converged], CONVERGED_NEES_FLOOR)
    for near_km, far_km in ((0, 2), (2, 10), (10, 50), (50, 250)):
        within = (1e3 * near_km < runs.first_range_m) & (runs.first_range_m <= 1e3 * far_km)
        what = f"from {near_km} to {far_km} km: median sigma at the end (%)"
        yield rows.figure(what, np.median(runs.last_sigma_percent[within]))


def far_range(bench, changes, runs):
    return over_seeds(bench, ranging, "far-range", changes, runs)


def simulated(bench):
    runs = far_range(bench, {}, 100)
    yield from accuracy_rows("far-range", runs, at_5_h=1.5)
    yield rows.rms_sigmas("far-range: range error at 5 h, rms (σ)", runs.sigmas_at_5_h, floor=0.5)
    for start_m in (1000, 3438):
        last_percent = bench.over_seeds(fly_around, "flyaround", {"target.state.1": -start_m}, 100)[:, 1]
        lost = np.count_nonzero(~(last_percent < 20))
        yield rows.requirement(f"flyaround from {start_m} m: runs lost of 100", lost, most=0)
    for (name, (elements, _)), at_5_h in zip(CASES.items(), (1.5, 2.5, 6), strict=True):
        day = QUICK | {"target.state": elements, "camera.period_s": 30, "duration_s": 24 * HOUR}
        yield from accuracy_rows(name, far_range(bench, day, 40), at_5_h, at_end=0.7)
        with_burns = far_range(bench, day | {"burns": BURNS}, 40)
        yield from accuracy_rows(f"{name}, burns", with_burns, at_5_h=3, at_end=1.2)
        biased = far_range(bench, day | {"camera.offset_arcsec": 20}, 40)
        yield from accuracy_rows(f"{name}, 20″ bias", biased, at_end=6)


def twelve_orbits(height_km, range_km):
    """There is no first guess, an image comes each minute, and the drags differ by 10 %."""
    a = RADIUS + 1e3 * height_km
    return QUICK | {
        "first_guess.range_error": None,
        "camera.period_s": 60,
        "chaser": {"semi_major_axis_m": a, "ey": 0.001, "inclination_deg": 97.4, "drag_m2pkg": 0.011},
        "target.state": [0, 1e3 * range_km, 100, 400, 200, 600],
        "duration_s": 12 * math.tau * math.sqrt(a**3 / MU),
    }


def sparse(bench):
    cameras = {"eclipses": {"camera.eclipses": True}, "a quarter": {"camera.availability": 0.25}}
    for height_km, range_km in ((450, 30), (450, 50), (600, -30), (600, 50)):
        for label, camera in cameras.items():
            name = f"{height_km} km, {range_km} km, {label}"
            runs = far_range(bench, twelve_orbits(height_km, range_km) | camera, 30)
            yield rows.rms_error(f"{name}: range error after 12 orbits, rms (%)", runs.last_percent, 1.3)
            yield from consistency_rows(name, runs)


def faults(bench):
    def with_faults(*injected, **changes):
        return far_range(bench, {"faults": list(injected), **changes}, 40)

    clean = with_faults()
    lossy = with_faults({"kind": "bit-errors", "rate": 1e-4}, {"kind": "drop", "rate": 0.1})
    what = "bit errors of 1e-4 and 10 % lost: final error over the clean one"
    yield rows.rms_ratio(what, lossy.last_percent, clean.last_percent, 2)
    outliers = {"kind": "spikes", "sensor": "camera", "rate": 0.05, "size": 0.01}
    yield from consistency_rows("5 % outliers", with_faults(outliers))
    decoy = {"kind": "false-target", "sensor": "camera", "start_s": 9000, "duration_s": 600, "size": 0.005}
    yield from consistency_rows("a false target", with_faults(decoy))
    burn = {"start_s": 9000, "delta_v_mps": [0.2, 0.2, 0.2], "reported": False}
    runs = with_faults(burns=[burn], duration_s=12 * HOUR, **{"attitude.mode": "track"})
    what = "an unreported burn of 0.35 m/s: range error 9.5 h later, rms (%)"
    yield rows.rms_error(what, runs.last_percent, 1.5)
