"""The notes with which every reader of a table ends, so that nothing in it is dropped silently.

Columns are listed by what was read, and not by what is recognised, so the list holds for any name.
"""

import re

from gse.formats.fields import quote
from gse.formats.tables.names import meaning_of
from gse.formats.tables.statements import Statement, to_the_point
from gse.formats.tables.table import Table

_QUOTED_REMARKS = 5
_LONGEST_QUOTE = 120  # characters
_OF_TIME = ("time scale", "time format", "epoch", "utc offset")
# Words that show what a comment bears on, each with the topics of the statements that account for them.
_HINTS = {
    re.compile(rf"(?<![a-z\d])(?:{words})(?![a-z])", re.IGNORECASE): topics
    for words, topics in {
        r"times?|time\W?(?:stamp|tag|zone)s?|epochs?|clocks?|UTC|GMT|(?-i:[A-Z]{1,2}[SD]T|[CEW]ET)": _OF_TIME,
        r"(?:UTC|GMT) ?[-+−] ?0?[1-9]\d*|local": ("utc offset",),
        r"frames?|ax[ei]s|coordinates?|equinox|equator": ("frame",),
        r"units?|degrees|radians|arcsec\w*|[kcm]m|(?:kilo)?met(?:er|re)s|ft|feet|miles": ("angle unit",),
        r"in (?:the )?(?-i:[A-Z][A-Z\d]+)": (*_OF_TIME, "frame", "angle unit"),
        r"offsets?|delay(?:ed)?|latency|lags?|ahead|behind|late|early|leap|apparent|topocentric": (),
    }.items()
}


def all_notes(table: Table) -> tuple[str, ...]:
    """The table's own notes, then the columns and the comments that its reader made no use of."""
    return (*table.notes, *_unused_columns(table), *_unused_remarks(table))


def _unused_columns(table: Table) -> list[str]:
    names = [
        quote(column.title) if column.title else f"number {column.position + 1}"
        for column in table.columns
        if column.position not in table.used
        and not any(quote(column.title) in note for note in table.notes)
        and any(table.peek(column))
    ]
    if len(names) > 1:
        return [f"the columns {', '.join(names)} are not used"]
    return [f"the column {name} is not used" for name in names]


def _unused_remarks(table: Table) -> list[str]:
    understood = {(said.line, said.topic) for said in table.statements if _is_understood(said)}
    unused = [
        (line, remark.strip("#%!/,; \t")[:_LONGEST_QUOTE])
        for line, remark in table.remarks
        if any(
            hint.search(to_the_point(remark)) and not any((line, topic) in understood for topic in topics)
            for hint, topics in _HINTS.items()
        )
    ]
    notes = [
        f"line {line} may bear on the times, frame or units, but is not understood: {remark!r}"
        for line, remark in unused[:_QUOTED_REMARKS]
    ]
    if others := unused[_QUOTED_REMARKS:]:
        notes.append(f"the same holds for {len(others)} more, from line {others[0][0]}")
    return notes


def _is_understood(statement: Statement) -> bool:
    return statement.topic != "time format" or meaning_of(f"time {statement.value}").quantity == "time"
