"""What a report says of a fault, from the two streams alone."""

import json
import re

import numpy as np
import pytest

from fsw.packets import Rule
from gse.recording.reader import Recording
from gse.report.build import build_report
from gse.report.corridor import corridor_of
from gse.report.digest import Digest
from gse.report.rule_words import WORDINGS
from tests.gse.flights import CLOSE, CUBESAT, fault, record, summary_of

CASES = {
    "step": (fault("range-bias", sensor="lidar", size=20), "lidar-lost", "LIDAR: a step in its range"),
    "ramp": (
        fault("range-ramp", sensor="lidar", size=0.02, start_s=5500)
        | {"duration_s": 5900, "stop_after_hold_s": 9000, "seed": 77},
        "thrust-error",
        "LIDAR: a drift",
    ),
    "off": (fault("off", sensor="lidar"), "lidar-lost", "LIDAR, which fell silent"),
    "tracker": (fault("bias", sensor="star_tracker", size=0.05), "own-state", "star tracker: a step"),
    "gnss": (fault("bias", sensor="gnss", size=2000), "own-state", "GNSS receiver: a step"),
    "push": (fault("push", axis="y", size=0.8, duration_s=10), "thrust-error", "uncommanded push"),
    "axis": (
        fault("thrust", axis="x", size=0, start_s=1500) | {"duration_s": 1800, "seed": 77},
        "thrust-error",
        "dead or weak thruster",
    ),
    "link": (
        fault("unplug", direction="both", start_s=5000, duration_s=320) | {"duration_s": 5400},
        "keep-out",
        "outage of the link",
    ),
    "budget": ({"delta_v_budget_mps": 1.2}, "flight-budget", "delta_v_budget_mps"),
    "stuck": (CUBESAT | fault("stuck-on", thruster=3), "thrust-error", "thruster.* 3.*, stuck on"),
    "dead": (
        CUBESAT | fault("thrust", thruster=1, start_s=0, within_m=300) | {"duration_s": 6400},
        "thrust-error",
        "thruster 1, dead",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_cause_of_an_abort_is_named(name, tmp_path):
    changes, rule, suspect = CASES[name]
    record(tmp_path, CLOSE | changes)
    for path in tmp_path.iterdir():
        if path.suffix != ".bin":
            path.unlink()
    summary = build_report(tmp_path)
    abort = summary["aborts"][0]
    assert re.fullmatch(rule, abort["rule"])
    assert re.search(suspect, abort["suspect"])
    assert f"At {abort['time_s']:,.0f} s the safety monitor aborted" in " ".join(summary["what_happened"])


def test_a_sensor_is_not_blamed_for_what_follows_from_another_fault(tmp_path):
    changes = fault("bias", sensor="gyro", size=0.01, start_s=1200) | {"duration_s": 2500, "seed": 77}
    story = " ".join(summary_of(record(tmp_path, CLOSE | changes))["what_happened"])
    assert set(re.findall(r"points to the (\w+)", story)) == {"gyro"}


def test_each_rule_has_its_words():
    assert set(WORDINGS) == set(Rule)


def test_a_sound_flight_has_no_suspect_and_its_charts_have_sphere_and_corridor(tmp_path):
    record(tmp_path, CLOSE | {"keep_out_m": 40})
    assert build_report(tmp_path)["what_happened"][:-1] == ["There was no abort."]
    recording = Recording.open(tmp_path)
    centres, radii = corridor_of(recording, Digest.of(recording).control)
    assert radii == pytest.approx(10 + 0.4 * np.linalg.norm(centres - [0, 100, 0], axis=1))
    charts = re.search(r'id="charts">(.*?)</script>', (tmp_path / "report.html").read_text("utf-8"))[1]
    names = [trace["name"] for chart in json.loads(charts) for trace in chart["data"]]
    assert (names.count("keep-out sphere"), names.count("corridor")) == (4, 2)
