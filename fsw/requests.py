"""Numbered requests to the core, and the reading of its answers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fsw import packets
from fsw.core._core import frame
from fsw.errors import InputError, RefusedError
from fsw.packets import Event, Opcode, PacketType, Verdict
from fsw.packets.parameters import PARAMETER_TABLE, parameter_name
from fsw.packets.uplink import MAX_TERMS, TERMS_PER_PACKET
from fsw.wire import Packets, Records


def reset_frame(time_ns: int, clock_rate: float = 1.0) -> bytes:
    return frame(packets.RESET.pack(time_ns, 0, packets.PROTOCOL_VERSION, clock_rate))


class Requests:
    """Builds frames with rising command numbers."""

    def __init__(self, first_id: int = 1) -> None:
        self.last_id = first_id - 1

    def _frame(self, kind: PacketType, time_ns: int, **fields: Any) -> bytes:
        self.last_id = (self.last_id + 1) % 2**32
        return frame(kind.build(time_ns, self.last_id, command_id=self.last_id, **fields))

    def command(self, time_ns: int, opcode: Opcode, argument: int = 0) -> bytes:
        return self._frame(packets.COMMAND, time_ns, opcode=opcode, argument=argument)

    def parameters(self, time_ns: int, changes: Mapping[str, float | str]) -> bytes:
        return self._frame(packets.PARAMETERS, time_ns, **packets.parameter_fields(changes))

    def set_time(self, time_ns: int) -> bytes:
        return self._frame(packets.SET_TIME, time_ns, now_ns=time_ns)

    def first_state(self, time_ns: int, state: ArrayLike, covariance: ArrayLike) -> bytes:
        vector, matrix = np.asarray(state, float), np.asarray(covariance, float)
        if vector.shape != (6,) or matrix.shape != (6, 6):
            raise InputError("a first state has 6 values, and its covariance 6 by 6")
        return self._frame(packets.FIRST_STATE, time_ns, state=vector, covariance=matrix[np.tril_indices(6)])

    def plan(self, time_ns: int, legs: Sequence[tuple[Sequence[float], float, float, float]]) -> bytes:
        """Each leg is its point, start speed, end speed and hold."""
        points, start_speeds, end_speeds, holds = zip(*legs, strict=True)
        return self._frame(
            packets.PLAN,
            time_ns,
            count=len(legs),
            points_m=np.ravel(points),
            start_speeds_mps=start_speeds,
            end_speeds_mps=end_speeds,
            holds_s=holds,
        )

    def mission(self, time_ns: int, fields: Mapping[str, Any]) -> bytes:
        """`gse.formats.mission.mission_fields` gives the fields."""
        return self._frame(packets.MISSION, time_ns, **fields)

    def vehicle(self, time_ns: int, fields: Mapping[str, Any]) -> bytes:
        """`gse.formats.vehicle.Vehicle.packet_fields` gives the fields."""
        return self._frame(packets.VEHICLE, time_ns, **fields)

    def gravity_terms(self, time_ns: int, terms: Records) -> Iterator[bytes]:
        """As many of these terms as the core can hold, from the first."""
        for first in range(0, min(len(terms), MAX_TERMS), TERMS_PER_PACKET):
            part = terms[first : first + TERMS_PER_PACKET]
            yield self._frame(
                packets.GRAVITY_TERMS,
                time_ns,
                first=first,
                count=len(part),
                orbit_harmonics=part["orbit_harmonic"],
                earth_harmonics=part["earth_harmonic"],
                amplitudes=part["amplitudes"].ravel(),
            )


VEHICLE_FLAWS = (  # As `Flaw` in fsw/core/vehicle/description.pxd.
    "its mass or its propellant is out of range",
    "its inertia is impossible",
    "a thruster is out of range",
    "a wheel or the magnetorquers are out of range",
    "a sensor's mount is out of range",
    "nothing gives torque about some axis",
    "its thrusters give under 1e-4 m/s² in some direction; to turn for each burn instead, it needs that much"
    " in one direction, and wheels about all three axes",
    "a thruster's min_on_s is longer than minor_period_s",
)
_MISSION_FLAWS: dict[int, str] = {
    Verdict.OUT_OF_RANGE: "its distance is not outside keep_out_m, or a value is beyond its limit",
    Verdict.INCONSISTENT: "its hold needs thrust in every direction, of twice the gravity gradient there",
}
CANNOT_HOLD = len(VEHICLE_FLAWS) + 1  # The detail of a `not-now`.
_UNSAFE_LEG = (
    "leg {:.0f} is not safe: an outage on it or in its hold could end inside keep_out_m, or no abort from"
    " that hold would stay outside; fly it slower or farther out"
)


def check_answer(verdict: int, detail: int, kind: PacketType) -> None:
    """Raise RefusedError if the core refused a request of this type."""
    if verdict in (Verdict.ACCEPTED, Verdict.REPEATED):
        return
    reason = Verdict(verdict).description.rstrip(".").lower()
    subject = f"the {kind.name.replace('_', ' ')}"
    if detail and kind is packets.PARAMETERS:
        name = parameter_name(detail)
        subject = f"parameter {name}"
        if name in PARAMETER_TABLE:
            reason += f" ({PARAMETER_TABLE[name].description.rstrip('.')})"
    elif 0 < detail <= len(VEHICLE_FLAWS) and kind is packets.VEHICLE:
        reason = VEHICLE_FLAWS[detail - 1]
    elif detail and kind is packets.MISSION:
        subject, reason = f"step {detail} of the mission", _MISSION_FLAWS.get(verdict, reason)
    elif (verdict, detail) == (Verdict.NOT_NOW, CANNOT_HOLD):
        reason = (
            "it asks for a hold, which needs thrust in every direction, and this vehicle turns to burn;"
            " fly a mission with no hold step"
        )
    elif detail and verdict == Verdict.INCONSISTENT and kind is packets.PLAN:
        reason = _UNSAFE_LEG.format(detail)
    elif detail:
        subject = f"entry {detail} of {subject}"
    raise RefusedError(f"the core refused {subject}: {reason}")


_REASONS = {
    Event.ORBIT_TOO_ECCENTRIC: "too eccentric, at {:.3f}, and roe needs less than 0.8",
    Event.ORBIT_NOT_CIRCULAR: "too eccentric, at {:.3f}, and the lroe filters need less than 0.01",
}


def check_orbit(received: Packets, source: str) -> None:
    """Raise InputError if the filter has refused the chaser's orbit, or the core a plan on that orbit."""
    if packets.EVENT not in received:  # Most cycles have none, and this is the quicker way to learn that.
        return
    for event in received[packets.EVENT]:
        if event["event"] == Event.PLAN_REFUSED:
            raise InputError(f"{source}: the core refused the plan: {_UNSAFE_LEG.format(event['value'])}")
        if event["event"] in _REASONS:
            reason = _REASONS[event["event"]].format(event["value"])
            raise InputError(
                f"{source}: the chaser's orbit is {reason}; the two-body filter takes any orbit, without J2"
            )
