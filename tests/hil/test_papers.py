"""The quick rows of `hil reproduce`, which runs whole in a few minutes."""

import math

import pytest

from hil.papers import gaias, grzymisch, reproduce
from hil.papers.rows import Row
from hil.scenario.load import load_scenario
from tests.support import command


@pytest.mark.parametrize("eccentricity", [0, 0.1, 0.5])
def test_the_printed_spherical_equations_agree_with_cartesian_motion(eccentricity):
    assert grzymisch.propagation_error([100, 10, 150, 0.01, 0.1, 0.2], eccentricity) < 1e-6


def test_m5_fits_the_true_line_of_sight_and_periodic_terms_need_no_fit():
    scenario = load_scenario("far-range", {"chaser.drag_m2pkg": 0, "target.drag_m2pkg": 0})
    *_, worst, rms = gaias.compare_models(scenario)
    assert (worst < 3, rms < 1, gaias.with_terms(scenario) < 4) == (True, True, True)


def test_bennett_and_schaub_are_reproduced():
    done = command("hil", "reproduce", "bennett")
    assert (done.returncode, done.stdout.count(" ok\n") >= 3) == (0, True), done.stdout


@pytest.mark.parametrize("ours", [2, math.nan])
def test_a_missed_limit_fails(ours, monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(reproduce.PAPERS, "lovell", lambda bench: iter([Row("a row", "", ours, 1)]))
    assert not reproduce.reproduce("lovell", tmp_path)
    assert "MISSED" in capsys.readouterr().out
