"""A board whose clock is off. `make accuracy` flies thirty days."""

import numpy as np
import pytest

from fsw import packets
from fsw.wire import Packets
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance.timekeeping import Replay, lost_samples
from tests.hil.flights import NEAR, events_of, flight, modes_of, ranges
from tests.support import fly, refusal

HOUR = 3600
HOLD = NEAR | {"minor_period_s": 1, "major_cycles": 10, "stop_after_hold_s": 24 * HOUR}


@pytest.mark.parametrize("ppm", [-1000, -100, 100, 1000])
def test_the_core_follows_the_sensors_time_and_holds_on(ppm):
    flown = flight("rendezvous", HOLD, {"board.oscillator_ppm": ppm}, duration_s=12 * HOUR)
    clock = flown.records[packets.CLOCK][-1]
    assert modes_of(flown)[3:] == ["hold: leg-ended"]
    assert (lost_samples(flown), events_of(flown).count("thrust-inhibited")) == (0, 0)
    assert abs(ranges(flown)[-1] - 100) < 1
    assert clock["offset_ns"] / 1e9 == pytest.approx(-ppm * 1e-6 * 12 * HOUR, abs=0.1)
    assert clock["drift_ppm"] == pytest.approx(ppm, rel=0.02)
    assert np.nanmean(flown.estimates.nees) < 12
    assert not np.isnan(flown.estimates.truth).any()


@pytest.mark.parametrize("sensor", ["gyro", "gnss"])
@pytest.mark.parametrize("fault", [{"kind": "time-drift", "size": 2e-3}, {"kind": "time-jump", "size": -20}])
def test_one_sensors_time_is_outvoted(sensor, fault):
    flown = flight("far-range", faults=[fault | {"sensor": sensor, "start_s": 600}], duration_s=2 * HOUR)
    assert len(flown.records[packets.CLOCK]) > 100
    assert not flown.records[packets.CLOCK]["offset_ns"].any()


def test_the_offset_outlasts_a_restart_and_the_run_replays():
    kill = {"kind": "kill", "start_s": 3 * HOUR, "duration_s": 30}
    changes = HOLD | {"board.oscillator_ppm": 1000, "faults": [kill], "duration_s": 4 * HOUR}
    flown = fly_in_memory(load_scenario("rendezvous", changes), recorder=(replay := Replay()))
    assert replay.differences == 0
    assert (lost_samples(flown), modes_of(flown)[-1]) == (0, "hold: leg-ended")
    assert np.abs(flown.records[packets.CLOCK]["error_s"][-300:]).max() < 0.1


def test_a_runs_tables_meet_the_truth_whatever_the_offset(tmp_path):
    steady, fast = (
        fly(tmp_path / str(ppm), "far-range", **{"board.oscillator_ppm": ppm}) for ppm in (0, 500)
    )
    assert fast["estimate"]["mean_nees"] == pytest.approx(steady["estimate"]["mean_nees"], rel=0.3)


def test_on_its_own_clock_the_ground_streams_a_whole_run(tmp_path):
    fly(tmp_path, "far-range", "--link", "pty", "--realtime", "--own-clock", "--speed", 25, duration_s=40)
    assert len(Packets((tmp_path / "downlink.bin").read_bytes())[packets.CYCLE_END]) >= 10
    assert "--realtime" in refusal("hil", "run", "far-range", "--own-clock")
