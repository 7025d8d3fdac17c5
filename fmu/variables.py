"""The FMU's variables. Each number has a slot in one array, and its slot is its value reference."""

import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import accumulate
from typing import Any

import numpy as np

from fmu.units import unit_of_field, unit_of_name
from fsw import packets
from fsw.packets import Mode, Opcode, PacketType
from fsw.packets.layout import Choice, Field
from fsw.packets.parameters import PARAMETER_TABLE, Parameter
from fsw.packets.uplink import SENSOR_OF

LARGEST_INTEGER = 2**31 - 1  # FMI 2 has no wider integer.
MARCH_2024_GPS_S = 1_394_928_018

# The packets that become outputs. Orders come in each cycle, and reports in each major one.
ORDERS = (packets.ACTUATION, packets.ACTUATORS)
REPORTS = {
    packets.NAVIGATION: "estimate",
    packets.RANGE_INTERVAL: "range_interval",
    packets.ATTITUDE: "attitude",
    packets.GUIDANCE: "guidance",
    packets.RESOURCES: "resources",
    packets.TARGET_STATE: "target",
}
VEHICLE_FIELDS = [field for field in packets.VEHICLE.fields if field.name != "command_id"]


class Type(Enum):
    REAL = auto()
    INTEGER = auto()
    BOOLEAN = auto()
    CHOICE = auto()
    BYTES = auto()


class Role(Enum):
    TIME = auto()
    INPUT = auto()
    OUTPUT = auto()
    FIXED = auto()
    TUNABLE = auto()


@dataclass(frozen=True)
class Variable:
    name: str
    role: Role
    kind: Type
    description: str
    unit: str = ""
    starts: Sequence[float] = (0,)
    low: float = -math.inf
    high: float = math.inf
    choices: type[Choice] | None = None
    slot: int = 0

    @property
    def count(self) -> int:
        return len(self.starts)

    def elements(self) -> list["Variable"]:
        """An array's scalars, which FMI counts from 1."""
        if self.count == 1:
            return [self]
        return [
            replace(self, name=f"{self.name}[{index + 1}]", starts=(start,), slot=self.slot + index)
            for index, start in enumerate(self.starts)
        ]


def _from_field(prefix: str, field: Field, role: Role) -> Variable:
    unit, zeros = unit_of_field(field.unit), (0,) * field.count
    real = Variable(prefix + field.name, role, Type.REAL, field.docs, unit, zeros)
    if field.code in "fdqQ":
        return real
    if field.choices:
        return replace(real, kind=Type.CHOICE, choices=field.choices, low=0, high=max(field.choices))
    span = 256 ** struct.calcsize(">" + field.code)
    low = -span // 2 if field.code.islower() else 0
    return replace(real, kind=Type.INTEGER, unit="", low=low, high=min(low + span - 1, LARGEST_INTEGER))


def _from_parameter(parameter: Parameter) -> Variable:
    kind = Type.CHOICE if parameter.choices else Type.INTEGER if parameter.whole else Type.REAL
    return Variable(
        parameter.name,
        Role.TUNABLE,
        kind,
        parameter.description,
        unit_of_name(parameter.name) if kind is Type.REAL else "",
        (parameter.default,),
        parameter.low,
        parameter.high,
        parameter.choices,
    )


def _parameters(vehicle: Mapping[str, Any]) -> Iterator[Variable]:
    start = "The GPS time at which the simulation's time is zero."
    yield Variable("start_gps_s", Role.FIXED, Type.REAL, start, "s", (MARCH_2024_GPS_S,), 0, 4e9)
    yield Variable("raw", Role.FIXED, Type.BOOLEAN, "The core is given frames_in alone: no reset, no ticks.")
    yield from map(_from_parameter, PARAMETER_TABLE.values())
    pinned = "Send this parameter even at its start value, so that the core does not derive another."
    yield from (Variable(f"pinned.{name}", Role.FIXED, Type.BOOLEAN, pinned) for name in PARAMETER_TABLE)
    for field in VEHICLE_FIELDS:
        given = np.ravel(vehicle.get(field.name, [])).tolist()
        starts = given + [0] * (field.count - len(given))
        yield replace(_from_field("vehicle.", field, Role.FIXED), starts=starts)


def _inputs() -> Iterator[Variable]:
    for kind in SENSOR_OF:
        yield Variable(f"{kind.name}.valid", Role.INPUT, Type.BOOLEAN, f"A new reading. {kind.description}")
        yield Variable(f"{kind.name}.age_s", Role.INPUT, Type.REAL, "How long ago it was measured.", "s")
        yield from (_from_field(f"{kind.name}.", field, Role.INPUT) for field in kind.fields)
    for opcode in Opcode:
        yield Variable(f"command.{opcode.name.lower()}", Role.INPUT, Type.BOOLEAN, opcode.description)
    argument = "It goes with each command, and is zero unless that says otherwise."
    yield Variable("command.argument", Role.INPUT, Type.INTEGER, argument, low=0, high=LARGEST_INTEGER)


def _three(name: str, description: str, unit: str) -> Variable:
    return Variable(f"estimate.{name}", Role.OUTPUT, Type.REAL, description, unit, (0, 0, 0))


def report_variables(kind: PacketType) -> Iterator[Variable]:
    """Whether it has come and when, then the packet's fields in order, then what is derived from them."""
    prefix = f"{REPORTS[kind]}."
    yield Variable(f"{prefix}valid", Role.OUTPUT, Type.BOOLEAN, "The last major cycle gave this report.")
    yield Variable(f"{prefix}time_s", Role.OUTPUT, Type.REAL, "The simulation's time of the report.", "s")
    for field in kind.fields:
        if (kind, field.name) == (packets.NAVIGATION, "state"):  # A variable has one unit.
            yield _three("position_m", "The target from the chaser: radial, along-track, cross-track.", "m")
            yield _three("velocity_mps", "As seen in those turning axes.", "m/s")
        else:
            yield _from_field(prefix, field, Role.OUTPUT)
    if kind is packets.NAVIGATION:
        yield _three("position_sigma_m", "The standard deviation of each component of the position.", "m")
        yield Variable(f"{prefix}range_m", Role.OUTPUT, Type.REAL, "The distance to the target.", "m")


def _outputs() -> Iterator[Variable]:
    yield Variable("mode", Role.OUTPUT, Type.CHOICE, "The mode of guidance.", choices=Mode)
    for kind in ORDERS:
        yield from (_from_field("", field, Role.OUTPUT) for field in kind.fields)
    for kind in REPORTS:
        yield from report_variables(kind)


def variables(vehicle: Mapping[str, Any]) -> list[Variable]:
    """`vehicle` holds the fields of a `vehicle` packet, which become start values. It may be empty."""
    listed = [
        Variable("time", Role.TIME, Type.REAL, "The simulation's time.", "s"),
        *_parameters(vehicle),
        *_inputs(),
        *_outputs(),
        Variable("frames_in", Role.INPUT, Type.BYTES, "Frames for the core. The next step sends them once."),
        Variable("uplink", Role.OUTPUT, Type.BYTES, "All that the core was given in the last step."),
        Variable("downlink", Role.OUTPUT, Type.BYTES, "All that the core sent in the last step."),
    ]
    slots = accumulate((variable.count for variable in listed), initial=0)
    return [replace(variable, slot=slot) for variable, slot in zip(listed, slots, strict=False)]
