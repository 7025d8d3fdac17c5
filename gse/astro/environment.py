"""The forces beyond J2, on an even grid of times, in the on-board frame of its first time."""

import math

import brahe
import numpy as np
from scipy.interpolate import CubicSpline

from gse.astro import field
from gse.astro.arrays import Floats, Indices, Times
from gse.astro.density import density
from gse.astro.frames import board_from_gcrf, to_gcrf
from gse.astro.time import NS, epoch

POLE = np.array([0.0, 0.0, 1.0])
DENSITY_STRIDE = 6  # Density is sampled at every sixth row, and is smooth between them.
_SKY_STEP_NS = 3 * 3600 * NS  # A spline then follows the Moon to a few metres.
_LOWEST_ATMOSPHERE_M, _HIGHEST_ATMOSPHERE_M = 100e3, 2500e3


class Environment:
    """Each method takes rows of the grid, and the spacecraft's position or state at each."""

    def __init__(self, times_ns: Times) -> None:
        self.times_ns = times_ns
        self.board = board_from_gcrf(int(times_ns[0]))
        axes = (to_gcrf("ITRF", times_ns, np.tile(unit, (len(times_ns), 1)))[:, :3] for unit in np.eye(3, 6))
        self._earth = np.stack([axis @ self.board.T for axis in axes], axis=1)
        nodes_ns = np.arange(times_ns[0] - 2 * _SKY_STEP_NS, times_ns[-1] + 3 * _SKY_STEP_NS, _SKY_STEP_NS)
        nodes_s, times_s = (nodes_ns - times_ns[0]) / NS, (times_ns - times_ns[0]) / NS
        sun, moon = (
            CubicSpline(nodes_s, np.array([place(epoch(node)) for node in nodes_ns.tolist()]) @ self.board.T)
            for place in (brahe.sun_position, brahe.moon_position)
        )
        self._sun, self._moon = sun(times_s), moon(times_s)
        self.earth_velocity: Floats = -sun(times_s, 1)

    def harmonics(self, rows: Indices, positions: Floats, degree: int) -> Floats:
        """The field up to that degree, less the point mass and J2."""
        if degree < 2:
            return np.zeros_like(positions)
        whole = [field.acceleration(*pair, degree) for pair in zip(positions, self._earth[rows], strict=True)]
        return np.array(whole) - _pull(field.MU, -positions) - oblateness(positions, POLE)

    def tides(self, rows: Indices, positions: Floats) -> Floats:
        """The pull of the Sun and the Moon on the spacecraft, less that on the Earth."""
        bodies = (brahe.GM_SUN, self._sun[rows]), (brahe.GM_MOON, self._moon[rows])
        sun, moon = (_pull(mu, body - positions) - _pull(mu, body) for mu, body in bodies)
        return sun + moon

    def drag(self, rows: Indices, states: Floats) -> Floats:
        """For a Cd A/m of 1 m²/kg, in a co-rotating atmosphere. The rows must be consecutive."""
        sampled = np.union1d(np.arange(0, len(rows), DENSITY_STRIDE), len(rows) - 1)
        places = np.einsum("nij,nj->ni", self._earth[rows[sampled]], states[sampled, :3])
        radii = np.linalg.norm(places, axis=1)
        if radii.min() > field.RADIUS + _HIGHEST_ATMOSPHERE_M:
            return np.zeros((len(rows), 3))
        places *= np.maximum(1, (field.RADIUS + _LOWEST_ATMOSPHERE_M) / radii)[:, None]
        times_ns = self.times_ns[rows[sampled]].tolist()
        logs = np.log([density(*pair) + 1e-30 for pair in zip(times_ns, places, strict=True)])
        densities = np.exp(CubicSpline(sampled, logs)(np.arange(len(rows))) if len(rows) > 1 else logs)
        airspeeds = states[:, 3:] - np.cross(brahe.OMEGA_EARTH * POLE, states[:, :3])
        return np.asarray(-0.5 * (densities * np.linalg.norm(airspeeds, axis=1))[:, None] * airspeeds)

    def sunlight(self, rows: Indices, positions: Floats) -> Floats:
        """For a Cr A/m of 1 m²/kg. The light fades evenly as the Earth's limb crosses the Sun."""
        sunward = self._sun[rows] - positions
        radii, distances = np.linalg.norm(positions, axis=1), np.linalg.norm(sunward, axis=1)
        apart = np.arccos(np.clip(-np.vecdot(positions, sunward) / (radii * distances), -1, 1))
        above_limb = apart - np.arcsin(np.minimum(field.RADIUS / radii, 1))
        lit = np.clip(0.5 + 0.5 * above_limb * distances / brahe.R_SUN, 0, 1)
        return np.asarray(lit[:, None] * _pull(-brahe.P_SUN * brahe.AU**2, sunward))


def oblateness(positions: Floats, pole: Floats) -> Floats:
    """The acceleration from J2, about that axis."""
    radii = np.linalg.norm(positions, axis=1, keepdims=True)
    sines = (positions @ pole)[:, None] / radii
    size = -1.5 * field.J2 * field.MU * field.RADIUS**2 / radii**4
    return np.asarray(size * ((1 - 5 * sines**2) * positions / radii + 2 * sines * pole))


def omitted_field(radius_m: float, degree: int) -> float:
    """The rms acceleration of all higher degrees, by Kaula's rule that a coefficient is 1e-5 / n²."""
    n = np.arange(max(degree, 2) + 1, degree + 200)
    powers = (n + 1) * (2 * n + 1) ** 2 * (1e-5 / n**2 * (field.RADIUS / radius_m) ** n) ** 2
    return float(field.MU / radius_m**2 * math.sqrt(powers.sum()))


def _pull(strength: float, lines: Floats) -> Floats:
    return np.asarray(strength * lines / np.linalg.norm(lines, axis=1, keepdims=True) ** 3)
