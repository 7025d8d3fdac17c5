"""What a table says of its frame, its time scale and its objects."""

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.astro.time import NS, epoch
from gse.formats import read_orbit
from gse.formats.tables import read_orbit_table
from tests.gse.formats.examples import EARTH_FIXED, STATES, TIMES_NS, orbit_csv

CLEAN = orbit_csv()
TEME = np.array(
    [brahe.rotation_gcrf_to_teme(epoch(t)) @ s[:3] for t, s in zip(TIMES_NS, STATES, strict=True)]
)
IN_TEME = orbit_csv("time,x,y,z", TEME)


def with_column(text, name, value):
    header, *rows = text.splitlines()
    return "".join(f"{line}\n" for line in [f"{header},{name}", *(f"{row},{value}" for row in rows)])


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{remark}\n{IN_TEME}"
            for remark in (
                "# frame: TEME",
                "% REF_FRAME = teme",
                "Reference frame,TEME,,",
                "# Coordinate system: ECI (TEME), time system: UTC",
                "# frame=TEME units=m",
                "# Positions from SGP4 in the TEME frame",
                "# converted from ITRF to TEME",
                "# TEME, not J2000",
                "# frame: Earth-centred inertial, true equator mean equinox",
                "# positions in TEME; covariance in RTN",
                "# coordinate system: Cartesian TEME",
                "// True Equator Mean Equinox",
                "# ECI\n# frame: TEME (rotate it to get GCRF)",
            )
        ),
        IN_TEME + "# frame: TEME\n",
        with_column(IN_TEME, "frame", "TEME"),
        with_column(IN_TEME, "ref", "TEME"),
        orbit_csv("time,x,y,z\n,TEME,TEME,TEME\n,km,km,km", TEME / 1e3),
        with_column(CLEAN, "rtk_status,attitude_frame", "Fixed,LVLH"),
        with_column(IN_TEME, "Coordinate System", "TEMEOfDate"),
        orbit_csv("time,x_teme_m,y_teme_m,z_teme_m", TEME),
        orbit_csv("time,TEME X (m),TEME Y (m),TEME Z (m)", TEME),
        orbit_csv("time,xTEME,yTEME,zTEME", TEME),
        orbit_csv("time,x_ecef,y_ecef,z_ecef,vx,vy,vz", EARTH_FIXED),
        orbit_csv(
            "time,x_eci,y_eci,z_eci,x_ecef,y_ecef,z_ecef", np.hstack([STATES[:, :3], EARTH_FIXED[:, :3]])
        ),
        orbit_csv("time,x,y,z,vx,vy,vz\nUTC,km,km,km,km/s,km/s,km/s", STATES / 1e3),
        orbit_csv("time,x,y,z\n,[ft],[ft],[ft]", STATES[:, :3] / 0.3048),
        "# gravity: WGS84, mod 3 of the tool\n" + with_column(CLEAN, "frame", "img_001.fits"),
    ],
    ids=lambda text: text[:40],
)
def test_what_a_table_says_of_its_frame_and_units_is_honoured(save, text):
    assert_allclose(read_orbit(save(text)).states(TIMES_NS)[:, :3], STATES[:, :3], rtol=0, atol=0.01)


def test_a_unit_is_not_taken_for_part_of_a_frames_name():
    text = orbit_csv("time,x_km_j2000,y_km_j2000,z_km_j2000", STATES[:, :3] / 1e3)
    assert read_orbit_table(text, None, None, None).frame == "EME2000"


def test_a_stated_frame_holds_over_the_option():
    assert read_orbit_table("# frame: TEME\n" + IN_TEME, None, "TOD", None).frame == "TEME"


@pytest.mark.parametrize(
    "remark", ["# frame: ECI", "# frame: Orbit_A", "# TEME here, GCRF in the other file"]
)
def test_the_option_settles_what_the_file_leaves_open(remark):
    assert read_orbit_table(f"{remark}\n{IN_TEME}", None, "TEME", None).frame == "TEME"


@pytest.mark.parametrize(
    "text",
    [
        "# time_system: GPS\n" + CLEAN,
        "# Time scale = GPST (no leap seconds)\n" + CLEAN,
        "# time: GPS\n" + CLEAN,
        "# TIME_SYSTEM GPS\n" + CLEAN,
        "# clock: GPS\n# start time (UTC): 11:59:42\n" + CLEAN,
        "# frame: GCRF time_scale: GPS\n" + CLEAN,
        with_column(CLEAN, "time_type", "GPS"),
        CLEAN.replace("time", "time yyyy-mm-dd hh:mm:ss.sss (GPS)"),
        "# all times are in GPS\n# created 2024-02-17 09:00:00 UTC\n" + CLEAN,
        "# GCRF, GPS time; GPS-UTC = 18 s\n" + CLEAN,
        with_column(CLEAN, "time_system", "GPS"),
        CLEAN.replace("time", "Time (GPST)"),
        CLEAN.replace("vz_mps", "vz_mps\nGPS,m,m,m,m/s,m/s,m/s"),
        CLEAN.replace(":00,", ":00 GPS,").replace(":30,", ":30 GPS,"),
    ],
    ids=lambda text: text[:40],
)
def test_a_stated_time_scale_holds_over_the_option(save, text):
    assert read_orbit(save(text), time_scale="TAI").start_ns == TIMES_NS[0] - 18 * NS


@pytest.mark.parametrize(
    "remark", ["# GPS receiver log", "# source: GPS", "# TAI-UTC = 37", "# made 9:00 TAI"]
)
def test_a_word_that_states_no_scale_is_passed_over(save, remark):
    assert read_orbit(save(f"{remark}\n{CLEAN}")).start_ns == TIMES_NS[0]


WITH_OFFSET = CLEAN.replace(":00,", ":00+01:00,").replace(":30,", ":30+01:00,")


def test_an_offset_means_utc_whatever_the_option(save):
    assert read_orbit(save(WITH_OFFSET), time_scale="GPS").start_ns == TIMES_NS[0] - 3600 * NS


TWO = with_column(CLEAN, "satellite", "A") + with_column(orbit_csv(values=-STATES), "satellite", "B")


def test_one_of_several_satellites_is_chosen(save):
    orbit = read_orbit(save(TWO), satellite="b")
    assert orbit.name == "B"
    assert_allclose(orbit.states(TIMES_NS), -STATES, rtol=0, atol=1e-3)


def test_a_column_that_numbers_the_rows_names_no_satellite(save):
    text = "".join(f"{number or 'id'},{line}\n" for number, line in enumerate(CLEAN.splitlines()))
    assert read_orbit(save(text)).covers(TIMES_NS).all()


REFUSED = {
    "line 2: the frame 'gcrf' contradicts 'TEME' on line 1": "# frame: TEME\n"
    + CLEAN.replace("x_m", "x_gcrf", 1),
    "line 27: the frame 'TOD' contradicts": with_column(CLEAN, "frame", "GCRF")
    + with_column(CLEAN, "frame", "TOD"),
    "line 1: the frame .* contradicts": "# TEME here, GCRF in the other file\n" + CLEAN,
    "line 1: the frame 'Orbit_A' is not known": "# frame: Orbit_A\n" + CLEAN,
    "line 1: the frame 'B1950' is not supported": "# frame: B1950\n" + CLEAN,
    "line 1: the frame 'RTN' moves with a spacecraft": "# frame: RTN\n" + CLEAN,
    "line 2: the time scale 'UTC' contradicts 'GPS'": "# time scale: GPS\n" + CLEAN.replace("time", "utc"),
    "line 2: the time scale 'UTC' contradicts 'TAI'": WITH_OFFSET.replace("time", "time_tai"),
    "line 1: the time scale 'CET' is not supported": "# time zone: CET\n" + CLEAN,
    r"line 1: the time scale 'UTC\+2' is not supported": "# time zone: UTC+2\n" + CLEAN,
    "line 2: the time scale '.02:00' is not supported": with_column(CLEAN, "tz", "+02:00"),
    "line 1: the time scale 'local' is not supported": "# time: local\n" + CLEAN,
    "line 1: the orbit is centred on 'Moon'": "# center: Moon\n" + CLEAN,
    "line 2: the unit 'km' contradicts 'x_m'": orbit_csv("time,x_m,y_m,z_m\n,km,km,km", STATES[:, :3]),
    r"holds 2 satellites \('A', 'B'\); choose one with --satellite": TWO,
    "holds 2 satellites .'A / 1', 'A / 2'": with_column(CLEAN, "object,norad_id", "A,1")
    + with_column(CLEAN, "object,norad_id", "A,2"),
    "check the frame that the file states": "# frame: GCRF\n" + orbit_csv(values=EARTH_FIXED),
    "line 1: holds latitudes and longitudes": orbit_csv("time,lat,lon", STATES[:, :2]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_doubtful_statement_is_refused_with_its_line(save, cause):
    with pytest.raises(InputError, match=cause):
        read_orbit(save(REFUSED[cause]))
