"""A vehicle's thrusters, tank, wheels and magnetorquers, as Basilisk's effectors."""

import math
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import (
    MtbEffector,
    fuelTank,
    magneticFieldCenteredDipole,
    reactionWheelStateEffector,
    thrusterDynamicEffector,
)

from gse.astro.time import NS
from gse.formats.vehicle import Vehicle, unit
from hil.truth.protocol import Numbers, PlantInputs

_EDGE_NS = 100  # A step twice this long straddles the end of each pulse.
_TOP_SPEED_RADPS = 6000 * math.tau / 60  # A vehicle file has no rotor inertia, so a usual speed sets it.
_IGRF_2025_T = -29350.0e-9, -1410.3e-9, 4545.5e-9  # g10, g11 and h11.


class Propulsion:
    """The tank is a point at the centre of mass, since a vehicle has one inertia."""

    def __init__(self, vehicle: Vehicle, spacecraft: Any) -> None:
        self._effector, self._command = (
            thrusterDynamicEffector.ThrusterDynamicEffector(),
            messaging.THRArrayOnTimeCmdMsg(),
        )
        self._thrusters, self._is_firing, self._full_kg = [], False, vehicle.propellant_kg
        for each in vehicle.thrusters:
            thruster = thrusterDynamicEffector.THRSimConfig()
            thruster.thrLoc_B, thruster.thrDir_B = each.position_m, unit(each.direction).tolist()
            thruster.MaxThrust, thruster.MinOnTime, thruster.steadyIsp = (
                each.force_n,
                each.min_on_s,
                each.isp_s,
            )
            self._effector.addThruster(thruster)
            self._thrusters.append(thruster)
        self._effector.cmdsInMsg.subscribeTo(self._command)
        self._tank, self._contents = fuelTank.FuelTank(), fuelTank.FuelTankModelConstantVolume()
        self._contents.propMassInit = self._contents.maxFuelMass = vehicle.propellant_kg
        self._contents.radiusTankInit, self._contents.r_TcT_TInit = 0.0, [0.0] * 3
        self._tank.setTankModel(self._contents)
        self._tank.addThrusterSet(self._effector)
        spacecraft.addDynamicEffector(self._effector)
        spacecraft.addStateEffector(self._tank)
        self.modules = [self._effector, self._tank]

    def fire(self, time_ns: int, inputs: PlantInputs) -> list[int]:
        """Returns the times at which a step must end.

        Basilisk samples a valve at the integrator's stages alone, so a step across a pulse's edge would get a
        wrong impulse. Its tank sees the flow of the stage before, so a pulse begins with a short step too.
        """
        was_firing, self._is_firing = self._is_firing, any(inputs.on_times_s)
        if not (was_firing or self._is_firing):
            return []
        for thruster, force_n in zip(self._thrusters, inputs.forces_n, strict=True):
            thruster.MaxThrust = force_n
        payload = messaging.THRArrayOnTimeCmdMsgPayload()
        # A valve that stays open is asked for more than the cycle, so that rounding cannot close it early.
        payload.OnTimeRequest = [on_s if on_s < inputs.span_s else 2 * on_s for on_s in inputs.on_times_s]
        self._command.write(payload, time_ns)
        self._effector.UpdateState(time_ns)
        ends_ns = [time_ns + round(on_s * NS) for on_s in inputs.on_times_s if 0 < on_s < inputs.span_s]
        return [time_ns + _EDGE_NS, *(end_ns + side for end_ns in ends_ns for side in (-_EDGE_NS, _EDGE_NS))]

    def used_kg(self, time_ns: int) -> float:
        self._tank.UpdateState(time_ns)
        return float(self._full_kg - self._tank.fuelTankOutMsg.read().fuelMass)


class Wheels:
    """They are balanced, and have no friction."""

    def __init__(self, vehicle: Vehicle, spacecraft: Any) -> None:
        self._effector, self._command = (
            reactionWheelStateEffector.ReactionWheelStateEffector(),
            messaging.ArrayMotorTorqueMsg(),
        )
        self._inertias_kgm2 = [each.max_momentum_nms / _TOP_SPEED_RADPS for each in vehicle.wheels]
        for each, inertia in zip(vehicle.wheels, self._inertias_kgm2, strict=True):
            wheel = reactionWheelStateEffector.RWConfigPayload()
            wheel.gsHat_B, wheel.RWModel = unit(each.axis).tolist(), messaging.BalancedWheels
            wheel.Js, wheel.u_max, wheel.Omega_max = inertia, each.max_torque_nm, _TOP_SPEED_RADPS
            wheel.betaStatic = wheel.P_max = -1.0  # Negative values turn off stiction and the limit of power.
            self._effector.addReactionWheel(wheel)
        self._effector.rwMotorCmdInMsg.subscribeTo(self._command)
        self._payload, self._write = messaging.ArrayMotorTorqueMsgPayload(), self._command.addAuthor()
        self._read_speeds = self._effector.rwSpeedOutMsg.addSubscriber()
        spacecraft.addStateEffector(self._effector)
        self.modules = [self._effector]

    def drive(self, time_ns: int, torques_nm: Numbers) -> None:
        """Basilisk takes the torque on the rotor, which is opposite to that on the body."""
        self._payload.motorTorque = [-torque for torque in torques_nm]
        self._write(self._payload, 0, time_ns)

    def momenta_nms(self) -> list[float]:
        speeds = self._read_speeds().wheelSpeeds
        return [inertia * speed for inertia, speed in zip(self._inertias_kgm2, speeds, strict=False)]


class Magnetorquers:
    """There is one on each body axis, in the field of a tilted dipole."""

    def __init__(self, max_dipole_am2: float, spacecraft: Any, earth: Any) -> None:
        field = magneticFieldCenteredDipole.MagneticFieldCenteredDipole()
        (field.g10, field.g11, field.h11), field.planetRadius = _IGRF_2025_T, 6371.2e3
        field.addSpacecraftToModel(spacecraft.scStateOutMsg)
        field.planetPosInMsg.subscribeTo(earth)
        bars = messaging.MTBArrayConfigMsgPayload()
        bars.numMTB, bars.GtMatrix_B, bars.maxMtbDipoles = 3, np.eye(3).ravel().tolist(), [max_dipole_am2] * 3
        self._bars, self._command = messaging.MTBArrayConfigMsg().write(bars), messaging.MTBCmdMsg()
        self._payload, self._write = messaging.MTBCmdMsgPayload(), self._command.addAuthor()
        self._effector = MtbEffector.MtbEffector()
        self._effector.mtbParamsInMsg.subscribeTo(self._bars)
        self._effector.mtbCmdInMsg.subscribeTo(self._command)
        self._effector.magInMsg.subscribeTo(field.envOutMsgs[0])
        spacecraft.addDynamicEffector(self._effector)
        self.modules = [field]

    def drive(self, time_ns: int, dipole_am2: Numbers) -> None:
        self._payload.mtbDipoleCmds = list(dipole_am2)
        self._write(self._payload, 0, time_ns)
