"""What a vehicle has spent, from the `resources` packets of a downlink."""

from typing import Any

import numpy as np

from fsw.packets.limits import MAX_THRUSTERS, MAX_WHEELS
from fsw.wire import Records
from gse.astro.arrays import Floats
from gse.recording.vehicle import VehicleFields
from gse.report.series import Thinned

_COUNTERS = ("pulses", "undelivered_mps", "undelivered_nms")


def closed_valves(bits: int) -> list[int]:
    """The isolated thrusters' numbers, from 1."""
    return [index + 1 for index in range(MAX_THRUSTERS) if bits >> index & 1]


class VehicleDigest:
    """A restart sets the core's counts back, to zero or to a checkpoint's, so totals add up their rises."""

    def __init__(self, fields: VehicleFields | None = None) -> None:
        self.fields = fields  # The downlink holds neither the wheels' limits nor the tank's first content.
        self.series = Thinned()
        self._first: Records | None = None
        self._last: Records | None = None
        self._totals = np.zeros(1 + len(_COUNTERS))
        self._peak_momenta_nms = np.zeros(MAX_WHEELS)

    def take(self, time_s: Floats, resources: Records) -> None:
        if not len(resources):
            return
        readings = _readings(resources)
        if self._last is None:
            self._first = resources[:1].copy()
            self._totals[1:] = readings[0, 1:]
        before = readings[:1] if self._last is None else _readings(self._last)
        totals = self._totals + np.cumsum(np.diff(readings, axis=0, prepend=before).clip(0), axis=0)
        self._last, self._totals = resources[-1:].copy(), totals[-1]
        momenta = resources["wheel_momenta_nms"]
        self._peak_momenta_nms = np.maximum(self._peak_momenta_nms, np.abs(momenta).max(axis=0))
        self.series.add(
            time_s=time_s,
            propellant_kg=resources["propellant_kg"],
            used_kg=totals[:, 0],
            pulses=totals[:, 1],
            momenta_nms=momenta,
        )

    @property
    def momentum_limits_nms(self) -> Floats:
        """One for each wheel, and none if the vehicle is unknown."""
        fields = self.fields
        return np.array(fields["max_momenta_nms"][: fields["wheels"]] if fields else [], float)

    @property
    def used_at_first_kg(self) -> float:
        """By the pulses that came before the first report. The series counts from there."""
        if self.fields is None or self._first is None or not self._first["pulses"][0]:
            return 0.0
        return max(float(self.fields["propellant_kg"] - self._first["propellant_kg"][0]), 0.0)

    def summary(self) -> dict[str, Any] | None:
        if self._last is None:
            return None
        last, limits = self._last[0], self.momentum_limits_nms
        used_kg, pulses, undelivered_mps, undelivered_nms = self._totals.tolist()
        shares = self._peak_momenta_nms[: len(limits)] / limits
        closed = closed_valves(int(last["closed_valves"]))
        return {
            "propellant_used_kg": self.used_at_first_kg + used_kg,
            "propellant_left_kg": float(last["propellant_kg"]),
            "pulses": round(pulses),
            "peak_wheel_momentum_percent": 100 * float(shares.max()) if len(shares) else None,
            "thrust_scale": float(last["thrust_scale"]),
            "max_thrust_mps2": float(last["max_thrust_mps2"]),
            "undelivered_mps": undelivered_mps,
            "undelivered_nms": undelivered_nms,
            "closed_valves": len(closed),
            "closed_valve_numbers": closed,
        }


def _readings(resources: Records) -> Floats:
    """Columns that rise as the vehicle is used."""
    return np.column_stack([-resources["propellant_kg"], *(resources[name] for name in _COUNTERS)])
