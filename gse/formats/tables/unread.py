"""The notes on what a reader has passed over, which every format of tables or keywords shares.

Keywords are listed by what was read, and not by what is recognised, so the list holds for any name.
"""

import re
from collections.abc import Collection, Iterable

from fsw.errors import InputError
from gse.astro.time import scale_name
from gse.formats.fields import quote
from gse.formats.tables.frames import agree, frame_of
from gse.formats.tables.statements import Statement, statements_in, to_the_point

Placed = tuple[int, str]  # a line's number, and a keyword or a comment on it

_QUOTED_REMARKS = 3
_LONGEST_QUOTE = 120  # characters
_OF_TIME = ("time scale", "time format", "epoch", "utc offset")
_UNITS = r"degrees|radians|rad(?!_)|arcsec\w*|[kcm]m|(?:kilo)?met(?:er|re)s|ft|feet|miles"
_UNIT = re.compile(rf"\b(?:{_UNITS}|deg|m|au|hours)\b", re.IGNORECASE)
_SYMBOLS = {"degrees": "deg", "kilometers": "km", "kilometres": "km", "meters": "m", "metres": "m"}
# Words that show what a comment bears on, each with the topics of the statements that account for them.
_HINTS = {
    re.compile(rf"(?<![a-z\d])(?:{words})(?![a-z])", re.IGNORECASE): topics
    for words, topics in {
        r"times?|time\W?(?:stamp|tag|zone)s?|epochs?|clocks?|UTC|GMT|(?-i:[A-Z]{1,2}[SD]T|[CEW]ET)": _OF_TIME,
        r"(?:UTC|GMT) ?[-+−] ?0?[1-9]\d*|local": ("utc offset",),
        r"frames?|ax[ei]s|coordinates?|equinox|equator": ("frame",),
        rf"units?|{_UNITS}": ("angle unit", "unit"),
        r"in (?:the )?(?-i:[A-Z][A-Z\d]+)": (*_OF_TIME, "frame", "angle unit", "unit"),
        r"offsets?|delay(?:ed)?|latency|lags?|ahead|behind|late|early|leap|apparent|topocentric": (),
    }.items()
}


def may_bear_on_values(remark: str, understood: Collection[str]) -> bool:
    """Whether a comment speaks of times, axes or units beyond the topics on which it was understood."""
    remark = to_the_point(remark)
    return any(hint.search(remark) and not {*topics} & {*understood} for hint, topics in _HINTS.items())


def excerpt(remark: str) -> str:
    return repr(remark.strip("#%!/,; \t")[:_LONGEST_QUOTE])


def keyword_notes(keywords: Iterable[Placed], inert: re.Pattern[str]) -> list[str]:
    """Of keywords that were not read. `inert` matches those of the format that cannot change the result."""
    names = [f"{quote(name)} (line {line})" for line, name in _firsts(keywords) if not inert.fullmatch(name)]
    if len(names) > 1:
        return [f"the keywords {', '.join(names)} are not used"]
    return [f"the keyword {name} is not used" for name in names]


def comment_notes(
    remarks: Iterable[Placed], scales: Collection[str], frames: Collection[str], unit: str
) -> list[str]:
    """For a format whose keywords alone fix the time scale, frame and unit. A comment may repeat them."""
    unused = [(line, text) for line, text in _firsts(remarks) if _says_more(text, scales, frames, unit)]
    if not unused:
        return []
    quoted = [f"{excerpt(text)} (line {line})" for line, text in unused[:_QUOTED_REMARKS]]
    if others := unused[_QUOTED_REMARKS:]:
        quoted.append(f"and {len(others)} more from line {others[0][0]}")
    return [f"comments are not used, though these may bear on the times, frame or units: {', '.join(quoted)}"]


def _firsts(found: Iterable[Placed]) -> list[Placed]:
    """Each text at its first line."""
    lines = {text: line for line, text in sorted(found, reverse=True)}
    return sorted((line, text) for text, line in lines.items())


def _says_more(remark: str, scales: Collection[str], frames: Collection[str], unit: str) -> bool:
    said = [each for each in statements_in(0, remark) if each.topic in ("time scale", "frame")]
    if not all(_agrees(statement, scales, frames) for statement in said):
        return True
    understood = [statement.topic for statement in said]
    if {_SYMBOLS.get(word, word) for word in _UNIT.findall(to_the_point(remark).lower())} == {unit}:
        understood.append("unit")
    return may_bear_on_values(remark, understood)


def _agrees(statement: Statement, scales: Collection[str], frames: Collection[str]) -> bool:
    try:
        if statement.topic == "time scale":
            return all(scale_name(statement.value) == scale for scale in scales)
        return all(agree(frame_of(statement.value) or "", frame) for frame in frames)
    except InputError:
        return False
