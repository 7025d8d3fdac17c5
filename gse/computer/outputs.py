"""What a step returns, from the core's telemetry."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.navigator import Estimate
from fsw.packets import Filter, Mode
from fsw.packets.layout import HEADER_BYTES
from fsw.packets.limits import MAX_THRUSTERS, MAX_WHEELS
from fsw.wire import Packets, covariances
from gse.astro.arrays import Floats
from gse.astro.time import NS
from gse.formats.vehicle import Vehicle
from gse.labels import readable
from gse.link.remote import Message

_MODES = {int(mode): mode.label for mode in Mode}
_ACTUATION, _ACTUATORS = (
    struct.Struct(f">{HEADER_BYTES}x" + "".join(f"{field.count}{field.code}" for field in kind.fields))
    for kind in (packets.ACTUATION, packets.ACTUATORS)
)
_WHEELS_AT, _DIPOLE_AT = MAX_THRUSTERS, MAX_THRUSTERS + MAX_WHEELS


@dataclass(frozen=True)
class Navigation(Estimate):
    """`time_s` counts from the start. `fused` says whether a measurement was used since the estimate before."""

    time_ns: int
    filter: str
    age_s: float
    """The time since the last measurement that was fused."""
    range_low_m: float
    """With `range_high_m`, the 99.7 % interval."""
    range_high_m: float


class Outputs(NamedTuple):
    """What to apply until the next step, in body axes, and how the flight stands."""

    torque_nm: Floats
    """With a vehicle, this and `thrust_mps2` are the mean effect of the next three fields."""
    thrust_mps2: Floats
    on_times_s: Floats
    """Of each of the vehicle's thrusters, from now."""
    wheel_torques_nm: Floats
    """On the body, about each wheel's axis."""
    dipole_am2: Floats
    mode: str
    events: list[Message]
    """Those since the last step."""
    estimate: Navigation | None
    """That of the last major cycle, if it had one."""


class Telemetry:
    """Keeps what the core does not send in every cycle."""

    def __init__(self, start_ns: int, vehicle: Vehicle | None) -> None:
        thrusters, wheels = (vehicle.thrusters, vehicle.wheels) if vehicle else ([], [])
        self._shortest_s = [(float(np.float32(each.min_on_s)), each.min_on_s) for each in thrusters]
        self._start_ns, self._major_ns, self._wheels = start_ns, start_ns - NS, len(wheels)
        self._mode, self._events = Mode.IDLE.label, list[Message]()
        self._estimate: Navigation | None = None

    def take(self, received: Packets) -> None:
        if packets.EVENT in received:
            for record in received[packets.EVENT]:
                self._events.append(
                    Message("event", readable(packets.EVENT, packets.EVENT.parse(record.tobytes())))
                )
            self._mode = self._events[-1]["mode"]
        if packets.HOUSEKEEPING in received:  # It marks a major cycle.
            self._take_major_cycle(received)

    def _take_major_cycle(self, received: Packets) -> None:
        if len(modes := received[packets.GUIDANCE]["mode"]):
            self._mode = _MODES.get(modes[-1]) or Mode.label_of(modes[-1])
        time_ns = int(received[packets.HOUSEKEEPING]["time_ns"][-1])
        self._estimate = self._navigation(received, time_ns) if packets.NAVIGATION in received else None
        self._major_ns = time_ns

    def _navigation(self, received: Packets, time_ns: int) -> Navigation:
        record, intervals = received[packets.NAVIGATION][-1], received[packets.RANGE_INTERVAL]
        # Core version 1 sends no interval.
        low_m, high_m = intervals[["low_m", "high_m"]].item(-1) if len(intervals) else (np.nan, np.nan)
        age_s = float(record["age_s"])
        return Navigation(
            time_s=(time_ns - self._start_ns) / NS,
            state=record["state"].astype(float),
            covariance=covariances(record["covariance"]),
            fused=age_s < (time_ns - self._major_ns) / NS,
            time_ns=time_ns,
            filter=Filter.label_of(int(record["filter"])),
            age_s=age_s,
            range_low_m=low_m,
            range_high_m=high_m,
        )

    def outputs(self, received: Packets) -> Outputs:
        """Of the cycle that sent these packets. Where it sent no command, nothing is to be applied."""
        self.take(received)
        mean = np.array(_ACTUATION.unpack_from(received.last(packets.ACTUATION) or bytes(_ACTUATION.size)))
        orders = _ACTUATORS.unpack_from(received.last(packets.ACTUATORS) or bytes(_ACTUATORS.size))
        # Single precision may put the shortest pulse just under `min_on_s`, where a simulator would drop it.
        on_times_s = [
            exact if on_s == sent else on_s
            for on_s, (sent, exact) in zip(orders, self._shortest_s, strict=False)
        ]
        torques_nm, dipole_am2 = (
            orders[_WHEELS_AT : _WHEELS_AT + self._wheels],
            orders[_DIPOLE_AT : _DIPOLE_AT + 3],
        )
        events, self._events = self._events, []
        actuators = np.array(on_times_s), np.array(torques_nm), np.array(dipole_am2)
        return Outputs(mean[:3], mean[3:], *actuators, self._mode, events, self._estimate)
