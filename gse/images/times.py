"""When each frame was taken: from a table, else a FITS header, else the file's name."""

import re
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from fsw.errors import InputError
from gse.astro.time import NS, parse_time
from gse.formats.fields import at, parse_number, quote
from gse.formats.tables.layout import read_table
from gse.formats.tables.table import Column, Table
from gse.formats.tables.times import read_times
from gse.formats.tables.units import squash
from gse.formats.text import read_text

_FILE_TITLE = re.compile(r"(file|image|frame|img)(file|name|path)?|name|path")
_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T .]{0,2}(\d\d)[-_:h.]?(\d\d)[-_:m.]?(\d\d)"
    r"(?:[.,p](\d{1,9})|[-_](\d{3}|\d{6})(?=Z)|(\d{3}|\d{6}))?(?!\d)",
    re.IGNORECASE | re.ASCII,
)


def listed_times(folder: Path, table: Path | None, scale: str | None) -> dict[str, int]:
    """By file name. With no table named, the folder's CSV files that list files and times are taken."""
    if table:
        times_ns = _read_list(table, scale)
        if times_ns is None:
            raise InputError(f"{table}: is not a table with the header file,time")
        return times_ns
    found = [path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv" and _is_list(path)]
    if len(found) > 1:
        raise InputError(
            f"{folder}: {found[0].name} and {found[1].name} both give times; choose with --times"
        )
    return listed_times(folder, found[0], scale) if found else {}


def _file_column(table: Table | None) -> Column | None:
    if table is None or not table.holding("time"):
        return None
    named = [column for column in table.columns if _FILE_TITLE.fullmatch(squash(column.title))]
    return min(named, key=lambda column: "file" not in squash(column.title), default=None)


def _is_list(path: Path) -> bool:
    try:
        return path.is_file() and _file_column(read_table(read_text(path), {"time"}, _FILE_TITLE)) is not None
    except InputError:
        return False


def _read_list(path: Path, scale: str | None) -> dict[str, int] | None:
    text = read_text(path)
    with at(path):
        table = read_table(text, {"time"}, _FILE_TITLE)
        column = _file_column(table)
        if table is None or column is None or not table.rows:
            return None
        listed: dict[str, int] = {}
        times_ns = read_times(table, scale)[0].tolist()
        for line, cell, time_ns in zip(table.lines, table.cells(column), times_ns, strict=True):
            if listed.setdefault(PureWindowsPath(cell).name, time_ns) != time_ns:  # It splits at / too.
                raise InputError(f"line {line}: {quote(cell)} has two times")
        return listed


def time_of(
    path: Path, header: Mapping[str, Any], listed: Mapping[str, int], scale: str | None
) -> int | None:
    for name in path.name, path.stem:
        if name in listed:
            return listed[name]
    in_header = _time_in_header(header, scale or "UTC")
    return _time_in_name(path.name, scale or "UTC") if in_header is None else in_header


def _time_in_name(name: str, scale: str) -> int | None:
    for found in _IN_NAME.finditer(name):
        fraction = found[7] or found[8] or found[9] or "0"
        try:
            return parse_time("{}-{}-{}T{}:{}:{}.".format(*found.groups()) + fraction, scale)
        except InputError:  # Only a long number.
            continue
    return None


def _time_in_header(header: Mapping[str, Any], scale: str) -> int | None:
    """Mid-exposure. DATE-OBS is the start, as the FITS standard has it."""
    middle, start, also_start, end = (_instant(header, end, scale) for end in ("AVG", "BEG", "OBS", "END"))
    start = also_start if start is None else start
    if middle is not None:
        return middle
    if start is not None and end is not None:
        return (start + end) // 2
    key = next((key for key in ("XPOSURE", "EXPTIME", "EXPOSURE") if key in header), "")
    with at(key):
        exposure_s = parse_number(str(header.get(key, 0)))
        if not 0 <= exposure_s <= 86_400:
            raise InputError(f"{exposure_s:g} s is no exposure")
    half_ns = round(exposure_s * NS / 2)
    return start + half_ns if start is not None else None if end is None else end - half_ns


def _instant(header: Mapping[str, Any], suffix: str, scale: str) -> int | None:
    scale = str(header.get("TIMESYS", scale))
    date, clock = (str(header.get(f"{kind}-{suffix}", "")).strip() for kind in ("DATE", "TIME"))
    with at(f"DATE-{suffix}"):
        if ":" in date or (date and clock):
            return parse_time(date if ":" in date else f"{date}T{clock}", scale)
    if f"MJD-{suffix}" not in header:
        return None
    with at(f"MJD-{suffix}"):
        days = parse_number(str(header[f"MJD-{suffix}"]))
        if not 0 < days < 1e5:
            raise InputError(f"{days:g} is not a modified Julian date")
        return parse_time(
            str(np.datetime64("1858-11-17") + np.timedelta64(round(days * 86_400e6), "us")), scale
        )
