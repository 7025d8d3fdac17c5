"""Both runtimes against a mock of Linux's watchdog driver, and a mock of systemd's socket."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from fsw import packets
from fsw.packets import Opcode
from fsw.requests import Requests, reset_frame
from fsw.wire import Packets, tick_frame
from tests.support import make

START_NS = 10**18
RESET = reset_frame(START_NS)
CYCLE = RESET + tick_frame(START_NS)


@pytest.fixture(params=["python", pytest.param("c", marks=pytest.mark.system)])
def fsw(request, monkeypatch):
    for name in ("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"):
        monkeypatch.delenv(name, raising=False)
    program = [sys.executable, "-m", "fsw"] if request.param == "python" else [make("build/fsw-host")]
    return [*program, "--port", "-"]


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    library = tmp_path_factory.mktemp("driver") / "driver.so"
    source = Path(__file__).with_name("watchdog_driver.c")
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library], check=True)
    return library


@pytest.fixture
def device(fsw, driver, tmp_path, monkeypatch):
    (path := tmp_path / "watchdog").touch()
    monkeypatch.setenv("LD_PRELOAD", str(driver))
    monkeypatch.setenv("DRIVER_FILE", str(path))
    monkeypatch.setenv("DRIVER_MAX_S", "600")
    return path


@pytest.fixture(params=["path", "abstract"])
def systemd(request, fsw, tmp_path_factory, monkeypatch):
    path = str(tmp_path_factory.mktemp("sd") / "notify")
    abstract = request.param == "abstract"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as manager:
        manager.bind("\0" * abstract + path)
        monkeypatch.setenv("NOTIFY_SOCKET", "@" * abstract + path)
        monkeypatch.setenv("WATCHDOG_USEC", "90000000")
        yield manager


def run(command, uplink=CYCLE):
    return subprocess.run(command, input=uplink, capture_output=True, check=False, timeout=60)


def test_a_path_that_does_not_exist_is_refused(fsw, tmp_path):
    done = run([*fsw, "--watchdog", tmp_path / "wachdog"])
    assert done.returncode == 2
    assert b"wachdog" in done.stderr
    assert not (tmp_path / "wachdog").exists()


def test_the_time_out_outlasts_the_longest_cycle_and_the_end_of_input_disarms(fsw, device):
    assert run([*fsw, "--watchdog", device]).stderr == b""
    assert device.read_text() == "[70 s].V"


def test_a_driver_that_cannot_wait_so_long_is_reported(fsw, device, monkeypatch):
    monkeypatch.setenv("DRIVER_MAX_S", "15")
    assert b"stays at 15 s" in run([*fsw, "--watchdog", device]).stderr
    assert device.read_text() == ".V"


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_only_a_clean_stop_disarms(fsw, device, stop):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([*fsw, "--watchdog", device], **pipes) as board:
        board.stdin.write(CYCLE)
        downlink = b""
        while packets.CYCLE_END not in Packets(downlink):
            downlink += (piece := board.stdout.read(4096))
            assert piece
        board.send_signal(stop)
        board.wait(30)
    assert device.read_text() == "[70 s]." + "V" * (stop != signal.SIGKILL)


def test_a_refused_start_leaves_nothing_armed(fsw, device):
    assert run([*fsw, "--watchdog", device, "--store", device / "store"]).returncode == 2
    assert device.read_text() in ("", "[70 s]V")


def test_the_folder_of_the_store_is_synced_after_the_rename(fsw, device, tmp_path):
    uplink = CYCLE + Requests().command(START_NS, Opcode.CHECKPOINT) + tick_frame(START_NS + 10**9)
    run([*fsw, "--store", tmp_path / "store"], uplink)
    assert device.read_text().startswith("[synced]")


def test_only_a_completed_cycle_notifies_systemd(fsw, systemd):
    run(fsw, RESET)
    with pytest.raises(BlockingIOError):
        systemd.recv(64)
    run(fsw)
    assert systemd.recv(64) == b"WATCHDOG=1"


def test_the_watchdog_of_another_process_is_left_alone(fsw, systemd, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
    run(fsw)
    with pytest.raises(BlockingIOError):
        systemd.recv(64)


def test_the_flight_goes_on_when_systemd_does_not_listen(fsw, systemd):
    systemd.close()
    done = run(fsw)
    assert packets.CYCLE_END in Packets(done.stdout)
    assert done.stderr.count(b"could not be fed") == 1
