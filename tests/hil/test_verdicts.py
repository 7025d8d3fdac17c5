"""Verdicts name the right run, the right radius and the right target."""

import csv
import json

import numpy as np
import pytest
from scipy import stats

from fsw import packets
from fsw.core._core import frame
from fsw.packets import Event
from fsw.wire import Packets
from gse.report.digest import Digest
from hil.api import campaign
from tests.support import command, fly


def test_the_report_of_a_bare_recording_takes_the_uplinked_keep_out_radius(tmp_path):
    changes = {"keep_out_m": 2000, "hold_range_m": 3000, "safe_offset_m": 8000}
    fly(tmp_path, "far-range", duration_s=60, expect={}, **changes, **{"target.state": [0, 1000, 0, 0, 0, 0]})
    (tmp_path / "scenario.toml").unlink()
    summary = json.loads(command("gse", "report", tmp_path, "--json").stdout)
    assert (summary["keep_out_m"], summary["keep_out_entered"]) == (2000, True)


def test_the_worst_run_is_the_one_furthest_beyond_the_failed_expectation(tmp_path):
    drawn = "dispersions.duration_s={uniform=[30,200]}"
    options = ["--set", drawn, "--set", "expect={duration_s={min=500}}", "--runs", 5, "--workers", 1]
    done = command("hil", "campaign", "far-range", *options, "--out", tmp_path, "--json")
    (figures,) = json.loads(done.stdout)["filters"].values()
    with (tmp_path / "runs.csv").open() as table:
        shortest = min(csv.DictReader(table), key=lambda row: float(row["duration_s"]))
    assert (figures["worst_seed"], figures["worst_by"]) == (int(shortest["seed"]), "duration_s")


def test_a_campaign_gives_percentiles_bounds_and_the_inputs_that_drive_them():
    drawn = {"duration_s": {"uniform": [30, 200]}, "chaser.node_deg": {"uniform": [0, 360]}}
    flown = campaign("far-range", 20, {"dispersions": drawn, "expect": {"duration_s": {"min": 100}}})
    (figures,) = flown.summary["filters"].values()
    durations = sorted(flown.tables["runs"]["summary.duration_s"])
    assert [figures["percentiles"]["duration_s"][p] for p in ("p50", "p95")] == [durations[9], durations[18]]
    assert list(figures["drivers"]["duration_s"]) == ["duration_s"]
    failed = sum(each < 100 for each in durations)
    bound = figures["probabilities"]["failed"]["upper_bound"]
    assert bound == pytest.approx(stats.beta.ppf(0.95, failed + 1, 20 - failed))
    assert flown.summary["provenance"]["command"].endswith("--runs 20 --seed 1")


def test_a_track_number_that_is_given_out_again_is_scored_against_its_new_target():
    times_ns, ranges_m = [10**9 * (100 + second) for second in range(10)], np.array([1000.0, 5000.0])
    downlink = []
    for cycle, time_ns in enumerate(times_ns):
        target = int(cycle >= 7)
        if cycle in (0, 7):
            downlink.append(packets.EVENT.build(time_ns, event=Event.TRACK_CONFIRMED, value=1))
        downlink.append(packets.ASSIGNMENTS.build(time_ns, tracks=[1, 0, 0, 0], spots=[1 + target, 0, 0, 0]))
        downlink.append(packets.TRACK.build(time_ns, number=1, state=[0, ranges_m[target], 0, 0, 0, 0]))
        downlink.append(packets.CYCLE_END.build(time_ns))
    truths = np.zeros((2, 10, 6))
    truths[:, :, 1] = ranges_m[:, None]
    digest = Digest(labels=np.array([[time_ns, 1, 2] for time_ns in times_ns]))
    with np.errstate(all="ignore"):  # These tracks have no covariance.
        digest.take(Packets(b"".join(map(frame, downlink))), lambda _: truths)
        tracks = digest.summary()["tracks"]
    assert (tracks["each"][0]["target"], tracks["right_percent"]) == (2, 100)
    assert digest.tracks.ranges[1]["true_range"].tolist() == [1000] * 7 + [5000] * 3
