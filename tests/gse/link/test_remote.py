"""Commanding a running board, from Python and from the console."""

import subprocess
import sys

import pytest

from fsw import packets
from fsw.api import Core, InputError
from fsw.wire import Packets
from gse.api import Remote, connect, read_vehicle
from gse.formats.vehicle import BUILT_IN
from gse.link.channel import Channel
from gse.link.links import PortLink
from gse.terminal.console import Console
from tests.fakes import FakeClock, FakePort
from tests.support import command

START_NS = 10**18


def test_a_board_in_lockstep_is_fed_and_ticked():
    with connect("loop") as board:
        board.reset(START_NS)
        board.send("star_tracker", START_NS, quaternion=[0, 0, 0, 1])
        board.tick(START_NS)
        assert board.wait_for("event")["event"] == "attitude-started"
        assert board.wait_for("attitude")["quaternion"] == [0, 0, 0, 1]
        with pytest.raises(TimeoutError, match="no such navigation packet"):
            board.wait_for("navigation")
        with pytest.raises(InputError, match="no field 'colour'"):
            board.wait_for("event", colour="red")


def test_a_board_in_real_time_takes_commands_and_refuses_bad_ones():
    with connect("pty", realtime=True) as board:
        board.command("restart-filter", timeout_s=60)
        assert board.wait_for("event", event="filter-restarted")["mode"] == "idle"
        with pytest.raises(InputError, match="hold_range_m: the values do not fit together"):
            board.set(hold_range_m=10)
        assert board.wait_for("timing", timeout_s=60)["cycle_ns"] > 0


def test_a_command_whose_answers_are_lost_is_sent_again_and_acts_once():
    clock = FakeClock()
    port = FakePort(clock)
    with pytest.raises(TimeoutError, match="no acknowledgement within 2 s"):
        Remote(Channel(PortLink("board", port), clock)).command("restart-filter", timeout_s=2)
    received = Packets(Core().feed(bytes(port.written)))
    assert (len(received[packets.ACKNOWLEDGEMENT]), len(received[packets.EVENT])) == (4, 1)


def test_the_console_runs_a_script_and_reports_its_failures():
    script = (
        "noop\nset gate_sigmas=5 filter=spherical\nretreat\nwait 0.7\nstatus\nself-destruct\nrendezvous\n"
    )
    done = command("gse", "console", "--link", "pty", input=script)
    assert done.returncode == 1
    for line in ("noop: accepted", "set: accepted", "event: mode retreat (commanded)", "no estimate"):
        assert line in done.stdout
    assert "'self-destruct' is not one of noop" in done.stderr
    assert "rendezvous: the core refused" in done.stderr


def test_the_console_sends_a_vehicle_file_and_a_valves_number(tmp_path, capsys):
    path = tmp_path / "my vehicle.toml"
    path.write_text((BUILT_IN / "cubesat-12u.toml").read_text("utf-8").replace("= 24", "= 30"), "utf-8")
    (tmp_path / "typed").write_text(
        f"vehicle {path}\nvehicle {path}.gone\nvehicle\nclose-valve 3\nopen-valve 3\nhelp\n"
    )
    clock = FakeClock()
    port = FakePort(clock)
    with (tmp_path / "typed").open() as typed:
        Console(Remote(Channel(PortLink("board", port), clock)), 0).run(typed)
    sent, said = Packets(bytes(port.written)), capsys.readouterr()
    assert set(sent[packets.VEHICLE][["mass_kg", "thrusters"]].tolist()) == {(30, 12)}
    assert set(sent[packets.COMMAND][["opcode", "argument"]].tolist()) == {(11, 3), (12, 3)}
    assert "toml.gone" in said.err
    assert "vehicle: give a built-in" in said.err
    assert "open-valve N" in said.out


def test_the_api_loads_the_vehicle_reader_only_when_it_is_used():
    assert read_vehicle("cubesat-12u").mass_kg == 24
    script = "import sys, gse.api; assert not {'pydantic', 'scipy.optimize'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_console_sets_the_time():
    done = command("gse", "console", "--link", "pty", input="set-time 2024-03-20T00:00:00Z\nset-time soon\n")
    assert done.stdout.count("set-time: accepted") == 1
    assert "'soon'" in done.stderr
