"""The `gse navigate` command."""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fsw.errors import InputError
from gse.cli.images import (
    AspectOption,
    CameraOption,
    FieldOption,
    SnrOption,
    TimesOption,
    save_survey,
    solve_survey,
)
from gse.terminal.app import (
    FilterOption,
    FrameOption,
    JsonOption,
    OemVersionOption,
    OutOption,
    PredictOption,
    SetOption,
    TimeScaleOption,
    core_parameters,
    ignore_interrupts,
)
from gse.terminal.output import print_outcome, print_summary, progress

if TYPE_CHECKING:
    from gse.astro.orbit import Orbit
    from gse.formats import Burn, OemVersion
    from gse.images.survey import Survey
    from gse.recording.folder import Output
    from gse.solve.navigate import Navigation
    from gse.solve.several import SeveralTargets


def navigate(
    observer: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE", help="The observer's orbit: OEM, SP3, TLE, a table, ... May be repeated."
        ),
    ],
    bearing_files: Annotated[
        list[Path] | None,
        typer.Option("--bearings", metavar="FILE", help="CSV with time,ra_deg,dec_deg, or a TDM."),
    ] = None,
    images: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="In place of bearings: frames, as for gse images.")
    ] = None,
    range_guess: Annotated[
        float | None, typer.Option(metavar="METRES", min=1, help="At the first bearing, good to about 50 %.")
    ] = None,
    noise_arcsec: Annotated[
        float, typer.Option(metavar="S", min=0.01, max=1e5, help="Of each angle.")
    ] = 40.0,
    bias_arcsec: Annotated[
        float, typer.Option(metavar="S", min=0, max=2000, help="Sigma of a bias to estimate.")
    ] = 0.0,
    directions: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="geometric (default), or astrometric if measured against stars."),
    ] = None,
    clock_sigma_s: Annotated[
        float, typer.Option(metavar="S", min=0, max=10, help="Sigma of an offset of the tags to estimate.")
    ] = 0.0,
    burn_files: Annotated[
        list[Path] | None,
        typer.Option(
            "--burns", metavar="FILE", help="The observer's manoeuvres: time,dv_r_mps,dv_t_mps,dv_n_mps."
        ),
    ] = None,
    predict_h: PredictOption = 0.0,
    time_scale: TimeScaleOption = None,
    observer_time_scale: Annotated[
        str | None, typer.Option(metavar="SCALE", help="As --time-scale, for the observer's file alone.")
    ] = None,
    bearings_time_scale: Annotated[
        str | None, typer.Option(metavar="SCALE", help="As --time-scale, for the bearings alone.")
    ] = None,
    frame: FrameOption = None,
    satellite: Annotated[
        str | None, typer.Option(metavar="NAME", help="The observer, in a file of several.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="NAME", help="The target, in bearings of several.")
    ] = None,
    targets: Annotated[
        int | None,
        typer.Option(metavar="N", help="Follow up to N targets (1 to 4), by their labels or among clutter."),
    ] = None,
    field_deg: FieldOption = None,
    pixel_aspect: AspectOption = 1.0,
    camera: CameraOption = None,
    times: TimesOption = None,
    snr: SnrOption = None,
    filter_name: FilterOption = None,
    assignments: SetOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    oem_version: OemVersionOption = "2.0",
) -> None:
    """Estimate a target's orbit from your own bearings or images, or the orbits of several."""
    from fsw.packets.parameters import ARCSECOND
    from gse.astro.time import scale_name
    from gse.formats import read_bearings, read_burn_list, read_orbits, read_spots
    from gse.formats.fields import at
    from gse.recording.folder import output_folder
    from gse.solve.navigate import Navigation
    from gse.solve.several import SeveralTargets, check_count

    bearings, burns = _only(bearing_files, "--bearings"), _only(burn_files, "--burns")
    if (bearings is None) == (images is None):
        raise InputError("give --bearings or --images, and not both")
    if bearings and (field_deg or camera or times or snr or pixel_aspect != 1):
        raise InputError("--field-deg, --pixel-aspect, --camera, --times and --snr go with --images")
    if images and (target or directions not in (None, "astrometric")):
        raise InputError(
            "--images gives astrometric directions with no labels: drop --directions or --target"
        )
    if targets is not None:
        check_count(targets, target)
    with at("--observer-time-scale"):
        observer_scale = scale_name(observer_time_scale) if observer_time_scale else time_scale
    with at("--bearings-time-scale"):
        bearings_scale = scale_name(bearings_time_scale) if bearings_time_scale else time_scale
    sensor: dict[str, float | str] = {
        "camera_noise_rad": noise_arcsec * ARCSECOND,
        "camera_bias_rad": bias_arcsec * ARCSECOND,
        "directions": directions or ("astrometric" if images else "geometric"),
        "clock_sigma_s": clock_sigma_s,
    }
    parameters = sensor | core_parameters(assignments, filter=filter_name, range_guess_m=range_guess)
    orbit = read_orbits(observer, time_scale=observer_scale, frame=frame, satellite=satellite)
    listed: list[Burn] = []
    if burns:
        listed, notes = read_burn_list(burns, time_scale=observer_scale, orbit_scale=orbit.time_scale)
        for note in notes:
            print(f"gse: {burns}: {note}", file=sys.stderr)
    reads = [*observer, bearings, images, burns, camera, times]
    with output_folder(out, "navigate", reads=reads) as output:
        if images:
            from gse.images.options import Options
            from gse.images.survey import Survey

            options = Options(field_deg, pixel_aspect, camera, times, bearings_scale, snr, orbit)
            survey = Survey(images, options)
            show = _follow_in_images(
                survey, orbit, targets, parameters, listed, predict_h, output, as_json, oem_version
            )
        elif bearings and targets is None:
            sightings = read_bearings(bearings, time_scale=bearings_scale, target=target)
            navigation = Navigation(orbit, sightings, bearings, listed, predict_h, oem_version)
            _print_notes(Path(orbit.source), orbit.notes, bearings, sightings.notes, navigation.left_out)
            show = _follow_one(navigation, parameters, output.path, as_json)
        elif bearings and targets:
            spots = read_spots(bearings, targets, time_scale=bearings_scale)
            several = SeveralTargets(orbit, spots, bearings, targets, parameters)
            _print_notes(Path(orbit.source), orbit.notes, bearings, spots.notes, several.left_out)
            show = _follow_several(several, listed, predict_h, output.path, as_json, oem_version)
        ignore_interrupts()
    show()


def _only(paths: Sequence[Path] | None, option: str) -> Path | None:
    """The parser would otherwise keep the last of a repeated option, and drop the others silently."""
    if paths and len(paths) > 1:
        raise InputError(f"{option} is given {len(paths)} times, but takes one file; join them into one")
    return paths[0] if paths else None


def _print_notes(
    observer: Path, of_observer: Sequence[str], bearings: Path, of_bearings: Sequence[str], left_out: int
) -> None:
    for path, notes in (observer, of_observer), (bearings, of_bearings):
        for note in notes:
            print(f"gse: {path}: {note}", file=sys.stderr)
    if left_out:
        print(
            f"gse: {left_out:,} bearings are left out: {observer} does not cover their times", file=sys.stderr
        )


def _follow_in_images(
    survey: "Survey",
    orbit: "Orbit",
    targets: int | None,
    parameters: Mapping[str, float | str],
    burns: Sequence["Burn"],
    predict_h: float,
    output: "Output",
    as_json: bool,
    oem_version: "OemVersion",
) -> Callable[[], None]:
    """What the frames show is saved even if no orbit comes of it."""
    from fsw.packets import parameter_fields
    from gse.images.bearings import as_spots
    from gse.solve.navigate import Navigation
    from gse.solve.several import SeveralTargets

    parameter_fields(parameters)
    survey.require_times()
    out = output.path
    solve_survey(survey)
    save_survey(survey, out / "images")
    output.keep()
    several = SeveralTargets(orbit, as_spots(survey), survey.folder, targets or 1, parameters)
    only = None if targets else several.only_target()
    _print_notes(Path(orbit.source), orbit.notes, survey.folder, only.notes if only else (), several.left_out)
    if only:
        navigation = Navigation(orbit, only, survey.folder, burns, predict_h, oem_version)
        return _follow_one(navigation, parameters, out, as_json)
    return _follow_several(several, burns, predict_h, out, as_json, oem_version)


def _follow_one(
    navigation: "Navigation", parameters: Mapping[str, float | str], out: Path, as_json: bool
) -> Callable[[], None]:
    """Writes the files, and returns the function that prints the outcome."""
    from gse.recording.solution import TARGET_ORBIT
    from gse.report.build import build_report

    with progress("navigate", navigation.cycle_count) as done:
        folder = navigation.solve(parameters, out, done)
    return partial(
        print_summary, folder, build_report(folder), as_json, [("orbit", str(folder / TARGET_ORBIT))]
    )


def _follow_several(
    several: "SeveralTargets",
    burns: Sequence["Burn"],
    predict_h: float,
    folder: Path,
    as_json: bool,
    oem_version: "OemVersion",
) -> Callable[[], None]:
    from gse.report.several import build_joint_report, joint_rows

    with progress("navigate", 1) as done:
        outcome = several.solve(folder, burns, predict_h, done, oem_version)
    summary = build_joint_report(folder, outcome)
    return partial(print_outcome, folder, summary, as_json, joint_rows(summary))
