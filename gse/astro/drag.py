"""How much differential drag to expect on an orbit."""

import math

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.density import density
from gse.astro.field import MU
from gse.astro.orientation import tirs_from_cirs

_BALLISTIC_SIGMA_M2PKG = 0.003  # About a quarter of a typical satellite's Cd A/m.
_SUNLIGHT_MPS2 = 3e-9  # What is left of radiation pressure over an orbit, above the atmosphere.


def drag_sigma(state: Floats, time_ns: int) -> float:
    """The prior in m/s², from NRLMSISE-00 with the space weather of that day, averaged around the orbit."""
    earth = tirs_from_cirs(np.array([time_ns]))[0]
    radius = float(np.linalg.norm(state[:3]))
    momentum = np.cross(state[:3], state[3:])
    eccentricity = np.cross(state[3:], momentum) / MU - state[:3] / radius
    up, ahead = state[:3] / radius, np.cross(momentum, state[:3]) / (radius * np.linalg.norm(momentum))
    directions = [math.cos(angle) * up + math.sin(angle) * ahead for angle in np.arange(12) * math.tau / 12]
    places = [momentum @ momentum / MU / (1 + eccentricity @ towards) * towards for towards in directions]
    mean_density = np.mean([density(time_ns, earth @ place) for place in places])
    return min(float(0.5 * mean_density * MU / radius * _BALLISTIC_SIGMA_M2PKG) + _SUNLIGHT_MPS2, 1e-4)
