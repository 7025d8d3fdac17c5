"""Whatever a frame's header says of its time is used, or named in a note, or refused."""

import numpy as np
import pytest
from astropy.io import fits
from PIL import Image, PngImagePlugin

from gse.astro.time import parse_time
from gse.images.options import Options
from gse.images.survey import Survey
from gse.images.tables import write_tables

PIXELS = np.zeros((64, 64), np.uint8)
DAY = "2024-03-01"
NOON = f"{DAY}T12:00:00"
START, TWO_S = ("DATE-OBS", NOON), ("EXPTIME", 2)


def surveyed(folder):
    """The frames' times in seconds after noon, and the notes."""
    survey = Survey(folder, Options(15))
    survey.solve(lambda _: None)
    times = [frame.time_ns and (frame.time_ns - parse_time(NOON)) / 1e9 for frame in survey.frames]
    return times, "\n".join(survey.notes)


def dated(folder, cards, name="a.fits"):
    fits.writeto(folder / name, PIXELS, fits.Header(cards))
    (time,), notes = surveyed(folder)
    return time, notes


@pytest.mark.parametrize(
    ("cards", "seconds"),
    [
        ([(*START, "YYYY-MM-DDThh:mm:ss observation start, UT"), (*TWO_S, "Exposure time in seconds")], 1),
        ([(*START, "end of exposure"), TWO_S], -1),
        ([(*START, "UTC at mid-exposure"), TWO_S], 0),
        ([(*START, "[TAI] start"), TWO_S], -36),
        ([START, ("EXPTIME", 500, "[ms] integration")], 0.25),
        ([START, ("EXPOSURE", 500, "in microseconds")], 0.00025),
        ([START, ("XPOSURE", 0.5), ("TIMEUNIT", "min")], 15),
        ([START, ("MJD-OBS", 60370.5000104167), ("EXPTIME", 0.2)], 1),
        ([START, ("TIME-OBS", "12:00:00.5"), TWO_S], 1.5),
        ([("DATE-OBS", NOON + ".900"), ("DATE-END", f"{DAY}T12:00:01"), ("EXPTIME", 1)], 1.4),
        ([START, ("DATE-END", f"{DAY}T12:00:04")], 2),
        ([("DATE-OBS", DAY), ("UTC", NOON + ".250", "exposure start"), ("EXPTIME", 0.5)], 0.5),
        ([("DATE-OBS", DAY), ("UTSTART", "12:00:00"), TWO_S], 1),
        ([("JD", 2460371.0, "Julian date at mid-exposure")], 0),
        ([START, TWO_S, ("TIMESYS", "TT(TAI)")], 1 - 69.184),
        ([START, TWO_S, ("DATE", NOON), ("RA", "12:00:00"), ("TREFPOS", "TOPOCENTER"), ("GAIN", 2)], 1),
    ],
)
def test_what_is_understood_is_used_with_no_note(cards, seconds, tmp_path):
    assert dated(tmp_path, cards) == (pytest.approx(seconds, abs=1e-6), "")


@pytest.mark.parametrize(
    ("cards", "seconds", "named"),
    [
        ([(*START, "System Clock:Frame Received"), TWO_S], -1, "DATE-OBS"),
        ([(*START, "Ortszeit"), TWO_S], 1, "Ortszeit"),
        ([(*START, "UTC+2"), TWO_S], 1, "UTC+2"),
        ([(*START, "TAI"), TWO_S, ("TIMESYS", "UTC")], 1, "TAI"),
        ([START, (*TWO_S, "[ticks]")], 1, "ticks"),
        ([START], 0, "exposure"),
        ([START, ("EXPTIME", None)], 0, "exposure"),
        ([START, TWO_S, ("EXPOSURE", 2000)], 1, "EXPOSURE"),
        ([START, TWO_S, ("TIMEUNIT", "d")], 1, "TIMEUNIT"),
        ([START, TWO_S, ("TIMESYS", "UT")], 1, "TIMESYS"),
        ([START, TWO_S, ("MJD-OBS", 60370.6)], 1, "MJD-OBS"),
        ([START, TWO_S, ("MJD-OBS", "none")], 1, "MJD-OBS"),
        ([START, TWO_S, ("DATE-END", f"{DAY}T12:00:10")], 5, "EXPTIME"),
        ([START, TWO_S, ("DATE-OBS", f"{DAY}T13:00:00")], 1, "DATE-OBS"),
        ([("UTC", NOON), TWO_S], 1, "UTC is taken as the start"),
        ([START, TWO_S, ("TIMEOFFS", 0.3)], 1, "TIMEOFFS"),
        ([START, TWO_S, ("TREFPOS", "BARYCENTER")], 1, "TREFPOS"),
        ([START, TWO_S, ("QX", 30, "[ms]")], 1, "QX"),
        ([START, TWO_S, ("QX", 30, "the clock runs ahead")], 1, "QX"),
        ([START, TWO_S, ("QX", "12:00:07.5")], 1, "QX"),
        ([START, TWO_S, ("COMMENT", "All times are local")], 1, "All times are local"),
        ([START, TWO_S, ("HISTORY", "Clock found 3 s slow")], 1, "3 s slow"),
        ([START, TWO_S, ("EPOCH", 1709294407)], 1, "EPOCH"),
        ([START, TWO_S, ("TIMESYS", "UTC", "plus two hours")], 1, "plus two hours"),
        ([(*START, "local"), ("MJD-OBS", 60370.5000104167), ("EXPTIME", 0.2)], 1, "local"),
        ([START, TWO_S, ("TIMESYS", "LOCAL")], None, "LOCAL"),
    ],
)
def test_all_else_that_bears_on_the_time_is_named(cards, seconds, named, tmp_path):
    time, notes = dated(tmp_path, cards)
    assert time == seconds
    assert named in notes


def test_a_header_at_odds_with_the_name_gives_both_times(tmp_path):
    time, notes = dated(tmp_path, [START, TWO_S], "20240301T190000.fits")
    assert time == 1
    assert "12:00:01" in notes and "19:00:00" in notes


def test_a_name_may_give_the_start_of_the_exposure(tmp_path):
    assert dated(tmp_path, [START, ("EXPTIME", 60)], "20240301T120000.fits") == (30, "")


def test_a_header_at_odds_with_the_table_gives_both_times(tmp_path):
    (tmp_path / "times.csv").write_text(f"file,time\na.fits,{DAY}T12:01:00\n")
    time, notes = dated(tmp_path, [START, TWO_S])
    assert time == 60
    assert "12:00:01" in notes and "12:01:00" in notes


def test_a_habit_of_the_camera_is_told_once(tmp_path):
    for minute in range(3):
        fits.writeto(tmp_path / f"{minute}.fits", PIXELS, fits.Header({"DATE-OBS": f"{DAY}T12:0{minute}:00"}))
    (note,) = surveyed(tmp_path)[1].splitlines()
    assert note.startswith("0.fits and 2 more: ")


def test_times_inside_png_and_tiff_files_are_named(tmp_path):
    text = PngImagePlugin.PngInfo()
    text.add_text("Creation Time", NOON)
    Image.fromarray(PIXELS).save(tmp_path / "a.png", pnginfo=text)
    Image.fromarray(PIXELS.astype("u2")).save(tmp_path / "b.tif", tiffinfo={306: "2024:03:01 12:00:00"})
    notes = surveyed(tmp_path)[1]
    assert "Creation Time" in notes and "DateTime" in notes


def test_each_extension_with_its_own_time_is_a_frame(tmp_path):
    whole = fits.Header([("DATE-BEG", NOON), ("DATE-END", f"{DAY}T12:02:02"), TWO_S])
    images = [fits.ImageHDU(PIXELS, fits.Header({"DATE-OBS": f"{DAY}T12:0{n}:00"})) for n in range(3)]
    fits.HDUList([fits.PrimaryHDU(header=whole), *images]).writeto(tmp_path / "a.fits")
    assert surveyed(tmp_path)[0] == [1, 61, 121]
    write_tables(tmp_path, Survey(tmp_path, Options(15)))
    assert "a.fits[3]," in (tmp_path / "frames.csv").read_text()


def test_extensions_may_share_the_date_of_the_primary_header(tmp_path):
    whole = fits.PrimaryHDU(header=fits.Header([("DATE-OBS", DAY), TWO_S]))
    images = [fits.ImageHDU(PIXELS, fits.Header({"TIME-OBS": f"12:0{n}:00"})) for n in range(2)]
    fits.HDUList([whole, *images]).writeto(tmp_path / "a.fits")
    assert surveyed(tmp_path) == ([1, 61], "")


def test_an_extension_with_no_time_of_its_own_is_named_and_left_out(tmp_path):
    images = [fits.ImageHDU(PIXELS, name=name) for name in ("SCI", "ERR")]
    fits.HDUList([fits.PrimaryHDU(header=fits.Header([START, TWO_S])), *images]).writeto(tmp_path / "a.fits")
    times, notes = surveyed(tmp_path)
    assert times == [1]
    assert "ERR" in notes
