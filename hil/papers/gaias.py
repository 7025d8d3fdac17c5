"""Gaias et al.: how well each model gives the true line of sight. The chaser's own orbit is known."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fsw.line_of_sight import LineOfSight
from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Floats
from gse.astro.kaula import periodic_terms
from gse.astro.time import NS
from hil.papers.rows import REAL_PAIRS, Bench, Row, rms
from hil.scenario.load import load_scenario
from hil.scenario.schema import Scenario
from hil.truth.world import World

# Mean relative elements like those of the paper's three PRISMA data sets, and their lengths in hours.
CASES = {
    "case 1": ([-520, 15000, -100, 300, 50, 250], 5),
    "case 2": ([0, 30000, 100, 400, 200, 980], 5),
    "case 3": ([74, 20000, -100, 300, 50, 250], 24),
}
_MODELS = ("M1", "M2", "M3", "M4", "M5")
_GRAVITY_ALONE = {"truth.sun_and_moon": False, "chaser.drag_m2pkg": 0, "target.drag_m2pkg": 0}
_STEP_S = 60


def _errors(model: Floats, truth: Floats) -> Floats:
    """In the two angles of Eq. 1, in arcseconds on the sky, since a helix passes the azimuth's pole."""
    (ours, our_height), (true, true_height) = (
        (
            np.arctan2(states[:, 2], states[:, 1]),
            np.arctan2(states[:, 0], np.hypot(states[:, 1], states[:, 2])),
        )
        for states in (model, truth)
    )
    around = np.angle(np.exp(1j * (ours - true))) * np.cos(true_height)
    return np.asarray(np.abs([around, our_height - true_height]) / ARCSECOND)


class Arc:
    def __init__(self, scenario: Scenario) -> None:
        world = World(scenario, _STEP_S * NS)
        self._start_ns, self._trajectory = world.start_ns, world.advance(world.cycles)
        self._times_s = _STEP_S * np.arange(world.cycles, dtype=float)
        self._truth = self._trajectory.relative(slice(None))

    def model(self, name: str, degree: int = 0) -> LineOfSight:
        return LineOfSight(
            name, periodic_terms(self._trajectory.chaser[0], self._start_ns, degree) if degree else None
        )

    def errors(self, model: LineOfSight, fitted: bool) -> Floats:
        chasers = self._trajectory.chaser
        elements = model.relative_elements(chasers[0], self._trajectory.target[0])
        if fitted:
            elements = model.fit(elements, self._times_s, chasers, self._truth[:, :3])
        return _errors(model.predict(elements, self._times_s, chasers), self._truth)


def compare_models(scenario: Scenario) -> list[float]:
    """Each model's largest error unfitted and fitted, then the rms of M5 fitted."""
    arc = Arc(scenario)
    errors = [
        arc.errors(arc.model(name, 6 * (name == "M4")), fitted)
        for name in _MODELS
        for fitted in (False, True)
    ]
    return [*(float(error.max()) for error in errors), float(rms(errors[-1], None))]


def with_terms(scenario: Scenario) -> float:
    arc = Arc(scenario)
    return float(arc.errors(arc.model("M5", 20), False).max())


def _phases(changes: dict[str, Any]) -> Iterator[Scenario]:
    for latitude in (0, 90, 180, 270):
        yield load_scenario("far-range", {**_GRAVITY_ALONE, **changes, "chaser.latitude_deg": latitude})


def _model_rows(name: str, worst: Floats, simulated: bool) -> Iterator[Row]:
    for index, model in enumerate(_MODELS):
        paper = "about 10" if simulated and model in ("M3", "M5") else ""
        yield Row(f"{name}, {model} unfitted, worst (″)", "", worst[2 * index])
        yield Row(
            f"{name}, {model} fitted, worst (″)",
            paper,
            worst[2 * index + 1],
            3 if simulated and model == "M5" else np.inf,
        )
    yield Row(f"{name}, M5 fitted, rms (″)", "", worst[-1], 1 if simulated else np.inf)


def rows(bench: Bench) -> Iterator[Row]:
    for name, (elements, hours) in CASES.items():
        worst = bench.each(
            compare_models, _phases({"target.state": elements, "duration_s": 3600 * hours})
        ).max(axis=0)
        yield from _model_rows(name, worst, True)
        day = bench.each(with_terms, _phases({"target.state": elements, "duration_s": 86_400})).max()
        yield Row(f"{name}, M5 with 20x20 terms, unfitted, 24 h (″)", "", day, 4)
    for name in REAL_PAIRS:
        if files := bench.real_pair(name):
            yield from _model_rows(name, np.array(compare_models(load_scenario("orbits", files))), False)
