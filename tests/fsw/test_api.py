"""The notebook's API, against orbits that scipy integrates here."""

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from fsw.api import InputError, LineOfSight, Navigator
from gse.astro.field import J2, MU, RADIUS
from gse.astro.frames import relative_rtn

ARCSECOND = np.pi / 648_000
TIMES_S = np.arange(0.0, 5 * 3600, 30)


def state_of(*elements):
    return brahe.state_koe_to_eci(np.array(elements, float), brahe.AngleFormat.RADIANS)


def path(state):
    def rates(_, state):
        position, radius = state[:3], np.linalg.norm(state[:3])
        bulge = 1.5 * J2 * (RADIUS / radius) ** 2 * (np.array([1, 1, 3]) - 5 * (position[2] / radius) ** 2)
        return [*state[3:], *(-MU / radius**3 * position * (1 + bulge))]

    return solve_ivp(rates, TIMES_S[[0, -1]], state, "DOP853", TIMES_S, rtol=1e-12, atol=1e-9).y.T


@pytest.fixture(scope="module", params=[1, -1], ids=["ahead", "behind"])
def pair(request):
    chaser = path(state_of(7e6, 0.002, 1.3, 0.4, 0.5, 0.1))
    target = path(state_of(7e6 + 30, 0.00205, 1.30004, 0.40005, 0.5, 0.1 + 0.004 * request.param))
    return chaser, target, relative_rtn(chaser, target)


def worst_arcsec(states, truth):
    one, other = (
        rows[:, :3] / np.linalg.norm(rows[:, :3], axis=1, keepdims=True) for rows in (states, truth)
    )
    return np.linalg.norm(one - other, axis=1).max() / ARCSECOND


@pytest.mark.parametrize("guess", [{}, {"range_guess_m": 40e3}], ids=["no guess", "a poor guess"])
def test_the_navigator_finds_the_range_from_bearings(pair, guess):
    chaser, target, truth = pair
    sights = (target - chaser)[:, :3]
    sights += (
        40 * ARCSECOND * np.linalg.norm(sights[0]) * np.random.default_rng(1).standard_normal(sights.shape)
    )
    navigator = Navigator(filter="roe", drag_sigma_mps2=0, **guess)
    for time_s, state, sight in zip(TIMES_S, chaser, sights, strict=True):
        estimate = navigator.step(time_s, state, sight)
    error = abs(estimate.range_m - np.linalg.norm(truth[-1, :3]))
    assert estimate.fused
    assert error < 3.5 * estimate.range_sigma_m < 0.2 * estimate.range_m


def test_a_first_state_is_carried_through_a_burn_and_a_gap():
    chaser, target = (path(state_of(7e6, 0.002, 1.3, 0.4, 0.5, anomaly)) for anomaly in (0.1, 0.102))
    kicked = path(chaser[0] + np.append([0, 0, 0], 0.1 * chaser[0, :3] / np.linalg.norm(chaser[0, :3])))
    navigator = Navigator(drag_sigma_mps2=0)
    navigator.start_from(0, relative_rtn(chaser, target)[0], np.diag([1, 1, 1, 1e-6, 1e-6, 1e-6]))
    navigator.step(0, chaser[0])
    navigator.manoeuvre(0.001, [0.1, 0, 0])
    estimate = navigator.step(TIMES_S[100], kicked[100])
    assert not estimate.fused
    assert_allclose(estimate.state[:3], relative_rtn(kicked, target)[100, :3], atol=1)


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ((50e6, 0.85, 1, 0, 0, 0), "too eccentric, at 0.850"),
    ],
)
def test_an_orbit_outside_the_model_is_refused_by_name(elements, message):
    with pytest.raises(InputError, match=message):
        Navigator().step(0, state_of(*elements), [0, 1, 0])


def test_bad_steps_are_refused_with_their_cause():
    navigator, chaser = Navigator(), state_of(7e6, 0.001, 1, 0, 0, 0)
    assert navigator.step(0, chaser) is None
    with pytest.raises(InputError, match="from 1 ms to 30 days"):
        navigator.step(0, chaser)
    with pytest.raises(InputError, match="gnss sample was refused"):
        navigator.step(1, chaser / 1000)
    with pytest.raises(InputError, match="has 3 values, not 2"):
        navigator.step(2, chaser, [1, 0])


def test_mean_elements_go_both_ways_and_hold_steady(pair):
    model = LineOfSight()
    means = np.array([model.mean_elements(state) for state in pair[0]])
    assert_allclose(model.state(means[7]), pair[0][7], atol=1e-4)
    assert np.ptp(means[:, 0]) < 0.1  # The osculating semi-major axis swings by 18 km.
    assert_allclose(model.drift(means[0], TIMES_S[-1])[[2, 3, 4, 5]], means[-1, [2, 3, 4, 5]], atol=2e-5)


def test_the_transition_matrix_carries_the_relative_elements(pair):
    model, (chaser, target, _) = LineOfSight(), pair
    first, last = (model.relative_elements(chaser[row], target[row]) for row in (0, -1))
    assert_allclose(model.transition(model.mean_elements(chaser[0]), TIMES_S[-1]) @ first, last, atol=1)


def test_the_fuller_models_follow_the_true_line_of_sight(pair):
    chaser, target, truth = pair
    errors = {}
    for name in ("M1", "M3", "M5"):
        model = LineOfSight(name)
        errors[name] = model.predict(model.relative_elements(chaser[0], target[0]), TIMES_S, chaser)
    assert worst_arcsec(errors["M1"], truth) > 300
    assert max(worst_arcsec(errors[name], truth) for name in ("M3", "M5")) < 2
    assert_allclose(errors["M5"][:, 3:], truth[:, 3:], atol=1e-3)


def test_the_fit_recovers_the_range_from_directions(pair):
    model, (chaser, target, truth) = LineOfSight(), pair
    elements = model.relative_elements(chaser[0], target[0])
    assert_allclose(model.fit(1.4 * elements, TIMES_S, chaser, truth[:, :3])[1], elements[1], rtol=2e-3)
