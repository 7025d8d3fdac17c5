"""Turns the core's refusal of an orbit into an error."""

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Event
from fsw.wire import Packets

_REASONS = {
    Event.ORBIT_NEAR_EQUATORIAL: "near-equatorial, {:.2f}° from the equator, and roe needs 5° or more",
    Event.ORBIT_TOO_ECCENTRIC: "too eccentric, at {:.3f}, and roe needs less than 0.1",
    Event.ORBIT_NOT_CIRCULAR: "too eccentric, at {:.3f}, and the lroe filters need less than 0.01",
}


def check_orbit(received: Packets, source: str) -> None:
    for event in received[packets.EVENT] if packets.EVENT in received else ():
        if event["event"] in _REASONS:
            reason = _REASONS[event["event"]].format(event["value"])
            raise InputError(
                f"{source}: the chaser's orbit is {reason}; --filter two-body takes any orbit, without J2"
            )
