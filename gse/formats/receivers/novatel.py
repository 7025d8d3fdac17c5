"""NovAtel's logs of position, in ASCII and abbreviated ASCII (OEM7 Commands and Logs Reference Manual)."""

import re
import zlib
from collections.abc import Callable, Sequence
from decimal import Decimal

from fsw.errors import InputError
from gse.astro.time import NS, WEEK_NS
from gse.formats.fields import parse_number
from gse.formats.receivers.fix import BAD_CHECKSUM, INVALID, MALFORMED, Fix, Tally, geodetic

# A header has the port, a count, the idle time, the clock's status, the week and its seconds.
_ASCII = re.compile(
    r"#(?P<all>(?P<name>[A-Z][A-Z\d]{2,30})A(?:_\d)?,[^#$*\n]*)(?:\*(?P<crc>[\da-fA-F]{8}))?", re.ASCII
)
_ABBREVIATED = re.compile(
    r"<([A-Z][A-Z\d]{2,30})(?:_\d)? +(\w+ +\d+ +[\d.]+ +[A-Z]+ .*)((?:\n+< .*)*)", re.ASCII
)
SIGNATURE = re.compile(r"(?:#[A-Z\d_]{4,34},|<[A-Z\d_]{3,34} )\w+[, ]\d+[, ][\d.]+[, ][A-Z]+[, ]\d+[, ]\d")
_TIME = re.compile(r"\d{1,4} \d{1,6}(?:\.\d{1,9})?", re.ASCII)
_FINE_CLOCKS = ("FINE", "FINESTEERING", "FINEBACKUPSTEERING")  # Any other may be off by milliseconds.
_UNMEASURED = ("NONE", "FIXEDPOS", "FIXEDHEIGHT", "PROPAGATED")
_LEAST_FIELDS = 10  # Only a log that is cut short ends so soon after its position.
_POOR_CLOCK = "from before the receiver's clock was finely set"
_OTHER_DATUM = "in another datum than WGS 84"

_Vector = tuple[float, float, float]


def _vector(fields: Sequence[str]) -> _Vector:
    x, y, z = map(parse_number, fields)
    return x, y, z


def _is_measured(status: str, kind: str) -> bool:
    return status == "SOL_COMPUTED" and kind not in _UNMEASURED


def _cartesian(fix: Fix, body: Sequence[str]) -> Fix | str:
    """A velocity with a latency is of an earlier time, and in orbit a tenth of a second is 1 m/s."""
    has_velocity = len(body) > 18 and _is_measured(*body[8:10]) and not parse_number(body[17])
    return fix._replace(place=_vector(body[2:5]), velocity=_vector(body[10:13]) if has_velocity else None)


def _geodetic(fix: Fix, body: Sequence[str]) -> Fix | str:
    if body[6] != "WGS84":
        return _OTHER_DATUM
    latitude_deg, longitude_deg, altitude_m = _vector(body[2:5])
    place = geodetic(latitude_deg, longitude_deg, altitude_m + parse_number(body[5]))
    return fix._replace(place=place, is_geodetic=True)


# From the best to the least. Each body begins with the solution's status and kind.
LOGS: dict[str, Callable[[Fix, Sequence[str]], Fix | str]] = {
    **dict.fromkeys(("BESTXYZ", "RTKXYZ", "PDPXYZ", "PSRXYZ"), _cartesian),
    **dict.fromkeys(("BESTPOS", "BESTGNSSPOS", "PPPPOS", "RTKPOS", "PDPPOS", "PSRPOS"), _geodetic),
}


def read_fixes(text: str, tally: Tally) -> list[Fix]:
    logs = []
    for line, match in tally.matches(_ASCII, text):
        header, _, body = match["all"].partition(";")
        if match["name"] not in LOGS:
            tally.unused[match["name"]] += 1
        elif int(match["crc"] or "-1", 16) != _crc(match["all"]):
            tally.leave_out(BAD_CHECKSUM, line)
        else:
            logs.append((line, match["name"], header.split(",")[1:], body.split(",")))
    checked = len(logs)
    for line, match in tally.matches(_ABBREVIATED, text):
        if match[1] in LOGS:
            logs.append((line, match[1], match[2].split(), match[3].split()[1:]))
        else:
            tally.unused[match[1]] += 1
    if len(logs) > checked:
        tally.notes.append(f"abbreviated logs, which have no checksum: {len(logs) - checked:,}")
    fixes = []
    for log in logs:
        if isinstance(found := _fix(*log), Fix):
            fixes.append(found)
        else:
            tally.leave_out(found, log[0])
    return fixes


def _crc(text: str) -> int:
    """CRC-32 with no inversion before or after."""
    return zlib.crc32(text.encode(), 0xFFFFFFFF) ^ 0xFFFFFFFF


def _fix(line: int, name: str, header: Sequence[str], body: Sequence[str]) -> Fix | str:
    """Or the cause for which there is none."""
    if len(header) < 7 or len(body) < _LEAST_FIELDS or not _TIME.fullmatch(" ".join(header[4:6])):
        return MALFORMED
    if not _is_measured(*body[:2]):
        return INVALID
    if header[3] not in _FINE_CLOCKS:
        return _POOR_CLOCK
    time_ns = int(header[4]) * WEEK_NS + int(Decimal(header[5]) * NS)
    try:
        return LOGS[name](Fix(line, name, time_ns, (0, 0, 0), False), body)
    except (InputError, ValueError):
        return MALFORMED
