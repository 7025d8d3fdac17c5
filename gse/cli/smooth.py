"""The `gse smooth` command."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from fsw.errors import InputError
from gse.terminal.app import JsonOption, OemVersionOption, PredictOption, TargetSizeOption, ignore_interrupts
from gse.terminal.output import print_summary


def smooth(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    predict_h: PredictOption = 0.0,
    target_size_m: TargetSizeOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new or empty folder, for a smoothed copy of the run."),
    ] = None,
    as_json: JsonOption = False,
    oem_version: OemVersionOption = "2.0",
) -> None:
    """Add the best orbit of the target, from all of a recorded flight, to its folder and report."""
    from gse.recording.folder import REPORT, SUMMARY, UNFINISHED, is_unfinished, locked, output_folder
    from gse.recording.reader import Recording
    from gse.recording.solution import TARGET_ORBIT, disagrees
    from gse.report.build import build_report
    from gse.solve.flight import Flight
    from gse.solve.publish import publish

    recording, unfinished = Recording.open(folder), is_unfinished(folder)
    with ExitStack() as stack:
        if out is None:
            stack.enter_context(locked(folder))
            if _has_orbit(folder):
                raise InputError(f"{folder / TARGET_ORBIT} exists; give --out for a new folder")
        else:
            output = stack.enter_context(output_folder(out, "smoothed", reads=[folder]))
            for path in folder.iterdir():
                if path.is_file() and path.name not in (SUMMARY, REPORT, UNFINISHED, TARGET_ORBIT):
                    output.copy_in(path)
            folder = output.path
        flight = Flight(recording)
        smoothed, times_ns = flight.smooth(predict_h, target_size_m)
        publish(folder, smoothed, times_ns, flight.origin_ns, with_flags=False, oem_version=oem_version)
        summary = build_report(folder, unfinished=unfinished)
        ignore_interrupts()
    print_summary(folder, summary, as_json, [("orbit", str(folder / TARGET_ORBIT))])
    if disagrees(summary):
        raise typer.Exit(1)


def _has_orbit(folder: Path) -> bool:
    """False also if a smoothing was stopped before its solution reached the summary."""
    from gse.recording.folder import SUMMARY
    from gse.recording.solution import SOLUTION, TARGET_ORBIT

    summary = folder / SUMMARY
    stale = summary.is_file() and b'"solution"' not in summary.read_bytes()
    return (folder / TARGET_ORBIT).exists() and not (stale and (folder / SOLUTION).is_file())
