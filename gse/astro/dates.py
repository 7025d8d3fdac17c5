"""The ways people spell a date and a time of day. What instant they mean is the job of `time`."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from fsw.errors import InputError

FIRST_YEAR, LAST_YEAR = 1980, 2099

_ADVICE = "write it like 2024-02-16T12:00:00"
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, len(name))
}
_STAMP = re.compile(
    r"""(?P<date>.{6,30}?) (?:T|_|,?\ )
    (?P<hour>\d\d?(?=:)|\d\d) :? (?P<minute>\d\d) (?: :? (?P<second>\d\d) (?:[.,](?P<fraction>\d*))? )?
    \ ?(?P<half>[AP]M)?
    \ ?(?:Z|(?P<scale>[A-Z][A-Z1]{1,3}))?
    \ ?(?:(?P<sign>[+-]) (?P<zone_hour>[01]\d) :? (?P<zone_minute>[0-5]\d)?)?""",
    re.VERBOSE | re.ASCII,
)
_ORDINAL_DATE = re.compile(r"(\d{4})[-/ ]?(\d{3})", re.ASCII)
_SLASHED_DATE = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4})", re.ASCII)
_CALENDAR_DATES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[A-Z]+)[-/. ](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",  # with dots, the day comes first everywhere
        r"(?P<day>\d\d?)[-/. ]*(?P<month>[A-Z]+)[-/., ]*(?P<year>\d{4})",
        r"(?P<month>[A-Z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]


class Stamp(NamedTuple):
    """A reading of some clock, moved to the zero meridian."""

    day: date
    minute: int  # of the day
    nanosecond: int  # of the minute, which may be 61 s long
    scale: str | None  # where the text names one
    has_offset: bool  # from UTC, which shows that the clock keeps UTC


def parse_stamp(text: str) -> Stamp:
    """Read a date followed by a time of day, refusing any spelling that has two meanings."""
    match = _STAMP.fullmatch(" ".join(text.upper().split()))
    if not match:
        raise InputError(f"{text[:50]!r} is not a date and time; {_ADVICE}")
    hour, minute, second = int(match["hour"]), int(match["minute"]), int(match["second"] or 0)
    if hour > (12 if match["half"] else 23) or minute > 59 or second > 60:
        raise InputError(f"{text[:50]!r} has no such time of day")
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "PM" else 0)
    zone = 60 * int(match["zone_hour"] or 0) + int(match["zone_minute"] or 0)
    days, minute = divmod(60 * hour + minute + (zone if match["sign"] == "-" else -zone), 24 * 60)
    nanosecond = second * 10**9 + int((match["fraction"] or "")[:9].ljust(9, "0"))
    day = _parse_date(match["date"]) + timedelta(days)
    return Stamp(day, minute, nanosecond, match["scale"], bool(match["sign"]))


@lru_cache(maxsize=64)  # a file repeats each date thousands of times
def _parse_date(text: str) -> date:
    if match := _ORDINAL_DATE.fullmatch(text):
        new_year = _checked_date(text, int(match[1]), 1, 1)
        day = new_year + timedelta(int(match[2]) - 1)
        if day.year != new_year.year:
            raise InputError(f"there is no such date as {text!r}")
        return day
    if match := _SLASHED_DATE.fullmatch(text):
        month, day_of_month = sorted((int(match[1]), int(match[2])))
        if month != day_of_month and day_of_month <= 12:
            raise InputError(f"{text!r} is ambiguous, as the day or the month may come first; {_ADVICE}")
        return _checked_date(text, int(match[3]), month, day_of_month)
    for pattern in _CALENDAR_DATES:
        if match := pattern.fullmatch(text):
            month = int(match["month"]) if match["month"].isdigit() else _MONTH_NUMBERS.get(match["month"], 0)
            return _checked_date(text, int(match["year"]), month, int(match["day"]))
    raise InputError(f"{text!r} is not a date with a four-digit year; {_ADVICE}")


def _checked_date(text: str, year: int, month: int, day: int) -> date:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise InputError(f"the date {text!r} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    try:
        return date(year, month, day)
    except ValueError:
        raise InputError(f"there is no such date as {text!r}") from None
