"""Random streams. Each part of the bench has its own, so that adding a fault changes no noise."""

import zlib

import numpy as np


def generator(seed: int, part: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(part.encode())])
