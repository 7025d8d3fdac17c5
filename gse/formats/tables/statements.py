"""What a file says of itself, wherever it says it. That holds over the options, and must be consistent."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from fsw.errors import InputError
from gse.formats.fields import at, quote
from gse.formats.tables.frames import frames_mentioned


class Statement(NamedTuple):
    line: int
    topic: str
    value: str
    in_passing: bool = False  # found in a sentence, which may mention others too


_KEYS = {
    "frame": r"(?:(?:ref(?:erence)?|coord(?:inate)?s?|output|state|position|inertial)\.?[ _-]?)?frame"
    r"|(?:ref(?:erence)?|coord(?:inate)?)[ _-]?sys(?:tem)?|crs",
    "time scale": r"time[ _-]?(?:scale|sys(?:tem)?|standard|zone)|time(?=\W+local)",
    "time format": r"time[ _-]?(?:format|units?)|time",
    "centre": r"cent(?:er|re)(?:[ _](?:name|body))?|central[ _]?body",
    "epoch": r"(?:ref(?:erence)?[ _]|scenario[ _]?)?epoch|t0",
    "week": r"(?:gps[ _-]?)?week",
    "object": r"(?:object|satellite|spacecraft)(?:[ _]name)?",
}
_NEXT_KEY = r"(?:\w+\ ?=|\w+_\w+\ ?:|time[ -](?:scale|system)\ ?[:=])"
# A key begins the line or a clause. Its value runs to the end of the clause, or to the next key.
_KEYED = {
    topic: re.compile(
        rf"""(?:^\W*(?:COMMENT\ )?|[,;|(]\ *|\ \ |\t|(?<=\w)\.?\ (?={_NEXT_KEY}))"""
        rf"""(?:{key})["']?\ *[:=,;\t][\s,;"']*"""
        rf"""(\w[^,;|\t"=]*?)(?=\s*(?:[,;|\t"]|\ {_NEXT_KEY}|\ \ \w[\w ]*:|$))""",
        re.IGNORECASE,
    )
    for topic, key in _KEYS.items()
}
_SCALE = r"(?:UTC|GPST?|TAI|TT|TDB|TDT|UT1|BDT)"
_TIMES = r"(?:times?|epochs?|time\W?stamps?|time\W?tags?|dates?|M?JD|scale|system|base|clock|ref(?:erence)?)"
_LINK = r"[\s:=(\[]+(?:(?:are|is|given|expressed|all|in|the|column|but)\s+)*"
_ANGLE_UNIT = r"(deg(?:rees)?|rad(?:ians)?)\b"
_IN_PROSE = {
    # Only a sentence that says nothing else: "local time is UTC+2" may stand above times in UTC.
    "utc offset": re.compile(
        rf"^\W*(?:(?:all|the)\ )*{_TIMES}{_LINK}(?:local(?:\ time)?\W+)?"
        r"((?:UTC|GMT)\ ?[-+−]\ ?\d[\d:.]*(?<!\.))\ ?h?\W*$",
        re.IGNORECASE,
    ),
    "time scale": re.compile(
        rf"\b(?:{_TIMES}{_LINK}({_SCALE})\b(?!\ ?[-+−]\ ?\w)|(?<![-−])({_SCALE})[ _-]{_TIMES}\b"
        rf"|(?<![-−])(?<!\d\ )(GPST|TAI|TDB)\b(?!\ ?[-−]))|(?:^\W*|[,;(]\ *)({_SCALE})\ *(?:[,;)]|$)",
        re.IGNORECASE,
    ),
    "angle unit": re.compile(
        rf"\b(?:units?|angles?|dec|declination){_LINK}{_ANGLE_UNIT}|\b(deg|rad)\W+\2\b", re.IGNORECASE
    ),
}
# What the data was before, or is not; and when the file was made.
_BESIDE_THE_POINT = re.compile(
    r"\b(?:from|not|was|originally)\s+(?:(?:the|in)\s+)*[\w-]+(?:\s(?:time|frame))?"
    r"|\b(?:attitudes?|quaternions?|covariances?|sigmas?|(?:sensor|camera) frame"
    r"|(?:start|stop|end) time)\b[^,;]*"
    r"|\bat any(?: \w+)? time\b"
    r"|\b(?:created|generated|exported|written|creation)\b[^,;]*?\d:\d\d[\d:.]*\W*\w*",
    re.IGNORECASE,
)
_IN_FULL = {
    "UTC": r"coordinated universal time|universal time coordinated",
    "TAI": r"international atomic time",
    "TT": r"terrestrial (?:dynamical )?time",
    "TDB": r"barycentric dynamical time",
    "GCRF": r"(?:geocentric|international) celestial reference (?:frame|system)",
    "ITRF": r"international terrestrial reference (?:frame|system)",
    "": r"\b(?:cartesian|rectangular|equatorial)\b ?",  # which say nothing of the axes
}
_LONGEST_REMARK = 1000  # characters


def to_the_point(remark: str) -> str:
    """A comment, less what it says of other things than the table's values."""
    return _BESIDE_THE_POINT.sub("", remark[:_LONGEST_REMARK]).strip()


def statements_in(line: int, remark: str) -> Iterator[Statement]:
    """Those of a comment or a title."""
    remark = to_the_point(remark)
    for short, in_full in _IN_FULL.items():
        remark = re.sub(in_full, short, remark, flags=re.IGNORECASE)
    keyed = {topic: pattern.findall(remark) for topic, pattern in _KEYED.items()}
    keyed["frame"] = [value for value in keyed["frame"] if not value[0].isdigit()]  # a camera's frames
    for topic, values in keyed.items():
        yield from (Statement(line, topic, value) for value in values)
    sentence = remark.replace("_", " ")
    yield from (Statement(line, "frame", name, True) for name in frames_mentioned(sentence))
    for topic, pattern in _IN_PROSE.items():
        if not keyed.get(topic):
            yield from (
                Statement(line, topic, "".join(m.groups("")), True) for m in pattern.finditer(sentence)
            )


def topic_of_cell(title: str, cell: str) -> str | None:
    """A cell that is just a frame or a time scale states it, whatever its column is called."""
    if re.search(r"att|quat|cov|orig|input|source", title, re.IGNORECASE):
        return None
    if frames_mentioned(cell) == [cell]:
        return "frame"
    may_be_a_constellation = cell.upper() == "GPS" and not re.search("time|clock|scale", title, re.IGNORECASE)
    if re.fullmatch(_SCALE, cell, re.IGNORECASE) and not may_be_a_constellation:
        return "time scale"
    return None


def settle(
    statements: Sequence[Statement],
    interpret: Callable[[str], str],
    option: str | None = None,
    agree: Callable[[str, str], bool] = str.__eq__,
) -> list[str]:
    """The values of statements on one topic, once they are seen to agree.

    Sentences may mention several values. Then a definite statement, or else the option, must choose one.
    """
    definite: dict[str, Statement] = {}
    mentioned: dict[str, Statement] = {}
    for statement in sorted(statements, key=lambda statement: statement.in_passing):
        try:
            with at(statement.line):
                value = interpret(statement.value)
        except InputError:
            if statement.in_passing and definite:
                continue
            raise
        (mentioned if statement.in_passing else definite).setdefault(value, statement)
    choices = list(definite) or ([option] if option else [])
    chosen = {value: where for value, where in mentioned.items() if any(agree(value, c) for c in choices)}
    held = (chosen or mentioned) | definite
    for value, statement in held.items():
        for other, earlier in held.items():
            if earlier.line <= statement.line and not agree(value, other):
                raise InputError(
                    f"line {statement.line}: the {statement.topic} {quote(statement.value)} contradicts "
                    f"{quote(earlier.value)} on line {earlier.line}; a table must keep to one"
                )
    return [*definite, *(value for value in held if value not in definite)]
