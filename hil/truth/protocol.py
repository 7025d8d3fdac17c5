"""What a user's plant is given, and what it must give back. docs/simulator.md shows one.

Inertial vectors are in the on-board frame, and all units are SI.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.formats.vehicle import Vehicle
from hil.scenario.schema import Scenario

Numbers = Sequence[float] | Floats


class PlantError(InputError):
    """A plant cannot be loaded, has failed, or has given what no spacecraft could do."""


@dataclass(frozen=True)
class PlantState:
    """The truth at one instant. The last three fields are needed where the core flies a vehicle."""

    chaser: Numbers
    """The inertial position and velocity of its centre of mass."""
    target: Numbers
    attitude: Numbers = ()
    """The chaser's: Hamilton, scalar last, from body axes to inertial ones. Only closed loops need it."""
    wheel_momenta_nms: Numbers = ()
    propellant_used_kg: float | None = None
    delta_v_mps: float | None = None
    """The sum of the sizes of the thrusters' net Δv in each cycle so far."""


@dataclass(frozen=True)
class PlantStart:
    """What a plant is built from."""

    scenario: Scenario
    """Its attributes are the scenario's keys, with the dispersions drawn."""
    time_ns: int
    state: PlantState
    body_rate_radps: Floats
    vehicle: Vehicle | None
    """As built: with this seed's errors of thrust and alignment. None unless the core flies a vehicle."""


@dataclass(frozen=True)
class PlantInputs:
    """What acts during one cycle. The actuators' errors and faults are in it already."""

    span_s: float
    chaser_push_mps2: Numbers
    """The inertial acceleration from the scenario's burns and acceleration noise."""
    target_push_mps2: Numbers
    thrust_mps2: Numbers = (0.0, 0.0, 0.0)
    """Of the ideal actuators, in body axes."""
    torque_nm: Numbers = (0.0, 0.0, 0.0)
    """Of the ideal actuators and of the scenario's torque noise, in body axes."""
    on_times_s: Numbers = ()
    """For how long each thruster's valve is open, from the start of the cycle."""
    forces_n: Numbers = ()
    """The force of each thruster while its valve is open."""
    wheel_torques_nm: Numbers = ()
    """Asked of each wheel, on the body. The plant applies the wheel's limits."""
    dipole_am2: Numbers = (0.0, 0.0, 0.0)


class Plant(Protocol):
    """The dynamics of both spacecraft. It raises `InputError` for a scenario that it cannot fly."""

    def __init__(self, start: PlantStart) -> None: ...

    def advance(self, inputs: PlantInputs) -> PlantState:
        """Fly one cycle, and return the state at its end."""
