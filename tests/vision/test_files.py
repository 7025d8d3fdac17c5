"""Frames and their times, as users' cameras write them."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from PIL import Image

from fsw.errors import InputError
from gse.astro.time import parse_time
from gse.images.pixels import read_picture
from gse.images.times import listed_times, time_of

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
        ("20200101T000000.fits", {"DATE-OBS": "2024-03-01T11:59:59", "EXPTIME": 2}, NOON),
        ("a.fits", {"DATE-OBS": "2024-03-01", "TIME-OBS": "12:00:18", "TIMESYS": "GPS"}, NOON),
        ("a.fits", {"MJD-AVG": 60370.5, "EXPTIME": 2}, NOON),
        ("frame_000123.png", {}, None),
    ],
)
def test_the_time_is_that_of_mid_exposure(name, header, expected):
    assert time_of(Path(name), header, {}, None) == (expected and parse_time(expected))


def test_a_table_in_the_folder_overrules_a_name(tmp_path):
    (tmp_path / "times.csv").write_text(f"utc;file\n{NOON};D:\\night\\20200101T000000.png\n")
    listed = listed_times(tmp_path, None, None)
    assert time_of(Path("20200101T000000.png"), {}, listed, None) == parse_time(NOON)
