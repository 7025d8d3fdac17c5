"""Faults of a sensor, which act on its readings."""

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.time import NS
from hil.devices.sensors import Readings
from hil.faults.schedule import Scheduled
from hil.truth.rotations import from_turns, lengths, multiply


class SensorFault:
    def __init__(self, scheduled: Scheduled, period_ns: int) -> None:
        self._scheduled, self._period_ns = scheduled, period_ns
        self._frozen: Floats | None = None
        self._false_side = scheduled.random.uniform(0, 2 * np.pi)

    def apply(self, readings: Readings) -> Readings:
        scheduled, fault = self._scheduled, self._scheduled.fault
        hit = (readings.cycles >= scheduled.first) & (readings.cycles < scheduled.end)
        hit[hit] = scheduled.random.random(np.count_nonzero(hit)) < fault.rate
        if not hit.any():
            return readings
        if fault.kind == "off":
            return readings.where(~hit)
        tags_ns, values = readings.tags_ns.copy(), readings.values.copy()
        if fault.kind == "time-jump":
            tags_ns[hit] += round(fault.size * NS)
        elif fault.kind == "time-drift":
            drift_ns = fault.size * (readings.cycles[hit] - scheduled.first) * self._period_ns
            tags_ns[hit] += np.clip(drift_ns, -1e18, 1e18).astype(np.int64)
        else:
            values[hit] = self._spoil(values[hit])
        return Readings(readings.cycles, tags_ns, values)

    def _spoil(self, values: Floats) -> Floats:
        fault, random = self._scheduled.fault, self._scheduled.random
        if fault.kind == "stuck":
            self._frozen = values[0].copy() if self._frozen is None else self._frozen
            return np.broadcast_to(self._frozen, values.shape)
        if fault.kind in ("nan", "infinity"):
            columns = random.integers(values.shape[1], size=len(values))
            values[np.arange(len(values)), columns] = float(fault.kind)
            return values
        offsets = np.ones((len(values), 2 if fault.sensor in ("camera", "lidar") else 3))
        if fault.kind == "spikes":
            offsets = random.standard_normal(offsets.shape)
            offsets /= lengths(offsets)
        elif fault.kind == "false-target":
            offsets *= np.cos(self._false_side), np.sin(self._false_side)
        if fault.sensor == "star_tracker":
            return multiply(values, from_turns(fault.size * offsets))
        values[:, : offsets.shape[1]] += fault.size * offsets
        return values
