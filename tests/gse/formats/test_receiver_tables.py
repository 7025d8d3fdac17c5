"""Tables from receivers, missions and telemetry systems, and the map of columns for any other."""

import json
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.errors import InputError
from gse.astro.time import NS
from gse.formats import read_bearings, read_either, read_orbit
from gse.formats.prior import read_prior
from gse.formats.tables import ColumnMap
from tests.gse.formats import examples, logs
from tests.gse.formats.examples import CLOCK, EARTH_FIXED, STATES, TIMES_NS, orbit_csv
from tests.support import command

PLACES = np.array([logs.geodetic(state) for state in EARTH_FIXED])
WEEKS, SECONDS = np.array([logs.week_and_seconds(time_ns) for time_ns in TIMES_NS]).T
POSITIONS = EARTH_FIXED[:, :3]
STAMPS = [f"{time:%Y/%m/%d %H:%M:%S}.000" for time in CLOCK]


def table(header, *columns, delimiter=","):
    """A column may be one value for all rows, or several columns side by side."""
    parts = (
        np.broadcast_to(np.asarray(each, object).T, (*np.shape(each)[1:], len(CLOCK))) for each in columns
    )
    return "\n".join([header, *(delimiter.join(map(str, row)) for row in np.vstack(list(parts)).T)]) + "\n"


def whole(values):
    return np.rint(values).astype(np.int64)


def sexagesimal(degrees):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 5), 60)
    return f"{'-' * int(degrees < 0)}{minutes // 60:.0f} {minutes % 60:02.0f} {seconds:08.5f}"


def rtklib(time, titles, *columns, legend="x/y/z-ecef=WGS84", quality=5):
    head = "% obs start : 2024/02/16 12:00:18.0 GPST (week2301 475218.0s)\n"
    head += f"% ({legend},Q=1:fix,2:float,3:sbas,4:dgps,5:single,6:ppp,ns=# of satellites)\n"
    return table(
        f"{head}%  {time}    {titles}   Q  ns   sdn(m) age(s)  ratio",
        *columns,
        quality,
        9,
        1.5,
        0.0,
        0.0,
        delimiter="  ",
    )


def level_1b(
    states=EARTH_FIXED,
    frame="E",
    head="header:\n  variables:\n  - GRACEFO_id:\n  - xpos:\n# End of YAML header",
):
    seconds = TIMES_NS // NS - 630_763_200  # From 6 January 1980 to noon on 1 January 2000.
    errors = np.full((len(CLOCK), 3), 0.001)
    return table(
        head, seconds, "C", frame, states[:, :3], errors, states[:, 3:], errors, "00000000", delimiter=" "
    )


def groops(states=STATES, kind="-6"):
    days = [f"{44_244 + Decimal(int(time_ns)) / (86_400 * NS):.18f}" for time_ns in TIMES_NS]
    rows = table("", days, states, 0.0, 0.0, 0.0, delimiter=" ").split("\n")[1:]
    head = (
        f"groops instrument version=20200123\n# ORBIT\n  {kind}  2\n# Time [MJD]  data0: pos x [m]\n# ====="
    )
    return "\n".join([head, "   12", *rows[:12], "   12", *rows[12:]])


XYZ = "x-ecef(m)      y-ecef(m)      z-ecef(m)"
LLH = "latitude(deg) longitude(deg)  height(m)"
ITOW = whole(1000 * SECONDS)
LATE = EARTH_FIXED[:, :3] - 4e-4 * EARTH_FIXED[:, 3:]  # Where it was 0.4 ms earlier.
CALENDAR = np.array([time.timetuple()[:6] for time in CLOCK])
TABLES = {
    "RTKLIB, weeks": rtklib("GPST", XYZ, whole(WEEKS), SECONDS, POSITIONS),
    "RTKLIB, UTC": rtklib("UTC", LLH, STAMPS, PLACES, legend="lat/lon/height=WGS84/ellipsoidal"),
    "RTKLIB, sexagesimal": rtklib(
        "GPST",
        LLH.replace("deg", "d'\""),
        whole(WEEKS),
        SECONDS,
        np.vectorize(sexagesimal)(PLACES[:, :2]),
        PLACES[:, 2],
    ),
    "u-blox, NAV-SOL": table(
        "iTOW,fTOW,week,gpsFix,ecefX,ecefY,ecefZ,ecefVX,ecefVY,ecefVZ",
        *(ITOW, -400_000, whole(WEEKS), 3, whole(100 * LATE), whole(100 * EARTH_FIXED[:, 3:])),
    ),
    "u-blox, in metres": table("week,iTOW,ecefX,ecefY,ecefZ", whole(WEEKS), ITOW, POSITIONS),
    "u-blox, week in a comment": table(
        "# GPS week: 2301\niTOW,ecefX,ecefY,ecefZ", ITOW, whole(100 * POSITIONS)
    ),
    "u-blox, week from a late stamp": table(
        "time,iTOW,ecefX,ecefY,ecefZ", [f"{time}.3" for time in CLOCK], ITOW, whole(100 * POSITIONS)
    ),
    "u-blox, NAV-PVT": table(
        "iTOW,year,month,day,hour,min,sec,nano,fixType,lat,lon,height,hMSL",
        *(
            ITOW,
            CALENDAR,
            -400_000,
            3,
            whole([logs.geodetic(each) for each in LATE] * np.array([1e7, 1e7, 1e3])),
            1,
        ),
    ),
    "degrees and metres": orbit_csv("time,latitude_deg,longitude_deg,altitude_m", PLACES),
    "no units, km, east from 0": table(
        "time,lat,lon,alt", CLOCK, PLACES[:, 0], PLACES[:, 1] % 360, PLACES[:, 2] / 1e3
    ),
    "radians": table("time,lon_rad,lat_rad,h_m", CLOCK, np.radians(PLACES[:, 1::-1]), PLACES[:, 2]),
    "hemispheres": table(
        "time,lat,lon,height",
        CLOCK,
        *([f"{abs(x)} {s[int(x < 0)]}" for x in PLACES[:, n]] for n, s in enumerate(["NS", "EW"])),
        PLACES[:, 2],
    ),
    "above the sea": table("time,lat,lon,alt_msl_m,geoid_sep_m", CLOCK, PLACES - [0, 0, 40], 40),
    "GNV1B": level_1b(),
    "GNI1B": level_1b(STATES, "I"),
    "GRACE's header": level_1b(head="PRODUCER AGENCY : NASA\nFILE TYPE ipGNV1BF    : 5\nEND OF HEADER  "),
    "GROOPS": groops(),
    "GROOPS, kinematic": groops(STATES * [1, 1, 1, 0, 0, 0]),
    "a path": orbit_csv("time,/sat/gps/ECEF_X,/sat/gps/ECEF_Y,/sat/gps/ECEF_Z", POSITIONS),
    "a frame in the path": orbit_csv(
        "time," + ",".join(f"sat.ecef.position.{axis}" for axis in "xyz"), POSITIONS
    ),
    "an index": orbit_csv(
        "time," + ",".join(f"{name}[{n}]" for name in ("position_m", "velocity_mps") for n in range(3))
    ),
    "an index from one": orbit_csv("time,r_eci_km(1),r_eci_km(2),r_eci_km(3)", STATES[:, :3] / 1e3),
    "a state vector": orbit_csv("time," + ",".join(f"nav/state_{n}" for n in range(6))),
    "a velocity of something else, and voltages": table(
        "time,x,y,z,imu.velocity.x,imu.velocity.y,imu.velocity.z,v1,v2,v3",
        CLOCK,
        STATES[:, :3],
        np.ones((len(CLOCK), 6)),
    ),
    "a time in the path": orbit_csv("obc/time,gps.ecef[0],gps.ecef[1],gps.ecef[2]", POSITIONS),
    "a prefix": orbit_csv(
        "time," + ",".join(f"ADCS_POS_ECEF_{axis} (km)" for axis in "XYZ"), POSITIONS / 1e3
    ),
    "a receiver's time among other vectors": table(
        "time,/gps/week,/gps/tow,/imu/valid,"
        + ",".join(
            f"{name}[{n}]"
            for name in ("/gps/pos_ecef", "/sun/pos_ecef", "/gps/pos_sigma", "/mag/b")
            for n in range(3)
        ),
        *([f"{time}.3" for time in CLOCK], whole(WEEKS), SECONDS, 0, POSITIONS, np.ones((len(CLOCK), 9))),
    ),
}


def check(orbit):
    assert np.abs(orbit.states(TIMES_NS[1:-1]) - STATES[1:-1])[:, :3].max() < 0.5
    assert np.abs(orbit.states(TIMES_NS[1:-1]) - STATES[1:-1])[:, 3:].max() < 0.02
    return orbit


@pytest.mark.parametrize("habit", TABLES)
def test_a_table_gives_its_orbit(save, habit):
    check(read_either(save(TABLES[habit]), time_scale=None, frame=None, satellite=None, target=None))


def test_groops_keeps_gps_time_unless_the_user_says_otherwise(save):
    assert any("taken as GPS" in note for note in read_orbit(save(groops())).notes)
    assert read_orbit(save(groops()), time_scale="UTC").start_ns == TIMES_NS[0] + 18 * NS


BAD = np.arange(len(CLOCK)) == 3
NEAR = POSITIONS + 3 * BAD[:, None]


@pytest.mark.parametrize(
    ("title", "text"),
    [
        ("Q", rtklib("UTC", XYZ, STAMPS, NEAR, quality=np.where(BAD, 0, 5))),
        ("fixType", table("time,ecefX,ecefY,ecefZ,fixType", CLOCK, NEAR, np.where(BAD, 2, 3))),
        ("gps_fix", table("time,x_ecef,y_ecef,z_ecef,gps_fix", CLOCK, NEAR, np.where(BAD, "NO_FIX", "3D"))),
    ],
)
def test_a_row_that_is_marked_as_no_fix_is_left_out_and_counted(save, title, text):
    assert (
        check(read_orbit(save(text))).notes[0].startswith(f"1 row that '{title}' marks as not valid left out")
    )


REFUSED = {
    "above the geoid": rtklib("UTC", LLH, STAMPS, PLACES, legend="lat/lon/height=WGS84/geodetic"),
    "the datum is 'Tokyo'": rtklib("UTC", LLH, STAMPS, PLACES, legend="lat/lon/height=Tokyo/ellipsoidal"),
    "in JST": rtklib("JST", XYZ, STAMPS, POSITIONS),
    "'# gps week: 2301'": table("iTOW,ecefX,ecefY,ecefZ", ITOW, POSITIONS),
    "above sea level": orbit_csv("time,lat,lon,alt_msl", PLACES),
    "check the units of the angles": orbit_csv("time,lat,lon,alt", PLACES * [np.pi / 180, np.pi / 180, 1]),
    "not in 'TEME'": "# frame: TEME\n" + orbit_csv("time,lat,lon,alt", PLACES),
    "product is not an orbit": level_1b().replace("xpos", "quatangle"),
    "not an instrument file of the kind ORBIT": groops(kind="-7"),
    "both 'a/pos.x' and 'b/pos.x'": orbit_csv(
        "time," + ",".join(f"{n}/pos.{axis}" for n in "ab" for axis in "xyz")
    ),
    "--columns can say": orbit_csv("time,A,B,C", POSITIONS),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_table_that_would_be_misread_is_refused(save, cause):
    with pytest.raises(InputError, match=cause):
        read_orbit(save(REFUSED[cause]))


PRIVATE = table("Stamp,x,A,B,C", CLOCK, 7, POSITIONS / 1e3)
MAP = "time=stamp,x_ecef_km=A,y_ecef_km=B,z_ecef_km=C"


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (PRIVATE, MAP),
        (PRIVATE, "time=1,x_ecef=3,y_ecef=4,z_ecef=5"),
        (table("# no header", CLOCK, PLACES, delimiter=" "), "time=1,lat=2,lon=3,height_m=4"),
        (
            table("w;s;P (1, 1);Q;R", whole(WEEKS), SECONDS, STATES[:, :3], delimiter=";"),
            "week=w,tow=s,x=P (1, 1),y=Q,z=R",
        ),
        (table("logged,gps_seconds,x,y,z", "never", TIMES_NS // NS, STATES[:, :3]), "time=gps_seconds"),
    ],
)
def test_columns_are_mapped_by_title_or_number(save, text, columns):
    check(read_orbit(save(text), columns=columns))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("x", "is not NAME=COLUMN"),
        ("A=x_km", "'A' is not a name"),
        ("x=A,y=a", "given twice"),
        ("x=A,y=4", "all by their numbers"),
        ("x=D", "has no column 'd'"),
        ("time=1,x=9", "the last is 9"),
    ],
)
def test_a_bad_map_is_refused(save, columns, cause):
    with pytest.raises(InputError, match=cause):
        read_orbit(save(PRIVATE), columns=columns)


def test_a_map_serves_bearings_and_a_prior_and_is_named_where_it_cannot_serve(save):
    text = examples.bearings_csv().replace("ra_deg,dec_deg", "u,w")
    assert np.allclose(
        read_bearings(save(text), columns="ra_deg=u,dec_deg=w").directions, examples.DIRECTIONS
    )
    plain = read_prior(save(orbit_csv()), TIMES_NS[5], STATES[4])
    assert read_prior(save(PRIVATE), TIMES_NS[5], STATES[4], columns=MAP).range_m == pytest.approx(
        plain.range_m, abs=0.1
    )
    assert "the mapping of columns is not used" in read_orbit(save(examples.oem()), columns=MAP).notes[0]


@pytest.mark.system
def test_inspect_takes_a_map(save):
    done = command("gse", "inspect", save(PRIVATE), "--columns", MAP, "--json")
    assert json.loads(done.stdout)["state"][:3] == pytest.approx(STATES[0, :3], abs=0.1)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    titles=st.lists(
        st.text("ab1_./[](), ", max_size=8).map("p{}]".format), min_size=3, max_size=3, unique=True
    )
)
def test_any_titles_can_be_mapped(titles):
    mapped = ColumnMap.parse("x_km={},y_km={},z_km={}".format(*titles))
    assert {title: meaning[:2] for title, meaning in mapped.meanings.items()} == {
        title: (axis, "km") for title, axis in zip(titles, "xyz", strict=True)
    }
