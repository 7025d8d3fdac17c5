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


def drawn_from(name):
    return {"first_guess.range_error": None, "camera.period_s": 30, "attitude.mode": "track"} | HARD[name]


LOW = {"chaser": {"semi_major_axis_m": 6_928_137, "inclination_deg": 97.6, "drag_m2pkg": 0.01}}
HARD = {
    "100 m ahead on the track": {**LOW, "target.state": [0, 100, 0, 0, 0, 0], "target.drag_m2pkg": 0.009},
    "drawn past the chaser by drag": {
        **LOW,
        "target.state": [0, -200, 0, 5, 0, 5],
        "target.drag_m2pkg": 0.0125,
        "duration_s": 20 * HOUR,
    },
    "105 km ahead, with eclipses": {
        "target.state": [182, 105_400, 627, -360, -159, 33],
        "target.drag_m2pkg": 0.0115,
        "camera.eclipses": True,
        "camera.bias_arcsec": 5,
    },
    "near and in sunlight's push": {
        "target.state": [0, 600, 0, 10, 0, 10],
        "chaser.radiation_m2pkg": 0.010,
        "target.radiation_m2pkg": 0.013,
    },
    "uncertain when the board restarts": {
        **LOW,
        "target.state": [0, 300, 0, 0, 0, 0],
        "target.drag_m2pkg": 0.009,
        "faults": [{"kind": "kill", "start_s": 3000, "duration_s": 100}],
    },
    "with noise twice what is stated": {"camera_noise_rad": 1e-4},
}


@pytest.mark.parametrize("name", HARD)
def test_with_no_guess_the_range_stays_within_its_sigma_and_ends_in_its_interval(name):
    flown = flight("far-range", QUICK, drawn_from(name))
    low, high = flown.estimates.interval[-1]
    assert worst_sigmas(flown, since_s=1800) < 4
    assert low < flown.estimates.true_range[-1] < high < 3 * flown.estimates.range[-1] + 5000


def test_a_burn_shows_the_range_of_a_target_on_the_track():
    burn = {"burns": [{"start_s": 10_800, "delta_v_mps": [0, 0, 0.05], "error": 0.01}]}
    estimates = flight("far-range", QUICK, drawn_from("100 m ahead on the track"), burn).estimates
    before = np.searchsorted(estimates.time_s, 10_700)
    assert estimates.range_sigma[before] > 0.3 * estimates.range[before]
    assert abs(estimates.range_error[-1]) < 4 * estimates.range_sigma[-1] < 0.2 * estimates.true_range[-1]


def test_astrometric_directions_mislead_only_a_filter_that_is_not_told():
    stars = {"camera.aberration": True, "camera.noise_arcsec": 5}
    assert worst_sigmas(flight("far-range", QUICK, stars)) < 3.5
    assert worst_sigmas(flight("far-range", QUICK, stars, directions="geometric")) > 10


@pytest.mark.parametrize("offset_s", [0.5, -1.0])
def test_a_clock_offset_is_estimated(offset_s):
    """A receiver whose tags are early makes the bearings' late."""
    late = {"gnss.clock_offset_s": -offset_s, "duration_s": 10 * HOUR}
    assert worst_sigmas(flight("far-range", QUICK, late)) > 5
    flown = flight("far-range", QUICK, late, clock_sigma_s=1)
    assert worst_sigmas(flown) < 3.5
    assert flown.records[packets.RANGE_INTERVAL]["clock_offset_s"][-1] == pytest.approx(offset_s, abs=0.15)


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
        (
            {"chaser.semi_major_axis_m": 5e7, "chaser.ex": 0.6, "chaser.ey": 0.6, "attitude.mode": "track"},
            "too eccentric",
        ),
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
