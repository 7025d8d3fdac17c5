"""Lovell and Lee: the observability matrix, and the filter on the nonlinear dynamics."""

import math
from collections.abc import Iterator
from typing import Any

import brahe
import numpy as np

from gse.astro.arrays import Floats
from gse.astro.field import MU
from gse.astro.frames import relative_rtn
from gse.solve.observability import singular_values
from hil.flight.in_memory import fly_in_memory
from hil.papers.rows import Bench, Row, rms
from hil.scenario.schema import Scenario

_A = 6_878_137.0
_RATE = math.sqrt(MU / _A**3)
# For each inclination: the logarithms of the least singular value and the condition number, and e_mag.
_PAPER = {
    0: (-19.3041, 15.9893, 0.3361),
    10: (-10.3766, 7.0369, 0.2204),
    20: (-10.2584, 6.8603, 0.1681),
    30: (-10.2290, 6.7634, 0.1596),
    40: (-10.2176, 6.6873, 0.1703),
    50: (-10.2155, 6.6273, 0.1841),
}


def relative_orbit(inclination_deg: float, count: int) -> Floats:
    """At equally spaced times over one orbit, from the target's perigee."""

    def states(e: float, inclination: float) -> Floats:
        elements = [np.array([_A, e, inclination, 0, 0, 360 * step / count]) for step in range(count)]
        return np.array([brahe.state_koe_to_eci(row, brahe.AngleFormat.DEGREES) for row in elements])

    return relative_rtn(states(0, 0), states(0.2, inclination_deg))


def table_one(inclination_deg: float) -> tuple[float, float]:
    """Means of the logarithms over the orbit. The matrix is singular at the start, which is left out."""
    values = np.log10(singular_values(relative_orbit(inclination_deg, 2000)[1:], _A) + 1e-300)
    return values[:, -1].mean(), (values[:, 0] - values[:, -1]).mean()


def magnitude_error(scenario: Scenario) -> float:
    estimates = fly_in_memory(scenario).estimates
    return float(rms(np.linalg.norm(estimates.state, axis=1) / np.linalg.norm(estimates.truth, axis=1) - 1))


def _tunings(inclination_deg: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """As printed, and ours. The scenario doubles the sigmas with the state."""
    state = relative_orbit(inclination_deg, 1)[0]
    wide = np.repeat(np.linalg.norm(state.reshape(2, 3), axis=1) / 2, 3)
    printed = {"update": "plain", "first_guess.sigma": [25e3] * 3 + [25e3 * _RATE] * 3}
    return {"target.state": state.tolist(), **printed}, {
        "target.state": state.tolist(),
        "first_guess.sigma": wide.tolist(),
    }


def rows(bench: Bench) -> Iterator[Row]:
    for inclination, (least, condition, _) in _PAPER.items():
        ours = table_one(inclination)
        if inclination == 0:
            yield Row("Table 1, 0°, log condition (rank-deficient)", f"{condition}", ours[1], least=14)
            continue
        yield Row(
            f"Table 1, {inclination}°, log least value", f"{least}", ours[0], least + 0.01, least - 0.01
        )
        yield Row(
            f"Table 1, {inclination}°, log condition",
            f"{condition}",
            ours[1],
            condition + 0.01,
            condition - 0.01,
        )
    for inclination, (*_, paper) in _PAPER.items():
        for label, changes, most in zip(
            ("as printed", "log-range"), _tunings(inclination), (paper, 0.085), strict=True
        ):
            errors = bench.over_seeds(magnitude_error, "two-body", changes, 5)
            yield Row(f"Table 2, {inclination}°, e_mag, {label}", f"{paper}", float(np.median(errors)), most)
