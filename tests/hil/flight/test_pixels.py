"""Short flights on rendered images. `make accuracy` flies whole ones."""

import csv

import numpy as np
import pytest

from fsw import packets
from fsw.packets import Outcome, Sensor
from fsw.packets.parameters import ARCSECOND
from fsw.vision import Vision
from fsw.wire import Packets
from hil.flight.in_memory import MemoryRecorder, fly_in_memory
from hil.papers.rows import rms
from hil.scenario.load import load_scenario
from hil.scenario.schema import Imager
from hil.truth.rotations import inverse, multiply, to_turns
from tests.acceptance.pixels import bearing_errors_arcsec
from tests.hil.flights import counted, events_of, flight, worst_sigmas
from tests.support import command, fly


def recorded(**changes):
    recorder = MemoryRecorder()
    return fly_in_memory(load_scenario("pixels", changes), recorder=recorder), recorder.uplink


def turns_arcsec(truth, attitudes):
    return to_turns(multiply(inverse(truth), np.array(attitudes, float))) / ARCSECOND


def test_the_stars_take_the_misalignment_out_of_the_bearings():
    askew = {"camera.misalignment_arcsec": 600, "camera.offset_arcsec": 300, "target.size_m": 0.3}
    flown, uplink = recorded(duration_s=1200, **askew)
    errors, images = bearing_errors_arcsec(flown, uplink), Packets(uplink)[packets.SPOTS]
    assert np.linalg.norm(turns_arcsec(flown.attitude, images["quaternion"]).mean(axis=0)) > 300
    assert len(errors) > 110
    assert np.abs(errors.mean(axis=0)).max() < 3  # Aberration is 20″.
    assert events_of(flown).count("track-confirmed") == 1
    assert counted(flown, Sensor.CAMERA, Outcome.FUSED) > 60
    assert worst_sigmas(flown) < 3


def test_vision_is_told_only_a_rough_attitude(monkeypatch):
    hints, process = [], Vision.process

    def overheard(vision, image, attitude, *rest):
        hints.append(attitude)
        return process(vision, image, attitude, *rest)

    monkeypatch.setattr(Vision, "process", overheard)
    flown = flight("pixels", duration_s=1000)
    assert rms(turns_arcsec(flown.attitude, hints)) == pytest.approx([360] * 3, rel=0.25)


def test_the_camera_stands_in_for_a_missing_star_tracker():
    flown = flight("pixels", {"star_tracker.enabled": False}, duration_s=600)
    last = flown.records[packets.ATTITUDE]["quaternion"][-1:]
    assert counted(flown, Sensor.STAR_TRACKER, Outcome.FUSED) >= 59
    assert np.abs(turns_arcsec(flown.attitude[-1:], last)).max() < 4 * 60


def test_a_blinded_camera_sends_nothing():
    _, uplink = recorded(duration_s=100, **{"imager.sky_electrons": 1e5})
    assert packets.GNSS in Packets(uplink)
    assert packets.SPOTS not in Packets(uplink)


@pytest.mark.parametrize("end", ["ge", "le"])
@pytest.mark.parametrize("key", sorted(Imager.model_fields.keys() - {"side_px", "projection", "bayer"}))
def test_each_key_flies_at_both_ends_of_its_range(key, end):
    (value,) = (getattr(limit, end) for limit in Imager.model_fields[key].metadata if hasattr(limit, end))
    near = {"imager.side_px": 64, "target.state": [0, 30, 0, 0, 0, 0], "truth.gravity_degree": 2}
    assert len(flight("pixels", near, {f"imager.{key}": value}, duration_s=10).time_s) == 2


def test_a_run_repeats_and_replays_and_the_ground_solves_its_frames(tmp_path):
    run, solved = tmp_path / "run", tmp_path / "solved"
    summary = fly(run, "pixels", duration_s=700, expect={}, **{"imager.save_every": 70})
    assert summary["tracks"]["confirmed"] == 1
    assert (run / "uplink.bin").read_bytes() == recorded(duration_s=700)[1]
    assert command("gse", "replay", run).stdout.startswith("identical")
    command("gse", "images", run / "frames", "--field-deg", 20, "--out", solved)
    with (solved / "frames.csv").open() as file:
        frames = [(row["utc"], row["solved"]) for row in csv.DictReader(file)]
    assert frames == [("2024-03-20T00:00:00.000Z", "true"), ("2024-03-20T00:11:40.000Z", "true")]
