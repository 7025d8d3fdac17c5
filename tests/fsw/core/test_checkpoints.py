import numpy as np
import pytest

from fsw import packets
from fsw.api import Core, frame, unframe
from fsw.core._core import STATE_BYTES
from fsw.packets import Event, Opcode
from fsw.requests import Requests
from fsw.wire import Packets, covariances, split_frames
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.recordings import RECORDINGS, SLOW_CYCLE, uplink_of


class Uplink:
    uplink = b""

    def write(self, uplink, downlink):
        self.uplink += uplink


def flown_to_a_checkpoint(uplink, which):
    """A core that has just written one of its checkpoints, that checkpoint, and the rest of the uplink."""
    frames, core = list(split_frames(uplink)), Core()
    places = [index for index, framed in enumerate(frames) if core.feed(framed) and core.take_checkpoint()]
    core = Core()
    core.feed(b"".join(frames[: places[which] + 1]))
    return core, core.take_checkpoint(), b"".join(frames[places[which] + 1 :])


def distance_in_sigmas(one, other):
    """Between the two cores' first estimates of one instant."""
    one, others = one[packets.NAVIGATION][0], other[packets.NAVIGATION]
    (other,) = others[others["time_ns"] == one["time_ns"]]
    return np.max(np.abs(one["state"] - other["state"]) / np.sqrt(covariances(one["covariance"]).diagonal()))


@pytest.mark.parametrize(
    "name", [name for name in RECORDINGS if name not in ("faults", "two-body", "glideslope")]
)
def test_a_fresh_core_flies_on_from_a_checkpoint(name):
    """A resumed glideslope is laid anew, so its recorded sensors would not fit. tests/hil flies that case."""
    core, checkpoint, rest = flown_to_a_checkpoint(uplink_of(name), 1)
    resumed = Core()
    assert Packets(resumed.feed(checkpoint))[packets.CHECKPOINT]["restored"].tolist() == [1]
    assert distance_in_sigmas(Packets(core.feed(rest)), Packets(resumed.feed(rest))) < 1
    assert resumed.cycles == core.cycles


@pytest.mark.parametrize(
    "change", [{"version": 2}, {"pose_size": 17}, {"mode": 99}, {"parameters": [-1]}, {"legs": [9, 0]}]
)
def test_a_checkpoint_that_is_newer_or_unsound_is_refused(change):
    fields = packets.CHECKPOINT.parse(unframe(flown_to_a_checkpoint(uplink_of("roe"), 1)[1]))
    core = Core()
    answer = Packets(core.feed(frame(packets.CHECKPOINT.build(**fields | change))))
    assert (answer[packets.EVENT]["event"].tolist(), core.cycles) == ([Event.CHECKPOINT_REFUSED], 0)


def test_a_flipped_bit_is_always_noticed_and_the_last_checkpoint_restored():
    core, checkpoint, rest = flown_to_a_checkpoint(uplink_of("spherical"), 1)
    unharmed = Packets(core.feed(rest))
    for bit in np.random.default_rng(1).integers(8 * STATE_BYTES, size=300).tolist():
        core, requests = Core(), Requests(1000)
        core.feed(checkpoint + requests.parameters(0, {"allow_bit_flip": 1}))
        harmed = Packets(core.feed(requests.command(0, Opcode.FLIP_BIT, bit) + rest))
        assert harmed[packets.EVENT][["event", "value"]].tolist() == [(Event.STATE_CORRUPTED, 1)], bit
        assert distance_in_sigmas(unharmed, harmed) < 0.1


def test_a_checkpoint_of_a_settled_filter_holds_all_its_states():
    """The clock's offset is among those in the supplement, and is tied to the range."""
    recorder = Uplink()
    late = {**SLOW_CYCLE, "gnss.clock_offset_s": 0.02, "clock_sigma_s": 0.02, "duration_s": 30_000}
    fly_in_memory(load_scenario("far-range", late), recorder=recorder)
    core, checkpoint, rest = flown_to_a_checkpoint(recorder.uplink, -3)
    resumed = Core()
    resumed.feed(checkpoint)
    ends = [Packets(each.feed(rest))[packets.RANGE_INTERVAL][-1] for each in (core, resumed)]
    assert ends[1][["low_m", "high_m", "clock_offset_s"]].tolist() == pytest.approx(
        ends[0][["low_m", "high_m", "clock_offset_s"]].tolist(), rel=1e-3
    )


def test_a_command_that_finds_the_state_corrupted_is_still_read_whole(core):
    core.set(allow_bit_flip=1)
    core.command(Opcode.FLIP_BIT, 70)
    answer = core.feed(Requests(first_id=77).command(core.START_NS, Opcode.NOOP))
    assert core.events() == ["state-corrupted"]
    assert answer[packets.ACKNOWLEDGEMENT]["command_id"].tolist() == [77]
