"""The ground's solution, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

from fsw.packets.parameters import ARCSECOND
from gse.astro.time import NS
from gse.formats.burns import Burn
from gse.solve.findings import target_burns
from tests.acceptance.smoothing import cut_short
from tests.gse.solve.pairs import Pair, unit
from tests.support import GRACE, needs_shared

FIELD = {"truth.gravity_degree": 12}
KICK = [0.0, 0.03, -0.04]


@pytest.fixture(scope="module")
def pair():
    return Pair.flown("far-range", **FIELD, duration_s=8 * 3600)


def is_consistent(solved):
    return solved.sigmas_off.max() < 3.5 and solved.nees.mean() < 15


def test_the_start_of_the_arc_is_as_good_as_its_end(pair):
    solved = pair.solve(pair.bearings())
    assert solved.percent.max() < 1.5
    assert solved.range_sigmas[0] < 2 * solved.range_sigmas[-1]
    assert is_consistent(solved)
    assert not solved.diagnoses


@needs_shared
def test_a_day_of_grace_is_within_six_hundredths_of_a_percent():
    pair = Pair.read(GRACE[::-1])
    solved = pair.solve(pair.bearings(period_s=10))
    assert np.sqrt(np.mean(solved.percent**2)) < 0.06
    assert solved.percent.max() < 0.15
    assert solved.smoothed.posterior.problem.observer.forces.describe().startswith(
        "EGM2008 to degree 70, Sun"
    )


@pytest.mark.parametrize(
    ("truth", "forces"),
    [
        ({"truth.model": "j2"}, "J2, drag"),
        (FIELD | {"truth.sun_and_moon": False}, "EGM2008 to degree 12, drag"),
    ],
)
def test_a_simulated_observer_gets_the_forces_that_it_obeys(truth, forces):
    pair = Pair.flown("far-range", **truth)
    solved = pair.solve(pair.bearings())
    assert solved.smoothed.posterior.problem.observer.forces.describe().startswith(forces)
    assert is_consistent(solved)


@pytest.mark.parametrize(
    ("flaw", "cause", "flag"),
    [
        ({"late_s": 0.5, "period_s": 10}, "clock", "--clock-sigma-s 1"),
        ({"late_s": -18, "period_s": 10}, "clock", "--bearings-time-scale SCALE"),
        ({"astrometric": True, "noise_arcsec": 5}, "aberration", "--directions astrometric"),
    ],
)
def test_a_flaw_is_named_first_and_allowed_for(pair, flaw, cause, flag):
    solved = pair.solve(pair.bearings(**flaw))
    assert next(iter(solved.diagnoses)) == cause
    assert solved.diagnoses[cause]["flag"] == flag
    assert set(solved.diagnoses) <= {cause, "noise"}
    assert is_consistent(solved)


def test_a_bias_is_named_and_measured(pair):
    bearings = pair.bearings()
    own = pair.observer.states(bearings.times_ns)
    across = unit(np.cross(own[:, :3], own[:, 3:]))
    solved = pair.solve(replace(bearings, directions=unit(bearings.directions + 30 * ARCSECOND * across)))
    assert list(solved.diagnoses) == ["bias"]
    assert solved.smoothed.posterior.camera[0] / ARCSECOND == pytest.approx(30, abs=5)


def test_noise_that_is_understated_is_named_and_does_not_shrink_the_sigma(pair):
    solved = pair.solve(pair.bearings(), camera_noise_rad=4 * ARCSECOND)
    assert float(solved.diagnoses["noise"]["flag"].removeprefix("--noise-arcsec ")) == pytest.approx(
        40, abs=3
    )
    assert list(solved.diagnoses) == ["noise"]
    assert is_consistent(solved)


def test_each_row_is_weighed_by_its_own_sigma(pair):
    fine, coarse = pair.bearings(noise_arcsec=5), pair.bearings(noise_arcsec=300)
    poor = np.arange(len(fine.times_ns)) % 3 > 0
    directions = np.where(poor[:, None], coarse.directions, fine.directions)
    solved = pair.solve(replace(fine, directions=directions, sigmas_rad=np.where(poor, 300, 5) * ARCSECOND))
    assert solved.smoothed.residuals.kept.all()
    assert not solved.diagnoses
    assert solved.range_sigmas[-1] < pair.solve(pair.bearings()).range_sigmas[-1]


def test_outliers_and_a_false_target_are_left_out(pair):
    bearings, random = pair.bearings(), np.random.default_rng(2)
    wild = random.random(len(bearings.times_ns)) < 0.05
    directions = np.where(wild[:, None], random.normal(size=(len(wild), 3)), bearings.directions)
    directions[400:420] += 0.005 * unit(np.cross(directions[400:420], [0, 0, 1]))
    wild[400:420] = True
    solved = pair.solve(replace(bearings, directions=unit(directions)))
    assert (solved.smoothed.residuals.kept == ~wild).all()
    assert not solved.diagnoses
    assert is_consistent(solved)


def test_a_burn_of_the_target_is_solved_for():
    pair = Pair.flown(
        "far-range",
        **FIELD,
        duration_s=8 * 3600,
        burns=[{"craft": "target", "start_s": 15_000, "delta_v_mps": KICK}],
    )
    solved = pair.solve(pair.bearings())
    assert list(solved.diagnoses) == ["target-burn"]
    (found,) = target_burns(solved.smoothed.posterior)
    assert (found.time_ns - pair.observer.start_ns) / NS == pytest.approx(15_000, abs=60)
    assert found.delta_v == pytest.approx(KICK, abs=3e-3)
    assert solved.sigmas_off.max() < 3.5


@pytest.fixture(scope="module")
def burning():
    return Pair.flown("far-range", **FIELD, burns=[{"start_s": 9000, "delta_v_mps": KICK}])


def test_a_burn_of_the_observer_that_is_not_listed_is_named_and_used(burning):
    solved = burning.solve(burning.bearings())
    (found,) = solved.smoothed.posterior.problem.observer.unlisted
    assert (found.time_ns - burning.observer.start_ns) / NS == pytest.approx(9000, abs=30)
    assert found.delta_v == pytest.approx(KICK, abs=3e-3)
    assert list(solved.diagnoses) == ["observer-burn"]
    assert solved.sigmas_off.max() < 3.5


def test_a_listed_burn_raises_no_diagnosis(burning):
    solved = burning.solve(
        burning.bearings(), burns=[Burn(burning.observer.start_ns + 9000 * NS, tuple(KICK), "RTN")]
    )
    assert not solved.diagnoses
    assert solved.sigmas_off.max() < 3.5


def test_a_prediction_beyond_the_observers_file_holds_its_error(pair):
    solved = pair.solve(pair.bearings(hours=5), cut_short(pair.observer, 5), predict_h=3)
    sigmas = np.sqrt(np.trace(solved.covariances[:, :3, :3], axis1=1, axis2=2))
    assert len(sigmas) == 8 * 360 + 1
    assert sigmas[5 * 360] < sigmas[-1] < 1000
    assert solved.nees[5 * 360 :].max() < 25


@pytest.mark.parametrize("count", [1, 2, 12])
def test_a_few_bearings_leave_the_range_unresolved(pair, count):
    bearings = pair.bearings()
    solved = pair.solve(
        replace(bearings, times_ns=bearings.times_ns[:count], directions=bearings.directions[:count])
    )
    assert solved.sigmas_off.max() < 1
    assert not solved.diagnoses


def test_two_solutions_are_both_within_the_covariance_between_the_knots_too():
    orbit = {"semi_major_axis_m": 7_378_511.0, "ex": 0.00377, "ey": 0.00209, "inclination_deg": 97.58}
    chaser = orbit | {"node_deg": 92.94, "latitude_deg": 323.41, "drag_m2pkg": 0.01}
    target = {"target.state": [0, 45_966, 0, 0, 0, 0], "target.drag_m2pkg": 0.0078}
    pair = Pair.flown(
        "far-range", **FIELD, **target, chaser=chaser, duration_s=86_400, start_utc="2024-08-27T01:12:09"
    )
    solved = pair.solve(pair.bearings(120))
    assert solved.range_sigmas.min() > 0.1 * solved.true_ranges.max()
    assert solved.nees.max() < 60


def test_a_guess_that_is_far_off_is_overruled(pair):
    solved = pair.solve(pair.bearings(), range_guess_m=100)
    assert is_consistent(solved)
    assert not solved.diagnoses


def test_a_centre_of_light_that_circles_the_centre_of_mass_is_within_the_sigma():
    near = Pair.flown(
        "far-range", **FIELD, duration_s=5 * 3600, **{"target.state": [0, 3000, 0, 300, 0, 300]}
    )
    bearings = near.bearings(noise_arcsec=10)
    own, target = (orbit.states(bearings.times_ns)[:, :3] for orbit in (near.observer, near.target))
    sunward = np.array([3.0, 0, 4])  # Steady in inertial axes, so it turns once an orbit in the chaser's.
    lit = replace(
        bearings, directions=unit(bearings.directions + unit(target + sunward - own) - unit(target - own))
    )
    as_point, with_size = (
        near.solve(lit, camera_noise_rad=10 * ARCSECOND, target_size_m=size) for size in (0, 10)
    )
    assert as_point.relative_nees.mean() > 30
    assert with_size.relative_nees.mean() < 12
    assert not with_size.diagnoses
