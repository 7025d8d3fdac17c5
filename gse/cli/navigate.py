"""The `gse navigate` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gse.terminal.app import (
    FilterOption,
    FrameOption,
    JsonOption,
    OutOption,
    PredictOption,
    SetOption,
    TimeScaleOption,
    core_parameters,
)
from gse.terminal.output import print_summary, progress


def navigate(
    observer: Annotated[
        Path, typer.Option(metavar="FILE", help="The observer's orbit: OEM, SP3, TLE, OMM, a table, ...")
    ],
    bearings: Annotated[Path, typer.Option(metavar="FILE", help="CSV with time,ra_deg,dec_deg, or a TDM.")],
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
        str, typer.Option(metavar="KIND", help="geometric, or astrometric if measured against stars.")
    ] = "geometric",
    clock_sigma_s: Annotated[
        float, typer.Option(metavar="S", min=0, max=10, help="Sigma of an offset of the tags to estimate.")
    ] = 0.0,
    burns: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The observer's manoeuvres: time,dv_r_mps,dv_t_mps,dv_n_mps."),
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
    filter_name: FilterOption = None,
    assignments: SetOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Estimate a target's orbit from your own bearings."""
    from fsw.packets.parameters import ARCSECOND
    from gse.astro.time import scale_name
    from gse.formats import read_bearings, read_burns, read_orbit
    from gse.formats.fields import at
    from gse.recording.solution import TARGET_ORBIT
    from gse.report.build import build_report
    from gse.solve.navigate import Navigation
    from gse.solve.publish import publish

    with at("--observer-time-scale"):
        observer_scale = scale_name(observer_time_scale) if observer_time_scale else time_scale
    with at("--bearings-time-scale"):
        bearings_scale = scale_name(bearings_time_scale) if bearings_time_scale else time_scale
    orbit = read_orbit(observer, time_scale=observer_scale, frame=frame, satellite=satellite)
    sightings = read_bearings(bearings, time_scale=bearings_scale, target=target)
    listed = read_burns(burns, time_scale=observer_scale) if burns else []
    navigation = Navigation(orbit, sightings, bearings, listed, predict_h)
    for path, notes in (observer, orbit.notes), (bearings, sightings.notes):
        for note in notes:
            print(f"gse: {path}: {note}", file=sys.stderr)
    if navigation.left_out:
        print(
            f"gse: {navigation.left_out:,} bearings are left out: {observer} does not cover their times",
            file=sys.stderr,
        )
    camera: dict[str, float | str] = {
        "camera_noise_rad": noise_arcsec * ARCSECOND,
        "camera_bias_rad": bias_arcsec * ARCSECOND,
        "directions": directions,
        "clock_sigma_s": clock_sigma_s,
    }
    parameters = camera | core_parameters(assignments, filter=filter_name, range_guess_m=range_guess)
    with progress("navigate", navigation.cycle_count) as done:
        folder = navigation.run(parameters, out, done)
        smoothed, epochs_ns = navigation.smooth(parameters, folder), navigation.epochs_ns
        publish(folder, smoothed, epochs_ns, int(epochs_ns[0]), sightings.target or "TARGET")
    print_summary(folder, build_report(folder), as_json, [("orbit", str(folder / TARGET_ORBIT))])
