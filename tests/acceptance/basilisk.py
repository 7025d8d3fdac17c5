"""The same dispersed rendezvous of `cubesat-12u`, against Basilisk and against our own truth, and a
mission on weak thrust."""

import numpy as np

from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.acceptance.missions import QUICK, outcome
from tests.acceptance.rendezvous import median_and_worst
from tests.acceptance.runs import DAY, HOUR, NEES_FLOOR, over_scenarios
from tests.acceptance.vehicles import flight

PLANT = "hil.basilisk:BasiliskPlant"
SEEDS = range(2001, 2021)
MOST_DELTA_V_PERCENT = 15


def dispersed(seed, plant):
    """The orbits of `gauntlet`, with no fault, a cycle of 1 s, and the errors of the table `vehicles`."""
    changes = {
        "seed": seed,
        "truth.plant": plant,
        "vehicle": "cubesat-12u",
        "faults": [],
        "duration_s": 2 * DAY,
        "minor_period_s": 1,
        "major_cycles": 10,
        "thrusters.scale_error": 0.05,
        "thrusters.misalignment_arcsec": 3600,
        "camera.bias_arcsec": 0,
        **{f"{sensor}.misalignment_arcsec": 60 for sensor in ("camera", "lidar", "star_tracker")},
    }
    return load_scenario("gauntlet", changes)


def simulator_rows(name, runs):
    missed = np.count_nonzero(np.isinf(runs.hours))
    yield rows.requirement(f"{name}: runs of {len(SEEDS)} not in the hold within 48 h", missed, most=0)
    yield rows.keeps_out(f"{name}: least range (m)", runs.least_range_m)
    yield from median_and_worst(f"{name}: time to the hold (h)", runs.hours)
    yield from median_and_worst(f"{name}: Δv (m/s)", runs.delta_v_mps)
    yield from median_and_worst(f"{name}: fullest wheel (share of its limit)", runs.highest_wheel_share)
    yield rows.worst_epoch(f"{name}: range error, worst epoch (σ)", runs.worst_sigmas, runs.variation)
    yield rows.rms_sigmas(f"{name}: range error at the end, rms (σ)", runs.last_sigmas)
    yield rows.mean_nees(f"{name}: NEES, mean of each run's median", runs.median_nees, NEES_FLOOR)
    yield from median_and_worst(f"{name}: mean NEES of a run", runs.mean_nees)


def basilisk(bench):
    """It needs the extra `basilisk`."""
    theirs, ours = (
        over_scenarios(bench, flight, (dispersed(seed, plant) for seed in SEEDS)) for plant in (PLANT, "")
    )
    yield from simulator_rows("Basilisk", theirs)
    yield from simulator_rows("ours", ours)
    percent = 100 * (np.median(theirs.delta_v_mps) / np.median(ours.delta_v_mps) - 1)
    limit = MOST_DELTA_V_PERCENT
    yield rows.requirement("median Δv, Basilisk's above ours (%)", percent, most=limit, least=-limit)
    each = 100 * np.abs(theirs.delta_v_mps / ours.delta_v_mps - 1)
    yield from median_and_worst("Δv of one seed, difference (%)", each)


def weak_mission(seed):
    """`inspection` from 5 km with `single-thruster`, at a mass that its 10 mN accelerate by 4e-4 m/s²."""
    changes = {
        "seed": seed,
        "truth.plant": PLANT,
        "vehicle": "single-thruster",
        "vehicle.mass_kg": 25,
        "target.state.1": (-1) ** seed * 5000,
        "steps.2.duration_s": 6 * HOUR,
    }
    return load_scenario("inspection", QUICK | changes)


def weak_on_basilisk(bench):
    runs = over_scenarios(bench, outcome, map(weak_mission, SEEDS[:2]))
    yield rows.requirement("missions of 2 that complete", runs.completed.sum(), least=2)
    yield rows.keeps_out("least range (m)", runs.least_range_m)
    yield rows.figure("time, worst (h)", runs.hours.max())
    yield rows.figure("Δv, worst (m/s)", runs.delta_v_mps.max())
