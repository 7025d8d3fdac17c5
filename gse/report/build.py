"""Makes the tables, the summary and the report of a run's folder from its recording."""

import json
import math
from pathlib import Path
from typing import Any

from fsw.errors import InputError
from fsw.packets.parameters import PARAMETER_TABLE
from gse.formats.fields import at
from gse.recording.facts import FlightFacts, read_facts
from gse.recording.folder import SETTINGS, read_settings
from gse.recording.reader import Recording
from gse.recording.solution import read_solution
from gse.recording.tables import ESTIMATES, TRUTH, start_table, truth_rows, write_estimates
from gse.report.digest import Digest, LeastRange
from gse.report.expectations import parse_expectations, with_verdicts
from gse.report.run_page import Mark, RunPage

SUMMARY, REPORT = "summary.json", "report.html"


def _marks(folder: Path, settings: dict[str, Any], facts: FlightFacts | None, end_s: float) -> list[Mark]:
    try:
        faults = settings.get("faults", ())
        starts_s = facts.fault_starts_s if facts else [float(fault.get("start_s", 0)) for fault in faults]
        return [
            Mark(
                " ".join(str(fault[key]) for key in ("sensor", "kind") if key in fault),
                start_s,
                min(start_s + float(fault.get("duration_s", end_s)), max(end_s, start_s)),
            )
            for fault, start_s in zip(faults, starts_s, strict=False)
            if start_s is not None
        ]
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{folder / SETTINGS}: faults must be tables with numbers for their times") from None


def _keep_out_m(settings: dict[str, Any]) -> float:
    parameter = PARAMETER_TABLE["keep_out_m"]
    try:
        return parameter.number_for(settings.get("core", {}).get(parameter.name, parameter.default))
    except (TypeError, AttributeError):
        raise InputError("core must be a table of parameters") from None


def _true_least_range(folder: Path, facts: FlightFacts | None) -> LeastRange | None:
    """The table has the major cycles alone, and stands in where the simulator left no facts."""
    if facts:
        return LeastRange(facts.least_range_m, facts.least_range_time_s)
    rows = truth_rows(folder / TRUTH) if (folder / TRUTH).is_file() else ()
    return min((LeastRange(math.hypot(*row[1:4]), row[0]) for row in rows), default=None)


def build_report(folder: Path) -> dict[str, Any]:
    """Returns the summary."""
    recording = Recording.open(folder)
    digest, settings = Digest(recording.core_version), read_settings(folder)
    with at(folder / SETTINGS):
        expectations, keep_out_m = parse_expectations(settings.get("expect", {})), _keep_out_m(settings)
    facts = read_facts(folder)
    intervals = recording.core_version != 1  # Which sent none.
    draft = folder / f"{ESTIMATES}.new"  # So that a failure leaves the old table as it was.
    try:
        with draft.open("w", encoding="utf-8") as table:
            start_table(table, estimates=True, intervals=intervals)
            for estimates in digest.batches(recording):
                write_estimates(table, estimates, intervals=intervals)
        draft.replace(folder / ESTIMATES)
    finally:
        draft.unlink(missing_ok=True)
    summary = with_verdicts(digest.summary(_true_least_range(folder, facts), keep_out_m), expectations)
    if solution := read_solution(folder):
        summary = {"diagnoses": solution.diagnoses, **summary, "solution": solution.figures}
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
    title = f"relnav: {settings.get('name', folder.resolve().name)}"
    title += f", seed {settings['seed']}" if "seed" in settings else ""
    marks = _marks(folder, settings, facts, digest.duration_s)
    RunPage(title, str(settings.get("description", "")), digest, summary, marks, solution).write(
        folder / REPORT
    )
    return summary
