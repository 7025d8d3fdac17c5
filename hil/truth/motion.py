"""Where the two spacecraft are, cycle after cycle, in the on-board frame."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats, Times
from gse.astro.elements import ElementOrbit
from gse.astro.field import J2, MU, RADIUS
from gse.astro.frames import board_from_gcrf, relative_rtn, rtn_axes, target_from_rtn
from gse.astro.orbit import Orbit
from gse.astro.time import NS, parse_time
from gse.formats import read_orbit
from gse.formats.vehicle import Mount
from hil.scenario.schema import MAX_DURATION_S, Chaser, FurtherTarget, Scenario
from hil.scenario.seeds import generator
from hil.truth._plant import Plant
from hil.truth.forces import forces_on
from hil.truth.mounts import body_attitudes
from hil.truth.rotations import from_axes, from_turns, multiply
from hil.truth.start import chaser_state, hill_matrix, target_state


class Motion(ABC):
    """`first` holds the chaser's and the target's state at the start, end to end."""

    start_ns: int
    duration_s: float
    first: Floats

    @abstractmethod
    def advance(self, times_ns: Times, pushes: Floats) -> Floats:
        """The states at the next cycles, one row each.

        Each row of `pushes` is both spacecraft's accelerations, each in its own axes, before that cycle.
        """


def motion_for(scenario: Scenario, period_s: float) -> Motion:
    if scenario.truth.model == "files":
        return FileMotion(scenario)
    return (HillMotion if scenario.truth.model == "hill" else PlantMotion)(scenario, period_s)


class FileMotion(Motion):
    def __init__(self, scenario: Scenario) -> None:
        truth = scenario.truth
        satellites: Sequence[str | None] = truth.satellites or (None, None)
        maps: Sequence[str | None] = (2 * truth.columns)[:2] or (None, None)
        self._orbits = [
            _read_truth(Path(name), truth.time_scale, truth.frame, satellite, columns)
            for name, satellite, columns in zip(truth.files, satellites, maps, strict=True)
        ]
        both = " and ".join(truth.files)
        self.start_ns = max(orbit.start_ns for orbit in self._orbits)
        stop_ns = min(orbit.stop_ns for orbit in self._orbits)
        if stop_ns <= self.start_ns:
            raise InputError(f"{both} have no time in common")
        epochs_ns = [orbit.epochs_ns.tolist() for orbit in self._orbits if isinstance(orbit, ElementOrbit)]
        if len(epochs_ns) == len(self._orbits):  # Element sets are best between their epochs.
            middle_ns = (max(own[0] for own in epochs_ns) + min(own[-1] for own in epochs_ns)) // 2
            self.start_ns = middle_ns if self.start_ns <= middle_ns < stop_ns else self.start_ns
            stop_ns = stop_ns if scenario.duration_s else min(stop_ns, self.start_ns + 86_400 * NS)
        span_s = (stop_ns - self.start_ns) / NS
        self.duration_s = scenario.duration_s or min(span_s, MAX_DURATION_S)
        if self.duration_s > span_s:
            raise InputError(f"{both} cover {span_s:g} s together, which is less than duration_s")
        self._board = np.kron(np.eye(4), board_from_gcrf(self.start_ns))
        self.first = self.advance(np.array([self.start_ns]), np.zeros((1, 6)))[0]
        distance = math.dist(self.first[:3], self.first[6:9])
        if not 1 <= distance <= 1e6:
            raise InputError(
                f"{both} are {distance:,.0f} m apart at the start; the limits are 1 m and 1000 km"
            )

    def advance(self, times_ns: Times, pushes: Floats) -> Floats:
        return np.hstack([orbit.states(times_ns) for orbit in self._orbits]) @ self._board.T


class SimulatedMotion(Motion):
    def __init__(self, scenario: Scenario) -> None:
        self.start_ns, self.duration_s = parse_time(scenario.start_utc), scenario.duration_s or 0.0
        self.first = np.concatenate([chaser_state(scenario), target_state(scenario, scenario.target)])


class HillMotion(SimulatedMotion):
    """Exactly linear motion. A push moves the relative state, and leaves the chaser's circle as it is."""

    def __init__(self, scenario: Scenario, period_s: float) -> None:
        super().__init__(scenario)
        self._rate = math.sqrt(MU / scenario.chaser.semi_major_axis_m**3)
        self._relative = relative_rtn(self.first[None, :6], self.first[None, 6:])[0]
        start = np.linalg.inv(hill_matrix(self._rate, 0))
        self._transition = hill_matrix(self._rate, period_s) @ start
        nodes, weights = np.polynomial.legendre.leggauss(4)
        responses = [hill_matrix(self._rate, period_s * (1 + node) / 2) @ start[:, 3:] for node in nodes]
        self._response = period_s / 2 * np.tensordot(weights, responses, axes=1)

    def advance(self, times_ns: Times, pushes: Floats) -> Floats:
        relative = (pushes[:, 3:] - pushes[:, :3]) @ self._response.T
        for row in relative:
            row += self._transition @ self._relative
            self._relative = row
        angle = self._rate * (times_ns[:, None] - self.start_ns) / NS
        position, velocity = self.first[:3], self.first[3:6]
        quarter_on = np.concatenate([velocity / self._rate, -position * self._rate])
        chaser = np.cos(angle) * self.first[:6] + np.sin(angle) * quarter_on
        return np.hstack([chaser, target_from_rtn(chaser, relative)])


class PlantMotion(SimulatedMotion):
    """Integrated motion. Under control the plant is stepped cycle by cycle, and not through `advance`."""

    def __init__(self, scenario: Scenario, period_s: float) -> None:
        super().__init__(scenario)
        self.plant = _plant(scenario, (scenario.chaser, scenario.target), self.first, period_s)
        body, vehicle = scenario.attitude, scenario.vehicle
        if body.mode == "controlled":
            if vehicle:
                self.plant.make_vehicle(vehicle.mass_kg, body.pressure_centre_m)
            self.plant.release(
                *first_rotation(self.first, body.error_deg, vehicle.camera if vehicle else None),
                (vehicle or body).inertia_kgm2,
                body.torque_noise / math.sqrt(period_s),
                generator(scenario.seed, "torque noise"),
            )

    def advance(self, times_ns: Times, pushes: Floats) -> Floats:
        return self.plant.coast(pushes)


class FurtherMotion:
    """The further targets, which nothing pushes. A plant holds two spacecraft, so they go in pairs."""

    def __init__(self, scenario: Scenario, period_s: float) -> None:
        targets = scenario.further_targets
        self.first = np.array([target_state(scenario, each) for each in targets]).reshape(-1, 6)
        pairs = [[i, min(i + 1, len(targets) - 1)] for i in range(0, len(targets), 2)]
        self._plants = [
            _plant(scenario, [targets[i] for i in pair], self.first[pair].ravel(), period_s) for pair in pairs
        ]

    def advance(self, count: int) -> Floats:
        """Their states at the next cycles: by cycle, then by target."""
        states = [plant.coast(np.zeros((count, 6))).reshape(count, 2, 6) for plant in self._plants]
        return np.concatenate(states, axis=1)[:, : len(self.first)]


def _plant(
    scenario: Scenario, pair: Sequence[Chaser | FurtherTarget], first: Floats, period_s: float
) -> Plant:
    start_ns = parse_time(scenario.start_utc)
    j2_area = 0 if scenario.truth.model == "two-body" else J2 * RADIUS**2
    return Plant(
        first,
        start_ns,
        period_s,
        j2_area,
        *(forces_on(spacecraft, scenario.truth, start_ns) for spacecraft in pair),
    )


def first_rotation(first: Floats, error_deg: list[float], camera: Mount | None) -> tuple[Floats, list[float]]:
    """The camera's axes are nearly along the orbit's, and turn with them."""
    attitude = multiply(from_axes(rtn_axes(first[None, :6])), from_turns(np.radians([error_deg])))[0]
    rate = np.linalg.norm(np.cross(first[:3], first[3:6])) / (first[:3] @ first[:3])
    if camera:
        return body_attitudes(camera, attitude[None])[0], (rate * camera.axes[2]).tolist()
    return attitude, [0, 0, float(rate)]


def _read_truth(
    path: Path, time_scale: str | None, frame: str | None, satellite: str | None, columns: str | None
) -> Orbit:
    """The readers advise a flag of `gse`, for which a scenario has a key."""
    try:
        return read_orbit(path, time_scale=time_scale, frame=frame, satellite=satellite, columns=columns)
    except InputError as error:
        raise InputError(str(error).replace("--satellite", "truth.satellites")) from None
