"""The summary and the report of a folder of frames."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import erfa
import numpy as np

from fsw.vision import Camera, Kind
from gse.astro.time import utc_text
from gse.images.survey import Frame, Survey
from gse.report.build import REPORT, write_summary
from gse.report.marked_frame import marked_frame
from gse.report.page import BLUE, ORANGE, Chart, Page

_FORMAT = 1
_MOST_SHOWN, _MOST_LISTED, _MOST_DOTS = 60, 2000, 4000
_FAILURES = {
    "blinded": "most of the frame is at full scale, or covered",
    "empty": "there are too few spots",
    "no-match": "the spots match no stars",
    "misfit": "the camera's model puts many stars in the wrong place",
    "no-camera": "no camera in the file has its size",
    "unreadable": "the file cannot be used",
}


def build_survey_report(folder: Path, survey: Survey) -> dict[str, Any]:
    """Returns the summary."""
    frames = survey.frames
    summary = {
        "format": _FORMAT,
        "frames": len(frames),
        "solved": sum(frame.solved for frame in frames),
        "not_solved": Counter(frame.status for frame in frames if not frame.solved),
        "spots": {
            kind.name.lower(): sum(len(frame.of_kind(kind)) for frame in frames)
            for kind in (Kind.STAR, Kind.HOT, Kind.UNKNOWN)
        },
        "cameras": {
            name: _of_camera(camera, [frame for frame in frames if frame.camera == name])
            for name, camera in survey.cameras.items()
        },
        "notes": survey.notes,
    }
    _page(survey, summary).write(folder / REPORT)
    write_summary(folder, summary)
    return summary


def _misses_arcsec(stars: Any) -> Any:
    return np.linalg.norm(stars["direction"] - stars["star_direction"], axis=1) / erfa.DAS2R


def _of_camera(camera: Camera, frames: list[Frame]) -> dict[str, Any]:
    left, right = camera.rays([-0.5, camera.width - 0.5], [camera.centre_y_px] * 2)
    misses = np.concatenate([_misses_arcsec(frame.of_kind(Kind.STAR)) for frame in frames])
    return {
        "frames": len(frames),
        "width": camera.width,
        "height": camera.height,
        "field_deg": math.degrees(erfa.sepp(left, right)),
        "pixel_aspect": abs(camera.focal_x_px / camera.focal_y_px),
        "projection": camera.projection,
        "mirrored": camera.focal_y_px < 0,
        "median_miss_arcsec": float(np.median(misses)),
    }


def survey_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    failures = "".join(f", {count:,} {status}" for status, count in summary["not_solved"].items())
    rows = [
        ("frames", f"{summary['solved']:,} of {summary['frames']:,} solved{failures}"),
        ("spots", "{star:,} stars, {hot:,} hot, {unknown:,} unknown".format(**summary["spots"])),
    ]
    for name, camera in summary["cameras"].items():
        text = (
            "{frames:,} of {width} by {height} pixels, {field_deg:.3f}° wide, aspect {pixel_aspect:.4f}{}; "
            "stars miss by {median_miss_arcsec:.1f}″ (median)"
        )
        remarks = f", {camera['projection']}" * (camera["projection"] != "pinhole")
        remarks += ", mirrored" * camera["mirrored"]
        rows.append(("camera", f"{name!r}: " + text.format(remarks, **camera)))
    return rows


def _page(survey: Survey, summary: dict[str, Any]) -> Page:
    page = Page(f"relnav: images of {survey.folder.resolve().name}")
    for note in survey.notes:
        page.alarm(note)
    page.table(survey_rows(summary))
    if summary["solved"]:
        page.section("Fit", "How far the stars' measured directions lie from the catalogue's.")
        page.charts(*_charts(survey.frames))
    page.section("Frames", "frames.csv has the rest." * (len(survey.frames) > _MOST_LISTED))
    header = ["frame", "file", "UTC", "status", "stars", "unknown", "rms"]
    page.table((_row(*pair) for pair in enumerate(survey.frames[:_MOST_LISTED], 1)), header)
    readable = [frame for frame in survey.frames if frame.status != "unreadable"]
    shown = readable[:: -(-len(readable) // _MOST_SHOWN)]
    page.section(
        "Pictures" + f" ({len(shown)} of {len(readable):,})" * (len(shown) < len(readable)),
        "Stars have green rings, unknown spots orange squares, and hot pixels or particle hits blue crosses. "
        "Point at a mark for its figures.",
    )
    for frame in shown:
        page.heading(frame.name)
        page.text(_caption(frame))
        page.drawing(marked_frame(frame, survey.cameras.get(frame.camera)))
    return page


def _charts(frames: list[Frame]) -> tuple[Chart, Chart]:
    stars = np.concatenate([frame.of_kind(Kind.STAR) for frame in frames])
    stars = stars[:: -(-len(stars) // _MOST_DOTS)]
    rms_arcsec = [frame.rms_rad / erfa.DAS2R for frame in frames]
    by_frame = Chart("frame", "rms miss (″)").dots(np.arange(len(frames)) + 1, rms_arcsec, "", ORANGE, 6)
    by_magnitude = Chart("measured magnitude", "miss (″)", log=True)
    return (
        by_frame.notes(frame.name for frame in frames),
        by_magnitude.dots(stars["magnitude"], _misses_arcsec(stars), "", BLUE),
    )


def _row(number: int, frame: Frame) -> list[str]:
    start = [str(number), frame.name, "" if frame.time_ns is None else utc_text(frame.time_ns)]
    counts = [str(len(frame.of_kind(kind))) for kind in (Kind.STAR, Kind.UNKNOWN)]
    fit = [*counts, f"{frame.rms_rad / erfa.DAS2R:.1f}″"] if frame.solved else [""] * 3
    return [*start, frame.status, *fit]


def _caption(frame: Frame) -> str:
    if frame.centre is None:
        return f"Not solved: {_FAILURES[frame.status]}."
    ra_deg, dec_deg = np.degrees(erfa.c2s(frame.centre))
    stars, unknown, hot = (len(frame.of_kind(kind)) for kind in (Kind.STAR, Kind.UNKNOWN, Kind.HOT))
    return f"Centre at {ra_deg % 360:.4f}°, {dec_deg:+.4f}°. {stars} stars, {unknown} unknown, {hot} hot."
