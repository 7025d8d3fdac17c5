"""Frames and their times, as users' cameras write them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from PIL import Image

from fsw.errors import InputError
from fsw.vision import Camera
from gse.astro.time import parse_time
from gse.images.camera_file import read_cameras, write_cameras
from gse.images.options import Options
from gse.images.pixels import read_picture
from gse.images.survey import Survey
from gse.images.times import time_of

COUNTS = np.random.default_rng(0).integers(0, 256, (64, 80), np.uint8)
DEEP = COUNTS.astype(np.uint16) * 200 + COUNTS[::-1]
NOON = "2024-03-01T12:00:00"


def save(path, values):
    fits.writeto(path, values) if ".fit" in path.name else Image.fromarray(values).save(path)
    return path


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("grey.png", COUNTS, COUNTS),
        ("colour.png", np.dstack([COUNTS] * 3), COUNTS),
        ("deep.png", DEEP, DEEP),
        ("big-endian.TIF", DEEP.astype(">u2"), DEEP),
        ("padded.tiff", COUNTS * np.uint16(16), COUNTS),
        ("deep.fits.gz", DEEP, DEEP),
        ("signed.fits", COUNTS.astype(np.int16) - 100, COUNTS),
        ("colour.fits", np.stack([COUNTS] * 3), COUNTS),
    ],
)
def test_a_file_gives_its_counts(name, values, expected, tmp_path):
    assert np.array_equal(read_picture(save(tmp_path / name, values)).pixels, expected)


def test_floats_are_spread_over_16_bits_and_gaps_become_sky(tmp_path):
    values = DEEP / 1e6
    values[0, 0] = np.nan
    pixels = read_picture(save(tmp_path / "float.fits", values)).pixels
    assert np.corrcoef(pixels.ravel()[1:], DEEP.ravel()[1:])[0, 1] > 0.9999
    assert pixels[0, 0] == pytest.approx(np.median(pixels), abs=50)


def test_a_file_that_cannot_be_used_names_the_cause(tmp_path):
    (tmp_path / "cut.png").write_bytes(save(tmp_path / "whole.png", COUNTS).read_bytes()[:500])
    page = Image.fromarray(COUNTS)
    page.save(tmp_path / "stack.tiff", save_all=True, append_images=[page])
    for path, cause in (
        (tmp_path / "cut.png", "damaged"),
        (tmp_path / "stack.tiff", "several images"),
        (save(tmp_path / "cube.fits", np.stack([COUNTS] * 5)), "cube of 5"),
        (save(tmp_path / "wide.png", np.zeros((64, 8193), np.uint8)), "64 to 8192"),
    ):
        with pytest.raises(InputError, match=cause):
            read_picture(path)


@pytest.mark.parametrize(
    ("name", "header", "expected"),
    [
        ("SWA_2024-03-01T12h00m00.250Z_151.png", {}, NOON + ".25"),
        ("cam2_20240301_120000.png", {}, NOON),
        ("20240301T120000123.png", {}, NOON + ".123"),
        ("2024-03-01T130000+0100.png", {}, NOON),
        ("2024-03-01T07:00:00.5-05:00.png", {}, NOON + ".5"),
        ("20240301T120018_GPS.png", {}, NOON),
        ("20240301T120000_pmt.png", {}, NOON),
        ("2024-03-01 01.02.03 PM.png", {}, "2024-03-01T13:02:03"),
        ("20200101T000000.fits", {"DATE-OBS": "2024-03-01T11:59:59", "EXPTIME": 2}, NOON),
        ("a.fits", {"DATE-OBS": "2024-03-01", "TIME-OBS": "12:00:18", "TIMESYS": "GPS"}, NOON),
        ("a.fits", {"MJD-AVG": 60370.5, "EXPTIME": 2}, NOON),
        ("frame_000123.png", {}, None),
    ],
)
def test_the_time_is_that_of_mid_exposure(name, header, expected):
    assert time_of(Path(name), header, None) == (expected and parse_time(expected))


def surveyed(folder, names, table=None):
    """The frames' times, and the notes."""
    for name in names:
        if not (folder / name).exists():
            save(folder / name, COUNTS)
    if table:
        (folder / "times.csv").write_text(table, "utf-8")
    survey = Survey(folder, Options(15))
    survey.solve(lambda _: None)
    return [frame.time_ns for frame in survey.frames], "\n".join(survey.notes)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("20200101T000000.png", f"utc;file\n{NOON};D:\\night\\20200101T000000.png\n"),
        ("e\u0301.png", f"file,time\n\xe9.png,{NOON}\n"),  # macOS stores an accent apart.
        ("a.png", f"file,time\nlost.png,\na.png,{NOON}\n,2024-03-01T13:00:00\n,2024-03-01T14:00:00\n"),
    ],
)
def test_a_table_in_the_folder_overrules_a_name(name, table, tmp_path):
    assert surveyed(tmp_path, [name], table)[0] == [parse_time(NOON)]


def test_a_keyword_with_no_value_is_passed_over(tmp_path):
    header = fits.Header({"DATE-OBS": "2024-03-01T11:59:59", "XPOSURE": None, "EXPTIME": 2, "TIMESYS": ""})
    fits.writeto(tmp_path / "a.fits", COUNTS, header)
    assert surveyed(tmp_path, ["a.fits"])[0] == [parse_time(NOON)]


@pytest.mark.parametrize(
    ("names", "table", "note"),
    [
        (["a.png"], f"file,time\na.png,{NOON},again\n", "times.csv gives no times: line 2"),
        (["a.png"], f"a.png,{NOON}\n", "times.csv gives no times: "),
        (["a.png"], f"file,date_obs,exptime\na.png,{NOON},2\n", "'exptime' is not used"),
        (["a.png"], "file,mjd\na.png,60370.50001\nb.png,60370.50013\n", "gives times only to"),
        (["20240301_120000_250.png"], None, "20240301_120000_250.png, are read to the whole second"),
        (["20240301T120000_1.png", "20240301T120000_2.png"], None, "20240301T120000_2.png has the time of"),
    ],
)
def test_a_doubt_about_the_times_is_told(names, table, note, tmp_path):
    assert note in surveyed(tmp_path, names, table)[1]


def test_sound_times_raise_no_doubt(tmp_path):
    names = "a_20240301T120000.000Z_151.png", "b_20240301T120000.000Z_151.png", "a_20240301T120010.png"
    assert surveyed(tmp_path, names)[1] == ""


@pytest.mark.parametrize(
    "change",
    [
        {"width": 10**13},
        {"focal_x_px": 0},
        {"focal_y_px": np.nan},
        {"centre_x_px": 600},
        {"distortion_u": [0]},
    ],
)
def test_a_camera_file_is_refused_by_its_bad_key(change, tmp_path):
    write_cameras(tmp_path / "camera.toml", {"a": replace(Camera.pinhole(512, 384, 0.3), **change)})
    with pytest.raises(InputError, match=f"'a': {next(iter(change))} "):
        read_cameras(tmp_path / "camera.toml")
