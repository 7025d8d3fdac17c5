"""The cases in ../shared/inputs, each in a fresh process, against the results in the README there."""

import json
import math
import re
from datetime import UTC, datetime

import pytest

from tests.support import SHARED, command, needs_shared, refusal

pytestmark = needs_shared

START = "2025-03-14T06:00:00"
SGP4 = (5298204.8, 4399946.1, -41550.6)
J2 = (5366396.4, 4116137.7, 2056240.1)
EME2000 = (5366396.6, 4116137.3, 2056240.7)
FIRST_BEARING = (240.711802, 70.583200)

POSITIONS = {
    "tle-crash/observer.tle": SGP4,
    "tle-wgs84/observer.tle --at 2025-03-27T06:00:00": (-4090143.7, -5487046.6, 798118.0),
    "tle-space-padded-number/observer.tle": SGP4,
    "tle-history/observer.tle": SGP4,
    "tle-other-satellite-bad/catalogue.tle --satellite CHASER": SGP4,
    "tle-choose-by-number/catalogue.tle --satellite 100123": SGP4,
    "omm/observer.json": SGP4,
    "csv-states-its-frame/observer.csv": (5366397.5, 4116136.3, 2056240.1),
    "csv-states-its-time-scale/observer.csv": J2,
    "dense-positions/observer.csv": J2,
    "stk-e/observer.e": J2,
    "stk-text-report/observer.txt": J2,
    "gmat-report/observer.txt": EME2000,
    "starlink-itc/observer.txt": EME2000,
    "horizons/observer.txt": J2,
    "sentinel-eof/observer.EOF": (5366387.0, 4116154.7, 2056230.7),
    "csv-units-row/observer.csv": J2,
    "csv-frame-in-names/observer.csv": J2,
}
BEARINGS = {
    "tdm-integration-ref/bearings.tdm": FIRST_BEARING,
    "frame-spelling/bearings.tdm": (240.711789, 70.583196),
    "frame-tod-earth/bearings.tdm": FIRST_BEARING,
    "numeric-time/bearings.csv": FIRST_BEARING,
    "sexagesimal/bearings.csv": FIRST_BEARING,
    "unit-vectors/bearings.csv": FIRST_BEARING,
    "second-time-column/bearings.csv": FIRST_BEARING,
    "missed-detection/bearings.csv": FIRST_BEARING,
    "xlsx/bearings.xlsx": FIRST_BEARING,
}
UNINSPECTABLE = {
    "tle-sgp4xp/observer.tle --at 2025-03-15T06:00:00": "column 63 means SGP4-XP",
    "tle-decayed/observer.tle --at 2025-03-15T06:00:00": "has decayed",
    "oem-same-name-other-id/observer.oem": "OBJECT_ID.* differ",
}
UNNAVIGABLE = {
    "tdm-other-observer": "'TARGET' receives by the PATH.* orbit of 'CHASER'",
    "bearings-of-two-targets": "'A', 'B'.*--target",
    "coarse-step-message": "step of 600 s is too coarse",
}


def inspect_arguments(case):
    file, *options = case.split()
    return ["gse", "inspect", SHARED / "inputs" / file, "--json", "--at", START, *options]


def navigate_arguments(case, out):
    observer, bearings = (
        next((SHARED / "inputs" / case).glob(f"{name}.*")) for name in ("observer", "bearings")
    )
    return ["gse", "navigate", "--observer", observer, "--bearings", bearings, "--out", out, "--json"]


def result(*arguments):
    done = command(*arguments)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


@pytest.mark.parametrize("case", POSITIONS)
def test_the_observer_is_within_5_m(case):
    state = result(*inspect_arguments(case))[0]["state"]
    assert math.dist(state[:3], POSITIONS[case]) < 5
    if POSITIONS[case] == J2:
        assert math.dist(state[3:], (-1038.069, -2207.954, 7106.991)) < 1


@pytest.mark.parametrize("case", BEARINGS)
def test_the_first_bearing_is_within_a_tenth_of_an_arcsecond_and_a_millisecond(case):
    first, (ra_deg, dec_deg) = result(*inspect_arguments(case))[0]["first"], BEARINGS[case]
    east_deg = (first["ra_deg"] - ra_deg) * math.cos(math.radians(dec_deg))
    assert 3600 * math.hypot(east_deg, first["dec_deg"] - dec_deg) < 0.1
    late = datetime.fromisoformat(first["utc"]) - datetime.fromisoformat(START).replace(tzinfo=UTC)
    assert abs(late.total_seconds()) <= 1e-3


@pytest.mark.parametrize("case", UNINSPECTABLE)
def test_a_file_is_refused_with_its_cause(case):
    assert re.search(UNINSPECTABLE[case], refusal(*inspect_arguments(case)))


@pytest.mark.parametrize("case", UNNAVIGABLE)
def test_a_pair_of_files_is_refused_with_its_cause(case, tmp_path):
    assert re.search(UNNAVIGABLE[case], refusal(*navigate_arguments(case, tmp_path)))


@pytest.mark.parametrize("case", ["tle-crash", "omm"])
def test_element_sets_can_be_navigated_from(case, tmp_path):
    result(*navigate_arguments(case, tmp_path))


@pytest.mark.parametrize(
    ("case", "option"),
    [
        ("time-scale-hits-both-files", "--time-scale=GPS"),
        ("time-scale-hits-both-files", "--observer-time-scale=GPS"),
        ("bearings-of-two-targets", "--target=A"),
    ],
)
def test_the_last_range_is_within_3_sigma(case, option, tmp_path):
    estimate = result(*navigate_arguments(case, tmp_path), option)[0]["estimate"]
    assert abs(estimate["range_m"] - 25_080) < 3 * estimate["range_sigma_m"]


def test_missed_detections_are_left_out_with_a_message(tmp_path):
    summary, messages = result(*navigate_arguments("missed-detection", tmp_path))
    assert summary["fused"]["camera"] == 14
    assert re.search(r"\b2 rows .*left out", messages)
