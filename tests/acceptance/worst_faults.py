"""The fault that brings the chaser nearest, by differential evolution over its time, size and rate."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.acceptance.faulted_flights import is_beyond_braking
from tests.acceptance.runs import HOUR, SLOW_CYCLE, over_jobs

POPULATION, GENERATIONS = 12, 12
NEAR = SLOW_CYCLE | {
    "truth.gravity_degree": 8,
    "target.state": [0, 500, 0, 60, 0, 60],
    "duration_s": 16 * HOUR,
    "stop_after_fault_s": 6 * HOUR,
}
CUBESAT = {"vehicle": "cubesat-12u"}
# Each kind of fault, with the bounds of its size, and the flight that suffers it.
FAMILIES = (
    ({"kind": "range-ramp", "sensor": "lidar"}, (1e-3, 1), {}),
    ({"kind": "range-bias", "sensor": "lidar"}, (1, 300), {}),
    ({"kind": "ramp", "sensor": "lidar"}, (1e-7, 1e-3), {}),
    ({"kind": "bias", "sensor": "lidar"}, (1e-4, 0.1), {}),
    ({"kind": "ramp", "sensor": "star_tracker"}, (1e-7, 1e-3), {}),
    ({"kind": "spikes", "sensor": "star_tracker"}, (1e-4, 0.1), {}),
    ({"kind": "ramp", "sensor": "gyro"}, (1e-9, 1e-4), {}),
    ({"kind": "ramp", "sensor": "gnss"}, (1e-2, 30), {}),
    ({"kind": "time-drift", "sensor": "lidar"}, (1e-5, 1e-1), {}),
    ({"kind": "thrust", "axis": "x"}, (1e-2, 0.9), {}),
    ({"kind": "thrust", "axis": "y"}, (1e-2, 0.9), {}),
    ({"kind": "push", "axis": "y"}, (0.02, 1), {}),
    ({"kind": "push", "axis": "y"}, (0.02, 1), CUBESAT),
    ({"kind": "stuck-on", "thruster": 5}, (1, 1), CUBESAT),
)


class Search(NamedTuple):
    least_range_m: float
    flights: int
    worst_fault: str


def fault_at(point, fault, sizes):
    """Each coordinate is from 0 to 1. The fault begins within 400 m, up to 8,000 s later."""
    start, size, length, rate = point
    more = {"within_m": 400.0, "start_s": 8000 * start, "size": sizes[0] * (sizes[1] / sizes[0]) ** size}
    if fault["kind"] == "push":
        return fault | more | {"duration_s": 5 * 200**length}
    if fault.get("sensor") and rate < 0.5:
        more["rate"] = 0.1 + 1.8 * rate
    return fault | more | {"duration_s": 30 * 1000**length}


def search(index):
    fault, sizes, changes = FAMILIES[index]

    def least_range(point):
        scenario = load_scenario(
            "rendezvous", NEAR | changes | {"faults": [fault_at(point.tolist(), fault, sizes)]}
        )
        flown = fly_in_memory(scenario)
        return math.inf if is_beyond_braking(scenario, flown) else flown.least_range_m

    found = differential_evolution(
        lambda point: min(least_range(point), 1e3),
        [(0, 1)] * 4,
        popsize=POPULATION // 4,
        maxiter=GENERATIONS - 1,
        tol=0,
        polish=False,
        seed=index,
    )
    return Search(found.fun, found.nfev, str(fault_at(np.round(found.x, 3).tolist(), fault, sizes)))


def worst_faults(bench):
    found = over_jobs(bench, search, ((index,) for index in range(len(FAMILIES))))
    yield rows.requirement("flights", found.flights.sum(), least=2000)
    for fault, range_m in zip(found.worst_fault, found.least_range_m, strict=True):
        yield rows.keeps_out(f"least range (m): {fault}", range_m)
