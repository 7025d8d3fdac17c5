"""The whole truth at each cycle: orbits, attitude, burns and disturbances."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import brahe
import numpy as np

from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Floats, Indices, Times
from gse.astro.frames import relative_rtn, rtn_axes
from gse.astro.time import NS
from gse.formats.vehicle import Mount, Vehicle
from hil.scenario.schema import Burn, Scenario
from hil.scenario.seeds import generator
from hil.truth._present import Present
from hil.truth._sky import Body
from hil.truth.external import ExternalMotion
from hil.truth.motion import FurtherMotion, PlantMotion, motion_for
from hil.truth.mounts import body_attitudes, turn_of
from hil.truth.protocol import Numbers, PlantState
from hil.truth.rotations import from_axes, from_turns, into_body, inverse, lengths, multiply, to_turns
from hil.truth.target import TargetBody

_DITHER_S = 500


@dataclass(frozen=True)
class Trajectory:
    """The truth at consecutive cycles, from cycle number `first`. The times are those of their ticks."""

    first: int
    times_ns: Times
    chaser: Floats
    target: Floats
    attitude: Floats
    further: Floats  # By cycle, then by further target.

    def __len__(self) -> int:
        return len(self.times_ns)

    def every(self, cycles: int) -> slice:
        """The rows whose cycle is a multiple of this."""
        return slice(-self.first % cycles, None, cycles)

    def relative(self, rows: slice) -> Floats:
        return relative_rtn(self.chaser[rows], self.target[rows])

    def until(self, end: int) -> "Trajectory":
        """Without this cycle and those after it."""
        rows = slice(end - self.first)
        columns = self.chaser, self.target, self.attitude, self.further
        return Trajectory(self.first, self.times_ns[rows], *(column[rows] for column in columns))

    @property
    def sight(self) -> Floats:
        return self.target[:, :3] - self.chaser[:, :3]


@dataclass(frozen=True)
class Snapshot:
    """The truth of one cycle, as a camera needs it. The chaser's position and attitude are the camera's."""

    time_ns: int
    chaser: Floats
    targets: Floats  # A row for each, the scenario's `target` first.
    attitude: Floats
    sun: Floats  # Its position and velocity.
    body: TargetBody | None = None  # That of the first target.
    time_s: float = 0.0  # Since the start.

    @cached_property
    def sun_direction(self) -> Floats:
        return self.sun[:3] / math.hypot(*self.sun[:3])


@dataclass(frozen=True)
class Firing:
    """A scheduled burn, as it will really go: it acts on the way to the cycles from first to last."""

    burn: Burn
    first: int
    last: int
    acceleration: Floats


class World:
    """A cycle lasts `period_ns` by the board's clock, and `true_period_s` in truth."""

    def __init__(self, scenario: Scenario, period_ns: int, built: Vehicle | None = None) -> None:
        """`built` is the vehicle that a user's plant is to fly."""
        fast = scenario.board.oscillator_ppm * 1e-6
        self.period_ns, self._lag_ns = period_ns, period_ns * fast / (1 + fast)
        self.true_period_s = (period_ns - self._lag_ns) / NS
        self.motion = (
            ExternalMotion(scenario, self.true_period_s, built)
            if scenario.truth.plant
            else motion_for(scenario, self.true_period_s)
        )
        self.start_ns = self.motion.start_ns
        self.body = TargetBody(scenario.target, self.motion.first[6:]) if scenario.target.mesh else None
        self._further = FurtherMotion(scenario, self.true_period_s)
        self._sun = Body(brahe.sun_position, self.start_ns)
        span_s = self.motion.duration_s
        if scenario.truth.model == "files":  # A slow clock must not run off their end.
            span_s *= min(1 + fast, 1)
        self.cycles = round(span_s * NS) // period_ns + 1
        self.controlled = scenario.attitude.mode == "controlled"
        self.plant = self.motion.plant if self.controlled and isinstance(self.motion, PlantMotion) else None
        self.now = Present(self.start_ns, period_ns, self.plant)
        self._scenario, self._next = scenario, 0
        self._truth: Trajectory
        self._camera = scenario.vehicle.camera if scenario.vehicle else None
        self._camera_turn = turn_of(self._camera or Mount())
        self._random = generator(scenario.seed, "disturbances")
        self._jolt = np.array(scenario.truth.acceleration_noise) / math.sqrt(self.true_period_s)
        errors = generator(scenario.seed, "burns")
        self.firings = [self._firing(burn, errors) for burn in scenario.burns]

    def _firing(self, burn: Burn, errors: np.random.Generator) -> Firing:
        period_s = self.period_ns / NS
        first = round(burn.start_s / period_s) + 1
        cycles = max(round(burn.duration_s / period_s), 1)
        delta_v = burn.delta_v_mps + burn.error * math.hypot(*burn.delta_v_mps) * errors.standard_normal(3)
        return Firing(burn, first, first + cycles - 1, delta_v / (cycles * self.true_period_s))

    def true_time_ns(self, cycle: int) -> int:
        return self.start_ns + cycle * self.period_ns - round(cycle * self._lag_ns)

    def advance(self, count: int) -> Trajectory:
        """The next cycles, for `now` to step through. In closed loop each row is NaN until then."""
        first, self._next = self._next, self._next + count
        self._attitude_before = self._truth.attitude[-1:] if first else None
        cycles = np.arange(first, self._next)
        ticks_ns, lags_ns = self.start_ns + cycles * self.period_ns, np.rint(cycles * self._lag_ns)
        rows, pushes = np.full((count, 16), np.nan), np.zeros((count, 6))
        moving = slice(int(first == 0), count)  # The first cycle is the start itself.
        self._push(pushes[moving], first + moving.start)
        further = np.empty((count, *self._further.first.shape))
        truth = self._truth = Trajectory(first, ticks_ns, rows[:, :6], rows[:, 6:12], rows[:, 12:], further)
        if further.size:
            further[: moving.start] = self._further.first
            if moving.start < count:
                further[moving] = self._further.advance(count - moving.start)
        if not self.controlled:
            rows[: moving.start, :12] = self.motion.first
            if moving.start < count:
                times_ns = ticks_ns - lags_ns.astype(np.int64)
                rows[moving, :12] = self.motion.advance(times_ns[moving], pushes[moving])
            truth.attitude[:] = self._steered(truth.chaser, truth.target)
            if radius := self._scenario.attitude.dither_arcsec * ARCSECOND:
                truth.attitude[:] = multiply(truth.attitude, _dither(radius, cycles, self.true_period_s))
            if self._camera:
                truth.attitude[:] = body_attitudes(self._camera, truth.attitude)
        self.now.load(first, rows, pushes, lags_ns, further)
        self._rows, self._pushes = rows, pushes
        return truth

    def fly_external(self, actuation: Mapping[str, Numbers]) -> PlantState:
        """In closed loop, have a user's plant fill the row of the next cycle, before `now` steps to it."""
        assert isinstance(self.motion, ExternalMotion)
        row = self.now.cycle + 1 - self._truth.first
        is_start = self.now.cycle < 0
        state = self.motion.plant.state if is_start else self.motion.step(self._pushes[row], actuation)
        self._rows[row] = *state.chaser, *state.target, *state.attitude
        return state

    def spin(self) -> Floats:
        """The chaser's mean angular velocity since the last cycle, in inertial axes."""
        attitudes, row = self._truth.attitude, self.now.cycle - self._truth.first
        before = attitudes[row - 1 : row] if row else self._attitude_before
        if before is None:
            return np.zeros(3)
        return np.asarray(
            to_turns(multiply(attitudes[row : row + 1], inverse(before)))[0] / self.true_period_s
        )

    def snapshot(self) -> Snapshot:
        truth, time_ns = self._truth, self.true_time_ns(self.now.cycle)
        row = self.now.cycle - truth.first
        targets = np.concatenate([truth.target[row : row + 1], truth.further[row]])
        time_s = (time_ns - self.start_ns) / NS
        sun = np.array(self._sun.state(time_s))
        chaser, attitude = truth.chaser[row], truth.attitude[row]
        if self._camera:
            lever_arm = into_body(inverse(attitude[None]), np.array([self._camera.position_m]))[0]
            chaser = np.concatenate([chaser[:3] + lever_arm, chaser[3:]])
            attitude = multiply(attitude[None], self._camera_turn)[0]
        return Snapshot(time_ns, chaser, targets, attitude, sun, self.body, time_s)

    def _push(self, pushes: Floats, first: int) -> None:
        if self._jolt.any():
            pushes[:, :3] = self._jolt * self._random.standard_normal((len(pushes), 3))
        for firing in self.firings:
            if firing.last >= first:
                craft = slice(3) if firing.burn.craft == "chaser" else slice(3, 6)
                pushes[max(firing.first - first, 0) : firing.last + 1 - first, craft] += firing.acceleration

    def _steered(self, chaser: Floats, target: Floats) -> Floats:
        """The camera's ideal attitude: its boresight where it is wanted, and its z near the orbit normal."""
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


def _dither(radius_rad: float, cycles: Indices, period_s: float) -> Floats:
    phase = math.tau * (cycles * period_s) / _DITHER_S
    return from_turns(radius_rad * np.column_stack([np.cos(phase), np.zeros_like(phase), np.sin(phase)]))
