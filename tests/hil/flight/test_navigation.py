"""One seed of each kind of flight. `make accuracy` has the statistics."""

import numpy as np
import pytest

from fsw import packets
from fsw.api import InputError
from fsw.packets import Outcome, Sensor
from tests.hil.flights import QUICK, counted, final_share, flight, worst_sigmas
from tests.support import GRACE, HELIX, needs_shared

HOUR = 3600
NO_GUESS = {"first_guess.range_error": None}
BURNS = [
    {"start_s": 5400, "delta_v_mps": [0, 0.02, 0], "error": 0.02},
    {"start_s": 10_800, "delta_v_mps": [0, -0.02, 0.02], "error": 0.02},
]
FAR_RANGE = {
    "as it is": {},
    "no guess": NO_GUESS,
    "behind": {"target.state": [520, -15000, -100, 300, 50, 250], **NO_GUESS},
    "burns": {"burns": BURNS},
    "eclipses and the Sun": {"camera.eclipses": True, "camera.sun_exclusion_deg": 30},
    "a gap of two hours": {
        "faults": [{"kind": "off", "sensor": "camera", "start_s": 7000, "duration_s": 7200}]
    },
    "no GNSS for an hour": {
        "faults": [{"kind": "off", "sensor": "gnss", "start_s": 7000, "duration_s": 3600}]
    },
    "periodic terms": {"gravity_terms_degree": 8},
    "a low inclination": {"chaser.inclination_deg": 10},
    "e = 0.05": {"chaser.ex": 0.05},
}


@pytest.mark.parametrize("case", FAR_RANGE)
def test_far_range_finds_the_range_and_knows_how_well(case):
    flown = flight("far-range", QUICK, FAR_RANGE[case])
    assert worst_sigmas(flown) < 3.5
    assert flown.estimates.range_sigma[-1] < 0.05 * flown.estimates.true_range[-1]
    assert 1 < flown.estimates.nees.mean() < 12


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_second_solution_at_half_the_range_is_not_taken_for_the_truth(seed):
    """A guess 40 % short lies nearer to that solution, and a filter left to itself settles there."""
    far = {"target.state": [0, 200_000, -250, 300, 200, -200], "range_guess_m": 120e3, "camera.period_s": 60}
    flown = flight("far-range", QUICK, far, seed=seed)
    assert worst_sigmas(flown) < 3.5
    assert final_share(flown) < 0.03


def test_while_two_solutions_fit_the_sigma_covers_both():
    on_the_track = {"target.state": [0, 50_000, 0, 0, 0, 0], "range_guess_m": 30e3, "duration_s": 8 * HOUR}
    flown = flight("far-range", QUICK, on_the_track)
    assert worst_sigmas(flown) < 3.5
    assert flown.estimates.range_sigma[-1] > 0.1 * flown.estimates.true_range[-1]


def test_differential_drag_is_estimated():
    low = {"chaser.semi_major_axis_m": 6.83e6, "target.drag_m2pkg": 0.012, "target.state.0": 0}
    flown = flight("far-range", QUICK, low, duration_s=15 * HOUR)
    axes = [
        1 / (2 / np.linalg.norm(s[:, :3], axis=1) - np.sum(s[:, 3:] ** 2, axis=1) / 3.986004415e14)
        for s in (flown.chaser, flown.target)
    ]
    decay = np.polyfit(flown.time_s, axes[1] - axes[0], 1)[0]
    rate = np.sqrt(3.986004415e14 / 6.83e6**3)
    assert flown.records[packets.NAVIGATION]["drag_mps2"][-1] == pytest.approx(decay * rate / 2, rel=0.4)
    assert worst_sigmas(flown) < 3.5


def test_a_camera_bias_misleads_only_a_filter_that_does_not_expect_it():
    biased = {"camera.offset_arcsec": 40, "duration_s": 10 * HOUR}
    assert worst_sigmas(flight("far-range", QUICK, biased)) < 3.5
    assert worst_sigmas(flight("far-range", QUICK, biased, camera_bias_rad=0)) > 5


def test_late_and_reordered_bearings_are_applied_for_their_own_time():
    late = [{"kind": "delay", "size": 25, "rate": 0.3, "start_s": 100}]
    prompt, delayed = (flight("far-range", QUICK, faults=faults) for faults in ([], late))
    assert counted(delayed, Sensor.CAMERA, Outcome.FUSED) > 0.98 * counted(
        prompt, Sensor.CAMERA, Outcome.FUSED
    )
    assert abs(delayed.estimates.range[-1] - prompt.estimates.range[-1]) < prompt.estimates.range_sigma[-1]


def test_in_a_close_formation_the_sigma_stays_wide():
    circling = {"target.state": [0, 0, 0, 150, 0, 200], "attitude.mode": "track"}
    flown = flight("far-range", QUICK, circling)
    assert worst_sigmas(flown) < 3.5
    assert flown.estimates.range_sigma[-1] > 0.15 * flown.estimates.true_range[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"chaser.inclination_deg": 178}, "near-equatorial"),
        ({"chaser.semi_major_axis_m": 9e6, "chaser.ex": 0.2}, "too eccentric"),
        ({"filter": "lroe-curvilinear", "chaser.ex": 0.03}, "lroe filters need less than 0.01"),
    ],
)
def test_an_orbit_outside_the_model_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        flight("far-range", changes, duration_s=100)


@pytest.mark.parametrize("start_m", [10_000, 3438, 1000])
def test_the_spherical_filter_follows_a_fly_around_through_every_angle(start_m):
    """From 3438 m and 1000 m the angle in the plane passes ±π in every orbit."""
    flown = flight("flyaround", QUICK, {"target.state.1": -start_m})
    assert worst_sigmas(flown, since_s=HOUR) < 4
    assert final_share(flown) < 0.02


@needs_shared
def test_the_range_between_the_grace_satellites_is_found():
    flown = flight("orbits", {"truth.files": GRACE})
    assert worst_sigmas(flown) < 3.5
    assert final_share(flown) < 0.001


@needs_shared
def test_the_real_helix_is_tracked_by_lidar_and_not_overclaimed_by_the_camera():
    assert worst_sigmas(flight("orbits", {"truth.files": HELIX})) < 3.5
    errors = flight("orbits", {"truth.files": HELIX}, filter="lidar").estimates.position_error
    assert np.sqrt(np.mean(errors**2)) < 1
