"""Accelerations beyond the point mass and J2, for both craft."""

import math
from collections.abc import Callable

import brahe
import numpy as np

from gse.astro.arrays import Floats
from gse.astro.data import load_earth_data
from gse.astro.field import RADIUS, beyond_j2
from gse.astro.frames import board_from_gcrf
from gse.astro.time import epoch
from hil.scenario.schema import Scenario

# From seconds since the start and both states, as two rows, to both accelerations.
Forces = Callable[[float, Floats], Floats]


def forces_for(scenario: Scenario, start_ns: int) -> Forces | None:
    if scenario.truth.model == "full":
        return FullForces(scenario, start_ns)
    if scenario.truth.model == "j2" and (scenario.chaser.drag_m2pkg or scenario.target.drag_m2pkg):
        return ExponentialDrag(scenario)
    return None


class ExponentialDrag:
    """Okasha and Newman's air: 9.518e-12 kg/m³ at 350 km, with a scale height of 53.3 km, and at rest."""

    def __init__(self, scenario: Scenario) -> None:
        self._ballistic = scenario.chaser.drag_m2pkg, scenario.target.drag_m2pkg

    def __call__(self, time_s: float, states: Floats) -> Floats:
        pushes = np.empty((2, 3))
        for push, state, ballistic in zip(pushes, states, self._ballistic, strict=True):
            density = 9.518e-12 * math.exp((350e3 + RADIUS - math.hypot(*state[:3])) / 53.3e3)
            push[:] = -0.5 * density * ballistic * math.hypot(*state[3:]) * state[3:]
        return pushes


class FullForces:
    """In the on-board frame, about whose z axis the Earth turns. Polar motion is left out."""

    def __init__(self, scenario: Scenario, start_ns: int) -> None:
        load_earth_data()
        self._truth = scenario.truth
        self._ballistic = scenario.chaser.drag_m2pkg, scenario.target.drag_m2pkg
        self._start = epoch(start_ns)
        self._board = board_from_gcrf(start_ns)
        self._earth_at_start = np.asarray(brahe.earth_rotation(self._start))

    def __call__(self, time_s: float, states: Floats) -> Floats:
        now = self._start + time_s
        earth = (
            np.asarray(brahe.Rz(brahe.OMEGA_EARTH * time_s, brahe.AngleFormat.RADIANS)) @ self._earth_at_start
        )
        bodies = ((brahe.sun_position, brahe.GM_SUN), (brahe.moon_position, brahe.GM_MOON))
        places = [(self._board @ position(now), gm) for position, gm in bodies if self._truth.sun_and_moon]
        pushes = np.empty((2, 3))
        for push, state, ballistic in zip(pushes, states, self._ballistic, strict=True):
            push[:] = beyond_j2(state[:3], earth, self._truth.gravity_degree)
            for place, gm in places:
                push += brahe.accel_point_mass_gravity(state, place, gm)
            if ballistic:
                push += brahe.accel_drag(
                    state, brahe.density_nrlmsise00(now, earth @ state[:3]), 1.0, ballistic, 1.0, earth
                )
        return pushes
