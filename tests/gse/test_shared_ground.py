"""Other people's cameras and receivers in ../shared/ground, each in a fresh process, against its README."""

import csv
import json
import math

import erfa
import numpy as np
import pytest

from tests.support import SHARED, command, needs_shared

pytestmark = [needs_shared, pytest.mark.system]

GROUND = SHARED / "ground"
POSITION = 5185630.12, 3969739.44, 2219836.79
ORBITS = [
    "nmea-log/*",
    "novatel-log/*",
    *(f"rtklib-pos/{name}.pos" for name in ("comma", "date", "utc", "week")),
    "ublox-columns/*",
    "latitude-longitude-height/*",
    "gracefo-level-1b/*",
    "groops-orbit/* --time-scale=GPS",
    "telemetry-column-names/*",
]
# Each case's most unknown spots.
FRAMES = {
    "jpeg-bmp-frames": 5,
    "raw-bayer": 5,
    "colour-16-bit": 5,
    "demosaiced-hot-pixels": 20,
    "stretched-8-bit": 5,
    "streaked-target": 5,
    "trailed-stars": 20,
    "glinting-structure": math.inf,
}


def inspected(path, *options):
    done = command("gse", "inspect", path, "--json", *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def surveyed(folder, field_deg, out):
    done = command("gse", "images", folder, "--field-deg", field_deg, "--out", out)
    assert done.returncode == 0, done.stderr
    tables = (csv.DictReader((out / name).read_text().splitlines()) for name in ("frames.csv", "spots.csv"))
    frames, spots = map(list, tables)
    assert [frame["solved"] for frame in frames] == ["true"] * len(list(folder.iterdir()))
    unknown = [spot for spot in spots if spot["kind"] == "unknown"]
    return [[spot for spot in unknown if spot["file"] == frame["file"]] for frame in frames]


def least_miss_arcsec(spots, target_deg):
    places = np.radians([(float(spot["ra_deg"]), float(spot["dec_deg"])) for spot in spots])
    return erfa.seps(*places.T, *np.radians(target_deg)).min() / erfa.DAS2R


@pytest.mark.parametrize("case", ORBITS)
def test_the_position_is_within_5_m(case):
    pattern, *options = case.split()
    states = [inspected(path, "--at=2024-03-05T10:05:00", *options)["state"] for path in GROUND.glob(pattern)]
    assert max(math.dist(state[:3], POSITION) for state in states) < 5


def test_ades_bearings_are_in_degrees():
    found = inspected(GROUND / "ades-bearings/angles.psv")
    assert (found["count"], found["first"]["utc"][:19]) == (20, "2024-03-05T10:00:00")
    assert least_miss_arcsec([found["first"]], (309.031303, 82.49894)) < 0.01


@pytest.mark.parametrize("case", FRAMES)
def test_the_target_is_within_half_a_pixel(case, tmp_path):
    for unknown in surveyed(GROUND / case / "frames", 14, tmp_path):
        assert least_miss_arcsec(unknown, (98.943612, 24.702274)) < 49
        assert len(unknown) <= FRAMES[case]


def test_the_target_of_a_wide_lens(tmp_path):
    (unknown,) = surveyed(GROUND / "wide-lens/frames", 80, tmp_path)
    assert (least_miss_arcsec(unknown, (93.418996, 36.859807)) < 225, len(unknown) <= 5) == (True, True)


@pytest.mark.parametrize("border", ["wide", "narrow"])
def test_a_border_of_zeros_changes_nothing(border, tmp_path):
    ((spot,),) = surveyed(GROUND / "zero-border" / border, 14, tmp_path)
    assert math.dist((float(spot["x_px"]), float(spot["y_px"])), (200.3, 60.6)) < 0.5
