"""A recorded run beside the same run retuned."""

from pathlib import Path

from gse.recording.reader import Recording
from gse.report.digest import Digest
from gse.report.page import BLUE, ORANGE, Chart, Page
from gse.report.words import summary_rows

COMPARISON = "comparison.html"


def compare(original: Path, retuned: Path) -> list[tuple[str, ...]]:
    """Writes the page into the retuned run's folder, and returns its table."""
    digests = [Digest.of(Recording.open(folder)) for folder in (original, retuned)]
    ranges = Chart("time (s)", "range (m)", height=340)
    errors = Chart("time (s)", "range error and sigma (m)", log=True, height=340)
    for digest, name, colour in zip(digests, ("recorded", "retuned"), (BLUE, ORANGE), strict=True):
        if series := digest.estimates:
            ranges.line(series["time_s"], series["range"], name, colour)
            errors.line(
                series["time_s"], abs(series["range"] - series["true_range"]), f"{name} error", colour
            )
            errors.line(series["time_s"], series["range_sigma"], f"{name} 1σ", colour, "dot")
    columns = [dict(summary_rows(digest.summary())) for digest in digests]
    labels = [
        label
        for label in ("range", "range error", "consistency", "rejected")
        if any(label in c for c in columns)
    ]
    rows = [("", "recorded", "retuned"), *((label, *(c.get(label, "") for c in columns)) for label in labels)]
    page = Page(f"relnav: {original.resolve().name}, retuned")
    page.table(rows[1:], rows[0])
    page.charts(ranges)
    page.charts(errors)
    page.write(retuned / COMPARISON)
    return rows
