"""Reading the IGS's Standard Product 3, versions c and d: precise orbits in fixed columns."""

import math
import re
from dataclasses import dataclass

import numpy as np

from fsw.errors import InputError
from gse.astro.frames import frame_name
from gse.astro.time import NS, parse_time, scale_name
from gse.formats.ephemeris import Ephemeris
from gse.formats.fields import at, choose_satellite, parse_number, quote
from gse.formats.samples import Row, build_arcs, smoothing_notes

FIRST_LINE = re.compile(r"^#[a-d][PV]\d{4} ", re.MULTILINE)

_VELOCITY_UNITS_MPS = np.array([0.1, 1.0, 1e3])  # the standard's dm/s, and what some producers write instead
_MANOEUVRE_FLAG = slice(78, 79)


@dataclass
class _Sample:
    line: int
    time_ns: int
    position_km: list[float]
    velocity: list[float]  # empty where the file gives none


def read_sp3(text: str, time_scale: str | None, satellite: str | None) -> Ephemeris:
    """One satellite's orbit. `time_scale` stands in where the header names none."""
    lines = text.split("\n")
    names = dict.fromkeys(line[1:4].strip() for line in lines if line.startswith("P"))
    if not names:
        raise InputError("the SP3 file holds no positions")
    name = choose_satellite(names, satellite)
    scale = _time_scale(lines, time_scale)
    runs = _read_runs(lines, name, scale)
    frame = _frame(next(line for line in lines if FIRST_LINE.match(line)))
    advice = "check the frame in the first line"
    arcs = [arc for run in runs for arc in build_arcs(_rows(run), frame, advice)]
    return Ephemeris(arcs, "SP3", frame, scale, name, notes=tuple(smoothing_notes(arcs)))


def _time_scale(lines: list[str], fallback: str | None) -> str:
    number, line = next(((n, line) for n, line in enumerate(lines, 1) if line.startswith("%c")), (1, ""))
    label = line[9:12].strip()
    with at(number):
        if label not in ("", "ccc"):
            return scale_name(label)
        if fallback is None:
            raise InputError("the header names no time scale; give it with --time-scale")
    return fallback


def _frame(first_line: str) -> str:
    """Earth-fixed unless the label is a known inertial one, as producers coin their own: CTS, SLR08, ..."""
    try:
        return frame_name(first_line[46:51])
    except InputError:
        return "ITRF"


def _read_runs(lines: list[str], name: str, scale: str) -> list[list[_Sample]]:
    """One satellite's samples, cut at each manoeuvre and wherever its position is missing or zero."""
    runs: list[list[_Sample]] = []
    time_ns = None
    current = previous = None  # the satellite's sample at this epoch and at the one before
    for number, line in enumerate(lines, 1):
        if line.startswith("*"):
            with at(number):
                time_ns = _read_epoch(line, scale)
            current, previous = None, current
        elif line.startswith(("P", "V")) and line[1:4].strip() == name:
            with at(number):
                if time_ns is None:
                    raise InputError("a record comes before the first epoch")
                vector = _read_vector(line)
            if line[0] == "P" and any(vector):
                if previous is None or line[_MANOEUVRE_FLAG] == "M":
                    runs.append([])
                current = _Sample(number, time_ns, vector, [])
                runs[-1].append(current)
            elif current and any(vector):
                current.velocity = vector
    return runs


def _read_epoch(line: str, scale: str) -> int:
    fields = line[1:].split()
    if len(fields) != 6:
        raise InputError(f"expected year, month, day, hour, minute and second, found {quote(line)}")
    year, month, day, hour, minute, seconds = fields
    whole, _, fraction = seconds.partition(".")
    return parse_time(f"{year}-{month}-{day}T{hour:0>2}:{minute:0>2}:{whole:0>2}.{fraction}", scale)


def _read_vector(line: str) -> list[float]:
    if len(line) < 46:
        raise InputError("the record is cut short; x, y and z must fill columns 5 to 46")
    return [parse_number(line[start : start + 14]) for start in (4, 18, 32)]


def _rows(run: list[_Sample]) -> list[Row]:
    """A run in SI units, with velocities only if every sample has one."""
    if not all(sample.velocity for sample in run):
        return [Row(s.line, s.time_ns, [1e3 * x for x in s.position_km]) for s in run]
    unit_mps = _velocity_unit_mps(run[0], run[:2][-1])
    return [
        Row(s.line, s.time_ns, [1e3 * x for x in s.position_km] + [unit_mps * v for v in s.velocity])
        for s in run
    ]


def _velocity_unit_mps(first: _Sample, second: _Sample) -> float:
    """The unit that best matches the distance flown. `build_arcs` then checks the match closely."""
    flown_m = 1e3 * math.dist(first.position_km, second.position_km)
    claimed = math.hypot(*first.velocity) * abs(second.time_ns - first.time_ns) / NS
    mismatch = np.abs(claimed * _VELOCITY_UNITS_MPS - flown_m)
    return float(_VELOCITY_UNITS_MPS[mismatch.argmin()])
