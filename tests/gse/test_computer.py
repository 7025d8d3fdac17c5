"""`FlightComputer`, as a user's loop drives it."""

import json
import math

import numpy as np
import pytest

from fsw import packets
from fsw.api import InputError
from fsw.packets import Opcode
from fsw.requests import Requests
from fsw.wire import Packets, covariances
from gse.api import FlightComputer, LinkError, connect
from hil.scenario.load import load_scenario
from tests.steps import computer_for, flown_steps
from tests.support import command

START, NS = 1_400_000_000 * 10**9, 10**9
FIX = [7e6, 0, 0, 0, 7000, 0]


@pytest.fixture(scope="module")
def bench():
    changes = {"vehicle": "cubesat-12u", "duration_s": 200, "truth.model": "two-body"}
    scenario = load_scenario("rendezvous", changes)
    return scenario, *flown_steps(scenario)


def uplink_of(folder):
    return Packets((folder / "uplink.bin").read_bytes())


@pytest.mark.parametrize("link", [None, "pty"])
def test_the_benchs_readings_give_the_benchs_commands_and_estimate(bench, link):
    scenario, steps, downlink = bench
    with computer_for(scenario, steps[0][0], link=link) as computer:
        outputs = [computer.step(time_ns, **readings) for time_ns, readings in steps]
    sent, last = Packets(downlink), outputs[-1]
    orders = sent[packets.ACTUATORS]
    assert orders["wheel_torques_nm"].any()
    for field, records, count in (
        ("on_times_s", orders, 12),
        ("wheel_torques_nm", orders, 3),
        ("dipole_am2", orders, 3),
        ("torque_nm", sent[packets.ACTUATION], 3),
    ):
        given = [getattr(out, field) for out in outputs[-len(records) :]]
        np.testing.assert_allclose(given, records[field][:, :count], rtol=1e-7)
    assert last.estimate.state.tolist() == sent[packets.NAVIGATION]["state"][-1].tolist()
    assert np.array_equal(last.estimate.covariance, covariances(sent[packets.NAVIGATION]["covariance"][-1]))
    assert last.estimate.range_low_m < last.estimate.range_m < last.estimate.range_high_m
    assert (last.mode, last.estimate.time_s, outputs[-2].estimate.time_s) == ("far-range", 200, 190)
    events = [event["event"] for out in outputs for event in out.events]
    assert events == [packets.Event.label_of(each) for each in sent[packets.EVENT]["event"]]


def test_a_folder_replays_and_reports_after_an_exception_in_the_loop(bench, tmp_path):
    scenario, steps, _ = bench
    with (
        pytest.raises(InputError, match="gyro"),
        computer_for(scenario, steps[0][0], out=tmp_path) as computer,
    ):
        for time_ns, readings in steps[:-1]:
            computer.step(time_ns, **readings)
        computer.command("idle")
        computer.step(steps[-1][0], gyro=[0, 0])
    assert [command("gse", word, tmp_path).returncode for word in ("replay", "report")] == [0, 0]
    assert json.loads((tmp_path / "summary.json").read_text())["unfinished"]
    with pytest.raises(InputError, match="closed"):
        computer.step(steps[-1][0])


@pytest.mark.parametrize(
    ("name", "reading", "cause"),
    [
        ("gyro", [0, 0], "expected 3 numbers"),
        ("gyro", np.zeros((3, 1)), "expected 3 numbers"),
        ("gyro", 0.1, "expected 3 numbers"),
        ("gyro", ["0", "0", "0"], "expected 3 numbers"),
        ("gyro", [0, math.nan, 0], "not finite"),
        ("gyro", [0, 5, 0], "rad/s"),
        ("star_tracker", [0, 0, 0.1, 1], "length must be 1"),
        ("third_star_tracker", [0, 0, 0, 1], "no such sensor"),
        ("gnss", [7e3, 0, 0, 0, 7000, 0], "metres"),
        ("gnss", [7e6, 0, 0, 0, 7, 0], "m/s"),
        ("camera", [1, 5], "radians"),
        ("camera", (START // NS, [0, 0]), "GPS nanoseconds"),
        ("camera", (float(START), [0, 0]), "integer"),
        ("camera", [(START, [0, 0]), (START - NS, [0, 0])], "not after"),
        ("lidar", [0, 0, 0.05], "range"),
        ("wheels", [0, 300, 0], "wheel 2"),
        ("spots", [[0, 0]], "expected 4 numbers"),
        ("spots", [[0, 0, 5, 40]], "sigma"),
    ],
)
def test_a_bad_reading_is_named_and_the_step_can_be_made_again(name, reading, cause):
    with FlightComputer(START, vehicle="cubesat-12u") as computer:
        good = {"gyro": [0, 0, 0], "gnss": FIX}
        with pytest.raises(InputError, match=f"^{name}: .*{cause}"):
            computer.step(START, **good | {name: reading})
        assert computer.step(START, **good).mode == "idle"


@pytest.mark.parametrize("time_ns", [START, START - NS, START + 1, START + 2 * NS, float(START + NS)])
def test_a_step_must_follow_the_last_by_one_cycle(time_ns):
    with FlightComputer(START) as computer:
        computer.step(START)
        with pytest.raises(InputError, match=r"^time_ns"):
            computer.step(time_ns)
        computer.set(minor_period_s=0.5)
        computer.step(START + NS // 2)


@pytest.mark.parametrize(
    ("start_ns", "options", "cause"),
    [
        (START // NS, {}, "start_ns"),
        (START, {"keep_out": 5}, "nearest is 'keep_out_m'"),
        (START, {"hold_range_m": 10}, "refused"),
        (START, {"link": "exec:"}, "names no program"),
    ],
)
def test_a_refused_start_leaves_no_folder(start_ns, options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        FlightComputer(start_ns, out=tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


def test_samples_keep_their_own_tags_and_a_fast_gyros_divide_the_step(tmp_path):
    with FlightComputer(START, out=tmp_path) as computer:
        rates = np.arange(12).reshape(4, 3) * 1e-3
        computer.step(START, gyro=rates, camera=(START - NS, [0.1, 0.2]), spots=[[0.25, 0.5, 6, 0]] * 2)
    sent = uplink_of(tmp_path)
    assert (sent[packets.GYRO]["time_ns"] - START).tolist() == [-750e6, -500e6, -250e6, 0]
    assert sent[packets.GYRO]["rate_radps"].tolist() == rates.tolist()
    assert sent[packets.CAMERA][["time_ns", "elevation_rad"]].tolist() == [(START - NS, 0.2)]
    assert sent[packets.SPOTS]["elevations_rad"][0, :3].tolist() == [0.5, 0.5, 0]
    assert (tmp_path / "report.html").is_file() and not (tmp_path / "UNFINISHED").exists()


def test_a_board_that_ends_leaves_an_unfinished_folder(tmp_path):
    with FlightComputer(START, link="pty", out=tmp_path) as computer:
        computer.step(START)
        computer._session.channel.link._child.terminate()
        with pytest.raises(LinkError):
            for second in range(1, 10_000):
                computer.step(START + second * NS)
        with pytest.raises(LinkError, match="lost its board"):
            computer.command("noop")
    assert (tmp_path / "UNFINISHED").is_file() and len(uplink_of(tmp_path)[packets.TICK])


def test_parameters_are_read_back_with_those_that_the_vehicle_gives():
    with FlightComputer(START, vehicle="cubesat-12u", keep_out_m=40, filter="spherical") as computer:
        values = computer.parameters()
    assert [values[name] for name in ("keep_out_m", "filter", "inertia_y_kgm2")] == [40, "spherical", 0.22]
    with connect("loop") as board:
        board.command("report-parameters")  # Its report is stale by the time of the next.
        board.set(gate_sigmas=5)
        assert board.parameters()["gate_sigmas"] == 5


def test_the_console_reads_parameters_back():
    done = command(
        "gse", "console", "--link", "loop", input="set damping=1.5\nget damping filter\nget dampin\n"
    )
    assert "damping=1.5\nfilter=roe\n" in done.stdout
    assert "the nearest is 'damping'" in done.stderr


def test_a_core_that_lacks_the_command_is_called_too_old(monkeypatch):
    """An opcode that no core has gets the answer that an older core gives to this one."""
    build = Requests.command
    monkeypatch.setattr(Requests, "command", lambda self, time_ns, _: build(self, time_ns, max(Opcode) + 100))
    with FlightComputer(START) as computer, connect("loop") as board:
        for each in computer, board:
            with pytest.raises(InputError, match="too old for report-parameters"):
                each.parameters()
