"""Packets as text."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Cause, Event, Mode, PacketType, Sensor
from fsw.wire import decode_frame
from gse.run.recording import frames

_MOST_JUNK_FRAMES = 1000


def readable(kind: PacketType, fields: dict[str, Any]) -> dict[str, Any]:
    """The fields, with choices by name."""
    choices = {field.name: field.choices for field in kind.fields if field.choices}
    return {name: choices[name].label_of(v) if name in choices else v for name, v in fields.items()}


def _json_safe(value: Any) -> Any:
    if isinstance(value, list):
        return [_json_safe(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def json_lines(path: Path, only: set[str]) -> Iterator[str]:
    """One object for each frame. Damaged frames are listed too, unless only some types are wanted."""
    unknown = only - {kind.name for kind in packets.BY_APID.values()}
    if unknown:
        raise InputError(f"--packet {min(unknown)}: there is no such packet; `gse dictionary` lists them")
    offset = 0
    held: list[str] | None = []  # Until a first valid packet shows that this is a recording at all.
    for framed in frames(path):
        decoded = decode_frame(framed)
        lines = []
        if decoded and (not only or decoded[0].name in only):
            values = {name: _json_safe(value) for name, value in readable(*decoded).items()}
            lines = [json.dumps({"packet": decoded[0].name, **values})]
        elif not decoded and not only:
            lines = [json.dumps({"packet": "damaged", "offset": offset, "bytes": len(framed)})]
        offset += len(framed)
        if held is not None and not decoded:
            held += lines
            if len(held) > _MOST_JUNK_FRAMES:
                break
            continue
        yield from (held or []) + lines
        held = None
    if held is not None:
        raise InputError(f"{path}: there is no relnav packet in its first {offset} bytes")


def event_text(event: int, mode: int, value: float) -> str:
    name = Event.label_of(event).replace("-", " ")
    if event == Event.MODE_CHANGED:
        return f"mode {Mode.label_of(mode)} ({Cause.label_of(int(value))})"
    if event == Event.THRUST_INHIBITED:
        return f"{name} ({Cause.label_of(int(value))})"
    if event in (Event.SENSOR_STALE, Event.SENSOR_BACK, Event.SENSOR_STUCK):
        return f"{name}: {Sensor.label_of(int(value))}"
    return f"{name}: {value:.6g}{_UNITS[Event(event)]}" if event in _UNITS else name


_UNITS = {
    Event.FILTER_STARTED: " m",
    Event.FILTER_REFITTED: " m",
    Event.LIDAR_TOOK_OVER: " m",
    Event.CAMERA_TOOK_OVER: " m",
    Event.BURN_EXECUTED: " m/s",
    Event.ORBIT_NEAR_EQUATORIAL: "° from the equator",
    Event.ORBIT_TOO_ECCENTRIC: " eccentricity",
    Event.ORBIT_NOT_CIRCULAR: " eccentricity",
    Event.TICK_REFUSED: " s",
    Event.PROTOCOL_REFUSED: "",
    Event.CHECKPOINT_REFUSED: "",
}
