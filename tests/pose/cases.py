"""Scans as case.h reads them. As a program, writes the fuzzer's model and its first inputs."""

import struct
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hil.devices.scan import ScanSettings
from tests.pose import scenes


class Case(NamedTuple):
    points: np.ndarray
    guess: np.ndarray | None = None
    forgets: bool = False

    def __bytes__(self):
        guess = np.zeros(7) if self.guess is None else self.guess
        head = struct.pack("<i??2x7d", len(self.points), self.forgets, self.guess is not None, *guess)
        return head + self.points.tobytes()

    def solved_by(self, engine):
        """What solve.c writes, but from the extension."""
        if self.forgets:
            engine.forget()
        return engine.process(self.points, self.guess)


def drawn(name, seed, rays=2000):
    """A scan, with its true pose for a guess."""
    random = np.random.default_rng(seed)
    pose = scenes.drawn_pose(random)
    points = scenes.scan_at(scenes.body_of(name), pose, random, ScanSettings(rays))
    return Case(points, np.concatenate([pose[0], pose[1].as_quat()]))


def main(table, folder):
    table.write_bytes(scenes.model_of("box-with-panels").table)
    folder.mkdir(exist_ok=True)
    for seed in range(12):
        case = drawn("box-with-panels", seed, 40 + 50 * seed)
        (folder / str(seed)).write_bytes(bytes(8) + bytes(case if seed % 4 else Case(case.points)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
