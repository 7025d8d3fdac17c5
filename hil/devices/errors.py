"""Error models that several devices share."""

import math

import numpy as np

from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Floats
from hil.truth.rotations import from_turns, into_body


def distortion(scale_error: float, misalignment_arcsec: float, random: np.random.Generator) -> Floats:
    """A matrix that scales each axis of a row vector, and then turns it a little."""
    turn = from_turns(misalignment_arcsec * ARCSECOND * random.standard_normal((1, 3)))
    return np.asarray((1 + scale_error * random.standard_normal((3, 1))) * into_body(turn, np.eye(3)))


class GaussMarkov:
    """A first-order process that starts in its steady state."""

    def __init__(
        self, sigma: float, time_s: float, step_s: float, width: int, random: np.random.Generator
    ) -> None:
        self._decay = math.exp(-step_s / time_s)
        self._kick = sigma * math.sqrt(1 - self._decay**2)
        self._random = random
        self._value = sigma * random.standard_normal(width)

    def next(self, count: int) -> Floats:
        if not self._kick:
            return np.zeros((count, len(self._value)))
        values = self._kick * self._random.standard_normal((count, len(self._value)))
        for row in values:
            row += self._decay * self._value
            self._value = row
        return values
