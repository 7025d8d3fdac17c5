"""flight.json: what the simulator knows of a flight, and its recording does not show."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fsw.errors import InputError
from gse.formats.text import read_text
from gse.recording.folder import write_whole

FACTS = "flight.json"


@dataclass(frozen=True)
class VehicleFacts:
    pulses: int  # Of all thrusters. One that stays on into the next cycle counts once.
    propellant_used_kg: float
    delta_v_mps: float  # The sum of each cycle's net Δv, so a couple adds none.
    highest_wheel_share: float  # Of any wheel's limit of momentum.


@dataclass(frozen=True)
class FlightFacts:
    least_range_m: float  # Between the cycles too.
    least_range_time_s: float
    fault_starts_s: list[float | None]  # In the scenario's order. None for one that never began.
    uart_lost_bytes: int
    vehicle: VehicleFacts | None = None  # If the core flew one.


def with_true_delta_v(summary: dict[str, Any], vehicle: VehicleFacts | None) -> dict[str, Any]:
    """The telemetry has what the core asked for, and a vehicle's thrusters may give more or less."""
    if vehicle is None or "control" not in summary:
        return summary
    return summary | {"control": summary["control"] | {"delta_v_mps": vehicle.delta_v_mps}}


def write_facts(folder: Path, facts: FlightFacts) -> None:
    stored = {name: value for name, value in asdict(facts).items() if value is not None}
    write_whole(folder / FACTS, json.dumps(stored, indent=2) + "\n")


def read_facts(folder: Path) -> FlightFacts | None:
    """None for a run that was not simulated, or was killed."""
    path = folder / FACTS
    if not path.is_file():
        return None
    text = read_text(path)
    try:
        stored = json.loads(text)
        starts_s = [None if start is None else _finite(start) for start in stored["fault_starts_s"]]
        least_m, least_s = _finite(stored["least_range_m"]), _finite(stored["least_range_time_s"])
        vehicle = _vehicle(stored["vehicle"]) if "vehicle" in stored else None
        return FlightFacts(least_m, least_s, starts_s, int(stored["uart_lost_bytes"]), vehicle)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(f"{path}: this is not as `hil run` wrote it") from None


def _vehicle(stored: dict[str, float]) -> VehicleFacts:
    names = "propellant_used_kg", "delta_v_mps", "highest_wheel_share"
    return VehicleFacts(int(stored["pulses"]), *(_finite(stored[name]) for name in names))


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return float(value)
