"""brahe's global settings belong to the user. Each case is a user's program, in a fresh process."""

import subprocess
import sys

import pytest

from tests.gse.formats.examples import TLE
from tests.support import ROOT

OWN_SETTINGS = """
brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_values(1e-5, 1e-5, 0.5, 1e-6, 1e-6, 0))
brahe.set_global_space_weather_provider(brahe.StaticSpaceWeatherProvider.from_values(9, 400, 300, 300, 250))
brahe.set_global_gravity_model(brahe.GravityModel.from_model_type(brahe.GravityModelType.JGM3))
brahe.set_precession_nutation_model(brahe.PrecessionNutationModel.IAU2000B)
"""
PROGRAM = """
import sys
from pathlib import Path
import brahe, numpy as np

def settings():
    return (
        brahe.get_global_eop_initialization(), brahe.get_global_eop_type(),
        brahe.get_global_sw_initialization(), brahe.get_global_sw_type(),
        brahe.get_global_gravity_model().model_name, str(brahe.get_precession_nutation_model()),
    )

exec(sys.argv[2])
before = settings()

from gse.api import board_from_gcrf, periodic_terms
from gse.astro.drag import drag_sigma
from gse.astro.frames import to_gcrf
from gse.astro.time import parse_time
from gse.formats import read_orbit
from hil.truth._forces import Drag, Field, Radiation, ThirdBody

time_ns, state = parse_time("2000-06-28T00:00:00", "UT1"), np.array([4e6, 4e6, 4e6, -5.3e3, 5.3e3, 0])
times_ns = np.array([time_ns])
forces = [Drag(0.01, time_ns), Field(8, time_ns), Radiation(0.01, time_ns)]
forces.append(ThirdBody(brahe.moon_position, brahe.GM_MOON, time_ns))
print([to_gcrf(frame, times_ns, state[None]).tolist() for frame in ("ITRF", "TOD", "MOD")])
print(board_from_gcrf(time_ns).tolist(), drag_sigma(state, time_ns))
print(periodic_terms(state, time_ns, 3)["amplitudes"].tolist())
print(read_orbit(Path(sys.argv[1])).states(times_ns).tolist(), [force(0, state) for force in forces])
assert settings() == before
"""


@pytest.fixture
def results(tmp_path):
    path = tmp_path / "orbit.tle"
    path.write_text(TLE)

    def run(settings):
        command = [sys.executable, "-c", PROGRAM, path, settings]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60, check=False)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


def test_a_users_settings_are_neither_changed_nor_used(results):
    assert results(OWN_SETTINGS) == results("")
