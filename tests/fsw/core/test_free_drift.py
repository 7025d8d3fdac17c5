"""The safety monitor's geometry, against two Kepler orbits that scipy integrates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from gse.astro.field import MU
from gse.astro.frames import relative_rtn, rtn_axes, target_from_rtn
from tests.support import compiled

DAY_S = 86400
SIGMAS = np.array([1, 1, 1, 1e-3, 1e-3, 1e-3])


@pytest.fixture(scope="module")
def probe():
    return compiled("fsw/core/probe.pyx")


def chaser_with(eccentricity):
    """A radian past a perigee 600 km up."""
    p = 6.978e6 * (1 + eccentricity)
    radius, speed = p / (1 + eccentricity * np.cos(1)), np.sqrt(MU / p)
    return np.array([radius, 0, 0, speed * eccentricity * np.sin(1), speed * p / radius, 0])


def true_states(chaser, relative, times_s, thrust_mps2=(0, 0, 0)):
    """The chaser's thrust is in its RTN axes."""

    def rates(_, both):
        states = both.reshape(2, 6)
        pull = -MU * states[:, :3] / np.linalg.norm(states[:, :3], axis=1, keepdims=True) ** 3
        if any(thrust_mps2):
            pull[0] += thrust_mps2 @ rtn_axes(states[:1])[0]
        return np.hstack([states[:, 3:], pull]).ravel()

    start = np.append(chaser, target_from_rtn(chaser[None], np.array([relative], float)))
    both = solve_ivp(rates, (0, times_s[-1]), start, "DOP853", times_s, rtol=1e-11, atol=1e-6).y.T
    return relative_rtn(both[:, :6].copy(), both[:, 6:].copy())


def drawn_state(random, nearest_m, farthest_m):
    way = random.standard_normal(3)
    distance = random.uniform(nearest_m, farthest_m)
    return np.append(distance * way / np.linalg.norm(way), 3e-4 * distance * random.standard_normal(3))


@pytest.mark.parametrize("eccentricity", [0, 0.01, 0.2, 0.6])
def test_the_free_drift_trajectory_is_that_of_two_orbits(probe, eccentricity):
    chaser, relative = chaser_with(eccentricity), [20, -100, 30, 0.02, -0.03, 0.01]
    times_s = np.linspace(1, 12_000, 40)
    ours, truth = probe.free_states(chaser, relative, times_s), true_states(chaser, relative, times_s)
    assert_allclose(ours[:, :3], truth[:, :3], atol=0.5)
    assert_allclose(ours[:, 3:], truth[:, 3:], atol=5e-4)


def test_the_predicted_clearance_is_never_too_long_and_a_clear_trajectory_passes(probe):
    random, chaser, times_s, breaches = np.random.default_rng(1), chaser_with(0.01), np.arange(1.0, 6000), 0
    for _ in range(60):
        relative = drawn_state(random, 60, 150)
        distances = np.linalg.norm(true_states(chaser, relative, times_s)[:, :3], axis=1)
        clear_s = probe.clear_for(chaser, relative, np.zeros((6, 6)), 6000, 50, 3)
        assert (distances[times_s < clear_s - 2] > 50).all()
        assert clear_s == 6000 or distances.min() < 65
        breaches += distances.min() < 50
    assert breaches >= 5


@pytest.mark.parametrize(("eccentricity", "keep_out_m"), [(0, 50), (0.003, 500), (0.1, 50)])
def test_the_abort_keeps_out_for_a_day_from_anywhere_despite_errors(probe, eccentricity, keep_out_m):
    random, chaser, times_s = np.random.default_rng(2), chaser_with(eccentricity), np.arange(5.0, DAY_S, 10)
    for _ in range(12):
        relative = drawn_state(random, 1.4 * keep_out_m, 6 * keep_out_m)
        burn = np.array(probe.abort_from(chaser, relative, np.diag(SIGMAS**2), keep_out_m), float)
        relative += 2 * SIGMAS * random.choice([-1, 1], 6) / np.sqrt(2)
        relative[3:] -= burn * random.choice([0.96, 1.04])
        assert np.linalg.norm(burn) < 0.02 * keep_out_m
        assert np.linalg.norm(true_states(chaser, relative, times_s)[:, :3], axis=1).min() > keep_out_m


def test_a_long_abort_keeps_out_while_it_is_flown(probe):
    random, chaser, thrust_mps2, long_burns = np.random.default_rng(3), chaser_with(0), 1e-3, 0
    for _ in range(150):
        relative = drawn_state(random, 70, 150) * [1, 1, 0.1, 6, 6, 0.1]
        burn = np.array(probe.abort_from(chaser, relative, np.diag(SIGMAS**2), 50, thrust_mps2) or [0, 0, 0])
        if (burn_s := np.linalg.norm(burn) / thrust_mps2) > 300 and np.linalg.norm(relative[:3]) > 65:
            path = true_states(chaser, relative, np.linspace(1, burn_s, 100), burn / burn_s)
            assert np.linalg.norm(path[:, :3], axis=1).min() > 45
            long_burns += 1
    assert long_burns >= 20


def test_no_abort_exceeds_ten_metres_a_second(probe):
    states = ([0, 50_000, 0, radial_mps, 0, 0] for radial_mps in range(-60, 61, 15))
    burns = [probe.abort_from(chaser_with(0), state, np.diag(SIGMAS**2), 50) for state in states]
    assert 5 < max(np.linalg.norm(burn) for burn in burns if burn) < 10.001
