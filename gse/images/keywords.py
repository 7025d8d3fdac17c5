"""What a frame's header says, and which of it may bear on the frame's time.

The reader of times strikes out each keyword that it has used. What is left is judged here by its looks, not
by a list of names, and a comment is understood only if each of its words is.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from gse.formats.fields import quote

# Seconds in each unit. They include those of TIMEUNIT (FITS 4.0, section 9.3) up to the day.
UNITS_S = {
    name: seconds
    for seconds, names in {
        1e-9: "ns nsec nanosecond nanoseconds",
        1e-6: "us usec microsec microsecond microseconds",
        1e-3: "ms msec millisec millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min minute minutes",
        3600.0: "h hr hour hours",
        86_400.0: "d day days",
    }.items()
    for name in names.split()
}
_PLAIN_WORDS = re.compile(
    r"the|of|at|in|for|and|this|date|time|datetime|timestamp|obs|observation|exp|exposure|integration|frame"
    r"|image|data|acquisition|duration|length|total|actual|effective|elapsed|modified|julian|day|m?jd|iso"
    r"|8601|format|fits|system|clock|shutter|scale|unit|units|used|is|are|all|keywords"
)
_FORMAT = re.compile(r"[yc]{2}yy-mm-dd(t?hh:mm:ss(\.s+)?)?|hh:mm:ss(\.s+)?")
_TIME_IN_KEYWORD = re.compile(
    r"TIM|DATE|JD|EXP(?!ORT|ER|AND)|XPOS|UTC|GPS|CLO?C?K|EPOCH|ELAPS|DELAY|LATEN|SHUT|STAMP|ZONE|LEAP|DURAT"
    r"|MIDP|TREF|SUBSEC|[MUN]SEC|(?<![A-Z])(UT|TAI|TZ|DST|T?START|T?STOP|TEND|[MUN]?S$)"
)
_TIME_IN_TEXT = re.compile(
    r"\b(times?|timing|timestamps?|dates?|clocks?|exposures?|integration|shutter|delay|latency|timezone|utc?"
    r"|gmt|tai|gps|[bhm]?jd|julian|(milli|micro|nano)seconds?|(?<!arc )(?<!arc-)seconds|[mun]sec|ms)\b"
    r"|[\[(](s|sec|us|ns|min|h|d)[\])]|\d\d:\d\d:\d\d"
)
# These tell when the file was written, where the camera points or stands, or how the pixels are stored.
_NOT_OF_THE_EXPOSURE = re.compile(
    r"DATE|DATE:(CREATE|MODIFY|TIMESTAMP)|IRAF-TLM|Z?(CHECKSUM|DATASUM|HECKSUM)|EQUINOX"
    r"|(OBJCT|OBJ|TEL|CAT)?[-_]?(RA|DEC|HA)|L?ST|(SITE|OBS|GPS)?[-_]?(LAT|LONG?)(ITUDE|-OBS)?"
)
_NO_EFFECT = {
    "EPOCH": r"[BJ]?(19|20)\d\d(\.\d*)?",
    "TREFPOS": "TOPOCENT.*",
    "TIMEREF": "LOCAL",
    "TIMEUNIT": "s",
    "TIMEOFFS|TIMEZERO": r"0(\.0)?",
}


@dataclass(frozen=True)
class Header:
    values: Mapping[str, Any] = field(default_factory=dict)
    comments: Mapping[str, str] = field(default_factory=dict)

    def text(self, key: str) -> str:
        return str(self.values.get(key, "")).strip()

    def words(self, key: str) -> list[str]:
        """Those of its comment that say more than that it is a time."""
        comment = _FORMAT.sub(" ", self.comments.get(key, "").lower().replace("µ", "u"))
        return [word for word in re.findall(r"[^\W_]+", comment) if not _PLAIN_WORDS.fullmatch(word)]

    def bearing_on_time(self) -> Iterator[str]:
        """The keywords whose name, value or comment looks like that of a time, a duration or a clock."""
        for key in self.values:
            name, value = key.upper().partition(" (")[0], self.text(key)
            if _NOT_OF_THE_EXPOSURE.fullmatch(name) or any(
                re.fullmatch(keys, name) and re.fullmatch(idle, value) for keys, idle in _NO_EFFECT.items()
            ):
                continue
            said = f"{value} {self.comments.get(key, '')}".lower()
            if _TIME_IN_KEYWORD.search(name) or _TIME_IN_TEXT.search(said):
                yield key

    def cite(self, key: str) -> str:
        """Safe for a one-line message."""
        name = key if key.isprintable() and len(key) <= 50 else quote(key)
        return f"{name} = {quote(self.text(key))}"
