"""Whatever a table says of its times, frame or units is used, named in a note or refused."""

from datetime import timedelta

import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.astro.time import NS
from gse.formats import read_bearings, read_burns, read_orbit, read_spots
from gse.images.time_table import read_time_table
from tests.gse.formats.examples import CLOCK, STATES, TIMES_NS, orbit_csv, rows

NOON_NS = int(TIMES_NS[0])  # 2024-02-16T12:00:00 UTC
WEEK, NOON_S = 2301, 5 * 86_400 + 12 * 3600 + 18  # That is a Friday, and GPS time is 18 s ahead.


def bearing(titles, cells, comment=""):
    return f"{comment}\n{titles},ra_deg,dec_deg\n{cells},10,20\n"


def fixes(titles, cells, delimiter=","):
    """`cells` makes the time of a row from its seconds of the week and its UTC."""
    lines = [delimiter.join([titles, "x_m", "y_m", "z_m"])]
    for index, (utc, state) in enumerate(zip(CLOCK, STATES, strict=True)):
        lines.append(delimiter.join([cells(NOON_S + 30 * index, utc), *(f"{x:.4f}" for x in state[:3])]))
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("titles", "cells", "after_noon_s"),
    [
        ("year,month,day,hour,minute,second,millisecond", "2024,2,16,12,0,0,750", 0.75),
        ("time,ms", "2024-02-16T12:00:00,50", 0.05),
        ("time,msec,usec", "2024-02-16T12:00:00,750,250", 0.75025),
        ("unix_s,nsec", "1708084800,750000000", 0.75),
        ("GPS_WEEK,GPS_SECONDS,GPS_FRAC_SECS", f"{WEEK},{NOON_S},0.25", 0.25),
        ("date,time,am_pm", "2024-02-16,01:00:00,PM", 3600),
        ("date,time,half", "2024-02-16,12:00:00,a.m.", -43_200),
        ("time,utc_offset", "2024-02-16T14:00:00,2", 0),
        ("time,utc_offset", "2024-02-16T08:30:00,-03:30", 0),
        ("time,tz_offset_min,ms", "2024-02-16T17:45:00,345,500", 0.5),
    ],
)
def test_a_time_is_completed_by_the_columns_beside_it(save, titles, cells, after_noon_s):
    bearings = read_bearings(save(bearing(titles, cells)))
    assert bearings.times_ns[0] == NOON_NS + round(after_noon_s * NS)
    assert "not used" not in str(bearings.notes)


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("time,ms", "2024-02-16T12:00:00.5,500"),
        ("time,ms", "2024-02-16T12:00:00.5,86000"),
        ("time_utc,utc_offset", "2024-02-16T12:00:00.5,2"),
        ("time,utc_offset", "2024-02-16T12:00:00.5Z,2"),
        ("time,shutter_jiffies", "2024-02-16T12:00:00.5,7"),
        ("time,mjd", "2024-02-16T12:00:00.5,60000.123456"),
    ],
)
def test_a_column_that_is_not_used_is_named(save, titles, cells):
    path = save(bearing(titles, cells))
    for found in read_bearings(path), read_spots(path, 1):
        assert found.times_ns[0] == NOON_NS + NS // 2
        assert repr(titles.split(",")[1]) in found.notes[0]


@pytest.mark.parametrize("time", ["13:00:00", "01:00:00 PM", "13:00:00Z", "14:00:00+01:00"])
def test_a_time_that_tells_its_half_of_the_day_needs_no_column_for_it(save, time):
    bearings = read_bearings(save(bearing("date,time,am_pm", f"2024-02-16,{time},PM")))
    assert bearings.times_ns[0] == NOON_NS + 3600 * NS


def test_a_row_that_lacks_its_half_of_the_day_is_refused(save):
    text = bearing("time,half", "2024-02-16 01:00:00,PM") + "2024-02-16 01:01:00,,10,20\n"
    with pytest.raises(InputError, match="line 4: '' is neither AM nor PM"):
        read_bearings(save(text))


def test_a_fraction_whose_title_could_mean_something_else_is_noted(save):
    (note,) = read_bearings(save(bearing("time,frac", "2024-02-16T12:00:00,0.5"))).notes
    assert "'frac' is added" in note


def test_a_count_of_satellites_is_not_nanoseconds(save):
    orbit = read_orbit(save(fixes("time,ns", lambda _, utc: f"{utc},9")))
    assert orbit.start_ns == NOON_NS
    assert "'ns'" in orbit.notes[0]


def test_an_offset_that_is_no_time_zone_is_refused(save):
    with pytest.raises(InputError, match="line 3: '18' is not an offset from UTC"):
        read_bearings(save(bearing("time,utc_offset", "2024-02-16T12:00:00,18")))


@pytest.mark.parametrize("comment", ["# times are UTC+2", "# All timestamps in local time (GMT+02:00)"])
def test_a_comment_gives_the_time_zone(save, comment):
    assert read_bearings(save(bearing("time", "2024-02-16T14:00:00", comment))).times_ns[0] == NOON_NS


@pytest.mark.parametrize(
    "comment",
    ["times are Pacific", "directions in QRS", "camera axes", "time: ship's", "times in UTC, with 2 s delay"],
)
def test_a_comment_that_may_bear_on_the_values_is_quoted(save, comment):
    (note,) = read_bearings(save(bearing("time", "2024-02-16T12:00:00", f"# {comment}"))).notes
    assert comment in note


@pytest.mark.parametrize("comment", ["# times in UTC", "# frame: GCRF", "# second night, thin cloud"])
def test_other_comments_need_no_note(save, comment):
    assert read_bearings(save(bearing("time", "2024-02-16T12:00:00", comment))).notes == ()


@pytest.mark.parametrize("axes", ["VNB", "the tnw frame", "body axes"])
def test_burns_in_other_local_axes_are_refused(save, axes):
    with pytest.raises(InputError, match=r"line 1: .* RTN"):
        read_burns(save(f"# delta-v in {axes}\ntime,dv_x_mps,dv_y_mps,dv_z_mps\n2024-02-16T12:00:00,1,0,0\n"))


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("timestamp,gps_week,tow", lambda s, utc: f"{utc}.300Z,{WEEK},{s}.000"),
        ("gps_week,tow,unix_s", lambda s, _: f"{WEEK},{s}.000,{1708084800 + s - NOON_S}.300"),
        ("timestamp,week,tow,frac_sec", lambda s, utc: f"{utc}.300Z,{WEEK},{s},0.0"),
    ],
)
def test_a_fix_takes_the_receivers_time_and_not_the_loggers(save, titles, cells):
    orbit = read_orbit(save(fixes(titles, cells)))
    assert orbit.start_ns == NOON_NS
    assert "0.3 s" in orbit.notes[0]


@pytest.mark.parametrize(
    ("titles", "per_second"),
    [
        ("GPS_WEEKS,GPS_SECONDS", 1),
        ("week,seconds", 1),
        ("gps_week,gps_sec", 1),
        ("week_num,week_seconds", 1),
        ("gps_week,gps_ms", 1000),
        ("week,iTOW", 1000),
    ],
)
def test_a_week_and_its_seconds_are_read_under_their_usual_names(save, titles, per_second):
    assert read_orbit(save(fixes(titles, lambda s, _: f"{WEEK},{s * per_second}"))).start_ns == NOON_NS


@pytest.mark.parametrize("delimiter", [" ", ","])
@pytest.mark.parametrize(("title", "behind_s"), [("% GPST", 0), ("% UTC", 18)])
def test_one_title_may_stand_over_a_week_and_its_seconds(save, delimiter, title, behind_s):
    orbit = read_orbit(save(fixes(title, lambda s, _: f"{WEEK}{delimiter}{s - behind_s}.000", delimiter)))
    assert_allclose(orbit.states(TIMES_NS)[:, :3], STATES[:, :3], atol=0.01)


def test_titles_that_end_in_units_may_be_one_space_apart(save):
    text = "%  UTC   x(m)   y(m)   z(m)  sdzx(m) age(s)\n" + rows(STATES[:, :5], "  ")
    assert read_orbit(save(text)).start_ns == NOON_NS


def test_a_ten_bit_week_is_noted(save):
    assert "rollover" in read_orbit(save(fixes("week,tow", lambda s, _: f"{WEEK % 1024},{s}"))).notes[0]


def test_a_ten_bit_week_gives_way_to_a_date(save):
    text = fixes("time,week,tow", lambda s, utc: f"{utc},{WEEK % 1024},{s}")
    assert read_orbit(save(text)).start_ns == NOON_NS


@pytest.mark.parametrize("name", ["LCLG", "LCLJ", "MisElap"])
def test_an_stk_time_format_that_is_not_known_is_refused(save, name):
    head = f"stk.v.12.0\nBEGIN Ephemeris\nCoordinateSystem ICRF\nTimeFormat {name}\nEphemerisTimePosVel\n"
    with pytest.raises(InputError, match=f"line 4: .*{name}"):
        read_orbit(save(head + rows(STATES, " ", [utc - timedelta(hours=5) for utc in CLOCK])))


def test_a_plain_orbit_has_no_note(save):
    assert read_orbit(save(orbit_csv())).notes == ()


def test_a_table_of_frames_times_names_what_it_does_not_use(save):
    text = "# the clock runs 2 s late\nfile,time,shutter_jiffies\na.png,2024-02-16T12:00:00,7\n"
    column, comment = read_time_table(save(text), None).notes
    assert "'shutter_jiffies'" in column
    assert "2 s late" in comment
