"""The observer's error is carried, and a diagnosis or an interval rests on evidence."""

import json
from dataclasses import replace

import numpy as np
import pytest

from gse.astro.arc import split_at_gaps
from gse.astro.orbit import SampledOrbit
from gse.astro.time import NS
from gse.formats.samples import ALL_TIME
from gse.solve.smoother.impulses import Impulses, find_burns
from gse.solve.smoother.observer import Observer
from hil.scenario.load import load_scenario
from tests.acceptance.smoothing import from_anywhere, from_files, recorded
from tests.gse.solve.observers import as_element_set, as_fixes
from tests.gse.solve.pairs import Pair
from tests.gse.solve.test_navigate import write_orbit
from tests.install import write_pair
from tests.support import command, write_bearings


@pytest.fixture(scope="module")
def pair():
    return Pair.flown("far-range", **{"truth.gravity_degree": 12})


def test_an_element_sets_kilometre_along_the_track_is_two_of_range(pair):
    """The line of sight dips by range / 2r, and the orbit's error turns it by error / r."""
    solved = pair.solve(
        pair.bearings(noise_arcsec=10), as_element_set(pair.observer, 3), camera_noise_rad=4.85e-5
    )
    for sigma_m in (solved.range_sigmas[-1], solved.filtered.range_sigma[-1]):
        assert 2000 < sigma_m < 3500
    assert solved.sigmas_off.max() < 3
    assert solved.nees.mean() < 15
    assert abs(solved.filtered.range_error[-1]) < 3 * solved.filtered.range_sigma[-1]
    assert not solved.diagnoses


def test_a_receivers_errors_are_in_the_targets_covariance(pair):
    solved = pair.solve(pair.bearings(), as_fixes(pair.observer, 1))
    assert solved.nees.mean() < 15
    assert not solved.diagnoses


def test_a_gap_in_an_orbit_that_obeys_other_forces_is_no_burn_and_has_its_own_error(pair):
    sgp4 = as_element_set(pair.observer)
    times_ns = np.arange(pair.observer.start_ns, pair.observer.stop_ns, 30 * NS)
    kept_ns, middle_ns = np.delete(times_ns, range(200, 270)), times_ns[235:236]
    orbit = SampledOrbit("gap", "CRAFT", split_at_gaps(kept_ns, sgp4.states(kept_ns), ALL_TIME))
    observer = Observer(orbit, orbit.start_ns, orbit.stop_ns, Impulses.of([]))
    error = (
        observer.at(observer.seconds(middle_ns))[0, :3]
        - observer.environment.board @ sgp4.states(middle_ns)[0, :3]
    )
    inside, outside = (
        np.trace(observer.covariances(each, sgp4.states(each))[0, :3, :3])
        for each in (middle_ns, times_ns[:1])
    )
    assert not observer.unlisted
    assert inside > max(error @ error / 9, 2 * outside)


@pytest.mark.parametrize(("last_kick", "burns"), [(59, 0), (40, 1)])
def test_a_burn_needs_a_coast_after_it_in_the_file(last_kick, burns):
    defects = np.zeros((64, 6))
    defects[:60, 3:] = 1e-5 * np.random.default_rng(1).standard_normal((60, 3))
    defects[last_kick - 2 : last_kick + 1, 3] = 1e-3
    assert len(find_burns(np.arange(65) * 18 * NS, defects, np.arange(65) <= 60)) == burns


def test_a_target_nearer_than_the_prior_reaches_is_inside_both_intervals():
    state = [0, 12, 4, 0, 0, 3]
    near = Pair.flown(
        "far-range",
        **{"truth.model": "j2", "target.state": state, "target.drag_m2pkg": 0},
        **{"chaser.drag_m2pkg": 0},
    )
    solved = near.solve(bearings := near.bearings(period_s=60))
    for low_m, high_m in (solved.filtered.interval[-1], solved.smoothed.interval(int(bearings.times_ns[-1]))):
        assert low_m <= solved.true_ranges[-1] <= high_m


def test_the_smoothers_sigma_bounds_a_long_tail():
    """This target is at 500 m, where the posterior has fallen to a twentieth of its value at 30 m."""
    assert from_anywhere(from_files, 72).worst_sigmas < 3


def test_the_thrust_of_a_glideslope_is_no_burn_of_the_target():
    solved = recorded(load_scenario("glideslope", {"seed": 1}))
    assert not solved.diagnoses
    assert solved.sigmas_off.max() < 3.5


def test_times_in_another_zone_are_named_and_corrected(pair):
    bearings = pair.bearings(period_s=60)
    solved = pair.solve(replace(bearings, times_ns=bearings.times_ns + 3600 * NS))
    assert list(solved.diagnoses) == ["time-zone"]
    assert "an hour off, as if in the time zone +01:00" in solved.diagnoses["time-zone"]["text"]
    assert solved.sigmas_off.max() < 3.5


def test_reversed_directions_are_named_and_the_filters_disagreement_fails_the_command(pair, tmp_path):
    times_ns = np.arange(pair.observer.start_ns, pair.observer.stop_ns, 60 * NS)
    own, target = pair.observer.states(times_ns), pair.target.states(times_ns)
    write_bearings(tmp_path / "bearings.csv", times_ns, (own - target)[:, :3], seed=1)
    files = (
        "--observer",
        write_orbit(tmp_path / "own.csv", times_ns, own),
        "--bearings",
        tmp_path / "bearings.csv",
    )
    done = command("gse", "navigate", *files, "--observer-sigma-m", 30, "--out", tmp_path / "out", "--json")
    summary = json.loads(done.stdout)
    solution = summary["solution"]
    assert (done.returncode, done.stderr) == (1, "")
    assert [each["cause"] for each in summary["diagnoses"]] == ["reversed", "disagreement"]
    assert solution["range_low_m"] < np.linalg.norm((own - target)[-1, :3]) < solution["range_high_m"]
    assert solution["observer_sigma_m"] == 30


@pytest.mark.parametrize("noise_arcsec", ["40", "0.15"])
def test_exact_bearings_from_two_element_sets_are_blamed_for_nothing_but_their_noise(tmp_path, noise_arcsec):
    range_m = write_pair(tmp_path)
    files = "--observer", tmp_path / "chaser.tle", "--bearings", tmp_path / "bearings.txt"
    command("gse", "navigate", *files, "--noise-arcsec", noise_arcsec, "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    solution = summary["solution"]
    assert abs(solution["range_m"] - range_m) < 3 * solution["range_sigma_m"] < 0.1 * range_m
    assert {each["cause"] for each in summary["diagnoses"]} <= {"noise"}
