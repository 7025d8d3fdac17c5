import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.astro.time import NS
from gse.formats import read_orbit
from tests.gse.formats.examples import EARTH_FIXED, STATES, TIMES_NS, sp3


@pytest.mark.parametrize("unit_mps", [0.1, 1.0, 1e3, np.inf], ids=["dm/s", "m/s", "km/s", "zero"])
def test_states_are_right_whatever_the_velocities_unit(save, unit_mps):
    orbit = read_orbit(save(sp3(velocity_unit_mps=unit_mps)))
    assert_allclose(orbit.states(TIMES_NS), STATES, rtol=0, atol=3e-3)


def test_the_time_scale_comes_from_the_header(save):
    assert read_orbit(save(sp3(scale="GPS"))).start_ns == TIMES_NS[0] - 18 * NS


def test_a_header_with_no_time_scale_needs_the_option(save):
    path = save(sp3(scale="ccc"))
    assert read_orbit(path, time_scale="utc").start_ns == TIMES_NS[0]
    with pytest.raises(InputError, match=r"line 2: .*--time-scale"):
        read_orbit(path)


@pytest.mark.parametrize("missing", [None, np.zeros(6)], ids=["absent", "zero"])
def test_a_missing_position_is_a_gap_and_not_the_neighbours(save, missing):
    text = sp3({"L01": [*EARTH_FIXED[:12], missing, *EARTH_FIXED[13:]], "L02": -EARTH_FIXED})
    orbit = read_orbit(save(text), satellite="L01")
    assert np.flatnonzero(~orbit.covers(TIMES_NS)).tolist() == [12]
    assert_allclose(orbit.states(TIMES_NS[13:]), STATES[13:], rtol=0, atol=3e-3)


def test_a_flagged_manoeuvre_is_not_interpolated_across(save):
    lines = sp3().split("\n")
    lines[3 + 3 * 12] = lines[3 + 3 * 12].ljust(78) + "M"
    orbit = read_orbit(save("\n".join(lines)))
    assert np.flatnonzero(~orbit.covers(TIMES_NS[:-1] + NS)).tolist() == [11]


@pytest.mark.parametrize("satellite", [None, "G07"])
def test_the_satellites_to_choose_from_are_listed(save, satellite):
    with pytest.raises(InputError, match="--satellite") as error:
        read_orbit(save(sp3({"L01": EARTH_FIXED, "L02": -EARTH_FIXED})), satellite=satellite)
    assert "'L01', 'L02'" in str(error.value)


def test_a_record_cut_inside_a_number_is_refused(save):
    with pytest.raises(InputError, match="line 74: the record is cut short"):
        read_orbit(save(sp3()[:-22]))
