"""One of Basilisk's rigid spacecraft, in our conventions."""

from collections.abc import Sequence

import numpy as np
from Basilisk.simulation import GravityGradientEffector, extForceTorque, spacecraft

from hil.truth.protocol import Numbers


class Spacecraft:
    """`module` is Basilisk's own. `mass_kg` is that of the whole, and `tank_kg` of it is not the hub's."""

    def __init__(self, state: Numbers, mass_kg: float, tank_kg: float = 0.0) -> None:
        self.module, self._loads = spacecraft.Spacecraft(), extForceTorque.ExtForceTorque()
        self.module.hub.mHub, self.mass_kg = mass_kg - tank_kg, mass_kg
        self.module.hub.r_CN_NInit, self.module.hub.v_CN_NInit = np.reshape(state, (2, 3)).tolist()
        self.module.addDynamicEffector(self._loads)
        self._read, self._is_pushed = self.module.scStateOutMsg.addSubscriber(), False

    def release(self, attitude: Numbers, rate_radps: Numbers, inertia_kgm2: Sequence[float]) -> None:
        """Let it rotate. Basilisk's attitude is the quaternion's modified Rodrigues parameters."""
        hub, quaternion = self.module.hub, np.copysign(1, attitude[3]) * np.array(attitude)
        hub.sigma_BNInit = (quaternion[:3] / (1 + quaternion[3])).tolist()
        hub.omega_BN_BInit, hub.IHubPntBc_B = np.array(rate_radps).tolist(), np.diag(inertia_kgm2).tolist()
        self._gradient = GravityGradientEffector.GravityGradientEffector()
        self._gradient.addPlanetName("earth")
        self.module.addDynamicEffector(self._gradient)

    def push(self, inertial_mps2: Numbers, body_mps2: Numbers = (0.0, 0.0, 0.0)) -> None:
        was_pushed, self._is_pushed = self._is_pushed, any(inertial_mps2) or any(body_mps2)
        if was_pushed or self._is_pushed:
            self._loads.extForce_N = [self.mass_kg * part for part in inertial_mps2]
            self._loads.extForce_B = [self.mass_kg * part for part in body_mps2]

    def twist(self, torque_nm: Numbers) -> None:
        self._loads.extTorquePntB_B = np.asarray(torque_nm).tolist()

    def orbit(self) -> list[float]:
        state = self._read()
        return [*state.r_CN_N, *state.v_CN_N]

    def attitude(self) -> list[float]:
        x, y, z = self._read().sigma_BN
        scale = 2 / (1 + x * x + y * y + z * z)
        return [scale * x, scale * y, scale * z, scale - 1]

    def felt_mps(self) -> list[float]:
        """The inertial Δv so far from all but gravity."""
        return list(self._read().TotalAccumDV_CN_N)
