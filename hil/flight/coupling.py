"""Closes the loop through a user's plant: our valves and drives before it, and our sensors after it."""

from gse.formats.vehicle import Vehicle
from hil.devices._thrusters import Thrusters
from hil.devices._wheels import Wheels
from hil.flight._harness import as_built, take_back
from hil.flight.actuators import IdealActuators, VehicleActuators
from hil.scenario.schema import Scenario
from hil.truth.protocol import Numbers
from hil.truth.world import World


def built_vehicle(scenario: Scenario) -> Vehicle | None:
    """With the errors that our own truth draws from this seed, so that both fly the same hardware."""
    if not (scenario.vehicle and scenario.attitude.mode == "controlled"):
        return None
    vehicle = scenario.vehicle
    thrusters, axes = as_built(Thrusters(scenario, 1, 1), Wheels(scenario, 1))
    return vehicle.model_copy(
        update={
            "thrusters": [
                each.model_copy(update={"direction": direction, "force_n": force_n})
                for each, (direction, force_n) in zip(vehicle.thrusters, thrusters, strict=True)
            ],
            "wheels": [
                each.model_copy(update={"axis": axis})
                for each, axis in zip(vehicle.wheels, axes, strict=True)
            ],
        }
    )


class Coupling:
    def __init__(self, world: World, actuators: IdealActuators | VehicleActuators) -> None:
        self._world, self._actuators = world, actuators
        self._actuation: dict[str, Numbers] = {}

    def obey(self, downlink: bytes) -> None:
        self._actuation = self._actuators.actuation(downlink)

    def advance(self) -> None:
        """Fly to the next cycle. The tachometers and the vehicle's totals then read as the plant says."""
        state = self._world.fly_external(self._actuation)
        if isinstance(self._actuators, VehicleActuators):
            take_back(self._actuators.thrusters, self._actuators.wheels, state)
