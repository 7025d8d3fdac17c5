"""Builds a scenario's two spacecraft in Basilisk, and steps them.

Basilisk's scheduler has a fixed period, which would have to be a small part of the shortest pulse. So the
modules are updated from here, in steps that end at each pulse's edges.
"""

import math
from typing import Any

import numpy as np

from fsw.errors import InputError
from gse.astro.time import NS
from gse.formats.vehicle import Vehicle
from hil.basilisk.atmosphere import Atmosphere
from hil.basilisk.bodies import Bodies
from hil.basilisk.hardware import Magnetorquers, Propulsion, Wheels
from hil.basilisk.spacecraft import Spacecraft
from hil.truth.protocol import PlantInputs, PlantStart, PlantState

_LONGEST_STEP_S = 1.0  # Density, wind and magnetic field are held over a step.
_NUTATION_STEP_RAD = 0.25  # Runge-Kutta then errs by under 1e-5 of the nutation in a step.
_SKY_PERIOD_NS = 60 * NS  # The Moon leaves its tangent by 5 m in this time.
_ANY_MASS_KG = 100.0  # For a spacecraft whose scenario gives accelerations alone.
_LONGEST_LAG_S = 0.005


def _check(start: PlantStart) -> None:
    scenario, valves = start.scenario, start.scenario.thrusters
    if scenario.chaser.radiation_m2pkg or scenario.target.radiation_m2pkg:
        raise InputError("this plant has no radiation pressure: set each radiation_m2pkg to 0")
    if start.vehicle and not valves.rise_s == valves.tail_off_s <= _LONGEST_LAG_S:
        raise InputError(
            "this plant's pulses are rectangular: thrusters.rise_s and tail_off_s must be equal, "
            f"and {_LONGEST_LAG_S:g} s at most"
        )


def _longest_step_s(vehicle: Vehicle | None) -> float:
    """It follows the fastest nutation that full wheels can cause."""
    if not (vehicle and vehicle.wheels):
        return _LONGEST_STEP_S
    momentum_nms = max(wheel.max_momentum_nms for wheel in vehicle.wheels)
    return min(_LONGEST_STEP_S, _NUTATION_STEP_RAD * min(vehicle.inertia_kgm2) / momentum_nms)


class BasiliskPlant:
    """Gravity, drag, rigid-body motion, thrusters, tank, wheels and magnetorquers are all Basilisk's."""

    def __init__(self, start: PlantStart) -> None:
        _check(start)
        scenario, state, vehicle = start.scenario, start.state, start.vehicle
        self._time_ns, self._sky_due_ns, self._longest_step_s = 0, 0, _longest_step_s(vehicle)
        self._used_kg = self._delta_v_mps = 0.0
        self._full_mass_kg = vehicle.mass_kg if vehicle else _ANY_MASS_KG
        self._chaser = Spacecraft(state.chaser, self._full_mass_kg, vehicle.propellant_kg if vehicle else 0)
        self._target = Spacecraft(state.target, _ANY_MASS_KG)
        if scenario.attitude.mode == "controlled":
            inertia_kgm2 = (vehicle or scenario.attitude).inertia_kgm2
            self._chaser.release(state.attitude, start.body_rate_radps, inertia_kgm2)
        self._bodies = Bodies(scenario.truth, start.time_ns)
        self._atmosphere = Atmosphere(scenario.truth.model, start.time_ns, self._bodies.earth)
        self._modules = self._surround(start) + self._equip(vehicle)
        propulsion = self._propulsion.modules if self._propulsion else []
        for module in (self._chaser.module, self._target.module, *self._modules, *propulsion):
            module.SelfInit()
            module.Reset(0)
        for spacecraft in self._chaser, self._target:
            spacecraft.module.UpdateState(0)

    def _surround(self, start: PlantStart) -> list[Any]:
        """Adds gravity and drag, and returns the modules that each step must update."""
        scenario = start.scenario
        centre_m = scenario.attitude.pressure_centre_m if start.vehicle else [0.0] * 3
        for spacecraft in self._chaser, self._target:
            self._bodies.attract(spacecraft.module)
        if scenario.truth.model == "two-body":
            return []
        self._atmosphere.drag(self._chaser.module, scenario.chaser.drag_m2pkg * self._full_mass_kg, centre_m)
        self._atmosphere.drag(self._target.module, scenario.target.drag_m2pkg * _ANY_MASS_KG, [0.0] * 3)
        return self._atmosphere.modules

    def _equip(self, vehicle: Vehicle | None) -> list[Any]:
        """Adds the actuators, and returns the modules that each step must update."""
        chaser, bars = self._chaser.module, vehicle.magnetorquers if vehicle else None
        self._propulsion = Propulsion(vehicle, chaser) if vehicle else None
        self._wheels = Wheels(vehicle, chaser) if vehicle and vehicle.wheels else None
        self._bars = Magnetorquers(bars.max_dipole_am2, chaser, self._bodies.earth) if bars else None
        return [module for part in (self._wheels, self._bars) if part for module in part.modules]

    def advance(self, inputs: PlantInputs) -> PlantState:
        self._apply(inputs)
        edges_ns = self._propulsion.fire(self._time_ns, inputs) if self._propulsion else []
        felt_mps = self._chaser.felt_mps() if edges_ns else []
        start_ns, steps = self._time_ns, math.ceil(inputs.span_s / self._longest_step_s - 0.01) or 1
        for step in range(1, steps + 1):
            self._fly(start_ns + round(inputs.span_s * NS * step / steps), edges_ns)
        if edges_ns:
            self._count_burn(felt_mps, inputs)
        momenta_nms = self._wheels.momenta_nms() if self._wheels else []
        orbits = self._chaser.orbit(), self._target.orbit()
        return PlantState(*orbits, self._chaser.attitude(), momenta_nms, self._used_kg, self._delta_v_mps)

    def _apply(self, inputs: PlantInputs) -> None:
        self._chaser.push(inputs.chaser_push_mps2, inputs.thrust_mps2)
        self._chaser.twist(inputs.torque_nm)
        self._target.push(inputs.target_push_mps2)
        if self._wheels:
            self._wheels.drive(self._time_ns, inputs.wheel_torques_nm)
        if self._bars:
            self._bars.drive(self._time_ns, inputs.dipole_am2)

    def _fly(self, end_ns: int, edges_ns: list[int]) -> None:
        if self._time_ns >= self._sky_due_ns:
            self._sky_due_ns += _SKY_PERIOD_NS
            self._bodies.move_sun_and_moon(self._time_ns)
            self._atmosphere.read_space_weather(self._time_ns)
        self._bodies.turn_earth((self._time_ns + end_ns) // 2)
        for module in self._modules:
            module.UpdateState(self._time_ns)
        for time_ns in (*sorted({edge for edge in edges_ns if self._time_ns < edge < end_ns}), end_ns):
            self._chaser.module.UpdateState(time_ns)
        self._target.module.UpdateState(end_ns)
        self._time_ns = end_ns

    def _count_burn(self, felt_before_mps: list[float], inputs: PlantInputs) -> None:
        """The Δv includes the drag of the cycles in which a valve is open, about 1e-6 m/s in each second."""
        assert self._propulsion
        pushed_mps = inputs.span_s * np.array(inputs.chaser_push_mps2)
        if any(inputs.on_times_s):
            self._delta_v_mps += math.dist(self._chaser.felt_mps(), felt_before_mps + pushed_mps)
        self._used_kg = self._propulsion.used_kg(self._time_ns)
        self._chaser.mass_kg = self._full_mass_kg - self._used_kg
