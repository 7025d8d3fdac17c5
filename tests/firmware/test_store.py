"""Checkpoints on disk, in the Python runtime and in the C one."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from fsw import packets
from fsw.packets import Event, Mode, Opcode
from fsw.requests import Requests
from fsw.wire import Packets, split_frames, tick_frame
from tests.support import make

NS = 10**9
# `RELNAV_KILLS=100 pytest -k killed` is the full trial. The Python runtime takes a while to start.
KILLS = {"python": int(os.environ.get("RELNAV_KILLS", 10)), "c": 100}


@pytest.fixture(params=["python", pytest.param("c", marks=pytest.mark.system)])
def runtime(request, tmp_path):
    program = [sys.executable, "-m", "fsw"] if request.param == "python" else [make("build/fsw-host")]
    (tmp_path / "watchdog").touch()
    return request.param, [*program, "--port", "-", "--store", tmp_path, "--watchdog", tmp_path / "watchdog"]


@pytest.fixture(scope="module")
def cycles(short_run):
    """The uplink of each cycle by its time, with the set-up in the first."""
    cycles, gathered = {}, b""
    for framed in split_frames((short_run / "uplink.bin").read_bytes()):
        gathered += framed
        for tick in Packets(framed)[packets.TICK]:
            cycles[int(tick["time_ns"])], gathered = gathered, b""
    return cycles


def run(runtime, uplink):
    return Packets(subprocess.run(runtime[1], input=uplink, capture_output=True, check=True).stdout)


def resumed_at(runtime):
    return run(runtime, b"")[packets.CHECKPOINT]["time_ns"].tolist()


def test_a_damaged_checkpoint_gives_way_to_the_one_before(runtime, cycles, tmp_path):
    uplinks, start_ns = list(cycles.values()), min(cycles)
    run(runtime, b"".join(uplinks[:70]))
    run(runtime, b"".join(uplinks[75:79]))
    assert resumed_at(runtime) == [start_ns + 75 * NS]
    newest = bytearray((tmp_path / "checkpoint.bin").read_bytes())
    newest[500] ^= 4
    (tmp_path / "checkpoint.bin").write_bytes(newest)
    assert resumed_at(runtime) == [start_ns + 60 * NS]
    (tmp_path / "checkpoint.previous.bin").write_bytes(b"")
    received = run(runtime, b"")  # With no other, the views that are left of the newest will do.
    assert received[packets.CHECKPOINT]["time_ns"].tolist() == [start_ns + 75 * NS]
    assert received[packets.EVENT]["event"].tolist() == [Event.CHECKPOINT_DAMAGED]
    newest[-500] ^= 4
    (tmp_path / "checkpoint.bin").write_bytes(newest)
    assert resumed_at(runtime) == []


def test_only_a_completed_cycle_feeds_the_watchdog(runtime, cycles, tmp_path):
    first = cycles[min(cycles)]
    run(runtime, first.removesuffix(tick_frame(min(cycles))))
    assert (tmp_path / "watchdog").read_bytes() == b""
    run(runtime, first)
    assert (tmp_path / "watchdog").read_bytes() == b"."


def test_a_retreat_is_on_disk_when_it_is_acknowledged(runtime, cycles):
    run(runtime, b"".join(list(cycles.values())[:15]))
    with subprocess.Popen(runtime[1], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as board:
        board.stdin.write(Requests(first_id=99).command(min(cycles), Opcode.RETREAT))
        downlink = b""
        while packets.ACKNOWLEDGEMENT not in Packets(downlink):
            downlink += (piece := board.stdout.read(4096))
            assert piece
        board.kill()
    assert run(runtime, b"")[packets.CHECKPOINT]["mode"].tolist() == [Mode.RETREAT]


def fly_until_killed(runtime, cycles, random):
    """Returns the time of the last cycle that the board is known to have completed."""
    with subprocess.Popen(runtime[1], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as board:
        killer, ended_ns = threading.Timer(random.uniform(0, 0.03), board.kill), None
        for time_ns, uplink in cycles.items():
            try:
                board.stdin.write(uplink)
            except BrokenPipeError:
                break
            downlink = b""
            while packets.CYCLE_END not in Packets(downlink) and (piece := board.stdout.read(1 << 16)):
                downlink += piece
            if packets.CYCLE_END not in Packets(downlink):
                break
            if ended_ns is None:
                killer.start()
            ended_ns = time_ns
        killer.join()
    return ended_ns


def test_a_board_killed_at_any_moment_navigates_in_its_first_cycle_back(runtime, cycles, tmp_path):
    random, flown = np.random.default_rng(1), dict(list(cycles.items())[:-5])
    for _ in range(KILLS[runtime[0]]):
        for stored in tmp_path.glob("checkpoint*"):
            stored.unlink()
        ended_ns = fly_until_killed(runtime, flown, random)
        received = run(runtime, cycles[ended_ns + 3 * NS])
        assert ended_ns - received[packets.CHECKPOINT]["time_ns"][0] <= 60 * NS
        assert received[packets.NAVIGATION]["time_ns"].tolist() == [ended_ns + 3 * NS]
