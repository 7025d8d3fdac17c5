"""Files written by other organisations' software. They are not ours to distribute, so they live outside."""

import numpy as np
import pytest

from fsw.errors import InputError
from gse.astro.arc import Arc
from gse.astro.time import NS, parse_time
from gse.formats import read_either, read_orbit
from tests.support import SHARED, needs_shared

pytestmark = needs_shared

# A step in seconds, and the inclination in degrees that the mission or the file's own elements have.
INCLINATIONS = {
    "oem_nasa_iss.txt": (7, 51.6),
    "oem_nasa_iss.xml": (7, 51.6),
    "oem_iss_itrf.txt": (1800, 51.6),
    "oem_leo_60s.oem": (7, 51.6),
    "sp3_cnes_sentinel3a.sp3": (7, 98.6),
    "sp3_gfz_gracefo.sp3": (7, 89.0),
    "sp3_ilrs_lageos2.sp3": (7, 52.6),
    "sp3_swarm_a.sp3": (7, 87.35),
    "s1a_resorb.EOF": (7, 98.18),
    "omm_sample.csv": (3600, 34.24),
    "omm_sample.json": (3600, 34.25),
    "omm_sample.xml": (3600, 34.24),
    "omm_32275.kvn": (3600, 65.56),
    "omm_32275.xml": (3600, 65.56),
}
# The first row, in km. EME2000 is within 0.12 µrad of GCRF.
FIRST_POSITIONS = {
    "oem_real_GEO_20s.oem": ("2020-06-01T12:00:00", 42002.435726, -3700.484049, -58.848824),
    "oem_real_MEO_60s.oem": ("2020-06-01T12:00:00", 286.569151, -21399.417606, 16341.954862),
    "gmat_leo.oem": ("2026-01-01T12:00:00", -5936.162915, 1590.590059, 3336.771210),
    "gmat_stk.e": ("2026-01-01T12:00:00", -5936.162915, 1590.590059, 3336.771210),
    "gmat_report.txt": ("2002-05-04T11:45:15.695", -6775.105760, -2396.512640, 3.177751),
    "stk_chandra_report.txt": ("2025-07-06T12:00:00", 34557.394268, -88565.935003, 32903.996133),
    "stk_02674_pv.e": ("2007-01-12T00:00:00.000883", -4200.182816, -3910.593927, -4581.930144),
    "stk_impulsive.e": ("2007-01-12T00:00:00.000883", 7000.0, -0.000001, -0.000792),
    "stk_v12.e": ("2020-06-01T12:00:00", 286.569151, -21399.417606, 16341.954862),
}
REFUSED = {
    "oem_example3.xml": "centred on 'MARS",
    "oem_multisegment_cov.txt": "centred on 'MARS",
    "sp3_code_mgex.sp3": "118 satellites",
    "gray_test.tle": "32 satellites",
    "tdm_azel_range.txt": "only 'XSYE' and 'AZEL' angles",
    "tdm_azel_range.xml": "only 'XSYE' and 'AZEL' angles",
    "tdm_jpl_rosetta.kvn": "no angles",
}


def read(name, satellite=None):
    return read_either(
        SHARED / "formats" / name, time_scale=None, frame=None, satellite=satellite, target=None
    )


def sampled(orbit, step_s):
    times_ns = np.arange(orbit.start_ns, orbit.stop_ns + 1, step_s * NS)
    return times_ns, orbit.states(times_ns)


def inclinations_deg(states):
    momentum = np.cross(states[:, :3], states[:, 3:])
    return np.degrees(np.arccos(momentum[:, 2] / np.linalg.norm(momentum, axis=1)))


@pytest.mark.parametrize("name", INCLINATIONS)
def test_each_orbit_has_its_missions_inclination(name):
    step_s, inclination_deg = INCLINATIONS[name]
    assert inclinations_deg(sampled(read(name), step_s)[1]) == pytest.approx(inclination_deg, abs=0.25)


@pytest.mark.parametrize("name", FIRST_POSITIONS)
def test_each_orbit_starts_at_its_first_row(name):
    orbit, (time, *position_km) = read(name), FIRST_POSITIONS[name]
    assert orbit.start_ns == pytest.approx(parse_time(time), rel=0, abs=1000)
    error_km = orbit.states(np.array([orbit.start_ns]))[0, :3] / 1e3 - position_km
    assert np.linalg.norm(error_km) < 1.2e-7 * np.linalg.norm(position_km)


@pytest.mark.parametrize("name", REFUSED)
def test_the_rest_are_refused_with_the_reason(name):
    with pytest.raises(InputError, match=REFUSED[name]):
        read(name)


def test_a_catalogues_sound_sets_are_read_and_its_bad_ones_refused():
    assert inclinations_deg(sampled(read("gray_test.tle", "24873"), 3600)[1]) == pytest.approx(
        86.39, abs=0.05
    )
    with pytest.raises(InputError, match="line 185: the checksum is wrong"):
        read("gray_test.tle", "95990")


def test_three_positions_are_too_few():
    with pytest.raises(InputError, match="3 samples at a step of 300 s are too few"):
        sampled(read("sp3_code_mgex.sp3", "G01"), 300)


def test_a_real_orbit_thinned_to_60_s_is_recovered_to_millimetres():
    times_ns, states = sampled(read_orbit(SHARED / "orbits/grace-a_2010-07-27.oem"), 10)
    thinned = Arc(times_ns[::6], states[::6], (times_ns[0], times_ns[-1]))
    errors_m = np.linalg.norm((thinned.states(times_ns) - states)[:, :3], axis=1)
    assert np.sqrt(np.mean(errors_m**2)) < 5e-3
