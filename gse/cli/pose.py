"""The `gse pose` command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fsw.errors import InputError
from gse.terminal.app import JsonOption, OutOption, ignore_interrupts
from gse.terminal.output import lengthy_progress, print_outcome, progress

if TYPE_CHECKING:
    from fsw.pose import Model
    from gse.pose.scans import Scan

MODEL_FILE = "model.bin"
_UNITS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_LONGEST_LIKELY_M = 200
_MANY_SCANS = 100


def pose(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SCANS", help="PLY, PCD, XYZ or CSV clouds, or a folder of them.")
    ],
    model_file: Annotated[
        Path,
        typer.Option("--model", metavar="FILE", help="An STL, OBJ or PLY mesh, a cloud, or a model.bin."),
    ],
    unit: Annotated[str, typer.Option(metavar="NAME", help="The scans': m, cm, mm, in or ft.")] = "m",
    model_unit: Annotated[str, typer.Option(metavar="NAME", help="The model's, likewise.")] = "m",
    track: Annotated[
        bool, typer.Option("--track", help="The scans are a sequence: start each from the last pose.")
    ] = False,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the pose of a known model in each of a LIDAR's scans."""
    from gse.pose.model import read_model
    from gse.pose.poses import write_poses
    from gse.pose.scans import gathered_notes, list_scans, require_readable
    from gse.recording.folder import drafted, output_folder
    from gse.report.poses import build_pose_report, pose_rows

    unit_m, model_unit_m = _size_of("--unit", unit), _size_of("--model-unit", model_unit)
    paths = list_scans(sources, model_file)
    require_readable(paths, unit_m)
    with output_folder(out, "pose", reads=[*sources, model_file]) as output:
        with progress("model", 1):
            model, model_notes = read_model(model_file, model_unit_m)
        scans = _solve_and_draw(paths, model, unit_m, track, output.path)
        if 2 * model.radius_m > _LONGEST_LIKELY_M:
            model_notes += (f"it is about {2 * model.radius_m:,.0f} m long; check --model-unit",)
        notes = [*(f"{model_file.name}: {note}" for note in model_notes), *gathered_notes(scans)]
        for note in notes:
            print(f"gse: {note}", file=sys.stderr)
        with drafted(output.path / MODEL_FILE) as draft:
            draft.write_bytes(model.table)
        write_poses(output.path, scans, model)
        summary = build_pose_report(output.path, scans, model, notes)
        ignore_interrupts()
    print_outcome(output.path, summary, as_json, pose_rows(summary))


def _size_of(option: str, unit: str) -> float:
    if unit not in _UNITS_M:
        raise InputError(f"{option} is one of {', '.join(_UNITS_M)}, not {unit!r}")
    return _UNITS_M[unit]


def _solve_and_draw(paths: list[Path], model: "Model", unit_m: float, track: bool, out: Path) -> list["Scan"]:
    from gse.pose.scans import solve_scans
    from gse.recording.folder import drafted
    from gse.report.fit_picture import FitPainter
    from gse.report.poses import FITS, picture_path

    (out / FITS).mkdir()
    painter, scans = FitPainter(model), []
    with lengthy_progress("scans") if len(paths) > _MANY_SCANS else progress("scans", 1) as done:
        for scan, cloud in solve_scans(paths, model, unit_m, track=track):
            scans.append(scan)
            if scan.fit and cloud:
                with drafted(picture_path(out, len(scans), scan)) as draft:
                    painter.picture(cloud, scan.fit).save(draft, "PNG")
            done(len(scans) / len(paths))
    return scans
