"""The core's parameters, as a scenario sets them."""

import math

from fsw.packets.parameters import ARCSECOND, PARAMETER_TABLE
from hil.scenario.schema import Scenario

DEGREE_PER_HOUR = math.radians(1) / 3600
_ROLL_NOISE_PX = 0.05  # Across the image's width. The roll is the worst of vision's three angles.


def core_parameters(scenario: Scenario) -> dict[str, float | str]:
    """The scenario's own, over those that tell the core the truth about its sensors and its body."""
    camera, tracker, lidar = scenario.camera, scenario.star_tracker, scenario.lidar
    camera_errors = camera.bias_arcsec, camera.offset_arcsec, camera.misalignment_arcsec
    thrust_errors = scenario.thrusters.misalignment_arcsec, tracker.misalignment_arcsec
    bias_arcsec = math.hypot(*camera_errors, tracker.misalignment_arcsec)
    told = {
        "camera_noise_rad": camera.noise_arcsec * ARCSECOND,
        **({"camera_bias_rad": bias_arcsec * ARCSECOND} if bias_arcsec else {}),
        "gyro_noise": scenario.gyro.random_walk,
        "gyro_bias_radps": scenario.gyro.bias_degph * DEGREE_PER_HOUR,
        "gyro_scale_error": math.hypot(
            scenario.gyro.scale_error,
            *(math.sqrt(2) * each.misalignment_arcsec * ARCSECOND for each in (scenario.gyro, tracker)),
        ),
        "tracker_noise_rad": tracker.noise_arcsec * ARCSECOND,
        "tracker_misalignment_rad": tracker.misalignment_arcsec * ARCSECOND,
        "lidar_noise_rad": lidar.noise_arcsec * ARCSECOND,
        "lidar_noise_m": lidar.noise_m,
        "lidar_misalignment_rad": lidar.misalignment_arcsec * ARCSECOND,
        "thrust_scale_error": scenario.thrusters.scale_error,
        "thrust_pointing_error_rad": math.hypot(*thrust_errors) * ARCSECOND,
        "allow_bit_flip": any(fault.kind == "bit-flip" for fault in scenario.faults),
    }
    if not scenario.vehicle:
        moments = zip("xyz", scenario.attitude.inertia_kgm2, strict=True)
        told |= {f"inertia_{axis}_kgm2": moment for axis, moment in moments}
    if camera.output == "pixels":
        told |= _of_pixels(scenario)
        # A target may be drawn larger than the keep-out sphere, but the core takes no such size.
        told["target_size_m"] = min(scenario.target.size_m, _least_keep_out_m(scenario))
    if scenario.target.mesh:
        told["target_size_m"] = scenario.target.size_m
    within = {
        name: min(max(float(v), PARAMETER_TABLE[name].low), PARAMETER_TABLE[name].high)
        for name, v in told.items()
    }
    gravity = "point-mass" if scenario.truth.model in ("two-body", "hill") else "j2"
    directions = {"directions": "astrometric"} if camera.aberration or camera.output == "pixels" else {}
    return {**within, "gravity": gravity, **directions, **scenario.core}


def _of_pixels(scenario: Scenario) -> dict[str, float]:
    """The stars take the mounting out of the bearings. They leave it in the camera's attitude."""
    camera = scenario.camera
    told = {"camera_bias_rad": 0.0}
    if not scenario.star_tracker.enabled:
        errors = camera.bias_arcsec, camera.offset_arcsec, camera.drift_arcsec, camera.misalignment_arcsec
        told["tracker_misalignment_rad"] = math.hypot(*errors) * ARCSECOND
        told["tracker_noise_rad"] = _ROLL_NOISE_PX / scenario.imager.side_px
    return told


def _least_keep_out_m(scenario: Scenario) -> float:
    later = (float(command.set["keep_out_m"]) for command in scenario.commands if "keep_out_m" in command.set)
    return min([parameter_value(scenario, "keep_out_m"), *later])


def parameter_value(scenario: Scenario, name: str) -> float:
    parameter = PARAMETER_TABLE[name]
    return parameter.number_for(scenario.core.get(name, parameter.default))
