"""The mode machine. `make accuracy` flies fifty seeds of the whole mission."""

import numpy as np
import pytest

from fsw import packets
from tests.hil.flights import NEAR, START, events_of, flight, modes_of, ranges

HOUR = 3600


def test_the_core_flies_from_twenty_kilometres_to_the_hold():
    flown = flight("rendezvous")
    assert modes_of(flown) == [
        "far-range: target-found",
        "approach: converged",
        "handover: lidar-acquired",
        "final-approach: lidar-agrees",
        "hold: leg-ended",
    ]
    assert np.linalg.norm(flown.relative[-1, :3] - [0, 100, 0]) < 2
    assert ranges(flown).min() > 95
    assert flown.estimates.nees.max() < 100  # Not even in the middle of a burn is the estimate overconfident.
    assert flown.records[packets.GUIDANCE]["delta_v_mps"][-1] < 10


def test_the_search_turns_round_to_find_a_target_behind():
    flown = flight("rendezvous", {"target.state.1": -20_000, "camera.eclipses": False}, duration_s=1800)
    assert modes_of(flown)[-1] == "far-range: target-found"
    assert flown.estimates.time_s[0] > 900
    assert flown.estimates.state[-1, 1] < 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"faults": [{"kind": "off", "sensor": "lidar", "start_s": 3000}]}, "lidar-lost"),
        ({"commands": [*START, {"name": "retreat", "at_s": 3000}]}, "commanded"),
        ({"burns": [{"start_s": 3000, "duration_s": 4, "delta_v_mps": [0, 4, 0]}]}, "keep-out"),
    ],
)
def test_the_final_approach_is_broken_off_and_the_chaser_drifts_away(changes, cause):
    flown = flight("rendezvous", NEAR, changes, duration_s=4 * HOUR)
    assert modes_of(flown)[-2:] == ["final-approach: lidar-agrees", f"retreat: {cause}"]
    assert {"camera-took-over", "burn-executed"} <= set(events_of(flown))
    assert ranges(flown).min() > 50
    assert ranges(flown)[-1] > ranges(flown)[300] + 500


def test_a_lidar_that_disagrees_with_the_camera_is_not_handed_the_estimate():
    false_target = {"kind": "false-target", "sensor": "lidar", "size": 0.1}
    late = {"kind": "off", "sensor": "lidar", "duration_s": 600}
    flown = flight("rendezvous", NEAR, faults=[late, false_target], duration_s=1200)
    assert "far-range: lidar-disagrees" in modes_of(flown)
    assert "lidar-took-over" not in events_of(flown)


def test_stale_navigation_ends_the_approach_and_a_good_first_guess_does_not():
    blind = {"kind": "off", "sensor": "camera", "start_s": 6000}
    changes = {"target.state.1": 20_000, "range_guess_m": 20_000, "range_guess_sigma": 0.05}
    flown = flight("rendezvous", NEAR, changes, faults=[blind], camera_stale_s=300, duration_s=6500)
    assert modes_of(flown) == ["far-range: target-found", "approach: converged", "retreat: stale"]
