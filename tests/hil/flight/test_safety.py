"""One fault of each kind, close to the target. `make accuracy` flies a thousand."""

import numpy as np
import pytest

from fsw import packets
from fsw.api import InputError
from fsw.packets import Event
from tests.hil.flights import NEAR, START, events_of, flight, modes_of, ranges

HOUR = 3600
HOLDING_S = 5000
CLOSE = NEAR | {"minor_period_s": 5, "major_cycles": 2, "stop_after_hold_s": 24 * HOUR}
ACROSS = {"pointing": "target", "calibration_roll_rad": 0, "truth.acceleration_noise": [0, 0, 0]}


def in_the_hold(fault, hours=4):
    return flight("rendezvous", CLOSE, faults=[{"start_s": HOLDING_S} | fault], duration_s=hours * HOUR)


def commanded(*commands):
    return [*START, *({"name": name, "at_s": at_s} for name, at_s in commands)]


def burns_of(flown):
    events = flown.records[packets.EVENT]
    return events["value"][events["event"] == Event.BURN_EXECUTED]


def spent_since(flown, time_s):
    guidance = flown.records[packets.GUIDANCE]
    return np.ptp(guidance["delta_v_mps"][flown.seconds(guidance) >= time_s])


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "kill", "duration_s": 600},
        {"kind": "bit-flip"},
        {"kind": "off", "sensor": "gyro"},
        {"kind": "bias", "sensor": "gyro", "size": 2e-3},
        {"kind": "off", "sensor": "camera"},
        {"kind": "off", "sensor": "star_tracker"},
    ],
    ids=str,
)
def test_the_hold_outlasts(fault):
    flown = in_the_hold(fault)
    assert flown.least_range_m > 85
    assert abs(ranges(flown)[-1] - 100) < 2


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"kind": "off", "sensor": "lidar"}, "lidar-lost"),
        ({"kind": "range-bias", "sensor": "lidar", "size": 70}, "lidar-lost"),
        ({"kind": "false-target", "sensor": "lidar", "size": 0.1}, "lidar-lost"),
        ({"kind": "unplug", "direction": "both", "duration_s": 320}, "keep-out"),
        ({"kind": "bias", "sensor": "star_tracker", "size": 0.05}, "own-state-failing"),
        ({"kind": "command", "command": "retreat"}, "commanded"),
    ],
    ids=str,
)
def test_the_chaser_leaves_the_hold_and_stays_away_for_a_day(fault, cause):
    flown = in_the_hold(fault, hours=26)
    assert modes_of(flown)[-1] == f"retreat: {cause}"
    assert flown.least_range_m > 85
    assert ranges(flown)[-1] > 5000


def test_with_no_star_tracker_the_chaser_leaves_before_a_poor_gyro_has_drifted_too_far():
    fault = {"kind": "off", "sensor": "star_tracker", "start_s": HOLDING_S}
    flown = flight("rendezvous", CLOSE, {"gyro.random_walk": 2e-4}, faults=[fault], duration_s=8 * HOUR)
    assert modes_of(flown)[-2:] == ["hold: leg-ended", "retreat: own-state-failing"]
    assert flown.least_range_m > 85


def test_a_hold_that_is_taken_up_again_and_again_shows_no_range_bias():
    kill = {"kind": "kill", "start_s": 8000, "duration_s": 45}
    commands = commanded(*(("rendezvous", at_s) for at_s in range(9800, 17_000, 900)))
    flown = flight("rendezvous", CLOSE, faults=[kill], commands=commands, duration_s=6 * HOUR)
    assert "range-biased" not in events_of(flown)
    assert modes_of(flown)[-1] == "hold: leg-ended"


@pytest.mark.parametrize("bias_m", [55, 90, 300])
def test_a_lidar_whose_range_was_always_too_long_is_found_out_in_time(bias_m):
    fault = {"kind": "range-bias", "sensor": "lidar", "size": bias_m}
    flown = flight("rendezvous", CLOSE, faults=[fault], duration_s=4 * HOUR)
    events = flown.records[packets.EVENT]
    assert modes_of(flown)[-1] == "retreat: disputed"
    assert events["value"][events["event"] == Event.RANGE_BIASED] == pytest.approx([bias_m], rel=0.5)
    assert flown.least_range_m > 150


def test_after_idle_the_safety_monitor_still_keeps_the_chaser_out_and_with_thrust_disabled_only_warns():
    push = [{"start_s": HOLDING_S + 100, "delta_v_mps": [0.05, 0, 0], "craft": "target"}]
    idle, bound = (
        flight("rendezvous", CLOSE, commands=commanded((name, HOLDING_S)), burns=push, duration_s=4 * HOUR)
        for name in ("idle", "disable-thrust")
    )
    assert modes_of(idle)[-2:] == ["idle: commanded", "retreat: keep-out"]
    assert idle.least_range_m > 50
    assert modes_of(bound)[-1] == "free-drift: thrust-disabled"
    assert "keep-out-alarm" in events_of(bound)
    assert spent_since(bound, HOLDING_S) == 0


def test_an_approach_that_was_broken_off_is_completed_on_command():
    blind = {"kind": "off", "sensor": "lidar", "start_s": 3000, "duration_s": 300}
    flown = flight(
        "rendezvous", CLOSE, faults=[blind], commands=commanded(("rendezvous", 4000)), duration_s=3 * HOUR
    )
    assert "retreat: lidar-lost" in modes_of(flown)
    assert modes_of(flown)[-1] == "hold: leg-ended"


def test_an_approach_that_is_commanded_as_the_target_leaves_the_lidars_reach_goes_on_by_the_camera():
    commands = commanded(("retreat", HOLDING_S))
    leaving = flight("rendezvous", CLOSE, commands=commands, duration_s=4 * HOUR)
    at_s = leaving.time_s[np.argmax(ranges(leaving) > 1990)]
    again = [
        *commands,
        {"set": {"max_thrust_mps2": 4e-3}, "at_s": at_s},
        {"name": "rendezvous", "at_s": at_s},
    ]
    flown = flight("rendezvous", CLOSE, commands=again, duration_s=36 * HOUR)
    assert "far-range: lidar-lost" in modes_of(flown)
    assert modes_of(flown)[-1] == "hold: leg-ended"


@pytest.mark.parametrize(("at_s", "restarts"), [(1500, True), (20_000, False)])
def test_a_second_command_drops_an_estimate_only_if_it_has_not_converged(at_s, restarts):
    changes = {"minor_period_s": 5, "major_cycles": 2, "camera.eclipses": False, "truth.gravity_degree": 8}
    flown = flight("rendezvous", changes, commands=commanded(("rendezvous", at_s)), duration_s=at_s + 100)
    assert ("filter-restarted" in events_of(flown)) == restarts


@pytest.mark.parametrize(("name", "mode"), [("retreat", "retreat"), ("disable-thrust", "free-drift")])
def test_what_was_acknowledged_outlasts_a_restart(name, mode):
    kill = {"kind": "kill", "start_s": 3005}
    flown = flight("rendezvous", CLOSE, commands=commanded((name, 3000)), faults=[kill], duration_s=5000)
    assert packets.Mode(flown.records[packets.GUIDANCE]["mode"][-1]).label == mode
    assert spent_since(flown, 3200) == 0


def slow_retreat(*commands, faults=()):
    """Its burn takes about three minutes."""
    weaker = {"set": {"max_thrust_mps2": 1e-3}, "at_s": HOLDING_S}
    commands = [weaker, *commanded(("retreat", HOLDING_S), *commands)]
    return flight("rendezvous", CLOSE, commands=commands, faults=list(faults), duration_s=2 * HOUR)


def test_a_burn_is_neither_lost_nor_doubled_by_a_restart_or_a_second_command():
    whole = slow_retreat()
    restarted = slow_retreat(faults=[{"kind": "kill", "start_s": HOLDING_S + 90}])
    repeated = slow_retreat(("retreat", HOLDING_S + 90), ("retreat", HOLDING_S + 900))
    assert spent_since(whole, HOLDING_S + 90) > 0.05
    assert spent_since(restarted, HOLDING_S) == pytest.approx(spent_since(whole, HOLDING_S), rel=0.15)
    assert burns_of(repeated).tolist() == burns_of(whole).tolist()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_flipped_bit_does_not_repeat_an_abort_of_one_cycle(seed):
    changes = {"commands": commanded(("retreat", HOLDING_S + 5)), "max_thrust_mps2": 0.5, "seed": seed}
    flip = {"kind": "bit-flip", "start_s": HOLDING_S + 5}
    sound, flipped = (flight("rendezvous", CLOSE, changes, faults=f, duration_s=5600) for f in ([], [flip]))
    assert "state-corrupted" in events_of(flipped)
    assert ranges(flipped)[-1] == pytest.approx(ranges(sound)[-1], rel=0.2)


def test_disable_thrust_outlasts_a_restart_after_checkpoints_were_turned_off():
    commands = [{"set": {"checkpoint_period_s": 0}, "at_s": 2980}, *commanded(("disable-thrust", 3000))]
    kill = {"kind": "kill", "start_s": 3020}
    flown = flight("rendezvous", CLOSE, commands=commands, faults=[kill], duration_s=3500)
    assert spent_since(flown, 3030) == 0


@pytest.mark.parametrize("name", ["disable-thrust", "idle"])
def test_a_command_stops_a_burn_in_progress(name):
    assert burns_of(slow_retreat((name, HOLDING_S + 90)))[0] == pytest.approx(0.09, abs=0.01)


def test_a_weak_thruster_shows_and_the_abort_is_made_up():
    weak = {"kind": "thrust", "size": 0.3, "start_s": HOLDING_S - 10}
    commands = commanded(("retreat", HOLDING_S))
    flown = flight("rendezvous", CLOSE, commands=commands, faults=[weak], duration_s=26 * HOUR)
    assert {"off-course", "thrust-short"} & set(events_of(flown))
    assert flown.least_range_m > 85


def test_a_leg_that_an_outage_would_make_unsafe_is_not_begun():
    changes = {"target.state": [0, 0, 400, 0, 0, 0], "legs": [{"point_m": [0, 0, 100]}], "duration_s": 2500}
    with pytest.raises(InputError, match="leg 1 is not safe"):
        flight("glideslope", ACROSS, changes)


@pytest.mark.parametrize("place", [[0, 0, 600], [600, 0, 0], [0, -600, 0], [-350, 350, 350]])
def test_a_retreat_keeps_out_of_a_large_sphere_from_any_side(place):
    sphere = {"keep_out_m": 500, "hold_range_m": 1000, "safe_offset_m": 2000}
    start = {"target.state": [*place, 0, 0, 0], "first_guess.sigma": [1, 1, 1, 0.01, 0.01, 0.01]}
    commands = [{"name": "enable-thrust"}, {"name": "retreat", "at_s": 100}]
    flown = flight("glideslope", ACROSS, sphere, start, legs=[], commands=commands, duration_s=4 * HOUR)
    assert flown.least_range_m > 500
    assert ranges(flown)[-1] > 2000


def test_a_gain_that_is_unstable_in_a_later_mode_is_refused_at_once():
    with pytest.raises(InputError, match="hold_frequency_radps"):
        flight("rendezvous", CLOSE, hold_frequency_radps=3, duration_s=10)


def test_a_restart_from_a_minor_cycle_keeps_the_phase_of_the_major_ones():
    kill = {"kind": "kill", "start_s": 3015}
    flown = flight("rendezvous", CLOSE, commands=commanded(("idle", 3010)), faults=[kill], duration_s=3200)
    assert flown.estimates.time_s[-5:].tolist() == list(range(3160, 3201, 10))
