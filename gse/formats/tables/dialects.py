"""How each producer's table differs from a plain one: a header, then a row on each line."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from fsw.errors import InputError
from gse.formats.fields import quote
from gse.formats.tables import ades
from gse.formats.tables.unread import Placed, comment_notes, keyword_notes

_SNIFFED = 100_000  # characters; Horizons may begin with pages about the mission
_FLAGS = re.MULTILINE | re.IGNORECASE


@dataclass(frozen=True)
class Dialect:
    """Every pattern is matched line by line, in any letter case."""

    name: str
    signature: str
    refusals: Mapping[str, str] = field(default_factory=dict)  # {} in a cause stands for the first group
    # For each topic of `statements`, patterns whose group is the value. The first that occurs holds.
    keywords: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    rewrites: Mapping[str, str] = field(default_factory=dict)  # in turn, to make the table plain
    defaults: Mapping[str, str] = field(default_factory=dict)  # by topic, where file and options are silent
    has_prose: bool = False  # titles and comments may state a frame or a time scale in their own words
    dotted_names: bool = False  # columns are named Object.Frame.Quantity
    # Titles are matched as `squash` leaves them, and so are cells.
    names: Mapping[str, str] = field(default_factory=dict)  # the plain name for each of the producer's titles
    invalid: Mapping[str, str] = field(default_factory=dict)  # for titles, the cells that mark a bad fix
    counts: Mapping[str, float] = field(default_factory=dict)  # units of values too large for plain ones
    of_receiver: bool = False  # positions are fixes, through which an orbit must be fitted
    astrometric: bool = False  # directions are measured against the stars' catalogue places
    records: Callable[[str], list[ades.Record]] | None = None  # for a file that has no single header
    # For a format of keywords: patterns whose group is a keyword that is not read, or a comment.
    other_keyword: str = ""
    comment: str = ""
    inert: str = ""  # the keywords that cannot change the result

    def refuse_unusable(self, text: str) -> None:
        for pattern, cause in self.refusals.items():
            if match := re.search(pattern, text, _FLAGS):
                raise InputError(f"line {_line(match)}: {cause.format(*map(quote, match.groups()))}")

    def stated(self, text: str, topic: str) -> list[tuple[int, str]]:
        """The lines and values of the keywords on a topic."""
        for pattern in self.keywords[topic]:
            if found := [(_line(match), match[1].strip()) for match in re.finditer(pattern, text, _FLAGS)]:
                return found
        return []

    def unread_notes(self, text: str, scale: str, frame: str, unit: str) -> list[str]:
        """Of a format of keywords, once its time scale, frame and unit of length are known."""
        if not self.other_keyword:
            return []
        keywords, comments = (_by_line(pattern, text) for pattern in (self.other_keyword, self.comment))
        return [
            *keyword_notes(keywords, re.compile(self.inert, _FLAGS)),
            *comment_notes(comments, [scale], [frame], unit),
        ]

    def plain_lines(self, text: str) -> list[str]:
        """The text as a plain table, with each row on the line where it began."""
        for pattern, replacement in self.rewrites.items():
            text = re.sub(pattern, partial(_in_place, replacement), text, flags=_FLAGS)
        return text.split("\n")


def _line(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def _by_line(pattern: str, text: str) -> list[Placed]:
    matches = map(re.compile(pattern, _FLAGS).match, text.split("\n"))
    return [(number, match[1]) for number, match in enumerate(matches, 1) if match]


def _in_place(replacement: str, match: re.Match[str]) -> str:
    groups = (group.replace("\n", " ") for group in match.groups(""))
    return replacement.format(*groups) + "\n" * match[0].count("\n")


def _stk_keyword(name: str) -> str:
    return rf"^[ \t]*{name}[ \t]+([^\s#][^#\n]*)"


_STK_EPHEMERIS = Dialect(
    "STK ephemeris",
    signature=r"^[ \t]*(stk\.v\.\d|BEGIN[ \t]+Ephemeris)",
    refusals={
        r"^[ \t]*BEGIN[ \t]+(Attitude|Scenario|Satellite)\b": "this is an STK {} file, and not an ephemeris",
        r"^[ \t]*(Ephemeris(?!(?:Ec[if])?TimePos)\w*Time\w+)": "{} is not read; export EphemerisTimePosVel",
        r"^[ \t]*TimeScale[ \t]+(?!1\.?0*\s)(\S+)": "a TimeScale of {} is not read; export times in seconds",
        r"\A(?![\s\S]*^[ \t]*Ephemeris\w*TimePos)": "this STK file has no EphemerisTimePosVel section",
    },
    keywords={
        "frame": (_stk_keyword("CoordinateSystem"), r"^[ \t]*Ephemeris(Ec[if])Time"),
        "centre": (_stk_keyword("CentralBody"),),
        "epoch": (_stk_keyword("ScenarioEpoch"),),
        "length unit": (_stk_keyword("DistanceUnit"),),
        "time format": (_stk_keyword("TimeFormat"),),
    },
    rewrites={
        r"\A[\s\S]*?^(?=[ \t]*Ephemeris\w*TimePos)": "",
        r"^[ \t]*(?:END|BEGIN|Covariance)[\s\S]*": "",
        r"Ephemeris\w*TimePosVelAcc": "time x y z vx vy vz ax ay az",
        r"Ephemeris\w*TimePosVel": "time x y z vx vy vz",
        r"Ephemeris\w*TimePos": "time x y z",
    },
    defaults={"frame": "ITRF", "length unit": "m", "time format": "EpSec", "time scale": "UTC"},
    other_keyword=r"\s*(?!(?:stk\.v|END|CoordinateSystem|CentralBody|ScenarioEpoch|DistanceUnit|TimeFormat"
    r"|TimeScale|Ephemeris\w*TimePos\w*)\b)(?:BEGIN\s+)?([a-z]\w*)",
    # STK itself repeats the epoch and the first time in comments.
    comment=r"[^#]*#(?!\s*(?:Epoch in \w+ format|Time of first point):)(.*)",
    inert=r"Ephemeris|NumberOf\w+Points|Interpolation(?:Method|Order|SamplesM1)|SegmentBoundaryTimes"
    r"|Covariance\w+|StateErrorTransition\w*|TrendingControl\w*|ComputeVelocity|MessageLevel",
)

_STK_TITLE = r"^[ \t\"]*Satellite-"
_STK_REPORT = Dialect(
    "STK report",
    signature=rf"\bTime \((UTCG|TAIG|GPSG|TDTG|TDBG|EpSec|JDate|ModJDate)\)|{_STK_TITLE}\S+: ",
    refusals={
        r"\b(Semi-major Axis)(?!.*\bx \()": "this report of {} holds no positions x, y and z",
    },
    keywords={
        "frame": (rf"{_STK_TITLE}[^:\n]+:[ \t]+(.+?)[ \t]+(?:Position|Cartesian)",),
        "object": (rf"{_STK_TITLE}([^:\n]+):",),
    },
    rewrites={
        rf"{_STK_TITLE}.*": "",
        r"^[ \t]*\d\d? \w{3} \d{4} [\d:]+[ \t]*$": "",  # when the report was made
        r"^[ \t]*(?:Global|Section) Statistics(?:\n.+)*": "",
    },
    defaults={"frame": "GCRF"},
    has_prose=True,
)

_GMAT_REPORT = Dialect(
    "GMAT report",
    signature=r"\w\.(UTC|A1|TAI|TT|TDB)(Gregorian|ModJulian)\b|\w\.Earth(MJ2000E[qc]|Fixed|ICRF)\.X\b",
    defaults={"frame": "EME2000", "length unit": "km"},
    has_prose=True,
    dotted_names=True,
)

# The "modified ITC" format. Its fourth line names the axes of the covariance, and not those of the states.
_ITC_STAMP = r"[ \t]*(\d{7})(\d{6}(?:\.\d*)?)(?=[ \t])"
_STARLINK = Dialect(
    "Starlink ephemeris",
    signature=rf"^[ \t]*ephemeris_start:|^[ \t]*UVW\s*\n{_ITC_STAMP}",
    rewrites={
        rf"\A[\s\S]*?^(?=.*\S.*\n\s*^{_ITC_STAMP})": "",
        r"^[ \t]*[a-z].*": "time_utc x_j2000_km y_km z_km vx_kmps vy_kmps vz_kmps",
        rf"^(?!time|{_ITC_STAMP})(?:[ \t]*[-+\d.e]+(?=\s|\Z)){{1,7}}[ \t]*$": "",  # the covariance
        rf"^{_ITC_STAMP}": "{}T{}",
    },
)

_HORIZONS = Dialect(
    "Horizons vectors",
    signature=r"^[ \t]*\$\$SOE|^[ \t]*Center body name *:",
    refusals={
        r"^[ \t]*Output type *:.*(osculating elements)": "this table holds {}; ask Horizons for vectors",
        r"^[ \t]*(Date_+)": "this is a table of a body as seen by an observer; ask Horizons for vectors",
        r"^[ \t]*Output type *: *(ASTROMETRIC|APPARENT|LT\S*)": "{} states lag by the light time; "
        "ask Horizons for geometric ones",
        r"^[ \t]*Center-site name *: *(?! |BODY CENTER|GEOCENTRIC)(.*\S)": "the origin is the site {}, and "
        "not the body's centre; ask Horizons for 500@399",
        r"\A(?![\s\S]*\$\$SOE)": "this answer of Horizons holds no table ($$SOE)",
        r"\$\$SOE(?![\s\S]*\$\$EOE)": "the table has no end ($$EOE), so the file is cut short",
    },
    keywords={
        "frame": (
            r"^[ \t]*Reference frame *: *(FK4.*)",
            r"^[ \t]*Coordinate syste?m *: *(?! |Earth Mean Equator and Equinox of Reference Epoch)(.+)",
            r"^[ \t]*Reference frame *:(.+)",
        ),
        "centre": (r"^[ \t]*Center body name *:([^{\n]+)",),
        "object": (r"^[ \t]*Target body name *:([^({\n]+)",),
        "length unit": (r"^[ \t]*Output units *: *(KM|AU)-",),
        "speed unit": (r"^[ \t]*Output units *: *((?:KM|AU)-[SD])",),
    },
    rewrites={
        r"\A[\s\S]*?^(?=[ \t]*JD(?:TDB|CT|TT|UT)\b)": "",
        r"\$\$EOE[\s\S]*|\$\$SOE|^[ \t]*\*+": "",
        # Without commas, the header and each record run over several lines, and values may have labels.
        r"^[ \t]*(JD\w+)[ \t]*((?:\n[ \t]*[a-z].*)+)": "{} date {}",
        r"= A\.D\. (\S+) (\S+).*((?:\n(?![ \t]*\d+\.\d+ =).*\S.*)*)": "{}T{} {}",
        r"\b[a-z_]+ ?=|A\.D\.": " ",
    },
    defaults={"time scale": "TDB"},
)

_RTKLIB_HEADER = r"^[ \t\"]*%[ \t]*(?:GPST|UTC|JST)\b.*"
_RTKLIB_ANGLE = r"(-?\d+)[ ,;\t]+(\d\d)[ ,;\t]+(\d\d\.\d+)"
_RTKLIB = Dialect(
    "RTKLIB solution",
    signature=rf"{_RTKLIB_HEADER}(?:x-ecef|latitude|e-baseline)\(",
    refusals={
        rf"{_RTKLIB_HEADER}e-baseline": "this solution is a baseline; ask RTKLIB for X/Y/Z-ECEF",
        r"^[ \t]*%[ \t]*JST\b": "the times are in JST; ask RTKLIB for GPST or UTC",
        r"^.*lat/lon/height=(?!WGS84)(\w+)": "the datum is {}; ask RTKLIB for WGS84",
        r"^.*lat/lon/height=\w+/geodetic": "the heights are above the geoid; ask RTKLIB for ellipsoidal ones",
    },
    rewrites={
        r"\(d'\"\)": "(dms)",
        rf"(?<![\d.]){_RTKLIB_ANGLE}([ ,;\t]+){_RTKLIB_ANGLE}": "{}:{}:{}{}{}:{}:{}",
    },
    invalid={"q": "0|7"},  # No solution, and dead reckoning.
    of_receiver=True,
)

_U_BLOX = Dialect(
    "u-blox columns",
    signature=r"(?-i:ecefX)|^(?=.*\b(?:i[_ ]?TOW|[ph][_ ]?Acc|h[_ ]?MSL)\b).*\b(?:ecef[_ ]?X|lat)\b",
    has_prose=True,
    names={"nano": "ftow", "height": "hae"},
    invalid={
        "(?:fixtype|gpsfix)": "[0125]|nofix|2d.*",
        "(?:gps|gnss)fixok": "0|false",
        "invalid(?:ecef|llh)": "1|true",
    },
    counts={"length": 0.01, "angle": 1e-7, "height": 1e-3},
    of_receiver=True,
)

# GNV1B and GNI1B, under the YAML header of GRACE-FO or the older one of GRACE.
_GRACE_END = r"^[ \t]*(?:# *End of YAML header|END OF HEADER).*"
_GRACE = Dialect(
    "GRACE Level-1B",
    signature=r"^[ \t]*- GRACE(?:FO)?_id:|^[ \t]*FILE TYPE ip\w+ *:",
    refusals={
        r"\A(?![\s\S]*(?:- xpos:|FILE TYPE ipGN[VI]))": "this product is not an orbit; use GNV1B or GNI1B",
        rf"\A(?![\s\S]*{_GRACE_END})": "the header has no end, so the file is cut short",
        r"^[ \t]*epoch_time: *+(?![\"']?2000-01-01T12:00:00)(\S+)": "the epoch {} is not that of GRACE",
    },
    rewrites={
        rf"\A[\s\S]*?(?={_GRACE_END})": "",
        _GRACE_END: "time_grace satellite frame x_m y_m z_m xpos_err ypos_err zpos_err "
        "vx_mps vy_mps vz_mps xvel_err yvel_err zvel_err qualflg",
        r"[ \t]([A-D])[ \t]+E(?=[ \t])": " GRACE-{} ITRF",
        r"[ \t]([A-D])[ \t]+I(?=[ \t])": " GRACE-{} GCRF",
    },
)

# After the version come the kind of instrument and the number of arcs. Each arc begins with its length.
_GROOPS_KIND = r"^[ \t]*-6[ \t]+\d+[ \t]*$"
_GROOPS = Dialect(
    "GROOPS orbit",
    signature=r"^[ \t]*groops \w+ version",
    refusals={
        rf"\A(?![\s\S]*{_GROOPS_KIND})": "this GROOPS file is not an instrument file of the kind ORBIT"
    },
    rewrites={
        r"^[ \t]*(?:groops .*|#.*|\d+[ \t]*)$": "",
        _GROOPS_KIND: "mjd x_m y_m z_m vx_mps vy_mps vz_mps ax ay az",
    },
    defaults={"frame": "GCRF", "usual time scale": "GPS"},
)

_ADES = Dialect(
    "ADES",
    signature=rf"{ades.XML_ROOT}|^(?=.*\bobsTime\b)(?=.*\b(?:stn|trkSub|permID|provID|artSat|rmsRA)\b)"
    r".*(?:^|[|,;\t])[ \"]*ra[ \"]*(?:[|,;\t]|$)|^# *version *= *20\d\d\s[\s\S]*\| *obsTime *\|",
    defaults={"time scale": "UTC"},
    names={
        "ra": "ra_deg",
        "dec": "dec_deg",
        "rmsra": "sigma_ra_arcsec",  # on the sky, with the cosine of the declination in it
        "rmsdec": "sigma_dec_arcsec",
        "stn": "observer",
        "(?!target$|obstime$).*": "",
    },
    invalid={"deprecated": "x"},
    astrometric=True,
    records=ades.read_records,
)

CSV = Dialect("CSV", signature="", has_prose=True)
# In any table of positions.
NO_FIX = {
    r".*(?:fix(?:type|quality|status|mode|ok|valid)|(?:gps|gnss)fix)": "0|false|no(?:ne|fix)?|invalid|2d.*",
    r".*sol(?:ution)?stat(?:us)?": "insufficientobs|noconvergence|singularity|covtrace|coldstart|vhlimit",
}
_DIALECTS = (
    *(_STK_EPHEMERIS, _HORIZONS, _STARLINK, _GMAT_REPORT, _STK_REPORT),
    *(_GRACE, _GROOPS, _RTKLIB, _ADES, _U_BLOX, CSV),
)


def dialect_of(text: str) -> Dialect:
    return next(dialect for dialect in _DIALECTS if re.search(dialect.signature, text[:_SNIFFED], _FLAGS))
