"""What a folder, an exit status and a JUnit file say when a command is stopped, refused or run twice."""

import fcntl
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from fsw.errors import InputError
from gse.recording.folder import output_folder
from tests.gse.solve.test_navigate import simulated_files
from tests.support import command, refusal
from tests.vision.cameras import Lens, scene

SHORT = ["far-range", "--set", "duration_s=60"]


@contextmanager
def started(name, *arguments, until):
    words = [sys.executable, "-m", name, *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while not until() and process.poll() is None:
                time.sleep(0.002)
            yield process
        finally:
            process.kill()


def suite_of(junit):
    return ElementTree.parse(junit).find("testsuite")


def test_a_stopped_run_is_an_error_and_does_not_block_the_retry(tmp_path):
    out, junit = tmp_path / "run", tmp_path / "junit.xml"
    options = ["--out", out, "--junit", junit]

    def flying():
        return (out / "truth.csv").is_file() and (out / "truth.csv").stat().st_size > 1000

    with started("hil", "run", "far-range", "--set", "duration_s=500000", *options, until=flying) as process:
        process.terminate()
        assert process.wait() != 0
    assert suite_of(junit).get("errors") == "1"
    assert not (out / "summary.json").exists()
    assert json.loads(command("gse", "report", out, "--json").stdout)["unfinished"]
    (out / "notes.txt").write_text("mine")
    assert "not empty" in refusal("hil", "run", *SHORT, *options)
    (out / "notes.txt").unlink()
    assert json.loads(command("hil", "run", *SHORT, *options, "--json").stdout)["duration_s"] == 60
    assert float(suite_of(junit).find("testcase").get("time")) > 0
    assert "not empty" in refusal("hil", "run", *SHORT, *options)


def test_a_campaign_that_goes_on_has_one_writer_and_no_verdict(tmp_path):
    campaign = ["campaign", *SHORT, "--workers", 1, "--out", tmp_path, "--junit", tmp_path / "junit.xml"]
    assert command("hil", *campaign, "--runs", 1).returncode == 0
    assert float(suite_of(tmp_path / "junit.xml").find("testcase").get("time")) > 0
    table = tmp_path / "runs.csv"
    with started("hil", *campaign, "--runs", 10**6, until=lambda: table.read_text().count("\n") > 2):
        assert "another command" in refusal("hil", *campaign, "--runs", 1)
    assert not (tmp_path / "summary.json").exists()


def test_a_folder_that_is_being_written_is_refused(short_run, tmp_path):
    descriptor = os.open(tmp_path, os.O_RDONLY)
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    assert "another command" in refusal("gse", "smooth", short_run, "--out", tmp_path)
    os.close(descriptor)


def test_a_run_that_the_core_refuses_leaves_no_files(tmp_path):
    eccentric = ["--set", "chaser.ey=0.02", "--set", "duration_s=60"]
    assert "too eccentric" in refusal("hil", "run", "lroe", *eccentric, "--out", tmp_path / "new" / "run")
    assert not list(tmp_path.iterdir())


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def stopped_run(short_run, tmp_path):
    run = shutil.copytree(short_run, tmp_path / "run")
    (run / "frames").mkdir()
    (run / "frames" / "20240301T000000.png").write_text("pixels")
    (run / "copied.txt").write_text("copied")
    (run / "UNFINISHED").write_text("run\ncopied.txt\n")
    return run


def test_a_retry_with_a_bad_link_loses_nothing(stopped_run):
    before = contents(stopped_run)
    assert "ttyX" in refusal("hil", "run", *SHORT, "--link", stopped_run / "ttyX", "--out", stopped_run)
    assert contents(stopped_run) == before


def test_a_retry_that_is_refused_after_it_has_written_loses_nothing(stopped_run):
    before = contents(stopped_run)
    with pytest.raises(InputError, match="late"), output_folder(stopped_run, "run"):
        for name in "uplink.bin", "timing.bin":
            (stopped_run / name).write_text("new")
        raise InputError("late")
    assert contents(stopped_run) == before


def test_a_retry_that_is_killed_does_not_block_the_next(stopped_run, tmp_path):
    with output_folder(stopped_run, "run"):
        killed = shutil.copytree(stopped_run, tmp_path / "killed")
    with output_folder(killed, "run"):
        pass
    assert contents(killed) == contents(stopped_run) == {}


def test_an_unfinished_run_is_not_deleted_by_a_command_that_reads_it(short_run, tmp_path):
    run = shutil.copytree(short_run, tmp_path / "run")
    (run / "UNFINISHED").write_text("smoothed\n")
    assert "not empty" in refusal("gse", "smooth", run, "--out", run)
    assert (run / "uplink.bin").is_file()


@pytest.mark.parametrize(
    "text",
    ["duration_s = " + "9" * 5000, "seed = 0x" + "f" * 5000, "[camera]\n" + "a." * 900 + "a = 1"],
    ids=["digits", "hexadecimal", "depth"],
)
def test_outsize_toml_is_refused(text, tmp_path):
    (tmp_path / "a.toml").write_text(f'format = 1\nbase = "far-range"\n{text}\n')
    assert "a.toml" in refusal("hil", "run", tmp_path / "a.toml", "--out", tmp_path / "run")


def test_smoothing_a_flight_advises_no_flag_of_another_command(tmp_path):
    noisy = ["--set", "camera.noise_arcsec=100", "--set", "camera_noise_rad=2e-4", "--set", "duration_s=900"]
    command("hil", "run", "far-range", *noisy, "--out", tmp_path)
    printed = command("gse", "smooth", tmp_path).stdout
    assert "the bearings scatter" in printed
    assert "use --" not in printed


def drawn_frames(folder):
    lens, rng = Lens(), np.random.default_rng(2)
    folder.mkdir()
    for second in range(3):
        attitude, _, targets = scene(lens, rng, 1)
        Image.fromarray(lens.draw(rng, attitude, targets, [5])).save(folder / f"20240301T00000{second}.png")
    return folder


@pytest.mark.system
@pytest.mark.parametrize("kind", ["run", "campaign", "navigate", "images"])
def test_a_signal_at_any_moment_leaves_no_false_success_and_the_rerun_works(kind, tmp_path):
    chance, out, junit = random.Random(kind), tmp_path / "out", tmp_path / "junit.xml"
    if kind == "navigate":
        words = ["gse", kind, *simulated_files(tmp_path, duration_s=1800)[0], "--out", out]
    elif kind == "images":
        words = ["gse", kind, drawn_frames(tmp_path / "frames"), "--field-deg", 14, "--out", out]
    else:
        words = ["hil", kind, "far-range", "--set", "duration_s=3600", "--out", out, "--junit", junit]
        words += ["--runs", 3, "--workers", 1] * (kind == "campaign")
    for stop in signal.SIGTERM, signal.SIGKILL:
        shutil.rmtree(out, ignore_errors=True)
        with started(*words, until=out.exists) as process:
            time.sleep(chance.uniform(0, 0.3))
            process.send_signal(stop)
            status = process.wait()
        left = (out / "summary.json").is_file() and json.loads((out / "summary.json").read_text())
        if stop == signal.SIGTERM:
            assert (status == 0) == bool(left)
        if not left and words[0] == "hil":
            assert suite_of(junit).get("errors") == "1"
        if not left or (out / "UNFINISHED").exists():
            done = command(*words)
            assert done.returncode == 0, done.stderr
        assert left in (False, json.loads((out / "summary.json").read_text()))  # It was complete, or absent.
        assert not [*out.glob("*.new"), *out.glob("UNFINISHED*")]
