import re

import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.formats import read_orbit
from tests.gse.formats.examples import EARTH_FIXED, STATES, TIMES_NS, eof

ALIKE = {
    "as published": eof(),
    "newer root": eof().replace("Earth_Explorer", "Earth_Observation"),
    "TAI alone": re.sub("<UTC>.*?</UTC>", "", eof()),
    "in km": eof(EARTH_FIXED / [1e3, 1e3, 1e3, 1, 1, 1]).replace('"m"', '"km"'),
    "inertial": eof(STATES, "GCRF"),
}


@pytest.mark.parametrize("variant", ALIKE)
def test_states_come_back_in_gcrf(save, variant):
    orbit = read_orbit(save(ALIKE[variant]), frame="TEME", time_scale="GPS")
    assert (orbit.format, orbit.name) == ("EOF", "Sentinel-1A")
    assert_allclose(orbit.states(TIMES_NS), STATES, rtol=0, atol=2e-3)


def test_degraded_states_are_counted(save):
    orbit = read_orbit(save(eof().replace("NOMINAL", "DEGRADED-MANOEUVRE", 2)))
    assert orbit.notes == ("2 states are marked 'DEGRADED-MANOEUVRE'",)


REFUSED = {
    "line 1: the frame 'BAR_MEAN_2000'": eof(frame="BAR_MEAN_2000"),
    "the header has no <Ref_Frame>": eof(frame=""),
    "line 3: the state has no <VZ>": eof().replace("VZ", "W", 2),
    "line 3: X is in 'ft'": eof().replace('"m"', '"ft"'),
    "is an Earth Explorer file, but holds no orbit": eof([]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_with_line_and_cause(save, cause):
    with pytest.raises(InputError, match=f"input: {cause}"):
        read_orbit(save(REFUSED[cause]))
