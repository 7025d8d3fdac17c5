"""Stray light: what the baffle lets through of the Sun and of the sunlit Earth."""

import math

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.field import RADIUS
from hil.devices.light import are_sunlit
from hil.truth.world import Snapshot

# The baffle passes 1e-6 of a source 20° off, and 1e-10 of one 40° off.
_PASSED_AHEAD = 1e-2
_FALL_RAD = math.radians(5) / math.log(10)
# The Earth under a high Sun, as a source at its limb: an albedo of 0.3, over the 0.01 sr that count most.
_LIMB_SHARE = 1e-3


def _passed(angles_rad: Floats) -> Floats:
    return _PASSED_AHEAD * np.exp(-np.maximum(angles_rad, 0) / _FALL_RAD)


def _angles_from(source: Floats, rays: Floats) -> Floats:
    return np.arccos(np.minimum(np.maximum(rays @ source, -1), 1))


def glare(rays: Floats, boresight: Floats, truth: Snapshot) -> Floats:
    """The irradiance at the pixels that look along these inertial rays, over the Sun's on the aperture."""
    observer, sun = truth.chaser[:3], truth.sun_direction
    distance = math.hypot(*observer)
    up, sine = observer / distance, min(RADIUS / distance, 1)
    level = boresight - (boresight @ up) * up
    horizon = sine * up + math.sqrt(1 - sine**2) * level / (math.hypot(*level) + 1e-12)
    light = _LIMB_SHARE * max(horizon @ sun, 0) * _passed(_angles_from(-up, rays) - math.asin(sine))
    if are_sunlit(observer[None], sun)[0]:
        light += _passed(_angles_from(sun, rays))
    return np.asarray(light)
