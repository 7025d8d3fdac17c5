"""Runs a campaign, and resumes one that was interrupted.

Outcomes are added in the order of their seeds, so the result does not depend on the workers.
"""

import json
import time
from collections.abc import Callable, Iterable
from typing import Any

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Filter
from gse.recording.folder import Output, write_whole
from hil.campaign.outcome import fly_one, kept_figures
from hil.campaign.table import RunsTable
from hil.campaign.totals import Totals
from hil.flight.simulator import Simulator
from hil.flight.workers import Workers
from hil.scenario.parameters import parameter_value
from hil.scenario.schema import Scenario
from hil.scenario.template import Template

STATE = "campaign.json"
FORMAT = 1
DRAWN_FILTER = "drawn"  # Stands for the filter's name where each seed draws its own.
_SAVE_EVERY_S = 1.0


def _filter_name(template: Template) -> str:
    if "core.filter" in template.dispersions.keys:
        return DRAWN_FILTER
    return Filter.label_of(int(parameter_value(template.example, "filter")))


def _duration_s(template: Template) -> float:
    """The span of the charts. One seed's world may be refused, so none is built where they differ."""
    durations = [scenario.duration_s for scenario in template.samples() if scenario.duration_s]
    if template.dispersions.keys and durations:
        return max(durations)
    return Simulator(template.example).world.motion.duration_s


class Campaign:
    """There is a template for each filter. They differ in nothing else, and share their seeds."""

    def __init__(self, templates: Iterable[Template], output: Output) -> None:
        self.variants = {_filter_name(template): template for template in templates}
        self.template = next(iter(self.variants.values()))
        self.scenario = self.template.example
        self.duration_s = _duration_s(self.template)
        self.totals = {name: Totals() for name in self.variants}
        self._identity = {
            "format": FORMAT,
            "core_version": packets.CORE_VERSION,
            "scenarios": {name: template.example.model_dump() for name, template in self.variants.items()},
            **self.template.identity(),
        }
        self.folder = output.path
        self.time_s = 0.0  # The wall time that the saved runs have taken.
        if (self.folder / STATE).is_file():
            self._resume()
        else:
            self._save()
        self.table = RunsTable(self.folder, self.template.dispersions.keys, kept_figures(self.template))
        self.table.keep(self.done * len(self.variants))
        output.keep()
        output.begin()

    @property
    def done(self) -> int:
        return min(totals.runs for totals in self.totals.values())

    def _resume(self) -> None:
        path = self.folder / STATE
        try:
            state = json.loads(path.read_text("utf-8"))
            stored = state["identity"]["scenarios"]
            for name in stored:  # An earlier release knew fewer keys, and the others take their defaults.
                stored[name] = Scenario.model_validate(stored[name]).model_dump()
            same = state["identity"] == self._identity and list(state["totals"]) == list(self.variants)
            self.totals = {name: Totals.from_plain(plain) for name, plain in state["totals"].items()}
            self.time_s = float(state.get("time_s", 0))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path}: this file is damaged, so the campaign cannot resume") from None
        if not same:
            raise InputError(
                f"{self.folder}: this campaign had other settings or another core; name a new folder"
            )

    def _save(self) -> None:
        totals = {name: totals.as_plain() for name, totals in self.totals.items()}
        state = {"identity": self._identity, "totals": totals, "time_s": self.time_s}
        write_whole(self.folder / STATE, json.dumps(state))

    def run(self, runs: int, workers: Workers, on_progress: Callable[[float], None]) -> None:
        """Up to this many runs in all. What was saved last is where a later call goes on from."""
        seeds = range(self.template.seed + self.done, self.template.seed + runs)
        jobs = ((template, seed, self.duration_s) for seed in seeds for template in self.variants.values())
        outcomes = workers.map(fly_one, jobs)
        saved_s = time.monotonic()
        with self.table.appending() as file:
            for seed in seeds:
                for name, totals in self.totals.items():
                    outcome = next(outcomes)
                    totals.add(seed, outcome)
                    self.table.add(file, seed, name, outcome)
                on_progress(self.done)
                if seed == seeds[-1] or time.monotonic() - saved_s > _SAVE_EVERY_S:
                    file.flush()
                    self.time_s += time.monotonic() - saved_s
                    saved_s = time.monotonic()
                    self._save()

    def summary(self) -> dict[str, Any]:
        filters = {name: totals.summary() for name, totals in self.totals.items()}
        return {
            "format": FORMAT,
            "core_version": packets.CORE_VERSION,
            "scenario": self.scenario.name,
            "filters": filters,
        }
