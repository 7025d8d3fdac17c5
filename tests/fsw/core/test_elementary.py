import math

import mpmath
import numpy as np
import pytest

COUNT = 8000
RANDOM = np.random.default_rng(1)


def scattered(low, high):
    """Of either sign, evenly over the exponents."""
    return RANDOM.choice([-1, 1], COUNT) * 10 ** RANDOM.uniform(low, high, COUNT)


ANGLES = [*RANDOM.uniform(-7, 7, COUNT), *scattered(-12, 6), *(k * math.pi / 2 for k in range(1, 500))]
ARGUMENTS = {
    "sin": [ANGLES],
    "cos": [ANGLES],
    "asin": [[*RANDOM.uniform(-1, 1, COUNT), *scattered(-12, 0), *(1 - abs(scattered(-16, -1))), 1, -1]],
    "exp": [[*RANDOM.uniform(-708, 709, COUNT), *scattered(-12, 1)]],
    "log": [[*abs(scattered(-300, 300)), *(1 + scattered(-15, -0.1)), *RANDOM.uniform(0.5, 2, COUNT)]],
    "atan2": [[*RANDOM.standard_normal(COUNT), *scattered(-9, 9)] for _ in "yx"],
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_function_is_within_two_ulp_of_mpmath(probe, name):
    worst = 0
    with mpmath.workprec(120):
        for arguments in np.transpose(ARGUMENTS[name]).tolist():
            exact = getattr(mpmath, name)(*arguments)
            worst = max(worst, abs(getattr(probe, name)(*arguments) - exact) / math.ulp(float(exact)))
    assert worst <= 2


def test_atan2_is_right_on_the_axes(probe):
    for y, x in ((0, 1), (0, -1), (1, 0), (-1, 0), (0, 0)):
        assert probe.atan2(y, x) == math.atan2(y, x)


@pytest.mark.parametrize(
    ("name", "argument"),
    [("sin", 1e7), ("cos", math.inf), ("asin", 1.5), ("exp", 710), ("log", 0), ("log", -1)],
)
def test_beyond_its_domain_a_function_gives_nan(probe, name, argument):
    assert math.isnan(getattr(probe, name)(argument))
    assert math.isnan(getattr(probe, name)(math.nan))
