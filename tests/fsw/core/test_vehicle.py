"""The vehicle packet: what is refused, the valves, and what a restart keeps."""

import numpy as np
import pytest

from fsw import packets
from fsw.api import Core
from fsw.errors import InputError
from fsw.packets import Event, Opcode, Verdict
from fsw.requests import check_answer
from fsw.wire import Packets, split_frames, tick_frame
from gse.formats.vehicle import read_vehicle

CUBESAT = read_vehicle("cubesat-12u").packet_fields()


def send(core, **changes):
    return core.ask(core.requests.vehicle(core.START_NS, CUBESAT | changes))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"propellant_kg": 30}, "mass"),
        ({"inertia_kgm2": [1, 0.1, 0.1]}, "inertia"),
        ({"directions": np.zeros(36)}, "thruster"),
        ({"axes": np.zeros(9)}, "wheel"),
        ({"ups": CUBESAT["boresights"]}, "mount"),
        ({"wheels": 0, "positions_m": np.zeros(36)}, "torque"),
        ({"forces_n": np.full(12, 1e-4)}, "direction"),
        ({"min_on_s": np.full(12, 2)}, "minor_period_s"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_vehicle_that_cannot_work_is_refused_whole_with_the_cause(core, changes, cause):
    with pytest.raises(InputError, match=cause):
        check_answer(*send(core, **changes), packets.VEHICLE)
    assert packets.RESOURCES not in core.tick(11)


@pytest.mark.parametrize(
    ("changes", "force_n"),
    [
        ({"thrusters": 10}, 0.05),
        ({"thrusters": 1, "positions_m": [-0.1, -0.2, 0.2], "directions": [1, 2, -2]}, 0.025),
        ({"thrusters": 2, "positions_m": [0, 0, 0, 0, 0, 0], "directions": [3, 4, 0, -3, 4, 0]}, 0.04),
    ],
    ids=["five faces", "one askew", "two canted"],
)
def test_a_vehicle_that_turns_to_burn_is_rated_along_its_strongest_direction(core, changes, force_n):
    core.set(max_thrust_mps2=1)
    assert send(core, **changes)[0] == Verdict.ACCEPTED
    assert core.tick(11)[packets.RESOURCES][-1]["max_thrust_mps2"] == pytest.approx(0.9 * force_n / 24)
    assert core.command(Opcode.RENDEZVOUS)[0] == Verdict.NOT_NOW


def test_a_closed_valve_lowers_the_thrust_limit_until_it_is_opened(core):
    assert core.command(Opcode.CLOSE_VALVE, 1)[0] == Verdict.NOT_NOW
    send(core)
    limits = []
    for opcode in Opcode.CLOSE_VALVE, Opcode.OPEN_VALVE:
        assert core.command(opcode, 1)[0] == Verdict.ACCEPTED
        limits.append(core.tick(10)[packets.RESOURCES][-1]["max_thrust_mps2"])
    assert limits[0] < 0.6 * limits[1]
    assert core.command(Opcode.CLOSE_VALVE, 13)[0] == Verdict.OUT_OF_RANGE


def checkpoint_of(core):
    send(core)
    core.command(Opcode.CHECKPOINT)
    core.tick(2)
    return core.core.take_checkpoint()


def resumed(checkpoint, start_ns):
    ticks = b"".join(tick_frame(start_ns + second * 10**9) for second in range(2, 22))
    return Packets(Core().feed(checkpoint + ticks))


def test_the_checkpoint_keeps_the_vehicle(core):
    received = resumed(checkpoint_of(core), core.START_NS)
    assert received[packets.RESOURCES]["propellant_kg"][-1] == 1.5
    assert Event.VEHICLE_LOST not in received[packets.EVENT]["event"]


def test_a_core_that_resumes_without_its_vehicle_says_so(core):
    received = resumed(list(split_frames(checkpoint_of(core)))[-1], core.START_NS)
    assert Event.VEHICLE_LOST in received[packets.EVENT]["event"]
    assert packets.RESOURCES not in received
