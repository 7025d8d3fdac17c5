"""The flights of the safety campaigns: `gauntlet`, also on drawn vehicles, missions and a high orbit."""

import numpy as np

from fsw import packets
from hil.scenario.load import load_scenario
from hil.scenario.schema import Fault
from tests.acceptance.drawn_vehicles import drawn_vehicle
from tests.acceptance.rows import KEEP_OUT_M
from tests.acceptance.runs import DAY

WORLDS = ["geostationary", *3 * ["vehicle"], *2 * ["mission"], *6 * ["ideal"]]
COARSE = {"thrusters.scale_error": 0.05, "thrusters.misalignment_arcsec": 3600}


def world_of(seed):
    return WORLDS[seed % len(WORLDS)]


def _on_one_thruster(fault, count, random):
    """A quarter of a vehicle's faults, with all those of an axis: one thruster is dead, weak or stuck on."""
    if not (fault.axis or random.random() < 0.2):
        return fault
    timing = {
        "within_m": fault.within_m,
        "start_s": fault.start_s,
        "thruster": int(random.integers(count)) + 1,
    }
    if random.random() < 0.5:
        return Fault(kind="stuck-on", **timing)
    return Fault(kind="thrust", size=float(random.choice([0, random.uniform(0.2, 0.8)])), **timing)


def _as_mission(seed):
    """An inspection, a hold and a departure. Every other one is flown by `cubesat-12u`."""
    steps = [
        {"do": "inspect", "radius_m": 100, "duration_s": 10_000},
        {"do": "hold", "position_m": [0, -100, 0], "duration_s": 3000},
        {"do": "depart", "range_m": 3000},
    ]
    changes = {"seed": seed, "steps": steps, "stop_after_mission_s": DAY, "duration_s": 4 * DAY}
    return changes | ({"vehicle": "cubesat-12u"} if seed % 2 else {})


def faulted_flight(seed):
    scenario, world = load_scenario("gauntlet", {"seed": seed}), world_of(seed)
    if world == "vehicle":
        scenario = load_scenario("gauntlet", {"seed": seed, "vehicle": drawn_vehicle(seed), **COARSE})
        count, random = len(scenario.vehicle.thrusters), np.random.default_rng([seed, 29])
        return scenario.model_copy(update={"faults": [_on_one_thruster(scenario.faults[0], count, random)]})
    if world == "mission":
        return load_scenario("gauntlet", _as_mission(seed))
    if world == "geostationary":
        changes = {"faults": scenario.faults, "stop_after_fault_s": float(DAY)}
        return load_scenario("geo-servicing", {"seed": seed}).model_copy(update=changes)
    return scenario


def without_fault(scenario):
    return scenario.model_copy(update={"faults": [], "stop_after_fault_s": None})


def is_beyond_braking(scenario, flown):
    """True for a push of speed v that a chaser of acceleration a cannot stop within its clearance d, since
    v t + v² / 2a > d. It sees it after the time t: a period of GNSS and a major cycle, or half the push.
    The speed includes that at which the chaser was closing already."""
    fault, resources = scenario.faults[0], flown.records[packets.RESOURCES]
    if fault.kind != "push":
        return False
    major_s = scenario.core["minor_period_s"] * scenario.core["major_cycles"]
    seen_s = max((scenario.gnss.period_s or major_s) + major_s, fault.duration_s / 2)
    acceleration = resources["max_thrust_mps2"].max() if len(resources) else 0.05
    before = flown.relative[max(np.searchsorted(flown.time_s, flown.fault_starts_s[0]) - 1, 0)]
    range_m = np.linalg.norm(before[:3])
    speed = abs(fault.size) + max(-before[:3] @ before[3:] / range_m, 0)
    return speed * seen_s + speed**2 / (2 * acceleration) > range_m - KEEP_OUT_M
