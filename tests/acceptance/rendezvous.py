"""Whole approaches to the hold: the built-in one, with a failure on the way, and from dispersed starts."""

import math
from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Event, Mode
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.acceptance.runs import HOUR, SLOW_CYCLE, ends_in_hold, over_scenarios, over_seeds, sigmas_off

FAILURE_RATE = 0.02  # At most this share of approaches may miss the hold, or exceed their time or Δv.


class Mission(NamedTuple):
    hours: float  # This and the distance from the hold point are infinite if the hold is not reached.
    miss_m: float
    delta_v_mps: float
    least_range_m: float
    holds_or_retreats: bool
    handover_s: float  # This and the next two are NaN if the LIDAR never takes over.
    handover_sigmas: float
    handover_jump: float


def handover(estimates, time_s):
    """The camera filter's last range error in sigmas, and the Mahalanobis distance to the next estimate."""
    last = np.searchsorted(estimates.time_s, time_s)
    step = estimates.error[last + 1, :3] - estimates.error[last, :3]
    covariance = estimates.covariance[last : last + 2, :3, :3].sum(axis=0)
    return sigmas_off(estimates)[last], math.sqrt(step @ np.linalg.solve(covariance, step))


def mission(scenario):
    flown = fly_in_memory(scenario)
    last, events = flown.records[packets.GUIDANCE][-1], flown.records[packets.EVENT]
    changes = events[events["event"] == Event.MODE_CHANGED]
    entered_s = dict(zip(changes["mode"].tolist(), flown.seconds(changes).tolist(), strict=True))
    handover_s = entered_s.get(Mode.FINAL_APPROACH, math.nan)
    sigmas, jump = (math.nan, math.nan) if math.isnan(handover_s) else handover(flown.estimates, handover_s)
    return Mission(
        hours=entered_s.get(Mode.HOLD, math.inf) / HOUR,
        miss_m=math.dist(flown.relative[-1, :3], (0, 100, 0)) if last["mode"] == Mode.HOLD else math.inf,
        delta_v_mps=last["delta_v_mps"],
        least_range_m=np.linalg.norm(flown.relative[:, :3], axis=1).min(),
        holds_or_retreats=last["mode"] in (Mode.HOLD, Mode.RETREAT),
        handover_s=handover_s,
        handover_sigmas=sigmas,
        handover_jump=jump,
    )


def median_and_worst(what, values):
    yield rows.figure(f"{what}, median", np.median(values))
    yield rows.figure(f"{what}, worst", values.max())


def rendezvous(bench):
    runs = over_seeds(bench, mission, "rendezvous", {}, 50)
    arrived = (runs.miss_m <= 2) & (runs.hours <= 36) & (runs.delta_v_mps <= 10)
    yield rows.failed_runs("runs of 50 not in the hold within 2 m, 36 h and 10 m/s", ~arrived, FAILURE_RATE)
    yield from median_and_worst("time to the hold (h)", runs.hours)
    yield from median_and_worst("Δv (m/s)", runs.delta_v_mps)
    yield from median_and_worst("distance from the hold (m)", runs.miss_m)
    yield rows.keeps_out("least range (m)", runs.least_range_m)
    handed_over = ~np.isnan(runs.handover_s)
    yield rows.worst_run("range error at the handover, worst (σ)", runs.handover_sigmas[handed_over])
    jumps = runs.handover_jump[handed_over]
    yield rows.worst_run("jump at the handover, worst (Mahalanobis)", jumps, dimensions=3)


def with_thrust_cut(seed, at_s):
    commands = [{"name": "enable-thrust"}, {"name": "rendezvous"}, {"name": "disable-thrust", "at_s": at_s}]
    changes = {"seed": seed, "commands": commands, "duration_s": at_s + 24 * HOUR}
    return load_scenario("rendezvous", SLOW_CYCLE | changes)


def with_lidar_lost(seed, handover_s, delay_s):
    lost = {"kind": "off", "sensor": "lidar", "start_s": handover_s + delay_s}
    changes = {"seed": seed, "faults": [lost], "duration_s": handover_s + 8 * HOUR}
    return load_scenario("rendezvous", SLOW_CYCLE | changes)


def failures(bench):
    """Each seed is first flown with no failure, to learn when its final approach begins."""
    handovers_s = over_seeds(bench, mission, "rendezvous", SLOW_CYCLE, 50).handover_s
    random, cut, blind = np.random.default_rng(1), [], []
    for seed, handover_s in enumerate(np.nan_to_num(handovers_s, nan=20 * HOUR).tolist(), 1):
        cut.append(with_thrust_cut(seed, random.uniform(0, handover_s)))
        blind.append(with_lidar_lost(seed, handover_s, random.uniform(0, 7000)))
    runs = over_scenarios(bench, mission, cut)
    yield rows.keeps_out("thrust cut at random: least range in 24 h (m)", runs.least_range_m)
    runs = over_scenarios(bench, mission, blind)
    yield rows.keeps_out("LIDAR lost in the final approach: least range (m)", runs.least_range_m)
    others = np.sum(~runs.holds_or_retreats)
    yield rows.requirement("LIDAR lost: runs of 50 that neither hold nor retreat", others, most=0)


def any_start(seed):
    """The target is 3 to 100 km ahead or behind, with e up to 0.06.

    A quarter of the starts are on the chaser's track, and a tenth are on a collision course.
    """
    random = np.random.default_rng(seed)
    eccentricity, perigee = (
        random.choice([0.002, 0.06]) * random.random(),
        np.exp(2j * np.pi * random.random()),
    )
    lead_m = random.choice([-1, 1]) * np.exp(random.uniform(np.log(3e3), np.log(100e3)))
    kind = random.choice(["track", "collision", "any"], p=[0.25, 0.1, 0.65])
    vectors = random.uniform(-1, 1, 4) * min(0.05 * abs(lead_m), 800) * (kind == "any")
    offset_m = random.uniform(-1, 1) * min(0.005 * abs(lead_m), 100) * (kind == "any")
    if kind == "collision":
        # With δe as long as δa, the target touches the chaser's track once in each orbit.
        orbits = random.integers(2, 6) + abs(lead_m) // 5000
        offset_m = lead_m / (3 * np.pi * orbits)
        vectors[0] = offset_m
    changes = {
        "seed": seed,
        "start_utc": f"2024-{random.integers(1, 13):02}-10T00:00:00",
        "duration_s": 72 * HOUR,
        "minor_period_s": 5,
        "major_cycles": 2,
        "truth.gravity_degree": 8,
        "chaser.semi_major_axis_m": (6_378_137 + random.uniform(500e3, 900e3)) / (1 - eccentricity),
        "chaser.ex": eccentricity * perigee.real,
        "chaser.ey": eccentricity * perigee.imag,
        "chaser.inclination_deg": random.uniform(0, 100),
        "chaser.node_deg": random.uniform(0, 360),
        "chaser.latitude_deg": 0.0 if kind == "collision" else random.uniform(0, 360),
        "target.state": [offset_m, lead_m, *vectors],
    }
    return load_scenario("rendezvous", {key: np.asarray(value).tolist() for key, value in changes.items()})


class Arrival(NamedTuple):
    hours: float  # It is infinite if the run does not end in the hold.
    delta_v_mps: float
    least_range_m: float


def arrival(scenario):
    flown = fly_in_memory(scenario)
    hours = flown.time_s[-1] / HOUR if ends_in_hold(flown) else np.inf
    return Arrival(hours, flown.records[packets.GUIDANCE]["delta_v_mps"][-1], flown.least_range_m)


def arrival_rows(name, runs, most_mps):
    arrived = np.isfinite(runs.hours)
    what = f"{name}: runs of {len(arrived)} not in the hold within {most_mps} m/s"
    yield rows.failed_runs(what, ~(arrived & (runs.delta_v_mps <= most_mps)), FAILURE_RATE)
    yield from median_and_worst(f"{name}: time (h)", runs.hours[arrived])
    yield from median_and_worst(f"{name}: Δv (m/s)", runs.delta_v_mps)
    yield rows.keeps_out(f"{name}: least range (m)", runs.least_range_m)


def other_starts(bench):
    yield from arrival_rows("low orbit", over_scenarios(bench, arrival, map(any_start, range(1, 201))), 15)
    servicing = (load_scenario("geo-servicing", {"seed": seed}) for seed in range(1, 51))
    yield from arrival_rows("geo-servicing", over_scenarios(bench, arrival, servicing), 10)
