"""Tumbling targets of 1 to 12 m, of which the core knows only `target_size_m`."""

from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Event, Filter, Mode
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from hil.scenario.schema import BUILT_IN_MESHES
from tests.acceptance import rows
from tests.acceptance.basilisk import PLANT
from tests.acceptance.faulted_flights import faulted_flight
from tests.acceptance.limits import total_variation
from tests.acceptance.missions import QUICK, START, Outcome, drawn_mission, outcome_of
from tests.acceptance.runs import (
    DAY,
    HOUR,
    NEES_FLOOR,
    SLOW_CYCLE,
    count_of,
    over_jobs,
    over_scenarios,
    sigmas_off,
)
from tests.acceptance.safety import gauntlet_rows, trial_of
from tests.acceptance.vehicles import hold_of, week_in_hold

FIRST_SEED = 40_001  # The filters were developed on seeds below 1,000.
MOST_HOLD_MPS_PER_DAY = 0.5
FALSE_ALARMS = (Event.TARGET_MANOEUVRED, Event.OFF_COURSE, Event.RANGE_BIASED, Event.COVARIANCE_RESET)
HOLD = {"do": "hold", "position_m": [0, -100, 0], "duration_s": 3 * HOUR}


def with_body(scenario, size_m=None):
    """Half of the rates are uniform up to 3°/s. The others are uniform in the logarithm down to 0.003°/s,
    since a tumble near the orbit's own rate is the hardest to tell from motion."""
    random = np.random.default_rng([scenario.seed, 32])
    rate_degps = 3 * random.choice([random.uniform(), 10 ** random.uniform(-3, 0)])
    axis = random.standard_normal(3)
    body = {
        "mesh": str(random.choice(BUILT_IN_MESHES)),
        "rate_degps": (rate_degps * axis / np.linalg.norm(axis)).tolist(),
        "attitude_deg": random.uniform(-180, 180, 3).tolist(),
        "size_m": size_m or random.uniform(1, 12),
    }
    return scenario.model_copy(update={"target": scenario.target.model_copy(update=body)})


def sized_mission(seed):
    """Those of the table `missions`. The vehicle that can hold does so too, after its inspection."""
    scenario = drawn_mission(seed)
    if seed % 2 == 0:
        *before, last = (step.model_dump(exclude_none=True) for step in scenario.steps)
        steps = load_scenario("inspection", {"steps": [*before, HOLD, last]}).steps
        scenario = scenario.model_copy(update={"steps": steps})
    return with_body(scenario)


class Mission(NamedTuple):
    outcome: Outcome
    false_alarms: int
    camera_nees: float
    lidar_nees: float
    worst_sigmas: float
    variation: float
    hold_mps_per_day: float


def hold_cost(flown):
    """In m/s a day. It is NaN without a hold."""
    guidance = flown.records[packets.GUIDANCE]
    held = guidance[guidance["mode"] == Mode.HOLD]
    return np.ptp(held["delta_v_mps"]) * DAY / np.ptp(flown.seconds(held)) if len(held) > 1 else np.nan


def mission(scenario):
    """The first half hour is left out of the errors, as in `anywhere`."""
    flown = fly_in_memory(scenario)
    estimates = flown.estimates
    counted = estimates.time_s > HOUR / 2
    on_lidar, sigmas = estimates.navigation["filter"] == Filter.LIDAR, sigmas_off(estimates)[counted]
    camera_and_lidar = estimates.nees[counted & ~on_lidar], estimates.nees[on_lidar]
    return Mission(
        outcome_of(flown),
        sum(count_of(event, flown) for event in FALSE_ALARMS),
        *(nees.mean() if len(nees) else np.nan for nees in camera_and_lidar),
        sigmas.max(),
        total_variation(sigmas),
        hold_cost(flown),
    )


def mission_rows(flights):
    """The camera's sigmas allow for light from the very end of the body, so they have no floor."""
    runs = Outcome(*flights.outcome.T)
    camera_nees, lidar_nees = (nees[~np.isnan(nees)] for nees in (flights.camera_nees, flights.lidar_nees))
    yield rows.requirement(
        f"missions of {len(runs.hours)} that complete", runs.completed.sum(), least=0.99 * len(runs.hours)
    )
    yield rows.keeps_out("least range (m)", runs.least_range_m)
    yield rows.figure("hours, median", np.median(runs.hours))
    yield rows.figure("Δv, median (m/s)", np.median(runs.delta_v_mps))
    yield rows.failed_runs("runs with a false manoeuvre or fault", flights.false_alarms > 0, 0.01)
    yield rows.mean_nees("mean NEES on the camera", camera_nees)
    yield rows.mean_nees("mean NEES on the LIDAR", lidar_nees, NEES_FLOOR)
    yield rows.worst_epoch("range error, worst epoch (σ)", flights.worst_sigmas, flights.variation)


def sized_missions(bench):
    seeds = range(FIRST_SEED, FIRST_SEED + 200)
    yield from mission_rows(over_scenarios(bench, mission, map(sized_mission, seeds)))


def day_in_hold(seed, **changes):
    """As in the table `holds`. Every other one is flown by `cubesat-12u`, and every third target is 12 m."""
    vehicle = {"vehicle": "cubesat-12u"} if seed % 2 else {}
    scenario = week_in_hold(seed % 6 + 1, **SLOW_CYCLE, **vehicle, **changes)
    times = {"seed": seed, "stop_after_hold_s": float(DAY), "duration_s": 3.0 * DAY}
    return with_body(scenario.model_copy(update=times), None if seed % 3 else 12.0)


class Hold(NamedTuple):
    lasts: bool
    mps_per_day: float
    farthest_m: float


def sized_hold(scenario):
    flown = fly_in_memory(scenario)
    if flown.records[packets.GUIDANCE]["mode"][-1] != Mode.HOLD:
        return Hold(False, np.nan, np.nan)
    held = hold_of(scenario, flown)
    return Hold(True, held.mps_per_day, held.farthest_m)


def hold_rows(runs):
    count = len(runs.lasts)
    yield rows.requirement(f"holds of {count} that last their day", runs.lasts.sum(), least=count)
    yield rows.figure("Δv a day, median (m/s)", np.nanmedian(runs.mps_per_day))
    yield rows.requirement("Δv a day, worst (m/s)", np.nanmax(runs.mps_per_day), MOST_HOLD_MPS_PER_DAY)
    yield rows.figure("farthest from the point, with the swing (m)", np.nanmax(runs.farthest_m))


def sized_holds(bench):
    seeds = range(FIRST_SEED, FIRST_SEED + 60)
    yield from hold_rows(over_scenarios(bench, sized_hold, map(day_in_hold, seeds)))


def mission_on_basilisk(seed):
    """`cubesat-12u` comes from 3 km, inspects for two orbits, holds for 12 h, and leaves."""
    steps = [
        {"do": "inspect", "radius_m": 100, "duration_s": 12_000},
        HOLD | {"duration_s": 12 * HOUR},
        {"do": "depart", "range_m": 1000},
    ]
    changes = {
        "seed": seed,
        "truth.plant": PLANT,
        "steps": steps,
        "commands": START,
        "target.state": [0, (-1) ** seed * 3000, 0, 400, 0, 400],
    }
    return with_body(load_scenario("inspection", QUICK | changes), None if seed % 3 else 12.0)


def sized_on_basilisk(bench):
    """It needs the extra `basilisk`."""
    seeds = range(FIRST_SEED, FIRST_SEED + 10)
    flights = over_scenarios(bench, mission, map(mission_on_basilisk, seeds))
    yield from mission_rows(flights)
    yield rows.requirement(
        "the hold's Δv a day, worst (m/s)", flights.hold_mps_per_day.max(), MOST_HOLD_MPS_PER_DAY
    )


def sized_trial(seed):
    return trial_of(with_body(faulted_flight(seed)))


def sized_gauntlet(bench):
    seeds = range(FIRST_SEED, FIRST_SEED + 300)
    yield from gauntlet_rows(over_jobs(bench, sized_trial, ((seed,) for seed in seeds)), np.array(seeds))
