"""Drawn frames with a known truth. The optics and the aberration here share nothing with vision's."""

import math
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import erfa
import numpy as np
from PIL import Image
from scipy.spatial.transform import Rotation
from scipy.special import erf

from fsw.vision import Camera, Kind, Vision
from gse.astro.time import parse_time
from gse.images.stars import star_table, stars_at

TIME_NS = parse_time("2024-03-01T00:00:00")
stars_of = cache(stars_at)
table_of = cache(star_table)


@dataclass(frozen=True)
class Lens:
    width: int = 512
    height: int = 384
    field_deg: float = 15
    aspect: float = 1
    k1: float = 0
    blur_px: float = 0.9
    bits: int = 8
    limit: float = 7.5  # The magnitude that has a signal-to-noise ratio of about 20.
    noise: float = 1.5
    sky: float = 20
    counts_per_electron: float = 0.05

    @property
    def camera(self):
        return Camera.pinhole(self.width, self.height, math.radians(self.field_deg), self.aspect).with_radial(
            self.k1
        )

    def pixels_of(self, seen):
        """Of directions in the camera's axes."""
        focal_px = self.width / 2 / math.tan(math.radians(self.field_deg) / 2)
        ideal = bent = seen[:, [2, 0]] / seen[:, [1]]
        for _ in range(12):
            bent = ideal / (1 + self.k1 * np.sum(bent**2, axis=1, keepdims=True))
        return bent * (focal_px, focal_px / self.aspect) + ((self.width - 1) / 2, (self.height - 1) / 2)

    def draw(self, rng, attitude, targets=(), magnitudes=(), time_ns=TIME_NS, velocity_mps=0, glare=0):
        """`targets` are astrometric directions."""
        stars = stars_of(time_ns - time_ns % (3600 * 10**9))
        directions = np.r_[stars.directions, np.reshape(targets, (-1, 3))]
        radius = math.radians(self.field_deg) * math.hypot(1, self.aspect * self.height / self.width) / 2
        near = directions @ attitude.apply([0, 1, 0]) > math.cos(1.1 * radius)
        beta = (stars.earth_velocity_mps + velocity_mps) / erfa.CMPS
        seen = attitude.inv().apply(erfa.ab(directions[near], beta, 1, np.sqrt(1 - beta @ beta)))
        faintest = 20 * self.noise * math.sqrt(4 * math.pi * (self.blur_px**2 + 0.3))
        fluxes = faintest * 10 ** (0.4 * (self.limit - np.r_[stars.magnitudes, magnitudes][near]))
        light, reach = np.zeros((self.height, self.width)) + glare, math.ceil(6 * self.blur_px) + 1
        for (x, y), flux in zip(self.pixels_of(seen).tolist(), fluxes, strict=True):
            (left, across), (top, down) = (
                self._spread(x, reach, self.width),
                self._spread(y, reach, self.height),
            )
            light[top : top + len(down), left : left + len(across)] += flux * np.outer(down, across)
        light += self.sky + np.sqrt(self.noise**2 + self.counts_per_electron * light) * rng.standard_normal(
            light.shape
        )
        return np.rint(light).clip(0, 2**self.bits - 1).astype(np.uint8 if self.bits == 8 else np.uint16)

    def _spread(self, centre, reach, side):
        first, stop = (min(max(round(centre) + end, 0), side) for end in (-reach, reach + 1))
        return first, np.diff(erf((np.arange(first, stop + 1) - 0.5 - centre) / (self.blur_px * 2**0.5))) / 2


DEEP = {"bits": 16, "noise": 30, "sky": 900, "counts_per_electron": 2}
CAMERAS = {
    "usual": Lens(),
    "2°": Lens(768, 768, 2, limit=11, **DEEP),
    "30°": Lens(800, 600, 30, k1=-0.1, limit=6),
    "oblong": Lens(640, 256, 18, aspect=2, k1=0.1),
    "sharp": Lens(blur_px=0.4, bits=12, noise=4, sky=100),
    "defocused": Lens(768, 576, 10, blur_px=3, **DEEP),
}


def scene(lens, rng, count):
    """A random attitude, a hint up to 0.5° from it, and some directions in the field."""
    attitude, error = Rotation.random(rng=rng), rng.standard_normal(3)
    hint = attitude * Rotation.from_rotvec(math.radians(rng.uniform(0, 0.5)) * error / np.linalg.norm(error))
    x, y = rng.uniform(15, (lens.width - 15, lens.height - 15), (count, 2)).T
    return attitude, hint.as_quat(), attitude.apply(lens.camera.rays(x, y))


def trial(lens, rng):
    """Four targets, from faint to saturated. Returns each one's error (NaN if it is missed) and sigma, and
    the count of false unknown spots; or None if the frame is not solved."""
    attitude, hint, targets = scene(lens, rng, 4)
    image = lens.draw(rng, attitude, targets, lens.limit - np.array([0.5, 1.5, 3, 8]))
    sight = Vision(lens.camera, table_of(TIME_NS)).process(image, hint, full_scale=2**lens.bits - 1)
    if not sight.attitude:
        return None
    unknown = sight.spots[sight.spots["kind"] == Kind.UNKNOWN]
    misses = np.linalg.norm(targets[:, None] - np.r_[unknown["direction"], np.zeros((1, 3))], axis=2)
    found = misses.min(axis=1) < (2 + 2 * lens.blur_px) / lens.camera.focal_x_px
    sigmas = np.r_[unknown["sigma_rad"], 1][misses.argmin(axis=1)]
    return np.where(found, misses.min(axis=1), np.nan), sigmas, len(unknown) - found.sum()


if __name__ == "__main__":  # Makes a folder with one frame.
    Path(sys.argv[1]).mkdir()
    frame = Lens().draw(np.random.default_rng(0), Rotation.identity())
    Image.fromarray(frame).save(Path(sys.argv[1], "20240301T000000.png"))
