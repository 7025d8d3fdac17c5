"""The ways in which a table gives the times, directions and sigmas of bearings."""

import io
import zipfile
from datetime import datetime, time, timedelta

import brahe
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.astro.time import NS, epoch
from gse.formats import read_bearings
from gse.formats.tables import holds_bearings
from tests.gse.formats.examples import DIRECTIONS, TIMES_NS, bearings_csv, orbit_csv, rows

ARCSEC = np.radians(1 / 3600)
NOON = "2024-02-16T12:00:00"


@pytest.mark.parametrize(
    ("names", "cells", "late_ns"),
    [
        ("mjd_utc", "60356.5003472222", 30 * NS),
        ("MJD", "60356.50000142889", 123_456_096),
        ("MJD-OBS", "6.03565E4", 0),
        ("Julian Date (TT)", "2460357.000800740741", 0),
        ("jd_utc", "2460357.000347222202", 30 * NS),  # the nearest float, printed in full
        ("unix_time", "1708084800.123456789", 123_456_789),
        ("time_unix_ms", "1708084800250", 250_000_000),
        ("posix", "1708084800000000001", 1),
        ("gps_seconds", "1392120018.5", NS // 2),
        ("gps_week,tow_s", "2301,475218", 0),
        ("# time format: MJD\ntime", "60356.5", 0),
        ("# epoch: 2024-02-16T11:59:00\nt_s", "60.5", NS // 2),
        ("utc,t", f"{NOON},0", 0),
        ("t,timestamp", f"7.5,{NOON}", 0),
        ("time,unix_s", f"{NOON},1708084800.75", 750_000_000),
        ("time_gps,time_utc", f"2024-02-16T12:00:18,{NOON}", 0),
        ("date,mjd", "2024-02-16,60356.5", 0),
        ("date,time,exposure_time", "16 Feb 2024,12:00:00,0.1", 0),
        ("DATE-OBS", NOON, 0),
        ("", NOON, 0),
        ("mjd,sod", "60356,43200.25", NS // 4),
        ("mjd,utc", "60356,12:00:01", NS),
        ("date,seconds_of_day", "2024-02-16,43261", 61 * NS),
        ("year,month,day,hour,minute,second", "2024,2,16,12,0,1.5", 3 * NS // 2),
    ],
)
def test_times_are_read_to_their_last_digit(save, names, cells, late_ns):
    bearings = read_bearings(save(f"{names},ra_deg,dec_deg\n{cells},1,2\n"))
    assert bearings.times_ns.tolist() == [TIMES_NS[0] + late_ns]


def test_unix_time_is_utc_whatever_the_option_and_an_mjd_is_not(save):
    unix = read_bearings(save("unix,ra_deg,dec_deg\n1708084800,1,2"), time_scale="GPS")
    mjd = read_bearings(save("mjd;ra_deg;dec_deg\n60356,5;1;2"), time_scale="GPS")
    assert [unix.times_ns[0], mjd.times_ns[0]] == [TIMES_NS[0], TIMES_NS[0] - 18 * NS]


RA, DEC = np.radians([15 * (16 + 2 / 60 + 50.4 / 3600), -(30 / 60 + 9 / 3600)])
VECTOR = np.array([np.cos(DEC) * np.cos(RA), np.cos(DEC) * np.sin(RA), np.sin(DEC)])


@pytest.mark.parametrize(
    "text",
    [
        f"time,ra,dec\n{NOON},16:02:50.4,-00:30:09",
        f"time,RA (ICRS),Dec\n{NOON},16 02 50.40,−0 30 09.0",
        f"time;ra_hms;dec_dms\n{NOON};16h02m50,4s;-0°30′09″",
        f"time,ra_deg,dec_deg\n{NOON},240:42:36,-0d30m09s",
        f"time,ra,dec\nUTC,hh:mm:ss.ss,+dd:mm:ss.s\n{NOON},16h02m50s.4,-0°30′09″.0",
        f"time,ra_hms,dec_dms,ra_deg,dec_deg,delta\n{NOON},16:02:50,-0:30:09,240.71,-0.5025,7",
        f"time ra dec\n{NOON} 16 02 50.4 -00 30 09",
        "time   ra   dec\n2024-02-16 12:00:00   16 02 50.4   -00 30 09",
        f"time,ra_h,ra_m,ra_s,dec_d,dec_m,dec_s\n{NOON},16,2,50.4,-0,30,9",
        f"time,ra_hours,dec_deg\n{NOON},16.04733333333,-0.5025",
        f"time,ra,dec\n{NOON},240.71°,-0.5025°",
        f"time,ra,dec\nUTC,deg,deg\n{NOON},240.71,-0.5025",
        f"# angles in degrees\ntime,ra,dec\n{NOON},240.71,-0.5025",
        *(
            "time,{}\n{},{},{},{}".format(names, NOON, *(VECTOR * 1.0001))
            for names in ("ux,uy,uz", "los_x,los_y,los_z", "x,y,z")
        ),
    ],
)
def test_each_spelling_gives_the_same_direction(save, text):
    assert_allclose(read_bearings(save(text)).directions, [VECTOR], rtol=0, atol=1e-9)
    assert holds_bearings(text)


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("# frame: TOD\n" + bearings_csv(), "MOD"),
        (bearings_csv().replace("_deg", "_tod_deg"), None),
        ("time,ux,uy,uz\n" + rows(DIRECTIONS, ","), "TOD"),
    ],
)
def test_the_frame_of_bearings_is_honoured(save, text, option):
    expected = DIRECTIONS @ brahe.rotation_gcrf_to_tod(epoch(TIMES_NS[0]))
    assert_allclose(read_bearings(save(text), frame=option).directions, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("cells", [",,", ",NaN,nan", ",N/A,-", ",-999,-999", ",12.5,", "", ",1,2,false"])
def test_a_missed_detection_is_left_out_with_a_note(save, cells):
    text = bearings_csv().replace("dec_deg\n", f"dec_deg,detected\n2024-02-16T11:59:00{cells}\n")
    bearings = read_bearings(save(text))
    assert bearings.times_ns.tolist() == TIMES_NS[:3].tolist()
    assert bearings.notes == ("1 row with no detection left out, from line 2",)


@pytest.mark.parametrize(
    ("names", "cells", "arcsec"),
    [
        ("sigma_arcsec", ["5", "7"], [7, 5]),
        ('Sigma (")', ["5", ""], [5, 5]),
        ("sigma_deg", ["0.01", "0.02"], [72, 36]),
        ("ra_err_mas,dec_err_mas", ["1000,7000", "2000,2000"], [2, 5]),
        ("ra_error_arcsec,dec_error_arcsec", ["1,-7", "2,2"], None),
        ("sigma", ["5", "7"], None),
    ],
)
def test_each_row_keeps_its_sigma(save, names, cells, arcsec):
    text = f"time,ra_deg,dec_deg,{names}\n2024-02-16T12:01:00,1,2,{cells[0]}\n{NOON},1,2,{cells[1]}\n"
    sigmas_rad = read_bearings(save(text)).sigmas_rad
    assert (sigmas_rad if arcsec is None else sigmas_rad / ARCSEC) == pytest.approx(arcsec)


TWO = f"time,target,ra_deg,dec_deg\n{NOON},A,0,0\n{NOON},B,90,0\n"


def test_one_of_several_targets_is_chosen(save):
    bearings = read_bearings(save(TWO), target="B")
    assert bearings.target == "B"
    assert_allclose(bearings.directions, [[0, 1, 0]], atol=1e-9)


def workbook(*sheets):
    book = openpyxl.Workbook()
    for sheet_rows in sheets:
        sheet = book.create_sheet()
        for row in sheet_rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_a_workbooks_table_is_found_and_its_dates_keep_their_microseconds(save):
    moment = datetime(2024, 2, 16, 12, 0, 0, 123456)
    table = [["Pass 7"], [], ["time", "ra_deg", "dec_deg"], [moment, 90, 30.0], [moment + timedelta(1)]]
    bearings = read_bearings(save(workbook([["Notes", 1, 2], ["by", 3, 4]], table)))
    assert abs(bearings.times_ns[0] - TIMES_NS[0] - 123_456_000) <= 1000
    assert_allclose(bearings.directions, DIRECTIONS[1:2], atol=1e-9)
    assert bearings.notes == ("1 row with no detection left out, from line 5",)


def test_a_workbook_may_hold_dates_times_and_angles_as_excel_takes_them(save):
    row = [datetime(2024, 2, 16).date(), time(12, 0, 30), time(6), timedelta(hours=30)]
    bearings = read_bearings(save(workbook([["date", "time", "ra", "dec"], row])))
    assert bearings.times_ns.tolist() == [TIMES_NS[1]]
    assert_allclose(bearings.directions, DIRECTIONS[1:2], atol=1e-9)


def test_a_workbook_is_not_unpacked_beyond_the_limit(save, monkeypatch):
    monkeypatch.setattr("gse.formats.text.MAX_BYTES", 2**16)
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2**20)
    with pytest.raises(InputError, match="too large to unpack"):
        read_bearings(save(data.getvalue()))


REFUSED = {
    "line 2: the time '60356.5' is a bare number": "time,ra_deg,dec_deg\n60356.5,1,2",
    "line 2: as an MJD, 2460357.0 is outside the years": "mjd,ra_deg,dec_deg\n2460357.0,1,2",
    "line 3: the time 'x' is not a number": "mjd,ra_deg,dec_deg\n60356.5,1,2\nx,1,2",
    "line 2: the time '#DIV/0!' is not a number": "mjd,ra_deg,dec_deg\n#DIV/0!,1,2\n60356.5,1,2",
    "no column gps_week": "tow,ra_deg,dec_deg\n475218,1,2",
    "both 'time' and 'epoch' could be the time": f"time,epoch,ra_deg,dec_deg\n{NOON},2024-02-16T12:00:09,1,2",
    "names degrees, but its values look like hours": f"time,ra_deg,dec_deg\n{NOON},16:02:50,1:02:03",
    "line 2: the right ascension is over 24 h": f"time,ra,dec\n{NOON},240:42:36,1:02:03",
    "line 2: '1:72:03' has more than 60": f"time,ra,dec\n{NOON},16:02:50,1:72:03",
    "line 2: the direction's length is 5": f"time,ux,uy,uz\n{NOON},3,4,0",
    "the frame 'body' is not supported": f"time,ux_body,uy_body,uz_body\n{NOON},1,0,0",
    "azimuths and elevations": f"time,az_deg,el_deg\n{NOON},1,2",
    "holds an orbit's positions": orbit_csv(),
    "line 2: no detection in this row, or in any other": f"time,ra_deg,dec_deg\n{NOON},,",
    "line 3: has 2 fields": f"time,ra_deg,dec_deg\n{NOON},1,2\n2024-02-16T12:00:30,1.2",
    "line 2: a sigma must be more than zero": f"time,ra_deg,dec_deg,sigma_arcsec\n{NOON},1,2,0",
    r"holds 2 targets \('A', 'B'\); choose one with --target": TWO,
    "line 3: the observer changes from 'A' to 'B'": TWO.replace("target", "observer"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_doubtful_table_is_refused_with_line_and_cause(save, cause):
    with pytest.raises(InputError, match=cause):
        read_bearings(save(REFUSED[cause]))
