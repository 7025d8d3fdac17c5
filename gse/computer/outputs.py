"""What a step returns, from the core's telemetry."""

import struct
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from fsw import packets
from fsw.navigator import Estimate
from fsw.packets import Filter, Mode, PacketType
from fsw.wire import Packets, covariances
from gse.astro.arrays import Floats
from gse.astro.time import NS
from gse.formats.vehicle import Vehicle
from gse.labels import readable
from gse.link.remote import Message

_MODES, _FILTERS = ([choices.label_of(number) for number in range(256)] for choices in (Mode, Filter))
_TRIANGLE = covariances(np.arange(21)).astype(int)  # The place in the packet of each element of the matrix.


class _Reader:
    """The last packet of one type. For a single packet, `struct` is many times faster than numpy."""

    def __init__(self, kind: PacketType) -> None:
        layout = struct.Struct(">6xq" + "".join(f"{field.count}{field.code}" for field in kind.fields))
        self._kind, self._unpack = kind, layout.unpack_from
        self.zeros = self._unpack(bytes(kind.size))
        ends = accumulate((field.count for field in kind.fields), initial=1)
        self.at = {"time_ns": 0} | {
            field.name: start for field, start in zip(kind.fields, ends, strict=False)
        }

    def __call__(self, received: Packets) -> tuple[Any, ...] | None:
        """Its time and then its values, with arrays flattened. `at` has the place of each field."""
        packet = received.last(self._kind)
        return self._unpack(packet) if packet else None


_ACTUATION, _ACTUATORS = _Reader(packets.ACTUATION), _Reader(packets.ACTUATORS)
_NAVIGATION, _INTERVAL = _Reader(packets.NAVIGATION), _Reader(packets.RANGE_INTERVAL)
_GUIDANCE, _HOUSEKEEPING = _Reader(packets.GUIDANCE), _Reader(packets.HOUSEKEEPING)
_ON_TIMES, _WHEELS, _DIPOLE = (
    _ACTUATORS.at[name] for name in ("on_times_s", "wheel_torques_nm", "dipole_am2")
)


@dataclass(frozen=True)
class Navigation(Estimate):
    """`time_s` counts from the start. `fused` says whether this major cycle has used a measurement."""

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
    mission: Message | None = None
    """The last `mission_status` packet, with `step` and `stage`, if there has been one."""
    target: Message | None = None
    """The last `target_state` packet, with the target's rate and centre of mass, if there has been one."""


def _message(kind: PacketType, packet: bytearray) -> Message:
    return Message(kind.name, readable(kind, kind.parse(bytes(packet))))


class Telemetry:
    """Keeps what the core does not send in every cycle."""

    def __init__(self, start_ns: int, vehicle: Vehicle | None) -> None:
        thrusters, wheels = (vehicle.thrusters, vehicle.wheels) if vehicle else ([], [])
        self._thrusters, self._wheels = len(thrusters), len(wheels)
        self._start_ns, self._major_ns = start_ns, start_ns - NS
        self._mode, self._events = Mode.IDLE.label, list[Message]()
        self._estimate: Navigation | None = None
        self._mission: Message | None = None
        self._target: Message | None = None
        self.checkpoint: bytearray | None = None

    def take(self, received: Packets) -> None:
        if packets.EVENT in received:
            for record in received[packets.EVENT]:
                self._events.append(
                    Message("event", readable(packets.EVENT, packets.EVENT.parse(record.tobytes())))
                )
            self._mode = self._events[-1]["mode"]
        self.checkpoint = received.last(packets.CHECKPOINT) or self.checkpoint
        if state := received.last(packets.TARGET_STATE):
            self._target = _message(packets.TARGET_STATE, state)
        if housekeeping := _HOUSEKEEPING(received):  # It marks a major cycle.
            if guidance := _GUIDANCE(received):
                self._mode = _MODES[guidance[_GUIDANCE.at["mode"]]]
            if status := received.last(packets.MISSION_STATUS):
                self._mission = _message(packets.MISSION_STATUS, status)
            self._estimate, self._major_ns = self._navigation(received), housekeeping[0]

    def _navigation(self, received: Packets) -> Navigation | None:
        if not (values := _NAVIGATION(received)):
            return None
        at, interval = _NAVIGATION.at, _INTERVAL(received)  # Core version 1 sends no interval.
        time_ns, age_s = values[0], values[at["age_s"]]
        return Navigation(
            time_s=(time_ns - self._start_ns) / NS,
            state=np.array(values[at["state"] : at["covariance"]]),
            covariance=np.array(values[at["covariance"] : at["age_s"]])[_TRIANGLE],
            fused=age_s < (time_ns - self._major_ns) / NS,
            time_ns=time_ns,
            filter=_FILTERS[values[at["filter"]]],
            age_s=age_s,
            range_low_m=interval[_INTERVAL.at["low_m"]] if interval else np.nan,
            range_high_m=interval[_INTERVAL.at["high_m"]] if interval else np.nan,
        )

    def outputs(self, received: Packets) -> Outputs:
        """Of the cycle that sent these packets. Where it sent no command, nothing is to be applied."""
        self.take(received)
        mean, orders = _ACTUATION(received) or _ACTUATION.zeros, _ACTUATORS(received) or _ACTUATORS.zeros
        events, self._events = self._events, []
        return Outputs(
            np.array(mean[1:4]),
            np.array(mean[4:7]),
            np.array(orders[_ON_TIMES : _ON_TIMES + self._thrusters]),
            np.array(orders[_WHEELS : _WHEELS + self._wheels]),
            np.array(orders[_DIPOLE : _DIPOLE + 3]),
            self._mode,
            events,
            self._estimate,
            self._mission,
            self._target,
        )
