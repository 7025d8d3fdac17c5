"""Loads a user's plant, and turns whatever goes wrong in it into one line that names it."""

import importlib
import math
import sys
import traceback
from pathlib import Path
from typing import Any

import numpy as np

from fsw.errors import InputError
from gse.astro.field import RADIUS
from hil.truth.protocol import Numbers, Plant, PlantError, PlantInputs, PlantStart, PlantState

_LOWEST_RADIUS_M, _HIGHEST_RADIUS_M = RADIUS + 90e3, 1e9
_UNIT_TOLERANCE = 1e-6  # On a quaternion's length. An error this large is already 0.4″.
_MOST_ACCELERATION_MPS2 = 20  # Gravity at the surface, and the most thrust that the core can ask for.


def plant_class(name: str) -> type[Plant]:
    """`name` is MODULE:CLASS. A module that is not installed may lie in the working directory."""
    module_name, _, class_name = name.partition(":")
    if not all(part.isidentifier() for part in (*module_name.split("."), *class_name.split("."))):
        raise PlantError(f"--plant {name}: expected MODULE:CLASS, such as hil.basilisk:BasiliskPlant")
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
    try:
        found: Any = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        raise PlantError(f"--plant {name}: cannot import {module_name}: {_cause(error)}") from error
    for part in class_name.split("."):
        found = getattr(found, part, None)
    if not isinstance(found, type):
        raise PlantError(f"--plant {name}: {module_name} has no class {class_name}")
    if not callable(getattr(found, "advance", None)):
        raise PlantError(f"--plant {name}: the class has no method advance")
    return found


def _cause(error: BaseException) -> str:
    """A fault in the user's code is given with its place, as there will be no traceback."""
    text = " ".join(str(error).split())
    if isinstance(error, InputError | ImportError):
        return text
    last = traceback.extract_tb(error.__traceback__)[-1]
    is_theirs = last.filename != __file__ and not last.filename.startswith("<frozen")
    return (
        f"{type(error).__name__}: {text}" + f" ({Path(last.filename).name}, line {last.lineno})" * is_theirs
    )


class GuardedPlant:
    """`state` is the last one that the plant gave, as lists of floats that have passed the checks."""

    def __init__(self, name: str, start: PlantStart) -> None:
        self._name, self._vehicle, self._time_s = name, start.vehicle, 0.0
        self._rotates = start.scenario.attitude.mode == "controlled"
        self.state = self._plain(start.state)
        kind = plant_class(name)
        try:
            self._plant = kind(start)
        except (Exception, SystemExit) as error:
            raise PlantError(f"--plant {name}: {_cause(error)}") from error

    def advance(self, inputs: PlantInputs) -> PlantState:
        self._time_s += inputs.span_s
        try:
            state = self._plain(self._plant.advance(inputs))
            _check_orbit("chaser", self.state.chaser, state.chaser, inputs.span_s)
            _check_orbit("target", self.state.target, state.target, inputs.span_s)
        except (Exception, SystemExit) as error:
            place = f"--plant {self._name}, {self._time_s:g} s into the run"
            raise PlantError(f"{place}: {_cause(error)}") from error
        self.state = state
        return state

    def _plain(self, state: object) -> PlantState:
        if not isinstance(state, PlantState):
            raise InputError(f"advance must return a PlantState, not {type(state).__name__}")
        chaser, target = _numbers("chaser", state.chaser, 6), _numbers("target", state.target, 6)
        attitude = _quaternion(state.attitude) if self._rotates else []
        if not self._vehicle:
            return PlantState(chaser, target, attitude)
        momenta = _numbers("wheel_momenta_nms", state.wheel_momenta_nms, len(self._vehicle.wheels))
        used_kg = _total("propellant_used_kg", state.propellant_used_kg)
        return PlantState(
            chaser, target, attitude, momenta, used_kg, _total("delta_v_mps", state.delta_v_mps)
        )


def _numbers(name: str, given: object, count: int) -> list[float]:
    try:
        array = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be {count} numbers, not {given!r:.60}") from None
    if array.shape != (count,):
        raise InputError(f"{name} must be {count} numbers, and has the shape {array.shape}")
    values: list[float] = array.tolist()
    if not math.isfinite(sum(values)):
        raise InputError(f"{name} is not finite: {values}")
    return values


def _quaternion(given: object) -> list[float]:
    values = _numbers("attitude", given, 4)
    if abs((length := math.hypot(*values)) - 1) > _UNIT_TOLERANCE:
        raise InputError(f"attitude must be a unit quaternion, and has the length {length:.7g}")
    return values


def _total(name: str, given: object) -> float:
    if not (isinstance(given, int | float | np.floating) and 0 <= given < math.inf):
        raise InputError(f"with a vehicle, {name} must be a number from 0 up, not {given!r:.60}")
    return float(given)


def _check_orbit(name: str, before: Numbers, after: Numbers, span_s: float) -> None:
    """A wrong unit, frame or length of step shows as a position that does not follow from the velocities."""
    radius_m = math.hypot(*after[:3])
    if not RADIUS / 2 < radius_m < _HIGHEST_RADIUS_M:
        raise InputError(f"the {name} is {radius_m:.7g} m from the Earth's centre; positions are in metres")
    if radius_m < _LOWEST_RADIUS_M:
        raise InputError(f"the {name} falls below 90 km")
    expected = [before[i] + span_s * (before[i + 3] + after[i + 3]) / 2 for i in range(3)]
    if (miss_m := math.dist(expected, after[:3])) > 1 + _MOST_ACCELERATION_MPS2 * span_s**2:
        raise InputError(
            f"the {name} is {miss_m:,.0f} m from where its velocity leads in {span_s:g} s; "
            "check the units, the frame and the length of the step"
        )
