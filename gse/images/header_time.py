"""Mid-exposure, from the keywords of the FITS standard (4.0, section 9) and those that cameras add."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from fsw.errors import InputError
from gse.astro.time import NS, parse_time, scale_name
from gse.formats.fields import at, parse_number, quote
from gse.images.keywords import UNITS_S, Header

_START, _MIDDLE, _END = "start", "middle", "end"
_ROLE_WORDS = {
    _START: "beg|begin|beginning|start|started|starts|open|opened|opening",
    _MIDDLE: "avg|average|mid|middle|midpoint|midexposure|center|centre",
    _END: "end|ended|ends|stop|stopped|close|closed|closing|finish|finished",
}
_AFTER_THE_END = {"received", "readout", "downloaded", "saved", "written"}
_STANDARD = [f"{kind}-{end}" for end in ("AVG", "BEG", "OBS", "END") for kind in ("DATE", "TIME", "MJD")]
_CUSTOMARY = re.compile(
    r"(DATE|TIME|UTC?|M?JD)[-_]?(OBS|BEG|START|AVG|MID|END|STOP)|UTC?|M?JD|DATETIME|MIDPOINT|EXP(START|MID|END)"
)
_EXPOSURES = "XPOSURE", "EXPTIME", "EXPOSURE", "TELAPSE"
_IN_TIMEUNIT = "XPOSURE", "TELAPSE"
_OLD_SCALES = {"IAT": "TAI", "ET": "TT", "UT": "UTC"}
_SCALE_WORDS = "UTC", "TAI", "TT", "TDB"  # "GPS" in a comment may name a receiver, whose times are in UTC.
_CLOCK = re.compile(r"\d\d?:\d\d.*")
_SLACK_NS = 1_000_000


@dataclass(frozen=True)
class _Estimate:
    """An instant or a duration, with the step of its last digit."""

    ns: int
    step_ns: float
    keys: tuple[str, ...]
    doubts: tuple[str, ...] = ()  # They are told if it gives the time, or agrees with it.

    def joined(self, other: "_Estimate", ns: int) -> "_Estimate":
        return _Estimate(
            ns, max(self.step_ns, other.step_ns), self.keys + other.keys, self.doubts + other.doubts
        )

    @property
    def is_standard(self) -> bool:
        return all(key in _STANDARD or key in _EXPOSURES for key in self.keys)


@dataclass(frozen=True)
class HeaderTime:
    time_ns: int | None = None
    exposure_ns: int = 0
    is_standard: bool = False
    used: frozenset[str] = frozenset()  # The keywords that gave the time, or agree with it.
    doubts: list[str] = field(default_factory=list)


def states_a_time(key: str) -> bool:
    return key in _STANDARD or bool(_CUSTOMARY.fullmatch(key))


def time_in_header(header: Header, scale: str) -> HeaderTime:
    instants = _instants(header, scale)
    if not any(instants.values()):
        return HeaderTime()
    spans = [
        start.joined(end, end.ns - start.ns)
        for start in instants[_START]
        for end in instants[_END]
        if end.ns >= start.ns
    ]
    exposures = _exposures(header, is_needed=not any(each.is_standard for each in instants[_MIDDLE] + spans))
    estimates = sorted(_middles(instants, exposures), key=lambda each: not each.is_standard)
    if not estimates:
        doubt = "no exposure is stated, so the time is that of its {}, not of mid-exposure"
        role = _START if instants[_START] else _END
        estimates = [
            _Estimate(e.ns, e.step_ns, e.keys, (*e.doubts, doubt.format(role))) for e in instants[role]
        ]
    best = estimates[0]
    for other in estimates:
        if 10 * other.step_ns <= best.step_ns and _agree(best, other):
            best = other
    agreeing = [each for each in estimates if _agree(best, each)]
    used = {key for each in agreeing for key in each.keys}
    if exposures and best in instants[_MIDDLE]:  # Mid-exposure needs no exposure.
        used.update(exposures[0].keys)
        agreeing.append(exposures[0])
    # Two exposures are also compared directly, because a coarse time would hide their difference.
    used -= {each.keys[0] for each in exposures if not _agree(exposures[0], each)} - set(best.keys)
    if _is_within_the_day(header, best.ns, scale):
        used.add("DATE-OBS")
    if used.intersection(_IN_TIMEUNIT):
        used.add("TIMEUNIT")
    length_ns = max((each.ns for each in exposures[:1] + spans[:1]), default=0)
    used.add("TIMESYS")
    doubts = list(dict.fromkeys(doubt for each in agreeing for doubt in each.doubts))
    for key in "TIMESYS", "TIMEUNIT":
        if key in used and set(header.words(key)) - {header.text(key).lower()}:
            doubts.append(f"{header.cite(key)} is used; its comment is {quote(header.comments[key])}")
    return HeaderTime(best.ns, length_ns, estimates[0].is_standard, frozenset(used), doubts)


def _agree(one: _Estimate, other: _Estimate) -> bool:
    return abs(one.ns - other.ns) < max(one.step_ns, other.step_ns) + _SLACK_NS


def _is_within_the_day(header: Header, time_ns: int, scale: str) -> bool:
    """Whether DATE-OBS is a bare date, and that of the time."""
    try:
        midnight_ns = parse_time(header.text("DATE-OBS") + "T00:00:00", _scale(header, "DATE-OBS", scale))
    except InputError:
        return False
    return 0 <= time_ns - midnight_ns < 86_400 * NS


def _middles(instants: dict[str, list[_Estimate]], exposures: list[_Estimate]) -> Iterator[_Estimate]:
    """Every way to mid-exposure, the most direct first."""
    yield from instants[_MIDDLE]
    for start in instants[_START]:
        yield from (
            start.joined(end, (start.ns + end.ns) // 2) for end in instants[_END] if end.ns >= start.ns
        )
    for role, sign in (_START, 1), (_END, -1):
        for instant in instants[role]:
            yield from (instant.joined(each, instant.ns + sign * (each.ns // 2)) for each in exposures)


def _instants(header: Header, scale: str) -> dict[str, list[_Estimate]]:
    """A keyword that cannot be read is refused if the time depends on it, and is otherwise left unused."""
    found: dict[str, list[_Estimate]] = {role: [] for role in _ROLE_WORDS}
    refusals = []
    for key in filter(header.text, dict.fromkeys([*_STANDARD, *filter(states_a_time, header.values)])):
        try:
            with at(key):
                if reading := _instant(header, key, scale):
                    found[reading[0]].append(reading[1])
        except InputError as error:
            if key in _STANDARD:
                refusals.append(error)
    if refusals and not any(each.is_standard for role in found.values() for each in role):
        raise refusals[0]
    return found


def _instant(header: Header, key: str, scale: str) -> tuple[str, _Estimate] | None:
    text, scale = header.text(key), _scale(header, key, scale)
    keys: tuple[str, ...] = (key,)
    if _CLOCK.fullmatch(text) and not key.startswith("DATE"):
        dated_by = key.replace("TIME", "DATE") if key in _STANDARD else "DATE-OBS"
        if not (date := header.text(dated_by)):
            return None
        keys += (dated_by,) * (":" not in date)
        text = f"{re.sub(r'[T ][0-9]+:.*', '', date)}T{text}"
    if ":" in text:
        fraction = re.search(r":\d\d:\d\d(?:[.,](\d+))?", text)
        step_ns = NS / 10 ** len(fraction[1] or "") if fraction else 60 * NS
    elif "JD" in key or key.startswith("EXP"):
        text, step_ns = _from_days(text, is_modified=not key.startswith("JD"))
    else:
        return None
    words = [word for each in keys for word in header.words(each)]
    role, is_stated = _role(key, words)
    known = f"{_ROLE_WORDS[role]}|{scale.lower()}|d|days" + "|ut|gmt|universal|coordinated" * (scale == "UTC")
    doubts = [
        f"{each} is taken as the {role} of the exposure, in {scale}; "
        f"its comment is {quote(header.comments[each])}"
        for each in keys
        if not all(re.fullmatch(known, word) for word in header.words(each))
    ]
    if not (is_stated or doubts):
        doubts.append(f"{key} is taken as the {role} of the exposure")
    if header.text("TIMESYS").upper().partition("(")[0] == "UT":
        doubts.append("TIMESYS = 'UT' is taken as UTC, which is within 0.9 s of UT1")
    return role, _Estimate(parse_time(text, scale), step_ns, keys, tuple(doubts))


def _role(key: str, words: list[str]) -> tuple[str, bool]:
    """The part of the exposure that a keyword dates, and whether anything says so.

    The standard lets the comment of DATE-OBS say that it is not the start (section 4.4.2.2).
    """
    for role, pattern in _ROLE_WORDS.items():
        if re.search(f"({pattern})$", key.lower()):
            return role, True
    said = [role for role, pattern in _ROLE_WORDS.items() if any(re.fullmatch(pattern, w) for w in words)]
    if len(said) == 1:
        return said[0], True
    if not said and _AFTER_THE_END.intersection(words):
        return _END, True
    return _START, key.endswith("OBS")


def _scale(header: Header, key: str, default: str) -> str:
    """TIMESYS may add the scale's realisation, as in TT(TAI)."""
    if stated := header.text("TIMESYS").upper().partition("(")[0]:
        with at("TIMESYS"):
            return scale_name(_OLD_SCALES.get(stated, stated))
    said = {word.upper() for word in (*header.words(key), *re.findall("^UTC", key))}.intersection(
        _SCALE_WORDS
    )
    return said.pop() if len(said) == 1 else scale_name(default)


def _from_days(text: str, is_modified: bool) -> tuple[str, float]:
    """The date, and its step. A float resolves 0.6 µs of a modified Julian date, and 40 µs of a full one."""
    number = parse_number(text)
    days, least_us = (number, 10) if is_modified else (number - 2_400_000.5, 100)
    if not 0 < days < 1e5:
        raise InputError(f"{number:g} is not a {'modified ' * is_modified}Julian date")
    # A round number such as 60370.5 has lost its zeros, so no step is taken to be over a second.
    digits = max(-int(Decimal(repr(number)).as_tuple().exponent), 5)
    since = np.timedelta64(round(days * 86_400e6 / least_us) * least_us, "us")
    return str(np.datetime64("1858-11-17") + since), max(86_400 * NS / 10**digits, least_us * 1000)


def _exposures(header: Header, is_needed: bool) -> list[_Estimate]:
    found: list[_Estimate] = []
    for key in filter(header.text, _EXPOSURES):
        try:
            with at(key):
                found.append(_exposure(header, key))
        except InputError:
            if is_needed and not found:
                raise
    return found


def _exposure(header: Header, key: str) -> _Estimate:
    """A unit in brackets overrules the rest of the comment (FITS 4.0, section 4.3.2)."""
    words, comment = header.words(key), header.comments.get(key, "")
    marked = [word for word in re.findall(r"(?:[\[(]|\bin )\s*([a-z]+)", comment.lower()) if word in UNITS_S]
    said = marked or (words if all(word in UNITS_S for word in words) else [])
    general = header.text("TIMEUNIT").lower() if key in _IN_TIMEUNIT else ""
    unit = said[0] if said else general or "s"
    if unit not in UNITS_S:
        raise InputError(f"TIMEUNIT {quote(unit)} is not a unit of exposure")
    exposure_s = parse_number(header.text(key)) * UNITS_S[unit]
    if not 0 <= exposure_s <= 86_400:
        raise InputError(f"{exposure_s:g} s is no exposure")
    doubts = []
    if any(UNITS_S.get(word) != UNITS_S[unit] for word in words):
        doubts.append(f"{key} is taken as the exposure, in {unit}; its comment is {quote(comment)}")
    if general and UNITS_S.get(general) != UNITS_S[unit]:
        doubts.append(f"{key} is taken in {unit}, as its comment says, though {header.cite('TIMEUNIT')}")
    return _Estimate(round(exposure_s * NS), 0, (key,), tuple(doubts))
