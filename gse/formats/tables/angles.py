"""A column of right ascensions, declinations, latitudes or longitudes, in decimal or sexagesimal form."""

import re

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.formats.fields import quote
from gse.formats.tables.names import QUANTITIES
from gse.formats.tables.numbers import decimal_mark, parse_column
from gse.formats.tables.statements import settle
from gse.formats.tables.table import Column, Table
from gse.formats.tables.units import ANGLES, DEGREE, HOUR

_SEXAGESIMAL = re.compile(
    r"""(?P<sign>[-+−–]?)\ *(?P<whole>\d{1,3}) (?:\ *(?P<mark>[hd°º:])\ *|\ +)
    (?P<minutes>\d\d?(?:[.,]\d+(?=\D*$))?) (?:(?:\ *[m'′’:]\ *|\ +)(?P<seconds>\d\d?(?:[s"″]?[.,]\d*)?))?
    \ *(?:[ms'′"″”]|'')?""",
    re.VERBOSE | re.IGNORECASE,
)
_PLAIN_DECIMAL = str.maketrans(",", ".", 'sS"″')  # astronomers put the unit before the point
_MARKS = {"h": HOUR, "d": DEGREE, "°": DEGREE, "º": DEGREE}


def read_angles(table: Table, columns: list[Column], usual_unit: float | None = None) -> Floats:
    """(rows, columns), in radians. Decimals that name no unit are refused, unless there is a usual one."""
    cells = [_joined(table, column) for column in columns]
    decimal = [column for column in cells if not _SEXAGESIMAL.fullmatch(column[0])]
    located = (pair for column in decimal for pair in zip(table.lines, column, strict=True))
    mark = decimal_mark(((line, cell.rstrip("° ")) for line, cell in located), table.delimiter)
    angles = [
        _decimal(table, column, texts, mark, usual_unit)
        if texts in decimal
        else _sexagesimal(table, column, texts)
        for column, texts in zip(columns, cells, strict=True)
    ]
    return np.column_stack(angles)


def _joined(table: Table, column: Column) -> list[str]:
    """The cells, with the sign, minutes and seconds that other columns may hold."""
    quantity = column.meaning.quantity
    parts = [table.find(f"{quantity} {part}") for part in ("minutes", "seconds")]
    if None in parts:
        return table.cells(column)
    cells = list(map(":".join, zip(*map(table.cells, filter(None, [column, *parts])), strict=True)))
    sign = table.find(f"{quantity} sign")
    if sign is None:
        return cells
    return [
        "-" * s.startswith(("-", "−", "S")) + cell for s, cell in zip(table.cells(sign), cells, strict=True)
    ]


def _named_unit(column: Column) -> float | None:
    return QUANTITIES[column.meaning.quantity].units.get(column.meaning.unit or "")


def _decimal(table: Table, column: Column, cells: list[str], mark: str, usual_unit: float | None) -> Floats:
    unit = _named_unit(column)
    if cells[0].endswith("°") and unit in (None, DEGREE):
        unit, cells = DEGREE, [cell.rstrip("° ") for cell in cells]
    if unit is None and (stated := settle(table.said("angle unit"), lambda text: text[:3].lower())):
        unit = ANGLES[stated[0]]
    values, unit = parse_column(table.lines, cells, mark), unit or usual_unit
    if unit is None:
        name = f"{column.meaning.quantity}_deg"
        raise table.error(f"the column {column.title!r} names no unit; call it {name} if it is in degrees")
    return values * unit


def _sexagesimal(table: Table, column: Column, cells: list[str]) -> Floats:
    values, marks = np.empty(len(cells)), set()
    for index, (line, cell) in enumerate(zip(table.lines, cells, strict=True)):
        match = _SEXAGESIMAL.fullmatch(cell)
        if not match:
            raise InputError(f"line {line}: {quote(cell)} is not an angle like {quote(cells[0])}")
        minutes, seconds = (
            float((match[part] or "0").translate(_PLAIN_DECIMAL)) for part in ("minutes", "seconds")
        )
        if minutes >= 60 or seconds > 60:  # rounding may leave 60.00 seconds
            raise InputError(f"line {line}: {quote(cell)} has more than 60 minutes or seconds")
        size = int(match["whole"]) + minutes / 60 + seconds / 3600
        values[index] = size if match["sign"] in ("", "+") else -size
        marks.add(_MARKS.get((match["mark"] or "").lower()))
    return values * _sexagesimal_unit(table, column, values, marks - {None})


def _sexagesimal_unit(table: Table, column: Column, values: Floats, marks: set[float | None]) -> float:
    """By custom a right ascension is in hours, and a declination in degrees."""
    named, is_ra = _named_unit(column), column.meaning.quantity == "ra"
    if len(marks | {named} - {None}) > 1 or named not in (None, HOUR, DEGREE):
        raise table.error(f"the values of {column.title!r} are not all in the unit that it names")
    could_be_hours = is_ra and not marks and np.abs(values).max() <= 24
    if could_be_hours and named == DEGREE and column.meaning.unit != "dms":
        raise table.error(
            f"{column.title!r} names degrees, but its values look like hours; call it ra_hms or ra_dms"
        )
    unit = next(iter(marks), None) or named or (HOUR if is_ra else DEGREE)
    if unit == HOUR and np.abs(values).max() > 24:
        line = table.lines[np.abs(values).argmax()]
        raise InputError(f"line {line}: the right ascension is over 24 h; for degrees, call it ra_dms")
    return unit
