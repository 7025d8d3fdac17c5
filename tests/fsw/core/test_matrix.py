import numpy as np
from numpy.testing import assert_allclose


def test_the_inverse_is_numpys_whichever_rows_hold_the_pivots(probe):
    random = np.random.default_rng(1)
    for filled in np.linspace(0, 1, 50):
        others = random.uniform(-1, 1, (6, 6)) * (random.random((6, 6)) < filled)
        matrix = random.permutation(7 * np.eye(6) + others)
        assert_allclose(probe.inverse_of(matrix), np.linalg.inv(matrix), atol=1e-15)


def test_a_singular_matrix_has_no_finite_inverse(probe):
    for row in range(6):
        assert not np.isfinite(probe.inverse_of(np.diag(1.0 - np.eye(6)[row]))).all()
