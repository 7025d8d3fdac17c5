import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.astro.frames import board_from_gcrf, frame_name, relative_rtn, rtn_axes, target_from_rtn, to_gcrf
from gse.astro.time import epoch
from tests.gse.astro import kepler


@pytest.mark.parametrize(
    ("frame", "reference"),
    [
        ("ITRF-2014", brahe.state_itrf_to_gcrf),
        ("teme", brahe.state_teme_to_gcrf),
        ("TOD", brahe.state_tod_to_gcrf),
        ("MOD", brahe.state_mod_to_gcrf),
        ("J2000", lambda _, state: brahe.state_eme2000_to_gcrf(state)),
        ("ICRF", lambda _, state: state),
    ],
)
def test_frames_agree_with_brahe_to_a_millimetre(frame, reference):
    times_ns = kepler.times(4567.8, 40)
    states = kepler.states(times_ns)
    expected = [reference(epoch(time_ns), state) for time_ns, state in zip(times_ns, states, strict=True)]
    assert_allclose(to_gcrf(frame, times_ns, states), expected, rtol=0, atol=1e-3)


SPELLINGS = {
    "GCRF": "gcrs, ICRF3, EarthICRF, ICRS",
    "EME2000": "EMEJ2000, EME-2000, MEME, MJ2000Eq, EarthMJ2000Eq, J2000.0, ECI (J2000), Earth J2000, EME2K",
    "TEME": "TEMEOfDate, TEME of date",
    "TOD": "TOD_EARTH, TrueOfDate, EarthTODEq",
    "MOD": "MOD_EARTH, MeanOfDate, EarthMODEq",
    "ITRF": "Fixed, EarthFixed, EARTH_FIXED, ECF, ITRF-93, IGb14, WGS-84, Earth-centered Earth-fixed",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_the_usual_spellings_of_a_frame_are_known(name):
    assert {frame_name(spelling) for spelling in SPELLINGS[name].split(", ")} == {name}


@pytest.mark.parametrize(
    "text",
    ["EarthMJ2000Ec", "ECLIPJ2000", "TEMEOfEpoch", "TrueOfEpoch", "MoonFixed", "MOD_MOON", "ECI", "Earth"],
)
def test_a_frame_that_only_looks_like_a_known_one_is_refused(text):
    with pytest.raises(InputError, match="not supported"):
        frame_name(text)


def test_an_unknown_frame_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"'B1950'.*GCRF"):
        to_gcrf("B1950", kepler.times(1, 1), np.ones((1, 6)))


def test_the_boards_pole_has_precessed_by_20_arcseconds_a_year():
    pole = board_from_gcrf(kepler.START_NS)[2]
    assert np.degrees(pole[0]) * 3600 == pytest.approx(20.04 * 24.13, abs=8)  # nutation reaches 7″


def test_rtn_rows_are_radial_along_and_cross():
    axes = rtn_axes(np.array([[0, 7e6, 0, 0, 100, 7e3]]))
    assert_allclose(axes, [[[0, 1, 0], [0, 0, 1], [1, 0, 0]]], atol=1e-15)


def test_relative_velocity_is_the_rate_of_relative_position():
    times_ns = kepler.times(0.01, 3) + 900 * 10**9
    relative = relative_rtn(kepler.states(times_ns, 7.5e6, 0.1), kepler.states(times_ns, 7.51e6, 0.09))
    assert_allclose(relative[1, 3:], (relative[2, :3] - relative[0, :3]) / 0.02, atol=1e-5)


def test_target_from_rtn_undoes_relative_rtn():
    times_ns = kepler.times(700, 5)
    chaser, target = kepler.states(times_ns), kepler.states(times_ns, 6.91e6)
    assert_allclose(target_from_rtn(chaser, relative_rtn(chaser, target)), target, rtol=0, atol=1e-7)
