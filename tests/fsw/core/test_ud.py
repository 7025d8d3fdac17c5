import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats


def dense(ud):
    upper, diagonal = ud.unpacked()
    return upper * diagonal @ upper.T


@pytest.mark.parametrize("size", [6, 9, 13, 18])
@pytest.mark.parametrize("filled", [1, 0.2])
def test_the_factors_follow_a_dense_joseph_filter(probe, size, filled):
    """The transitions have no symmetry, and with few entries filled the zeros are skipped."""
    random = np.random.default_rng(size)

    def matrix(rows):
        return random.standard_normal((rows, size)) * (random.random((rows, size)) < filled)

    root = random.standard_normal((size, size))
    covariance = root @ root.T
    ud = probe.Filter(covariance)
    for _ in range(100):
        transition, sources, weights = (
            0.8 * np.eye(size) + 0.1 * matrix(size),
            matrix(size),
            random.random(size),
        )
        ud.predict(transition, sources, weights)
        covariance = transition @ covariance @ transition.T + sources.T * weights @ sources

        partials, noise, residual = matrix(3), random.uniform(0.1, 1, 3), random.standard_normal(3)
        outcome, correction, chi_square = ud.fuse(residual, partials, noise, 0)
        inverse = np.linalg.inv(partials @ covariance @ partials.T + np.diag(noise))
        gain = covariance @ partials.T @ inverse
        kept = np.eye(size) - gain @ partials
        covariance = kept @ covariance @ kept.T + gain * noise @ gain.T

        assert outcome == "accepted"
        assert_allclose(correction, gain @ residual, atol=1e-10)
        assert_allclose(chi_square, residual @ inverse @ residual, rtol=1e-10)
        assert_allclose(dense(ud), covariance, atol=1e-10)


@pytest.mark.parametrize("own", [0, 1e-160, 1e-45, 1e-16, 1])
@pytest.mark.parametrize("size", [6, 18])
def test_a_state_may_keep_any_small_share_of_itself(probe, size, own):
    """Its own column is the first to be divided by. The states' sigmas span sixteen orders of magnitude."""
    random = np.random.default_rng(size)
    sigmas = 10 ** random.uniform(-10, 6, size)
    for filled in (1, 0.2):
        mixing = np.where(np.eye(size), own, random.standard_normal((size, size)))
        mixing *= np.eye(size) + (random.random((size, size)) < filled) > 0
        ud = probe.Filter(np.diag(sigmas**2))
        ud.predict(sigmas[:, None] * mixing / sigmas, [sigmas], [1])
        assert_allclose(dense(ud) / np.outer(sigmas, sigmas), mixing @ mixing.T + 1, atol=1e-12)


def test_no_variance_turns_negative_over_thirty_orders_of_magnitude(probe):
    """Capping one variance could drive another negative, so none is capped."""
    random = np.random.default_rng(1)
    ud = probe.Filter(1e17 * np.eye(6))
    partials = random.standard_normal((2, 6))
    for _ in range(200):
        ud.predict(np.eye(6) + 1e-3 * np.eye(6, k=3), [], [])
        assert (
            ud.fuse([0, 0], partials + 1e-9 * random.standard_normal((2, 6)), [1e-13] * 2, 0)[0] == "accepted"
        )
        assert (ud.unpacked()[1] > 0).all()


@pytest.mark.parametrize(("residual", "outcome"), [(50, "gated"), (np.nan, "not finite")])
def test_an_update_that_is_gated_or_fails_leaves_no_trace(probe, residual, outcome):
    ud = probe.Filter(np.eye(6) + 0.5)
    before = dense(ud)
    assert ud.fuse([0.1, residual], np.eye(6)[:2], [1, 1], 4.5)[0] == outcome
    assert_array_equal(dense(ud), before)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_the_gate_is_near_the_chi_square_quantile(probe, count):
    assert probe.threshold(4.5, count) == pytest.approx(stats.chi2.isf(stats.norm.sf(4.5), count), rel=0.1)


def test_a_matrix_that_is_no_covariance_is_not_factorised(probe):
    with pytest.raises(ValueError, match="not positive definite"):
        probe.Filter(np.eye(6) - 0.5)


def test_a_direction_is_taken_out_of_the_covariance_and_put_back(probe):
    random = np.random.default_rng(5)
    root, partials = random.standard_normal((12, 12)), random.standard_normal(12)
    covariance = root @ root.T
    ud, across = probe.Filter(covariance), covariance @ partials
    variance, slide = ud.take_out(partials)
    assert_allclose(dense(ud), covariance - np.outer(across, across) / (partials @ across), atol=1e-10)
    ud.add_variance(variance, slide)
    assert_allclose(dense(ud), covariance, atol=1e-10)


def test_the_normal_tail_is_good_to_a_share_of_itself(probe):
    sigmas = np.linspace(-3, 7, 101)
    assert_allclose([probe.tail(z) for z in sigmas], stats.norm.sf(sigmas), rtol=3e-3)
