"""How near the chaser comes to a target if nothing fires again, from many starts at once.

Both spacecraft feel the point mass, J2, and the scenario's drag and radiation pressure. The last two are
taken along one coasting path of the target, as they hardly change over the distance between the spacecraft.
The higher harmonics, the Sun and the Moon pull both alike to 1e-4 of the gradient, and are left out.
"""

import math

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.field import J2, MU, RADIUS
from gse.astro.time import NS, parse_time
from hil.scenario.schema import FurtherTarget, Scenario
from hil.truth._forces import Drag, ExponentialDrag, Force, Radiation, Sum
from hil.truth._plant import Plant

HORIZON_S = 86_400.0
_STEP_RAD = 0.06  # At perigee. The chords of the relative path then lie within 0.2 % of its size.


def least_free_drift_ranges(
    scenario: Scenario,
    time_s: Floats,
    chaser: Floats,
    target: Floats,
    horizon_s: float = HORIZON_S,
    spacecraft: FurtherTarget | None = None,
) -> Floats:
    """The least range within the horizon after each start, which is a row of the three arrays.

    The times count from the scenario's start, and the states are inertial ones of one flight. `spacecraft`
    describes the target, if that is not the scenario's first.
    """
    if not len(time_s):
        return np.empty(0)
    first = int(np.argmin(time_s))
    steps = max(math.ceil(horizon_s * _perigee_rate(target[first]) / _STEP_RAD), 1)
    step_s = horizon_s / steps
    model = _Model(scenario, spacecraft or scenario.target, time_s, target[first], step_s, steps)
    states = np.stack([chaser.T, target.T], axis=1)  # By component, by spacecraft and by start.
    position, velocity = states[:3], states[3:]
    sight = position[:, 1] - position[:, 0]
    least_m2 = np.sum(sight**2, axis=0)
    for step in range(steps):
        position, velocity = model.advance(position, velocity, step)
        before, sight = sight, position[:, 1] - position[:, 0]
        least_m2 = np.minimum(least_m2, _least_square(before, sight - before))
    return np.asarray(np.sqrt(least_m2))


def _perigee_rate(state: Floats) -> float:
    momentum = np.cross(state[:3], state[3:])
    eccentricity = np.linalg.norm(np.cross(state[3:], momentum) / MU - state[:3] / np.linalg.norm(state[:3]))
    return float((MU * (1 + eccentricity)) ** 2 / np.linalg.norm(momentum) ** 3)


def _least_square(start: Floats, chord: Floats) -> Floats:
    """Of the distance from the origin to each chord."""
    share = -np.sum(start * chord, axis=0) / (np.sum(chord**2, axis=0) + 1e-300)
    return np.asarray(np.sum((start + np.clip(share, 0, 1) * chord) ** 2, axis=0))


class _Model:
    def __init__(
        self,
        scenario: Scenario,
        target: FurtherTarget,
        time_s: Floats,
        first: Floats,
        step_s: float,
        steps: int,
    ) -> None:
        """`first` is the target's state at the earliest of the times."""
        self._step_s = step_s
        self._j2_area = 0.0 if scenario.truth.model == "two-body" else J2 * RADIUS**2
        places = (time_s - time_s.min()) / step_s
        self._nodes, self._shares = places.astype(int), places % 1
        start_ns = parse_time(scenario.start_utc) + round(time_s.min() * NS)
        plant = Plant(np.tile(first, 2), start_ns, step_s / 2, self._j2_area, Sum([]), Sum([]))
        middles = plant.coast(np.zeros((2 * (int(self._nodes.max()) + steps + 1), 6)))[::2, :6]
        self._pushes = np.zeros((3, 2, len(middles)))  # In the middle of each step from the earliest start.
        for force, areas_m2pkg in _surface_forces(scenario, target, start_ns):
            unit = np.array([force((node + 0.5) * step_s, state) for node, state in enumerate(middles)])
            self._pushes += unit.T[:, None] * np.array(areas_m2pkg)[:, None]

    def advance(self, position: Floats, velocity: Floats, step: int) -> tuple[Floats, Floats]:
        """By Nyström's step of the fourth order."""
        span_s, nodes = self._step_s, self._nodes + step
        push = self._pushes[:, :, nodes] * (1 - self._shares) + self._pushes[:, :, nodes + 1] * self._shares
        first = self._gravity(position) + push
        middle = self._gravity(position + span_s / 2 * velocity + span_s**2 / 8 * first) + push
        straight = position + span_s * velocity
        last = self._gravity(straight + span_s**2 / 2 * middle) + push
        position = straight + span_s**2 / 6 * (first + 2 * middle)
        return position, velocity + span_s / 6 * (first + 4 * middle + last)

    def _gravity(self, position: Floats) -> Floats:
        inverse_m2 = 1 / np.einsum("i...,i...", position, position)
        central, oblate = -MU * inverse_m2 * np.sqrt(inverse_m2), 1.5 * self._j2_area * inverse_m2
        acceleration = central * (1 + oblate * (1 - 5 * position[2] ** 2 * inverse_m2)) * position
        acceleration[2] += 2 * central * oblate * position[2]
        return np.asarray(acceleration)


def _surface_forces(
    scenario: Scenario, target: FurtherTarget, start_ns: int
) -> list[tuple[Force, tuple[float, float]]]:
    """Each for 1 m²/kg, with the chaser's and the target's own figures."""
    drags = scenario.chaser.drag_m2pkg, target.drag_m2pkg
    radiations = scenario.chaser.radiation_m2pkg, target.radiation_m2pkg
    forces: list[tuple[Force, tuple[float, float]]] = []
    if any(drags) and scenario.truth.model in ("full", "j2"):
        forces.append((Drag(1, start_ns) if scenario.truth.model == "full" else ExponentialDrag(1), drags))
    if any(radiations):
        forces.append((Radiation(1, start_ns), radiations))
    return forces
