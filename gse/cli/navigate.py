"""The `gse navigate` command."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from fsw.errors import InputError
from gse.cli.images import (
    AspectOption,
    CameraOption,
    FieldOption,
    SnrOption,
    TimesOption,
)
from gse.terminal.app import (
    ColumnsOption,
    FilterOption,
    FrameOption,
    JsonOption,
    OemVersionOption,
    OutOption,
    PredictOption,
    SetOption,
    TargetSizeOption,
    TimeScaleOption,
    core_parameters,
    ignore_interrupts,
)


def navigate(
    observer: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE", help="The observer's orbit: OEM, SP3, TLE, NMEA, a table, ... May be repeated."
        ),
    ],
    bearing_files: Annotated[
        list[Path] | None,
        typer.Option("--bearings", metavar="FILE", help="CSV with time,ra_deg,dec_deg, a TDM or ADES."),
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
        typer.Option(metavar="KIND", help="geometric, or astrometric if measured against stars, as in ADES."),
    ] = None,
    clock_sigma_s: Annotated[
        float, typer.Option(metavar="S", min=0, max=10, help="Sigma of an offset of the tags to estimate.")
    ] = 0.0,
    observer_sigma_m: Annotated[
        float | None,
        typer.Option(metavar="S", min=0, max=1e5, help="Along the track. Each format has a default."),
    ] = None,
    target_size_m: TargetSizeOption = None,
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
    columns: ColumnsOption = None,
    bearings_columns: Annotated[
        str | None, typer.Option(metavar="MAP", help="As --columns, which is for the observer's file.")
    ] = None,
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
    from fsw.packets.parameters import ARCSECOND, check_target_size
    from gse.astro.time import scale_name
    from gse.cli.following import Following
    from gse.formats import read_bearings, read_burn_list, read_orbits, read_spots
    from gse.formats.fields import at
    from gse.formats.tables import ColumnMap
    from gse.recording.folder import output_folder
    from gse.recording.solution import disagrees
    from gse.solve.several import check_count
    from gse.solve.smoother.smooth import setting

    bearings, burns = _only(bearing_files, "--bearings"), _only(burn_files, "--burns")
    if (bearings is None) == (images is None):
        raise InputError("give --bearings or --images, and not both")
    if bearings and (field_deg or camera or times or snr or pixel_aspect != 1):
        raise InputError("--field-deg, --pixel-aspect, --camera, --times and --snr go with --images")
    if images and (target or directions not in (None, "astrometric")):
        raise InputError(
            "--images gives astrometric directions with no labels: drop --directions or --target"
        )
    if images and bearings_columns:
        raise InputError("--bearings-columns goes with --bearings")
    with at("--bearings-columns"):
        if bearings_columns:
            ColumnMap.parse(bearings_columns)
    if targets is not None:
        check_count(targets, target)
    with at("--observer-time-scale"):
        observer_scale = scale_name(observer_time_scale) if observer_time_scale else time_scale
    with at("--bearings-time-scale"):
        bearings_scale = scale_name(bearings_time_scale) if bearings_time_scale else time_scale
    sensor: dict[str, float | str] = {
        "camera_noise_rad": noise_arcsec * ARCSECOND,
        "camera_bias_rad": bias_arcsec * ARCSECOND,
        "clock_sigma_s": clock_sigma_s,
    }
    if directions or images:
        sensor["directions"] = directions or "astrometric"
    parameters = sensor | core_parameters(
        assignments,
        filter=filter_name,
        range_guess_m=range_guess,
        orbit_sigma_m=observer_sigma_m,
        target_size_m=target_size_m,
    )
    check_target_size(parameters)
    orbit = read_orbits(
        observer, time_scale=observer_scale, frame=frame, satellite=satellite, columns=columns
    )
    if "orbit_sigma_m" in parameters:
        orbit.sigma_m = setting(parameters, "orbit_sigma_m")
    listed, of_burns = (
        read_burn_list(burns, time_scale=observer_scale, orbit_scale=orbit.time_scale) if burns else ([], ())
    )
    reads = [*observer, bearings, images, burns, camera, times]
    with output_folder(out, "navigate", reads=reads) as output:
        following = Following(orbit, parameters, listed, predict_h, oem_version, output, as_json)
        following.tell([f"{burns}: {note}" for note in of_burns])
        if images:
            from gse.images.options import Options
            from gse.images.survey import Survey

            options = Options(field_deg, pixel_aspect, camera, times, bearings_scale, snr, orbit)
            summary, show = following.in_images(Survey(images, options), targets)
        elif bearings and targets is None:
            sightings = read_bearings(
                bearings, time_scale=bearings_scale, target=target, columns=bearings_columns
            )
            summary, show = following.in_bearings(sightings, bearings)
        elif bearings and targets:
            spots = read_spots(bearings, targets, time_scale=bearings_scale, columns=bearings_columns)
            summary, show = following.in_spots(spots, bearings, targets)
        ignore_interrupts()
    show()
    if disagrees(summary):
        raise typer.Exit(1)


def _only(paths: Sequence[Path] | None, option: str) -> Path | None:
    """The parser would otherwise keep the last of a repeated option, and drop the others silently."""
    if paths and len(paths) > 1:
        raise InputError(f"{option} is given {len(paths)} times, but takes one file; join them into one")
    return paths[0] if paths else None
