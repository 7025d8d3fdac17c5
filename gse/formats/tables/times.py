"""Which of a table's columns give its times, and in what scale."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Times
from gse.astro.time import NS, parse_time, scale_name
from gse.formats.fields import at, quote
from gse.formats.tables import clocks
from gse.formats.tables.clocks import COUNTS, UNITS_NS, Instants
from gse.formats.tables.names import Meaning, meaning_of
from gse.formats.tables.numbers import decimal_mark, with_point
from gse.formats.tables.statements import Statement, settle
from gse.formats.tables.table import Column, Table

_WEEK_S = 604_800
_COMPARED_ROWS = 50
_NUMBER = re.compile(r"[-+]?[\d.,'’ ]+(?:[eE][-+]?\d+)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_DATE_ALONE = re.compile(r"(?!.*(?::|\d[T_ ]\d{6}|\dT\d))(?:.*\w[-/. ]\w+[-/., ]+\d.*|\d{4}-\d{3}|\d{8})")
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")


class _Source(NamedTuple):
    """One way in which a table gives its times."""

    columns: list[Column]
    meaning: Meaning
    template: str = "{}"  # makes a date of the cells

    @property
    def title(self) -> str:
        return quote(self.columns[-1].title)


def read_times(table: Table, option: str | None) -> tuple[Times, str]:
    """The instant of each row, and the scale in which the file was taken to give it."""
    source, *others = _sources(table)
    head = replace(table, lines=table.lines[:_COMPARED_ROWS], rows=table.rows[:_COMPARED_ROWS], notes=[])
    stated = _stated_scale(table, [source, *others], option)
    for other in others:
        source = _better(head, source, other, stated or option)
    scale = _own_scale(table, source) or stated or table.dialect.defaults.get("time scale") or option or "UTC"
    times_ns, resolution_ns = instants = _read(table, source, scale)
    if scale in ("TDB", "A1"):
        times_ns = clocks.on_whole_seconds(instants)
    if source.meaning.origin and resolution_ns > NS / 100 and np.any(np.diff(times_ns) % (NS // 10)):
        table.notes.append(f"the column {source.title} gives times only to {resolution_ns / NS:.2g} s")
    if scale != "UTC" and not stated and table.cells(source.columns[-1])[0].endswith("Z"):
        table.notes.append(f"the times end in Z, but are taken as {scale}; write +00:00 if they are in UTC")
    return times_ns, scale


def _sources(table: Table) -> list[_Source]:
    """Dates before numbers, and plain names before others. Columns are told apart by what they hold."""
    unnamed = [column for column in table.columns[:1] if not column.title]  # as pandas writes its index
    columns = table.holding("time") or [c for c in unnamed if ":" in table.cells(c)[0]]
    firsts = {column: table.cells(column)[0] for column in columns}
    dates = [column for column in columns if _DATE_ALONE.fullmatch(firsts[column])]
    days = dates or [c for c in columns if c.meaning.origin == "mjd" and firsts[c].isdigit()]
    of_day = [c for c in columns if c not in days and _is_time_of_day(firsts[c], c.meaning)]
    sources = [
        _Source([day, column], Meaning("time", scale=column.meaning.scale or day.meaning.scale), "{} {}")
        for day in days[:1]
        for column in of_day or table.holding("second of day")
    ]
    for column, first in firsts.items():
        meaning = _with_stated_format(table, column.meaning)
        if column in dates or any(column in source.columns for source in sources):
            continue
        if re.search(r"\d{4}", first) and (not _NUMBER.fullmatch(first) or re.search(r"\d{4} \d{4}", first)):
            sources.append(_Source([column], meaning._replace(origin=None)))
        elif _NUMBER.fullmatch(first) or meaning.origin:
            sources += _counting(table, column, meaning)
    if not sources and all(parts := [table.find(part) for part in _CALENDAR]):
        return [_Source(list(filter(None, parts)), Meaning("time"), "{}-{}-{} {}:{:0>2}:{}")]
    if not sources:
        raise _no_time(table, firsts)
    sources.sort(key=lambda source: (bool(source.meaning.origin), source.meaning.loose))
    return [s for s in sources if s.meaning.origin or s.meaning.loose <= sources[0].meaning.loose]


def _is_time_of_day(cell: str, meaning: Meaning) -> bool:
    is_compact = not (meaning.origin or meaning.unit) and re.fullmatch(r"\d{4}|\d{6}([.,]\d*)?Z?", cell)
    return bool(is_compact or _TIME_OF_DAY.fullmatch(cell))


def _with_stated_format(table: Table, meaning: Meaning) -> Meaning:
    """A keyword such as "time format: MJD" completes a name that says too little."""
    stated = meaning_of(f"time {table.value('time format') or ''}")
    if meaning.origin or stated.quantity != "time":
        return meaning
    return meaning._replace(
        origin=stated.origin, unit=meaning.unit or stated.unit, scale=meaning.scale or stated.scale
    )


def _counting(table: Table, column: Column, meaning: Meaning) -> list[_Source]:
    """The source that a column of numbers is, if the file says what they count."""
    week = table.find("week")
    whole_digits = len(re.split(r"[.,]", table.cells(column)[0])[0])
    if week and (
        meaning.origin == "week" or (not meaning.origin and meaning.scale == "GPS" and whole_digits < 7)
    ):
        return [_Source([week, column], meaning._replace(origin="week", scale="GPS"))]
    if meaning.origin in COUNTS:
        return [_Source([column], meaning._replace(scale=meaning.scale or COUNTS[meaning.origin].scale))]
    if not meaning.origin and meaning.scale == "GPS" and whole_digits >= 9:
        return [_Source([column], meaning._replace(origin="gps"))]
    if (
        meaning.origin != "week"
        and (meaning.origin or meaning.unit)
        and whole_digits < 9
        and table.said("epoch")
    ):
        return [_Source([column], meaning._replace(origin="elapsed", loose=True))]
    return []


def _no_time(table: Table, firsts: dict[Column, str]) -> InputError:
    if not firsts:
        return table.error("the header has no column time")
    column, first = next(iter(firsts.items()))
    count = _with_stated_format(table, column.meaning).origin
    if not _NUMBER.fullmatch(first):
        cause = f"{quote(first)} is not a date and time; write it like 2024-02-16T12:00:00"
    elif count == "elapsed":
        cause = f"{quote(column.title)} counts from an epoch that the file does not give; write dates"
    elif count == "week":
        cause = f"{quote(column.title)} counts the seconds of a week, but there is no column gps_week"
    else:
        cause = (
            f"the time {quote(first)} is a bare number; say what it counts by calling the column "
            "mjd_utc, jd_tt, unix_s, gps_s or the like"
        )
    return InputError(f"line {table.lines[0]}: {cause}")


def _own_scale(table: Table, source: _Source) -> str | None:
    """The scale in the column's name, or in its dates."""
    said = [Statement(table.header_line, "time scale", source.meaning.scale)] if source.meaning.scale else []
    if not source.meaning.origin:
        line, first = table.lines[0], _stamps(replace(table, rows=table.rows[:1]), source)[0]
        with at(line):
            own = clocks.scale_of_stamp(first)
        said += [Statement(line, "time scale", own)] if own else []
    return next(iter(settle(said, _scale_name)), None)


def _stated_scale(table: Table, sources: list[_Source], option: str | None) -> str | None:
    """The scale that the file states for any time that names none. One of its times must be in it."""
    said = table.said("time scale")
    owns = [_own_scale(table, source) for source in sources]
    if None not in owns:
        stated = settle([s for s in said if not s.in_passing], _scale_name)
        own = next((own for own in owns if own in stated), owns[0]) or ""
        line = table.header_line if sources[0].meaning.scale else table.lines[0]
        said = [*said, Statement(line, "time scale", own)]
    named = next(filter(None, owns), None)  # a second column, such as JDTDB, speaks for a date beside it
    is_pair = table.dialect.defaults.get("time scale") and len(sources) > 1
    return next(iter(settle(said, _scale_name, option)), named if is_pair else None)


def _scale_name(text: str) -> str:
    """Of values such as "UTCG", "GPS time" and "TT (Terrestrial Time)". UTC+2 is not a scale."""
    first = re.split(r"\s+(?![-+]\s*\d)|\(", text.strip())[0].rstrip(".)")
    first = re.sub(r"[-+]00?(:?00)?$", "", first)
    return scale_name(meaning_of(text).scale or meaning_of(first).scale or first)


def _better(table: Table, first: _Source, second: _Source, scale: str | None) -> _Source:
    """The first, unless the second gives the same times with more digits. Two sets of dates must agree."""
    ours = _read(table, first, _own_scale(table, first) or scale or "UTC")
    try:
        theirs = _read(table, second, _own_scale(table, second) or scale or "UTC")
    except InputError:
        return first
    apart_ns = np.abs(ours.times_ns - theirs.times_ns).max()
    if apart_ns <= theirs.resolution_ns:
        return first
    if apart_ns <= ours.resolution_ns:
        return second
    if (
        bool(first.meaning.origin) == bool(second.meaning.origin)
        and first.meaning.loose == second.meaning.loose
    ):
        if bool(first.meaning.scale) != bool(second.meaning.scale) and apart_ns < 100 * NS:
            return first if first.meaning.scale else second  # the other may be in any scale
        raise table.error(
            f"both {first.title} and {second.title} could be the time, "
            f"and they differ by {apart_ns / NS:g} s; remove one"
        )
    return first


def _stamps(table: Table, source: _Source) -> list[str]:
    cells = [table.cells(column) for column in source.columns]
    if len(cells) == len(_CALENDAR):
        cells[-1] = [re.sub(r"^(?=\d(?!\d))", "0", second) for second in cells[-1]]
    if len(cells) == 2 and source.columns[0].meaning.origin == "mjd":
        cells[0] = list(map(clocks.date_of_mjd, cells[0]))
    if source.columns[-1].meaning.quantity == "second of day":
        cells[-1] = list(map(clocks.time_of_day, cells[-1]))
    return cells[0] if len(cells) == 1 else list(map(source.template.format, *cells))


def _read(table: Table, source: _Source, scale: str) -> Instants:
    lines, count, unit = table.lines, source.meaning.origin, source.meaning.unit
    if not count:
        return clocks.from_stamps(lines, _stamps(table, source), scale)
    cells = table.cells(source.columns[-1])
    if re.search(r"[,'’ ]|\.\d*\.", "|".join(cells)):
        mark = decimal_mark(zip(lines, cells, strict=True), table.delimiter)
        cells = [with_point(cell, mark) for cell in cells]
    numbers = clocks.exact_numbers(lines, cells)
    if count == "elapsed":
        epoch = table.said("epoch")[0]
        with at(epoch.line):
            text = epoch.value.removesuffix("UTCG")
            epoch_ns = parse_time(text, clocks.scale_of_stamp(text) or scale)
        return clocks.from_elapsed(lines, numbers, unit or "s", epoch_ns)
    if count == "week":
        weeks = clocks.exact_numbers(lines, table.cells(source.columns[0]))
        per_week = _WEEK_S * NS // UNITS_NS[unit or "s"]
        numbers = [week * per_week + number for week, number in zip(weeks, numbers, strict=True)]
        return clocks.from_count(lines, numbers, COUNTS["gps"], unit or "s", scale)
    return clocks.from_count(lines, numbers, COUNTS[count], unit, scale)
