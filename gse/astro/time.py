"""Between the time scales of users' files and integer nanoseconds since the GPS epoch.

The arithmetic is in integers, because a float of this size resolves only 256 ns. brahe supplies the leap
seconds and the scales whose offset varies.
"""

import re
from datetime import date
from functools import cache
from typing import Literal

import brahe
import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats, Times
from gse.astro.data import earth_orientation
from gse.astro.dates import LAST_YEAR, parse_stamp

NS = 10**9
DAY_NS = 86_400 * NS
WEEK_NS = 7 * DAY_NS
ROLLOVER_WEEKS = 1024  # The GPS navigation message has ten bits for the week.

_GPS_EPOCH = date(1980, 1, 6)
_GPS_EPOCH_MJD = 44_244
_GPS_MINUS_SCALE_NS = {
    "GPS": 0,
    "TAI": -19 * NS,
    "TT": -51_184_000_000,
    "BDT": 14 * NS,
    "A1": -19_034_381_700,  # the US Naval Observatory's atomic time, which is GMAT's own
}
_SCALES = ("UTC", *_GPS_MINUS_SCALE_NS, "TDB", "UT1")
# Galileo, QZSS and NavIC are steered to GPS time. SP3's "GLO" is GLONASS's UTC, without Moscow's three hours.
# STK adds a G for a Gregorian date.
_ALIASES = {
    alias: name
    for name, aliases in {
        "UTC": "UTCG GLO GMT ZULU",
        "GPS": "GPSG GPST GAL GST QZS QZSS QZSST IRN",
        "TAI": "TAIG",
        "TT": "TTG TDT TDTG",
        "BDT": "BDS",
        "A1": "A.1",
        "TDB": "TDBG",
        "UT1": "UT1G",
    }.items()
    for alias in aliases.split()
}
_UTC_OFFSET = re.compile(r"[-+]\d\d:?(\d\d)?\s*$")


def scale_name(text: str) -> str:
    """The one name used here for the time scale that `text` names."""
    name = text.strip().upper()
    name = _ALIASES.get(name, name)
    if name not in _SCALES:
        raise InputError(f"the time scale {text[:50]!r} is not supported; use one of {', '.join(_SCALES)}")
    return name


def parse_time(text: str, scale: str = "UTC") -> int:
    """The instant at which a clock that keeps `scale` shows `text`.

    An offset such as +00:00 is from UTC, whatever `scale` is. A final Z does not mean UTC: CCSDS allows it
    as a terminator in every scale.
    """
    scale = scale_name(scale)
    stamp = parse_stamp(text)
    if _UTC_OFFSET.search(text):
        scale = "UTC"
    if stamp.scale and scale_name(stamp.scale) != scale:
        raise InputError(f"{text[:50]!r} is in {stamp.scale}, but a time in {scale} is expected")
    day = (stamp.day - _GPS_EPOCH).days
    if stamp.nanosecond >= 60 * NS:
        day_has_leap = scale == "UTC" and _leap_seconds(day + 1) > _leap_seconds(day)
        if not (day_has_leap and stamp.minute == 24 * 60 - 1):
            raise InputError(f"{text[:50]!r} is not a leap second of {scale}")
    clock_ns = day * DAY_NS + stamp.minute * 60 * NS + stamp.nanosecond
    if scale == "UTC":
        return clock_ns + _leap_seconds(day) * NS
    if scale == "UT1":
        return clock_ns - round(float(ut1_minus_gps_s(np.array([clock_ns]))[0]) * NS)
    if scale == "TDB":
        return clock_ns + round(_gps_minus_s("TDB", clock_ns / DAY_NS) * NS)
    return clock_ns + _GPS_MINUS_SCALE_NS[scale]


def format_utc(times_ns: Times, unit: Literal["ms", "us", "ns"] = "ms") -> list[str]:
    """ISO 8601 in UTC to the nearest `unit`, such as 2016-12-31T23:59:60.500Z."""
    unit_ns = {"ms": 1_000_000, "us": 1000, "ns": 1}[unit]
    ticks, second = (times_ns + unit_ns // 2) // unit_ns, NS // unit_ns
    leaps = _leap_starts_ns() // unit_ns
    begun = np.searchsorted(leaps, ticks, side="right")
    ended = np.searchsorted(leaps + second, ticks, side="right")
    clock = np.datetime64(_GPS_EPOCH) + (ticks - second * begun).astype(f"timedelta64[{unit}]")
    texts: list[str] = np.datetime_as_string(clock, timezone="UTC").tolist()
    for index in np.flatnonzero(begun > ended):
        texts[index] = texts[index].replace(":59.", ":60.")
    return texts


def utc_text(time_ns: int) -> str:
    """`format_utc` of one time."""
    return format_utc(np.array([time_ns]))[0]


def utc_mjd(time_ns: int) -> float:
    """The modified Julian date in UTC, which repeats a second at each leap."""
    leaps = int(np.searchsorted(_leap_starts_ns(), time_ns, side="right"))
    return _GPS_EPOCH_MJD + (time_ns - leaps * NS) / DAY_NS


def epoch(time_ns: int) -> brahe.Epoch:
    """The same instant for brahe. Give it only to models that read none of brahe's global settings."""
    if time_ns < 0:  # brahe's count of nanoseconds is unsigned
        return brahe.Epoch.from_gps_seconds(time_ns / NS)
    return brahe.Epoch.from_gps_nanoseconds(int(time_ns))


def ut1_minus_gps_s(times_ns: Times) -> Floats:
    """UT1 - GPS, interpolated between the daily values of the IERS.

    brahe interpolates UT1 - UTC, which jumps, and so is up to 1 s wrong on the day of a leap second.
    """
    days = np.unique(times_ns // DAY_NS + np.array([[-1], [0], [1]])).tolist()
    midnights_ns = [day * DAY_NS + _leap_seconds(day) * NS for day in days]
    table = earth_orientation()
    offsets_s = [table.get_ut1_utc(_GPS_EPOCH_MJD + day) - _leap_seconds(day) for day in days]
    return np.asarray(np.interp(times_ns, midnights_ns, offsets_s))


@cache
def _leap_seconds(day: int) -> int:
    """GPS - UTC in seconds, throughout the UTC day that is `day` days after the GPS epoch."""
    return round(_gps_minus_s("UTC", day))


def _gps_minus_s(scale: str, days: float) -> float:
    source, gps = (getattr(brahe.TimeSystem, name) for name in (scale, "GPS"))
    return float(brahe.time_system_offset_for_mjd(_GPS_EPOCH_MJD + days, source, gps))


@cache
def _leap_starts_ns() -> Times:
    """The instants of 23:59:60 since the GPS epoch. Only a June or a December has ever ended in one."""
    half_years = (date(year, month, 1) for year in range(1980, LAST_YEAR + 1) for month in (1, 7))
    days = ((start - _GPS_EPOCH).days for start in half_years if start > _GPS_EPOCH)
    leap_days = (day for day in days if _leap_seconds(day) > _leap_seconds(day - 1))
    return np.array([day * DAY_NS + _leap_seconds(day - 1) * NS for day in leap_days], dtype=np.int64)
