"""The bench in flight: when faults act, what they do to control, and what is known afterwards."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.errors import InputError
from fsw.wire import Packets
from gse.recording.facts import FACTS, FlightFacts, read_facts
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.hil.flights import flight, modes_of
from tests.support import command, fly

LEG = {"legs": [{"point_m": [0, 450, 0], "start_speed_mps": 0.5, "end_speed_mps": 0.2}], "duration_s": 1500}
STILL = {"truth.acceleration_noise": [0.0] * 3}


def first_push(*faults):
    """The velocity that the first cycle with thrust adds, in body axes."""
    exact = {f"thrusters.{key}": 0 for key in ("scale_error", "misalignment_arcsec", "bias", "noise")}
    truths, orders = [], []

    def watch(batch, _):
        truths.append(batch.truth)
        orders.append(batch.received[packets.ACTUATION]["thrust_mps2"].sum(axis=0))

    fly_in_memory(load_scenario("glideslope", exact | STILL | {"duration_s": 60, "faults": [*faults]}), watch)
    cycle = next(index for index, order in enumerate(orders) if order.all())
    before, after = ((truth.chaser - truth.target)[0, 3:] for truth in truths[cycle : cycle + 2])
    return Rotation.from_quat(truths[cycle].attitude[0]).inv().apply(after - before), orders[cycle]


@pytest.mark.parametrize(
    ("fault", "shares"),
    [
        ({"kind": "thrust", "size": 0.5}, [0.5] * 3),
        ({"kind": "thrust", "size": 0, "axis": "y"}, [1, 0, 1]),
        ({"kind": "thrust", "size": 0, "start_s": 50}, [1] * 3),
        ({"kind": "unplug", "direction": "down"}, [0] * 3),
    ],
)
def test_the_chaser_gets_the_share_of_its_thrust_that_a_fault_leaves(fault, shares):
    push, order = first_push(fault)
    assert_allclose(push, shares * order, rtol=0, atol=0.03 * np.linalg.norm(order))


def test_a_fault_counts_from_the_range_that_arms_it_and_ends_the_run():
    faults = [
        {"kind": "command", "command": "retreat", "within_m": 520, "start_s": 30},
        {"kind": "unplug", "within_m": 5},
    ]
    flown = flight("glideslope", LEG, faults=faults, stop_after_fault_s=200, major_cycles=1)
    crossed_s = flown.time_s[np.argmax(np.linalg.norm(flown.relative[:, :3], axis=1) < 520)]
    assert crossed_s > 0
    assert flown.fault_starts_s == [crossed_s + 30, None]
    assert flown.time_s[-1] == crossed_s + 230
    assert modes_of(flown)[-1].startswith("retreat")


@pytest.mark.parametrize(("start_s", "end_s"), [(1200, 1300), (5000, None)])
def test_a_hold_does_not_end_a_run_whose_fault_is_still_to_come(start_s, end_s):
    held_s = flight("glideslope", LEG, stop_after_hold_s=50).time_s[-1]
    faults = [{"kind": "off", "sensor": "gnss", "start_s": start_s}]
    flown = flight("glideslope", LEG, stop_after_hold_s=50, stop_after_fault_s=100, faults=faults)
    assert held_s < 1200
    assert flown.time_s[-1] == (end_s or held_s)


def test_the_least_range_is_found_between_cycles():
    """A pass along the orbit's normal, which is a straight line through the plane, 3 m from the chaser."""
    passing = {"target.coordinates": "relative", "target.state": [0, 3, -55, 0, 0, 2], "burns": []}
    flown = flight("flyaround", passing, STILL, duration_s=60, minor_period_s=10, major_cycles=1)
    assert np.linalg.norm(flown.relative[:, :3], axis=1).min() > 5
    assert flown.least_range_m == pytest.approx(3, abs=1e-3)
    assert flown.least_range_time_s == pytest.approx(27.5, abs=0.05)


def test_a_link_that_fails_both_ways_gives_the_same_bytes_on_a_pty_and_replays(tmp_path):
    faults = [
        {"kind": "unplug", "direction": "both", "start_s": 50, "duration_s": 30},
        {"kind": "bit-errors", "direction": "down", "rate": 1e-3, "within_m": 1},
        {"kind": "burst", "direction": "down", "rate": 0.3, "size": 30},
    ]
    for link in ("loop", "pty"):
        assert (
            fly(tmp_path / link, "glideslope", "--link", link, duration_s=200, faults=faults)["cycles"] == 201
        )
    assert (tmp_path / "pty/downlink.bin").read_bytes() == (tmp_path / "loop/downlink.bin").read_bytes()
    assert command("gse", "replay", tmp_path / "pty").returncode == 0
    assert read_facts(tmp_path / "pty").fault_starts_s == [50, None, 0]


def test_a_small_uart_loses_nothing_of_a_batch_behind_any_link(tmp_path):
    fly(tmp_path / "plain", "far-range", duration_s=1800)
    for link in ("loop", "pty"):
        changes = {"duration_s": 1800, "board.uart_buffer_bytes": 1024}
        assert fly(tmp_path / link, "far-range", "--link", link, **changes)["cycles"] == 1801
        assert read_facts(tmp_path / link).uart_lost_bytes == 0
        for name in ("uplink.bin", "downlink.bin"):
            assert (tmp_path / link / name).read_bytes() == (tmp_path / "plain" / name).read_bytes()
    assert command("gse", "replay", tmp_path / "pty").returncode == 0


@pytest.mark.parametrize(("name", "buffer_bytes"), [("glideslope", 1024), ("far-range", 10**6)])
def test_a_uart_with_room_changes_nothing(name, buffer_bytes):
    plain, behind = (
        flight(name, uart, duration_s=700) for uart in ({}, {"board.uart_buffer_bytes": buffer_bytes})
    )
    assert behind.uart_lost_bytes == 0
    assert behind.records[packets.NAVIGATION].tobytes() == plain.records[packets.NAVIGATION].tobytes()


def test_a_stalled_board_keeps_only_what_its_uart_holds():
    faults = [{"kind": "stall", "start_s": 21, "duration_s": 8}]
    flown = flight("glideslope", {"board.uart_buffer_bytes": 100}, duration_s=40, faults=faults)
    each_cycle = sum(kind.size + 2 for kind in (packets.GYRO, packets.STAR_TRACKER, packets.LIDAR))
    assert flown.uart_lost_bytes == 8 * each_cycle - 100


def test_in_real_time_a_fast_board_sees_its_samples_fall_behind(tmp_path):
    fly(
        tmp_path,
        "far-range",
        "--link",
        "pty",
        "--realtime",
        "--speed",
        50,
        duration_s=40,
        **{"board.oscillator_ppm": 1000},
    )
    uplink = Packets((tmp_path / "uplink.bin").read_bytes())
    tags_ns = uplink[packets.STAR_TRACKER]["time_ns"].astype(int)
    assert_allclose(np.diff(tags_ns), 1e9 / 1.001, rtol=0, atol=1)
    assert not ((uplink[packets.TICK]["time_ns"].astype(int) - tags_ns[0]) % 10**9).any()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"kind": "thrust"}, "needs attitude.mode"),
        ({"kind": "command"}, "needs a command"),
        ({"kind": "command", "command": "retreet"}, "is not one of"),
        ({"kind": "drop", "command": "idle"}, "takes no command"),
        ({"kind": "drop", "axis": "x"}, "takes no axis"),
        ({"kind": "stall", "direction": "down"}, "takes no direction"),
    ],
)
def test_a_key_that_a_fault_cannot_use_is_refused(fault, message):
    with pytest.raises(InputError, match=message):
        load_scenario("far-range", {"faults": [fault]})


@pytest.mark.parametrize("text", ["{", "[]", json.dumps(vars(FlightFacts(np.nan, 0, [], 0)))])
def test_damaged_facts_are_refused_by_name(text, tmp_path):
    (tmp_path / FACTS).write_text(text)
    with pytest.raises(InputError, match=FACTS):
        read_facts(tmp_path)
