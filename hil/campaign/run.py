"""Runs a campaign, and resumes one that was interrupted.

Outcomes are added in the order of their seeds, so the result does not depend on the workers.
"""

import json
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fsw import packets
from fsw.errors import InputError
from gse.recording.folder import new_folder
from hil.campaign.outcome import FINALS, fly_one
from hil.campaign.totals import Totals
from hil.flight.simulator import Simulator
from hil.flight.workers import Workers
from hil.scenario.schema import Scenario

STATE, RUNS = "campaign.json", "runs.csv"
FORMAT = 1
_SAVE_EVERY_S = 1.0


class Campaign:
    """`variants` holds the scenario for each filter. They differ in nothing else, and share their seeds."""

    def __init__(self, variants: Mapping[str, Scenario], out: Path | None) -> None:
        self.variants = variants
        self.scenario = next(iter(variants.values()))
        self.duration_s = Simulator(self.scenario).world.motion.duration_s
        self.totals = {name: Totals() for name in variants}
        self._identity = {
            "format": FORMAT,
            "core_version": packets.CORE_VERSION,
            "scenarios": {name: scenario.model_dump() for name, scenario in variants.items()},
        }
        if out and (out / STATE).is_file():
            self.folder = out
            self._table_bytes = self._resume()
        else:
            self.folder = new_folder(out, "campaign")
            self._table_bytes = 0
            self._save()

    @property
    def done(self) -> int:
        return min(totals.runs for totals in self.totals.values())

    def _resume(self) -> int:
        path = self.folder / STATE
        try:
            state = json.loads(path.read_text("utf-8"))
            same = state["identity"] == self._identity and list(state["totals"]) == list(self.variants)
            self.totals = {name: Totals.from_plain(plain) for name, plain in state["totals"].items()}
            table_bytes = int(state["table_bytes"])
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path}: this file is damaged, so the campaign cannot resume") from None
        if not same:
            raise InputError(
                f"{self.folder}: this campaign had other settings or another core; name a new folder"
            )
        return table_bytes

    def _save(self) -> None:
        totals = {name: totals.as_plain() for name, totals in self.totals.items()}
        draft = self.folder / f"{STATE}.new"
        draft.write_text(
            json.dumps({"identity": self._identity, "table_bytes": self._table_bytes, "totals": totals})
        )
        draft.replace(self.folder / STATE)

    def run(self, runs: int, workers: Workers, on_progress: Callable[[float], None]) -> None:
        """Up to this many runs in all. What was saved last is where a later call goes on from."""
        seeds = range(self.scenario.seed + self.done, self.scenario.seed + runs)
        jobs = (
            (s.model_copy(update={"seed": seed}), self.duration_s)
            for seed in seeds
            for s in self.variants.values()
        )
        outcomes = workers.map(fly_one, jobs)
        saved_s = time.monotonic()
        with (self.folder / RUNS).open("a", encoding="utf-8") as table:
            table.truncate(self._table_bytes)
            if not self._table_bytes:
                print("seed", "filter", *FINALS, "lost", sep=",", file=table)
            for seed in seeds:
                for name, totals in self.totals.items():
                    outcome = next(outcomes)
                    totals.add(seed, outcome)
                    finals = (f"{value:.6g}" for value in outcome.finals)
                    print(seed, name, *finals, int(outcome.lost), sep=",", file=table)
                on_progress(self.done)
                if seed == seeds[-1] or time.monotonic() - saved_s > _SAVE_EVERY_S:
                    table.flush()
                    self._table_bytes, saved_s = (self.folder / RUNS).stat().st_size, time.monotonic()
                    self._save()

    def summary(self) -> dict[str, Any]:
        filters = {name: totals.summary() for name, totals in self.totals.items()}
        return {
            "format": FORMAT,
            "core_version": packets.CORE_VERSION,
            "scenario": self.scenario.name,
            "filters": filters,
        }
