"""The closed loop at close range."""

import numpy as np
import pytest

from fsw import packets
from hil.flight.in_memory import fly_in_memory
from hil.papers import okasha
from hil.scenario.load import load_scenario
from tests.hil.flights import events_of, flight, modes_of

SHORT = {"duration_s": 900, "legs": [{"point_m": [0, 450, 0], "start_speed_mps": 0.5, "end_speed_mps": 0.2}]}


def spent(flown, start_s, end_s):
    guidance = flown.records[packets.GUIDANCE]
    return np.ptp(
        guidance["delta_v_mps"][(flown.seconds(guidance) >= start_s) & (flown.seconds(guidance) <= end_s)]
    )


@pytest.mark.parametrize("name", ["glideslope", "glideslope-eccentric"])
def test_the_glideslope_ends_each_hold_at_its_point(name):
    *_, nees, hold_m, pointing_deg, delta_v = okasha.fly(load_scenario(name))
    assert (hold_m < 1, pointing_deg < 0.65, 4 < delta_v < 8, 6 < nees < 40) == (True,) * 4


def test_no_thruster_fires_until_a_command_enables_it():
    flown = flight("glideslope", SHORT, commands=[{"name": "enable-thrust", "at_s": 300}])
    assert spent(flown, 0, 300) == 0 < spent(flown, 300, 900)


def test_thrust_is_held_off_while_navigation_is_stale():
    flown = flight(
        "glideslope", SHORT, faults=[{"kind": "off", "sensor": "lidar", "start_s": 200, "duration_s": 100}]
    )
    assert spent(flown, 230, 300) == 0 < spent(flown, 320, 900)
    assert [name for name in events_of(flown) if name.startswith("thrust")][-2:] == [
        "thrust-inhibited",
        "thrust-resumed",
    ]


def test_a_killed_board_resumes_its_leg_and_reaches_the_hold():
    flown = flight("glideslope", SHORT, faults=[{"kind": "kill", "start_s": 150, "duration_s": 10}])
    assert modes_of(flown)[-1] == "hold: leg-ended"
    assert np.linalg.norm(flown.relative[-1, :3] - [0, 450, 0]) < 2


def test_thrust_and_torque_keep_to_their_limits():
    limits, commands = {"max_thrust_mps2": 0.005, "max_torque_nm": 300}, []
    shove = [{"start_s": 200, "delta_v_mps": [0.5, 0, 0]}]
    scenario = load_scenario("glideslope", {**SHORT, **limits, "burns": shove})
    fly_in_memory(scenario, lambda batch, _: commands.extend(batch.received[packets.ACTUATION]))
    assert max(np.linalg.norm(command["thrust_mps2"]) for command in commands) == pytest.approx(0.005)
    assert max(np.abs(command["torque_nm"]).max() for command in commands) == 300
