"""Packets, choices and events by name."""

from typing import Any

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Cause, Event, PacketType, Sensor

_UNITS = {  # Of the events whose value is worth showing.
    event.label: unit
    for unit, events in {
        " m": (
            Event.FILTER_STARTED,
            Event.FILTER_REFITTED,
            Event.LIDAR_TOOK_OVER,
            Event.CAMERA_TOOK_OVER,
            Event.OFF_COURSE,
            Event.RANGE_BIASED,
            Event.RANGE_UNCHECKED,
            Event.ELLIPSE_ENLARGED,
        ),
        " m/s": (Event.BURN_EXECUTED, Event.TARGET_BURN_SIZE, Event.THRUST_UNCOMMANDED, Event.BUDGET_SPENT),
        " s": (Event.TICK_REFUSED, Event.KEEP_OUT_ALARM, Event.TARGET_BURN_AGE),
        " s ago": (Event.TARGET_MANOEUVRED,),
        "°": (Event.ORBIT_NEAR_EQUATORIAL,),
        "": (
            Event.THRUST_SHORT,
            Event.WHEEL_SATURATED,
            Event.THRUSTER_ISOLATED,
            Event.ORBIT_TOO_ECCENTRIC,
            Event.ORBIT_NOT_CIRCULAR,
            Event.PROTOCOL_REFUSED,
            Event.CHECKPOINT_REFUSED,
        ),
    }.items()
    for event in events
}


def as_key(name: str) -> str:
    """The star tracker as packets, parameters and scenarios spell it. The output has a hyphen."""
    return name.replace(Sensor.STAR_TRACKER.label, "star_tracker")


def as_label(name: str) -> str:
    """The star tracker as the output spells it."""
    return name.replace("star_tracker", Sensor.STAR_TRACKER.label)


def packet_named(name: str) -> PacketType:
    name = as_key(name)
    kinds = {kind.name: kind for kind in packets.BY_APID.values()}
    if name not in kinds:
        raise InputError(f"there is no packet {name!r}; the packets are {', '.join(kinds)}")
    return kinds[name]


def readable(kind: PacketType, fields: dict[str, Any]) -> dict[str, Any]:
    """The fields, with choices by name."""
    choices = {field.name: field.choices for field in kind.fields if field.choices}
    return {name: choices[name].label_of(v) if name in choices else v for name, v in fields.items()}


def event_text(event: str, mode: str, value: float) -> str:
    """From an event's fields as `readable` gives them."""
    name = event.replace("-", " ")
    if event == Event.MODE_CHANGED.label:
        return f"mode {mode} ({Cause.label_of(int(value))})"
    if event in (Event.THRUST_INHIBITED.label, Event.MISSION_CALLED_OFF.label):
        return f"{name} ({Cause.label_of(int(value))})"
    if event == Event.NO_SAFE_PLAN.label:
        return f"{name} for step {value:g}"
    if event.startswith(("track-", "step-")):
        return name.replace(" ", f" {value:g} ", 1)
    if event == Event.THRUST_UNDELIVERED.label:
        return f"{name}: {value:.0%} of the force is given"
    if event.startswith("sensor-") or event == Event.SAMPLE_LATE.label:
        return f"{name}: {Sensor.label_of(int(value))}"
    return f"{name}: {value:.6g}{_UNITS[event]}" if event in _UNITS else name
