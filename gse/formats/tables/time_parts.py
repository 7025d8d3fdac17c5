"""Columns and comments that complete a time: a fraction of its second, AM or PM, and an offset from UTC."""

import re

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Times
from gse.astro.time import NS
from gse.formats.fields import at, quote
from gse.formats.tables.numbers import decimal_mark, parse_column, read_numbers
from gse.formats.tables.table import Column, Table
from gse.formats.tables.units import DURATIONS, squash

_CLOCK = "(?:gps|gnss|utc|unix|tow|tv|header)?(?:time)?(?:stamp)?"
_SECOND = "(?:s|secs?|seconds?)"
_FRACTIONS_NS = {
    re.compile(f"{_CLOCK}(?:{names})"): size_ns
    for names, size_ns in {
        f"{_SECOND}?(?:frac|fraction|fractional)(?:of)?{_SECOND}?|sub{_SECOND}": NS,
        f"(?:m|milli){_SECOND}|milli": 10**6,
        f"(?:u|micro){_SECOND}|micro": 10**3,
        f"(?:n|nano){_SECOND}|nano": 1,
    }.items()
}
_NUMERIC = re.compile(r"[-+]?[.,]?\d[-+\d.,eE'’ ]*")
_OFFSET_TITLE = re.compile(
    rf"(?:(?:utc|gmt|tz|(?:time)?zone)offset|offset(?:from|to)?(?:utc|gmt))(?P<unit>{'|'.join(DURATIONS)})?"
)
_OFFSET = re.compile(
    r"(?:UTC|GMT)? ?([-+−]?) ?(?:(\d\d?):(\d\d)|(\d{1,5}(?:[.,]\d{1,4})?))", re.ASCII | re.IGNORECASE
)
_WIDEST_ZONE_MINUTES = 14 * 60
_HALVES = ("am", "pm")
_MOST_SATELLITES = 255


def fractions_ns(table: Table) -> tuple[list[Column], Times]:
    """The columns that hold parts of a second, and their sum in each row."""
    parts: list[tuple[int, Column, Times]] = []
    for column in table.holding(""):
        name = squash(column.title)
        size_ns = next((size for names, size in _FRACTIONS_NS.items() if names.fullmatch(name)), None)
        if size_ns is not None and (part_ns := _part_of_second_ns(table, column, size_ns)) is not None:
            parts.append((size_ns, column, part_ns))
    columns: list[Column] = []
    total_ns, room_ns = np.zeros(len(table.rows), np.int64), NS
    for size_ns, column, part_ns in sorted(parts, key=lambda part: -part[0]):
        if part_ns.max() >= room_ns or np.any(total_ns % room_ns):  # It gives the whole fraction again.
            columns, total_ns = [], np.zeros_like(total_ns)
        columns, total_ns, room_ns = [*columns, column], total_ns + part_ns, size_ns
    return columns, total_ns


def _part_of_second_ns(table: Table, column: Column, size_ns: int) -> Times | None:
    """None if its numbers show that the column holds something else. If not, every row needs one."""
    cells = list(zip(table.lines, table.peek(column), strict=True))
    numbers = [(line, cell) for line, cell in cells if _NUMERIC.fullmatch(cell)]
    if 2 * len(numbers) < len(cells):
        return None
    with at(f"the column {quote(column.title)}"):
        mark = decimal_mark(numbers, table.delimiter)
        values = parse_column([line for line, _ in numbers], [cell for _, cell in numbers], mark)
        values_ns = np.rint(values * size_ns)
        # RTKLIB calls its count of satellites ns.
        counts_satellites = squash(column.title) == "ns" and values.max() <= _MOST_SATELLITES
        if values.min() < 0 or values_ns.max() >= NS or counts_satellites:
            return None
        for line, cell in cells:
            if not _NUMERIC.fullmatch(cell):
                raise InputError(
                    f"line {line}: {quote(cell)} is no part of a second; correct it, or rename the column"
                )
    return values_ns.astype(np.int64)


def remainders_ns(table: Table, *, of_week: bool) -> Times | int:
    """What u-blox has rounded off: a time of week is to the millisecond, and a date to the second."""
    column = table.find("time remainder")
    if column is None:
        return 0
    values_ns = read_numbers(table, [column])[:, 0]
    if (bad := np.abs(values_ns) > NS).any():
        raise InputError(f"line {table.lines[bad.argmax()]}: {quote(column.title)} is more than a second")
    return np.rint(values_ns - of_week * np.round(values_ns, -6)).astype(np.int64)


def half_of_day(table: Table) -> Column | None:
    """A column of AM and PM is known by its title, or else by at least half of its cells."""
    for column in table.holding(""):
        count = sum(squash(cell) in _HALVES for cell in table.peek(column) if len(cell) <= len("a. m."))
        if 2 * count >= len(table.rows) or squash(column.title) in ("ampm", "meridiem"):
            return column
    return None


def halves(table: Table, column: Column) -> list[str]:
    cells = table.cells(column)
    for line, cell in zip(table.lines, cells, strict=True):
        if squash(cell) not in _HALVES:
            raise InputError(f"line {line}: {quote(cell)} is neither AM nor PM")
    return list(map(squash, cells))


def offset_column(table: Table) -> Column | None:
    return next((c for c in table.holding("") if _OFFSET_TITLE.fullmatch(squash(c.title))), None)


def offsets(table: Table, column: Column) -> list[str]:
    """Each row's offset from UTC, as ISO 8601 writes it."""
    title = _OFFSET_TITLE.fullmatch(squash(column.title))
    cells, written = table.cells(column), {}
    for line, cell in zip(table.lines, cells, strict=True):
        if cell not in written:
            with at(line):
                written[cell] = iso_offset(cell, title["unit"] if title else None)
    return [written[cell] for cell in cells]


def iso_offset(text: str, unit: str | None = None) -> str:
    """From 2, -3.5, +0530 or UTC+05:30. A bare number is in hours, unless `unit` names another."""
    if match := _OFFSET.fullmatch(text):
        sign, hours, rest, number = match.groups("")
        if not unit and len(number) == 4 and number.isdigit():
            hours, rest = number[:2], number[2:]
        if hours:
            minutes = 60.0 * int(hours) + int(rest)
        else:
            minutes = float(number.replace(",", ".")) * DURATIONS[unit or "h"] / 60
        if minutes <= _WIDEST_ZONE_MINUTES and minutes % 15 == 0:
            return "{}{:02}:{:02}".format("+" if sign in "+" else "-", *divmod(int(minutes), 60))
    raise InputError(f"{quote(text)} is not an offset from UTC; write it like +02:00")
