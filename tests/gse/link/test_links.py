import os
import shlex
import socket
import subprocess
import sys
import tty

import pytest

from fsw.api import Core, InputError
from fsw.packets import Opcode
from fsw.requests import Requests, reset_frame
from gse.link.channel import Channel
from gse.link.links import ExecLink, LinkError, PortLink, open_link
from gse.link.paced import PacedPort
from gse.recording.reader import Recording
from gse.solve.replay import replay, wake
from tests.fakes import FakeClock, FakePort
from tests.support import fly

FSW = [sys.executable, "-m", "fsw"]


@pytest.mark.parametrize("link", ["pty", f"exec:{shlex.join(FSW)} --port -"], ids=["pty", "exec"])
def test_every_link_gives_the_bytes_of_the_loop(short_run, link, tmp_path):
    """A batch is far more than a pty's buffers hold, in both directions."""
    fly(tmp_path, "far-range", "--link", link, duration_s=600)
    for name in ("uplink.bin", "downlink.bin", "estimates.csv"):
        assert (tmp_path / name).read_bytes() == (short_run / name).read_bytes()


def test_a_board_behind_a_pyserial_url_replays_a_recording(short_run):
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        open_link(f"socket://127.0.0.1:{server.getsockname()[1]}") as link,
    ):
        peer = server.accept()[0]
        with peer, subprocess.Popen([*FSW, "--port", "-"], stdin=peer, stdout=peer) as board:
            outcome = replay(Recording.open(short_run), Channel(link))
            board.kill()
    assert (outcome.cycles, outcome.difference) == (601, None)


def test_a_board_behind_a_serial_device_replays_a_recording(short_run):
    board_end, device = os.openpty()
    tty.setraw(device)
    with subprocess.Popen([*FSW, "--port", "-"], stdin=board_end, stdout=board_end) as board:
        with open_link(os.ttyname(device), 921_600) as link:
            outcome = replay(Recording.open(short_run), Channel(link))
        board.kill()
    os.close(board_end)
    os.close(device)
    assert (outcome.cycles, outcome.difference) == (601, None)


def test_an_exec_link_is_given_to_no_shell(tmp_path):
    with (
        pytest.raises(LinkError, match="the link is down"),
        open_link(f"exec:true ; touch {tmp_path}/made") as link,
    ):
        wake(Channel(link))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [("exec:", "names no program"), ("exec:no-such-program", "No such file"), ("nonsense://", "not known")],
)
def test_a_link_that_cannot_open_says_why(name, cause):
    with pytest.raises(InputError, match=cause), open_link(name):
        pass


def test_an_emulator_is_given_the_time_to_boot(capsys):
    clock = FakeClock(0)
    link = PortLink("emulator", port := FakePort(clock))
    link.start_s = ExecLink.start_s
    port.deliver(Core().feed(Requests().command(0, Opcode.NOOP)), after_s=60)
    port.deliver(boot := Core().feed(reset_frame(0)), after_s=61)
    assert Channel(link, clock).reset(reset_frame(0)) == boot
    assert "for emulator to boot" in capsys.readouterr().err


def test_a_silent_board_ends_the_wait_with_advice():
    clock = FakeClock(0)
    with pytest.raises(LinkError, match="did not come within 15 s; check that fsw runs there"):
        wake(Channel(PortLink("board", FakePort(clock)), clock))
    assert clock.ns == pytest.approx(15e9, rel=0.01)


def test_a_paced_line_carries_a_byte_in_ten_bit_times():
    clock = FakeClock()
    far_end = FakePort(clock)
    line = PacedPort(far_end, 10_000, clock)
    line.write(bytes(3000))
    far_end.deliver(bytes(3000))
    assert line.read() == b""
    clock.ns += 10**9
    assert (len(line.read()), len(far_end.written)) == (1000, 1000)


def test_the_loop_needs_no_terminal_modules(tmp_path):
    def without_them(name, *arguments):
        script = (
            "import runpy, sys; sys.modules.update(dict.fromkeys(['termios', 'fcntl', 'pty', 'tty']));"
            f"runpy.run_module({name!r}, run_name='__main__')"
        )
        command = [sys.executable, "-c", script, *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    flown = without_them("hil", "run", "far-range", "--set", "duration_s=60", "--out", tmp_path)
    assert (tmp_path / "summary.json").exists(), flown.stderr
    assert "identical" in without_them("gse", "replay", tmp_path).stdout
    assert "no pseudo-terminals" in without_them("gse", "replay", tmp_path, "--link", "pty").stderr
