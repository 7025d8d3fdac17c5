"""`hil.api`, the pytest fixtures, and a user's plant in place of our truth."""

import subprocess
import sys

import numpy as np
import pytest

from fsw.api import InputError
from hil.api import campaign, fly
from tests.hil.plants import Kepler
from tests.support import ROOT, refusal

SHORT = {"duration_s": 100, "truth.model": "two-body"}
VEHICLE = SHORT | {"vehicle": "cubesat-12u"}
BURN = {"start_s": 10, "delta_v_mps": [0.1, 0.2, 0.3]}


def test_a_users_plant_flies_the_scenarios_burns_as_our_truth_does(tmp_path):
    changes = SHORT | {"burns": [BURN, BURN | {"craft": "target", "start_s": 50}]}
    ours = fly("far-range", changes)
    theirs = fly("far-range", changes | {"expect.least_range_m.max": 1}, plant=Kepler, out=tmp_path)
    assert len(Kepler.inputs) == 100
    for axis in "radial_m", "along_m", "cross_m":
        np.testing.assert_allclose(theirs.tables["truth"][axis], ours.tables["truth"][axis], atol=0.01)
    assert (ours.passed, ours.folder, theirs.passed, theirs.folder) == (True, None, False, tmp_path)
    assert ours.tables["estimates"]["range_m"][-1] == pytest.approx(ours.summary["estimate"]["range_m"])
    with pytest.raises(InputError, match=r"give --plant tests\.hil\.plants:Kepler"):
        fly(tmp_path / "scenario.toml")


def test_a_plant_gets_the_vehicle_as_built_and_its_faults_and_gives_the_totals():
    fault = {"kind": "thrust", "axis": "x", "size": 0.5, "start_s": 50}
    flown = fly("rendezvous", VEHICLE | {"faults": [fault]}, plant=Kepler)
    built = np.array([thruster.force_n for thruster in Kepler.start.vehicle.thrusters])
    assert 0.005 < np.std(built / 0.025) < 0.05
    np.testing.assert_allclose(Kepler.inputs[0].forces_n, built)
    np.testing.assert_allclose(Kepler.inputs[-1].forces_n / built, [0.5] * 4 + [1] * 8)
    assert np.any([inputs.wheel_torques_nm for inputs in Kepler.inputs])
    assert flown.summary["control"]["delta_v_mps"] == 100


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("Missing", {}, "has no class Missing"),
        ("PlantState", {}, "no method advance"),
        ("Silent", {}, "1 s into the run: advance must return a PlantState"),
        ("Kilometres", {}, "the target is .* positions are in metres"),
        ("Frozen", {}, "from where its velocity leads"),
        ("NotFinite", {}, "chaser is not finite"),
        ("Rodrigues", {}, "attitude must be 4 numbers"),
        ("NotUnit", {}, "unit quaternion"),
        ("NoTank", {}, "propellant_used_kg"),
        ("Raising", {}, r"ZeroDivisionError: .* \(plants.py, line"),
        ("Kepler", {"gyro.period_s": 0.1}, "gyro.period_s"),
        ("Kepler", {"camera.output": "spots", "further_targets": [{}]}, "further_targets"),
    ],
)
def test_a_plant_that_cannot_work_is_refused_with_its_cause(name, changes, cause):
    with pytest.raises(InputError, match=f"^--plant tests.hil.plants:{name}.*{cause}"):
        campaign("rendezvous", 2, VEHICLE | changes, plant=f"tests.hil.plants:{name}")


def test_the_command_refuses_a_wrong_plant_in_one_line(tmp_path):
    line = refusal("hil", "run", "far-range", "--plant", "nowhere:Plant", "--out", tmp_path / "run")
    assert "cannot import nowhere" in line
    assert not (tmp_path / "run").exists()


def test_without_basilisk_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "Basilisk", None)
    monkeypatch.delitem(sys.modules, "hil.basilisk", raising=False)
    with pytest.raises(InputError, match=r"pip install 'relnav\[basilisk\]'"):
        fly("far-range", SHORT, plant="hil.basilisk:BasiliskPlant")


@pytest.mark.system
def test_a_campaign_on_a_plant_is_the_same_on_worker_processes():
    here, there = (campaign("far-range", 3, SHORT, plant=Kepler, workers=count) for count in (1, 2))
    assert here.summary == there.summary and here.passed
    assert here.tables["runs"]["seed"].tolist() == [1, 2, 3]
    assert here.summary["filters"] != campaign("far-range", 3, SHORT).summary["filters"]


@pytest.mark.system
def test_the_fixtures_give_a_board_and_a_flight_and_cost_nothing_until_used(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "import sys\n"
        "def test_unused(): assert not {'numpy', 'gse'} & set(sys.modules)\n"
        "def test_board(relnav_board): assert relnav_board.parameters()['keep_out_m'] == 50\n"
        f"def test_flight(relnav_flight): assert relnav_flight('far-range', {SHORT}).folder.is_dir()\n"
    )
    options = "-p", "hil.pytest_plugin", "--relnav-link", "pty", "--basetemp", tmp_path / "runs"
    done = subprocess.run([sys.executable, "-m", "pytest", *options, tmp_path], cwd=ROOT, capture_output=True)
    assert b"3 passed" in done.stdout, done.stdout
