"""The notes with which every reader of a table ends, so that nothing in it is dropped silently.

Columns are listed by what was read, and not by what is recognised, so the list holds for any name.
"""

from gse.formats.fields import quote
from gse.formats.tables.names import meaning_of
from gse.formats.tables.statements import Statement
from gse.formats.tables.table import Table
from gse.formats.tables.unread import excerpt, may_bear_on_values

_QUOTED_REMARKS = 5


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
    understood: dict[int, set[str]] = {}
    for said in filter(_is_understood, table.statements):
        understood.setdefault(said.line, set()).add(said.topic)
    unused = [
        (line, remark)
        for line, remark in table.remarks
        if may_bear_on_values(remark, understood.get(line, ()))
    ]
    notes = [
        f"line {line} may bear on the times, frame or units, but is not understood: {excerpt(remark)}"
        for line, remark in unused[:_QUOTED_REMARKS]
    ]
    if others := unused[_QUOTED_REMARKS:]:
        notes.append(f"the same holds for {len(others)} more, from line {others[0][0]}")
    return notes


def _is_understood(statement: Statement) -> bool:
    return statement.topic != "time format" or meaning_of(f"time {statement.value}").quantity == "time"
