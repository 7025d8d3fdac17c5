import math

import numpy as np
import pytest

from fsw import packets
from fsw.api import frame
from fsw.packets import Opcode, Verdict
from fsw.packets.parameters import PARAMETER_TABLE

NUMBERS = {name: number for number, name in enumerate(PARAMETER_TABLE, 1)}


def unchecked(*changes):
    """A parameters packet that the ground's own checks would not let out."""
    numbers, values = zip(*changes, strict=True)
    return frame(
        packets.PARAMETERS.build(0, command_id=99, count=len(changes), numbers=numbers, values=values)
    )


def parameters_of(core):
    core.command(Opcode.REPORT_PARAMETERS)
    values = core.sent(packets.PARAMETER_VALUES)["values"][-1]
    return dict(zip(PARAMETER_TABLE, values.tolist(), strict=False))


def test_the_core_starts_with_the_declared_defaults(core):
    assert parameters_of(core) == {name: parameter.default for name, parameter in PARAMETER_TABLE.items()}


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ((NUMBERS["damping"], 9), Verdict.OUT_OF_RANGE),
        ((NUMBERS["damping"], math.nan), Verdict.OUT_OF_RANGE),
        ((NUMBERS["filter"], 0.5), Verdict.OUT_OF_RANGE),
        ((NUMBERS["hold_range_m"], 30), Verdict.INCONSISTENT),
        ((250, 1), Verdict.UNKNOWN),
    ],
)
def test_parameters_change_together_or_not_at_all(core, change, verdict):
    before = parameters_of(core)
    assert core.ask(unchecked((NUMBERS["gate_sigmas"], 6), change)) == (verdict, change[0])
    assert parameters_of(core) == before
    assert core.set(keep_out_m=20, hold_range_m=30) == (Verdict.ACCEPTED, 0)
    assert parameters_of(core) == before | {"keep_out_m": 20, "hold_range_m": 30}


@pytest.mark.parametrize(
    ("opcode", "argument", "verdict"),
    [
        (200, 0, Verdict.UNKNOWN),
        (Opcode.NOOP, 1, Verdict.OUT_OF_RANGE),
        (Opcode.FLIP_BIT, 1, Verdict.NOT_NOW),
    ],
)
def test_a_bad_command_is_refused_with_its_reason(core, opcode, argument, verdict):
    assert core.command(opcode, argument) == (verdict, 0)
    assert core.counters()["commands_refused"] == 1


def test_a_repeated_command_acts_once(core):
    """A sender that cannot know whether its write went out may send again."""
    restart = core.requests.command(0, Opcode.RESTART_FILTER)
    assert [core.ask(restart)[0] for _ in range(3)] == [Verdict.ACCEPTED, Verdict.REPEATED, Verdict.REPEATED]
    assert core.events() == ["filter-restarted"]


def test_counters_can_be_reset(core):
    core.feed(b"junk\0")
    assert core.counters()["bad_frames"] == 1
    core.command(Opcode.RESET_COUNTERS)
    assert core.counters()["bad_frames"] == 0


def test_a_plan_needs_the_lidar_filter_and_stays_outside_the_keep_out_sphere(core):
    near, far = ([0, 30, 0], 0.5, 0.05, 0), ([0, 300, 0], 0.5, 0.05, 0)
    assert core.ask(core.requests.plan(0, [far])) == (Verdict.NOT_NOW, 0)
    core.set(filter="lidar")
    assert core.ask(core.requests.plan(0, [far, near])) == (Verdict.OUT_OF_RANGE, 2)
    assert core.ask(core.requests.plan(0, [far])) == (Verdict.ACCEPTED, 0)


def test_a_first_state_needs_a_true_covariance(core):
    state = [0, 1000, 0, 0, 0, 0]
    assert core.ask(core.requests.first_state(0, state, -np.eye(6)))[0] == Verdict.OUT_OF_RANGE
    assert core.ask(core.requests.first_state(0, state, np.eye(6)))[0] == Verdict.ACCEPTED


def test_a_reset_for_a_newer_protocol_is_refused(core):
    core.tick(3)
    core.feed(frame(packets.RESET.pack(0, 0, packets.PROTOCOL_VERSION + 1, 1)))
    assert (core.events(), core.core.cycles) == (["protocol-refused"], 3)


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_the_time_can_be_set_while_idle_and_the_ticks_keep_theirs(core, step_s):
    core.tick(5)
    assert core.ask(core.requests.set_time(core.START_NS + (4 + step_s) * 10**9)) == (Verdict.ACCEPTED, 0)
    core.sample(packets.STAR_TRACKER, 5 + step_s, 0, 0, 0, 1)
    assert core.tick()[packets.CYCLE_END]["time_ns"].tolist() == [core.START_NS + 5 * 10**9]
    assert core.outcomes() == ["fused"]
    assert core.sent(packets.CLOCK)["offset_ns"].tolist() == [step_s * 10**9]
    core.command(Opcode.RENDEZVOUS)
    assert core.ask(core.requests.set_time(core.START_NS)) == (Verdict.NOT_NOW, 0)


def test_the_parameters_are_read_back_as_they_were_set(core):
    core.set(keep_out_m=60)
    core.command(Opcode.REPORT_PARAMETERS)
    (report,) = core.sent(packets.PARAMETER_VALUES)
    values = dict(zip(PARAMETER_TABLE, report["values"][: report["count"]], strict=True))
    assert values == {name: each.default for name, each in PARAMETER_TABLE.items()} | {"keep_out_m": 60}
