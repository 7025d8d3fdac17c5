"""Basilisk as the plant, and as a judge of our truth."""

import os
import re
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from fsw.api import InputError
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.support import ROOT

pytestmark = pytest.mark.system
PLANT = "hil.basilisk:BasiliskPlant"


@pytest.fixture(autouse=True)
def _basilisk():
    if find_spec("Basilisk") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "Basilisk is missing: install the extra basilisk"
        )


def both(name, changes):
    return (fly_in_memory(load_scenario(name, changes | {"truth.plant": plant})) for plant in (PLANT, ""))


def test_the_example_is_short_and_reaches_the_hold(tmp_path):
    example = ROOT / "examples/basilisk_rendezvous.py"
    assert len(example.read_text().splitlines()) < 80
    printed = subprocess.run([sys.executable, example, tmp_path], capture_output=True, text=True, check=True)
    ranges_m = re.fullmatch(r"hold after \d+ s at (\S+) m, estimated as (\S+) m\n", printed.stdout).groups()
    assert list(map(float, ranges_m)) == pytest.approx([100, 100], abs=1)
    assert (tmp_path / "report.html").is_file()


def test_without_drag_the_orbits_agree_to_a_centimetre():
    """The Sun and the Moon alone move the chaser by decimetres in this time."""
    changes = {"duration_s": 1000, "truth.gravity_degree": 8, "chaser.drag_m2pkg": 0, "target.drag_m2pkg": 0}
    theirs, ours = both("far-range", changes)
    assert np.abs(theirs.chaser - ours.chaser)[:, :3].max() < 0.01
    assert not {"requests", "pooch", "Basilisk.utilities.simHelpers"} & set(sys.modules)


def test_a_glideslope_on_thrusters_and_wheels_spends_the_same():
    quiet = {"attitude.torque_noise": 0, "wheels.bias": 0, "wheels.noise": 0}  # Its own suit a Space Shuttle.
    theirs, ours = both("glideslope", quiet | {"vehicle": "cubesat-12u", "duration_s": 600})
    assert ours.vehicle.delta_v_mps > 0.1
    for name, share in ("delta_v_mps", 0.01), ("propellant_used_kg", 0.01), ("highest_wheel_share", 0.05):
        assert getattr(theirs.vehicle, name) == pytest.approx(getattr(ours.vehicle, name), rel=share)
    assert np.abs(theirs.relative - ours.relative)[:, :3].max() < 0.1


@pytest.mark.parametrize("key", ["target.radiation_m2pkg", "thrusters.tail_off_s"])
def test_what_the_plant_does_not_model_is_refused(key):
    with pytest.raises(InputError, match=key.split(".")[1]):
        list(both("rendezvous", {"vehicle": "cubesat-12u", "duration_s": 1, key: 0.02}))
