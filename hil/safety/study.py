"""Which flights a safety study needs, and flying those that its folder does not hold yet.

Each run with a fault repeats a flight with none until the fault begins, so its moment can be drawn from that
flight's own timeline. No two runs of a fault share a seed. More runs add to a study and change none of it.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from fsw import __version__, packets
from fsw.errors import InputError
from fsw.packets.uplink import MAX_STEPS
from hil.flight.in_memory import fly_in_memory
from hil.flight.simulator import Simulator
from hil.flight.workers import Workers
from hil.safety.faults import (
    FAULT_MODES,
    PUSH_AT_TARGET,
    FaultMode,
    chosen_modes,
    draw_fault,
    obstacle_to,
    strongest_push_mps,
)
from hil.safety.flights import Nominal, Run, fly_fault, fly_nominal
from hil.safety.store import Store
from hil.safety.timeline import mission_steps
from hil.scenario.parameters import parameter_value
from hil.scenario.schema import Fault, Scenario
from hil.scenario.seeds import generator
from hil.scenario.template import Template
from hil.truth.free_drift import HORIZON_S

NOMINALS_PER_RUN = MAX_STEPS  # So that each step has a seed of its own.
MOST_RUNS = 1000


def sphere_radius_m(template: Template) -> float:
    """The scenario's own limit on `least_range_m` counts, if the core has been told of a smaller sphere."""
    expected = (each.low for each in template.expectations if each.figure == "least_range_m")
    return max([parameter_value(template.example, "keep_out_m"), *expected])


def check_can_be_studied(scenario: Scenario) -> None:
    """A scenario that cannot begin to fly is bad input, and not a failure of each run."""
    fly_in_memory(scenario, until=lambda _: True)
    if not Simulator(scenario).world.controlled:
        raise InputError(f"{scenario.name}: the core does not steer here, so there is nothing to judge")


class Study:
    """The template has no faults of its own. `only` has words from the names of those to fly."""

    def __init__(self, template: Template, runs: int, only: Sequence[str], folder: Path) -> None:
        self._chosen = chosen_modes(only)
        self.template, self.runs, self.folder = template, runs, folder
        self.radius_m = sphere_radius_m(template)
        self._seeds = range(template.seed, template.seed + NOMINALS_PER_RUN * runs)
        versions = {"relnav_version": __version__, "core_version": packets.CORE_VERSION}
        self._store = Store(
            folder, {**versions, "scenario": template.example.model_dump(), **template.identity()}
        )

    @property
    def nominals(self) -> list[Nominal]:
        return [self._store.nominals[seed] for seed in self._seeds]

    @property
    def faulted(self) -> list[Run]:
        return [self._store.faulted[run.mode, run.step, run.seed] for run in self._planned()]

    @property
    def steps(self) -> list[str]:
        """The mission's, even those that no flight has reached, and then any others."""
        flown = (step for each in self.nominals if each.timeline for step in each.timeline.step if step)
        return list(dict.fromkeys([*mission_steps(self.template.example), *flown]))

    def obstacle_to(self, mode: FaultMode, scenario: Scenario) -> str:
        """Why this fault is not flown, or nothing."""
        return obstacle_to(mode, scenario) if mode in self._chosen else "it was not asked for"

    def fly_nominals(self, workers: Workers, on_progress: Callable[[float], None]) -> None:
        """Progress is the share that is done."""
        scenarios = []
        for seed in (seed for seed in self._seeds if seed not in self._store.nominals):
            try:
                scenarios.append(self.template.draw(seed))
            except InputError as error:
                self._store.add(Nominal(Run("", "", seed, error=str(error))))
        for count, nominal in enumerate(workers.map(fly_nominal, ((each,) for each in scenarios)), 1):
            self._store.add(nominal)
            on_progress(1 - (len(scenarios) - count) / len(self._seeds))

    def fly_faults(self, workers: Workers, on_progress: Callable[[float], None]) -> None:
        planned = list(self._planned())
        left = [run for run in planned if (run.mode, run.step, run.seed) not in self._store.faulted]
        jobs = ((self._scenario_of(run), run, self._store.nominals[run.seed]) for run in left)
        for count, run in enumerate(workers.map(fly_fault, jobs), 1):
            self._store.add(run)
            on_progress(1 - (len(left) - count) / len(planned))

    def _scenario_of(self, run: Run) -> Scenario:
        faults = [Fault(**fault) for fault in run.changes["faults"]]
        return self.template.draw(run.seed).model_copy(update=run.changes | {"faults": faults})

    def _planned(self) -> Iterator[Run]:
        """A seed whose flight does not reach the step has no run in it."""
        steps = self.steps
        for index in range(self.runs):
            for number, step in enumerate(steps):
                nominal = self._store.nominals[
                    self._seeds[NOMINALS_PER_RUN * index + number % NOMINALS_PER_RUN]
                ]
                if nominal.timeline and step in nominal.timeline.step:
                    scenario = self.template.draw(nominal.run.seed)
                    for mode in (mode for mode in FAULT_MODES if not self.obstacle_to(mode, scenario)):
                        changes = self._changes(scenario, nominal, mode, step, index + number)
                        yield Run(mode.name, step, scenario.seed, changes)

    def _changes(
        self, scenario: Scenario, nominal: Nominal, mode: FaultMode, step: str, turn: int
    ) -> dict[str, Any]:
        timeline, random = nominal.timeline, generator(scenario.seed, f"{mode.name} in {step}")
        assert timeline
        moment, start_s = timeline.draw_moment(step, random)
        fault = draw_fault(mode, turn, scenario, random) | {"start_s": max(int(start_s), 1)}
        if mode is PUSH_AT_TARGET:  # The direction is known only at the moments themselves.
            fault |= {"start_s": max(int(timeline.time_s[moment]), 1), "along": timeline.direction[moment]}
        if mode.part == "push":
            clearance_m = min(timeline.range_m[moment : moment + 2]) - self.radius_m
            most_mps = strongest_push_mps(scenario, nominal.thrust_mps2, clearance_m, fault["duration_s"])
            most_mps -= max(*timeline.closing_mps[moment : moment + 2], 0)
            fault["size"] = round(max(min(fault["size"], most_mps), 0.001), 3)
        changes = {"faults": [fault], "stop_after_fault_s": HORIZON_S}
        has_an_end = scenario.truth.model == "files"
        return changes if has_an_end else changes | {"duration_s": fault["start_s"] + HORIZON_S + 60}
