"""Other orbits and other starts than the built-in ones, and a target that burns."""

import numpy as np
import pytest

from fsw import packets
from fsw.packets import Event
from gse.astro.field import MU
from gse.astro.frames import relative_rtn
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from hil.truth.start import hill_matrix, relative_from
from tests.acceptance.other_orbits import ORBITS, on_orbit
from tests.acceptance.rendezvous import any_start, arrival
from tests.acceptance.target_burns import ORBIT_S, detection, with_target_burn
from tests.hil.flights import QUICK, START, events_of, flight, modes_of, ranges, worst_sigmas

SLOW_CYCLE = {"minor_period_s": 5, "major_cycles": 2, "truth.gravity_degree": 8}
NO_LIDAR = SLOW_CYCLE | {"lidar.enabled": False, "camera.eclipses": False, "camera.sun_exclusion_deg": 0}


@pytest.mark.parametrize(
    ("row", "changes"),
    [
        ("equatorial, 600 km", {}),
        ("equatorial, 600 km", {"chaser.inclination_deg": 180}),
        ("equatorial, 600 km", {"chaser.inclination_deg": 176}),
        ("e = 0.2", {"chaser.inclination_deg": 1}),
        ("e = 0.7", {"chaser.ex": 0.75, "chaser.semi_major_axis_m": 27e6, "chaser.inclination_deg": 63.4}),
        ("e = 0.7, from the perigee", {}),
        ("geostationary, 100 km", {}),
        ("geostationary, 100 km", {"chaser.inclination_deg": 12}),
    ],
)
def test_the_range_is_found_near_its_bound_and_within_its_sigma(row, changes):
    flown = fly_in_memory(on_orbit(row, 1, **changes))
    estimates = flown.estimates
    assert 100 * estimates.range_sigma[-1] / estimates.true_range[-1] < 2 * ORBITS[row].bound
    assert worst_sigmas(flown, 1800) < 4
    assert estimates.nees[len(estimates.nees) // 2 :].mean() < 15
    assert set(events_of(flown)) <= {"attitude-started", "filter-started", "filter-refitted"}


def test_the_tides_of_a_geostationary_orbit_are_modelled():
    """Without them the range is off by several percent, which so fine a camera shows."""
    flown = fly_in_memory(on_orbit("geostationary, 100 km", 2, **{"camera.noise_arcsec": 2.0}))
    assert abs(flown.estimates.range_error[-1]) < 3 * flown.estimates.range_sigma[-1] < 2000


@pytest.mark.parametrize("row", ["equatorial, 600 km", "e = 0.2"])
def test_a_restart_keeps_the_meaning_of_the_states(row):
    flown = fly_in_memory(on_orbit(row, 1, faults=[{"kind": "kill", "start_s": 36_000, "duration_s": 30}]))
    assert worst_sigmas(flown, 1800) < 4
    assert not {"covariance-reset", "target-manoeuvred"} & set(events_of(flown))


@pytest.mark.parametrize("inclination_deg", [0, 3, 180])
def test_elements_on_an_equatorial_orbit_give_hills_solution(inclination_deg):
    angles = {"chaser.inclination_deg": inclination_deg, "chaser.node_deg": 40, "chaser.latitude_deg": 90}
    scenario = load_scenario(
        "far-range", {"truth.model": "two-body", "chaser.ex": 0, "chaser.ey": 0, **angles}
    )
    n = np.sqrt(MU / scenario.chaser.semi_major_axis_m**3)
    relative = relative_from(scenario, np.array([10.0, 1000, 100, 200, 300, 400]))
    assert relative[:3] == pytest.approx([10 - 200, 1000 + 200, 300], abs=2)
    assert relative[3:] / n == pytest.approx([100, 400 - 15, 400], abs=2)


@pytest.mark.parametrize(
    "changes",
    [
        {"target.state": [0, 15_000, 0, 0, 0, 0]},
        {"target.state": [0, -3000, 0, 0, 0, 0]},
        {"target.state": [200, 9425, 200, 0, 0, 0]},  # It would hit the chaser after five orbits.
        {"target.state": [0, -100_000, 0, 0, 0, 0], "duration_s": 72 * 3600},
        {"chaser.semi_major_axis_m": 7_378_137, "chaser.ex": 0.06},
    ],
)
def test_the_hold_is_reached_unaided(changes):
    hours, delta_v, nearest = arrival(load_scenario("rendezvous", SLOW_CYCLE | changes))
    assert (hours < 48, delta_v < 10, nearest > 95) == (True, True, True)


def test_a_range_that_stays_uncertain_for_long_raises_no_alarm():
    assert arrival(any_start(50))[0] < 72


def test_geo_servicing_reaches_its_hold():
    hours, delta_v, nearest = arrival(load_scenario("geo-servicing"))
    assert (hours < 240, delta_v < 10, nearest > 95) == (True, True, True)


def test_the_observability_manoeuvre_never_brings_the_target_nearer():
    start = SLOW_CYCLE | {"target.state": [0, 5000, 50, 100, 20, 80], "duration_s": 4 * ORBIT_S}
    never_converged = {
        "converged_sigma": 1e-4,
        "thrusters.scale_error": 0.0,
        "thrusters.misalignment_arcsec": 0.0,
    }
    probed, left = (
        flight("rendezvous", start, never_converged),
        flight("rendezvous", start, commands=START[1:]),
    )
    assert events_of(probed).count("burn-executed") >= 2
    assert (ranges(probed) > ranges(left) - 3).all()
    assert np.ptp(probed.relative[:, 2]) > 2 * np.ptp(left.relative[:, 2])


@pytest.mark.parametrize("delta_v", [[0.02, 0, 0], [0, -0.02, 0], [0, 0, 0.02], [0, 1, 0], [0.6, 0, -0.8]])
def test_a_burn_of_the_target_is_detected_sized_and_timed(delta_v):
    scenario = with_target_burn(1)
    burn = scenario.burns[0].model_copy(update={"delta_v_mps": delta_v})
    found = detection(scenario.model_copy(update={"burns": [burn]}))
    assert (found.early_alarms, found.delay_orbits < 1, found.worst_sigmas < 4) == (0, True, True)
    assert abs(found.size_error) < 0.2
    assert abs(found.time_error_s) < 400
    assert found.first_sigma_share < 0.15  # The range is kept.


def test_a_false_target_is_not_taken_for_a_burn():
    false = {"kind": "false-target", "sensor": "camera", "start_s": 14_000, "duration_s": 600, "size": 0.005}
    assert "target-manoeuvred" not in events_of(flight("far-range", QUICK, faults=[false]))


def test_an_approach_waits_until_the_estimate_has_settled_after_a_burn():
    burn = {"craft": "target", "start_s": 30_000, "delta_v_mps": [0, 0.1, 0.1]}
    flown = flight("rendezvous", SLOW_CYCLE, burns=[burn], duration_s=72 * 3600)
    events = flown.records[packets.EVENT]
    times_s = flown.seconds(events)
    seen_s, settled_s = (
        times_s[events["event"] == kind][0] for kind in (Event.TARGET_MANOEUVRED, Event.TARGET_BURN_SIZE)
    )
    burns_s = times_s[events["event"] == Event.BURN_EXECUTED]
    assert not ((seen_s + 30 < burns_s) & (burns_s < settled_s)).any()
    assert "far-range: not-converged" in modes_of(flown)
    assert modes_of(flown)[-1].startswith("hold")


def test_a_target_that_burns_towards_the_chaser_is_left():
    """With no LIDAR, from an orbit that was safe."""
    quiet = flight("rendezvous", NO_LIDAR, duration_s=70_000)
    place = relative_rtn(quiet.chaser[-1:], quiet.target[-1:])[0]
    rate = np.sqrt(MU / 6_928_137**3)
    onward = hill_matrix(rate, 600) @ np.linalg.inv(hill_matrix(rate, 0))
    collision = -np.linalg.solve(onward[:3, 3:], onward[:3] @ place)
    burn = {"craft": "target", "start_s": 70_000, "delta_v_mps": collision.tolist()}
    flown = flight("rendezvous", NO_LIDAR, burns=[burn], duration_s=80_000)
    assert "target-manoeuvred" in events_of(flown)
    assert "retreat: keep-out" in modes_of(flown)
    assert flown.least_range_m > 50


def delta_v_of(flown):
    return flown.records[packets.GUIDANCE]["delta_v_mps"][-1]


@pytest.mark.parametrize("size", [0.001, 0.002])
def test_a_camera_that_jumps_a_little_costs_little(size):
    jump = {"kind": "bias", "sensor": "camera", "start_s": 50_000, "size": size}
    flown = flight("rendezvous", SLOW_CYCLE, faults=[jump])
    assert (delta_v_of(flown) < 10, flown.least_range_m > 50) == (True, True)


@pytest.mark.parametrize("delta_v", [[-0.157, 0.019, -0.56], [0.628, -0.054, -0.053]])
def test_a_burn_close_by_brings_no_string_of_aborts(delta_v):
    burn = {"craft": "target", "start_s": 70_000, "delta_v_mps": delta_v}
    flown = flight("rendezvous", NO_LIDAR, burns=[burn], duration_s=90_000)
    assert (delta_v_of(flown) < 10, flown.least_range_m > 50) == (True, True)


@pytest.mark.parametrize(("share", "fix_period_s"), [(0.5, 10), (0.0, 10), (0.5, 2)])
def test_an_observability_manoeuvre_that_falls_short_is_noticed(share, fix_period_s):
    """A receiver that reports in each cycle shows it between the major ones."""
    weak = {"kind": "thrust", "start_s": 10, "size": share}
    changes = {"target.state": [0, 3000, 0, 0, 0, 0], "gnss.period_s": fix_period_s}
    cycle = SLOW_CYCLE if fix_period_s == 10 else {"minor_period_s": 2, "major_cycles": 5}
    flown = flight("rendezvous", cycle, changes, faults=[weak], duration_s=30_000)
    assert ("thrust-short" in events_of(flown), "state-corrupted" in events_of(flown)) == (True, False)
    assert worst_sigmas(flown, 8000) < 5
    assert delta_v_of(flown) < 3


def test_a_restart_remembers_that_the_target_has_burnt():
    burn = {"craft": "target", "start_s": 30_000, "delta_v_mps": [0, 0.1, 0.1]}
    kill = {"kind": "kill", "start_s": 31_000, "duration_s": 20}
    flown = flight("rendezvous", SLOW_CYCLE, burns=[burn], faults=[kill], duration_s=34_000)
    assert modes_of(flown)[-1] == "far-range: not-converged"


def test_a_collision_course_is_left_long_before_the_estimate_has_settled():
    quiet = flight("rendezvous", NO_LIDAR, duration_s=70_000)
    n = 2 * np.pi / ORBIT_S
    ahead = hill_matrix(n, 4000) @ np.linalg.inv(hill_matrix(n, 0))
    delta_v = np.linalg.solve(ahead[:3, 3:], -ahead[:3] @ quiet.relative[-1])
    burn = {"craft": "target", "start_s": 70_000, "delta_v_mps": delta_v.tolist()}
    assert flight("rendezvous", NO_LIDAR, burns=[burn], duration_s=80_000).least_range_m > 300
