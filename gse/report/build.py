"""Makes the tables, the summary and the report of a run's folder from its recording."""

import json
import math
from pathlib import Path
from typing import Any

from fsw.errors import InputError
from fsw.packets.parameters import PARAMETER_TABLE
from gse.formats.fields import at
from gse.recording.facts import FlightFacts, read_facts, with_true_delta_v
from gse.recording.folder import REPORT, SETTINGS, SUMMARY, kept_notes, read_settings, write_whole
from gse.recording.identities import read_labels
from gse.recording.parameters import uplinked_value
from gse.recording.reader import Recording
from gse.recording.replay_notes import read_replay_notes
from gse.recording.solution import read_solution
from gse.recording.tables import (
    ESTIMATES,
    TRACKS,
    TRUTH,
    start_table,
    start_tracks,
    truth_rows,
    write_estimates,
    write_tracks,
)
from gse.report.corridor import corridor_of
from gse.report.digest import Digest, LeastRange
from gse.report.expectations import parse_expectations, with_verdicts
from gse.report.narrative import Narrative
from gse.report.run_page import Account, Mark, RunPage
from gse.report.symptoms import symptoms_of
from gse.report.track_charts import camera_view

__all__ = ["REPORT", "SUMMARY", "build_report", "write_summary"]


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    """Call this after the other files are written, since CI takes this one for the verdict."""
    write_whole(folder / SUMMARY, json.dumps(summary, indent=2) + "\n")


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


def _keep_out_m(settings: dict[str, Any]) -> float | None:
    """None if the settings leave it to the uplink. A simulated scenario that omits it means the default."""
    parameter = PARAMETER_TABLE["keep_out_m"]
    try:
        if "truth" not in settings and parameter.name not in settings.get("core", {}):
            return None
        return parameter.number_for(settings.get("core", {}).get(parameter.name, parameter.default))
    except (TypeError, AttributeError):
        raise InputError("core must be a table of parameters") from None


def _true_least_range(folder: Path, facts: FlightFacts | None) -> LeastRange | None:
    """The table has the major cycles alone, and stands in where the simulator left no facts."""
    if facts:
        return LeastRange(facts.least_range_m, facts.least_range_time_s)
    rows = truth_rows(folder / TRUTH) if (folder / TRUTH).is_file() else ()
    return min((LeastRange(math.hypot(*row[1:4]), row[0]) for row in rows), default=None)


def _write_tables(recording: Recording, digest: Digest) -> None:
    """By way of drafts, so that a failure leaves the old tables as they were."""
    intervals = recording.core_version != 1  # Which sent none.
    drafts = [recording.folder / f"{name}.new" for name in (ESTIMATES, TRACKS)]
    try:
        with (
            drafts[0].open("w", encoding="utf-8") as estimates,
            drafts[1].open("w", encoding="utf-8") as tracks,
        ):
            start_table(estimates, estimates=True, intervals=intervals)
            start_tracks(tracks)
            for stretch in digest.batches(recording):
                if len(stretch.estimates.time_s):
                    write_estimates(estimates, stretch.estimates, intervals=intervals)
                if len(stretch.tracks):
                    write_tracks(tracks, stretch.tracks_s, stretch.tracks)
        for draft in drafts if digest.tracks.images else drafts[:1]:
            draft.replace(draft.with_suffix(""))
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)


def _account(recording: Recording, digest: Digest, summary: dict[str, Any]) -> Account:
    """What happened. This adds it to the summary too."""
    symptoms = symptoms_of(digest.history, recording, digest.vehicle.fields)
    narrative, replay = Narrative(digest.history, symptoms, summary), read_replay_notes(recording.folder)
    account = Account(narrative.paragraphs(), corridor_of(recording, digest.control), replay)
    paragraphs = [*(replay.paragraphs if replay else ()), *account.paragraphs]
    summary |= {"what_happened": [text for _, text in paragraphs], "aborts": narrative.aborts()}
    if replay:
        summary["replay"] = replay.findings
    return account


def build_report(folder: Path, *, unfinished: bool = False) -> dict[str, Any]:
    """Returns the summary. That of an unfinished run says so, and has no verdicts."""
    recording = Recording.open(folder)
    digest, settings = Digest(recording.core_version, read_labels(folder)), read_settings(folder)
    with at(folder / SETTINGS):
        expectations, keep_out_m = parse_expectations(settings.get("expect", {})), _keep_out_m(settings)
        notes = kept_notes(settings)
    facts = read_facts(folder)
    _write_tables(recording, digest)
    least = _true_least_range(folder, facts)
    if keep_out_m is None:
        closest = least or digest.least_estimated
        keep_out_m = uplinked_value(recording, "keep_out_m", closest.time_s if closest else math.inf)
    summary = with_true_delta_v(digest.summary(least, keep_out_m), facts.vehicle if facts else None)
    summary = {"unfinished": True, **summary} if unfinished else with_verdicts(summary, expectations)
    if solution := read_solution(folder):
        summary = {"diagnoses": solution.diagnoses, **summary, "solution": solution.figures}
    if notes is not None:
        summary["notes"] = notes
    title = f"relnav: {settings.get('name', folder.resolve().name)}"
    title += f", seed {settings['seed']}" if "seed" in settings else ""
    marks = _marks(folder, settings, facts, digest.duration_s)
    lead, view = str(settings.get("description", "")), camera_view(recording, digest.tracks)
    account = _account(recording, digest, summary)
    RunPage(title, lead, digest, summary, marks, account, solution, view).write(folder / REPORT)
    write_summary(folder, summary)
    return summary
