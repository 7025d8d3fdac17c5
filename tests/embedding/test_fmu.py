"""The FMU under FMPy, in both versions of FMI."""

import math

import numpy as np
import pytest
from fmpy import extract
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from fsw import packets
from fsw.api import Core
from fsw.core._core import unframe
from fsw.packets import Mode
from fsw.packets.parameters import PARAMETER_TABLE, parameter_name
from fsw.packets.uplink import SENSOR_OF
from fsw.wire import type_of
from tests.embedding.importer import Instance
from tests.recordings import uplink_of
from tests.support import make

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def archives(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmu")
    make("fmu", f"FMU={folder}/relnav.fmu", "VEHICLE=cubesat-12u")
    return {"fmi3": folder / "relnav.fmu", "fmi2": folder / "relnav-fmi2.fmu"}


@pytest.fixture(scope="module", params=["fmi3", "fmi2"])
def archive(request, archives):
    return archives[request.param]


@pytest.fixture(scope="module")
def folder(archive):
    return extract(archive, archive.with_suffix(""))


def parsed(stream):
    opened = map(unframe, stream.split(b"\0")[:-1])
    return [(type_of(packet), type_of(packet).parse(packet)) for packet in opened]


def last(stream, kind):
    return [fields for each, fields in parsed(stream) if each is kind][-1]


def pieces(name, count=50):
    uplink = uplink_of(name)
    size = len(uplink) // count + 1
    return [{"frames_in": uplink[start : start + size]} for start in range(0, size * count, size)]


def as_variables(uplink):
    """A recording's parameters, and the named inputs of each of its cycles."""
    received, cycles, inputs = parsed(uplink), [], {}
    start_ns, changes = received[0][1]["time_ns"], last(uplink, packets.PARAMETERS)
    names = map(parameter_name, changes["numbers"][: changes["count"]])
    values = {
        name: int(value) if PARAMETER_TABLE[name].whole else value
        for name, value in zip(names, changes["values"], strict=False)
    }
    values |= {f"pinned.{name}": True for name in values}
    for kind, fields in received:
        if kind in SENSOR_OF:
            inputs |= {f"{kind.name}.{field.name}": fields[field.name] for field in kind.fields}
            inputs[f"{kind.name}.valid"] = True
        elif kind is packets.COMMAND:
            inputs[f"command.{packets.Opcode(fields['opcode']).name.lower()}"] = True
        elif kind is packets.TICK:
            cycles.append({f"{sensor.name}.valid": False for sensor in SENSOR_OF} | inputs)
            inputs = {}
    return values | {"start_gps_s": start_ns / 1e9}, cycles


def test_fmpy_finds_no_problem(archive):
    assert validate_fmu(str(archive)) == []


def test_every_parameter_has_its_default_and_quantities_have_dimensions(folder):
    unit = Instance(folder)
    assert all(unit.get(name) == parameter.default for name, parameter in PARAMETER_TABLE.items())
    units = {variable.name.partition("[")[0]: variable.unit for variable in unit.description.modelVariables}
    named = ("gyro.rate_radps", "torque_nm", "estimate.velocity_mps", "keep_out_m")
    assert [units[name] for name in named] == ["rad/s", "N.m", "m/s", "m"]
    (torque,) = (each.baseUnit for each in unit.description.unitDefinitions if each.name == "N.m")
    assert (torque.kg, torque.m, torque.s) == (1, 2, -2)


def test_two_instances_side_by_side_each_give_the_bytes_of_the_python_core(folder):
    first, second = (Instance(folder, raw=True).start() for _ in range(2))
    steps = [
        (first.step(a), second.step(b)) for a, b in zip(pieces("vehicle"), pieces("faults"), strict=True)
    ]
    downlinks = [b"".join(each) for each in zip(*steps, strict=True)]
    assert downlinks == [Core().feed(uplink_of(name)) for name in ("vehicle", "faults")]
    assert first.log == second.log == []


@pytest.mark.parametrize("substeps", [1, 3])
def test_named_inputs_fly_a_recorded_approach_to_the_same_orders_and_estimate(folder, substeps):
    values, cycles = as_variables(uplink_of("vehicle"))
    unit, uplink, downlink = Instance(folder, **values).start(), b"", b""
    for inputs in cycles:
        for index in range(substeps):
            downlink += unit.step({} if index else inputs, values["minor_period_s"] / substeps)
            uplink += unit.frames("uplink")
    assert unit.log == []
    assert Core().feed(uplink) == downlink

    recorded = Core().feed(uplink_of("vehicle"))
    estimate, orders = last(recorded, packets.NAVIGATION), last(recorded, packets.ACTUATORS)
    assert (unit.get("mode"), unit.get("estimate.valid")) == (Mode.FINAL_APPROACH, True)
    assert unit.get("estimate.position_m") + unit.get("estimate.velocity_mps") == estimate["state"]
    assert unit.get("estimate.range_m") == pytest.approx(math.hypot(*estimate["state"][:3]))
    variances = [estimate["covariance"][index] for index in (0, 2, 5)]
    assert unit.get("estimate.position_sigma_m") == pytest.approx(np.sqrt(variances))
    assert all(unit.get(name) == orders[name] for name in ("on_times_s", "wheel_torques_nm"))
    assert unit.get("torque_nm") == last(recorded, packets.ACTUATION)["torque_nm"]


def test_a_serialized_state_goes_on_alike_in_the_same_instance_and_in_a_new_one(folder):
    values, cycles = as_variables(uplink_of("vehicle"))
    unit = Instance(folder, **values).start()
    for inputs in cycles[:100]:
        unit.step(inputs, 2)
    saved = unit.serialized()
    expected = [unit.step(inputs, 2) for inputs in cycles[100:]]
    for restored in (unit, Instance(folder)):
        restored.restore(saved)
        assert [restored.step(inputs, 2) for inputs in cycles[100:]] == expected


@pytest.mark.parametrize(("pinned", "in_force"), [(False, 0.05), (True, 0.02)])
def test_a_parameter_at_its_start_value_gives_way_to_the_vehicles_unless_pinned(folder, pinned, in_force):
    pins = {f"pinned.{name}": pinned for name in PARAMETER_TABLE}  # They need more than one packet.
    unit = Instance(folder, thrust_scale_error=0.02, **pins).start()
    values = last(unit.step({"command.report_parameters": True}), packets.PARAMETER_VALUES)["values"]
    assert dict(zip(PARAMETER_TABLE, values, strict=False))["thrust_scale_error"] == in_force


def damaged(data):
    return data[:5000] + bytes([data[5000] ^ 1]) + data[5001:]


ERRORS = {
    "keep_out_m must be from 1 to 10000, not -1": lambda unit: unit.set({"keep_out_m": -1}),
    "damping must be finite": lambda unit: unit.set({"damping": math.nan}),
    "refused the parameter hold_range_m: inconsistent": lambda unit: unit.start().step({"keep_out_m": 100}),
    "its inertia is impossible": lambda unit: (unit.set({"vehicle.inertia_kgm2": [1, 1, 9]}), unit.start()),
    "lidar.valid is true, and a value": lambda unit: unit.start().step(
        {"lidar.valid": True, "lidar.range_m": math.inf}
    ),
    "gyro.age_s must be from 0": lambda unit: unit.start().step({"gyro.valid": True, "gyro.age_s": -1}),
    "frames_in: its last frame": lambda unit: unit.start().step({"frames_in": b"\x05"}),
    "a step must be positive": lambda unit: unit.start().step(step_s=math.nan),
    "a step starts at 5 s": lambda unit: unit.start().fmu.doStep(5, 1),
    "not allowed before initialization": lambda unit: unit.step(),
    "raw: it cannot be set after": lambda unit: unit.start().set({"raw": True}),
    "mode: it cannot be set": lambda unit: unit.set({"mode": 1}),
    "no variable has the value reference 99999": lambda unit: unit.fmu.getBoolean([99_999]),
    "time is of another type": lambda unit: unit.fmu.getBoolean([0]),
    "cut short or damaged": lambda unit: unit.restore(damaged(unit.serialized())),
    "not from this build": lambda unit: unit.restore(b"something else"),
}


@pytest.mark.parametrize("message", ERRORS)
def test_bad_input_is_an_error_that_names_it_and_a_reset_recovers(folder, message):
    unit = Instance(folder)
    with pytest.raises(FMICallException):
        ERRORS[message](unit)
    assert message in unit.log[0]
    unit.fmu.reset()
    assert unit.start().step()


@pytest.mark.parametrize(
    ("inputs", "step_s", "message"),
    [
        ({"command.close_valve": True, "command.argument": 99}, 1, "refused the command close-valve"),
        ({"star_tracker.valid": True}, 1, "dropped the star-tracker reading of 0 s as invalid"),
        ({}, 3, "longer than minor_period_s"),
    ],
)
def test_input_that_is_not_used_gives_a_warning(folder, inputs, step_s, message):
    unit = Instance(folder).start()
    unit.step(inputs | {"lidar.range_m": math.nan}, step_s)
    (warning,) = unit.log
    assert message in warning
