"""The checks that span several keys of a scenario."""

import math
from typing import get_args

from fsw.errors import InputError
from fsw.packets import Opcode, parameter_fields
from fsw.packets.parameters import check_target_size
from gse.astro.time import parse_time
from gse.formats.fields import at
from gse.formats.mission import check_keep_out
from hil.scenario.meshes import check_body
from hil.scenario.missions import missions_of
from hil.scenario.parameters import core_parameters, parameter_value
from hil.scenario.sampling import check_periods
from hil.scenario.schema import Clutter, Command, Fault, Imager, LinkFault, Scenario, SensorFault

_THRUST_FAULTS = ("thrust", "stuck-on", "push")
_NEED_SIZE = (
    "ramp",
    "range-ramp",
    "push",
    "burst",
    "noise",
    "delay",
    "spikes",
    "bias",
    "range-bias",
    "false-target",
    "wrong-pose",
    "time-jump",
    "time-drift",
)
_MOST_BURST_BYTES = 10_000


def check(scenario: Scenario) -> None:
    with at("core"):
        parameter_fields(scenario.core)
    with at("start_utc"):
        parse_time(scenario.start_utc)
    _check_truth(scenario)
    check_body(scenario)
    check_periods(scenario)
    _check_on_times(scenario)
    check_keep_out(scenario.steps, parameter_value(scenario, "keep_out_m"))
    steps = max(map(len, missions_of(scenario)), default=0)
    for index, command in enumerate(scenario.commands):
        with at(f"commands.{index}"):
            _check_command(command)
            _check_step(command.step, steps)
    for index, fault in enumerate(scenario.faults):
        with at(f"faults.{index}"):
            _check_fault(fault)
            _check_step(fault.step, steps)
            _check_thrust_fault(fault, len(scenario.vehicle.thrusters) if scenario.vehicle else 0)
    with at("core" if "target_size_m" in scenario.core else "target.size_m"):
        check_target_size(core_parameters(scenario))


def _check_truth(scenario: Scenario) -> None:
    truth, guess = scenario.truth, scenario.first_guess
    controlled = scenario.attitude.mode == "controlled"
    eccentricity = math.hypot(scenario.chaser.ex, scenario.chaser.ey)
    rules = (
        (truth.model == "files" and len(truth.files) != 2, "this scenario needs --orbits CHASER TARGET"),
        (truth.model != "files" and scenario.duration_s is None, "duration_s is missing"),
        (len(truth.satellites) not in (0, 2), "truth.satellites must name the chaser and the target"),
        (len(truth.columns) > 2, "truth.columns takes one map for both files, or one for each"),
        (truth.model == "files" and scenario.burns, "burns cannot change orbits that come from files"),
        (controlled and truth.model in ("files", "hill"), f"truth.model {truth.model} cannot be controlled"),
        (
            truth.model == "hill" and eccentricity,
            "truth.model hill needs a circular orbit: chaser.ex = ey = 0",
        ),
        (missions_of(scenario) and not controlled, 'a mission needs attitude.mode = "controlled"'),
        (scenario.steps and scenario.legs, "give either steps or legs; legs = [] removes those of a base"),
        (scenario.legs and not controlled, 'legs need attitude.mode = "controlled"'),
        (
            not controlled and any(fault.kind in _THRUST_FAULTS for fault in scenario.faults),
            'a thrust fault needs attitude.mode = "controlled"',
        ),
        (
            truth.model in ("files", "hill")
            and (scenario.chaser.radiation_m2pkg or scenario.target.radiation_m2pkg),
            f"truth.model {truth.model} has no radiation pressure",
        ),
        (
            not 1e-6 < math.hypot(*scenario.star_tracker.boresight) < 1e6,
            "star_tracker.boresight must be a direction",
        ),
        (min(scenario.attitude.inertia_kgm2) <= 0, "attitude.inertia_kgm2 must be positive"),
        (
            math.hypot(*scenario.attitude.pressure_centre_m) > 100,
            "attitude.pressure_centre_m must be within 100 m",
        ),
        (min(truth.acceleration_noise) < 0, "truth.acceleration_noise must not be negative"),
        (
            any(max(map(abs, each.state)) > 2e7 for each in (scenario.target, *scenario.further_targets)),
            "target.state must be within 20,000 km",
        ),
        (
            scenario.further_targets and truth.model in ("files", "hill"),
            f"truth.model {truth.model} has no further_targets",
        ),
        (
            scenario.camera.output == "angles"
            and (scenario.further_targets or scenario.clutter != Clutter()),
            'further_targets and clutter need camera.output = "spots" or "pixels"',
        ),
        (
            scenario.camera.output != "pixels" and scenario.imager != Imager(),
            'imager needs camera.output = "pixels"',
        ),
        (
            scenario.camera.output == "pixels" and not 2 <= scenario.camera.field_of_view_deg <= 90,
            "camera.field_of_view_deg must be from 2 to 90 for a camera that gives pixels",
        ),
        (
            scenario.camera.output != "angles" and not 1 <= scenario.camera.field_of_view_deg <= 120,
            "camera.field_of_view_deg must be from 1 to 120 for a camera that gives spots",
        ),
        (
            sum(each is not None for each in (guess.sigma, guess.orbit, guess.catalogue_age_days)) > 1,
            "first_guess takes only one of sigma, orbit and catalogue_age_days",
        ),
        (
            guess.orbit is None and (guess.satellite or guess.columns or guess.orbit_sigma_m),
            "first_guess.satellite, columns and orbit_sigma_m go with first_guess.orbit",
        ),
        (guess.sigma and min(guess.sigma) <= 0, "first_guess.sigma must be positive"),
        (
            any(math.hypot(*burn.delta_v_mps) > 100 for burn in scenario.burns),
            "a burn may be 100 m/s at most",
        ),
    )
    for broken, rule in rules:
        if broken:
            raise InputError(rule)


def _check_on_times(scenario: Scenario) -> None:
    if scenario.vehicle and scenario.attitude.mode == "controlled":
        cycle_s = parameter_value(scenario, "minor_period_s")
        for index, thruster in enumerate(scenario.vehicle.thrusters):
            if thruster.min_on_s > cycle_s:
                raise InputError(
                    f"vehicle.thrusters.{index}.min_on_s is longer than a cycle of {cycle_s:g} s"
                )


def _check_step(step: int | None, steps: int) -> None:
    if (step or 0) > steps:
        mission = f"the mission has {steps}" if steps else "the scenario has no mission"
        raise InputError(f"there is no step {step}: {mission}")


def _check_command(command: Command) -> None:
    if (command.name is not None) + bool(command.set) + bool(command.steps) != 1:
        raise InputError("give either name or set, or else a mission")
    if command.name is not None:
        Opcode.named(command.name)
    parameter_fields(command.set)


def _check_thrust_fault(fault: Fault, thrusters: int) -> None:
    if fault.thruster is None and fault.kind == "stuck-on":
        raise InputError("stuck-on needs a thruster")
    if fault.thruster and (fault.kind not in ("thrust", "stuck-on") or fault.axis):
        raise InputError(f"{fault.kind}{' with an axis' if fault.axis else ''} takes no thruster")
    if (fault.thruster or 0) > thrusters:
        vehicle = f"the vehicle has {thrusters}" if thrusters else "the scenario has no vehicle"
        raise InputError(f"there is no thruster {fault.thruster}: {vehicle}")
    if fault.kind == "push" and not (fault.duration_s and abs(fault.size) <= 100):
        raise InputError("push needs a duration_s, and a size of 100 m/s at most")


def _check_fault(fault: Fault) -> None:
    if (fault.kind in get_args(SensorFault)) != (fault.sensor is not None):
        raise InputError(f"{fault.kind} {'takes no' if fault.sensor else 'needs a'} sensor")
    if fault.kind in _NEED_SIZE and not fault.size:
        raise InputError(f"{fault.kind} needs a size")
    if fault.kind in ("burst", "noise") and not 1 <= fault.size <= _MOST_BURST_BYTES:
        raise InputError(f"the size of {fault.kind} is from 1 to {_MOST_BURST_BYTES} bytes")
    if fault.kind == "delay" and not 0 < fault.size <= 3600:
        raise InputError("the size of delay is up to 3600 s")
    if fault.kind == "false-target" and fault.sensor not in ("camera", "lidar"):
        raise InputError("only the camera and the LIDAR can see a false target")
    if fault.kind == "wrong-pose" and fault.sensor != "pose":
        raise InputError('wrong-pose needs sensor = "pose"')
    if fault.kind in ("range-bias", "range-ramp") and fault.sensor != "lidar":
        raise InputError("only the LIDAR measures a range")
    if fault.kind == "kill" and fault.start_s == 0 and fault.within_m is None and fault.step is None:
        raise InputError("kill needs a start_s after the first cycle")
    if fault.step and fault.within_m:
        raise InputError("give either step or within_m")
    if fault.direction != "up" and fault.kind not in get_args(LinkFault):
        raise InputError(f"{fault.kind} takes no direction")
    if fault.axis and fault.kind not in ("thrust", "push"):
        raise InputError(f"{fault.kind} takes no axis")
    if fault.along is not None and (
        fault.kind != "push" or fault.axis or not 0 < math.hypot(*fault.along) < math.inf
    ):
        raise InputError("along is the direction of a push that has no axis, and cannot be zero")
    if fault.kind == "thrust" and not 0 <= fault.size <= 2:
        raise InputError("the size of thrust is the share that is delivered, from 0 to 2")
    if (fault.kind == "command") != (fault.command is not None):
        raise InputError(f"{fault.kind} {'needs a' if fault.command is None else 'takes no'} command")
    if fault.command is not None:
        Opcode.named(fault.command)
