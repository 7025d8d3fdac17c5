"""Okasha and Newman: the LIDAR filter in closed loop, and its linear model. The paper gives plots alone."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fsw import packets
from fsw.packets import Mode
from fsw.wire import Records
from gse.astro.arrays import Floats
from gse.astro.field import MU
from gse.astro.frames import rtn_axes
from hil.devices._sensors import Gyro, Lidar, StarTracker
from hil.flight.in_memory import FlightLog, fly_in_memory
from hil.flight.simulator import Simulator
from hil.flight.stepping import CycleBatch
from hil.papers.rows import Bench, Row, rms
from hil.scenario.load import load_scenario
from hil.scenario.schema import Scenario
from hil.truth.rotations import from_axes, inverse, lengths, multiply, to_turns
from hil.truth.start import hill_matrix

_SETTLED_S = 300
_SETTLED_DEG = 0.65  # 5 % of the first 13°.
_INBOUND_S = 2650  # With its hold. After it the chaser rolls away from the nadir attitude on purpose.
_COASTING = {  # No measurement and no disturbance, from the true state: the estimate is the model alone.
    "lidar.enabled": False,
    "first_guess.spread": [0.0] * 6,
    "truth.acceleration_noise": [0.0] * 3,
    "attitude.mode": "along-track",
    "pointing": "off",
    "legs": [],
    "commands": [],
    "duration_s": 5600,
}


def _nees(checkpoint: Records, batch: CycleBatch, simulator: Simulator) -> float:
    """Over all 18 states, which the checkpoint holds with their factors."""
    gyro, tracker, lidar = (simulator.sensors[name] for name in ("gyro", "star_tracker", "lidar"))
    assert isinstance(gyro, Gyro) and isinstance(tracker, StarTracker) and isinstance(lidar, Lidar)
    truth = batch.truth
    turn = to_turns(multiply(inverse(checkpoint["quaternion"][None].astype(float)), truth.attitude))[0]
    true_state = np.concatenate([gyro.bias, tracker.tilt, lidar.tilt, truth.target[0] - truth.chaser[0]])
    factors = np.zeros((18, 18))
    factors[np.tril_indices(18)] = checkpoint["pose_factors"]
    variances = np.diag(factors).copy()
    np.fill_diagonal(factors, 1)
    return float(
        np.sum(np.linalg.solve(factors.T, [*turn, *(true_state - checkpoint["pose"][3:])]) ** 2 / variances)
    )


def _hold_errors(flown: FlightLog, scenario: Scenario) -> list[float]:
    """The distance from each leg's point at the end of its hold."""
    guidance = flown.records[packets.GUIDANCE]
    rows = np.searchsorted(flown.time_s, flown.seconds(guidance))
    errors = []
    for leg in scenario.legs:
        holding = rows[(guidance["mode"] == Mode.HOLD) & (guidance["reference_m"] == leg.point_m).all(axis=1)]
        errors.append(math.dist(flown.relative[holding[-1], :3], leg.point_m) if len(holding) else math.inf)
    return errors


def fly(scenario: Scenario) -> list[float]:
    """Mean squared errors per axis: position at 100 m and at 580 m, velocity and attitude. Then the
    mean NEES, the worst hold, the worst pointing once settled, and Δv."""
    nees: list[float] = []

    def watch(batch: CycleBatch, simulator: Simulator) -> None:
        if packets.CHECKPOINT in batch.received and batch.truth.first >= _SETTLED_S:
            nees.append(_nees(batch.received[packets.CHECKPOINT][0], batch, simulator))

    flown = fly_in_memory(scenario, watch)
    estimates, settled = flown.estimates, flown.time_s >= _SETTLED_S
    near, far = np.abs(estimates.true_range - 100) < 5, settled & (np.abs(estimates.true_range - 580) < 50)
    turns = to_turns(
        multiply(inverse(flown.records[packets.ATTITUDE]["quaternion"].astype(float)), flown.attitude)
    )
    errors = (
        estimates.error[near, :3],
        estimates.error[far, :3],
        estimates.error[settled & (estimates.true_range < 630), 3:],
        turns[settled],
    )
    pointing = lengths(to_turns(multiply(inverse(from_axes(rtn_axes(flown.target))), flown.attitude)))
    return [
        *np.concatenate([np.mean(error**2, axis=0) for error in errors]),
        float(np.mean(nees)),
        max(_hold_errors(flown, scenario)),
        math.degrees(pointing[settled & (flown.time_s < _INBOUND_S)].max()),
        flown.records[packets.GUIDANCE]["delta_v_mps"][-1],
    ]


def model_errors(scenario: Scenario) -> list[float]:
    """The largest position error over an orbit, of the core's model and of Clohessy-Wiltshire."""
    flown = fly_in_memory(scenario)
    rate = math.sqrt(MU / scenario.chaser.semi_major_axis_m**3)
    elements = np.linalg.solve(hill_matrix(rate, 0), flown.relative[0])
    circular = np.array([hill_matrix(rate, time_s) @ elements for time_s in flown.time_s])
    return [flown.estimates.position_error.max(), lengths((circular - flown.relative)[:, :3]).max()]


def position_rms(scenario: Scenario) -> float:
    return float(rms(fly_in_memory(scenario).estimates.position_error))


def _closed_loop_rows(name: str, runs: Floats, limited: bool) -> Iterator[Row]:
    def most(limit: float) -> float:
        return limit if limited else math.inf

    near, far, velocity, attitude = np.sqrt(runs[:, :12].mean(axis=0)).reshape(4, 3).max(axis=1)
    nees, hold, pointing, delta_v = runs[:, 12:].T
    yield Row(f"{name}, position at 100 m, worst axis, rms (m)", "", near, most(0.15))
    yield Row(f"{name}, position at 580 m, worst axis, rms (m)", "", far, most(0.75))
    yield Row(f"{name}, velocity within 630 m, worst axis, rms (mm/s)", "", 1e3 * velocity, most(5))
    yield Row(f"{name}, attitude, worst axis, rms (mrad)", "", 1e3 * attitude, most(1.3))
    # The 95 % interval of a mean of that many runs, whose constant errors count once in each.
    spread = 2 * math.sqrt(2 * 18 / len(runs))
    yield Row(f"{name}, mean NEES of 18 states", "", nees.mean(), 18 + spread, 18 - spread)
    yield Row(f"{name}, end of a hold, rms (m)", "", rms(hold))
    yield Row(f"{name}, end of a hold, worst (m)", "", hold.max(), most(1))
    yield Row(f"{name}, pointing after 5 minutes, worst (°)", "", pointing.max(), _SETTLED_DEG)
    yield Row(
        f"{name}, Δv (m/s; 4.9 with perfect navigation)" if limited else f"{name}, Δv (m/s)",
        "",
        delta_v.mean(),
    )


def rows(bench: Bench) -> Iterator[Row]:
    yield from _closed_loop_rows("e = 0.001", bench.over_seeds(fly, "glideslope", {}, 50), True)
    yield from _closed_loop_rows("e = 0.1", bench.over_seeds(fly, "glideslope-eccentric", {}, 20), False)
    for e, name in ((0.001, "glideslope"), (0.1, "glideslope-eccentric")):
        changes: dict[str, Any] = {
            **_COASTING,
            "target.state": [-58, 580, 0, 0, 0.1, 0],
            "duration_s": 5600 if e < 0.1 else 6430,
        }
        ours, circular = model_errors(load_scenario(name, changes))
        yield Row(f"e = {e}, linear model over an orbit, worst (m)", "", ours, 2)
        yield Row(f"e = {e}, Clohessy-Wiltshire (m)", "", circular)
    if files := bench.real_pair("TerraSAR-X"):
        errors = bench.over_seeds(position_rms, "orbits", {**files, "filter": "lidar"}, 50)
        yield Row("the TerraSAR-X helix, position, rms (m)", "", rms(errors), 1)
