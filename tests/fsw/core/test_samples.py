"""What becomes of each sample. None vanishes uncounted."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.packets import Sensor
from fsw.wire import tick_frame

LEVEL = (0, 0, 0, 1)


def nearly_level(index):
    return 1e-7 * index, 0, 0, 1


@pytest.mark.parametrize(
    ("kind", "time_s", "values", "outcome"),
    [
        (packets.STAR_TRACKER, 0, LEVEL, "fused"),
        (packets.STAR_TRACKER, -121, LEVEL, "late"),
        (packets.STAR_TRACKER, 31, LEVEL, "early"),
        (packets.STAR_TRACKER, 0, (0, 0, 0, 2), "invalid"),
        (packets.GYRO, 0, (math.nan, 0, 0), "invalid"),
        (packets.GNSS, 0, (7000, 0, 0, 0, 7.5, 0), "invalid"),
        (packets.LIDAR, 0, (0, 0, math.inf), "invalid"),
        (packets.CAMERA, 0, (0, 2), "invalid"),
        (packets.CAMERA, 0, (0, 0), "unusable"),
    ],
)
def test_a_sample_is_reported_and_counted(core, kind, time_s, values, outcome):
    core.sample(kind, time_s, *values)
    counters = core.counters()
    assert core.outcomes() == [outcome]
    assert (counters["fused"].sum(), counters["rejected"].sum()) == (outcome == "fused", outcome != "fused")


def test_a_repeated_tag_is_used_once(core):
    core.feed(core.framed(packets.STAR_TRACKER, 0, *LEVEL) * 2)
    core.tick()
    assert sorted(core.outcomes()) == ["duplicate", "fused"]


@pytest.mark.parametrize(("use", "last"), [("accept", "stuck"), ("inhibit", "inhibited"), ("force", "fused")])
def test_a_sensor_that_repeats_itself_is_treated_as_its_flag_says(core, use, last):
    core.set(star_tracker_use=use)
    for second in range(6):
        core.sample(packets.STAR_TRACKER, second, *LEVEL)
        core.tick()
    assert core.outcomes()[-1] == last
    assert core.events().count("sensor-stuck") == (use == "accept")


@pytest.mark.parametrize(("use", "last"), [("accept", "gated"), ("force", "fused")])
def test_force_opens_the_gate(core, use, last):
    core.set(star_tracker_use=use)
    core.sample(packets.STAR_TRACKER, -0.5, *LEVEL)
    core.sample(packets.STAR_TRACKER, 0, *Rotation.from_rotvec([0.5, 0, 0]).as_quat())
    core.tick()
    assert core.outcomes() == ["fused", last]


def test_a_full_queue_gives_up_its_latest_samples(core):
    for index in range(60):
        core.sample(packets.GYRO, 20 + index / 10, 1e-4 * index, 0, 0)
    core.sample(packets.STAR_TRACKER, 0, *LEVEL)
    core.tick()
    assert core.outcomes() == ["overflow"] * 13 + ["fused"]


def test_health_is_judged_by_the_last_sample_that_was_fused(core):
    """These keep arriving, but too late to use."""
    core.sample(packets.STAR_TRACKER, 0, *LEVEL)
    for second in range(40):
        core.sample(packets.STAR_TRACKER, second - 200, *nearly_level(second))
        core.tick()
    counters = core.counters()
    assert (counters["stale"], counters["rejected"][Sensor.STAR_TRACKER]) == (1 << Sensor.STAR_TRACKER, 40)
    core.sample(packets.STAR_TRACKER, core.next_s, *LEVEL)
    assert core.counters()["stale"] == 0
    assert core.events()[-2:] == ["sensor-stale", "sensor-back"]


@pytest.mark.parametrize("delay_s", [0, 7])
def test_the_attitude_follows_two_whole_turns_whichever_sign_the_quaternion_has(core, delay_s):
    """The gyro's bias is found, and a late sample is applied for its own time."""
    rate, bias, random = (
        np.array([0.01, 0.02, -0.03]),
        np.array([1e-5, -2e-5, 5e-6]),
        np.random.default_rng(1),
    )
    for second in range(401):
        core.sample(packets.GYRO, second, *rate + bias + 1e-8 * random.standard_normal(3))
        tag_s = second - delay_s * (second > 20) - 0.25
        core.sample(
            packets.STAR_TRACKER,
            tag_s,
            *Rotation.from_rotvec(rate * tag_s).as_quat() * random.choice([-1, 1]),
        )
        core.tick()
    last = core.sent(packets.ATTITUDE)[-1]
    assert set(core.outcomes()) <= {"fused", "duplicate"}
    assert (
        Rotation.from_quat(last["quaternion"].astype(float)).inv() * Rotation.from_rotvec(rate * 400)
    ).magnitude() < 1e-6
    assert_allclose(last["gyro_bias_radps"], bias, atol=1e-7)


def test_a_clock_that_steps_back_is_refused_and_its_events_are_throttled(core):
    """The extreme times would overflow a plain difference."""
    core.tick(5)
    core.feed(tick_frame(core.START_NS) * 50 + tick_frame(2**63 - 1) + tick_frame(-(2**63)))
    counters = core.counters()
    assert core.core.cycles == 15
    assert core.sent(packets.EVENT)["value"].tolist() == [-4] * 6
    assert (counters["events_throttled"], counters["bad_frames"]) == (44, 2)
