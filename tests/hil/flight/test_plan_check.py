"""A plan is refused before its first thrust, or else flown to its end."""

import pytest

from fsw import packets
from fsw.errors import InputError
from tests.hil.flights import events_of, flight, modes_of

QUIET = {
    "truth.acceleration_noise": [0, 0, 0],
    "in_plane_noise": 2e-5,
    "cross_noise": 2e-5,
    "pointing": "target",
    "calibration_roll_rad": 0,
    "max_thrust_mps2": 0.002,
    "keep_out_m": 25,
    "hold_range_m": 50,
    "target.state": [0, 100, 0, 0, 0, 0],
    "first_guess.sigma": [2, 2, 2, 0.002, 0.002, 0.002],
    "star_tracker.noise_arcsec": 20,
    "star_tracker.misalignment_arcsec": 0,
    "chaser.semi_major_axis_m": 6_998_137,
}


def around(radius_m, speed_mps=0.06):
    points = [0, radius_m, 0], [radius_m, 0, 0], [0, -radius_m, 0], [-radius_m, 0, 0]
    speeds = {"start_speed_mps": speed_mps, "end_speed_mps": speed_mps / 2}
    return [{"point_m": point, "hold_s": 60} | speeds for point in points]


def test_a_later_leg_that_an_outage_would_make_unsafe_is_refused_at_the_start():
    with pytest.raises(InputError, match="refused the plan: leg 2 is not safe"):
        flight("glideslope", QUIET, legs=around(50), duration_s=30)


def test_a_hold_with_no_abort_is_refused_at_the_start():
    with pytest.raises(InputError, match="refused the plan: leg 1 is not safe"):
        flight("glideslope", QUIET, legs=around(80), abort_budget_mps=0.01, duration_s=120)


def test_the_same_plan_farther_out_is_flown_to_its_end():
    flown = flight("glideslope", QUIET, legs=around(80), duration_s=9500)
    assert (modes_of(flown).count("hold: leg-ended"), flown.least_range_m > 50) == (4, True)


def test_a_plan_whose_abort_is_marginal_is_accepted():
    assert modes_of(flight("glideslope", duration_s=30)) == []


def test_a_slow_leg_along_the_track_raises_no_false_alarm_of_the_range():
    flown = flight("glideslope", QUIET, legs=around(50, 0.025)[:1], duration_s=3200)
    assert "range-biased" not in events_of(flown)
    assert flown.records[packets.GUIDANCE]["mode"][-1] == packets.Mode.HOLD


@pytest.mark.parametrize("radial_m", [-58, 58, -150])
def test_feedback_on_a_leg_in_the_orbits_plane_raises_no_false_alarm_of_the_range(radial_m):
    calm = {"in_plane_noise": 1e-5, "truth.acceleration_noise": [1e-5, 1e-5, 5e-6], "duration_s": 2600}
    flown = flight("glideslope", calm | {"target.state": [radial_m, 580, 0, 0, 0, 0]})
    assert flown.records[packets.GUIDANCE]["mode"][-1] == packets.Mode.HOLD


def test_a_leg_across_the_track_shows_a_range_that_creeps():
    creep = {"kind": "range-ramp", "sensor": "lidar", "size": 0.2, "start_s": 10}
    changes = {"target.state": [0, 580, 300, 0, 0, 0], "in_plane_noise": 1e-5, "duration_s": 2600}
    flown = flight("glideslope", changes | {"truth.acceleration_noise": [0, 0, 0]}, faults=[creep])
    assert "range-biased" in events_of(flown) and flown.least_range_m > 50
