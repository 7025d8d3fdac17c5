"""Each limit against a printed table, a closed form or a simulation."""

import math

import numpy as np
import pytest

from tests.acceptance import limits

CHANCE, TRIALS = 0.05, 10_000


def normal(*shape):
    return np.random.default_rng(1).standard_normal(shape)


def rms(values):
    return np.sqrt(np.mean(values**2, axis=-1))


def test_the_limits_on_rms_and_nees_are_those_of_the_chi_square_table():
    assert limits.most_rms(0.01, 30, sigma=2) == pytest.approx(2 * math.sqrt(50.892 / 30), rel=1e-4)
    assert limits.least_rms(0.01, 30, sigma=2) == pytest.approx(2 * math.sqrt(14.953 / 30), rel=1e-4)
    assert limits.most_nees(0.01, 5) == pytest.approx(50.892 / 5, rel=1e-4)
    assert limits.least_nees(0.01, 5, mean=3) == pytest.approx(14.953 / 10, rel=1e-4)


@pytest.mark.parametrize("dimensions", [1, 3])
def test_the_worst_run_passes_its_limit_by_the_stated_chance(dimensions):
    worst = np.linalg.norm(normal(TRIALS, 10, dimensions), axis=2).max(axis=1)
    assert np.mean(worst > limits.most_of_worst_run(CHANCE, 10, dimensions)) == pytest.approx(
        CHANCE, rel=0.15
    )


@pytest.mark.parametrize(("runs", "least_share"), [(51, 0.85), (50, 0.5)])
def test_the_median_passes_each_limit_by_the_stated_chance_at_most(runs, least_share):
    """The limits are exact for an odd number. For an even one they bound the middle two."""
    medians = np.median(np.abs(normal(TRIALS, runs)), axis=1)
    for passed in (medians > limits.most_median(CHANCE, runs), medians < limits.least_median(CHANCE, runs)):
        assert least_share * CHANCE < passed.mean() < 1.15 * CHANCE


def test_the_limits_on_counts_are_the_least_that_are_passed_so_rarely():
    binomial = np.cumsum([math.comb(200, k) * 0.02**k * 0.98 ** (200 - k) for k in range(30)])
    poisson = np.cumsum([math.exp(-9) * 9**k / math.factorial(k) for k in range(30)])
    assert limits.most_failures(0.01, 200, 0.02) == np.argmax(binomial >= 0.99)
    assert limits.most_events(0.01, 9) == np.argmax(poisson >= 0.99)


@pytest.mark.parametrize("correlation", [0, 0.95])
def test_a_paired_ratio_passes_its_limit_by_the_stated_chance(correlation):
    others, own = normal(2, 600, 10)
    errors = 1.3 * (correlation * others + math.sqrt(1 - correlation**2) * own)
    most = [limits.most_rms_ratio(0.2, *pair, 1.3) for pair in zip(errors, others, strict=True)]
    assert np.mean(rms(errors) / rms(others) > most) == pytest.approx(0.2, abs=0.04)


def test_the_margin_of_a_share_is_students_interval_if_the_wholes_are_equal():
    parts, wholes = np.array([1.0, 2, 3, 4, 5]), np.full(5, 100.0)
    assert limits.share_margin(0.01, parts, wholes) == pytest.approx(
        3.747 * math.sqrt(2.5 / 5) / 100, rel=1e-3
    )


def test_a_share_that_is_the_same_in_every_run_has_no_margin():
    wholes = np.array([100.0, 200, 700])
    assert limits.share_margin(0.01, wholes / 4, wholes) == pytest.approx(0, abs=1e-12)


def running_mean(noise):
    """The error in sigmas of a filter that estimates a constant."""
    return noise.cumsum(axis=-1) / np.sqrt(1 + np.arange(noise.shape[-1]))


def steady_state(noise):
    """The error in sigmas of a filter whose process noise makes it forget in ten epochs."""
    errors = noise.copy()
    for epoch in range(1, noise.shape[-1]):
        errors[..., epoch] = 0.9 * errors[..., epoch - 1] + math.sqrt(1 - 0.9**2) * noise[..., epoch]
    return errors


def constant(noise):
    """The error in sigmas of a smoother that estimates a constant."""
    return noise[..., :1].repeat(noise.shape[-1], axis=-1)


@pytest.mark.parametrize("errors_of", [running_mean, steady_state, constant])
def test_the_worst_epoch_passes_its_limit_by_somewhat_less_than_the_stated_chance(errors_of):
    sigmas = np.abs(errors_of(normal(3000, 3, 100)))
    most = limits.most_of_worst_epoch(CHANCE, 3, limits.total_variation(sigmas) / len(sigmas))
    assert CHANCE / 4 < np.mean(sigmas.max(axis=(1, 2)) > most) < 1.2 * CHANCE
