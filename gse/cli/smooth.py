"""The `gse smooth` command."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from fsw.errors import InputError
from gse.terminal.app import JsonOption, PredictOption
from gse.terminal.output import print_summary


def smooth(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    predict_h: PredictOption = 0.0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new or empty folder, for a smoothed copy of the run."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Add the best orbit of the target, from all of a recorded flight, to its folder and report."""
    from gse.recording.folder import new_folder
    from gse.recording.reader import Recording
    from gse.recording.solution import TARGET_ORBIT
    from gse.report.build import build_report
    from gse.solve.flight import Flight
    from gse.solve.publish import publish

    recording = Recording.open(folder)
    if out is None and (folder / TARGET_ORBIT).exists():
        raise InputError(f"{folder / TARGET_ORBIT} exists; give --out for a new folder")
    flight = Flight(recording)
    smoothed, times_ns = flight.smooth(predict_h)
    if out:
        files = [path for path in folder.iterdir() if path.is_file()]
        folder = new_folder(out, "smoothed")
        for path in files:
            shutil.copyfile(path, folder / path.name)
    publish(folder, smoothed, times_ns, flight.origin_ns)
    print_summary(folder, build_report(folder), as_json, [("orbit", str(folder / TARGET_ORBIT))])
