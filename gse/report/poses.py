"""The pictures, the summary and the report of solved scans."""

import math
import re
from base64 import b64encode
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fsw.pose import Model
from gse.pose.poses import symmetry_name
from gse.pose.scans import Scan
from gse.report.build import REPORT, write_summary
from gse.report.page import Page

FITS = "fits"
_FORMAT = 1
_MOST_SHOWN, _MOST_LISTED = 60, 2000
_FAILURES = {
    "too-few": "there are too few returns",
    "misfit": "the returns do not have the model's shape",
    "ambiguous": "the returns fit in several poses, or show too little of the model",
    "bad-input": "the solver has refused the points",
}


def picture_path(folder: Path, number: int, scan: Scan) -> Path:
    return folder / FITS / "{:05}-{}.png".format(number, re.sub(r"[^\w.-]", "_", scan.path.name[:50]))


def build_pose_report(folder: Path, scans: Sequence[Scan], model: Model, notes: list[str]) -> dict[str, Any]:
    """Returns the summary. The pictures are in the folder already."""
    summary = {
        "format": _FORMAT,
        "scans": len(scans),
        "solved": sum(scan.solved for scan in scans),
        "not_solved": Counter(scan.status for scan in scans if not scan.solved),
        "model": {
            "radius_m": model.radius_m,
            "centre_m": model.centre_m.tolist(),
            "symmetry": symmetry_name(model),
            "free_axes": model.free_axes.tolist(),
            "symmetries": model.symmetries.tolist(),
        },
        "notes": notes,
    }
    _page(folder, scans, summary).write(folder / REPORT)
    write_summary(folder, summary)
    return summary


def pose_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    failures = "".join(f", {count:,} {status}" for status, count in summary["not_solved"].items())
    model = summary["model"]
    return [
        ("scans", f"{summary['solved']:,} of {summary['scans']:,} solved{failures}"),
        ("model", f"reaches {model['radius_m']:.3g} m from its centre, at {_vector(model['centre_m'])} m"),
        ("symmetry", _symmetry_words(model["free_axes"], len(model["symmetries"]))),
    ]


def _vector(values: Sequence[float]) -> str:
    return "(" + ", ".join(format(value, "z.3f") for value in values) + ")"


def _symmetry_words(free_axes: list[list[float]], alike: int) -> str:
    if len(free_axes) == 3:
        return "that of a sphere: only the centre can be found"
    if free_axes:
        ends = ", nor which end is which" * (alike > 1)
        return f"the turn about the model's axis {_vector(free_axes[0])} cannot be observed{ends}"
    return "none" if alike == 1 else f"{alike} attitudes look the same, and each pose is one of them"


def _page(folder: Path, scans: Sequence[Scan], summary: dict[str, Any]) -> Page:
    page = Page(f"relnav: poses in {scans[0].path.resolve().parent.name}")
    for note in summary["notes"]:
        page.alarm(note)
    page.table(pose_rows(summary))
    page.section("Scans", "poses.csv has the rest." * (len(scans) > _MOST_LISTED))
    header = [
        "scan",
        "file",
        "status",
        "inliers",
        "noise",
        "misfit",
        "range",
        "sigma of centre",
        "of attitude",
    ]
    page.table((_row(*pair) for pair in enumerate(scans[:_MOST_LISTED], 1)), header)
    drawn = [(number, scan) for number, scan in enumerate(scans, 1) if scan.fit]
    shown = drawn[:: len(drawn) // (_MOST_SHOWN + 1) + 1]
    page.section(
        "Fits" + f" ({len(shown)} of {len(drawn):,})" * (len(shown) < len(drawn)),
        f"The model is grey. Returns on it are green, and others red. The folder {FITS} has every picture.",
    )
    for number, scan in shown:
        page.heading(scan.path.name)
        page.text("" if scan.solved else f"Not solved: {_FAILURES[scan.status]}.")
        source = b64encode(picture_path(folder, number, scan).read_bytes()).decode()
        page.drawing(f'<img alt="The fit" style="max-width: 100%" src="data:image/png;base64,{source}">')
    return page


def _row(number: int, scan: Scan) -> list[str]:
    cells, fit = [str(number), scan.path.name, scan.status], scan.fit
    if fit and fit.inliers:
        cells += [f"{fit.inliers:,} of {fit.points:,}", _centimetres(fit.noise_m), _centimetres(fit.misfit_m)]
    if fit and fit.solved:
        centre_m, turn_rad = np.sqrt(fit.covariance.diagonal().reshape(2, 3).sum(axis=1))
        attitude = f"{math.degrees(turn_rad):.3f}°" if len(fit.unobservable) < 3 else "unknown"
        cells += [f"{np.linalg.norm(fit.centre_m):,.2f} m", _centimetres(centre_m), attitude]
    return cells + [""] * (9 - len(cells))


def _centimetres(length_m: float) -> str:
    return f"{100 * length_m:,.2f} cm"
