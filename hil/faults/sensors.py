"""Faults of a sensor, which act on its samples."""

import math

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.time import NS
from hil.devices._sensors import turned_quaternion
from hil.faults.schedule import Scheduled
from hil.truth.rotations import into_body, inverse

_LONGEST_DRIFT_NS = 1e18
_TAG_LIMIT_NS = 2**63 - 1


class SensorFault:
    def __init__(self, scheduled: Scheduled, period_ns: int) -> None:
        self.scheduled, self._period_ns = scheduled, period_ns
        self._fault, self._random = scheduled.fault, scheduled.random
        self._frozen: list[float] | None = None
        self._hinge: list[Floats] | None = None
        self._false_side = self._random.uniform(0, math.tau)

    def apply(self, cycle: int, tag_ns: int, values: list[float]) -> tuple[int, list[float]] | None:
        """The sample as it is sent, if it is."""
        fault = self._fault
        if self._random.random() >= fault.rate:
            return tag_ns, values
        if fault.kind == "off":
            return None
        if fault.kind == "time-jump":
            return _shifted(tag_ns, round(fault.size * NS)), values
        if fault.kind == "time-drift":
            drift_ns = fault.size * (cycle - self.scheduled.first) * self._period_ns
            return _shifted(tag_ns, int(min(max(drift_ns, -_LONGEST_DRIFT_NS), _LONGEST_DRIFT_NS))), values
        return tag_ns, self._spoil(list(values), self._size_in(cycle))

    def _size_in(self, cycle: int) -> float:
        elapsed_s = (cycle - self.scheduled.first) * self._period_ns / NS
        return self._fault.size * (elapsed_s if self._fault.kind.endswith("ramp") else 1)

    def _spoil(self, values: list[float], size: float) -> list[float]:
        fault = self._fault
        if fault.kind == "stuck":
            self._frozen = self._frozen or values
            return self._frozen
        if fault.kind in ("nan", "infinity"):
            values[self._random.integers(len(values))] = float(fault.kind)
            return values
        if fault.kind in ("range-bias", "range-ramp"):
            values[2] += size
            return values
        if fault.kind == "wrong-pose":
            return self._misfitted(values, size)
        offsets = [size * share for share in self._direction()]
        if fault.sensor == "star_tracker":
            return turned_quaternion(values, offsets)
        for index, offset in enumerate(offsets):
            values[index] += offset
        return values

    def _misfitted(self, pose: list[float], angle_rad: float) -> list[float]:
        """The model is turned about a line of its own, which passes a metre from its origin."""
        if self._hinge is None:
            axis, other = self._random.standard_normal((2, 3))
            self._hinge = [each / math.hypot(*each) for each in (axis, np.cross(axis, other))]
        axis, pivot_m = self._hinge
        wrong = turned_quaternion(pose[3:7], (angle_rad * axis).tolist())
        before, after = into_body(inverse(np.array([pose[3:7], wrong])), pivot_m[None])
        return [*(before - after + pose[:3]).tolist(), *wrong, *pose[7:]]

    def _direction(self) -> list[float]:
        width = 2 if self._fault.sensor in ("camera", "lidar") else 3
        if self._fault.kind == "spikes":
            drawn = self._random.standard_normal(width).tolist()
            return [value / math.hypot(*drawn) for value in drawn]
        if self._fault.kind == "false-target":
            return [math.cos(self._false_side), math.sin(self._false_side)]
        return [1.0] * width


def _shifted(tag_ns: int, shift_ns: int) -> int:
    return min(max(tag_ns + shift_ns, -_TAG_LIMIT_NS), _TAG_LIMIT_NS)
