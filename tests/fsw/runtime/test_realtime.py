"""The timing logic, against a fake clock."""

import termios
from unittest.mock import Mock

import numpy as np
import pytest
import serial

from fsw import packets
from fsw.api import Core, InputError, frame
from fsw.packets import Outcome
from fsw.recorder import Recorder
from fsw.requests import reset_frame
from fsw.runtime.board import Board
from fsw.runtime.line import QUEUE_BYTES, Line
from fsw.wire import Packets
from tests.fakes import FakeClock, FakePort

NS = 10**9
START_NS = 10**18


class Rig:
    """A board whose first cycle comes half a second from now."""

    def __init__(self, rate=1, recorder=None):
        self.clock, self.watchdog = FakeClock(), Mock(spec=["feed"])
        self.port, self.plugged = FakePort(self.clock), True
        self.line = Line(self.port, self._reopen, self.clock)
        self.board = Board(self.line, self.clock, recorder, watchdogs=[self.watchdog])
        self.port.deliver(reset_frame(START_NS, rate))
        self.first_deadline_ns = self.clock.ns + NS // 2

    def _reopen(self):
        if not self.plugged:
            raise InputError("no such device")
        return self.port

    def run_to(self, cycles):
        while self.board.core.cycles < cycles:
            self.board.step_realtime()

    def sent(self, kind):
        return Packets(bytes(self.port.written))[kind]

    def cycle_times_s(self):
        return ((self.sent(packets.CYCLE_END)["time_ns"] - START_NS) / NS).tolist()


def attitude(tag_s):
    return frame(packets.STAR_TRACKER.pack(START_NS + round(tag_s * NS), 0, 1e-7 * tag_s, 0, 0, 1))


@pytest.mark.parametrize("rate", [1, 40])
def test_waking_late_in_every_cycle_adds_up_to_no_drift(rate):
    rig = Rig(rate)
    rig.clock.oversleep_ns = 3_000_000
    rig.run_to(2001)
    assert rig.clock.ns == rig.first_deadline_ns + 2000 * NS // rate + 3_000_000
    assert rig.cycle_times_s() == list(range(2001))
    assert set(rig.sent(packets.TIMING)[["wake_ns", "overruns"]].tolist()) == {(3_000_000, 0)}


@pytest.mark.parametrize(
    ("stall_s", "times_s"), [(1.9, [0, 1, 2, 3, 4]), (2.1, [0, 1, 3, 4, 5]), (5.5, [0, 1, 6, 7, 8])]
)
def test_missed_cycles_are_skipped_and_counted_and_the_phase_is_kept(stall_s, times_s):
    rig = Rig()
    rig.run_to(2)
    rig.clock.ns += round(stall_s * NS)
    rig.run_to(5)
    assert rig.cycle_times_s() == times_s
    assert rig.sent(packets.TIMING)["overruns"][-1] == times_s[-1] - 4
    assert rig.clock.ns == rig.first_deadline_ns + times_s[-1] * NS


def test_an_early_packet_waits_for_its_tag_and_a_late_one_is_used_for_it():
    rig = Rig()
    rig.port.deliver(attitude(0), 0.1)
    rig.port.deliver(attitude(8), 0.2)
    rig.port.deliver(attitude(5), 12)
    used = []
    for cycles in range(1, 15):
        rig.run_to(cycles)
        used.append(len(rig.sent(packets.INNOVATION)))
    records = rig.sent(packets.INNOVATION)
    assert np.flatnonzero(np.diff(used, prepend=0)).tolist() == [0, 8, 12]
    assert (records["time_ns"] - START_NS).tolist() == [0, 8 * NS, 5 * NS]
    assert (records["outcome"] == Outcome.FUSED).all()


def test_a_flood_of_input_holds_no_cycle_up():
    rig = Rig()
    rig.run_to(1)
    for step in range(3000):
        rig.port.deliver(b"noise", step / 1000)
    rig.run_to(4)
    assert rig.sent(packets.TIMING)["wake_ns"].tolist() == [0] * 4


@pytest.mark.parametrize(
    "error", [OSError(5, "EIO"), termios.error(5, "EIO"), serial.SerialException("gone")]
)
def test_the_board_cycles_through_a_dead_link_and_reopens_it(error, caplog):
    """An unplugged port still looks open, so only the error tells."""
    rig = Rig()
    rig.run_to(3)
    rig.port.error, rig.plugged = error, False
    rig.run_to(8)
    rig.port.error, rig.plugged = None, True
    rig.run_to(10)
    assert rig.cycle_times_s() == [0, 1, 2, 8, 9]
    assert rig.sent(packets.TIMING)["dropped_bytes"][-1] > 5 * packets.CYCLE_END.size
    assert [record.message[:16] for record in caplog.records] == ["the link is down", "the link is up a"]


def test_a_peer_that_does_not_read_costs_telemetry_and_no_cycle():
    """If both ends waited to write into full buffers, neither would ever read."""
    rig = Rig()
    rig.port.room = 100
    rig.run_to(2000)
    assert (rig.board.core.overruns, rig.clock.ns) == (0, rig.first_deadline_ns + 1999 * NS)
    assert len(rig.line.queued) <= QUEUE_BYTES < rig.line.dropped_bytes
    rig.port.room = 1 << 40
    rig.run_to(2002)
    assert Packets(bytes(rig.port.written)).damaged == 0


def test_only_a_completed_cycle_feeds_the_watchdog():
    rig = Rig()
    rig.run_to(3)
    rig.port.deliver(attitude(2))
    rig.board.step_realtime()
    assert rig.watchdog.feed.call_count == 3


def test_a_recording_replays_though_ticks_fell_in_the_middle_of_frames(tmp_path):
    """The timer decides where a tick falls in the input, so the recording must keep that place."""
    rig = Rig(recorder=Recorder(tmp_path))
    for second in range(30):
        rig.port.deliver(attitude(second)[:20], second + 0.4)
        rig.port.deliver(attitude(second)[20:], second + 0.6)
    rig.run_to(31)
    downlink = (tmp_path / "downlink.bin").read_bytes()
    assert Core().feed((tmp_path / "uplink.bin").read_bytes()) == downlink
    assert Packets(downlink)[packets.INNOVATION]["outcome"].tolist() == [Outcome.FUSED] * 30


def rebooted(recorder):
    """From a checkpoint, 100 s after which the sensors go on."""
    first = Rig()
    first.run_to(2)
    rig = Rig(recorder=recorder)
    rig.port.deliver(first.board.core.take_checkpoint())
    return rig


def rates(tag_s):
    return frame(packets.GYRO.pack(START_NS + round(tag_s * NS), 0, 1e-9 * tag_s, 0, 0))


@pytest.mark.parametrize("wrong_s", [3700, 120, 20])
def test_one_wrong_tag_at_a_reboot_does_not_set_the_clock(wrong_s, tmp_path):
    rig = rebooted(recorder := Recorder(tmp_path))
    rig.port.deliver(attitude(wrong_s), 0.1)
    for second in range(60):
        rig.port.deliver(rates(100 + second) + attitude(100 + second) * (second > 0), 0.2 + second)
    rig.run_to(50)
    samples = rig.sent(packets.INNOVATION)
    sound = samples[samples["time_ns"] != START_NS + wrong_s * NS]
    assert rig.cycle_times_s()[-1] == pytest.approx(147, abs=2)
    assert len(sound) > 40
    recorder.close()
    assert Core().feed((tmp_path / "uplink.bin").read_bytes()) == (tmp_path / "downlink.bin").read_bytes()
    assert (sound["outcome"] == Outcome.FUSED).all()


@pytest.mark.parametrize("ppm", [-1000, 1000])
def test_sensors_that_run_free_of_the_boards_timer_lose_no_sample(ppm):
    rig = Rig()
    for second in range(12_000):
        arrival_ns = rig.first_deadline_ns + round((second + 0.3) * NS * (1 + ppm * 1e-6))
        rig.port.deliver(rates(second) + attitude(second), (arrival_ns - rig.clock.ns) / NS)
        while rig.clock.ns < arrival_ns:
            rig.board.step_realtime()
    clock = rig.sent(packets.CLOCK)[-1]
    assert (rig.sent(packets.INNOVATION)["outcome"] == Outcome.FUSED).all()
    assert clock["offset_ns"] / NS == pytest.approx(-ppm * 1e-6 * 12_000, abs=1.2)
