"""Closed-loop flights of real vehicles, and of the ideal one within a real one's limits."""

import numpy as np
import pytest

from fsw import packets
from fsw.packets import Mode, Outcome, Sensor
from gse.formats.vehicle import read_vehicle
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance.drawn_vehicles import drawn_flight
from tests.acceptance.runs import SLOW_CYCLE, ends_in_hold
from tests.acceptance.vehicles import hold, week_in_hold
from tests.hil.flights import NEAR, START, counted, events_of, flight, modes_of, ranges, worst_sigmas

CLOSE = SLOW_CYCLE | {"truth.gravity_degree": 8, "target.state": [0, 1500, 0, 400, 0, 400]}
CUBESAT = CLOSE | {"vehicle": "cubesat-12u"}


def cubesat_with(**changes):
    return read_vehicle("cubesat-12u").model_dump(exclude_none=True) | changes


@pytest.mark.parametrize("seed", [2, 116, 1054])
def test_a_drawn_vehicle_reaches_the_hold_with_errors_that_fit_their_sigmas(seed):
    """The second sees its target briefly and then not for an hour. The third has very heavy wheels."""
    flown = fly_in_memory(drawn_flight(seed))
    assert (ends_in_hold(flown), flown.least_range_m > 95) == (True, True)
    assert worst_sigmas(flown, 1800) < 4.5
    assert flown.vehicle.highest_wheel_share < 0.9


def test_a_vehicle_with_no_wheels_turns_on_its_thrusters():
    flown = flight("rendezvous", CUBESAT, vehicle=cubesat_with(wheels=[]), minor_period_s=1, major_cycles=10)
    assert ends_in_hold(flown)
    assert flown.records[packets.GUIDANCE]["pointing_error_rad"][-60:].max() < 0.1


@pytest.mark.parametrize("vehicle", [{}, {"vehicle": "cubesat-12u"}], ids=["ideal", "cubesat"])
def test_the_hold_coasts_within_a_metre(vehicle):
    held = hold(
        load_scenario("rendezvous", CLOSE | vehicle | {"stop_after_hold_s": 86_400, "duration_s": 2e5})
    )
    assert (held.farthest_m < 1, held.mps_per_day < 0.2, held.pulses_per_day < 500) == (True, True, True)


@pytest.mark.parametrize("seed", [15, 63])
def test_a_strong_vehicle_does_not_chase_the_noise_that_its_own_thrust_makes(seed):
    """Each ends its leg with hard braking, which leaves the velocity uncertain by several mm/s."""
    flown = fly_in_memory(drawn_flight(seed, duration_s=60_000))
    assert ends_in_hold(flown)
    guidance = flown.records[packets.GUIDANCE]
    assert np.ptp(guidance["delta_v_mps"][guidance["mode"] == Mode.HOLD]) < 0.05


def test_the_hold_does_not_hover_against_the_gravity_gradient():
    """To hover 0.37 m off the V-bar takes 3 n² x, or 0.115 m/s a day, in 190 firings of four thrusters."""
    held = hold(week_in_hold(3, vehicle="cubesat-12u").model_copy(update={"stop_after_hold_s": 86_400}))
    assert held.pulses_per_day < 450
    assert held.farthest_m < 1


def test_the_core_counts_the_propellant_and_the_pulses_that_the_truth_does():
    flown = flight("rendezvous", CUBESAT, {"thrusters.scale_error": 0}, duration_s=12_000)
    last = flown.records[packets.RESOURCES][-1]
    assert last["pulses"] == pytest.approx(flown.vehicle.pulses, rel=0.01)
    assert 1.5 - last["propellant_kg"] == pytest.approx(flown.vehicle.propellant_used_kg, rel=0.01)


def test_a_tank_that_is_nearly_empty_ends_the_approach_with_an_abort():
    flown = flight("rendezvous", CUBESAT, vehicle=cubesat_with(propellant_kg=0.005), duration_s=12_000)
    assert modes_of(flown)[-1] == "retreat: budget-spent"


def test_lever_arms_of_half_a_metre_do_not_bias_the_estimate():
    mounts = {"camera": {"position_m": [0.5, 0, 0]}, "lidar": {"position_m": [0, 0.5, -0.5]}}
    flown = flight("rendezvous", CUBESAT, vehicle=cubesat_with(**mounts))
    assert (ends_in_hold(flown), worst_sigmas(flown, 1800) < 4.5) == (True, True)
    assert np.mean(flown.estimates.nees[-60:]) < 12


@pytest.mark.parametrize("sensor", ["camera", "lidar", "gnss", "star_tracker"])
def test_samples_that_are_ten_seconds_late_are_fused(sensor):
    changes = {f"{sensor}.latency_s": 10, "minor_period_s": 1, "major_cycles": 10, "duration_s": 3000}
    flown = flight("rendezvous", NEAR, changes)
    assert "sample-late" not in events_of(flown)
    assert counted(flown, Sensor[sensor.upper()], Outcome.FUSED) > 3
    assert worst_sigmas(flown) < 4


def test_a_sample_that_is_later_still_raises_an_event():
    changes = {"camera.latency_s": 25, "duration_s": 200}
    assert "sample-late" in events_of(flight("far-range", changes))


def test_the_other_samples_wait_for_a_late_gyro():
    prompt, late = (flight("far-range", {"gyro.latency_s": lag}, duration_s=600) for lag in (0, 8))
    assert "gyro-dropped" not in events_of(late)
    assert late.estimates.sigma[-1, 0] == pytest.approx(prompt.estimates.sigma[-1, 0], rel=0.05)
    assert worst_sigmas(late) < 4


def test_a_core_that_steers_drops_a_late_gyro_once_and_says_why():
    events = events_of(flight("rendezvous", {"gyro.latency_s": 4}, duration_s=600))
    assert (events.count("gyro-dropped"), "sample-late" in events) == (1, True)


def test_long_burns_of_weak_thrust_reach_the_hold_and_are_filtered_as_they_are_flown():
    flown = flight("gauntlet", seed=4, faults=[], max_thrust_mps2=1e-3, duration_s=172_800)
    assert (ends_in_hold(flown), worst_sigmas(flown, 1800) < 4.5) == (True, True)
    assert flown.records[packets.GUIDANCE]["delta_v_mps"][-1] < 10


def test_the_hold_is_announced_only_on_arrival():
    flown = flight("rendezvous", CLOSE, {"target.state": [0, 440, 0, 50, 0, 50]}, max_thrust_mps2=6e-4)
    guidance = flown.records[packets.GUIDANCE]
    held_s = flown.seconds(guidance[guidance["mode"] == packets.Mode.HOLD])
    assert len(held_s)
    assert np.interp(held_s, flown.time_s, ranges(flown)) == pytest.approx(100, abs=3)


def test_a_hold_range_that_is_set_during_the_final_approach_is_obeyed():
    orders = [*START, {"at_s": 3000, "set": {"hold_range_m": 300}}]
    flown = flight("rendezvous", CLOSE, commands=orders, duration_s=12_000)
    assert flown.least_range_m == pytest.approx(300, abs=2)


def test_strong_differential_drag_in_the_hold_is_learnt():
    low = {"chaser.semi_major_axis_m": 6_748_137, "chaser.drag_m2pkg": 0.04}
    assert worst_sigmas(flight("rendezvous", CLOSE, low, duration_s=40_000, stop_after_hold_s=40_000)) < 5
