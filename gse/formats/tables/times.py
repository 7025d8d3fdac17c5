"""Which of a table's columns give its times, and in what scale."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Times
from gse.astro.time import NS, ROLLOVER_WEEKS, WEEK_NS, parse_time, scale_name
from gse.formats.fields import at, quote
from gse.formats.tables import clocks, time_parts, weeks
from gse.formats.tables.clocks import COUNTS, UNITS_NS, Instants
from gse.formats.tables.names import Meaning, meaning_of
from gse.formats.tables.numbers import decimal_mark, with_point
from gse.formats.tables.statements import Statement, settle
from gse.formats.tables.table import Column, Table
from gse.formats.tables.units import squash

_COMPARED_ROWS = 50
_UTC_SPELLINGS = re.compile(r"UTC|ISO|YY|DD|Ep", re.IGNORECASE)  # How STK's other formats of UTC begin.
_GROUPED = re.compile(r".*(?:\d[ '’]\d|[.,].*[.,]).*")
_NUMBER = re.compile(r"[-+]?[\d.,'’ ]+(?:[eE][-+]?\d+)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_TWELVE_HOUR = re.compile(r"[T_ ](?:0?\d|1[0-2]):\d\d(?::[\d.,]+)?$")
_DATE_ALONE = re.compile(r"(?!.*(?::|\d[T_ ]\d{6}|\dT\d))(?:.*\w[-/. ]\w+[-/., ]+\d.*|\d{4}-\d{3}|\d{8})")
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")


class _Source(NamedTuple):
    """One way in which a table gives its times."""

    columns: list[Column]
    meaning: Meaning
    template: str = "{}"  # makes a date of the cells
    half: Column | None = None  # of AM and PM
    zone: Column | str | None = None  # the offset from UTC, of each row or of all

    @property
    def title(self) -> str:
        return quote(self.columns[-1].title)


def read_times(
    table: Table, option: str | None, *, of_fixes: bool = False, orbit_scale: str = "UTC"
) -> tuple[Times, str]:
    """The instant of each row, and the scale in which the file was taken to give it.

    The rows of a table `of_fixes` hold at the receiver's own time. `orbit_scale` is that of an orbit that
    the table goes with, and serves if nothing else names one.
    """
    _check_format(table)
    if of_fixes and (weekless := weeks.weekless_column(table)):
        weeks.add_weeks(table, weekless, _rough_times(table, option))
    trial = replace(table, used=set())  # A column that is only considered does not count as used.
    sources = [_completed(trial, source) for source in _sources(trial)]
    stated = _stated_scale(trial, sources, option)
    table.used.update(column.position for column in table.holding("time scale"))
    head = replace(trial, lines=table.lines[:_COMPARED_ROWS], rows=table.rows[:_COMPARED_ROWS])
    source, *others = sources
    for other in others:
        source = _better(head, source, other, stated or option, of_fixes)
    for other in sources:
        if other is not source and _confirms(head, source, other, stated or option):
            table.used.update(column.position for column in other.columns)
    named = _own_scale(table, source) or stated or table.dialect.defaults.get("time scale") or option
    scale = named or _presumed_scale(table, source, orbit_scale)
    times_ns, resolution_ns = instants = _with_fraction(table, _read(table, source, scale), scale)
    if (of_week := source.meaning.origin == "week") or resolution_ns >= NS:
        times_ns = times_ns + time_parts.remainders_ns(table, of_week=of_week)
    _note_assumptions(table, source)
    if scale in ("TDB", "A1"):
        times_ns = clocks.on_whole_seconds(instants)
    if source.meaning.origin and resolution_ns > NS / 100 and np.any(np.diff(times_ns) % (NS // 10)):
        table.notes.append(f"the column {source.title} gives times only to {resolution_ns / NS:.2g} s")
    if scale != "UTC" and not stated and table.cells(source.columns[-1])[0].endswith("Z"):
        table.notes.append(f"the times end in Z, but are taken as {scale}; write +00:00 if they are in UTC")
    return times_ns, scale


def _rough_times(table: Table, option: str | None) -> Times | None:
    """Those of the first source, if there is one."""
    trial = replace(table, used=set(), notes=[])
    try:
        return _trial(trial, _completed(trial, _sources(trial)[0]), option).times_ns
    except InputError:
        return None


def _check_format(table: Table) -> None:
    """A producer's own keyword for the format of its times must be understood."""
    for line, _, name, _ in table.said("time format") if "time format" in table.dialect.keywords else []:
        if meaning_of(f"time {name}").quantity != "time" and not _UTC_SPELLINGS.match(name):
            kind = "a local time, of no stated zone" if name.upper().startswith("LCL") else "not known"
            raise InputError(f"line {line}: the time format {quote(name)} is {kind}; export UTCG or EpSec")


def _presumed_scale(table: Table, source: _Source, orbit_scale: str) -> str:
    if usual := table.dialect.defaults.get("usual time scale"):
        table.notes.append(f"the file names no time scale; taken as {usual}, which its producer uses")
        return usual
    if orbit_scale == "UTC":
        return "UTC"
    if table.cells(source.columns[-1])[0].endswith("Z"):
        table.notes.append(f"the times end in Z, and are taken as UTC, though the orbit is in {orbit_scale}")
        return "UTC"
    table.notes.append(
        f"the file names no time scale; taken as {orbit_scale}, like the orbit. "
        "For UTC, call the column time_utc"
    )
    return orbit_scale


def _note_assumptions(table: Table, source: _Source) -> None:
    if _has_short_week(table, source):
        week = table.cells(source.columns[0])[0]
        table.notes.append(
            f"the GPS week {week} is taken as it stands, before the rollover of August 1999; "
            "if it is given modulo 1024, add 2048 for dates from April 2019"
        )
    if isinstance(source.zone, Column):
        zone = time_parts.offsets(table, source.zone)[0]
        table.notes.append(f"the times are taken as local, by {quote(source.zone.title)}: UTC{zone} at first")
    elif source.zone:
        table.notes.append(f"the times are taken as local, at UTC{source.zone}")
    else:  # The comment is then quoted among those that are not understood.
        table.statements = [said for said in table.statements if said.topic != "utc offset"]


def _has_short_week(table: Table, source: _Source) -> bool:
    if source.meaning.origin != "week":
        return False
    return clocks.exact_numbers(table.lines[:1], table.cells(source.columns[0])[:1])[0] < ROLLOVER_WEEKS


def _completed(table: Table, source: _Source) -> _Source:
    """Dates take an AM or PM from beside them, and a time zone unless they are known to be in some scale."""
    if source.meaning.origin:
        return source
    first = _stamps(replace(table, rows=table.rows[:1]), source)[0].upper()
    if (half := time_parts.half_of_day(table)) and all(map(_TWELVE_HOUR.search, _stamps(table, source))):
        source = source._replace(half=half)
    if (
        source.meaning.scale
        or table.said("time scale")
        or re.search(r"(?:[^M\d.]|:\d\d ?[-+][\d:]+)$", first)
    ):
        return source
    said = settle(table.said("utc offset"), time_parts.iso_offset)
    return source._replace(zone=time_parts.offset_column(table) or next(iter(said), None))


def _with_fraction(table: Table, instants: Instants, scale: str) -> Instants:
    """Only whole seconds take a fraction from other columns: finer times hold it already."""
    if np.any((instants.times_ns - parse_time("2000-01-01T00:00:00", scale)) % NS):
        return instants
    columns, fractions_ns = time_parts.fractions_ns(table)
    if not columns:
        return instants
    table.used.update(column.position for column in columns)
    table.notes.extend(  # A title such as ms or frac could be that of an exposure, or of a lit fraction.
        f"the column {quote(column.title)} is added to the times, as a part of a second"
        for column in columns
        if "sec" not in squash(column.title)
    )
    return Instants(instants.times_ns + fractions_ns, 1.0)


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
    if (week := table.find("week")) and not table.holding("minute"):
        of_week = Meaning("time", scale="GPS", origin="week", loose=True)
        has_seconds = any(source.meaning.origin == "week" for source in sources)
        plural = [column for column in table.columns if squash(column.title) in ("seconds", "secs")]
        if not has_seconds:
            sources += [_Source([week, column], of_week) for column in table.holding("second") + plural]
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
    fits_a_week = whole_digits <= len(str(WEEK_NS // UNITS_NS[meaning.unit or "s"]))
    if week and (meaning.origin == "week" or (not meaning.origin and meaning.scale == "GPS" and fits_a_week)):
        scale = "UTC" if meaning.scale == "UTC" else "GPS"
        return [_Source([week, column], meaning._replace(origin="week", scale=scale))]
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
    elif _GROUPED.fullmatch(first):
        cause = (
            f"the time {quote(first)} is not a plain number; write it without separators between thousands"
        )
    elif count == "elapsed":
        cause = f"{quote(column.title)} counts from an epoch that the file does not give; write dates"
    elif count == "week" or (not count and column.meaning.scale == "GPS"):
        cause = f"{quote(column.title)} counts the seconds of a week, but there is no column gps_week"
        cause += "; add one, or a line like '# gps week: 2301'" * (count == "week")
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
        line = table.lines[0]
        first = _stamps(replace(table, lines=[line], rows=table.rows[:1]), source)[0]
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


def _trial(table: Table, source: _Source, scale: str | None) -> Instants:
    scale = _own_scale(table, source) or scale or "UTC"
    instants = _read(table, source, scale)
    return _with_fraction(replace(table, notes=[]), instants, scale) if _is_gnss(table, source) else instants


def _is_gnss(table: Table, source: _Source) -> bool:
    """Whether this is GPS time as a receiver counts it, with a week that leaves no doubt."""
    return source.meaning.origin in ("week", "gps") and not _has_short_week(table, source)


def _confirms(table: Table, source: _Source, other: _Source, scale: str | None) -> bool:
    """Whether another column gives the same times, to its last digit. If it gives others, a note says so."""
    try:
        ours, theirs = _trial(table, source, scale), _trial(table, other, scale)
    except InputError:
        return False
    apart_ns = np.abs(ours.times_ns - theirs.times_ns).max()
    # A receiver's whole seconds may be exact, and not rounded.
    if apart_ns <= min(theirs.resolution_ns, NS // 1000 if _is_gnss(table, other) else np.inf):
        return True
    table.notes.append(
        f"the times are those of {source.title}; {other.title} differs by up to {apart_ns / NS:g} s"
    )
    return False


def _better(table: Table, first: _Source, second: _Source, scale: str | None, of_fixes: bool) -> _Source:
    """The first, unless the second gives the same times with more digits. Two sets of dates must agree.

    A fix holds at the receiver's own time. Any other beside it tells when the fix was logged.
    """
    ours = _trial(table, first, scale)
    try:
        theirs = _trial(table, second, scale)
    except InputError:
        return first
    apart_ns = np.abs(ours.times_ns - theirs.times_ns).max()
    if of_fixes and _is_gnss(table, first) != _is_gnss(table, second):
        receiver, instants = (first, ours) if _is_gnss(table, first) else (second, theirs)
        if apart_ns > instants.resolution_ns:
            return receiver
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
    stamps = cells[0] if len(cells) == 1 else list(map(source.template.format, *cells))
    if source.half:
        stamps = list(map("{} {}".format, stamps, time_parts.halves(table, source.half)))
    if isinstance(source.zone, Column):
        return list(map("{}{}".format, stamps, time_parts.offsets(table, source.zone)))
    return [stamp + source.zone for stamp in stamps] if source.zone else stamps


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
        whole = clocks.exact_numbers(lines, table.cells(source.columns[0]))
        per_week = WEEK_NS // UNITS_NS[unit or "s"]
        numbers = [week * per_week + number for week, number in zip(whole, numbers, strict=True)]
        return clocks.from_count(lines, numbers, COUNTS["gps"], unit or "s", scale)
    return clocks.from_count(lines, numbers, COUNTS[count], unit, scale)
