"""A tumbling target of known shape: what its poses tell the core, and what wrong ones do."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.packets import Outcome, Sensor
from gse.astro.time import NS
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from hil.scenario.schema import BUILT_IN_MESHES, Fault, Pose
from hil.truth.shapes import BUILT_IN
from tests.acceptance import rows
from tests.acceptance.faulted_flights import faulted_flight
from tests.acceptance.runs import over_jobs, over_scenarios
from tests.acceptance.safety import gauntlet_rows, trial_of
from tests.acceptance.sized_targets import with_body

FIRST_SEED = 50_001  # The filters were developed on seeds below 1,000.
CENTRE_M, RATE_DEGPS = 0.1, 0.05
SETTLING_S = 600


def tumbling_flight(mesh, seed, **changes):
    """Any attitude, and any rate up to 3°/s. Every third flight is that of `cubesat-12u`.

    The core is told nothing of the mass. The box's lies off its centre, and its principal axes are not the
    model's. The rocket body's lies anywhere near the middle, and a little off the axis."""
    random = np.random.default_rng([seed, 33])
    axis, is_rocket = random.standard_normal(3), mesh == "rocket-body"
    moments = BUILT_IN[mesh]().inertia_m2.diagonal()
    if not is_rocket:
        second_moments = np.diag(random.uniform(0.1, 1, 3))
        turn = Rotation.from_rotvec(random.normal(0, 0.2, 3)).as_matrix()
        tensor = np.trace(second_moments) * np.eye(3) - turn @ second_moments @ turn.T
        moments = np.array([*tensor.diagonal(), tensor[0, 1], tensor[0, 2], tensor[1, 2]])
    target = {
        "mesh": mesh,
        "attitude_deg": np.degrees(Rotation.random(rng=random).as_rotvec()).tolist(),
        "rate_degps": (random.uniform(0, 3) * axis / np.linalg.norm(axis)).tolist(),
        "inertia_kgm2": moments.tolist(),
        "centre_of_mass_m": random.normal(0, [0.02, 0.02, 0.5] if is_rocket else 0.3, 3).tolist(),
    }
    vehicle = {} if seed % 3 else {"vehicle": "cubesat-12u"}
    keys = {f"target.{name}": value for name, value in target.items()}
    return load_scenario("tumbling", {"seed": seed, **vehicle, **keys, **changes})


class Errors(NamedTuple):
    """Of each `target_state` packet: in the LIDAR's axes, and about those of the model that can be seen."""

    time_s: np.ndarray
    centre_m: np.ndarray
    centre_sigma_m: np.ndarray
    rate_degps: np.ndarray
    rate_sigma_degps: np.ndarray


def fly_with_errors(scenario):
    """The true rate is resolved in the true axes that lie nearest to the estimated ones."""
    truths = {}

    def watch(batch, simulator):
        if packets.TARGET_STATE in batch.received:
            world, (time_ns,) = simulator.world, batch.received[packets.TARGET_STATE]["time_ns"]
            centre_m, _ = simulator.sensors["pose"].true_pose(world.now)
            truths[time_ns] = *centre_m, *np.hstack(world.body.tumble.state((time_ns - world.start_ns) / NS))

    flown = fly_in_memory(scenario, watch)
    states = flown.records[packets.TARGET_STATE]
    centre_m, attitudes, rates = np.hsplit(np.array([truths[each] for each in states["time_ns"]]), [3, 7])
    known = [axis for axis in range(3) if not states["unknown_axes"][-1] >> axis & 1]
    turns = Rotation.from_quat(states["quaternion"].astype(float)).inv() * Rotation.from_quat(attitudes)
    if len(known) == 3:
        turns = Rotation.from_matrix(np.rint(turns.as_matrix()))
    else:
        turns = Rotation.from_quat(turns.as_quat() * [0, 0, 1, 1])
    return flown, Errors(
        flown.seconds(states),
        states["centre_m"] - centre_m,
        states["centre_sigma_m"],
        np.degrees(states["rate_radps"] - turns.apply(rates))[:, known],
        np.degrees(states["rate_sigma_radps"])[:, known],
    )


class Learnt(NamedTuple):
    """The rms figures are over the flight after it has settled. The others are of its last report."""

    rate_degps: float
    centre_rms_m: float
    rate_rms_degps: float  # Of the worst component.
    worst_rate_degps: float
    centre_sigmas: float  # Rms.
    rate_sigmas: float
    unknown_axes: int
    fused_share: float
    navigation_m: float
    navigation_nees: float


def learnt(scenario):
    flown, errors = fly_with_errors(scenario)
    settled = Errors(*(column[errors.time_s > SETTLING_S] for column in errors))
    tested, estimates = flown.records[packets.INNOVATION], flown.estimates
    fused = np.sum((tested["sensor"] == Sensor.POSE) & (tested["outcome"] == Outcome.FUSED))
    return Learnt(
        np.linalg.norm(scenario.target.rate_degps),
        rows.rms(np.linalg.norm(settled.centre_m, axis=1)),
        max(map(rows.rms, settled.rate_degps.T)),
        np.abs(settled.rate_degps).max(),
        rows.rms((settled.centre_m / settled.centre_sigma_m).ravel()),
        rows.rms((settled.rate_degps / settled.rate_sigma_degps).ravel()),
        flown.records[packets.TARGET_STATE]["unknown_axes"][-1],
        fused * scenario.pose.period_s / flown.time_s[-1],
        rows.rms(estimates.position_error[estimates.time_s > SETTLING_S]),
        estimates.nees[estimates.time_s > SETTLING_S].mean(),
    )


def tumbling(bench):
    for mesh in BUILT_IN_MESHES:
        seeds = range(FIRST_SEED, FIRST_SEED + 24)
        runs = over_scenarios(bench, learnt, (tumbling_flight(mesh, seed) for seed in seeds))
        yield rows.figure(f"{mesh}: scans that are solved and fused (%)", 100 * runs.fused_share.mean())
        yield rows.figure(f"{mesh}: centre of mass, median run (m)", np.median(runs.centre_rms_m))
        yield rows.requirement(f"{mesh}: centre of mass, rms (m)", rows.rms(runs.centre_rms_m), CENTRE_M)
        yield rows.figure(f"{mesh}: centre of mass, worst run (m)", runs.centre_rms_m.max())
        yield rows.figure(f"{mesh}: that run's rate (°/s)", runs.rate_degps[runs.centre_rms_m.argmax()])
        yield rows.rms_sigmas(f"{mesh}: centre of mass, rms (σ)", runs.centre_sigmas)
        yield rows.requirement(
            f"{mesh}: rate, worst run and axis (°/s)", runs.rate_rms_degps.max(), RATE_DEGPS
        )
        yield rows.figure(f"{mesh}: rate, worst epoch (°/s)", runs.worst_rate_degps.max())
        yield rows.rms_sigmas(f"{mesh}: rate, rms (σ)", runs.rate_sigmas)
        wrong = np.sum(runs.unknown_axes != (4 if mesh == "rocket-body" else 0))
        yield rows.requirement(f"{mesh}: runs that mistake which spin is unknown", wrong, 0)
        yield rows.figure(f"{mesh}: navigation's position, median run (m)", np.median(runs.navigation_m))
        yield rows.mean_nees(f"{mesh}: navigation's mean NEES", runs.navigation_nees)


def pose_fault(random):
    """It begins once poses come: on the last leg, or in the first orbit of the hold."""
    kind = str(random.choice(["wrong-pose", "bias", "ramp", "spikes", "stuck", "time-jump"], p=_KIND_SHARES))
    low, high = _SIZES.get(kind, (1, 1))
    return Fault(
        kind=kind,
        sensor="pose",
        size=float(random.choice([-1, 1]) * np.exp(random.uniform(np.log(low), np.log(high)))),
        rate=float(random.choice([1, random.uniform(0.05, 1)])),
        within_m=float(random.uniform(110, 250)),
        start_s=float(random.choice([0, random.uniform(0, 6000)])),
        duration_s=random.choice([None, float(np.exp(random.uniform(np.log(10), np.log(7200))))]),
    )


_KIND_SHARES = 0.4, 0.15, 0.25, 0.05, 0.05, 0.1
_SIZES = {  # In rad, m, m/s, m and s.
    "wrong-pose": (0.005, np.pi),
    "bias": (0.05, 100),
    "ramp": (1e-4, 0.3),
    "spikes": (0.05, 100),
    "time-jump": (0.05, 30),
}


def wrong_pose_flight(seed):
    """The worlds of `gauntlet`. The poses are the true ones with noise, as a day of scans is slow."""
    fault = pose_fault(np.random.default_rng([seed, 34]))
    changes = {"faults": [fault], "pose": Pose(enabled=True, source="truth")}
    return with_body(faulted_flight(seed)).model_copy(update=changes)


def wrong_pose_trial(seed):
    return trial_of(wrong_pose_flight(seed))


def wrong_poses(bench):
    seeds = range(FIRST_SEED, FIRST_SEED + 200)
    yield from gauntlet_rows(over_jobs(bench, wrong_pose_trial, ((seed,) for seed in seeds)), np.array(seeds))
