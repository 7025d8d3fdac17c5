"""The smoother's two compiled parts, against scipy and against dense least squares."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag

from gse.astro.field import J2, MU, RADIUS
from gse.solve.smoother._kalman import Kalman
from gse.solve.smoother._motion import Motion

STEP_S, ROWS = 18.0, 200
ORIGIN = np.array([5.0e6, 3.0e6, 3.7e6, -2500.0, -3600.0, 6200.0])
OFFSET = np.array([-9e3, -14e3, 22e3, -20.0, -12.0, -14.0, 2e-6])
PUSH, SHAPE = np.array([1e-6, 0, -2e-6]), np.array([0.6, 0.8, 0])


def true_path(state, push, times_s):
    def rates(_, state):
        x, y, z = state[:3]
        r = np.linalg.norm(state[:3])
        polar = 5 * z * z / r**2
        oblate = 1.5 * J2 * (RADIUS / r) ** 2 * np.array([x * (1 - polar), y * (1 - polar), z * (3 - polar)])
        return [*state[3:], *(push - MU / r**3 * (state[:3] + oblate))]

    return solve_ivp(rates, (0, times_s[-1]), state, "DOP853", times_s, rtol=1e-13, atol=1e-9).y.T


@pytest.fixture(scope="module")
def motion():
    origins = true_path(ORIGIN, 0, STEP_S * np.arange(ROWS))
    return Motion(STEP_S, J2 * RADIUS**2, origins, np.tile(PUSH, (ROWS, 1)), np.tile(SHAPE, (ROWS, 1, 1)))


def test_the_offset_follows_the_difference_of_two_orbits(motion):
    ends_s = np.array([7.0, 1000.5, 3500.0])
    moved, _ = motion.propagate(np.tile(OFFSET, (3, 1)), np.zeros(3), ends_s)
    truth = true_path(ORIGIN + OFFSET[:6], PUSH + OFFSET[6] * SHAPE, ends_s) - true_path(ORIGIN, 0, ends_s)
    assert moved[:, :3] == pytest.approx(truth[:, :3], abs=2e-3)
    assert moved[:, 3:6] == pytest.approx(truth[:, 3:], abs=3e-6)


def test_the_transition_is_the_derivative_of_the_motion(motion):
    steps = np.diag([1, 1, 1, 1e-3, 1e-3, 1e-3, 1e-6])
    starts_s, ends_s = np.full(7, 11.0), np.full(7, 3000.0)
    (up, transitions), (down, _) = (
        motion.propagate(OFFSET + sign * steps, starts_s, ends_s) for sign in (1, -1)
    )
    assert transitions[0] @ steps == pytest.approx((up - down).T / 2, rel=1e-4, abs=1e-6)


def test_the_smoother_gives_the_conditional_normal_distribution():
    random, knots, n = np.random.default_rng(1), 6, 3
    transitions, roots = random.normal(size=(2, knots - 1, n, n))
    rows, data, jumps = (random.normal(size=shape) for shape in ((knots, 2, n), (knots, 2, 1), (knots, n, 1)))
    variances = random.uniform(0.5, 2, (knots, 2))
    variances[2, 0] = np.inf
    kalman = Kalman(transitions, roots @ roots.mT, rows, variances)
    whitened, predicted = kalman.whiten(data, jumps)
    ahead = kalman.predicted_covariances

    chain = np.linalg.inv(np.eye(knots * n) - np.pad(block_diag(*transitions), ((n, 0), (0, n))))
    mean, prior = chain @ jumps.ravel(), chain @ block_diag(np.zeros((n, n)), *(roots @ roots.mT)) @ chain.T
    seen = np.isfinite(variances.ravel())
    design = block_diag(*rows)[seen]
    spread, misses = (
        design @ prior @ design.T + np.diag(variances.ravel()[seen]),
        data.ravel()[seen] - design @ mean,
    )
    gain = prior @ design.T @ np.linalg.inv(spread)
    posterior = (prior - gain @ design @ prior).reshape(knots, n, knots, n)

    assert (predicted + ahead @ kalman.adjoints(whitened)).ravel() == pytest.approx(mean + gain @ misses)
    assert ahead - ahead @ kalman.informations() @ ahead == pytest.approx(
        np.einsum("kikj->kij", posterior), abs=1e-8
    )
    assert np.sum(whitened**2) == pytest.approx(misses @ np.linalg.solve(spread, misses))
    assert kalman.log_determinant == pytest.approx(np.linalg.slogdet(spread)[1])
