from typing import get_args

import numpy as np
import pytest

from fsw import packets
from fsw.packets import Outcome, Sensor
from hil.scenario.schema import Fault
from tests.hil.flights import QUICK, counted, events_of, final_share, flight, worst_sigmas
from tests.support import command, fly

HOUR = 3600
CAMERA = {"sensor": "camera"}
# Each fault for five minutes, with the outcome, counter or event by which the core shows that it has noticed.
FAULTS = {
    "bit-errors": ({"rate": 1e-3}, "bad_frames"),
    "burst": ({"rate": 0.2, "size": 8}, "bad_frames"),
    "noise": ({"rate": 0.2, "size": 8}, "bad_frames"),
    "drop": ({"rate": 0.3}, "sequence_gaps"),
    "duplicate": ({"rate": 0.3}, Outcome.DUPLICATE),
    "reorder": ({"rate": 0.3}, "sequence_gaps"),
    "delay": ({"size": 200}, Outcome.LATE),
    "unplug": ({}, "sensor-stale"),
    "off": ({"sensor": "gyro"}, "sensor-stale"),
    "stuck": (CAMERA, "sensor-stuck"),
    "spikes": ({"sensor": "star_tracker", "rate": 0.2, "size": 0.01}, Outcome.GATED),
    "bias": ({"sensor": "gnss", "size": 5000}, Outcome.GATED),
    "ramp": ({"sensor": "gnss", "size": 50}, Outcome.GATED),
    "false-target": ({**CAMERA, "size": 0.005}, Outcome.GATED),
    "nan": ({"sensor": "gnss"}, Outcome.INVALID),
    "infinity": (CAMERA, Outcome.INVALID),
    "time-jump": ({**CAMERA, "size": 3600}, Outcome.EARLY),
    "time-drift": ({**CAMERA, "size": -0.5}, Outcome.LATE),
    "kill": ({}, None),
    "stall": ({}, Outcome.OVERFLOW),
    "bit-flip": ({}, "state-corrupted"),
}


def test_every_fault_is_tried():
    in_closed_loop = ("thrust", "command", "range-bias", "range-ramp", "push", "stuck-on", "wrong-pose")
    assert {*FAULTS, *in_closed_loop} == set(get_args(Fault.model_fields["kind"].annotation))


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_noticed_and_navigation_comes_through_it(kind):
    settings, sign = FAULTS[kind]
    fault = {"kind": kind, "start_s": 4000, "duration_s": 300, **settings}
    flown = flight("far-range", {"truth.gravity_degree": 8}, duration_s=6000, faults=[fault])
    if isinstance(sign, Outcome):
        assert sign in flown.records[packets.INNOVATION]["outcome"]
    elif sign in ("bad_frames", "sequence_gaps"):
        assert flown.records[packets.HOUSEKEEPING][sign][-1] > 0
    elif sign:
        assert sign in events_of(flown)
    else:
        assert np.diff(flown.estimates.time_s).max() == 310
    assert worst_sigmas(flown) < 3.5
    assert flown.records[packets.NAVIGATION]["age_s"][-1] == 0
    assert events_of(flown).count("filter-started") == 1


def test_noise_between_frames_leaves_the_estimates_unchanged(short_run, tmp_path):
    summary = fly(tmp_path, "far-range", duration_s=600, faults=[{"kind": "noise", "rate": 0.5, "size": 40}])
    assert summary["link"]["bad_frames"] > 500
    assert (tmp_path / "estimates.csv").read_bytes() == (short_run / "estimates.csv").read_bytes()
    assert "injected: noise" in (tmp_path / "report.html").read_text("utf-8")


def test_gross_outliers_are_gated_and_good_bearings_are_not():
    flown = flight("far-range", QUICK, faults=[{"kind": "spikes", **CAMERA, "rate": 0.05, "size": 0.01}])
    assert counted(flown, Sensor.CAMERA, Outcome.GATED) == pytest.approx(0.05 * 1801, rel=0.3)
    assert worst_sigmas(flown) < 3.5


def test_after_a_burn_that_nobody_reported_the_filter_recovers_unaided():
    """The estimate is then so far off that the gate would reject good bearings for ever."""
    kick = {"start_s": 9000, "delta_v_mps": [0.2, 0.2, 0.2], "reported": False}
    flown = flight("far-range", QUICK, {"attitude.mode": "track"}, burns=[kick], duration_s=10 * HOUR)
    assert "target-manoeuvred" in events_of(flown)  # Bearings cannot tell which spacecraft it was.
    assert worst_sigmas(flown, since_s=5 * HOUR) < 3.5
    assert final_share(flown) < 0.015


def test_a_time_tag_error_hides_in_the_residuals_unless_it_is_allowed_for_as_a_bias():
    """In 300 ms the orbit turns by 65″, so a fix with that error reads as an elevation bias."""
    late = {"faults": [{"kind": "time-jump", "sensor": "gnss", "size": -0.3}], "duration_s": 8 * HOUR}
    unaware, aware = (flight("far-range", QUICK, late, camera_bias_rad=bias) for bias in (0, 3e-4))
    assert counted(unaware, Sensor.CAMERA, Outcome.GATED) < 30
    assert worst_sigmas(unaware) > 5
    assert worst_sigmas(aware) < 3.5


def test_a_real_kill_behind_a_pty_gives_the_bytes_of_the_loop(tmp_path):
    faults = [
        {"kind": "kill", "start_s": 95, "duration_s": 20},
        {"kind": "stall", "start_s": 200, "duration_s": 5},
    ]
    for link in ("loop", "pty"):
        fly(tmp_path / link, "glideslope", "--link", link, duration_s=300, faults=faults)
    assert (tmp_path / "pty/downlink.bin").read_bytes() == (tmp_path / "loop/downlink.bin").read_bytes()
    assert command("gse", "replay", tmp_path / "pty").returncode == 0
