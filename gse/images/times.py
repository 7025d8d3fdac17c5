"""When a frame says that it was taken: in its FITS header, or else in its name."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fsw.errors import InputError
from gse.astro.time import NS, parse_time
from gse.formats.fields import at, parse_number
from gse.formats.tables.clocks import scale_of_stamp

_IN_NAME = re.compile(
    r"""(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T .]{0,2}(\d\d)[-_:h.]?(\d\d)[-_:m.]?(\d\d)
    (?:[.,p](\d{1,9})|[-_](\d{3}|\d{6})(?=Z)|(\d{3}|\d{6}))?(?!\d)
    (?:[-_ ]?(?P<half>[AP]M)(?![A-Z]))?
    (?:[-_ ]?(?P<scale>UTC|GPS|TAI)(?![A-Z]))?
    (?P<offset>(?:\+[01]\d:?|-[01]\d:)[0-5]\d(?!\d))?""",
    re.IGNORECASE | re.ASCII | re.VERBOSE,
)
_COUNT_OR_FRACTION = re.compile(r"[-_]\d{3,6}(?!\d)")


def time_of(path: Path, header: Mapping[str, Any], scale: str | None) -> int | None:
    in_header = _time_in_header(header, scale or "UTC")
    return _time_in_name(path.name, scale or "UTC") if in_header is None else in_header


def may_be_cut_short(path: Path) -> bool:
    """Whether digits follow the whole seconds in its name, which may be their fraction as well as a count."""
    found = _IN_NAME.search(path.name)
    return bool(found and not any(found.groups()[6:]) and _COUNT_OR_FRACTION.match(path.name, found.end()))


def _time_in_name(name: str, scale: str) -> int | None:
    for found in _IN_NAME.finditer(name):
        fraction = found[7] or found[8] or found[9] or "0"
        ending = " ".join(filter(None, found.group("half", "scale", "offset")))
        text = "{}-{}-{}T{}:{}:{}.".format(*found.groups()) + f"{fraction} {ending}".strip()
        try:
            return parse_time(text, scale_of_stamp(text) or scale)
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
