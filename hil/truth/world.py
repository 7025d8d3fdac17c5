"""The whole truth at each cycle: orbits, attitude, burns and disturbances."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gse.astro.arrays import Floats, Times
from gse.astro.frames import relative_rtn, rtn_axes
from gse.astro.time import NS
from hil.scenario.schema import Burn, Scenario
from hil.scenario.seeds import generator
from hil.truth.motion import PlantMotion, motion_for
from hil.truth.rotations import from_axes, lengths


@dataclass(frozen=True)
class Trajectory:
    """The truth at consecutive cycles, from cycle number `first`."""

    first: int
    times_ns: Times
    chaser: Floats
    target: Floats
    attitude: Floats

    def __len__(self) -> int:
        return len(self.times_ns)

    def every(self, cycles: int) -> slice:
        """The rows whose cycle is a multiple of this."""
        return slice(-self.first % cycles, None, cycles)

    def relative(self, rows: slice) -> Floats:
        return relative_rtn(self.chaser[rows], self.target[rows])

    @cached_property
    def sight(self) -> Floats:
        return self.target[:, :3] - self.chaser[:, :3]


@dataclass(frozen=True)
class Firing:
    """A scheduled burn, as it will really go: it acts on the way to the cycles from first to last."""

    burn: Burn
    first: int
    last: int
    acceleration: Floats


class World:
    def __init__(self, scenario: Scenario, period_ns: int) -> None:
        self.period_ns, self._period_s = period_ns, period_ns / NS
        self.motion = motion_for(scenario, self._period_s)
        self.start_ns = self.motion.start_ns
        self.cycles = round(self.motion.duration_s * NS) // period_ns + 1
        self.controlled = scenario.attitude.mode == "controlled"
        self._scenario, self._next = scenario, 0
        self._random = generator(scenario.seed, "disturbances")
        self._jolt = np.array(scenario.truth.acceleration_noise) / math.sqrt(self._period_s)
        self._is_jolted = bool(self._jolt.any())
        self._shake = scenario.attitude.torque_noise / math.sqrt(self._period_s)
        errors = generator(scenario.seed, "burns")
        self.firings = [self._firing(burn, errors) for burn in scenario.burns]

    def _firing(self, burn: Burn, errors: np.random.Generator) -> Firing:
        first = round(burn.start_s / self._period_s) + 1
        cycles = max(round(burn.duration_s / self._period_s), 1)
        delta_v = burn.delta_v_mps + burn.error * math.hypot(*burn.delta_v_mps) * errors.standard_normal(3)
        return Firing(burn, first, first + cycles - 1, delta_v / (cycles * self._period_s))

    def apply_control(self, torque: Floats, thrust: Floats) -> None:
        """What the actuators deliver during the next cycle."""
        if isinstance(self.motion, PlantMotion):
            self.motion.thrust[:] = thrust
            shaking = self._shake * self._random.standard_normal(3)
            self.motion.torque[:] = torque + shaking

    def advance(self, count: int) -> Trajectory:
        first, self._next = self._next, self._next + count
        times_ns = self.start_ns + np.arange(first, self._next) * self.period_ns
        moving = times_ns[1:] if first == 0 else times_ns
        rows = self.motion.advance(moving, self._pushes(self._next - len(moving))) if len(moving) else None
        if first == 0 or rows is None:
            rows = np.vstack([self.motion.first, *([] if rows is None else [rows])])
        chaser, target = rows[:, :6], rows[:, 6:12]
        attitude = rows[:, 12:16] if self.controlled else self._steered(chaser, target)
        return Trajectory(first, times_ns, chaser, target, attitude)

    def _pushes(self, first: int) -> Floats | None:
        firings = [f for f in self.firings if f.first < self._next and f.last >= first]
        if not (firings or self._is_jolted):
            return None
        pushes: Floats = self._jolt * self._random.standard_normal((self._next - first, 3))
        for firing in firings:
            pushes[max(firing.first - first, 0) : firing.last + 1 - first] += firing.acceleration
        return pushes

    def _steered(self, chaser: Floats, target: Floats) -> Floats:
        """An ideal attitude: the boresight where it is wanted, and body z near the orbit normal."""
        _, along, normal = rtn_axes(chaser).transpose(1, 0, 2)
        if self._scenario.attitude.mode == "track":
            boresight = target[:, :3] - chaser[:, :3]
        else:
            first = self.motion.first
            boresight = along * math.copysign(1, (first[6:9] - first[:3]) @ first[3:6])
        boresight = boresight / lengths(boresight)
        up = np.cross(boresight, normal + 1e-9 * along)  # The nudge settles a target on the normal.
        up /= lengths(up)
        return from_axes(np.stack([up, boresight, np.cross(up, boresight)], axis=1))
