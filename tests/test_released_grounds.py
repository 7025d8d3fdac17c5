"""The ground software of each release, built from the history, against today's board."""

import json
import os
import subprocess

import pytest

from fsw import packets
from fsw.packets import Event
from fsw.wire import Packets
from tests.support import ROOT, board_link, built_from_history, command

CORE_VERSIONS = {"1bda587": 1, "fa000a0": 3}
pytestmark = pytest.mark.system


@pytest.fixture(scope="module", params=CORE_VERSIONS)
def ground(request, tmp_path_factory):
    release = request.param
    if subprocess.run(["git", "cat-file", "-e", release], cwd=ROOT, check=False).returncode:
        pytest.skip(f"this clone is shallow, and lacks commit {release}")
    tree = built_from_history(release, tmp_path_factory.mktemp("history") / release, optimised=False)

    def run(*arguments, **options):
        done = command(*arguments, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run.core_version = json.loads(run("gse", "dictionary", "--format", "json"))["core_version"]
    assert run.core_version == CORE_VERSIONS[release]
    return run


def flown_with_a_restart(ground, scenario, folder, *changes):
    options = "--link", board_link("host"), "--out", folder, "--json"
    kill = "faults=[{kind='kill', start_s=1500, duration_s=5}]"
    summary = json.loads(ground("hil", "run", scenario, *options, *(f"--set={c}" for c in (kill, *changes))))
    received = Packets((folder / "downlink.bin").read_bytes())
    assert received[packets.CHECKPOINT]["restored"].sum() == 1
    assert Event.CHECKPOINT_DAMAGED not in received[packets.EVENT]["event"]
    assert summary["core_version"] == packets.CORE_VERSION
    assert (summary["link"]["bad_frames"], summary["link"]["commands_refused"]) == (0, 0)
    assert command("gse", "replay", folder).stdout.startswith("identical")
    return summary, received


@pytest.mark.parametrize(("scenario", "mode"), [("far-range", None), ("glideslope", "hold")])
def test_it_flies_and_restarts_the_present_board_in_open_and_closed_loop(ground, tmp_path, scenario, mode):
    summary, _ = flown_with_a_restart(ground, scenario, tmp_path)
    estimate = summary["estimate"]
    assert abs(estimate["range_error_m"]) < 4 * estimate["range_sigma_m"] < 0.05 * estimate["range_m"]
    assert summary.get("control", {}).get("mode") == mode


def test_it_restarts_the_present_board_with_all_its_tracks(ground, tmp_path):
    if ground.core_version < 3:
        pytest.skip("this release knows one target only")
    changes = "seed=4", "duration_s=1700", "expect={}"
    tracks = flown_with_a_restart(ground, "swarm", tmp_path, *changes)[1][packets.TRACK]
    assert sorted(tracks["number"][tracks["time_ns"] == tracks["time_ns"][-1]]) == [1, 2, 3]


def test_its_console_commands_the_present_board(ground):
    said = ground("gse", "console", "--link", board_link("host"), input="retreat\nset gate_sigmas=5\n")
    assert "retreat: accepted" in said and "set: accepted" in said
