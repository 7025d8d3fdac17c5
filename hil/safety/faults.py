"""The faults of a safety study, which are the rows of its matrix, and how a run draws one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.errors import InputError
from hil.scenario.parameters import parameter_value
from hil.scenario.schema import Scenario

_SPELL_S = (10, 7200)  # Of a sensor's fault that passes. Half of them last for good.
_PUSH_S = (5, 100)
_SHORTEST_OUTAGE_S = 5
_COMMANDS = (
    "restart-filter",
    "rendezvous",
    "retreat",
    "idle",
    "choose-target",
    "start-mission",
    "go",
    "no-go",
)
_SENSORS = {
    "gyro": "gyro",
    "star_tracker": "star tracker",
    "gnss": "GNSS",
    "camera": "camera",
    "lidar": "LIDAR",
    "pose": "pose",
}
# For each sensor: the unit of a reading, the span of a step, and that of a ramp for each second.
_READINGS = {
    "gyro": ("rad/s", (1e-6, 1e-2), (1e-10, 1e-5)),
    "star_tracker": ("rad", (2e-5, 0.1), (1e-8, 1e-4)),
    "gnss": ("m", (5, 1e4), (1e-2, 10)),
    "camera": ("rad", (1e-4, 0.1), (1e-8, 1e-4)),
    "lidar": ("rad", (1e-4, 0.1), (1e-8, 1e-4)),
    "pose": ("m", (0.05, 100), (1e-4, 0.3)),
}


@dataclass(frozen=True)
class Variant:
    """A `kind` of the scenario's faults. Its size and its rate are drawn log-uniformly from their spans."""

    kind: str
    sizes: tuple[float, float] | None = None
    unit: str = ""
    rates: tuple[float, float] | None = None

    @property
    def words(self) -> str:
        size = f" of {self.sizes[0]:g} to {self.sizes[1]:g} {self.unit}".rstrip() if self.sizes else ""
        return (
            self.kind + size + (f" at a rate of {self.rates[0]:g} to {self.rates[1]:g}" if self.rates else "")
        )


@dataclass(frozen=True)
class FaultMode:
    """A row of the matrix. Its runs take the variants in turn."""

    name: str
    part: str  # A sensor, or link, board, thrust, thruster, push, command, or control if all of it is lost.
    variants: tuple[Variant, ...]

    @property
    def is_loss(self) -> bool:
        return self.part == "control"


def _sensor_modes(sensor: str) -> list[FaultMode]:
    unit, steps, ramps = _READINGS[sensor]
    variants = {
        "silent, stuck or invalid": tuple(map(Variant, ("off", "stuck", "nan", "infinity"))),
        "step or spikes": (Variant("bias", steps, unit), Variant("spikes", steps, unit)),
        "ramp": (Variant("ramp", ramps, f"{unit} a second"),),
        "wrong time tags": (
            Variant("time-jump", (0.05, 200), "s"),
            Variant("time-drift", (1e-5, 1e-2), "s/s"),
        ),
    }
    if sensor in ("camera", "lidar"):
        variants["false target"] = (Variant("false-target", (5e-4, 0.15), "rad"),)
    if sensor == "lidar":
        variants["range step"] = (Variant("range-bias", (0.5, 500), "m"),)
        variants["range ramp"] = (Variant("range-ramp", (5e-4, 0.5), "m/s"),)
    if sensor == "pose":
        variants["wrong attitude"] = (Variant("wrong-pose", (0.005, 3.14), "rad"),)
    return [FaultMode(f"{_SENSORS[sensor]}: {name}", sensor, each) for name, each in variants.items()]


_SOME = (0.02, 1)
_BYTES = (1, 200)
_DAMAGE = (
    Variant("bit-errors", rates=(1e-6, 1e-2)),
    *(Variant(k, _BYTES, "bytes", _SOME) for k in ("burst", "noise")),
)
_DISORDER = (
    *(Variant(k, rates=_SOME) for k in ("drop", "duplicate", "reorder")),
    Variant("delay", (5, 200), "s", _SOME),
)
PUSH_AT_TARGET = FaultMode("push at the target", "push", (Variant("push", (0.2, 1), "m/s"),))
FAULT_MODES = (
    *(mode for sensor in _SENSORS for mode in _sensor_modes(sensor)),
    FaultMode("link: outage", "link", (Variant("unplug"),)),
    FaultMode("link: damaged bytes", "link", _DAMAGE),
    FaultMode("link: lost or late frames", "link", _DISORDER),
    FaultMode("board: restart or stall", "board", (Variant("kill"), Variant("stall"))),
    FaultMode("board: flipped bit", "board", (Variant("bit-flip"),)),
    FaultMode("thrust: all weak", "thrust", (Variant("thrust", (0.5, 0.95), "of the thrust"),)),
    FaultMode(
        "thruster: dead or weak",
        "thruster",
        (Variant("thrust"), Variant("thrust", (0.2, 0.8), "of the thrust")),
    ),
    FaultMode("thruster: stuck on", "thruster", (Variant("stuck-on"),)),
    FaultMode("push in any direction", "push", (Variant("push", (0.02, 1), "m/s"),)),
    PUSH_AT_TARGET,
    FaultMode("wrong command", "command", (Variant("command"),)),
    FaultMode("loss of the board", "control", (Variant("unplug"),)),
    FaultMode("loss of all thrust", "control", (Variant("thrust"),)),
)


def chosen_modes(words: Sequence[str]) -> list[FaultMode]:
    """Those with any of these in their names, or all if none is given."""
    for word in words:
        if not any(word.lower() in mode.name.lower() for mode in FAULT_MODES):
            raise InputError(f"no fault has {word!r:.60} in its name; try lidar, link, thruster or loss")
    return [mode for mode in FAULT_MODES if any(word.lower() in mode.name.lower() for word in words or [""])]


def obstacle_to(mode: FaultMode, scenario: Scenario) -> str:
    """Why this scenario cannot have this fault, or nothing."""
    if mode.part in _SENSORS and not getattr(scenario, mode.part).enabled:
        return "there is no such sensor"
    if mode.variants[0].kind == "stuck-on" and not scenario.vehicle:
        return "the ideal vehicle has no valves"
    return ""


def strongest_push_mps(
    scenario: Scenario, thrust_mps2: float, clearance_m: float, duration_s: float
) -> float:
    """That the vehicle can brake, by docs/safety.md. One that must turn is allowed an outage for that."""
    major_s = parameter_value(scenario, "minor_period_s") * parameter_value(scenario, "major_cycles")
    delay_s = max((scenario.gnss.period_s or major_s) + major_s, duration_s)
    if scenario.vehicle and scenario.vehicle.turns_to_burn:
        delay_s += parameter_value(scenario, "outage_s")
    slowed_mps = thrust_mps2 * delay_s
    return math.sqrt(slowed_mps**2 + 2 * thrust_mps2 * max(clearance_m, 0)) - slowed_mps


def draw_fault(mode: FaultMode, turn: int, scenario: Scenario, random: np.random.Generator) -> dict[str, Any]:
    """As a table of a scenario's `faults`, less its start."""
    variant = mode.variants[turn % len(mode.variants)]
    fault: dict[str, Any] = {"kind": variant.kind}
    if variant.sizes:
        either_sign = mode.part in _SENSORS and variant.kind != "false-target"
        fault["size"] = _log_uniform(variant.sizes, random) * (
            int(random.choice([-1, 1])) if either_sign else 1
        )
    if variant.rates:
        fault["rate"] = _log_uniform(variant.rates, random)
    return fault | _particulars(mode.part, variant.kind, scenario, random)


def _particulars(part: str, kind: str, scenario: Scenario, random: np.random.Generator) -> dict[str, Any]:
    if part in _SENSORS:
        passes = random.random() < 0.5 and not kind.endswith("ramp")
        return {"sensor": part} | ({"duration_s": _log_uniform(_SPELL_S, random)} if passes else {})
    if part in ("link", "board") and kind != "bit-flip":
        outage = {
            "duration_s": round(random.uniform(_SHORTEST_OUTAGE_S, parameter_value(scenario, "outage_s")))
        }
        return outage | ({"direction": str(random.choice(["up", "down", "both"]))} if part == "link" else {})
    if part == "thruster" and scenario.vehicle:
        return {"thruster": int(random.integers(len(scenario.vehicle.thrusters))) + 1}
    if part == "thruster":
        return {"axis": str(random.choice(list("xyz")))}
    if part == "push":
        return {"duration_s": _log_uniform(_PUSH_S, random)}
    if part == "command":
        return {"command": str(random.choice(_COMMANDS))}
    return {"direction": "both"} if kind == "unplug" else {}


def _log_uniform(span: tuple[float, float], random: np.random.Generator) -> float:
    """To three digits, so that the command which repeats the run is short."""
    return float(f"{math.exp(random.uniform(*np.log(span))):.3g}")
