"""From a column of dates, or of numbers that count time, to instants. No time passes through a float."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Times
from gse.astro.dates import FIRST_YEAR, LAST_YEAR, parse_stamp
from gse.astro.time import DAY_NS, NS, parse_time, scale_name
from gse.formats.fields import at, quote

_MINUTE_NS = 60 * NS
_ORIGIN = datetime(1970, 1, 1)  # of the readings of a clock, in this module
_SECONDS = re.compile(r"(.*?\d:\d\d:)([0-5]\d)(?:[.,](\d*))?(?!\d)(.*)", re.ASCII)
_NUMBER = re.compile(r"[-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,2})?", re.ASCII)
UNITS_NS = {"d": DAY_NS, "s": NS, "ms": 10**6, "us": 10**3, "ns": 1}


def _reading_ns(*fields: int) -> int:
    return (datetime(*fields) - _ORIGIN) // timedelta(seconds=1) * NS  # type: ignore[arg-type]


class Count(NamedTuple):
    name: str
    zero_ns: int  # the clock's reading when the count is zero
    units: tuple[str, ...]  # only one of which can give a date in range
    scale: str | None = None  # that it keeps by definition


_SECOND_OR_LESS = ("s", "ms", "us", "ns")
COUNTS = {
    "mjd": Count("an MJD", _reading_ns(1858, 11, 17), ("d",)),
    "jd": Count("a Julian date", _reading_ns(1858, 11, 17) - 2_400_000 * DAY_NS - DAY_NS // 2, ("d",)),
    "mjd2000": Count("an MJD2000", _reading_ns(2000, 1, 1), ("d",)),
    "gmat": Count("GMAT's modified Julian date", _reading_ns(1941, 1, 5, 12), ("d",)),
    "unix": Count("a Unix time", 0, _SECOND_OR_LESS, "UTC"),
    "gps": Count("a GPS time", _reading_ns(1980, 1, 6), _SECOND_OR_LESS, "GPS"),
    "grace": Count("GRACE's time", _reading_ns(2000, 1, 1, 12), ("s",), "GPS"),
}
_EARLIEST_NS, _LATEST_NS = _reading_ns(FIRST_YEAR, 1, 1), _reading_ns(LAST_YEAR + 1, 1, 1)


class Instants(NamedTuple):
    times_ns: Times
    resolution_ns: float  # of the last digit written


def scale_of_stamp(text: str) -> str | None:
    """The scale that a date names, or shows by an offset from UTC."""
    stamp = parse_stamp(text)
    return scale_name(stamp.scale) if stamp.scale else "UTC" if stamp.has_offset else None


def date_of_mjd(cell: str) -> str:
    """A cell that is no whole MJD is left as it is, for `from_stamps` to refuse."""
    if not re.fullmatch(r"\d{5}", cell, re.ASCII):
        return cell
    return str(_ORIGIN.date() + timedelta(int(cell) + COUNTS["mjd"].zero_ns // DAY_NS))


def time_of_day(seconds: str) -> str:
    """Likewise. The last minute may hold a leap second."""
    match = re.fullmatch(r"(\d{1,5})([.,]\d*)?", seconds, re.ASCII)
    if not match:
        return seconds
    minute = min(int(match[1]) // 60, 24 * 60 - 1)
    return f"{minute // 60:02}:{minute % 60:02}:{int(match[1]) - 60 * minute:02}{match[2] or ''}"


def from_stamps(lines: Sequence[int], cells: Sequence[str], scale: str) -> Instants:
    @cache
    def instant(text: str) -> int:
        if (own := scale_of_stamp(text)) not in (None, scale):
            raise InputError(f"the time is in {own}, but the table's others are in {scale}")
        return parse_time(text, scale)

    times_ns, digits = [], 0
    for line, cell in zip(lines, cells, strict=True):
        try:
            if match := _SECONDS.fullmatch(cell):  # rows share their minute, which is then parsed once
                head, second, fraction, tail = match.groups("")
                digits = max(digits, len(fraction))
                times_ns.append(instant(f"{head}00{tail}") + int(second + fraction[:9].ljust(9, "0")))
            else:
                times_ns.append(instant(cell))
        except InputError:
            with at(line):
                instant(cell)  # fails too, and quotes what the file has
                raise
    return Instants(np.array(times_ns, dtype=np.int64), NS / 10 ** min(digits, 9))


def exact_numbers(lines: Sequence[int], cells: Sequence[str]) -> list[Decimal]:
    for line, cell in zip(lines, cells, strict=True):
        if not _NUMBER.fullmatch(cell):
            raise InputError(f"line {line}: the time {quote(cell)} is not a number, as the others are")
    return [Decimal(cell) for cell in cells]


def from_count(
    lines: Sequence[int], numbers: Sequence[Decimal], count: Count, unit: str | None, scale: str
) -> Instants:
    def in_range(number: Decimal, unit: str) -> bool:
        return _EARLIEST_NS <= count.zero_ns + number * UNITS_NS[unit] < _LATEST_NS

    unit = unit or next((unit for unit in count.units if in_range(numbers[0], unit)), count.units[0])
    for number in min(numbers), max(numbers):
        if not in_range(number, unit):
            raise InputError(
                f"line {lines[numbers.index(number)]}: as {count.name}, {number} is outside "
                f"the years {FIRST_YEAR} to {LAST_YEAR}"
            )
    size_ns = UNITS_NS[unit]
    readings_ns = np.array([count.zero_ns + round(number * size_ns) for number in numbers], dtype=np.int64)
    last_digit = 10.0 ** min(int(number.as_tuple().exponent) for number in numbers)
    if last_digit < 1:  # the producer held the number in a float, however many digits it printed
        last_digit += 2 * math.ulp(float(max(numbers)))
    resolution_ns = last_digit * size_ns
    return Instants(_instants(_unrounded(readings_ns, resolution_ns), scale), resolution_ns)


def from_elapsed(lines: Sequence[int], numbers: Sequence[Decimal], unit: str, epoch_ns: int) -> Instants:
    if (largest := max(numbers, key=abs)).copy_abs() * UNITS_NS[unit] > _LATEST_NS - _EARLIEST_NS:
        raise InputError(f"line {lines[numbers.index(largest)]}: {largest} is too long after the epoch")
    return Instants(np.array([epoch_ns + round(number * UNITS_NS[unit]) for number in numbers]), 1.0)


def _unrounded(readings_ns: Times, resolution_ns: float) -> Times:
    """Round times, if every reading is one to its last digit: no decimal of a day is exactly 30 s."""
    for step_ns in (NS, NS // 10, NS // 100, NS // 1000):
        nearest_ns = (readings_ns + step_ns // 2) // step_ns * step_ns
        if 5 * resolution_ns < step_ns and np.abs(nearest_ns - readings_ns).max() <= 0.51 * resolution_ns:
            return nearest_ns
    return readings_ns


def on_whole_seconds(instants: Instants) -> Times:
    """Whole seconds of UTC, if the times are such to their last digit: in TDB or A1 they cannot be exact."""
    times_ns, resolution_ns = instants
    nearest_ns = (times_ns + NS // 2) // NS * NS
    are_whole = np.abs(nearest_ns - times_ns).max() <= resolution_ns <= NS // 1000
    return nearest_ns if are_whole else times_ns


def _instants(readings_ns: Times, scale: str) -> Times:
    minutes, which = np.unique(readings_ns // _MINUTE_NS, return_inverse=True)
    starts_ns = [parse_time((_ORIGIN + timedelta(minutes=m)).isoformat(), scale) for m in minutes.tolist()]
    return np.array(starts_ns, dtype=np.int64)[which] + readings_ns % _MINUTE_NS
