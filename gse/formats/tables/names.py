"""What a column holds, from its name. Names are compared as `squash` leaves them."""

import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

from gse.formats.tables.frames import FRAME_IN_NAME
from gse.formats.tables.units import (
    ANGLES,
    DECLINATIONS,
    DURATIONS,
    LENGTHS,
    RIGHT_ASCENSIONS,
    SPEEDS,
    squash,
)

_LONGEST_NAME = 80
_DATE_PICTURE = re.compile(r"\by{4}[-/]?mm[-/]?dd(?:[ T]?hh:?mm(?::?ss)?Z?)?", re.IGNORECASE)
_FRACTION_PICTURE = re.compile(r"(?<=ss)\.[sf]+", re.IGNORECASE)


class Meaning(NamedTuple):
    quantity: str = ""  # a key of QUANTITIES, or "time"
    unit: str | None = None
    frame: str | None = None
    scale: str | None = None
    origin: str | None = None  # what a time that is a number counts from, such as "mjd"
    loose: bool = False  # the name has a qualifier, and so gives way to one that has none


class Quantity(NamedTuple):
    pattern: str
    units: Mapping[str, float] = {}


def _vector(name: str, pattern: str, units: Mapping[str, float]) -> dict[str, Quantity]:
    return {name + axis: Quantity(pattern.replace("@", axis), units) for axis in "xyz"}


_RA, _DEC = "(?:ra|rightascension|alpha)", "(?:dec|decl|declination|de|delta)"
_HAS_OTHER_USES = re.compile("alpha|delta|de(?!c)|p[xyz]")
_SIGMA = "(?:1?sigma|sig|std|stdev|stddev|sd|uncertainty|unc|noise|accuracy)"
_ERROR = "(?:err|error|rms)"  # which may be a sigma or a residual
_DV = "(?:dv|deltav)"
_HEIGHT = "(?:h|hgt|height|alt|altitude)"
_ELLIPSOID, _SEA = "(?:ell|ellipsoid(?:al)?)", "(?:a?msl|(?:mean)?sealevel|orthometric)"
QUANTITIES = {
    **_vector("", "(?:r|p|pos|position)?@|@(?:pos|position)", LENGTHS),
    **_vector("v", "(?:v|vel|velocity)@|@(?:dot|vel|velocity)|d@dt", SPEEDS),
    **_vector(
        "u", "(?:u|e|l|n|los|dir|direction|unit|unitvector|uvec|losu|losunit|bearing)@|@(?:hat|los)", {}
    ),
    "ra": Quantity(_RA, RIGHT_ASCENSIONS),
    "dec": Quantity(_DEC, DECLINATIONS),
    "ra minutes": Quantity(f"{_RA}m(?:in)?"),
    "ra seconds": Quantity(f"{_RA}s(?:ec)?"),
    "dec minutes": Quantity(f"{_DEC}m(?:in)?"),
    "dec seconds": Quantity(f"{_DEC}s(?:ec)?"),
    "dec sign": Quantity(f"{_DEC}sign|sign"),
    "azimuth": Quantity("az|azimuth", ANGLES),
    "elevation": Quantity("el|elev|elevation", ANGLES),
    "latitude": Quantity("(?:geodetic)?(?:lat|latitude)", ANGLES),
    "longitude": Quantity("(?:geodetic)?(?:lon|lng|long|longitude)", ANGLES),
    "height": Quantity(f"hae|{_ELLIPSOID}{_HEIGHT}|{_HEIGHT}(?:above)?{_ELLIPSOID}", LENGTHS),
    "altitude": Quantity(f"(?:geodetic)?{_HEIGHT}", LENGTHS),  # above the ellipsoid, or above the sea
    "sea-level height": Quantity(f"{_SEA}{_HEIGHT}?|{_HEIGHT}(?:above)?{_SEA}", LENGTHS),
    "separation": Quantity("geoid(?:al)?(?:sep|separation|height|undulation)?|undulation", LENGTHS),
    "sigma": Quantity(f"(?:angle|angular|pos|{_DV})?{_SIGMA}(?:angle|{_DV})?", {**ANGLES, **SPEEDS}),
    "ra sigma": Quantity(f"{_SIGMA}{_RA}(?:cosdec)?|{_RA}(?:cosdec)?{_SIGMA}", ANGLES),
    "dec sigma": Quantity(f"{_SIGMA}{_DEC}|{_DEC}{_SIGMA}", ANGLES),
    "error": Quantity(f"(?:angle|angular|pos)?{_ERROR}", ANGLES),
    "ra error": Quantity(f"{_ERROR}{_RA}|{_RA}{_ERROR}", ANGLES),
    "dec error": Quantity(f"{_ERROR}{_DEC}|{_DEC}{_ERROR}", ANGLES),
    "valid": Quantity("(?:is)?(?:valid|detected|found)"),
    **_vector("dv", f"{_DV}@", SPEEDS),
    "dvr": Quantity(f"{_DV}(?:r|rad|radial)|radial(?:{_DV})?", SPEEDS),
    "dvt": Quantity(f"{_DV}[tis]|{_DV}?(?:along(?:track)?|intrack|transverse|tangential){_DV}?", SPEEDS),
    "dvn": Quantity(f"{_DV}[ncw]|{_DV}?(?:cross(?:track)?|normal){_DV}?", SPEEDS),
    "duration": Quantity("(?:burn)?(?:duration|dur|length)", DURATIONS),
    "start": Quantity("(?:burn)?(?:start|ignition|tig)"),
    "frame": Quantity("(?:ref|reference|coord|coordinate)?frame|coord(?:inate)?sys(?:tem)?|refsys|crs|axes"),
    "time scale": Quantity("time(?:scale|sys|system|standard|ref|base|zone)|tz"),
    "centre": Quantity("cent(?:er|re)(?:name|body)?|centralbody"),
    "target": Quantity("(?:target|tgt)(?:id|name|no|number)?"),
    "object": Quantity(
        "(?:object|obj|satellite|sat|spacecraft|sc|vehicle|rso)(?:id|name|no|number)?"
        "|norad(?:cat)?(?:id)?|cospar(?:id)?"
    ),
    "observer": Quantity("(?:observer|chaser)(?:id|name)?"),
    "label": Quantity("id|name|label|designation|prn|sv"),  # of an object, or only of the row
    "week": Quantity("(?:gps)?(?:weeks?|wk|wnc?)(?:number|num|no|nr)?"),
    "time remainder": Quantity("ftow"),  # signed nanoseconds, which rounding has left out of the time
    "second of day": Quantity("(?:utc)?(?:sod|sec(?:ond)?s?ofday)(?:s|utc)?"),
    "year": Quantity("year|yr|yyyy"),
    "month": Quantity("month|mon|mo"),
    "day": Quantity("day|dd"),
    "hour": Quantity("hour|hr|hh"),
    "minute": Quantity("minute|min"),
    "second": Quantity("second|sec|ss"),
}
_OWNER = "sat|satellite|sc|spacecraft|observer|chaser|gps|gnss|target|tgt|obs|observed|meas|measured"


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    """They are slow to compile, and most commands read no table."""
    return {
        name: re.compile(
            rf"(?P<owner>{_OWNER})??(?:{pattern})(?P<after>obs|meas)?(?P<unit>{'|'.join(units)})?"
        )
        for name, (pattern, units) in QUANTITIES.items()
    }


def _words(field: str, spellings: dict[str, str]) -> dict[str, tuple[str, str]]:
    return {word: (field, value) for value, words in spellings.items() for word in words.split()}


# The name of a time is any run of these words. STK ends a scale's name with G for a Gregorian date.
_TIME_WORDS = {
    **_words("plain", {"time": "time timestamp datetime epoch t date"}),
    **_words("loose", {"time": "calendar gregorian iso isot isoymd iso8601 ofday"}),
    **_words("filler", {"": "obs observation meas measurement mid midexposure tag stamp str string of"}),
    **_words("start", {"": "start ignition burn manoeuvre maneuver"}),
    **_words("scale", {"UTC": "utc utcg ut gmt z", "GPS": "gps gpst gpsg", "TAI": "tai taig", "UT1": "ut1"}),
    **_words("scale", {"TT": "tt tdt tdtg", "TDB": "tdb tdbg ct", "A1": "a1", "BDT": "bdt"}),
    **_words("count", {"mjd": "mjd modjdate modifiedjulian modifiedjulianday", "mjd2000": "mjd2000"}),
    **_words(
        "count", {"jd": "jd jdate julian julianday", "gmat": "modjulian", "unix": "unix posix since1970"}
    ),
    **_words("count", {"elapsed": "elapsed epsec", "grace": "grace"}),
    **_words("count", {"week": "tow sow ofweek inweek weeksec weeksecond weektime"}),
    **_words("unit", {"s": "s sec secs second seconds", "ms": "ms millis milliseconds", "d": "day days"}),
    **_words("unit", {"us": "us micros microseconds", "ns": "ns nanos nanoseconds"}),
}
_LONGEST_FIRST = sorted(_TIME_WORDS, key=len, reverse=True)


@lru_cache(maxsize=4096)
def meaning_of(title: str) -> Meaning:
    if len(title) > _LONGEST_NAME:
        return Meaning()
    name = squash(_DATE_PICTURE.sub("", _FRACTION_PICTURE.sub("", title)))
    if name in ("itow", "itowms"):  # The time of week of u-blox receivers is in milliseconds.
        return Meaning("time", "ms", origin="week")
    return _quantity(name) or _time(name) or _framed(name) or Meaning()


def _framed(name: str) -> Meaning | None:
    """From the right, since the m of x_km_j2000 could begin the frame MJ2000."""
    for start in reversed(range(len(name))):
        frame = FRAME_IN_NAME.match(name, start)
        if frame and (found := _quantity(name[:start] + name[frame.end() :])):
            return found._replace(frame=frame[0], loose=True)
    return None


def _quantity(name: str) -> Meaning | None:
    for quantity, pattern in _patterns().items():
        if match := pattern.fullmatch(name):
            loose = bool(match["owner"] or match["after"] or _HAS_OTHER_USES.match(name))
            return Meaning(quantity, match["unit"] or None, loose=loose)
    return None


def _time(name: str) -> Meaning | None:
    fields = dict(_TIME_WORDS[word] for word in _time_words(name) or ())
    if not fields.keys() & {"plain", "loose", "scale", "count"}:
        return None
    loose = bool(fields.keys() & {"loose", "filler"})
    quantity = "start" if "start" in fields else "time"
    return Meaning(quantity, fields.get("unit"), None, fields.get("scale"), fields.get("count"), loose)


@lru_cache(maxsize=256)
def _time_words(name: str) -> tuple[str, ...] | None:
    if not name:
        return ()
    for word in _LONGEST_FIRST:
        if name.startswith(word) and (rest := _time_words(name[len(word) :])) is not None:
            return (word, *rest)
    return None
