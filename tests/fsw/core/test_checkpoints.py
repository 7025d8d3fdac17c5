import numpy as np
import pytest

from fsw import packets
from fsw.api import Core, frame, unframe
from fsw.packets import Event, Opcode
from fsw.requests import Requests
from fsw.wire import Packets, checkpoint_parts, covariances, split_frames
from hil.flight.in_memory import MemoryRecorder, fly_in_memory
from hil.scenario.load import load_scenario
from tests.recordings import RECORDINGS, SLOW_CYCLE, uplink_of
from tests.restarts import copy_of, cycles_of, memory_of, twins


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
@pytest.mark.parametrize("with_sections", [True, False])
def test_a_fresh_core_flies_on_from_a_checkpoint(name, with_sections):
    """From its sections, or from the packets that the first grounds keep. tests/hil flies the closed loop."""
    if name == "vehicle" and not with_sections:
        pytest.skip("those packets have no room for a vehicle: test_vehicle.py has that case")
    core, checkpoint, rest = flown_to_a_checkpoint(uplink_of(name), 1)
    resumed = Core()
    if not with_sections:
        checkpoint = checkpoint.removeprefix(checkpoint_parts(checkpoint))
    assert Packets(resumed.feed(checkpoint))[packets.CHECKPOINT]["restored"].tolist() == [1]
    assert distance_in_sigmas(Packets(core.feed(rest)), Packets(resumed.feed(rest))) < 1
    assert resumed.cycles == core.cycles


@pytest.mark.parametrize(
    "change", [{"version": 2}, {"pose_size": 17}, {"mode": 99}, {"parameters": [-1]}, {"legs": [9, 0]}]
)
def test_a_checkpoint_that_is_newer_or_unsound_is_refused(change):
    *_, last = split_frames(flown_to_a_checkpoint(uplink_of("roe"), 1)[1])
    fields = packets.CHECKPOINT.parse(unframe(last))
    core = Core()
    answer = Packets(core.feed(frame(packets.CHECKPOINT.build(**fields | change))))
    assert (answer[packets.EVENT]["event"].tolist(), core.cycles) == ([Event.CHECKPOINT_REFUSED], 0)


def test_the_command_that_flips_a_bit_brings_back_the_last_checkpoint():
    core, checkpoint, rest = flown_to_a_checkpoint(uplink_of("spherical"), 1)
    unharmed = Packets(core.feed(rest))
    for bit in np.random.default_rng(1).integers(2**32, size=10).tolist():
        core, requests = Core(), Requests(1000)
        core.feed(checkpoint + requests.parameters(0, {"allow_bit_flip": 1}))
        harmed = Packets(core.feed(requests.command(0, Opcode.FLIP_BIT, bit) + rest))
        assert harmed[packets.EVENT][["event", "value"]].tolist() == [(Event.STATE_CORRUPTED, 1)], bit
        assert distance_in_sigmas(unharmed, harmed) < 0.1


@pytest.mark.parametrize(("name", "which"), [("roe", 1), ("rendezvous", -2), ("swarm", -1)])
def test_a_bit_flipped_anywhere_in_the_flight_state_is_noticed_or_changes_nothing(probe, name, which):
    """The extent is the struct's, not the checksums'. Half of the bits are drawn from the words in use."""
    core, _, rest = flown_to_a_checkpoint(uplink_of(name), which)
    rest = b"".join(cycles_of(rest)[:6])
    unharmed, random = copy_of(core).feed(rest), np.random.default_rng(1)
    words = np.frombuffer(memory_of(core), np.uint64, probe.flight_state_bytes() // 8)
    noticed = 0
    for word in [*random.choice(len(words), 150), *random.choice(np.flatnonzero(words), 150)]:
        harmed, bit = copy_of(core), 64 * word + random.integers(64)
        memory_of(harmed)[bit // 8] ^= 1 << int(bit % 8)
        if (downlink := harmed.feed(rest)) != unharmed:
            events = Packets(downlink)[packets.EVENT][["event", "value"]].tolist()
            assert (Event.STATE_CORRUPTED, 1) in events, bit
            noticed += 1
    assert noticed > 50


@pytest.mark.parametrize("name", ["roe", "glideslope", "rendezvous", "swarm"])
def test_a_restart_at_any_cycle_changes_no_decision_and_no_estimate(name):
    """`make accuracy TABLES=restarts` does the same over whole flights."""
    for pair in twins(uplink_of(name), 40, 10):
        assert pair.decide_alike, pair.cycle
        assert pair.sigmas_apart < (1.5 if pair.lost_bank else 1e-6), pair.cycle
        assert pair.delta_v_apart_mps < 1e-6, pair.cycle


def test_a_checkpoint_of_a_settled_filter_holds_all_its_states():
    """In the view, the clock's offset is in the supplement. It is tied to the range."""
    recorder = MemoryRecorder()
    late = {**SLOW_CYCLE, "gnss.clock_offset_s": 0.02, "clock_sigma_s": 0.02, "duration_s": 30_000}
    fly_in_memory(load_scenario("far-range", late), recorder=recorder)
    core, checkpoint, rest = flown_to_a_checkpoint(recorder.uplink, -3)
    resumed = Core()
    resumed.feed(checkpoint.removeprefix(checkpoint_parts(checkpoint)))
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
