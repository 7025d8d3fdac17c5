import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.astro.time import DAY_NS, epoch, parse_time
from gse.formats import read_orbit
from tests.gse.formats.examples import TLE

EPOCH_NS = parse_time("2000-06-27T18:50:19.733568")


@pytest.mark.parametrize(("title", "name"), [("", "00005"), ("0 VANGUARD 1\n", "VANGUARD 1")])
def test_the_state_matches_the_published_verification_case(save, title, name):
    orbit = read_orbit(save(title + TLE))
    time_ns = EPOCH_NS + DAY_NS // 4
    teme_km = brahe.state_gcrf_to_teme(epoch(time_ns), orbit.states(np.array([time_ns]))[0]) / 1e3
    # The published case uses the WGS-72 constants and brahe WGS-84, which makes 18 m of difference.
    assert_allclose(teme_km[:3], [-7154.03120202, -3783.17682504, -3536.19412294], rtol=0, atol=0.02)
    assert (orbit.name, orbit.bounded) == (name, False)


def test_a_stale_tle_is_refused(save):
    with pytest.raises(InputError, match="over 14 days from the TLE's epoch, 2000-06-27T18:50:19"):
        read_orbit(save(TLE)).states(np.array([EPOCH_NS + 15 * DAY_NS]))


REFUSED = {
    "line 2: the checksum is wrong": TLE.replace("34.2682", "34.2683"),
    "line 1: .* spacing intact": TLE.replace("  ", " "),
    "line 2: expected line 2": TLE[:70],
    "line 3: a second TLE": TLE + TLE,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_tle_is_refused_with_line_and_cause(save, cause):
    with pytest.raises(InputError, match=cause):
        read_orbit(save(REFUSED[cause]))
