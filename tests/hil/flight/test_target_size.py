"""A target with a size: first of unknown shape, and then with poses."""

import numpy as np
import pytest

from fsw import packets
from fsw.api import InputError
from fsw.packets import Outcome, Sensor
from gse.api import FlightComputer
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance.sized_targets import FALSE_ALARMS, day_in_hold, hold_cost, sized_hold
from tests.acceptance.tumbling import fly_with_errors
from tests.acceptance.worst_faults import NEAR as NEAR_START
from tests.hil.flight.test_safety import CLOSE, HOUR
from tests.hil.flights import counted, flight, modes_of, worst_sigmas
from tests.restarts import twins
from tests.support import fly

ROCKET = {"target.mesh": "rocket-body", "target.size_m": 10, "target.rate_degps": [0.3, 0.1, 0.2]}
TRUE_POSES = {"pose.source": "truth", "duration_s": 600}


def false_alarms(flown):
    return np.isin(flown.records[packets.EVENT]["event"], FALSE_ALARMS).sum()


def test_a_tumble_is_not_taken_for_motion_and_the_hold_does_not_chase_it():
    flown = flight("rendezvous", CLOSE, ROCKET, duration_s=30 * HOUR)
    assert (modes_of(flown)[-1], false_alarms(flown)) == ("hold: leg-ended", 0)
    assert worst_sigmas(flown, HOUR) < 3.5
    assert hold_cost(flown) < 0.5


def test_the_same_target_taken_for_a_point_is_never_held():
    flown = flight("rendezvous", CLOSE, ROCKET, target_size_m=0, duration_s=3 * HOUR)
    assert modes_of(flown)[-1] != "hold: leg-ended"
    assert worst_sigmas(flown) > 10


def test_a_short_last_leg_waits_for_its_range_to_be_checked():
    flown = flight("rendezvous", NEAR_START, ROCKET, **{"target.size_m": 12, "stop_after_hold_s": 600})
    assert modes_of(flown)[-1] == "hold: leg-ended"


def test_a_leg_whose_range_is_barely_checked_does_not_stop_and_start_in_every_cycle():
    flown = fly_in_memory(day_in_hold(40_058).model_copy(update={"stop_after_hold_s": 600.0}))
    assert modes_of(flown)[-1] == "hold: leg-ended"
    assert flown.records[packets.GUIDANCE]["delta_v_mps"][-1] < 3


def test_a_hold_swings_sooner_if_a_slow_tumble_has_misled_the_check_of_the_range():
    assert sized_hold(day_in_hold(40_021)).lasts


def test_a_range_that_creeps_is_still_found():
    creep = [{"kind": "range-ramp", "sensor": "lidar", "size": 0.003, "within_m": 110, "start_s": 4 * HOUR}]
    flown = flight("rendezvous", CLOSE, ROCKET, faults=creep, duration_s=20 * HOUR)
    assert modes_of(flown)[-1].startswith("retreat")
    assert flown.least_range_m > 50


def test_the_centre_of_light_of_a_large_target_is_within_the_sigma():
    changes = {"target.size_m": 10, "camera.period_s": 120, "duration_s": 3 * HOUR}
    told, not_told = (flight("pixels", changes, more) for more in ({}, {"target_size_m": 0}))
    assert told.estimates.nees.mean() < 12 < not_told.estimates.nees.mean()


def test_a_sphere_smaller_than_the_target_is_refused():
    with pytest.raises(InputError, match="keep_out_m, 50 m, is smaller than target_size_m, 60 m"):
        load_scenario("rendezvous", {"target_size_m": 60})
    with pytest.raises(InputError, match="target_size_m"):
        FlightComputer(10**18, target_size_m=60)


@pytest.mark.parametrize(
    ("changes", "unknown_axes"),
    [(TRUE_POSES, 0), (ROCKET | {"target.rate_degps": [2, 1, 1], "duration_s": 400, "pose.points": 500}, 4)],
    ids=["box", "rocket-body"],
)
def test_poses_give_the_rate_and_the_centre_of_mass(changes, unknown_axes):
    mass = {"target.inertia_kgm2": [5, 5, 1], "target.centre_of_mass_m": [0, 0, 0.5]} if unknown_axes else {}
    flown, errors = fly_with_errors(load_scenario("tumbling", changes | mass))
    late = errors.time_s > 300
    assert flown.records[packets.TARGET_STATE]["unknown_axes"][-1] == unknown_axes
    assert np.abs(errors.centre_m[late]).max() < 0.1
    assert np.abs(errors.rate_degps[late]).max() < 0.05
    assert np.abs(errors.centre_m / errors.centre_sigma_m).max() < 4
    assert np.abs(errors.rate_degps / errors.rate_sigma_degps).max() < 4


@pytest.mark.parametrize(("kind", "size"), [("wrong-pose", 1.0), ("bias", 30)])
def test_wrong_poses_are_rejected_and_do_not_move_the_hold(kind, size):
    fault = {"kind": kind, "sensor": "pose", "size": size, "start_s": 400, "duration_s": 60}
    flown = fly_in_memory(load_scenario("tumbling", TRUE_POSES | {"faults": [fault]}))
    assert counted(flown, Sensor.POSE, Outcome.GATED) >= 30
    assert flown.estimates.position_error[flown.estimates.time_s > 380].max() < 0.6


def test_a_run_reports_the_spin_and_a_restart_keeps_it(tmp_path):
    target = fly(tmp_path, "tumbling", **TRUE_POSES)["target"]
    assert target["rate_degps"] == pytest.approx(2.7, abs=0.3)
    assert "spin axis" in (tmp_path / "report.html").read_text()
    for pair in twins((tmp_path / "uplink.bin").read_bytes(), 3, 40):
        one, other = (each[packets.TARGET_STATE]["rate_radps"] for each in (pair.unbroken, pair.restarted))
        assert len(one)
        assert np.array_equal(one, other)
