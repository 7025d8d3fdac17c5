"""NMEA 0183 sentences of any talker, and u-blox's PUBX.

pynmeagps knows their fields, checksum, angles and dates. Its class of messages is not used, since it is five
times slower and loses a leap second.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import product
from typing import NamedTuple

from pynmeagps import NMEA_PAYLOADS_GET, NMEA_PAYLOADS_GET_PROP, calc_checksum, date2utc, dmm2ddd

from fsw.errors import InputError
from gse.astro.time import NS
from gse.formats.fields import parse_number, quote
from gse.formats.receivers.calendar import Reading, dated
from gse.formats.receivers.fix import BAD_CHECKSUM, INVALID, MALFORMED, Fix, Tally, geodetic

_SENTENCE = re.compile(
    r"\$(?P<all>(?:PUBX,(?P<ublox>\d\d)|(?P<maker>P[A-Z\d]{3,9})|[A-Z]{2}(?P<name>[A-Z]{3})),(?P<fields>[^$*\n]*))"
    r"(?:\*(?P<sum>[\da-fA-F]{2}))?",
    re.ASCII,
)
SIGNATURE = re.compile(r"\$(?:[A-Z]{2}(?:GGA|GNS|RMC|ZDA|GLL|GSV|GSA|VTG|TXT)|PUBX),[\w.]*,[\w.]*,")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d|(?<=2359)60)(?:\.(\d{0,9}))?", re.ASCII)
_ANGLE = re.compile(r"\d{2,3}[0-5]\d\.\d+", re.ASCII)
_LOGGERS_STAMP = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)[T _](\d\d):(\d\d):(\d\d)", re.ASCII)
_TOO_FEW_SATELLITES = re.compile("0?[123]")  # The height is then assumed.
_NO_DATE = "with no date"
_AT_ONE_TIME = 5  # the most readings
_FIRST_YEAR = 1981  # A clock that has not been set starts in 1970 or 1980.

_Fields = Mapping[str, str]


class _Layout(NamedTuple):
    """By the names of fields in pynmeagps."""

    status: str
    valid: str  # what that matches in a fix that is measured, and not reckoned, entered or simulated
    height: str = ""
    separation: str = ""  # of the geoid, where the height is above that


# From the best to the least.
POSITIONS = {
    "GGA": _Layout("quality", "[1-59]", "alt", "sep"),
    "GNS": _Layout("posMode", ".*[ADFPR].*", "alt", "sep"),
    "PUBX00": _Layout("navStat", "[GD]3|RK", "altRef"),
}
_LAYOUTS = {**POSITIONS, "RMC": _Layout("status", "A")}
_FIELDS = {
    **{name: tuple(NMEA_PAYLOADS_GET[name]) for name in ("GGA", "GNS", "RMC", "ZDA", "DTM")},
    **{f"PUBX{number}": tuple(NMEA_PAYLOADS_GET_PROP[f"UBX{number}"])[1:] for number in ("00", "04")},
}


def read_fixes(text: str, tally: Tally, *, needs_date: bool) -> list[Fix]:
    """Without a date they are refused if `needs_date`, and otherwise left out."""
    found = _Found(tally)
    for line, name, fields, before in _sentences(text, tally):
        if name == "DTM":
            _check_datum(line, fields.get("datum", ""))
            continue
        try:
            found.add(line, name, fields, before)
        except (InputError, ValueError, KeyError):
            tally.leave_out(MALFORMED, line)
    if lines := found.with_no_separation:
        tally.notes.append(
            f"fixes with no geoid separation: {len(lines):,}, from line {lines[0]}; their altitude is taken "
            "as above the ellipsoid, which may be 100 m wrong"
        )
    times_ns = dated(found.readings, text, tally.notes) if found.fixes else []
    if found.fixes and not times_ns and needs_date:
        raise InputError(
            "its fixes have times of day, but no RMC or ZDA sentence gives a date; "
            "add the UTC date of the first as a line like '# date: 2024-02-16'"
        )
    return list(found.at_times(times_ns))


class _Found:
    """The times in a log in their order, and the fixes that go with some of them."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self.readings: list[Reading] = []
        self.fixes: dict[int, Fix] = {}  # by the index of their reading, with times of day
        self.with_no_separation: list[int] = []
        self._void: set[tuple[int, int]] = set()  # such indices and times, near an RMC that denies them

    def add(self, line: int, name: str, fields: _Fields, before: str) -> None:
        is_valid, index = _is_valid(name, fields), len(self.readings)
        if name in POSITIONS and not is_valid:
            self._tally.leave_out(INVALID, line)
        elif name in POSITIONS:
            layout, time_ns = POSITIONS[name], _time_of_day_ns(fields["time"])
            fix = Fix(line, name, time_ns, _place(layout, fields), is_geodetic=True)
            self.readings.append(Reading(time_ns, None, _loggers_date(before, time_ns)))
            self.fixes[index] = fix
            if layout.separation and not fields[layout.separation]:
                self.with_no_separation.append(line)
        elif fields["time"] and is_valid:
            self.readings.append(Reading(_time_of_day_ns(fields["time"]), _date(fields), None))
        elif fields["time"]:
            self._void.update(
                product(range(index - _AT_ONE_TIME, index + _AT_ONE_TIME), [_time_of_day_ns(fields["time"])])
            )

    def at_times(self, times_ns: Sequence[int]) -> Iterator[Fix]:
        """Those of the readings, if they have dates."""
        for index, fix in self.fixes.items():
            if not times_ns or (index, fix.time_ns) in self._void:
                self._tally.leave_out(INVALID if times_ns else _NO_DATE, fix.line)
            else:
                yield fix._replace(time_ns=times_ns[index])


def _sentences(text: str, tally: Tally) -> Iterator[tuple[int, str, _Fields, str]]:
    """The line, name and fields of each that is used and sound, and the text just before it on its line."""
    found = []
    for line, match in tally.matches(_SENTENCE, text):
        name = match["name"] or match["maker"] or f"PUBX{match['ublox']}"
        if name in _FIELDS:
            found.append((line, name, match))
        else:
            tally.unused[name] += 1
    # A sentence that is cut short has no checksum either.
    are_checked = 2 * sum(bool(match["sum"]) for *_, match in found) >= len(found)
    if not are_checked:
        tally.notes.append("the sentences have no checksums")
    for line, name, match in found:
        if (are_checked or match["sum"]) and (match["sum"] or "").upper() != calc_checksum(match["all"]):
            tally.leave_out(BAD_CHECKSUM, line)
        else:
            fields = dict(zip(_FIELDS[name], map(str.strip, match["fields"].split(",")), strict=False))
            yield line, name, fields, text[max(match.start() - 60, 0) : match.start()].rpartition("\n")[2]


def _check_datum(line: int, datum: str) -> None:
    if datum not in ("W84", ""):
        raise InputError(f"line {line}: the datum is {quote(datum)}; set the receiver to WGS 84")


def _is_valid(name: str, fields: _Fields) -> bool:
    if name not in _LAYOUTS:
        return True
    status, valid, *_ = _LAYOUTS[name]
    return bool(re.fullmatch(valid, fields[status])) and not _TOO_FEW_SATELLITES.fullmatch(
        fields.get("numSV", "")
    )


def _place(layout: _Layout, fields: _Fields) -> tuple[float, float, float]:
    if fields.get("altUnit", "M") not in ("M", "") or (layout.separation and len(fields) < 11):
        raise ValueError
    height_m = parse_number(fields[layout.height]) + parse_number(fields.get(layout.separation) or "0")
    return geodetic(
        _angle_deg(fields["lat"], fields["NS"], "NS"), _angle_deg(fields["lon"], fields["EW"], "EW"), height_m
    )


def _angle_deg(text: str, side: str, sides: str) -> float:
    if not _ANGLE.fullmatch(text):
        raise ValueError
    return float(dmm2ddd(text)) * {sides[0]: 1, sides[1]: -1}[side]


def _time_of_day_ns(text: str) -> int:
    if not (match := _TIME.fullmatch(text)):
        raise ValueError
    hours, minutes, seconds, fraction = match.groups("")
    return (3600 * int(hours) + 60 * int(minutes) + int(seconds)) * NS + int(fraction.ljust(9, "0"))


def _date(fields: _Fields) -> date:
    day = date2utc(
        fields["date"] if "date" in fields else fields["day"] + fields["month"] + fields["year"][-2:]
    )
    if not isinstance(day, date) or day.year < _FIRST_YEAR:
        raise ValueError
    return day


def _loggers_date(before: str, time_ns: int) -> date | None:
    """That of a stamp in front of the sentence, if its time of day shows that it is the fix's own."""
    if not (stamp := _LOGGERS_STAMP.search(before)):
        return None
    year, month, day, hours, minutes, seconds = map(int, stamp.groups())
    is_near = abs(3600 * hours + 60 * minutes + seconds - time_ns / NS) < 60
    return date(year, month, day) if is_near and year >= _FIRST_YEAR else None
