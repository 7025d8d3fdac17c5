"""Bennett and Schaub: the three filters on linearised relative orbit elements."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gse.astro.field import MU
from hil.flight.in_memory import fly_in_memory
from hil.papers.rows import Bench, Row
from hil.scenario.schema import Scenario
from hil.truth.start import hill_matrix

_NO_NOISE = {f"state_noise_{index}": 0 for index in range(1, 7)}
_FAR_GUESS = {"first_guess.factor": 0.9}
_TWO_BODY = {
    **_NO_NOISE,
    **_FAR_GUESS,
    "filter": "two-body",
    "update": "ratios",
    "fit_window_s": 15,
    "camera_noise_rad": 1.6e-5,
    "first_guess.sigma": [1e4] * 6,
}


def element_error(scenario: Scenario) -> float:
    """The size of the error in the elements at the end, in metres, which is the paper's figure."""
    estimates, radius = fly_in_memory(scenario).estimates, scenario.chaser.semi_major_axis_m
    state, truth = estimates.state[-1].copy(), np.array(scenario.target.state)
    if scenario.target.coordinates == "lroe-curvilinear":  # The inverse of Eq. 18.
        place, velocity = complex(radius + state[0], state[1]), complex(state[3], state[4])
        turned = velocity / place
        state[[0, 1, 3, 4]] = (
            abs(place) - radius,
            radius * np.angle(place),
            abs(place) * turned.real,
            radius * turned.imag,
        )
    elements = np.linalg.solve(hill_matrix(math.sqrt(MU / radius**3), estimates.time_s[-1]), state)
    if scenario.core["filter"] == "lroe-nondimensional":
        elements *= truth[0] / elements[0]
    return float(np.linalg.norm(elements - truth))


def position_error(scenario: Scenario) -> float:
    return float(fly_in_memory(scenario).estimates.position_error[-1])


def rows(bench: Bench) -> Iterator[Row]:
    def median(name: str, changes: dict[str, Any], of_elements: bool = True) -> float:
        return float(
            np.median(bench.over_seeds(element_error if of_elements else position_error, name, changes, 50))
        )

    yield Row("case 1, error of the elements (m)", "0.107", median("lroe", {}), 0.05)
    yield Row("case 1, first update not iterated (m)", "0.107", median("lroe", {"first_update_passes": 1}))
    yield Row("case 2 (m)", "0.128", median("lroe-nondimensional", {}), 0.10)
    yield Row("case 3, P0 = 1e17 (m)", "731", median("lroe-curvilinear", {}), 350)
    yield Row("case 3, guess 10 % off, position error (m)", "", median("lroe-curvilinear", _FAR_GUESS, False))
    yield Row("two-body on the same data and guess (m)", "", median("lroe-curvilinear", _TWO_BODY, False))
