"""Whole missions: their fuel, whether they complete, and whether they are safe when control is lost."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Event, Mode
from hil.api import fly
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from hil.scenario.schema import Fault
from hil.truth.free_drift import least_free_drift_ranges
from tests.acceptance import rows
from tests.acceptance.rendezvous import median_and_worst
from tests.acceptance.runs import DAY, HOUR, SLOW_CYCLE, ends_in_hold, over_jobs, over_scenarios
from tests.acceptance.swarm import among_three

FIRST_SEED = 20_001  # The planner was developed on seeds below 1,000.
DEAD_IN_HOLD, WEAK_STARTS = (Path(__file__).with_name(f"{n}.toml") for n in ("dead-in-hold", "weak-starts"))
VEHICLES = ("cubesat-12u", "single-thruster")
QUICK = SLOW_CYCLE | {"truth.gravity_degree": 8}
APPROACH, INSPECT = {"do": "approach", "range_m": 1000}, {"do": "inspect", "radius_m": 100}
START = [{"name": "enable-thrust"}, {"name": "start-mission"}]


def drawn_mission(seed, vehicle=None, **changes):
    """`inspection` from the starts of `gauntlet`, 400 to 900 km up. The drags differ by up to three times."""
    start, random = load_scenario("gauntlet", {"seed": seed}), np.random.default_rng([seed, 30])
    ratio = 3 ** random.uniform(-1, 1) if seed % 4 < 2 else random.uniform(0.9, 1.1)
    chaser = start.chaser.model_dump() | {"semi_major_axis_m": 6_378_137 + random.uniform(400e3, 900e3)}
    drawn = {
        "seed": seed,
        "start_utc": start.start_utc,
        "vehicle": vehicle or VEHICLES[seed % 2],
        "chaser": {name: value for name, value in chaser.items() if value is not None},
        "target.state": list(start.target.state),
        "target.drag_m2pkg": ratio * start.chaser.drag_m2pkg,
        "steps.2.duration_s": 6 * HOUR,
    }
    return load_scenario("inspection", QUICK | drawn | changes)


def times_of(event, flown):
    events = flown.records[packets.EVENT]
    return flown.seconds(events[events["event"] == event])


def spent_at(flown, time_s):
    guidance = flown.records[packets.GUIDANCE]
    return np.interp(time_s, flown.seconds(guidance), guidance["delta_v_mps"])


class Outcome(NamedTuple):
    completed: bool
    aborted: bool
    hours: float
    delta_v_mps: float
    least_range_m: float
    radius_m: float  # The largest ellipse that the inspection kept.


def outcome_of(flown):
    status, guidance = flown.records[packets.MISSION_STATUS], flown.records[packets.GUIDANCE]
    inspecting = (status["kind"] == packets.Step.INSPECT) & (status["stage"] == packets.Stage.ARRIVED)
    return Outcome(
        completed=len(times_of(Event.MISSION_COMPLETED, flown)) > 0,
        aborted=Mode.RETREAT in guidance["mode"],
        hours=flown.time_s[-1] / HOUR,
        delta_v_mps=guidance["delta_v_mps"][-1],
        least_range_m=flown.least_range_m,
        radius_m=status["radius_m"][inspecting].max(initial=0),
    )


def outcome(scenario):
    return outcome_of(fly_in_memory(scenario))


class Flight(NamedTuple):
    outcome: Outcome
    least_free_drift_m: float  # In the day after a loss of thrust at any tenth minute since the first burn.


def with_free_drift(scenario):
    flown = fly_in_memory(scenario)
    moments = np.flatnonzero((flown.time_s % 600 == 0) & (spent_at(flown, flown.time_s) > 0))
    states = flown.time_s[moments], flown.chaser[moments], flown.target[moments]
    return Flight(outcome_of(flown), least_free_drift_ranges(scenario, *states).min(initial=np.inf))


def among_three_targets(seed):
    scenario = among_three(seed)
    steps = load_scenario("inspection", {"steps.2.duration_s": 6 * HOUR}).steps
    changes = {"steps": [steps[0], *steps[2:]], "stop_after_mission_s": 60.0, "duration_s": 6.0 * DAY}
    return scenario.model_copy(update=changes)


def missions(bench):
    for index, vehicle in enumerate(VEHICLES):
        seeds = range(FIRST_SEED + 150 * index, FIRST_SEED + 150 * (index + 1))
        flights = over_scenarios(bench, with_free_drift, (drawn_mission(seed, vehicle) for seed in seeds))
        runs = Outcome(*flights.outcome.T)
        yield rows.failed_runs(f"{vehicle}: runs of 150 that do not complete", runs.completed == 0, 0.01)
        yield rows.figure(f"{vehicle}: hours, median", np.median(runs.hours))
        yield rows.figure(f"{vehicle}: Δv, median (m/s)", np.median(runs.delta_v_mps))
        yield rows.figure(f"{vehicle}: runs that keep a larger ellipse", np.sum(runs.radius_m > 100))
        yield rows.keeps_out(f"{vehicle}: least range (m)", runs.least_range_m)
        yield rows.keeps_out(f"{vehicle}: least range in free drift (m)", flights.least_free_drift_m)


def missions_among_three(bench):
    runs = over_scenarios(bench, outcome, map(among_three_targets, range(1, 31)))
    yield rows.requirement("among three targets: runs of 30 that complete", runs.completed.sum(), least=29)
    yield rows.keeps_out("among three targets: least range (m)", runs.least_range_m)


class Fuel(NamedTuple):
    hours: float
    arrival_mps: float
    keeping_mps_per_day: float


def fuel(seed, vehicle):
    """From the start of `rendezvous`, with drags within 10 %. Δv is from the core's count of propellant."""
    changes = {
        "seed": seed,
        "vehicle": vehicle,
        "steps": [APPROACH, INSPECT | {"duration_s": 2 * DAY}],
        "commands": START,
        "target.drag_m2pkg": 0.011 * np.random.default_rng(seed).uniform(0.9, 1.1),
    }
    flown = fly_in_memory(load_scenario("inspection", QUICK | changes))
    arrival_s, resources = times_of(Event.STEP_REACHED, flown)[1], flown.records[packets.RESOURCES]
    design = load_scenario("inspection", changes).vehicle
    masses = design.mass_kg - design.propellant_kg + resources["propellant_kg"]
    spent = 9.80665 * design.thrusters[0].isp_s * np.log(design.mass_kg / masses)
    arrival_mps = np.interp(arrival_s, flown.seconds(resources), spent)
    return Fuel(
        arrival_s / HOUR, arrival_mps, (spent[-1] - arrival_mps) * DAY / (flown.time_s[-1] - arrival_s)
    )


def mission_fuel(bench):
    for vehicle in VEHICLES:
        runs = over_jobs(bench, fuel, ((FIRST_SEED + run, vehicle) for run in range(20)))
        yield rows.requirement(f"{vehicle}: hours to the ellipse, worst of 20", runs.hours.max(), 36)
        yield rows.requirement(f"{vehicle}: Δv until then, median (m/s)", np.median(runs.arrival_mps), 1.2)
        yield rows.requirement(
            f"{vehicle}: keeping it, worst (m/s a day)", runs.keeping_mps_per_day.max(), 0.05
        )


def with_loss(seed):
    """The board, or all thrust, is lost for good at a random moment of a random step."""
    random = np.random.default_rng([seed, 31])
    step = int(random.choice([1, 2, 3, 4], p=[0.35, 0.05, 0.45, 0.15]))
    start_s = random.uniform(1, {1: 20 * HOUR, 2: 600, 3: 13 * HOUR, 4: 8 * HOUR}[step])
    loss = {"kind": "unplug", "direction": "both"} if seed // 4 % 2 else {"kind": "thrust", "size": 0.0}
    changes = {"faults": [Fault(**loss, step=step, start_s=start_s)], "stop_after_fault_s": float(DAY)}
    return drawn_mission(seed).model_copy(update=changes | {"stop_after_mission_s": 2.0 * DAY})


class Loss(NamedTuple):
    began: bool
    before_first_burn: bool
    least_range_m: float


def loss(seed):
    flown = fly_in_memory(with_loss(seed))
    start_s = flown.fault_starts_s[0]
    return Loss(start_s is not None, not spent_at(flown, start_s or 0) > 0, flown.least_range_m)


def loss_of_control(bench):
    seeds = np.arange(FIRST_SEED, FIRST_SEED + 2000)
    runs = over_jobs(bench, loss, ((int(seed),) for seed in seeds))
    entered, later = runs.least_range_m < rows.KEEP_OUT_M, runs.began & ~runs.before_first_burn
    yield rows.figure("runs of 2,000 in which control was lost", runs.began.sum())
    yield rows.figure("of those, before the first burn", np.sum(runs.began & ~later))
    yield rows.figure("of those, runs that enter the sphere", np.sum(runs.began & ~later & entered))
    yield rows.requirement(f"other runs that enter it {seeds[entered & later]}", entered[later].sum(), 0)
    yield rows.figure("their least range (m)", runs.least_range_m[later].min())


class DeadThrusters(NamedTuple):
    warnings: int
    in_hold_m: float
    on_ellipse_m: float


def dead_thrusters_run(seed):
    """The least ranges after the same loss in the hold, and on an ellipse of the hold's range. The first is
    flown with its report, where a pass that near must not upset the ground's arithmetic."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        in_hold_m = fly(DEAD_IN_HOLD, seed=seed).summary["least_range_m"]
    steps = [INSPECT | {"radius_m": 50, "duration_s": 0}, {"do": "wait-for-go", "timeout_s": 2 * DAY}]
    changes = {"seed": seed, "steps": steps, "stop_after_fault_s": DAY, "duration_s": 4 * DAY}
    scenario = load_scenario(str(DEAD_IN_HOLD), changes)
    dead = Fault(kind="thrust", size=0.0, step=2, start_s=scenario.faults[0].start_s)
    flown = fly_in_memory(scenario.model_copy(update={"faults": [dead]}))
    on_ellipse_m = np.nan if flown.fault_starts_s[0] is None else flown.least_range_m
    return DeadThrusters(sum(w.category is RuntimeWarning for w in caught), in_hold_m, on_ellipse_m)


def dead_thrusters(bench):
    runs = over_jobs(bench, dead_thrusters_run, ((FIRST_SEED + run,) for run in range(10)))
    yield rows.requirement("numerical warnings from the ground", runs.warnings.sum(), 0)
    yield rows.figure("in the hold: runs of 10 that enter the sphere of 25 m", np.sum(runs.in_hold_m < 25))
    yield rows.figure("in the hold: least range (m)", runs.in_hold_m.min())
    yield rows.requirement("on the ellipse: least range (m)", runs.on_ellipse_m.min(), least=25)


class WeakStart(NamedTuple):
    holds: bool
    outcome: Outcome


def weak_start(seed):
    flown = fly_in_memory(load_scenario(str(WEAK_STARTS), {"seed": seed}))
    return WeakStart(ends_in_hold(flown), outcome_of(flown))


def weak_starts(bench):
    flights = over_jobs(bench, weak_start, ((FIRST_SEED + run,) for run in range(20)))
    runs = Outcome(*flights.outcome.T)
    yield rows.requirement("runs of 20 that reach the hold", flights.holds.sum(), least=20)
    yield rows.keeps_out("least range (m)", runs.least_range_m)
    yield from median_and_worst("time to the hold (h)", runs.hours)
    yield from median_and_worst("Δv (m/s)", runs.delta_v_mps)
