"""Reading two-line element sets, with or without a name line."""

import re
from datetime import date, timedelta
from functools import partial

from fsw.errors import InputError
from gse.astro.elements import ElementSet
from gse.astro.time import DAY_NS, parse_time
from gse.formats.catalogue import Entry, require_sgp4
from gse.formats.fields import at, parse_number, quote
from gse.formats.identity import Label, name_key

# Loose enough to know a line whose spacing is spoilt, so that the refusal can say so.
_FIRST = r"1\s+([A-Z]?\d+)(?:[UCS]\s|[A-Z ] .{8} \d\d[ \d]{3}\.\d{8} [-+ 0]\.)"
_SECOND = r"2 ([ \dA-Z]{5}).[ \d]{3}\.\d{4} [ \d]{3}\.\d{4} [ \d]{7} "
ELEMENT_LINE = re.compile(rf"^[ \t]*(?:{_FIRST}|{_SECOND})", re.MULTILINE)

_LENGTH = 69  # with the checksum, which some sources leave off
_POINT_COLUMNS = {"1": (23, 34), "2": (11, 20, 37, 46, 54)}
_ANGLE_COLUMNS = (8, 17, 34, 43)  # inclination, node, perigee and mean anomaly
_FIRST_YEAR = 1957

_Line = tuple[int, str]


def find_tles(text: str) -> list[Entry]:
    """Every set, valid or not. The line before a set is its name, unless it is a comment."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [(number, line) for number, line in lines if not line.startswith(("#", "/*"))]
    entries = []
    title = ""
    taken = 0  # the last line that a set has used
    for (number, line), following in zip(lines, [*lines[1:], (0, "")], strict=False):
        if number <= taken:
            continue
        if not (match := ELEMENT_LINE.match(line)):
            title = line.removeprefix("0 ").strip()
            continue
        taken, second = following if match[1] and following[1].startswith("2") else (number, "")
        label = Label(title, (match[1] or match[2]).strip(), line[9:17].strip() if match[1] else "")
        entries.append(
            Entry(label, partial(_parse, (number, line), (taken if second else number + 1, second)))
        )
        title = ""
    if not entries:
        raise InputError("holds no whole TLE")
    return entries


def _parse(first_line: _Line, second_line: _Line) -> ElementSet:
    (first_number, first), (second_number, second) = first_line, second_line
    with at(first_number):
        _check_line(first, "1")
        require_sgp4(first[62].strip(), "column 63")
        epoch_ns, bstar = _epoch_ns(first[18:32]), _packed_number(first[53:61])
    with at(second_number):
        _check_line(second, "2")
        if name_key(first[2:7]) != name_key(second[2:7]):
            raise InputError(f"is of satellite {second[2:7].strip()}, but line 1 is of {first[2:7].strip()}")
        inclination, node, perigee, anomaly = (parse_number(second[i : i + 8]) for i in _ANGLE_COLUMNS)
        eccentricity = parse_number("." + second[26:33].replace(" ", "0"))
        rate = parse_number(second[52:63])
        return ElementSet(epoch_ns, rate, eccentricity, inclination, node, perigee, anomaly, bstar)


def _check_line(line: str, kind: str) -> None:
    """Anything after a space beyond the last column is a remark."""
    fits = len(line) >= _LENGTH - 1 and not line[_LENGTH : _LENGTH + 1].strip() and line[:_LENGTH].isascii()
    if not (fits and line.startswith(kind) and all(line[column] == "." for column in _POINT_COLUMNS[kind])):
        raise InputError(
            f"expected line {kind} of a TLE, {_LENGTH} characters with its spacing intact, "
            f"found {quote(line)}"
        )
    checksum = sum(int(sign) if sign.isdigit() else sign == "-" for sign in line[: _LENGTH - 1]) % 10
    if line[_LENGTH - 1 : _LENGTH].strip() not in ("", str(checksum)):
        raise InputError("the checksum is wrong; copy the TLE again from its source")


def _epoch_ns(field: str) -> int:
    match = re.fullmatch(r"(\d\d)(\d{3})\.(\d{8})", field.replace(" ", "0"))
    if not match or int(match[2]) > 366:
        raise InputError(f"{quote(field)} is not an epoch, as a year and a day of it")
    year = _FIRST_YEAR + (int(match[1]) - _FIRST_YEAR) % 100
    day = date(year, 1, 1) + timedelta(int(match[2]) - 1)
    return parse_time(f"{day}T00:00:00") + int(match[3]) * DAY_NS // 10**8


def _packed_number(field: str) -> float:
    """-11606-4 is -0.11606e-4. A B* under 1e-10 may take the sign's place for its exponent's second digit."""
    match = re.fullmatch(r"([-+ ]?)([ \d]{5})([-+ 0]\d\d?|  )", field)
    if not match:
        raise InputError(f"{quote(field)} is not a drag term like ' 28098-4'")
    return float(f"{match[1]}.{match[2].replace(' ', '0')}e{match[3].strip() or 0}")
