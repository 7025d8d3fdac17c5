"""Vision on drawn frames, whose truth is known."""

import math
from dataclasses import replace

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.errors import InputError
from fsw.vision import Camera, Kind, Status, Vision
from fsw.wire import Packets
from tests.vision.cameras import CAMERAS, TIME_NS, Lens, scene, stars_of, table_of, trial

LENS = Lens()
PIXEL_RAD = 1 / LENS.camera.focal_x_px


def look(pixels, hint, camera=LENS.camera):
    return Vision(camera, table_of(TIME_NS)).process(pixels, hint)


def of_kind(sight, kind):
    return sight.spots[sight.spots["kind"] == kind]


@pytest.fixture
def rng():
    return np.random.default_rng(5)


@pytest.mark.parametrize("name", CAMERAS)
def test_targets_are_found_within_their_sigmas_by_each_kind_of_camera(name, rng):
    errors, sigmas, false = zip(*(trial(CAMERAS[name], rng) for _ in range(4)), strict=True)
    ratios = np.concatenate(errors) / np.concatenate(sigmas)
    assert np.isfinite(ratios).sum() >= 14
    assert np.nanmax(ratios) < 4.5
    assert sum(false) <= 1


def test_the_packets_give_the_bodys_attitude_and_the_target_with_no_aberration(rng):
    attitude, hint, targets = scene(LENS, rng, 1)
    mounting, velocity_mps = Rotation.from_rotvec([0.3, -1, 0.2]), np.array([7500.0, 0, 0])
    pixels = LENS.draw(rng, attitude, targets, [4], velocity_mps=velocity_mps)
    vision = Vision(LENS.camera, table_of(TIME_NS), mounting=mounting.as_quat())
    rough = (Rotation.from_quat(hint) * mounting.inv()).as_quat()
    sent = Packets(vision.process(pixels, rough, TIME_NS, velocity_mps).frames)
    (tracker,), (spots,) = sent[packets.STAR_TRACKER], sent[packets.SPOTS]
    error = (attitude.inv() * Rotation.from_quat(tracker["quaternion"]) * mounting).as_rotvec()
    assert np.all(np.abs(error) < np.array([1.5, 10, 1.5]) * erfa.DAS2R)
    assert (tracker["time_ns"], spots["time_ns"], spots["count"]) == (TIME_NS, TIME_NS, 1)
    y, z, x = erfa.s2c(spots["azimuths_rad"][0], spots["elevations_rad"][0])
    seen = Rotation.from_quat(spots["quaternion"]).apply([x, y, z])
    assert np.linalg.norm(seen - targets[0]) < 3 * erfa.DAS2R
    assert spots["magnitudes"][0] == pytest.approx(4, abs=0.3)


def test_a_frame_without_its_stars_is_reported_and_sends_nothing(rng):
    attitude, hint, _ = scene(LENS, rng, 0)
    stars = LENS.draw(rng, attitude)
    elsewhere = (attitude * Rotation.from_rotvec([0.1, 0, 0])).as_quat()
    for pixels, rough, status in (
        (np.full_like(stars, 255), hint, Status.BLINDED),
        (LENS.draw(rng, attitude, glare=300), hint, Status.BLINDED),
        (np.zeros_like(stars), hint, Status.EMPTY),
        (replace(LENS, limit=-9).draw(rng, attitude), hint, Status.EMPTY),
        (stars[::-1], hint, Status.NO_MATCH),
        (stars, elsewhere, Status.NO_MATCH),
        (stars, [0, 0, 0, 0], Status.BAD_INPUT),
        (stars, [math.nan, 0, 0, 1], Status.BAD_INPUT),
    ):
        sight = look(pixels, rough)
        assert (sight.status, sight.frames, sight.attitude) == (status, b"", None)


def test_real_stars_never_match_another_part_of_the_sky(rng):
    pixels, vision = LENS.draw(rng, Rotation.random(rng=rng)), Vision(LENS.camera, table_of(TIME_NS))
    hints = Rotation.random(200, rng=rng).as_quat()
    assert {vision.process(pixels, hint).status for hint in hints} == {Status.NO_MATCH}


@pytest.mark.parametrize("wrong", [{"field_deg": 15.3}, {"aspect": 1.036}, {"k1": 1.0}])
def test_a_wrong_camera_is_not_solved(wrong, rng):
    for _ in range(3):
        attitude, hint, _ = scene(LENS, rng, 0)
        sight = look(LENS.draw(rng, attitude), hint, replace(LENS, **wrong).camera)
        assert sight.status in (Status.NO_MATCH, Status.MISFIT)


def test_a_target_is_found_in_glare_of_nine_tenths_of_full_scale(rng):
    lens = replace(LENS, counts_per_electron=0.005)
    attitude, hint, _ = scene(lens, rng, 0)
    target = attitude.apply(lens.camera.rays(420.3, 200.6))
    sight = look(lens.draw(rng, attitude, target, [6], glare=np.linspace(0, 210, lens.width)), hint)
    (spot,) = of_kind(sight, Kind.UNKNOWN)
    assert np.linalg.norm(spot["direction"] - target) < 0.2 * PIXEL_RAD


def test_hot_pixels_and_a_bright_column_are_not_passed_on(rng):
    attitude, hint, _ = scene(LENS, rng, 0)
    pixels = LENS.draw(rng, attitude)
    pixels[rng.integers(5, 380, 20), rng.integers(5, 500, 20)] = 250
    pixels[:, 300] = np.maximum(pixels[:, 300], 60)
    sight = look(pixels, hint)
    assert len(of_kind(sight, Kind.HOT)) >= 16
    assert len(of_kind(sight, Kind.UNKNOWN)) <= 2  # A hot pixel on a faint star has wings.


def test_a_target_that_touches_a_star_is_cut_from_it(rng):
    stars = stars_of(TIME_NS)
    for row in np.flatnonzero(np.abs(stars.magnitudes - 5) < 0.01)[:5]:
        attitude = Rotation.align_vectors(stars.directions[row], [0, 1, 0])[0]
        target = attitude.apply(LENS.camera.rays(255.5 + 4, 191.5 + 3))
        (spot,) = of_kind(look(LENS.draw(rng, attitude, target, [5]), attitude.as_quat()), Kind.UNKNOWN)
        assert np.linalg.norm(spot["direction"] - target) < min(0.3 * PIXEL_RAD, 4 * spot["sigma_rad"])


def test_a_full_packet_keeps_the_brightest_and_counts_the_rest(rng):
    attitude, hint, targets = scene(LENS, rng, 80)
    sight = look(LENS.draw(rng, attitude, targets, np.linspace(5, 7, 80)), hint)
    (spots,) = Packets(sight.frames)[packets.SPOTS]
    magnitudes = np.sort(of_kind(sight, Kind.UNKNOWN)["magnitude"])
    assert sight.left_out == len(magnitudes) - spots["count"] > 0
    assert spots["magnitudes"] == pytest.approx(magnitudes[: spots["count"]], abs=1e-5)


def test_what_cannot_be_used_is_refused():
    table = table_of(TIME_NS)
    for make, cause in (
        (lambda: Vision(LENS.camera, table[:-1]), "star table"),
        (lambda: Vision(Camera.pinhole(8193, 100, 0.2), table), "limits"),
        (lambda: Vision(replace(LENS.camera, focal_x_px=math.nan), table), "limits"),
        (lambda: look(np.zeros((384, 512)), [0, 0, 0, 1]), "float64"),
        (lambda: look(np.zeros((512, 384), np.uint8), [0, 0, 0, 1]), "must be uint8"),
        (lambda: look(np.zeros((384, 512), np.uint8), [0, 0, 1]), "four numbers"),
    ):
        with pytest.raises(InputError, match=cause):
            make()
