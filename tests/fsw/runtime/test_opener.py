"""Opening a port never holds a cycle up, in either runtime."""

import os
import select
import socket
import subprocess
import sys
import threading
import tty

import pytest

from fsw import packets
from fsw.api import InputError
from fsw.requests import reset_frame
from fsw.runtime.board import Board
from fsw.runtime.opener import open_line
from fsw.runtime.port import open_port
from fsw.wire import Cutter, Packets
from tests.fakes import FakeClock
from tests.support import make


@pytest.fixture(params=["python", pytest.param("c", marks=pytest.mark.system)])
def fsw(request):
    return [sys.executable, "-m", "fsw"] if request.param == "python" else [make("build/fsw-host")]


@pytest.fixture
def terminal():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    yield ours, os.ttyname(theirs)
    os.close(ours)
    os.close(theirs)


def test_a_peer_that_goes_silent_costs_no_cycle(monkeypatch):
    """A call that would block the loop moves its clock on by as long as pyserial waits."""
    clock, loop, trying, done = FakeClock(), threading.current_thread(), threading.Event(), threading.Event()

    def sleep(seconds):
        if threading.current_thread() is loop:
            clock.ns += round(seconds * 1e9)

    def connect(_, timeout):
        trying.set()
        sleep(timeout)
        if threading.current_thread() is not loop:
            done.wait()
        raise TimeoutError("timed out")

    with socket.create_server(("127.0.0.1", 0)) as server:
        line = open_line(f"socket://127.0.0.1:{server.getsockname()[1]}", 115_200, clock, realtime=True)
        server.accept()[0].close()
    monkeypatch.setattr("socket.create_connection", connect)
    monkeypatch.setattr("time.sleep", sleep)
    board = Board(line, clock)
    board.core.feed(reset_frame(10**18, 10))
    while board.core.cycles < 200:
        board.step_realtime()
    assert trying.wait(30)
    done.set()
    assert board.core.overruns == 0


def test_in_real_time_a_peer_that_is_not_there_yet_is_waited_for():
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        line = open_line(f"socket://127.0.0.1:{server.getsockname()[1]}", 115_200, FakeClock(), realtime=True)
        server.listen()
        while not select.select([server], [], [], 0.01)[0]:
            line.receive(1)
        with server.accept()[0] as peer:
            while not (received := line.receive(1)):
                peer.sendall(b"x")  # Again, since pyserial drops what comes while it opens.
                select.select([peer], [], [], 0.01)
    assert received.startswith(b"x")


@pytest.mark.parametrize(
    "name", ["nonsense://", "socket://127.0.0.1:x", "rfc2217://127.0.0.1:1?y", os.devnull]
)
def test_a_name_that_can_never_open_is_not_waited_for(name):
    with pytest.raises(InputError, match="cannot open this port"):
        open_line(name, 115_200, FakeClock(), realtime=True)


def test_in_real_time_a_missing_device_is_waited_for(fsw, terminal, tmp_path):
    ours, device = terminal
    command = [*fsw, "--realtime", "--port", tmp_path / "ttyX"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as board:
        try:
            assert "No such file or directory; waiting for it" in board.stderr.readline()
            (tmp_path / "ttyX").symlink_to(device)
            cutter = Cutter()
            while packets.CYCLE_END not in Packets(cutter.whole(os.read(ours, 4096))):
                pass
        finally:
            board.kill()


def test_in_lockstep_a_missing_device_is_refused(fsw, tmp_path):
    done = subprocess.run([*fsw, "--port", tmp_path / "ttyX"], capture_output=True, timeout=60, check=False)
    assert done.returncode == 2


@pytest.mark.parametrize("options", [[], ["--realtime"]])
def test_a_device_that_is_in_use_is_refused(fsw, terminal, options):
    port = open_port(terminal[1], 115_200)
    command = [*fsw, *options, "--port", terminal[1]]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    port.close()
    assert done.returncode == 2
    assert "another program is using it" in done.stderr
    open_port(terminal[1], 115_200).close()
