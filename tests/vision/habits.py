"""One drawn frame with one target, as each habit of other people's cameras changes it."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from tests.vision.cameras import Lens

LENS = Lens(bits=12, noise=4, sky=100, blur_px=1.1)
ATTITUDE = Rotation.from_euler("zxy", [10, 25, 40], degrees=True)
PLACE = np.array([301.3, 150.6])  # The target's, at mid-exposure.


def sky_at(places):
    return ATTITUDE.apply(LENS.camera.rays(*np.transpose(places)))


def counts(values):
    return np.rint(values).clip(0, 4095).astype(np.uint16)


@cache
def plain():
    return LENS.draw(np.random.default_rng(1), ATTITUDE, sky_at([PLACE]), [LENS.limit - 2.5])


def mosaic():
    return counts(plain() * np.tile([[0.7, 1], [1, 0.5]], (LENS.height // 2, LENS.width // 2)))


def striped(shape=(1, LENS.width)):
    return counts(plain() + 10 * np.random.default_rng(2).standard_normal(shape))


def bordered(width=70):
    return np.pad(plain()[width:-width, width:-width], width)


def covered():
    """A quarter of the field holds something lit and textured."""
    texture = np.random.default_rng(3).exponential(500, (LENS.height // 3, 44))
    return np.hstack([counts(600 + np.kron(texture, np.ones((3, 3)))), plain()[:, 132:]])


def streaked():
    """The target moves by 40 pixels."""
    places = PLACE + np.linspace(-0.5, 0.5, 81)[:, None] * (32, 24)
    return LENS.draw(np.random.default_rng(4), ATTITUDE, sky_at(places), np.full(81, LENS.limit + 1.5))


@cache
def trailed():
    """The camera follows the target, and the stars move by 24 pixels."""
    rng = np.random.default_rng(5)
    exact = replace(LENS, noise=0.2, counts_per_electron=0, bits=16, limit=13)
    turns = [Rotation.from_rotvec([0, 0, step / LENS.camera.focal_x_px]) for step in np.linspace(-12, 12, 25)]
    stars = np.mean([exact.draw(rng, ATTITUDE * turn) for turn in turns], axis=0)
    return counts(stars - LENS.sky + replace(LENS, limit=-30).draw(rng, ATTITUDE, sky_at([PLACE]), [-33]))


HABITS = mosaic, striped, bordered, covered, streaked, trailed
