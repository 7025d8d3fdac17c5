"""Flights of a vehicle with one thruster, which turns for each burn."""

import numpy as np
import pytest

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Event, Outcome, Sensor
from tests.hil.flights import counted, events_of, flight, modes_of, ranges, worst_sigmas

SINGLE = {
    "vehicle": "single-thruster",
    "thrusters.scale_error": 0.05,
    "thrusters.misalignment_arcsec": 3600,
    "truth.gravity_degree": 8,
    "minor_period_s": 2,
    "major_cycles": 5,
}
# On a safety ellipse of 100 m, and on the LIDAR.
CIRCLING = SINGLE | {
    "target.state": [0, 0, 0, 100, 0, 100],
    "first_guess.sigma": [1, 5, 1, 1, 1, 1],
    "pointing": "target",
    "duration_s": 3000,
}
RETREAT = [{"name": "enable-thrust"}, {"name": "retreat", "at_s": 1200}]
FAULTS = {"off-course", "thrust-short", "thrust-uncommanded", "thruster-isolated", "thrust-undelivered"}


def burns_of(flown):
    events = flown.records[packets.EVENT]
    return events["value"][events["event"] == Event.BURN_EXECUTED]


def test_an_abort_is_flown_in_one_burn_and_the_lidar_keeps_the_lead():
    flown = flight("rendezvous", CIRCLING, commands=RETREAT)
    assert burns_of(flown) == pytest.approx([flown.vehicle.delta_v_mps], rel=0.15)
    assert not set(events_of(flown)) & {*FAULTS, "camera-took-over", "keep-out-alarm"}
    assert (flown.least_range_m > 95, ranges(flown)[-1] > 500, worst_sigmas(flown) < 4) == (True, True, True)


def test_a_lidar_that_fails_during_the_turn_is_given_up_after_it():
    off = {"kind": "off", "sensor": "lidar", "start_s": 1300}
    assert "camera-took-over" in events_of(flight("rendezvous", CIRCLING, commands=RETREAT, faults=[off]))


def test_with_its_only_valve_closed_the_vehicle_says_so_and_fires_nothing():
    flown = flight("rendezvous", CIRCLING, commands=[{"name": "close-valve", "argument": 1}, *RETREAT])
    events = flown.records[packets.EVENT]
    assert packets.Cause.NO_THRUSTER in events["value"][events["event"] == Event.THRUST_INHIBITED]
    assert not len(burns_of(flown))


def test_a_mission_is_flown_with_a_star_tracker_in_view_and_no_finding():
    steps = [{"do": "approach", "range_m": 1000}]
    flown = flight("rendezvous", SINGLE, {"camera.output": "spots"}, steps=steps, duration_s=12_000, seed=3)
    assert (modes_of(flown)[-1], len(burns_of(flown)) > 0) == ("approach: converged", True)
    assert not set(events_of(flown)) & {*FAULTS, "track-dropped"}
    assert counted(flown, Sensor.STAR_TRACKER, Outcome.FUSED) > 0.97 * flown.time_s[-1] / 2
    assert np.all(flown.records[packets.RESOURCES]["undelivered_mps"] < 1e-3)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("rendezvous", {}, "the command: .* this vehicle turns to burn"),
        ("glideslope", {}, "the plan: .* this vehicle turns to burn"),
        (
            "rendezvous",
            {"steps": [{"do": "hold", "position_m": [0, -100, 0], "duration_s": 60}]},
            "step 1 of the mission: its hold needs thrust in every direction",
        ),
    ],
    ids=["rendezvous", "plan", "mission"],
)
def test_what_asks_for_a_hold_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        flight(name, changes, vehicle="single-thruster", duration_s=10)
