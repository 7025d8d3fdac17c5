"""flight.json: what the simulator knows of a flight, and its recording does not show."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from fsw.errors import InputError
from gse.formats.text import read_text
from gse.recording.folder import write_whole

FACTS = "flight.json"


@dataclass(frozen=True)
class FlightFacts:
    least_range_m: float  # Between the cycles too.
    least_range_time_s: float
    fault_starts_s: list[float | None]  # In the scenario's order. None for one that never began.
    uart_lost_bytes: int


def write_facts(folder: Path, facts: FlightFacts) -> None:
    write_whole(folder / FACTS, json.dumps(asdict(facts), indent=2) + "\n")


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
        return FlightFacts(least_m, least_s, starts_s, int(stored["uart_lost_bytes"]))
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(f"{path}: this is not as `hil run` wrote it") from None


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return float(value)
