"""A safety study's figures and its verdict, as summary.json and runs.csv hold them."""

import csv
import io
import math
import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from fsw import packets
from gse.recording.folder import write_whole
from hil.campaign.provenance import provenance
from hil.campaign.statistics import percentiles, probability, runs_needed
from hil.campaign.table import RUNS, as_cell
from hil.safety.faults import FAULT_MODES, FaultMode
from hil.safety.flights import Nominal, Run
from hil.safety.store import FORMAT
from hil.safety.study import Study
from hil.safety.timeline import Timeline
from hil.scenario.parameters import parameter_value
from hil.scenario.spelling import as_assignments
from hil.truth.free_drift import HORIZON_S

NO_FAULT, FREE_DRIFT = "no fault", "free drift from any moment"
_GRAVITY_MPS2 = 9.80665
Figures = dict[str, Any]


class Summariser:
    """`rerun` is the command for one run, less its seed and its fault."""

    def __init__(self, study: Study, rerun: Sequence[str]) -> None:
        self._study, self._rerun, self._radius_m = study, rerun, study.radius_m
        self._nominals, self._faulted, self._steps = study.nominals, study.faulted, study.steps
        self._by_mode: dict[str, list[Run]] = defaultdict(list)
        for run in (run for run in self._faulted if run.began):
            self._by_mode[run.mode].append(run)

    def summary(self, command: str) -> Figures:
        nominal, rows = self._nominal(), [self._row(mode) for mode in FAULT_MODES]
        free_drift = {step: cell for step in self._steps if (cell := self._free_drift(step))}
        cells = [(NO_FAULT, "the whole flight", nominal)]
        cells += [(row["fault"], step, cell) for row in rows for step, cell in row["cells"].items()]
        cells += [(FREE_DRIFT, step, cell) for step, cell in free_drift.items()]
        breaches = [
            {"fault": fault, "step": step, **cell["breach"]} for fault, step, cell in cells if cell["breach"]
        ]
        errors = [
            {"fault": run.mode or NO_FAULT, "step": run.step, "why": run.error, "rerun": self.command(run)}
            for run in self._all_runs()
            if run.error
        ]
        return {
            "format": FORMAT,
            "core_version": packets.CORE_VERSION,
            "scenario": self._study.template.example.name,
            "passed": not (breaches or errors),
            "keep_out_m": self._radius_m,
            "runs_in_a_cell": self._study.runs,
            "breaches": breaches,
            "errors": errors,
            "steps": self._steps,
            "nominal": nominal,
            "faults": rows,
            "free_drift": free_drift,
            "runs_needed": {f"{bound:g}": runs_needed(bound) for bound in (1e-2, 1e-3, 1e-4)},
            "budget": self._budget(),
            "provenance": provenance(self._study.template, command),
        }

    def command(self, run: Run) -> str:
        return shlex.join([*self._rerun, *as_assignments(run.changes), "--seed", str(run.seed)])

    def write_runs(self) -> None:
        names = [each.name for each in fields(Run) if each.name != "changes"]
        table = csv.writer(text := io.StringIO(), lineterminator="\n")
        table.writerow(["fault", *names[1:], "rerun"])
        for run in self._all_runs():
            table.writerow(map(as_cell, [*map(asdict(run).get, names), self.command(run)]))
        write_whole(self._study.folder / RUNS, text.getvalue())

    def _all_runs(self) -> list[Run]:
        return [*(each.run for each in self._nominals), *self._faulted]

    def _entries(self, runs: Sequence[Run]) -> Figures:
        return probability(sum(run.least_range_m < self._radius_m for run in runs), len(runs))

    def _worst(self, runs: Sequence[Run]) -> Figures | None:
        worst = min(runs, key=lambda run: run.least_range_m, default=None)
        return {"least_range_m": worst.least_range_m, "rerun": self.command(worst)} if worst else None

    def _figures(self, runs: Sequence[Run], claimed: Sequence[Run]) -> Figures:
        """An entry of the sphere is a breach in the `claimed` runs."""
        detections_s = [run.detection_s for run in runs if run.detection_s is not None]
        return {
            "entered": self._entries(runs),
            "worst": self._worst(runs),
            "breach": self._worst([run for run in claimed if run.least_range_m < self._radius_m]),
            "delta_v_mps": max((run.fault_mps for run in runs), default=None),
            "detected": len(detections_s),
            "detection_s": max(detections_s, default=None),
            "detected_by": dict(Counter(run.detected_by for run in runs if run.detected_by).most_common()),
            "abort_rules": dict(Counter(run.abort_rule for run in runs if run.abort_rule).most_common()),
        }

    def _nominal(self) -> Figures:
        runs = [each.run for each in self._nominals if not each.run.error]
        return self._figures(runs, runs) | {"completed": sum(run.completed for run in runs)}

    def _row(self, mode: FaultMode) -> Figures:
        def claimed(runs: Sequence[Run]) -> list[Run]:
            return [run for run in runs if run.is_passive or not mode.is_loss]

        runs = self._by_mode[mode.name]
        by_step = {step: [run for run in runs if run.step == step] for step in self._steps}
        return {
            "fault": mode.name,
            "is_loss_of_control": mode.is_loss,
            "untested_because": self._study.obstacle_to(mode, self._study.template.example),
            "entered": self._entries(claimed(runs)),
            "entered_with_no_claim": self._entries(
                [run for run in runs if mode.is_loss and not run.is_passive]
            ),
            "worst": self._worst(runs),
            "cells": {step: self._figures(some, claimed(some)) for step, some in by_step.items() if some},
        }

    def _free_drift(self, step: str) -> Figures | None:
        """A flight has entered if a loss of control at any of its moments in the step would."""
        flights = [
            (each, each.timeline) for each in self._nominals if each.timeline and step in each.timeline.step
        ]
        if not flights:
            return None
        spans_s, ranges_m = (
            np.concatenate([np.array(getattr(line, name))[line.moments_of(step)] for _, line in flights])
            for name in ("spans_s", "free_drift_m")
        )
        nearest = [_nearest_drift(each, line, step, False) for each, line in flights]
        claimed = [_nearest_drift(each, line, step, True) for each, line in flights]
        return {
            "entered": self._entries(nearest),
            "worst": self._worst(nearest),
            "breach": self._worst([run for run in claimed if run.least_range_m < self._radius_m]),
            "unsafe_share_of_time": float(
                spans_s[ranges_m < self._radius_m].sum() / max(spans_s.sum(), 1e-9)
            ),
        }

    def _budget(self) -> Figures:
        scenario, runs = (
            self._study.template.example,
            [each.run for each in self._nominals if not each.run.error],
        )
        single = [run for mode in FAULT_MODES if not mode.is_loss for run in self._by_mode[mode.name]]
        reserve_mps = max((run.abort_mps for run in single), default=0.0)
        budget: Figures = {
            "runs": len(runs),
            "delta_v_mps": percentiles(run.delta_v_mps for run in runs),
            "reserve_mps": reserve_mps,
            "available_mps": parameter_value(scenario, "delta_v_budget_mps")
            if "delta_v_budget_mps" in scenario.core
            else None,
        }
        if vehicle := scenario.vehicle:
            exhaust_mps = _GRAVITY_MPS2 * min(thruster.isp_s for thruster in vehicle.thrusters)
            tank_mps = -exhaust_mps * math.log1p(-vehicle.propellant_kg / vehicle.mass_kg)
            # Canted thrusters spend more than the rocket equation says.
            spent = [(run.propellant_kg or 0) / run.delta_v_mps for run in runs if run.delta_v_mps > 0]
            budget |= {
                "available_mps": min(budget["available_mps"] or math.inf, tank_mps),
                "propellant_kg": percentiles(run.propellant_kg or 0 for run in runs),
                "reserve_kg": reserve_mps
                * max(vehicle.mass_kg / exhaust_mps, float(np.median(spent or [0]))),
                "available_kg": vehicle.propellant_kg,
            }
        return budget


def _nearest_drift(nominal: Nominal, timeline: Timeline, step: str, only_claimed: bool) -> Run:
    """As the run that loses all thrust at the worst moment of this step."""
    moments = [each for each in timeline.moments_of(step) if timeline.is_passive[each] or not only_claimed]
    if not moments:
        return Run(FREE_DRIFT, step, nominal.run.seed, least_range_m=math.inf)
    worst = min(moments, key=lambda each: timeline.free_drift_m[each])
    start_s = timeline.time_s[worst]
    changes = {
        "faults": [{"kind": "thrust", "size": 0, "start_s": start_s}],
        "stop_after_fault_s": HORIZON_S,
        "duration_s": start_s + HORIZON_S + 60,
    }
    return Run(FREE_DRIFT, step, nominal.run.seed, changes, least_range_m=timeline.free_drift_m[worst])
