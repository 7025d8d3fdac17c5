"""Each habit of other people's cameras, on a drawn frame whose target is known."""

import math

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

from fsw.vision import Camera, Finding, Kind, Status, Vision
from fsw.vision.camera import PROJECTIONS
from gse.images.hot_pixels import allow_for_hot_pixels, learn_hot_pixels
from gse.images.options import Options
from gse.images.pixels import read_picture
from gse.images.survey import Survey
from tests.vision.cameras import TIME_NS, table_of
from tests.vision.habits import (
    ATTITUDE,
    LENS,
    PLACE,
    bordered,
    covered,
    mosaic,
    plain,
    sky_at,
    streaked,
    striped,
    trailed,
)
from tests.vision.writers import demosaiced, write_deep_png


def seen(pixels, full_scale=4095, attitude=ATTITUDE):
    sight = Vision(LENS.camera, table_of(TIME_NS)).process(pixels, attitude.as_quat(), full_scale=full_scale)
    assert sight.status == Status.SOLVED
    return sight


def target_in(sight, most_unknown=1, within_px=0.3):
    unknown = sight.spots[sight.spots["kind"] == Kind.UNKNOWN]
    misses = np.linalg.norm(unknown["direction"] - sky_at([PLACE]), axis=1) * LENS.camera.focal_x_px
    assert (misses.min() < within_px, len(unknown) <= most_unknown) == (True, True)
    return unknown[misses.argmin()]


def in_8_bits(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize(
    ("name", "pixels", "options"),
    [
        ("a.jpg", lambda: in_8_bits((plain() - 60.0) / 2), {"quality": 75}),
        ("colour.bmp", lambda: in_8_bits((demosaiced(plain()) - 60) / 2), {}),
        ("stretched.png", lambda: in_8_bits(8 * np.rint((plain() - 100.0) / 8)), {}),
    ],
    ids=["compressed", "demosaiced", "stretched"],
)
def test_the_noise_of_a_processed_frame_is_not_taken_for_spots(name, pixels, options, tmp_path):
    Image.fromarray(pixels()).save(tmp_path / name, **options)
    picture = read_picture(tmp_path / name)
    target_in(seen(picture.pixels, picture.full_scale), most_unknown=2)


def test_16_bit_colour_keeps_its_low_byte(tmp_path):
    write_deep_png(tmp_path / "a.png", np.dstack([plain()] * 3))
    assert np.array_equal(read_picture(tmp_path / "a.png").pixels, plain())


def test_a_raw_mosaic_is_found_with_no_header():
    sight = seen(mosaic())
    assert Finding.MOSAIC in sight.findings
    target_in(sight)


@pytest.mark.parametrize("shape", [(1, LENS.width), (LENS.height, 1)], ids=["columns", "rows"])
def test_stripes_are_taken_out_on_board(shape):
    sight = seen(striped(shape))
    assert Finding.STRIPES in sight.findings
    assert target_in(sight)["noise_rad"] < 1.2 * target_in(seen(plain()))["noise_rad"]


@pytest.mark.parametrize("width", [5, 70])
def test_a_border_of_zeros_is_no_data(width):
    sight = seen(bordered(width))
    assert Finding.BORDER in sight.findings
    target_in(sight)


def test_lit_structure_gives_no_targets():
    sight = seen(covered())
    assert Finding.COVER in sight.findings
    target_in(sight, most_unknown=3)


def test_a_streak_is_placed_at_its_middle_with_a_larger_sigma_along_it():
    target = target_in(seen(streaked()), within_px=0.4)
    assert target["streak_px"] == pytest.approx(40, abs=1.5)
    assert target["sigma_rad"] > 2 * target["across_rad"]


def test_a_target_is_found_among_trailed_stars():
    sight = seen(trailed())
    assert Finding.TRAILS in sight.findings
    target_in(sight, most_unknown=5)


def test_hot_pixels_that_look_like_stars_are_learnt_from_several_frames():
    rng, hot = np.random.default_rng(6), [(50, 60), (200, 310), (410, 95), (333, 222), (120, 180)]
    frames = []
    for step in range(4):
        attitude = ATTITUDE * Rotation.from_rotvec([0.01 * step, 0, 0])
        fixed = attitude.apply(LENS.camera.rays(*np.transpose(hot)))
        frames.append(seen(LENS.draw(rng, attitude, fixed, [LENS.limit - 2] * 5), attitude=attitude).spots)
    learnt = learn_hot_pixels(frames, LENS.camera.focal_x_px)
    assert np.allclose(sorted(learnt.tolist()), sorted(hot), atol=0.2)


@pytest.mark.parametrize("projection", PROJECTIONS)
def test_each_projection_follows_its_law_to_90_degrees(projection):
    law = {
        "pinhole": math.tan,
        "stereographic": lambda t: 2 * math.tan(t / 2),
        "equidistant": float,
        "equisolid": lambda t: 2 * math.sin(t / 2),
        "orthographic": math.sin,
    }[projection]
    camera = Camera.ideal(512, 512, math.pi / 2, 1, projection)
    x_px = camera.centre_x_px + 256 * law(0.6) / law(math.pi / 4)
    assert camera.rays(x_px, camera.centre_y_px) == pytest.approx([0, math.cos(0.6), math.sin(0.6)])


def test_a_target_beside_a_hot_pixel_has_a_sigma_that_covers_the_pull():
    pixels = plain().copy()
    pixels[152, 303] += 600
    spots = seen(pixels).spots.copy()
    allow_for_hot_pixels(spots, np.array([[303.0, 152.0]]), LENS.camera.focal_x_px)
    (target,) = spots[spots["kind"] == Kind.UNKNOWN]
    assert (
        0.1 / LENS.camera.focal_x_px
        < math.dist(target["direction"], *sky_at([PLACE]))
        < 3 * target["sigma_rad"]
    )


def test_a_file_that_is_no_frame_is_named(tmp_path):
    Image.fromarray(plain()).save(tmp_path / "a.png")
    (tmp_path / "b.webp").write_bytes(b"RIFF")
    assert any("b.webp" in note for note in Survey(tmp_path, Options(15)).notes)
