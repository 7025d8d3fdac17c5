"""The chaser's actuators as a whole: the ideal ones, or a vehicle's."""

from gse.formats.vehicle import Vehicle
from gse.recording.facts import VehicleFacts
from hil.devices._actuators import Actuator
from hil.devices._thrusters import Thrusters
from hil.devices._wheels import Wheels
from hil.flight._harness import actuate, actuate_vehicle, ideal_actuation, vehicle_actuation
from hil.scenario.schema import Scenario
from hil.scenario.seeds import generator
from hil.truth._plant import Plant
from hil.truth.protocol import Numbers
from hil.truth.world import World


class IdealActuators:
    """Any force and torque, as the actuation packet asks."""

    def __init__(self, scenario: Scenario) -> None:
        self.thrusters = Actuator(scenario.thrusters, generator(scenario.seed, "thrusters"))
        self._wheels = Actuator(scenario.wheels, generator(scenario.seed, "wheels"))

    def obey(self, plant: Plant, downlink: bytes) -> None:
        actuate(plant, self._wheels, self.thrusters, downlink)

    def actuation(self, downlink: bytes) -> dict[str, Numbers]:
        """For a user's plant: the fields of `PlantInputs` that these actuators set."""
        return ideal_actuation(self._wheels, self.thrusters, downlink)


class VehicleActuators:
    """Thrusters, wheels and magnetorquers, as the actuators packet asks."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, world: World) -> None:
        self.thrusters = Thrusters(scenario, world.true_period_s, world.period_ns / 1e9)
        self.wheels = Wheels(scenario, world.true_period_s)
        self._max_dipole_am2 = vehicle.magnetorquers.max_dipole_am2 if vehicle.magnetorquers else 0.0

    def obey(self, plant: Plant, downlink: bytes) -> None:
        actuate_vehicle(plant, self.wheels, self.thrusters, self._max_dipole_am2, downlink)

    def actuation(self, downlink: bytes) -> dict[str, Numbers]:
        """For a user's plant: the fields of `PlantInputs` that these actuators set."""
        return vehicle_actuation(self.wheels, self.thrusters, self._max_dipole_am2, downlink)

    def facts(self) -> VehicleFacts:
        thrusters = self.thrusters
        return VehicleFacts(
            thrusters.pulses, thrusters.used_kg, thrusters.delta_v_mps, self.wheels.highest_share
        )
