"""`hil check-board` against boards with one flaw each, on a fake clock."""

from contextlib import nullcontext
from xml.etree import ElementTree

import pytest

from fsw import packets
from fsw.api import Core, frame, unframe
from fsw.wire import split_frames, type_of
from gse.link.links import Link
from hil.board_check import check_board
from tests.fakes import FakeClock
from tests.support import command


class Board(Link):
    """In real time. `spoil` changes what it sends, and `hear` what it is sent."""

    name, has_baud = "board", True

    def __init__(self, ppm=0, cycle_s=1e-3, late_s=1e-4, spoil=bytes, hear=bytes, own_baud=115_200):
        self.clock, self._core, self._unread = FakeClock(0), Core(), b""
        self._rate, self._spans_ns = 1 + ppm / 1e6, (round(late_s * 1e9), round(cycle_s * 1e9), 0)
        self._spoil, self._hear, self._own_baud = spoil, hear, own_baud

    def open(self, baud):
        self.baud = baud or 115_200
        return nullcontext(self)

    def send(self, data):
        self._unread += self._core.feed(self._hear(data) if self.baud == self._own_baud else b"")

    def receive(self, timeout_s):
        deadline_ns = self._core.deadline(round(self.clock.ns * self._rate))
        if not self._unread:
            due_ns = round(deadline_ns / self._rate)
            self.clock.sleep_until(min(due_ns, self.clock.ns + round(timeout_s * 1e9)))
            if self.clock.ns >= due_ns:
                time_ns, output = self._core.run_due_cycle(deadline_ns)
                self._unread = output + frame(packets.TIMING.pack(time_ns, 0, *self._spans_ns, 0, 0))
        unread, self._unread = self._unread, b""
        return self._spoil(unread) if self.baud == self._own_baud else b"\xf8\x80" * len(unread)


def checked(**flaws):
    board = Board(**flaws)
    return {case.name: case for case in check_board(board.open, None, 4, board.clock)}


def other_last_bit(whole):
    """As from a compiler that fuses a multiplication with an addition."""

    def changed(packet):
        fields = packets.ACTUATION.parse(packet)
        torque = [each * (1 + 2**-52) for each in fields.pop("torque_nm")]
        kept = {name: fields[name] for name in ("thrust_mps2",)}
        return frame(packets.ACTUATION.build(fields["time_ns"], 0, torque_nm=torque, **kept))

    return b"".join(
        changed(unframe(framed)) if type_of(unframe(framed)) is packets.ACTUATION else framed
        for framed in split_frames(whole)
    )


def noisy(data):
    return data[:300] + b"\x55" + data[301:] if len(data) > 500 else data


def test_a_sound_board_passes_and_its_drift_is_measured():
    cases = checked(ppm=150)
    assert [case.result for case in cases.values()] == ["passed"] * 6
    assert cases["clock drift"].message.startswith("+150 ± 0 ppm")


@pytest.mark.parametrize(
    ("flaws", "check", "said"),
    [
        ({"ppm": -5000}, "clock drift", "-50"),
        ({"cycle_s": 0.7}, "cycle time", "700 ms"),
        ({"late_s": 0.2}, "jitter", "SCHED_FIFO"),
        ({"spoil": other_last_bit}, "bits", "-ffp-contract=off"),
        ({"hear": noisy}, "error rate", "8 of 200 commands"),
        ({"own_baud": 57_600}, "link", "--baud 57600"),
        ({"own_baud": 4800}, "link", "check the board's baud rate"),
        ({"spoil": lambda sent: sent and b"\r\nraspberrypi login: "}, "link", "a login console"),
        ({"hear": lambda _: b""}, "link", "RX pin"),
        ({"spoil": lambda _: b""}, "link", "nothing is heard"),
    ],
)
def test_a_flaw_fails_its_own_check_with_advice(flaws, check, said):
    cases = checked(**flaws)
    assert [name for name, case in cases.items() if case.result == "failure"] == [check]
    assert said in cases[check].message


def test_the_command_skips_the_timing_of_a_board_in_lockstep_and_writes_junit(tmp_path):
    done = command("hil", "check-board", "loop", "--seconds=2", "--junit", tmp_path / "board.xml")
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "The board passes.")
    suite = ElementTree.parse(tmp_path / "board.xml").find("testsuite")
    assert [suite.get(count) for count in ("tests", "failures", "skipped")] == ["6", "0", "3"]
