"""The output writes star-tracker, and a scenario star_tracker. Input may have either."""

import pytest

from fsw.errors import InputError
from gse.api import connect
from hil.scenario.load import load_scenario

SCENARIO = """
base = "far-range"
[{0}]
noise_arcsec = 7.0
[core]
{0}_use = "inhibit"
[[faults]]
kind = "off"
sensor = "{0}"
[dispersions]
"{0}.boresight.0" = {{ choice = [0.5] }}
[expect]
"fused.{0}" = {{ max = 0 }}
"""


def load(folder, text):
    (folder / "mine.toml").write_text(text)
    return load_scenario(str(folder / "mine.toml"))


def test_a_scenario_may_spell_it_either_way(tmp_path):
    hyphen, underscore = (load(tmp_path, SCENARIO.format(name)) for name in ("star-tracker", "star_tracker"))
    assert hyphen == underscore
    assert (hyphen.star_tracker.noise_arcsec, hyphen.faults[0].sensor) == (7, "star_tracker")


def test_a_table_under_both_spellings_is_refused(tmp_path):
    with pytest.raises(InputError, match="twice"):
        load(tmp_path, "[star-tracker]\n[star_tracker]\n")


@pytest.mark.parametrize("name", ["star-tracker", "star_tracker"])
def test_a_change_may_spell_it_either_way(name):
    changes = {f"{name}.noise_arcsec": 7.0, f"expect.fused.{name}.min": 1}
    assert load_scenario("far-range", changes).star_tracker.noise_arcsec == 7


@pytest.mark.parametrize("name", ["star-tracker", "star_tracker"])
def test_a_board_is_addressed_either_way(name):
    with connect("loop") as board:
        board.reset(10**18)
        board.set(**{f"{name}_use": "accept"})
        board.send(name, 10**18, quaternion=[0, 0, 0, 0])
        board.tick(10**18)
        assert board.wait_for("innovation", sensor=name)["sensor"] == "star-tracker"
