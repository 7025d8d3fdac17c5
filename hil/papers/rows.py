"""Rows of results, and the Monte Carlo that most of them come from."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gse.astro.arrays import Floats
from hil.flight.workers import Workers
from hil.scenario.load import load_scenario
from hil.scenario.schema import Scenario

REAL_PAIRS = {
    "GRACE": ("grace-a_2010-07-27.oem", "grace-b_2010-07-27.oem"),
    "TerraSAR-X": ("terrasar-x_2019-01-03.oem", "tandem-x_2019-01-03.oem"),
}


@dataclass(frozen=True)
class Row:
    """With no limit, a row is only for comparison."""

    what: str
    paper: str
    ours: float
    most: float = math.inf
    least: float = -math.inf

    @property
    def missed(self) -> bool:
        return not self.least <= self.ours <= self.most

    def cells(self) -> tuple[str, ...]:
        ours = (
            f"{self.ours:,.0f}" if abs(self.ours) >= 1000 else f"{self.ours:.{5 if self.ours < -1 else 3}g}"
        )
        if math.isinf(self.most) and math.isinf(self.least):
            return self.what, self.paper, ours, "", "MISSED" * self.missed
        limit = f"{self.least:.5g} to {self.most:.5g}"
        if math.isinf(self.most) or math.isinf(self.least):
            limit = f"≤ {self.most:.3g}" if math.isinf(self.least) else f"≥ {self.least:.3g}"
        return self.what, self.paper, ours, limit, "MISSED" if self.missed else "ok"


@dataclass(frozen=True)
class Bench:
    workers: Workers
    orbits_folder: Path

    def over_seeds(
        self, measure: Callable[[Scenario], ArrayLike], name: str, changes: Mapping[str, Any], runs: int
    ) -> Floats:
        """One row of `measure` for each seed from 1."""
        scenario = load_scenario(name, changes)
        return self.each(measure, (scenario.model_copy(update={"seed": seed}) for seed in range(1, runs + 1)))

    def each(self, measure: Callable[[Scenario], ArrayLike], scenarios: Iterable[Scenario]) -> Floats:
        return np.array(list(self.workers.map(measure, ((scenario,) for scenario in scenarios))), float)

    def real_pair(self, name: str) -> dict[str, Any] | None:
        """The changes that put a scenario on these real orbits, if their files are there."""
        files = [self.orbits_folder / file for file in REAL_PAIRS[name]]
        return {"truth.files": [str(file) for file in files]} if all(map(Path.is_file, files)) else None


def rms(values: ArrayLike, axis: int | None = 0) -> Any:
    return np.sqrt(np.mean(np.square(values), axis=axis))
