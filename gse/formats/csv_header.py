"""Finding the header of a CSV file, and what each column holds."""

import csv
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fsw.errors import InputError
from gse.formats.fields import quote

_DELIMITERS = ",;\t| "
_SEARCHED_LINES = 200  # titles and comments may come first
_LONGEST_HEADER = 10_000  # characters
_SCALE = r"utcg?|gpst?|tai|tt|tdb|ut1"
_TIME = re.compile(rf"(?:({_SCALE})_?)?(?:time|timestamp|date_?time|epoch|t)?(?:_?({_SCALE}))?")


class Quantity(NamedTuple):
    """A column that a reader wants."""

    name: str  # as the manual spells it, for messages
    pattern: str  # matches its other names, in lower case with "_" between words
    units: Mapping[str, float]  # the suffixes it may have, and their sizes in SI units
    required: bool = True


class Column(NamedTuple):
    position: int
    unit: float | None  # None where the name gives none


class Header(NamedTuple):
    line: int
    delimiter: str
    cells: list[str]
    time_positions: list[int]  # one column, or the date and then the time of day
    scale: str | None  # where the time column's name gives one
    columns: dict[str, Column]


def find_header(lines: Sequence[str], quantities: Sequence[Quantity]) -> Header | None:
    """The line and delimiter that name the most of the quantities, or None if no line names two columns."""
    candidates = (
        (number, delimiter, _split(line, delimiter))
        for number, line in enumerate(lines[:_SEARCHED_LINES], 1)
        for delimiter in _DELIMITERS
    )
    number, delimiter, cells = max(candidates, key=lambda found: _score(found[2], quantities))
    if _score(cells, quantities) < 2:
        return None
    names = [_normalise(cell) for cell in cells]
    time_positions, scale = _find_time(number, names)
    columns = {}
    for quantity in quantities:
        found = _find_columns(names, quantity)
        if len(found) > 1:
            twins = " and ".join(quote(cells[column.position]) for column in found[:2])
            raise InputError(f"line {number}: both {twins} could be {quantity.name}; remove one")
        if found:
            columns[quantity.name] = found[0]
        elif quantity.required:
            raise InputError(f"line {number}: the header has no column {quantity.name}")
    return Header(number, delimiter, cells, time_positions, scale, columns)


def _split(line: str, delimiter: str) -> list[str]:
    """The cells of a possible header, less the "#" that numpy puts before one."""
    line = line[:_LONGEST_HEADER].removeprefix("#")
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _normalise(cell: str) -> str:
    """For example, "Vx (km/s)" becomes "vx_km_s"."""
    return "_".join(re.findall(r"[^\W_]+", cell.casefold().replace("°", " deg")))


def _score(cells: list[str], quantities: Sequence[Quantity]) -> int:
    names = [_normalise(cell) for cell in cells]
    has_time = any(name and _TIME.fullmatch(name) for name in names)
    return has_time + sum(bool(_find_columns(names, quantity)) for quantity in quantities)


def _find_columns(names: list[str], quantity: Quantity) -> list[Column]:
    pattern = re.compile(rf"(?:{quantity.pattern})_?(?P<unit>{'|'.join(quantity.units)})?")
    matches = ((position, pattern.fullmatch(name)) for position, name in enumerate(names))
    return [Column(position, quantity.units.get(match["unit"])) for position, match in matches if match]


def _find_time(line: int, names: list[str]) -> tuple[list[int], str | None]:
    date = [names.index("date")] if "date" in names else []
    times = [match for name in names if name and (match := _TIME.fullmatch(name))]
    if len(times) > 1:
        raise InputError(
            f"line {line}: both {times[0][0]!r} and {times[1][0]!r} could be the time; remove one"
        )
    if times:
        scale = times[0][1] or times[0][2]
        return [*date, names.index(times[0][0])], "utc" if scale == "utcg" else scale  # UTCG is STK's name
    if not date:
        raise InputError(f"line {line}: the header has no column time")
    return date, None
