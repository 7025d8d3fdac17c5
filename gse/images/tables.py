"""A survey as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import erfa
import numpy as np
from numpy.typing import NDArray

from fsw.vision import Kind
from gse.astro.arrays import Floats
from gse.astro.time import format_utc
from gse.images.bearings import unknown_spots
from gse.images.camera_file import CAMERA_FILE, write_cameras
from gse.images.survey import Frame, Survey
from gse.recording.folder import as_text, write_csv

FRAMES, SPOTS, BEARINGS = "frames.csv", "spots.csv", "bearings.csv"
_FRAME_COLUMNS = "file,utc,solved,ra_deg,dec_deg,stars,rms_arcsec,up_deg,unknown,hot,faint,camera,status"
_SPOT_COLUMNS = (
    "file,x_px,y_px,ra_deg,dec_deg,kind,sigma_arcsec,magnitude,snr,hip,streak_px,streak_deg,across_arcsec"
)


def write_tables(folder: Path, survey: Survey) -> None:
    frames = survey.frames
    write_csv(folder / FRAMES, _FRAME_COLUMNS, map(_frame_row, frames))
    write_csv(folder / SPOTS, _SPOT_COLUMNS, (row for frame in frames for row in _spot_rows(frame)))
    write_csv(folder / BEARINGS, "time,ra_deg,dec_deg,sigma_arcsec", _bearing_rows(survey))
    if survey.cameras:
        write_cameras(folder / CAMERA_FILE, survey.cameras)


def _utc(time_ns: int | None) -> str:
    return "" if time_ns is None else format_utc(np.array([time_ns]), "us" if time_ns % 10**6 else "ms")[0]


def _angles(directions: Floats) -> list[tuple[str, str]]:
    ra, dec = np.degrees(erfa.c2s(directions))
    return [(f"{a % 360:.7f}", f"{b:.7f}") for a, b in zip(ra.tolist(), dec.tolist(), strict=True)]


def _arcsec(angle_rad: float) -> str:
    return f"{angle_rad / erfa.DAS2R:.3f}"


def _frame_row(frame: Frame) -> Sequence[object]:
    start = as_text(frame.name), _utc(frame.time_ns)
    if frame.centre is None:
        return *start, "false", "", "", 0, *[""] * 6, frame.status
    stars, unknown, hot = (len(frame.of_kind(kind)) for kind in (Kind.STAR, Kind.UNKNOWN, Kind.HOT))
    fit = *_angles(frame.centre[None])[0], stars, _arcsec(frame.rms_rad), f"{np.degrees(frame.up_rad):.5f}"
    return *start, "true", *fit, unknown, hot, frame.faint, as_text(frame.camera), frame.status


def _spot_rows(frame: Frame) -> Iterator[Sequence[object]]:
    name, spots = as_text(frame.name), frame.spots
    rows = spots[["x_px", "y_px", "kind", "sigma_rad", "magnitude", "snr"]].tolist()
    columns = rows, _angles(spots["direction"]), frame.numbers.tolist(), _streaks(spots)
    for row, angles, number, streak in zip(*columns, strict=True):
        x, y, kind, sigma_rad, magnitude, snr = row
        quality = _arcsec(sigma_rad), f"{magnitude:.2f}", f"{snr:.1f}"
        yield name, f"{x:.3f}", f"{y:.3f}", *angles, Kind(kind).name.lower(), *quality, number or "", *streak


def _streaks(spots: NDArray[Any]) -> Iterator[tuple[str, str, str]]:
    """Each one's length, its position angle, and the sigma across it. A point has none."""
    angles_deg = np.degrees(erfa.pap(spots["direction"], spots["direction"] + spots["streak"])) % 180
    for length_px, angle_deg, across_rad in zip(
        spots["streak_px"], angles_deg, spots["across_rad"], strict=True
    ):
        yield (f"{length_px:.1f}", f"{angle_deg:.2f}", _arcsec(across_rad)) if length_px else ("", "", "")


def _bearing_rows(survey: Survey) -> Iterator[Sequence[object]]:
    for time_ns, spots in unknown_spots(survey):
        for angles, sigma_rad in zip(_angles(spots["direction"]), spots["sigma_rad"], strict=True):
            yield _utc(time_ns), *angles, _arcsec(sigma_rad)
