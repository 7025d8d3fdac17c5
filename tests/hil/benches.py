"""The truth of a vehicle with no core: a test gives the actuators' orders, and reads the sensors."""

import numpy as np
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.core._core import frame
from fsw.wire import Packets
from hil.flight.simulator import Simulator
from hil.scenario.load import load_scenario

# No errors, and so high an orbit that the gravity gradient and the orbit's rate hardly matter.
EXACT = {
    "vehicle": "cubesat-12u",
    "truth.model": "two-body",
    "chaser": {"semi_major_axis_m": 1e8},
    "target": {"state": [0, 100, 0, 0, 0, 0]},
    "attitude": {"mode": "controlled"},
    "thrusters": {"scale_error": 0, "misalignment_arcsec": 0},
    "wheels": {"scale_error": 0, "misalignment_arcsec": 0},
    "tachometers": {"noise": 0},
    "gyro": {"random_walk": 0, "bias_degph": 0},
    "star_tracker": {"noise_arcsec": 0, "sun_exclusion_deg": 0, "earth_exclusion_deg": 0},
    "gnss": {"noise_m": 0, "noise_mps": 0},
    "camera": {"noise_arcsec": 0, "period_s": None},
    "lidar": {"enabled": True, "noise_arcsec": 0, "noise_m": 0, "misalignment_arcsec": 0},
    "commands": [],
}


class Bench:
    """Each order is the fields of one cycle's actuators packet. Rows run from before the first to the end."""

    def __init__(self, orders, *changes):
        merged = {key: value for table in (EXACT, *changes) for key, value in table.items()}
        self.simulator = simulator = Simulator(load_scenario("rendezvous", merged))
        self.truth = simulator.world.advance(len(orders) + 1)
        self.cycles = [simulator.step()]
        for order in orders:
            if simulator.world.controlled:
                simulator.actuate(frame(packets.ACTUATORS.build(0, **order)) if order else b"")
            self.cycles.append(simulator.step())
        self.sent = Packets(b"".join(self.cycles))
        self.attitude = Rotation.from_quat(self.truth.attitude)
        self.facts = simulator.facts().vehicle

    @property
    def rates(self):
        return self.sent[packets.GYRO]["rate_radps"].astype(float)


def firing(on_time_s, *thrusters, **others):
    return {"on_times_s": [on_time_s * (index in thrusters) for index in range(16)], **others}


def effect(orders, *changes):
    """The bench; and beyond a coast, its last displacement, Δv and turn, all in the first body axes."""
    flown, coast = Bench(orders, *changes), Bench([None] * len(orders), *changes)
    moved = flown.attitude[0].inv().apply(np.reshape(flown.truth.chaser[-1] - coast.truth.chaser[-1], (2, 3)))
    return flown, *moved, (coast.attitude[-1].inv() * flown.attitude[-1]).as_rotvec()
