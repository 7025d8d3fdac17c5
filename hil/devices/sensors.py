"""Sensors: from the true trajectory to readings."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import brahe
import numpy as np
from numpy.typing import NDArray

from fsw import packets
from fsw.packets import PacketType
from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Floats, Times
from gse.astro.field import RADIUS
from gse.astro.frames import board_from_gcrf
from gse.astro.time import NS, epoch
from hil.devices.errors import GaussMarkov, distortion
from hil.scenario import schema
from hil.scenario.parameters import DEGREE_PER_HOUR, parameter_value
from hil.scenario.seeds import generator
from hil.truth.rotations import from_turns, into_body, inverse, lengths, multiply, to_turns
from hil.truth.world import Trajectory, World

Mask = NDArray[np.bool_]


@dataclass
class Readings:
    """Row by row: the cycle before whose tick it is sent, its time tag, and its packet's values."""

    cycles: NDArray[np.int64]
    tags_ns: Times
    values: Floats

    def where(self, kept: Mask) -> "Readings":
        return Readings(self.cycles[kept], self.tags_ns[kept], self.values[kept])


class Sensor(ABC):
    kind: PacketType

    def __init__(self, scenario: schema.Scenario, settings: schema.Sensor, world: World, major: bool) -> None:
        usual = int(parameter_value(scenario, "major_cycles")) if major else 1
        self.every = max(round(settings.period_s * NS / world.period_ns), 1) if settings.period_s else usual
        self._period_s = self.every * world.period_ns / NS
        self._scenario = scenario
        self._random = generator(scenario.seed, self.kind.name)

    def read(self, truth: Trajectory) -> Readings | None:
        rows = truth.every(self.every)
        if rows.start >= len(truth):
            return None
        values, seen = self._measure(truth, rows)
        cycles = np.arange(truth.first + rows.start, truth.first + len(truth), self.every)
        readings = Readings(cycles, truth.times_ns[rows], values)
        return readings if seen is None else readings.where(seen)

    @abstractmethod
    def _measure(self, truth: Trajectory, rows: slice) -> tuple[Floats, Mask | None]:
        """The values at these rows, and which of them there are, if not all."""

    def _white(self, count: int, width: int) -> Floats:
        return self._random.standard_normal((count, width))

    def _wandering(self, sigma: float, name: str) -> GaussMarkov:
        time_s = parameter_value(self._scenario, "bias_time_s")
        return GaussMarkov(sigma, time_s, self._period_s, 3, generator(self._scenario.seed, name))


class Gyro(Sensor):
    """It integrates: each reading is the turn since the last, over the time between them."""

    kind = packets.GYRO

    def __init__(self, scenario: schema.Scenario, world: World) -> None:
        gyro = scenario.gyro
        super().__init__(scenario, gyro, world, major=False)
        self._distortion = (
            distortion(gyro.scale_error, gyro.misalignment_arcsec, self._random) / self._period_s
        )
        self._bias = self._wandering(gyro.bias_degph * DEGREE_PER_HOUR, "gyro bias")
        self._noise = gyro.random_walk / math.sqrt(self._period_s)
        self._last = np.empty((0, 4))

    def _measure(self, truth: Trajectory, rows: slice) -> tuple[Floats, Mask | None]:
        now = truth.attitude[rows]
        started = len(self._last)
        before, self._last = np.concatenate([self._last if started else now[:1], now[:-1]]), now[-1:]
        rates = to_turns(multiply(inverse(before), now)) @ self._distortion
        self.bias = self._bias.next(len(now))
        rates += self.bias + self._noise * self._white(len(now), 3)
        return rates, None if started else np.arange(len(now)) > 0


class StarTracker(Sensor):
    kind = packets.STAR_TRACKER

    def __init__(self, scenario: schema.Scenario, world: World) -> None:
        super().__init__(scenario, scenario.star_tracker, world, major=False)
        self._tilt = self._wandering(scenario.star_tracker.misalignment_arcsec * ARCSECOND, "tracker tilt")
        self.tilt = self._tilt.next(1)

    def _measure(self, truth: Trajectory, rows: slice) -> tuple[Floats, Mask | None]:
        attitude = truth.attitude[rows]
        self.tilt = self._tilt.next(len(attitude))
        noise = self._scenario.star_tracker.noise_arcsec * ARCSECOND * self._white(len(attitude), 3)
        return multiply(attitude, from_turns(self.tilt + noise)), None


class Gnss(Sensor):
    kind = packets.GNSS

    def __init__(self, scenario: schema.Scenario, world: World) -> None:
        super().__init__(scenario, scenario.gnss, world, major=True)
        self._noise = np.repeat([scenario.gnss.noise_m, scenario.gnss.noise_mps], 3)

    def _measure(self, truth: Trajectory, rows: slice) -> tuple[Floats, Mask | None]:
        chaser = truth.chaser[rows]
        return chaser + self._noise * self._white(len(chaser), 6), None


def _polar(seen: Floats) -> Floats:
    """Azimuth, elevation and range."""
    polar = np.empty_like(seen)
    polar[:, 2:] = lengths(seen)
    polar[:, 0], polar[:, 1] = np.arctan2(seen[:, 2], seen[:, 1]), np.arcsin(seen[:, 0] / polar[:, 2])
    return polar


def _in_cone(seen: Floats, polar: Floats, field_of_view_deg: float) -> Mask:
    return np.asarray(seen[:, 1] >= polar[:, 2] * math.cos(math.radians(field_of_view_deg / 2)))


class Camera(Sensor):
    kind = packets.CAMERA

    def __init__(self, scenario: schema.Scenario, world: World) -> None:
        camera = scenario.camera
        super().__init__(scenario, camera, world, major=True)
        self._mounting = distortion(0, camera.misalignment_arcsec, self._random)
        self._bias = camera.offset_arcsec + camera.bias_arcsec * self._random.standard_normal(2)
        self._drift = GaussMarkov(
            camera.drift_arcsec,
            camera.drift_time_s,
            self._period_s,
            2,
            generator(scenario.seed, "camera drift"),
        )
        self._luck = generator(scenario.seed, "camera availability")
        self._board = board_from_gcrf(world.start_ns)

    def _measure(self, truth: Trajectory, rows: slice) -> tuple[Floats, Mask | None]:
        camera, attitude = self._scenario.camera, truth.attitude[rows]
        seen = into_body(attitude, truth.sight[rows]) @ self._mounting
        polar, count = _polar(seen), len(seen)
        visible = _in_cone(seen, polar, camera.field_of_view_deg)
        visible &= self._luck.random(count) < camera.availability
        if camera.eclipses or camera.sun_exclusion_deg:
            sun = np.array([brahe.sun_position(epoch(t)) for t in truth.times_ns[rows].tolist()])
            sun = sun @ self._board.T
            sun /= lengths(sun)
            visible &= into_body(attitude, sun)[:, 1] <= math.cos(math.radians(camera.sun_exclusion_deg))
            if camera.eclipses:
                visible &= _is_sunlit(truth.target[rows, :3], sun)
        errors = self._bias + self._drift.next(count) + camera.noise_arcsec * self._white(count, 2)
        return polar[:, :2] + ARCSECOND * errors, visible


def _is_sunlit(positions: Floats, sun: Floats) -> Mask:
    """Outside the Earth's cylindrical shadow."""
    sunward = np.sum(positions * sun, axis=1, keepdims=True)
    return np.asarray((sunward > 0) | (lengths(positions - sunward * sun) > RADIUS))[:, 0]


class Lidar(Sensor):
    """It is mounted on the star tracker, so it shares that misalignment (Okasha and Newman, Eq. 13)."""

    kind = packets.LIDAR

    def __init__(self, scenario: schema.Scenario, world: World, tracker: StarTracker) -> None:
        lidar = scenario.lidar
        super().__init__(scenario, lidar, world, major=False)
        self._tracker = tracker
        self._tilt = self._wandering(lidar.misalignment_arcsec * ARCSECOND, "lidar tilt")
        self._noise = np.array([lidar.noise_arcsec * ARCSECOND] * 2 + [lidar.noise_m])
        self._drift = GaussMarkov(
            lidar.drift_arcsec * ARCSECOND,
            lidar.drift_time_s,
            self._period_s,
            2,
            generator(scenario.seed, "lidar drift"),
        )

    def read(self, truth: Trajectory) -> Readings | None:
        in_reach = lengths(truth.sight).min() <= self._scenario.lidar.max_range_m
        return super().read(truth) if in_reach else None

    def _measure(self, truth: Trajectory, rows: slice) -> tuple[Floats, Mask | None]:
        lidar, attitude = self._scenario.lidar, truth.attitude[rows]
        shared = self._tracker.tilt
        self.tilt = self._tilt.next(len(attitude))
        tilt = self.tilt + (shared if len(shared) == len(attitude) else shared[-1])
        seen = into_body(multiply(attitude, from_turns(tilt)), truth.sight[rows])
        polar = _polar(seen)
        visible = _in_cone(seen, polar, lidar.field_of_view_deg) & (polar[:, 2] <= lidar.max_range_m)
        polar[:, :2] += self._drift.next(len(seen))
        return polar + self._noise * self._white(len(seen), 3), visible


class BurnReports:
    """Each scheduled burn as it was planned, sent when it ends and tagged at its middle."""

    kind = packets.MANOEUVRE
    every = 0  # It has no period.

    def __init__(self, world: World) -> None:
        self._world = world

    def read(self, truth: Trajectory) -> Readings | None:
        world = self._world
        ended = [f for f in world.firings if f.burn.reported and 0 <= f.last - truth.first < len(truth)]
        if not ended:
            return None
        return Readings(
            np.array([f.last for f in ended]),
            np.array([world.start_ns + (f.first - 1 + f.last) * world.period_ns // 2 for f in ended]),
            np.array([[*f.burn.delta_v_mps, f.burn.error * math.hypot(*f.burn.delta_v_mps)] for f in ended]),
        )


def sensors_for(scenario: schema.Scenario, world: World) -> dict[str, Sensor | BurnReports]:
    tracker = StarTracker(scenario, world)
    fitted: list[Sensor] = [
        Gyro(scenario, world),
        tracker,
        Gnss(scenario, world),
        Lidar(scenario, world, tracker),
        Camera(scenario, world),
    ]
    enabled = {sensor.kind.name: sensor for sensor in fitted if getattr(scenario, sensor.kind.name).enabled}
    return {**enabled, BurnReports.kind.name: BurnReports(world)}
