"""What the core is told before its first cycle."""

import math
from collections.abc import Iterator

import numpy as np

from fsw.packets import Filter
from fsw.packets.parameters import ARCSECOND, PARAMETER_TABLE
from fsw.requests import Requests
from gse.astro.air import drag_sigma
from gse.astro.arrays import Floats
from gse.astro.frames import relative_rtn
from hil.scenario.schema import Scenario
from hil.seeds import generator
from hil.truth.start import relative_from

DEGREE_PER_HOUR = math.radians(1) / 3600


def parameters(scenario: Scenario) -> dict[str, float | str]:
    """The scenario's own, over those that tell the core the truth about its sensors and its body."""
    camera, tracker, lidar = scenario.camera, scenario.star_tracker, scenario.lidar
    camera_errors = camera.bias_arcsec, camera.offset_arcsec, camera.misalignment_arcsec
    thrust_errors = scenario.thrusters.misalignment_arcsec, tracker.misalignment_arcsec
    told = {
        "camera_noise_rad": camera.noise_arcsec * ARCSECOND,
        "camera_bias_rad": math.hypot(*camera_errors, tracker.misalignment_arcsec) * ARCSECOND,
        "gyro_noise": scenario.gyro.random_walk,
        "gyro_bias_radps": scenario.gyro.bias_degph * DEGREE_PER_HOUR,
        "tracker_noise_rad": tracker.noise_arcsec * ARCSECOND,
        "tracker_misalignment_rad": tracker.misalignment_arcsec * ARCSECOND,
        "lidar_noise_rad": lidar.noise_arcsec * ARCSECOND,
        "lidar_noise_m": lidar.noise_m,
        "lidar_misalignment_rad": lidar.misalignment_arcsec * ARCSECOND,
        "thrust_scale_error": scenario.thrusters.scale_error,
        "thrust_pointing_error_rad": math.hypot(*thrust_errors) * ARCSECOND,
        "allow_bit_flip": any(fault.kind == "bit-flip" for fault in scenario.faults),
        **{
            f"inertia_{axis}_kgm2": moment
            for axis, moment in zip("xyz", scenario.attitude.inertia_kgm2, strict=True)
        },
    }
    within = {
        name: min(max(float(v), PARAMETER_TABLE[name].low), PARAMETER_TABLE[name].high)
        for name, v in told.items()
    }
    gravity = "point-mass" if scenario.truth.model in ("two-body", "hill") else "j2"
    return {**within, "gravity": gravity, **scenario.core}


def number(scenario: Scenario, name: str) -> float:
    parameter = PARAMETER_TABLE[name]
    return parameter.number_for(scenario.core.get(name, parameter.default))


def setup_requests(
    scenario: Scenario, requests: Requests, start_ns: int, chaser: Floats, target: Floats
) -> Iterator[bytes]:
    """`chaser` and `target` are the true states at the start."""
    guess = scenario.first_guess
    random = generator(scenario.seed, "first guess")
    settings = parameters(scenario)
    if number(scenario, "filter") == Filter.ROE and scenario.truth.model in ("full", "j2", "files"):
        settings.setdefault("drag_sigma_mps2", drag_sigma(chaser, start_ns))
    if guess.range_error is not None:
        true_range = float(np.linalg.norm(target[:3] - chaser[:3]))
        settings.setdefault("range_guess_m", true_range * (1 + random.choice([-1, 1]) * guess.range_error))
    yield requests.parameters(start_ns, settings)
    if scenario.gravity_terms_degree:
        from gse.astro.kaula import periodic_terms

        yield from requests.gravity_terms(
            start_ns, periodic_terms(chaser, start_ns, scenario.gravity_terms_degree)
        )
    if guess.sigma:
        yield requests.first_state(start_ns, *_first_state(scenario, random, chaser, target))
    if scenario.legs:
        legs = [(leg.point_m, leg.start_speed_mps, leg.end_speed_mps, leg.hold_s) for leg in scenario.legs]
        yield requests.plan(start_ns, legs)


def _first_state(
    scenario: Scenario, random: np.random.Generator, chaser: Floats, target: Floats
) -> tuple[Floats, Floats]:
    guess = scenario.first_guess
    error = np.array(guess.spread or guess.sigma) * random.standard_normal(6) + guess.offset
    sigma = guess.factor * np.array(guess.sigma)
    if scenario.truth.model == "files":
        return guess.factor * (relative_rtn(chaser[None], target[None])[0] + error), np.diag(sigma**2)
    values = guess.factor * (scenario.target.state + error)
    state = relative_from(scenario, values)
    jacobian = np.column_stack([relative_from(scenario, values + step) - state for step in np.eye(6)])
    scaled = jacobian * sigma
    return state, scaled @ scaled.T
