"""Reading an orbit from CSV: time, x, y, z and perhaps vx, vy, vz."""

import brahe
import numpy as np

from fsw.errors import InputError
from gse.astro.arc import Arc
from gse.astro.arrays import Floats
from gse.formats.csv_header import Column, Quantity, find_header
from gse.formats.csv_table import read_rows
from gse.formats.samples import MAX_RADIUS_M, Row, build_arcs

_LENGTHS = {"m": 1.0, "km": 1e3}
_SPEEDS = {unit + per: size for unit, size in _LENGTHS.items() for per in ("ps", "s", "_s", "_sec", "_per_s")}
_QUANTITIES = [
    *(Quantity(f"{axis}_m or {axis}_km", rf"(?:r|pos|position)?_?{axis}", _LENGTHS) for axis in "xyz"),
    *(
        Quantity(f"v{axis}_mps or v{axis}_kmps", rf"(?:v|vel|velocity)_?{axis}|{axis}_?dot", _SPEEDS, False)
        for axis in "xyz"
    ),
]


def read_csv_orbit(text: str, time_scale: str | None, frame: str | None) -> list[Arc]:
    """The arcs of a table that is in UTC and GCRF unless told otherwise."""
    lines = text.split("\n")
    header = find_header(lines, _QUANTITIES)
    if header is None:
        raise InputError("is not an OEM, an SP3, a TLE, or a CSV file with a header like time,x_m,y_m,z_m")
    if len(header.columns) not in (3, 6):
        missing = next(quantity.name for quantity in _QUANTITIES if quantity.name not in header.columns)
        raise InputError(f"line {header.line}: the header has some velocities, but no column {missing}")
    rows = read_rows(lines, header, time_scale)
    values = _in_si(np.array([row.values for row in rows]), list(header.columns.values()))
    rows = [Row(row.line, row.time_ns, state) for row, state in zip(rows, values.tolist(), strict=True)]
    advice = "check --frame" if frame else "if the file is Earth-fixed, pass --frame ITRF"
    return build_arcs(rows, frame or "GCRF", advice)


def _in_si(values: Floats, columns: list[Column]) -> Floats:
    """Apply the columns' units. Where a name gives none, only one of m and km can make an Earth orbit.

    `build_arcs` refuses the result if that one does not either.
    """
    in_km = np.median(np.linalg.norm(values[:, :3], axis=1)) <= MAX_RADIUS_M / 1e3
    positions = values[:, :3] * [column.unit or (1e3 if in_km else 1.0) for column in columns[:3]]
    circular_mps = np.sqrt(brahe.GM_EARTH / max(np.median(np.linalg.norm(positions, axis=1)), 1.0))
    in_kmps = np.median(np.linalg.norm(values[:, 3:], axis=1)) < circular_mps / 30  # midway, in ratio
    velocities = values[:, 3:] * [column.unit or (1e3 if in_kmps else 1.0) for column in columns[3:]]
    return np.hstack([positions, velocities])
