"""The ground software of the first release, built from the history, against today's board."""

import json
import os
import subprocess

import pytest

from fsw import packets
from tests.support import ROOT, board_link, built_from_history, command

FIRST_RELEASE = "1bda587"
pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def first_ground(tmp_path_factory):
    if subprocess.run(["git", "cat-file", "-e", FIRST_RELEASE], cwd=ROOT, check=False).returncode:
        pytest.skip(f"this clone is shallow, and lacks commit {FIRST_RELEASE}")
    tree = built_from_history(FIRST_RELEASE, tmp_path_factory.mktemp("history") / FIRST_RELEASE)

    def run(*arguments, **options):
        done = command(*arguments, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert json.loads(run("gse", "dictionary", "--format", "json"))["core_version"] == 1
    return run


@pytest.mark.parametrize(("scenario", "mode"), [("far-range", None), ("glideslope", "hold")])
def test_it_flies_the_present_board_in_open_and_closed_loop(first_ground, tmp_path, scenario, mode):
    link = board_link("host")
    summary = json.loads(first_ground("hil", "run", scenario, "--link", link, "--out", tmp_path, "--json"))
    estimate = summary["estimate"]
    assert summary["core_version"] == packets.CORE_VERSION
    assert (summary["link"]["bad_frames"], summary["link"]["commands_refused"]) == (0, 0)
    assert abs(estimate["range_error_m"]) < 4 * estimate["range_sigma_m"] < 0.05 * estimate["range_m"]
    assert summary.get("control", {}).get("mode") == mode
    assert command("gse", "replay", tmp_path).stdout.startswith("identical")


def test_its_console_commands_the_present_board(first_ground):
    said = first_ground("gse", "console", "--link", board_link("host"), input="retreat\nset gate_sigmas=5\n")
    assert "retreat: accepted" in said and "set: accepted" in said
