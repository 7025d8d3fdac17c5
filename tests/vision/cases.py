"""Images as case.h reads them. As a program, writes the fuzzer's star table and its first inputs."""

import struct
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fsw.vision import Camera, Vision
from fsw.vision.vision import CONFIDENT_SNR, SEARCH_RAD
from gse.images.stars import star_table
from tests.vision.cameras import DEEP, TIME_NS, Lens, scene

VELOCITY_MPS = 7000.0, -2000.0, 1000.0


@dataclass(frozen=True)
class Case:
    camera: Camera
    pixels: np.ndarray
    hint: np.ndarray

    def __bytes__(self):
        c, depth = self.camera, self.pixels.itemsize
        optics = c.focal_x_px, c.focal_y_px, c.centre_x_px, c.centre_y_px, *c.distortion_u, *c.distortion_v
        errors_and_mounting = c.centre_sigma_rad, c.corner_sigma_rad, 0, 0, 0, 1
        setup = struct.pack(
            "<2i54d", c.width, c.height, *optics, *errors_and_mounting, SEARCH_RAD, CONFIDENT_SNR
        )
        image = struct.pack("<2iq7d", depth, 256**depth - 1, TIME_NS, *self.hint, *VELOCITY_MPS)
        return setup + image + self.pixels.tobytes()

    def seen(self, table):
        """What see.c writes, but from the extension."""
        sight = Vision(self.camera, table).process(self.pixels, self.hint, TIME_NS, VELOCITY_MPS)
        return struct.pack("<Bd", sight.status, sight.rms_rad) + sight.frames


def drawn(lens, seed):
    """With targets, and glare for odd seeds."""
    rng = np.random.default_rng(seed)
    attitude, hint, targets = scene(lens, rng, 4)
    glare = seed % 2 * lens.noise * np.linspace(0, 30, lens.width)
    pixels = lens.draw(rng, attitude, targets, lens.limit - np.array([1, 2, 4, 9]), glare=glare)
    return Case(lens.camera, pixels, hint)


def main(table, folder):
    table.write_bytes(star_table(TIME_NS, faintest=6.5))
    folder.mkdir(exist_ok=True)
    small = Lens(128, 96, 14, k1=0.1, limit=5.5, blur_px=0.7)
    for number, lens in enumerate([small, replace(small, **DEEP), replace(small, width=200, blur_px=1.5)]):
        for seed in range(8):
            (folder / f"{number}-{seed}").write_bytes(bytes(8) + bytes(drawn(lens, seed)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
