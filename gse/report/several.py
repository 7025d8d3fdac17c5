"""The summary and the report of several targets, above each one's own."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gse.astro.arrays import Indices
from gse.astro.time import NS, utc_text
from gse.recording.folder import keep_notes
from gse.recording.solution import read_solution
from gse.report.build import REPORT, build_report, write_summary
from gse.report.page import GREY, PALETTE, Chart, Page
from gse.report.spot_charts import MOST_POINTS, spot_charts
from gse.report.words import diagnosis_rows, range_text
from gse.solve.several import Followed, Outcome

_FORMAT = 1
_HOUR_NS = 3600 * NS


def build_joint_report(folder: Path, outcome: Outcome, input_notes: Sequence[str] = ()) -> dict[str, Any]:
    """Builds each target's report too. Returns the summary."""
    found, notes = len(outcome.targets), list(outcome.notes)
    if found < outcome.wanted:
        notes.insert(0, f"only {found} of {outcome.wanted} targets found" if found else "no target was found")
    for target in outcome.targets:
        keep_notes(target.folder, input_notes)
    summary = {
        "format": _FORMAT,
        "targets_wanted": outcome.wanted,
        "targets_found": found,
        "rows": len(outcome.rows),
        "rows_assigned": int(np.count_nonzero(outcome.rows)),
        "notes": [*notes, *input_notes],
        "targets": [_of_target(target, outcome.rows) for target in outcome.targets],
    }
    _page(outcome, summary, input_notes).write(folder / REPORT)
    write_summary(folder, summary)
    return summary


def _of_target(target: Followed, rows: Indices) -> dict[str, Any]:
    own = build_report(target.folder)
    return {
        "target": target.number,
        "label": target.label,
        "rows": int(np.count_nonzero(rows == target.number)),
        "first_utc": utc_text(target.times_ns[0]),
        "last_utc": utc_text(target.times_ns[-1]),
        "orbit": target.orbit.name,
        "folder": target.folder.name,
        **{key: own[key] for key in ("diagnoses", "solution", "estimate")},
    }


def joint_rows(summary: dict[str, Any], input_notes: Sequence[str] = ()) -> list[tuple[str, str]]:
    """For the terminal, which has had the notes on the input already."""
    rows = [("NOTE", note) for note in summary["notes"] if note not in input_notes]
    rows.append(("spots", _assigned(summary)))
    for each in summary["targets"]:
        label = "" if each["label"] is None else f"{each['label']!r}: "
        text = f"{range_text(each['solution'])} at the last of {each['rows']:,} bearings, in {each['orbit']}"
        rows += [(f"target {each['target']}", label + text), *diagnosis_rows(each)]
    return rows


def _assigned(summary: dict[str, Any]) -> str:
    return f"{summary['rows_assigned']:,} of {summary['rows']:,} rows are assigned to a target"


def _name(target: Followed) -> str:
    return f"target {target.number}" + (f" ({target.label})" if target.label else "")


def _page(outcome: Outcome, summary: dict[str, Any], input_notes: Sequence[str]) -> Page:
    page = Page("relnav: navigate")
    page.text(f"{outcome.description} {_assigned(summary)}.")
    for note in summary["notes"]:
        if note not in input_notes:
            page.alarm(note.capitalize())
    pairs = list(zip(outcome.targets, summary["targets"], strict=True))
    if pairs:
        page.table(
            (_table_row(*pair) for pair in pairs),
            ["track", "rows", "first seen", "last seen", "last range", "residuals"],
        )
    page.input_notes(input_notes)
    _show_view(page, outcome)
    for target, own in pairs:
        page.section(_name(target).replace("t", "T", 1))
        for _, text in diagnosis_rows(own):
            page.text(text)
        page.charts(*_track_charts(target, int(outcome.times_ns[0])))
        page.link("Its whole report", f"{target.folder.name}/{REPORT}")
    return page


def _table_row(target: Followed, own: dict[str, Any]) -> list[str]:
    residuals = f"{own['solution']['residual_rms_arcsec']:.1f}″ rms"
    seen = own["first_utc"], own["last_utc"]
    return [_name(target), f"{own['rows']:,}", *seen, range_text(own["solution"]), residuals]


def _show_view(page: Page, outcome: Outcome) -> None:
    page.section(
        "The camera's view",
        "Angles are from the observer's velocity, or from its opposite for spots behind. Azimuth is across "
        "the orbit's plane, and elevation in it. Of many spots, a sample is drawn.",
    )
    owners = [(target.number, _name(target), PALETTE[target.number - 1]) for target in outcome.targets]
    hours = (outcome.times_ns - outcome.times_ns[0]) / _HOUR_NS
    spot_charts(page, hours, outcome.angles_rad, outcome.numbers, owners)


def _track_charts(target: Followed, start_ns: int) -> list[Chart]:
    solution, colour = read_solution(target.folder), PALETTE[target.number - 1]
    if solution is None:
        return []
    later_h = (target.origin_ns - start_ns) / _HOUR_NS
    time_s, ranges_m, sigmas_m = solution.ranges[:: 1 + len(solution.ranges) // MOST_POINTS].T
    hours, ranges_km, sigmas_km = later_h + time_s / 3600, ranges_m / 1e3, sigmas_m / 1e3
    ranges = Chart("time (h)", "range (km)").band(
        hours, np.maximum(ranges_km - 3 * sigmas_km, 0), ranges_km + 3 * sigmas_km, "±3σ", colour
    )
    time_s, azimuth, elevation, *_ = solution.residuals[:: 1 + len(solution.residuals) // MOST_POINTS].T
    residuals = Chart("time (h)", "residual (″)").dots(later_h + time_s / 3600, azimuth, "azimuth", colour)
    return [
        ranges.line(hours, ranges_km, "smoothed", colour),
        residuals.dots(later_h + time_s / 3600, elevation, "elevation", GREY),
    ]
