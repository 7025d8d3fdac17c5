import brahe
import numpy as np
import pytest

from fsw.errors import InputError
from gse.astro.time import NS, epoch, format_utc, parse_time
from tests.gse.astro.kepler import START_NS

LEAP_NS = 1_167_264_017 * NS  # 2016-12-31T23:59:60 UTC: GPS week 1930 had run for 17 s


@pytest.mark.parametrize(
    "text",
    [
        "2024-02-16T12:00:00",
        " 2024-02-16t12:00:00.000z ",
        "2024-047T12:00:00Z",
        "20240216T120000",
        "2024-02-16 12:00",
        "2024-02-16 12:00:00,0 UTC",
        "2024-02-16T17:30:00+05:30",
        "2024-02-15T23:00:00-1300",
        "2024/2/16 12:00:00",
        "16.02.2024 12:00:00",
        "16/02/2024 12:00:00",
        "2/16/2024 12:00:00 PM",
        "16 Feb 2024 12:00:00.000",
        "February 16, 2024 12:00",
    ],
)
def test_every_spelling_gives_the_same_instant(text):
    assert parse_time(text) == START_NS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2024 12:00:00", "ambiguous"),
        ("16/02/24 12:00:00", "four-digit year"),
        ("2023-02-29T00:00:00", "no such date"),
        ("2023-366T00:00:00", "no such date"),
        ("2024-02-16T25:00:00", "no such time"),
        ("2024-02-16T23:59:60", "not a leap second"),
        ("9999-01-01T00:00:00", "outside the years"),
        ("2024-02-16T12:00:00 GPS", "is in GPS, but a time in UTC"),
        ("45338.5", "not a date and time"),
    ],
)
def test_a_doubtful_time_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_time(text)


@pytest.mark.parametrize(
    ("scale", "ahead_of_utc_s"),
    [
        ("GPS", 18),
        ("gal", 18),
        ("TAI", 37),
        ("TT", 69.184),
        ("BDT", 4),
        ("GLO", 0),
        ("UTCG", 0),
        ("GPSG", 18),
        ("TAIG", 37),
        ("A1", 37.0343817),
    ],
)
def test_scales_differ_by_their_defined_offsets(scale, ahead_of_utc_s):
    assert START_NS - parse_time("2024-02-16T12:00:00", scale) == round(ahead_of_utc_s * NS)


@pytest.mark.parametrize("scale", ["TDB", "UT1"])
def test_varying_scales_agree_with_brahe(scale):
    parsed = epoch(parse_time("2024-02-16T12:00:00", scale))
    expected = brahe.Epoch.from_datetime(2024, 2, 16, 12, 0, 0.0, 0.0, getattr(brahe.TimeSystem, scale))
    assert abs(parsed - expected) < 1e-6


@pytest.mark.parametrize("text", ["2024-02-16T12:00:00+00:00", "2024-02-16 07:00:00-0500"])
def test_an_offset_is_from_utc_whatever_the_scale(text):
    assert parse_time(text, "GPS") == START_NS


def test_ut1_runs_evenly_through_a_leap_second():
    day_ns = parse_time("2017-01-01T12:00:00", "UT1") - parse_time("2016-12-31T12:00:00", "UT1")
    assert day_ns / NS == pytest.approx(86_400, abs=0.003)


def test_a_leap_second_is_read_and_written():
    texts = ["2016-12-31T23:59:59.500Z", "2016-12-31T23:59:60.500Z", "2017-01-01T00:00:00.500Z"]
    times_ns = [LEAP_NS - NS // 2, LEAP_NS + NS // 2, LEAP_NS + 3 * NS // 2]
    assert [parse_time(text) for text in texts] == times_ns
    assert format_utc(np.array(times_ns)) == texts


def test_rounding_carries_into_and_out_of_a_leap_second():
    texts = format_utc(np.array([LEAP_NS - 1, LEAP_NS + NS - 1]))
    assert texts == ["2016-12-31T23:59:60.000Z", "2017-01-01T00:00:00.000Z"]


def test_nanoseconds_are_kept():
    time_ns = parse_time("2024-02-16T12:00:00.123456789")
    assert time_ns == START_NS + 123_456_789
    assert epoch(time_ns).to_datetime() == (2024, 2, 16, 12, 0, 18.0, 123_456_789.0)
