"""Lockstep and replay behind a UART that holds 1 KiB and has no flow control."""

from contextlib import closing
from importlib.resources import files

import pytest

from fsw import packets
from fsw.api import Core, frame
from fsw.packets import Opcode
from fsw.recorder import Recorder
from fsw.requests import Requests, reset_frame
from fsw.wire import split_frames, tick_frame
from gse.link.answers import Forecast
from gse.link.channel import Channel
from gse.link.links import LinkError, LoopLink, PortLink
from gse.link.session import Session
from gse.solve.replay import rerun, wake
from hil.flight.simulator import Simulator
from hil.flight.stepping import LockstepFlight
from hil.scenario.load import load_scenario
from tests.fakes import FakeClock
from tests.strict_uart import StrictUart
from tests.support import ROOT

NS = 10**9
START_NS = 10**18
BUILT_IN = sorted(
    path.name.removesuffix(".toml")
    for path in (files("hil.scenario") / "builtin").iterdir()
    if path.name.endswith(".toml") and path.name != "orbits.toml"  # That one needs the files of a user.
)


def behind_uart(**settings):
    clock = FakeClock()
    uart = StrictUart(clock, **settings)
    return uart, Channel(PortLink("board", uart), clock)


def record(scenario, channel, folder):
    folder.mkdir()
    with closing(Recorder(folder)) as recorder:
        for _ in LockstepFlight(Simulator(scenario), Session(channel, recorder)).batches():
            pass
    return [(folder / name).read_bytes() for name in ("uplink.bin", "downlink.bin")]


def assert_replays(uplink, folder):
    (folder / "again.bin").write_bytes(uplink)
    uart, channel = behind_uart()
    wake(channel)
    replayed = b"".join(rerun(folder / "again.bin", channel))
    assert uart.lost_bytes == 0
    assert replayed == Core().feed(uplink)


def assert_flies_as_on_the_loop(scenario, folder):
    uart, channel = behind_uart()
    recorded = record(scenario, channel, folder / "uart")
    assert uart.lost_bytes == 0
    assert recorded == record(scenario, Channel(LoopLink()), folder / "loop")
    assert_replays(recorded[0], folder)


def gyro(second):
    return frame(packets.GYRO.pack(START_NS + second * NS, second, 1e-6 * second, 0, 0))


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_scenario_gives_the_bytes_of_the_loop(name, tmp_path):
    assert_flies_as_on_the_loop(load_scenario(name, {"duration_s": 700}), tmp_path)


@pytest.mark.parametrize("name", ["far-range", "glideslope"])
def test_so_do_a_long_stall_and_a_restart_from_a_checkpoint(name, tmp_path):
    faults = [
        {"kind": "stall", "start_s": 20, "duration_s": 300},
        {"kind": "kill", "start_s": 400, "duration_s": 5},
    ]
    changes = {"duration_s": 500, "faults": faults, "core.checkpoint_period_s": 60}
    assert_flies_as_on_the_loop(load_scenario(name, changes), tmp_path)


@pytest.mark.parametrize(
    "middle",
    [
        b"".join(map(gyro, range(100, 1100))),
        b"".join(Requests(i).parameters(0, {"major_cycles": 1 + i}) for i in range(40)),
        tick_frame(START_NS) * 500,
        tick_frame(-1) * 100 + tick_frame(2**63 - 1) * 100,
        reset_frame(START_NS).join([tick_frame(START_NS)] * 100),
        (b"\xff" * 5000 + b"\0") * 3,
        (b"\xff" + Requests().command(0, Opcode.NOOP)) * 300,
    ],
    ids=[
        "refused samples",
        "requests",
        "refused ticks",
        "impossible times",
        "resets",
        "noise",
        "damaged requests",
    ],
)
def test_a_large_uplink_between_two_cycles_loses_nothing(middle, tmp_path):
    ticks = b"".join(tick_frame(START_NS + second * NS) for second in range(1, 200))
    assert_replays(reset_frame(START_NS) + tick_frame(START_NS) + middle + ticks, tmp_path)


def test_the_first_release_gave_every_answer_that_is_awaited():
    run = ROOT / "tests/released/format-1/run"
    answers = list(filter(None, map(Forecast().answer_to, split_frames((run / "uplink.bin").read_bytes()))))
    downlink = (run / "downlink.bin").read_bytes()
    assert {answer.kind for answer in answers} == {packets.CYCLE_END, packets.ACKNOWLEDGEMENT}
    assert all(answer.count_in(downlink) == 1 for answer in answers)


def test_waiting_for_answers_leaves_the_downlink_busy(tmp_path):
    _, channel = behind_uart()
    started_ns = channel.clock.ns
    _, downlink = record(load_scenario("far-range", {"duration_s": 1800}), channel, tmp_path / "run")
    assert len(downlink) / 11_520 > 0.75 * (channel.clock.ns - started_ns) / NS


def test_a_board_that_holds_less_fails_the_run(tmp_path):
    _, channel = behind_uart(ring_bytes=64)
    with pytest.raises(LinkError, match="lost"):
        record(load_scenario("far-range", {"duration_s": 700}), channel, tmp_path / "run")


@pytest.mark.parametrize("lost", [gyro(1), tick_frame(START_NS + NS)], ids=["sample", "tick"])
def test_one_frame_lost_on_the_way_fails_the_run(lost):
    uart, channel = behind_uart()
    write = uart.write
    uart.write = lambda data: write(bytes(data).replace(lost, b"")) and len(data)
    session = Session(channel, None)
    session.start(START_NS, [])
    with pytest.raises(LinkError, match="lost"):
        session.run(b"".join(gyro(i) + tick_frame(START_NS + i * NS) for i in range(3)), START_NS + 2 * NS)
