"""Directions from an observer to a target, and reading them from CSV."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats, Times
from gse.astro.frames import to_gcrf
from gse.formats.csv_header import Quantity, find_header
from gse.formats.csv_table import read_rows
from gse.formats.samples import Row, in_time_order

_DEGREES_PER = dict.fromkeys(("deg", "degree", "degrees"), 1.0) | {"rad": math.degrees(1)}
_QUANTITIES = [
    Quantity("ra_deg", "ra|right_?ascension", _DEGREES_PER),
    Quantity("dec_deg", "dec|decl|declination", _DEGREES_PER),
]


@dataclass(frozen=True, eq=False)
class Bearings:
    times_ns: Times  # increasing
    directions: Floats  # (N, 3) unit vectors in GCRF
    sigmas_rad: Floats | None = None  # (N,) of each angle, if the file gives them
    format: str = "CSV"  # as `gse inspect` names it
    observer: str | None = None  # the names that the file gives
    target: str | None = None
    notes: tuple[str, ...] = ()  # what was assumed or left out, for the user

    @classmethod
    def from_rows(cls, rows: Sequence[Row]) -> "Bearings":
        """From the rows that `directions_in_gcrf` makes, in any order."""
        _, times_ns, directions = in_time_order(rows)
        return cls(times_ns, directions)


def directions_in_gcrf(rows: Sequence[Row], frame: str) -> list[Row]:
    """Rows of right ascension and declination in degrees in `frame`, as rows of GCRF unit vectors."""
    for line, _, (ra_deg, dec_deg) in rows:
        if abs(dec_deg) > 90:
            raise InputError(f"line {line}: the declination {dec_deg:g}° is outside -90° to 90°")
        if abs(ra_deg) > 361:  # noise or a correction may carry it a little past a whole turn
            raise InputError(f"line {line}: the right ascension {ra_deg:g}° is more than a turn")
    ra, dec = np.radians([row.values for row in rows]).T
    states = np.zeros((len(rows), 6))
    states[:, :3] = np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    directions = to_gcrf(frame, np.array([row.time_ns for row in rows]), states)[:, :3].tolist()
    return [row._replace(values=direction) for row, direction in zip(rows, directions, strict=True)]


def read_csv_bearings(text: str, time_scale: str | None) -> Bearings:
    """Bearings from a table of GCRF angles, in UTC unless told otherwise."""
    lines = text.split("\n")
    header = find_header(lines, _QUANTITIES)
    if header is None:
        raise InputError("is not a TDM, or a CSV file with the header time,ra_deg,dec_deg")
    units = []
    for name, column in header.columns.items():
        if column.unit is None:
            raise InputError(
                f"line {header.line}: the column {header.cells[column.position]!r} names no unit; "
                f"call it {name} if it is in degrees"
            )
        units.append(column.unit)
    rows = [
        row._replace(values=[value * unit for value, unit in zip(row.values, units, strict=True)])
        for row in read_rows(lines, header, time_scale)
    ]
    return Bearings.from_rows(directions_in_gcrf(rows, "GCRF"))
