"""Basilisk in closed loop through FlightComputer: from 1.5 km to a hold at 100 m, with ideal actuators.

python examples/basilisk_rendezvous.py [FOLDER]
"""

import sys

import numpy as np
from Basilisk.simulation import extForceTorque, gravityEffector, spacecraft
from Basilisk.utilities import SimulationBaseClass
from scipy.spatial.transform import Rotation

from gse.api import FlightComputer

START_NS, NS = 1_394_928_018 * 10**9, 10**9  # 2024-03-20, in GPS time.
MU, RADIUS_M, MASS_KG = 3.986004415e14, 6.928e6, 100.0
N = np.sqrt(MU / RADIUS_M**3)
noise = np.random.default_rng(1)

simulation = SimulationBaseClass.SimBaseClass()
simulation.CreateNewProcess("world").addTask(simulation.CreateNewTask("dynamics", NS))
earth = gravityEffector.GravBodyData()  # simIncludeGravBody would contact the network.
earth.planetName, earth.mu, earth.isCentralBody = "earth", MU, True


def launch(position_m, velocity_mps):
    body = spacecraft.Spacecraft()
    body.hub.mHub, body.hub.IHubPntBc_B = MASS_KG, (100 * np.eye(3)).tolist()
    body.hub.r_CN_NInit, body.hub.v_CN_NInit = position_m, velocity_mps
    body.gravField.addGravBody(earth)
    simulation.AddModelToTask("dynamics", body)
    return body


def angles(x, y, z):
    """Azimuth and elevation. The boresight is +y."""
    return np.array([np.arctan2(z, y), np.arctan2(x, np.hypot(y, z))])


chaser = launch([RADIUS_M, 0, 0], [0, N * RADIUS_M, 0])
target = launch([RADIUS_M - 400, 1500, 0], [-1500 * N, N * (RADIUS_M + 400), 400 * N])
actuators = extForceTorque.ExtForceTorque()
chaser.addDynamicEffector(actuators)
simulation.InitializeSimulation()

folder, last = sys.argv[1] if sys.argv[1:] else None, Rotation.identity()
with FlightComputer(START_NS, out=folder, gravity="point-mass") as computer:
    computer.command("enable-thrust")
    computer.command("rendezvous")
    for second in range(86_400):
        simulation.TotalSim.StepUntilStop(second * NS, -1)
        own, other = chaser.scStateOutMsg.read(), target.scStateOutMsg.read()
        attitude = Rotation.from_mrp(own.sigma_BN)
        sight = attitude.apply(np.subtract(other.r_BN_N, own.r_BN_N), inverse=True)
        range_m, is_major = np.linalg.norm(sight), second % 10 == 0
        in_view = sight[1] > range_m * np.cos(np.radians(20))
        echo = np.append(angles(*sight), range_m) + noise.normal(0, [1e-3, 1e-3, 0.5])
        fix = np.append(own.r_BN_N, own.v_BN_N) + noise.normal(0, [2, 2, 2, 0.02, 0.02, 0.02])
        out = computer.step(
            START_NS + second * NS,
            gyro=(last.inv() * attitude).as_rotvec() + noise.normal(0, 1e-6, 3),  # The second's mean rate.
            star_tracker=(attitude * Rotation.from_rotvec(noise.normal(0, 1e-5, 3))).as_quat(),
            gnss=fix if is_major else None,
            camera=angles(*sight) + noise.normal(0, 2e-4, 2) if in_view and is_major else None,
            lidar=echo if in_view and range_m < 2000 else None,
        )
        actuators.extForce_B, last = (MASS_KG * out.thrust_mps2).tolist(), attitude
        actuators.extTorquePntB_B = out.torque_nm.tolist()
        if out.mode == "hold":
            break

estimate = out.estimate
print(f"{out.mode} after {second} s at {range_m:.1f} m, estimated as {estimate.range_m:.1f} m")
