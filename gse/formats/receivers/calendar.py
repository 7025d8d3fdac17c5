"""Dates for the times of day in a log, through midnights and rollovers of the GPS week."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from fsw.errors import InputError
from gse.astro.time import DAY_NS, ROLLOVER_WEEKS, parse_time
from gse.formats.fields import at, quote

_STATED_DATE = re.compile(
    r"^[ \t]*[#%][ \t]*date[ \t]*[:=][ \t]*(\d{4}-\d\d-\d\d)", re.IGNORECASE | re.MULTILINE
)
_ROLLOVER = timedelta(weeks=ROLLOVER_WEEKS)
_LONGEST_LOG = timedelta(days=100)
_MOST_DISORDER_NS = DAY_NS // 4  # A time of day that goes back further has passed midnight.


class Reading(NamedTuple):
    time_of_day_ns: int  # UTC
    own_date: date | None  # as the receiver gives it
    loggers_date: date | None


def dated(readings: Sequence[Reading], text: str, notes: list[str]) -> list[int]:
    """The instant of each, by the date that is nearest in time before or after it. Empty if there is none."""
    dates = _known_dates(readings, text, notes)
    if not dates:
        return []
    of_day_ns = np.array([reading.time_of_day_ns for reading in readings])
    steps_ns = np.diff(of_day_ns, prepend=of_day_ns[0])
    midnights = -np.cumsum((steps_ns + _MOST_DISORDER_NS) // DAY_NS)
    elapsed_ns, known = of_day_ns + midnights * DAY_NS, np.array(list(dates))
    after = np.searchsorted(known, np.arange(len(readings)))
    sides = np.clip([after - 1, after], 0, len(known) - 1)
    apart_ns = np.abs(elapsed_ns[known[sides]] - elapsed_ns)
    nearest = np.where(apart_ns[0] < apart_ns[1], *sides)
    days = (
        np.array([day.toordinal() for day in dates.values()])[nearest] + midnights - midnights[known[nearest]]
    )
    starts_ns = {day: parse_time(f"{date.fromordinal(day)}T00:00:00") for day in set(days.tolist())}
    return [starts_ns[day] + time_ns for day, time_ns in zip(days.tolist(), of_day_ns.tolist(), strict=True)]


def _known_dates(readings: Sequence[Reading], text: str, notes: list[str]) -> dict[int, date]:
    """By the index of their reading. The receiver's own come first."""
    own = {index: each.own_date for index, each in enumerate(readings) if each.own_date}
    others = {index: each.loggers_date for index, each in enumerate(readings) if each.loggers_date}
    source = "the logger's stamps"
    if stated := _STATED_DATE.search(text):
        line = text.count("\n", 0, stated.start()) + 1
        others, source = {0: _stated_date(line, stated[1])}, f"line {line}"
    if own:
        return _past_rollover(own, next(iter(others.values()), None), notes)
    if others:
        notes.append(
            f"the sentences give no date; the first is taken from {source} as {min(others.values())}"
        )
    return others


def _stated_date(line: int, text: str) -> date:
    with at(line):
        try:
            parse_time(f"{text}T00:00:00")
        except InputError:
            raise InputError(f"{quote(text)} is not a date of GPS time") from None
    return date.fromisoformat(text)


def _past_rollover(dates: dict[int, date], stated: date | None, notes: list[str]) -> dict[int, date]:
    """A receiver that misses a rollover gives dates that are 1024 weeks early."""
    latest = stated or max(dates.values())
    rollovers = {day: round((latest - day) / _ROLLOVER) for day in set(dates.values())}
    moved = {
        day: day + count * _ROLLOVER
        for day, count in rollovers.items()
        if count and abs(day + count * _ROLLOVER - latest) < _LONGEST_LOG
    }
    if moved:
        first = min(moved)
        notes.append(
            f"the receiver has missed a rollover of the week: its {first} is taken as {moved[first]}"
        )
    elif not stated and latest + _ROLLOVER <= date.today():
        notes.append(
            f"the date {latest} is taken as it stands; if the receiver has missed a rollover of the week, "
            f"add the line '# date: {latest + _ROLLOVER}'"
        )
    return {index: moved.get(day, day) for index, day in dates.items()}
