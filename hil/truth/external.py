"""The motion that a user's plant gives, in place of our own."""

import math
from collections.abc import Mapping
from typing import get_args

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats, Times
from gse.astro.frames import rtn_axes
from gse.formats.vehicle import Vehicle
from hil.scenario.sampling import sampling
from hil.scenario.schema import BoardFault, LinkFault, Scenario, SensorFault
from hil.scenario.seeds import generator
from hil.truth.guard import GuardedPlant
from hil.truth.motion import SimulatedMotion, first_rotation
from hil.truth.protocol import Numbers, PlantInputs, PlantStart, PlantState

# Any other kind acts inside our own actuators, and `PlantInputs` does not carry it.
_CARRIED_FAULTS = {
    *get_args(LinkFault),
    *get_args(SensorFault),
    *get_args(BoardFault),
    "command",
    "thrust",
    "stuck-on",
}
_NO_PUSH = (0.0, 0.0, 0.0)


def check_plant_can_fly(scenario: Scenario) -> None:
    model, controlled = scenario.truth.model, scenario.attitude.mode == "controlled"
    lost = sorted({fault.kind for fault in scenario.faults} - _CARRIED_FAULTS)
    rules = (
        (model in ("files", "hill"), f"truth.model {model} fixes the motion, so no plant can give it"),
        (scenario.further_targets, "a plant flies one target, and this scenario has further_targets"),
        (
            controlled and scenario.gyro.enabled and sampling(scenario, "gyro").samples > 1,
            "a plant gives the attitude once a cycle, so gyro.period_s cannot be shorter than that",
        ),
        (lost, f"a plant's inputs cannot carry the fault {', '.join(lost)}"),
    )
    for broken, rule in rules:
        if broken:
            raise InputError(f"--plant {scenario.truth.plant}: {rule}")


class ExternalMotion(SimulatedMotion):
    """In open loop it goes by `advance`, and in closed loop by `step`."""

    def __init__(self, scenario: Scenario, period_s: float, built: Vehicle | None) -> None:
        check_plant_can_fly(scenario)
        super().__init__(scenario)
        camera = scenario.vehicle.camera if scenario.vehicle else None
        attitude, rate = first_rotation(self.first, scenario.attitude.error_deg, camera)
        chaser, target = self.first[:6].copy(), self.first[6:].copy()
        state = PlantState(chaser, target, attitude, np.zeros(len(built.wheels) if built else 0), 0.0, 0.0)
        start = PlantStart(scenario, self.start_ns, state, np.array(rate, float), built)
        self.plant = GuardedPlant(scenario.truth.plant, start)
        self._period_s, self._shake_nm = period_s, scenario.attitude.torque_noise / math.sqrt(period_s)
        self._shaking = generator(scenario.seed, "torque noise")

    def advance(self, times_ns: Times, pushes: Floats) -> Floats:
        states = (self.plant.advance(PlantInputs(self._period_s, *self._inertial(row))) for row in pushes)
        return np.array([[*state.chaser, *state.target] for state in states])

    def step(self, pushes: Floats, actuation: Mapping[str, Numbers]) -> PlantState:
        """`actuation` has the fields of `PlantInputs` that the actuators set."""
        torque_nm = self._shake_nm * self._shaking.standard_normal(3) + actuation.get("torque_nm", 0.0)
        fields = {**actuation, "torque_nm": torque_nm}
        return self.plant.advance(PlantInputs(self._period_s, *self._inertial(pushes), **fields))

    def _inertial(self, pushes: Floats) -> tuple[Numbers, Numbers]:
        """The pushes come in each spacecraft's radial, along-track and cross-track axes."""
        if not any(pushes.tolist()):
            return _NO_PUSH, _NO_PUSH
        chaser, target = rtn_axes(np.array([self.plant.state.chaser, self.plant.state.target]))
        return pushes[:3] @ chaser, pushes[3:] @ target
