"""The frames of Swarm's star trackers, and those from the ground."""

import erfa
import numpy as np
import pytest

from tests.support import SHARED
from tests.vision import swarm

pytestmark = pytest.mark.skipif(not SHARED.is_dir(), reason="the real frames in ../shared are absent")


@pytest.mark.parametrize(("folder", "solved", "cameras"), [("swarm", 57, 6), ("ground", 3, 1)])
def test_each_frame_with_stars_is_solved_as_the_reference_has_it(folder, solved, cameras):
    survey, reference = swarm.surveyed(folder), swarm.reference()
    assert (sum(frame.solved for frame in survey.frames), len(survey.cameras)) == (solved, cameras)
    for frame in survey.frames:
        if reference[frame.path.name]["ra_deg"]:
            assert np.all(swarm.reference_misses(frame) < (15, 120))
        else:
            assert frame.status == "blinded"


def test_bright_stars_miss_hipparcos_by_under_15_arcseconds():
    misses = swarm.bright_misses(swarm.shots())
    assert len(misses) > 1500
    assert np.median(misses) < 15 * erfa.DAS2R


def test_a_star_that_is_pasted_on_clear_sky_is_reported_as_unknown():
    rng = np.random.default_rng(0)
    misses, others = np.transpose([swarm.paste(shot, rng, 10) for shot in swarm.shots() for _ in range(10)])
    assert np.mean(misses < 15 * erfa.DAS2R) >= 0.95
    assert others.max() <= 12


def test_no_blank_or_random_frame_is_solved():
    rng = np.random.default_rng(0)
    for shot in swarm.shots():
        pixels = shot.exposure.picture.pixels
        tiles = rng.permutation(np.split(pixels, 16, axis=1))
        for spoilt in 0 * pixels, rng.integers(0, 256, pixels.shape, np.uint8), np.hstack(tiles)[::-1]:
            assert shot.with_pixels(spoilt).frames == b""
