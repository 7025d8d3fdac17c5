import re

import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.astro.time import NS
from gse.formats import read_orbit
from tests.gse.formats.examples import EARTH_FIXED, STATES, TIMES_NS, orbit_csv

CLEAN = orbit_csv()
HEADER, *ROWS = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

ALIKE = {
    "clean": CLEAN,
    "km": orbit_csv("Epoch,X (km),Y (km),Z (km),vx_kmps,vy_km_s,VZ [km/s]", STATES / 1e3),
    "unnamed m": orbit_csv("time,x,y,z,vx,vy,vz"),
    "unnamed km": orbit_csv("time,x,y,z,vx,vy,vz", STATES / 1e3),
    "positions": orbit_csv("time,x_m,y_m,z_m", STATES[:, :3]),
    "semicolons": SEMICOLONS,
    "thousands": re.sub(r"(\d)(\d{3})(\d{3}),", r"\1.\2.\3,", SEMICOLONS),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# " + CLEAN.replace(",", "  "),
    "title and blank rows": "Orbit, as flown\n\n" + CLEAN.replace("\n", "\n,,,\n"),
    "date apart": "date," + CLEAN.replace("T", ","),
    "columns reversed": "\n".join(",".join(line.split(",")[::-1]) for line in [HEADER, *ROWS]),
    "rows reversed": "\n".join([HEADER, *ROWS[::-1]]),
    "joined twice": CLEAN + CLEAN,
}


@pytest.mark.parametrize("variant", ALIKE)
def test_the_ways_people_save_a_table_give_the_same_orbit(save, variant):
    assert_allclose(read_orbit(save(ALIKE[variant])).states(TIMES_NS), STATES, rtol=0, atol=1e-3)


def test_an_earth_fixed_table_is_read_once_its_frame_is_given(save):
    orbit = read_orbit(save(orbit_csv(values=EARTH_FIXED)), frame="itrf")
    assert_allclose(orbit.states(TIMES_NS), STATES, rtol=0, atol=1e-3)


def test_the_time_scale_comes_from_the_option_or_the_column(save):
    assert read_orbit(save(CLEAN), time_scale="GPS").start_ns == TIMES_NS[0] - 18 * NS
    assert read_orbit(save(CLEAN.replace("time", "time_tai"))).start_ns == TIMES_NS[0] - 37 * NS


REFUSED = {
    "lines 2-25: taken as GCRF.* --frame ITRF": orbit_csv(values=EARTH_FIXED),
    "departs from the Earth's gravity": orbit_csv("time,x,y,z", EARTH_FIXED[:, :3]),
    "the velocities differ": orbit_csv(values=STATES * [1, 1, 1, 1e-3, 1e-3, 1e-3]),
    "line 2: .* not an Earth orbit": orbit_csv(values=STATES / 1e3),
    "line 1: the header has no column z_m": CLEAN.replace("z_m,", "z_yd,"),
    "line 1: .* no column vz_mps": CLEAN.replace("vz_mps", "mass"),
    "line 1: both 'x_m' and 'x_km'": CLEAN.replace("vx_mps", "x_km"),
    "line 2: has 13 fields": CLEAN.replace(".", ","),
    "line 2: '01/02/2024' is ambiguous": CLEAN.replace("2024-02-16T", "01/02/2024 "),
    "line 3: has the time of line 2": CLEAN.replace(":30,", ":00,"),
    "line 1: no rows": HEADER,
    "is not an OEM, an SP3, a TLE, an OMM": "\n".join(ROWS),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_table_is_refused_with_line_and_cause(save, cause):
    with pytest.raises(InputError, match=cause):
        read_orbit(save(REFUSED[cause]))
