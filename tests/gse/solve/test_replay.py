import csv
import json
import resource
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from fsw import packets
from fsw.api import InputError, frame, unframe
from fsw.wire import split_frames, type_of
from gse.link.channel import Channel
from gse.link.links import LoopLink
from gse.recording.reader import Recording
from gse.solve.replay import replay
from tests.support import command, refusal

FILES = ["uplink.bin", "downlink.bin"]


@pytest.fixture
def run(short_run, tmp_path):
    return shutil.copytree(short_run, tmp_path / "run")


def replayed(folder):
    return replay(Recording.open(folder), Channel(LoopLink()))


def rewrite(path, kind, index, **changes):
    """Change one packet, and keep its CRC true."""
    frames = list(split_frames(path.read_bytes()))
    place = [i for i, framed in enumerate(frames) if type_of(unframe(framed)) is kind][index]
    frames[place] = frame(kind.build(**kind.parse(unframe(frames[place])) | changes))
    path.write_bytes(b"".join(frames))


def flip(path, bit):
    data = bytearray(path.read_bytes())
    data[bit // 8] ^= 1 << bit % 8
    path.write_bytes(data)


def test_the_two_streams_alone_replay_and_report(run):
    table = (run / "estimates.csv").read_bytes()
    for path in run.iterdir():
        if path.name not in FILES:
            path.unlink()
    done = command("gse", "replay", run)
    assert (done.returncode, done.stdout) == (0, "identical: 601 cycles\n")
    assert command("gse", "report", run).returncode == 0
    assert (run / "estimates.csv").read_bytes() == table


@pytest.mark.parametrize("name", FILES)
def test_any_flipped_bit_is_a_difference(run, name):
    bits = 8 * (run / name).stat().st_size
    for bit in [
        *range(8 * 40),
        *np.random.default_rng(1).integers(bits, size=60),
        *range(bits - 8 * 40, bits),
    ]:
        flip(run / name, bit)
        assert replayed(run).difference, bit
        flip(run / name, bit)
    flip(run / name, bits // 2)
    assert command("gse", "replay", run).returncode == 1


def test_the_first_difference_is_named_by_cycle_packet_and_field(run):
    rewrite(run / "downlink.bin", packets.NAVIGATION, 3, age_s=7)
    assert replayed(run).difference == "cycle 30, packet navigation, field age_s: recorded 7.0, replayed 0.0"


def test_a_recording_of_another_core_version_says_so(run):
    rewrite(run / "downlink.bin", packets.BOOT, 0, core_version=0)
    assert "recorded by core version 0" in command("gse", "replay", run).stdout


def test_a_recording_of_a_newer_format_is_refused(run):
    rewrite(run / "uplink.bin", packets.RESET, 0, protocol=99)
    assert "recording format 99" in refusal("gse", "replay", run)


def test_a_log_that_does_not_begin_at_a_reset_is_refused(run):
    """The core's state at its first byte is unknown."""
    for name in FILES:
        (run / name).write_bytes((run / name).read_bytes()[5000:])
    with pytest.raises(InputError, match="does not begin with a reset"):
        Recording.open(run)


def test_a_killed_run_replays_up_to_its_last_whole_cycle(tmp_path):
    arguments = [
        sys.executable,
        "-m",
        "hil",
        "run",
        "far-range",
        "--set",
        "duration_s=2e6",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(arguments) as flight:
        while flight.poll() is None and not any(
            f.stat().st_size > 300_000 for f in tmp_path.glob("downlink.bin")
        ):
            time.sleep(0.01)
        flight.kill()
    outcome = replayed(tmp_path)
    assert (outcome.difference, outcome.cycles > 1000) == (None, True)
    assert command("gse", "report", tmp_path).returncode == 0


def test_a_full_disk_leaves_a_recording_that_replays(tmp_path):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    done = command("hil", "run", "far-range", "--out", tmp_path, preexec_fn=limit_files)
    assert (done.returncode, done.stderr) == (2, f"hil: {tmp_path}/downlink.bin: File too large\n")
    outcome = replayed(tmp_path)
    assert (outcome.difference, outcome.cut_short, outcome.cycles > 1000) == (None, True, True)


def test_a_recording_runs_through_another_filter_into_a_folder_that_replays(run, tmp_path):
    done = command(
        "gse", "replay", run, "--filter", "two-body", "--set", "gate_sigmas=6", "--out", tmp_path / "new"
    )
    with (tmp_path / "new/estimates.csv").open() as table:
        assert {row["filter"] for row in csv.DictReader(table)} == {"two-body"}
    assert "filter roe" in done.stdout
    assert (tmp_path / "new/comparison.html").is_file()
    assert replayed(tmp_path / "new").difference is None


def test_decode_prints_each_packet_as_json_and_marks_damage(run):
    flip(run / "downlink.bin", 8 * 2000)
    lines = [json.loads(line) for line in command("gse", "decode", run / "downlink.bin").stdout.splitlines()]
    names = [line["packet"] for line in lines]
    assert (names[0], names[-1], "damaged" in names) == ("boot", "cycle_end", True)
    assert next(line for line in lines if line["packet"] == "navigation")["filter"] == "roe"
    assert "no relnav packet" in refusal("gse", "decode", run / "truth.csv")
