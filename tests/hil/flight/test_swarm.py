"""Several targets among unlabelled spots. `make accuracy` flies a hundred runs."""

import csv
import json

import numpy as np
import pytest

from fsw import packets
from fsw.api import Core, frame
from fsw.packets import Event, Health
from fsw.wire import Packets, split_frames
from hil.campaign.summary import fly_and_summarise
from hil.flight.in_memory import MemoryRecorder, fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance.swarm import (
    beside_a_hold,
    drawn_like,
    of_rendezvous,
    other_track_in_hold,
    tracking,
)
from tests.hil.flights import START, events_of, modes_of
from tests.support import command, fly, refusal

HOUR = 3600
BRIEF = {"minor_period_s": 10, "major_cycles": 1, "camera.period_s": 20, "duration_s": 3 * HOUR}


def swarm(seed=4, **changes):
    return drawn_like(seed, BRIEF | changes)


def tracks_of(scenario):
    return fly_and_summarise(scenario)[1]["tracks"]


def values_of(received, event):
    events = received[packets.EVENT]
    return events["value"][events["event"] == event].tolist()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_three_targets_are_found_and_ranged_as_with_labels(seed):
    orbits, right, assigned, seen, error, perfect, holds = tracking(swarm(seed, duration_s=8 * HOUR))
    assert orbits < 2
    assert right > max(0.995 * assigned, 0.85 * seen)
    assert holds.sum() >= 2
    assert np.abs(error - perfect).max() < 0.05


@pytest.mark.parametrize("dither_arcsec", [0, 1000])
def test_clutter_alone_confirms_no_track(dither_arcsec):
    empty = {"further_targets": [], "target.size_m": 0, "attitude.dither_arcsec": dither_arcsec}
    tracks = tracks_of(swarm(duration_s=12 * HOUR, **empty))
    assert (tracks["images"] > 2000, tracks["confirmed"]) == (True, 0)


def test_a_fifth_target_is_reported_and_takes_no_track():
    further = [{"state": [0, 1e3 * km, 0, 12 * km, 0, 300 * km - 10_000]} for km in (30, 32, 34, 36)]
    flown, summary = fly_and_summarise(swarm(further_targets=further, **{"target.state.1": 2e4}))
    assert "tracks-full" in events_of(flown)
    assert (summary["tracks"]["followed"], summary["tracks"]["false_tracks"]) == (4, 0)


def test_the_navigation_packet_describes_the_chosen_track():
    choices = [{"name": "choose-target", "argument": n, "at_s": 9000 + 100 * n} for n in (3, 9)]
    flown = fly_in_memory(swarm(commands=choices))
    tracks = flown.records[packets.TRACK]
    chosen = tracks[tracks["chosen"] == 1]
    assert values_of(flown.records, Event.TRACK_CHOSEN) == [1, 3]
    assert chosen["number"][-1] == 3
    assert np.array_equal(chosen["state"], flown.records[packets.NAVIGATION]["state"])


@pytest.mark.parametrize("fault", [{"kind": "kill", "duration_s": 300}, {"kind": "bit-flip"}], ids=str)
def test_every_track_outlasts(fault):
    flown, summary = fly_and_summarise(swarm(faults=[fault | {"start_s": 4 * HOUR}], duration_s=6 * HOUR))
    tracks = summary["tracks"]
    assert flown.fault_starts_s == [4 * HOUR]
    assert (tracks["confirmed"], tracks["followed"], tracks["intervals_hold_truth"]) == (3, 3, True)
    assert tracks["assigned_percent"] > 88


def test_tracks_whose_targets_vanish_coast_and_are_then_dropped():
    recorder, core, downlink = MemoryRecorder(), Core(), bytearray()
    flown = fly_in_memory(swarm(duration_s=7 * HOUR), recorder=recorder)
    for framed in split_frames(recorder.uplink):
        images = Packets(framed)[packets.SPOTS]
        vanished = len(images) and images["time_ns"][0] > flown.start_ns + 3 * HOUR * 10**9
        downlink += core.feed(frame(packets.SPOTS.build(int(images["time_ns"][0]))) if vanished else framed)
    received = Packets(bytes(downlink))
    assert sorted(values_of(received, Event.TRACK_DROPPED)) == [1, 2, 3]
    assert received[packets.TRACK]["health"][-1] == Health.STALE


@pytest.mark.parametrize("armed", [False, True])
def test_the_safety_monitor_avoids_a_target_that_is_not_chosen(armed):
    """The other target drifts along the track, 25 m above the chaser. Two small burns show its range."""
    near = {
        "target.state": [0, 2e4, 0, 300, 0, 300],
        "further_targets": [{"state": [25, 1500, 0, 0, 0, 0], "drag_m2pkg": 0.01}],
        "burns": [{"start_s": at_s, "delta_v_mps": [0, 0, 0.02]} for at_s in (4000, 6900)],
        "attitude": {"mode": "controlled"},
        "commands": [{"name": "enable-thrust"}] * armed,
    }
    flown = fly_in_memory(swarm(duration_s=11 * HOUR, **near))
    assert (flown.least_range_m > 50) == armed
    assert (modes_of(flown)[:1] == ["retreat: keep-out"]) == armed


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swarm")
    return folder, fly(folder, "swarm", **BRIEF | {"duration_s": 6 * HOUR, "expect": {}})


def test_the_smoother_takes_the_chosen_tracks_spots(run, tmp_path):
    folder, summary = run
    assert command("gse", "smooth", folder, "--out", tmp_path).returncode == 0
    with (tmp_path / "smoothed.csv").open() as file:
        *_, last = csv.DictReader(file)
    (chosen,) = [track for track in summary["tracks"]["each"] if track["chosen"] and track["followed"]]
    assert abs(float(last["range_m"]) - chosen["true_range_m"]) < 3 * float(last["range_sigma_m"]) < 5000


def test_a_retuned_run_is_judged_against_each_tracks_own_target(run, tmp_path):
    done = command("gse", "replay", run[0], "--set", "gate_sigmas=5", "--out", tmp_path)
    tracks = json.loads((tmp_path / "summary.json").read_text())["tracks"]
    assert (done.returncode, tracks["targets_found"], tracks["intervals_hold_truth"]) == (0, 3, True)


def test_a_run_leaves_each_track_in_its_tables_and_replays(run):
    folder, summary = run
    with (folder / "tracks.csv").open() as file:
        numbers = {row["track"] for row in csv.DictReader(file)}
    assert len(numbers) == summary["tracks"]["confirmed"] >= 3
    assert command("gse", "replay", folder).stdout.startswith("identical")


def test_images_that_do_not_fit_the_line_are_refused(tmp_path):
    slow_line = "--link", "pty", "--realtime", "--baud", 9600, "--set=camera.period_s=1", "--set=duration_s=9"
    assert "baud" in refusal("hil", "run", "swarm", "--out", tmp_path, *slow_line)


@pytest.mark.parametrize(
    ("km", "delta_v_mps", "retreats"), [(15, [0, 0.05, 0.05], False), (1, [-0.07, 0.06, -0.12], True)]
)
def test_another_targets_burn_ends_in_a_retreat_only_if_it_could_arrive(km, delta_v_mps, retreats):
    """The chosen target is 30 km off. The second burn would bring the other to the chaser in an orbit."""
    scene = of_rendezvous("core", "attitude", "thrusters") | {
        "minor_period_s": 5,
        "major_cycles": 2,
        "pointing": "target",
        "camera.eclipses": False,
        "target.state": [0, 1e3 * km, 0, 15 * km, 0, 15 * km],
        "target.drag_m2pkg": 0.01,
        "further_targets": [{"state": [0, 3e4, 0, 300, 300, 0], "drag_m2pkg": 0.01}],
        "burns": [
            {"start_s": 4000, "delta_v_mps": [0, 0, 0.1]},
            {"craft": "target", "start_s": 20_000, "delta_v_mps": delta_v_mps},
        ],
        "commands": [{"name": "enable-thrust"}, {"name": "choose-target", "argument": 2, "at_s": 3000}],
    }
    flown = fly_in_memory(swarm(1, duration_s=28_000, **scene))
    assert "track-manoeuvred" in events_of(flown)
    assert ("track-threatens" in events_of(flown), modes_of(flown)) == (
        retreats,
        ["retreat: keep-out"] * retreats,
    )
    assert flown.least_range_m > 500


@pytest.mark.parametrize("seed", [1, 2])
def test_the_thrust_of_a_hold_leaves_another_tracks_interval_true(seed):
    """The first seed begins the final approach with that range unresolved, and the second with it known."""
    holds, missed, width = other_track_in_hold(beside_a_hold(seed, 45_000))
    assert (holds, missed, width < 0.3) == (True, 0, True)


def beside_a_near_target(*orders, **changes):
    """Track 1 is in the LIDAR's reach, and track 2 is 20 km behind it."""
    scene = of_rendezvous("core", "attitude", "thrusters", "lidar", "stop_after_hold_s") | {
        "minor_period_s": 2,
        "major_cycles": 10,
        "pointing": "target",
        "camera.eclipses": False,
        "target.state": [0, 2e4, 0, 300, 300, 0],
        "target.drag_m2pkg": 0.01,
        "further_targets": [{"state": [0, 1500, 0, 0, 0, 0], "drag_m2pkg": 0.01}],
        "commands": [{"name": name, "at_s": at_s, "argument": argument} for name, at_s, argument in orders],
    }
    return fly_and_summarise(swarm(**scene | changes))


@pytest.mark.parametrize(("armed", "at_s"), [(False, 5001), (True, 5001), (True, 22_161)])
def test_another_targets_lidar_return_does_not_take_over_the_chosen_track(armed, at_s):
    commands = [("enable-thrust", 0, 0)] * armed + [("choose-target", at_s, 2)]
    _, summary = beside_a_near_target(*commands, duration_s=at_s + 3000)
    (chosen,) = [track for track in summary["tracks"]["each"] if track["chosen"] and track["followed"]]
    assert (chosen["track"], chosen["target"], chosen["interval_holds_truth"]) == (2, 1, True)


def test_a_change_to_the_lidar_filter_drops_the_other_tracks():
    flown, _ = beside_a_near_target(commands=[{"at_s": 3000, "set": {"filter": "lidar"}}], duration_s=3600)
    assert values_of(flown.records, Event.TRACK_DROPPED) == [2]


@pytest.mark.parametrize("after_s", [20, 60, 140])
def test_a_restart_in_the_final_approach_loses_no_thrust_for_another_track(after_s):
    start_s = 22_000
    commands = [*START, {"at_s": start_s, "set": {"hold_range_m": 400}}]
    kill = {"kind": "kill", "start_s": start_s + after_s, "duration_s": 10}
    flown, summary = beside_a_near_target(
        commands=commands, faults=[kill], duration_s=start_s + 5000, stop_after_hold_s=start_s
    )
    assert "final-approach: commanded" in modes_of(flown)
    assert "track-manoeuvred" not in events_of(flown)
    assert summary["tracks"]["intervals_hold_truth"]


@pytest.mark.parametrize(("share", "start_s"), [(0.5, 10), (0.0, 10), (0.0, 6000)])
def test_a_burn_that_falls_short_misleads_no_track(share, start_s):
    """No range is known at the first burn, the observability manoeuvre. All are at the later ones."""
    in_line = {
        "minor_period_s": 5,
        "major_cycles": 2,
        "truth.gravity_degree": 8,
        "camera.output": "spots",
        "target.state": [0, 3000, 0, 0, 0, 0],
        "further_targets": [
            {"state": state, "drag_m2pkg": 0.01}
            for state in ([0, 4500, 0, 0, 0, 40], [0, 6500, 30, 0, 50, 0])
        ],
        "faults": [{"kind": "thrust", "start_s": start_s, "size": share}],
        "duration_s": start_s + 12_000,
    }
    flown, summary = fly_and_summarise(load_scenario("rendezvous", in_line))
    assert "thrust-short" in events_of(flown)
    assert (summary["tracks"]["followed"], summary["tracks"]["intervals_hold_truth"]) == (3, True)


@pytest.mark.parametrize("kind", ["kill", "stall"])
def test_an_outage_neither_confirms_clutter_nor_gives_a_number_twice(kind):
    """It begins just after two tracks are confirmed, and ends with the targets in the Earth's shadow."""
    outage = {"kind": kind, "start_s": 435, "duration_s": 400}
    flown = fly_in_memory(load_scenario("swarm", {"seed": 1, "duration_s": 1000, "faults": [outage]}))
    assert values_of(flown.records, Event.TRACK_CONFIRMED) == [1, 2]
