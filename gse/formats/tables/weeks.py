"""The GPS week for a table of fixes that gives only the time of week, as most messages of u-blox do."""

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Times
from gse.astro.time import NS, WEEK_NS
from gse.formats.fields import quote
from gse.formats.tables.clocks import UNITS_NS
from gse.formats.tables.names import Meaning
from gse.formats.tables.numbers import read_numbers
from gse.formats.tables.table import Column, Table

_LATEST_STAMP_NS = 3600 * NS  # A stamp that is further from the fix may be of another week.


def weekless_column(table: Table) -> Column | None:
    if table.holding("week"):
        return None
    return next((column for column in table.holding("time") if column.meaning.origin == "week"), None)


def add_weeks(table: Table, column: Column, rough_ns: Times | None) -> None:
    """From other times of the same rows, or else from a comment. With neither, nothing is added."""
    said = table.said("week")
    if rough_ns is None and not said:
        return
    of_week_ns = read_numbers(table, [column])[:, 0] * UNITS_NS[column.meaning.unit or "s"]
    if rough_ns is not None:
        weeks = np.round((rough_ns - of_week_ns) / WEEK_NS)
        if np.median(np.abs(weeks * WEEK_NS + of_week_ns - rough_ns)) > _LATEST_STAMP_NS:
            return
    elif said[0].value.isascii() and said[0].value.isdigit() and len(said[0].value) <= 4:
        weeks = int(said[0].value) + np.round((np.unwrap(of_week_ns, period=WEEK_NS) - of_week_ns) / WEEK_NS)
    else:
        raise InputError(f"line {said[0].line}: {quote(said[0].value)} is not a GPS week")
    width = len(table.columns)
    table.columns.append(Column(width, "week", Meaning("week")))
    for row, week in zip(table.rows, weeks.tolist(), strict=True):
        row[width:] = [""] * (width - len(row)) + [f"{week:.0f}"]
