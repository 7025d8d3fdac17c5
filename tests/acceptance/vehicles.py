"""Rendezvous with vehicles drawn at random, and a week in the hold."""

from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Event, Mode
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.acceptance.drawn_vehicles import drawn_flight
from tests.acceptance.limits import total_variation
from tests.acceptance.rendezvous import median_and_worst
from tests.acceptance.runs import DAY, HOUR, NEES_FLOOR, ends_in_hold, over_scenarios, sigmas_off

SEEDS = range(1001, 1301)  # The core was developed on seeds 1 to 200.


class Flight(NamedTuple):
    hours: float  # It is infinite if the run does not end in the hold.
    delta_v_mps: float
    least_range_m: float
    highest_wheel_share: float
    worst_sigmas: float
    variation: float
    last_sigmas: float
    median_nees: float
    mean_nees: float


def flight(scenario):
    """The first half hour is left out of the errors, as in `anywhere`."""
    flown = fly_in_memory(scenario)
    counted = flown.estimates.time_s > HOUR / 2
    sigmas, nees = sigmas_off(flown.estimates)[counted], flown.estimates.nees[counted]
    return Flight(
        flown.time_s[-1] / HOUR if ends_in_hold(flown) else np.inf,
        flown.vehicle.delta_v_mps,
        flown.least_range_m,
        flown.vehicle.highest_wheel_share,
        sigmas.max(),
        total_variation(sigmas),
        sigmas[-1],
        np.median(nees),
        np.mean(nees),
    )


def vehicles(bench):
    runs = over_scenarios(bench, flight, map(drawn_flight, SEEDS))
    arrived = np.isfinite(runs.hours)
    yield rows.failed_runs(f"runs of {len(SEEDS)} not in the hold within 48 h", ~arrived, 0.01)
    yield rows.keeps_out("least range (m)", runs.least_range_m)
    yield from median_and_worst("time to the hold (h)", runs.hours[arrived])
    yield from median_and_worst("Δv (m/s)", runs.delta_v_mps)
    yield from median_and_worst("fullest wheel (share of its limit)", runs.highest_wheel_share)
    yield rows.worst_epoch("range error, worst epoch (σ)", runs.worst_sigmas, runs.variation)
    yield rows.rms_sigmas("range error at the end, rms (σ)", runs.last_sigmas)
    yield rows.mean_nees("NEES, mean of each run's median", runs.median_nees, NEES_FLOOR)
    yield from median_and_worst("mean NEES of a run", runs.mean_nees)


class Hold(NamedTuple):
    farthest_m: float
    mps_per_day: float
    pulses_per_day: float
    highest_wheel_share: float


def hold(scenario):
    return hold_of(scenario, fly_in_memory(scenario))


def hold_of(scenario, flown):
    """All from the moment at which the core announces the hold."""
    events, guidance = flown.records[packets.EVENT], flown.records[packets.GUIDANCE]
    holds = events[(events["event"] == Event.MODE_CHANGED) & (events["mode"] == Mode.HOLD)]
    start_s = flown.seconds(holds)[0]
    days = (flown.time_s[-1] - start_s) / DAY

    def daily(records, name):
        return (records[name][-1] - records[name][flown.seconds(records) >= start_s][0]) / days

    positions = flown.relative[flown.time_s >= start_s, :3]
    farthest_m = np.linalg.norm(positions - [0, np.copysign(100, positions[0, 1]), 0], axis=1).max()
    if not flown.vehicle:
        return Hold(farthest_m, daily(guidance, "delta_v_mps"), 0, 0)
    resources = flown.records[packets.RESOURCES]
    exhaust_mps = 9.80665 * scenario.vehicle.thrusters[0].isp_s
    spent_mps = -exhaust_mps * daily(resources, "propellant_kg") / scenario.vehicle.mass_kg
    return Hold(farthest_m, spent_mps, daily(resources, "pulses"), flown.vehicle.highest_wheel_share)


def week_in_hold(seed, **changes):
    """At 550 km. The drags differ by up to 10 % either way, and the start is on either side."""
    changes |= {
        "seed": seed,
        "start_utc": f"2024-{2 * seed:02}-10T00:00:00",
        "duration_s": 9 * DAY,
        "stop_after_hold_s": 7 * DAY,
        "truth.gravity_degree": 8,
        "target.state": [0, (-1) ** seed * 1500, 0, 400, 0, 400],
        "target.drag_m2pkg": 0.011 * (0.9, 1.1, 1.0)[seed % 3],
    }
    return load_scenario("rendezvous", changes)


def holds(bench):
    for name, changes in ("ideal", {}), ("cubesat-12u", {"vehicle": "cubesat-12u"}):
        runs = over_scenarios(bench, hold, (week_in_hold(seed, **changes) for seed in range(1, 7)))
        yield rows.requirement(f"{name}: farthest from the point (m)", runs.farthest_m.max(), most=1)
        yield rows.requirement(f"{name}: Δv a day, worst (m/s)", runs.mps_per_day.max(), most=0.2)
    yield rows.requirement("cubesat-12u: pulses a day, worst", runs.pulses_per_day.max(), most=500)
    yield rows.requirement("cubesat-12u: fullest wheel (share)", runs.highest_wheel_share.max(), most=0.98)
