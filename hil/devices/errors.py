"""Errors of scale and mounting, which several devices share."""

import numpy as np

from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Floats
from hil.truth.rotations import from_turns, into_body


def distortion(scale_error: float, misalignment_arcsec: float, random: np.random.Generator) -> Floats:
    """A matrix that scales each axis of a row vector, and then turns it a little."""
    turn = from_turns(misalignment_arcsec * ARCSECOND * random.standard_normal((1, 3)))
    return np.asarray((1 + scale_error * random.standard_normal((3, 1))) * into_body(turn, np.eye(3)))


def misaligned(direction: Floats, misalignment_arcsec: float, random: np.random.Generator) -> Floats:
    """A unit vector, turned a little. The sigma is about each axis across it."""
    return np.asarray(direction @ distortion(0, misalignment_arcsec, random))
