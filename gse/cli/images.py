"""The `gse images` command, and the options that `gse navigate --images` shares with it."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gse.terminal.app import JsonOption, OutOption, TimeScaleOption, ignore_interrupts
from gse.terminal.output import print_outcome, progress

if TYPE_CHECKING:
    from gse.images.survey import Survey

FieldOption = Annotated[
    float | None, typer.Option(metavar="F", help="The angle across the frames' width, good to 15 %.")
]
AspectOption = Annotated[float, typer.Option(metavar="A", help="A pixel's height over its width.")]
CameraOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A camera.toml of an earlier run: no calibration is made.")
]
TimesOption = Annotated[Path | None, typer.Option(metavar="FILE", help="The frames' times: file,time.")]
SnrOption = Annotated[
    float | None,
    typer.Option(metavar="N", help="The signal-to-noise ratio that an unknown spot needs (default 18)."),
]


def images(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Of PNG, TIFF, FITS, JPEG, BMP or PGM frames.")
    ],
    field_deg: FieldOption = None,
    pixel_aspect: AspectOption = 1.0,
    camera: CameraOption = None,
    times: TimesOption = None,
    time_scale: TimeScaleOption = None,
    snr: SnrOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Calibrate a camera on its frames of stars, and measure each frame's attitude and spots."""
    from gse.images.options import Options
    from gse.images.survey import Survey
    from gse.recording.folder import output_folder
    from gse.report.images import survey_rows

    survey = Survey(folder, Options(field_deg, pixel_aspect, camera, times, time_scale, snr))
    with output_folder(out, "images", reads=[folder, camera, times]) as output:
        solve_survey(survey)
        summary = save_survey(survey, output.path)
        ignore_interrupts()
    print_outcome(output.path, summary, as_json, survey_rows(summary))


def solve_survey(survey: "Survey") -> None:
    with progress("images", 1) as done:
        survey.solve(done)
    for note in survey.notes:
        print(f"gse: {survey.folder}: {note}", file=sys.stderr)


def save_survey(survey: "Survey", out: Path) -> dict[str, Any]:
    """Returns the summary."""
    from gse.images.tables import write_tables
    from gse.report.images import build_survey_report

    out.mkdir(exist_ok=True)
    write_tables(out, survey)
    return build_survey_report(out, survey)
