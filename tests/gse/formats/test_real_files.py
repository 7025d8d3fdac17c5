"""Files written by other organisations' software. They are not ours to distribute, so they live outside."""

from pathlib import Path

import numpy as np
import pytest

from fsw.errors import InputError
from gse.astro.arc import Arc
from gse.astro.time import NS
from gse.formats import read_bearings, read_orbit

SHARED = Path(__file__).resolve().parents[4] / "shared"

pytestmark = pytest.mark.skipif(not SHARED.is_dir(), reason="the sample files in ../shared are absent")


def sampled(orbit, step_s):
    times_ns = np.arange(orbit.start_ns, orbit.stop_ns + 1, step_s * NS)
    return times_ns, orbit.states(times_ns)


@pytest.mark.parametrize(
    ("name", "step_s", "inclination_deg"),
    [
        ("oem_nasa_iss.txt", 7, 51.6),
        ("oem_nasa_iss.xml", 7, 51.6),
        ("oem_iss_itrf.txt", 1800, 51.6),
        ("oem_leo_60s.oem", 7, 51.6),
        ("sp3_cnes_sentinel3a.sp3", 7, 98.6),
        ("sp3_gfz_gracefo.sp3", 7, 89.0),
        ("sp3_ilrs_lageos2.sp3", 7, 52.6),
        ("sp3_swarm_a.sp3", 7, 87.35),
    ],
)
def test_each_orbit_has_its_missions_inclination(name, step_s, inclination_deg):
    _, states = sampled(read_orbit(SHARED / "formats" / name), step_s)
    momentum = np.cross(states[:, :3], states[:, 3:])
    inclinations = np.degrees(np.arccos(momentum[:, 2] / np.linalg.norm(momentum, axis=1)))
    assert inclinations == pytest.approx(inclination_deg, abs=0.25)


@pytest.mark.parametrize(
    ("read", "name", "cause"),
    [
        (read_orbit, "oem_example3.xml", "centred on 'MARS"),
        (read_orbit, "oem_multisegment_cov.txt", "centred on 'MARS"),
        (read_orbit, "sp3_code_mgex.sp3", "118 satellites"),
        (read_bearings, "tdm_azel_range.txt", "only 'XSYE' and 'AZEL' angles"),
        (read_bearings, "tdm_azel_range.xml", "only 'XSYE' and 'AZEL' angles"),
        (read_bearings, "tdm_jpl_rosetta.kvn", "no angles"),
    ],
)
def test_the_rest_are_refused_with_the_reason(read, name, cause):
    with pytest.raises(InputError, match=cause):
        read(SHARED / "formats" / name)


def test_three_positions_are_too_few():
    with pytest.raises(InputError, match="3 samples at a step of 300 s are too few"):
        sampled(read_orbit(SHARED / "formats/sp3_code_mgex.sp3", satellite="G01"), 300)


def test_a_real_orbit_thinned_to_60_s_is_recovered_to_millimetres():
    times_ns, states = sampled(read_orbit(SHARED / "orbits/grace-a_2010-07-27.oem"), 10)
    thinned = Arc(times_ns[::6], states[::6], (times_ns[0], times_ns[-1]))
    errors_m = np.linalg.norm((thinned.states(times_ns) - states)[:, :3], axis=1)
    assert np.sqrt(np.mean(errors_m**2)) < 5e-3
