"""Spots from a table of bearings that may have several rows to a time, with labels or without."""

import re

import numpy as np

from gse.formats.fields import quote, spelling_key
from gse.formats.samples import Samples
from gse.formats.spots import Spots
from gse.formats.tables.bearings import bearing_table, read_directions
from gse.formats.tables.column_map import ColumnMap
from gse.formats.tables.leftovers import all_notes
from gse.formats.tables.selection import drop_empty, in_one_spelling, is_blank
from gse.formats.tables.table import Table
from gse.formats.tables.units import squash

_LONGEST_NUMBER = 20  # Digits of a label that are compared by their value.


def read_spot_table(
    text: str, time_scale: str | None, frame: str | None, most_labels: int, mapped: ColumnMap | None = None
) -> Spots:
    """A column called id or name is taken as labels only if it has no more than `most_labels`."""
    table, columns = bearing_table(text, mapped)
    all_rows = table.rows
    drop_empty(table, columns, "detection")
    cells = _label_cells(table, most_labels)
    labels = sorted(set(cells) - {""}, key=_natural_order)
    numbers = {label: number for number, label in enumerate(["", *labels])}
    label_of = np.array([numbers[cell] for cell in cells], np.intp)
    (lines, times_ns, values), observer = read_directions(table, columns, time_scale, frame)
    if len(labels) <= most_labels:
        for own in (label_of == number for number in range(1, len(labels) + 1)):
            Samples(lines[own], times_ns[own], values[own]).in_time_order()  # Refuses two places at once.
    # A repeated row counts once, and the file's order leaves no trace.
    keys = np.rec.fromarrays([times_ns, label_of, *values.T])
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    spot_of_row, kept = np.full(len(all_rows), -1), set(map(id, table.rows))  # XML may have all on one line.
    spot_of_row[[id(row) in kept for row in all_rows]] = which
    return Spots(
        times_ns[firsts],
        values[firsts, :3],
        values[firsts, 3] if values.shape[1] > 3 else None,
        tuple(labels),
        label_of[firsts],
        spot_of_row,
        observer,
        all_notes(table),
        table.dialect.astrometric,
    )


def _label_cells(table: Table, most_labels: int) -> list[str]:
    """Of the first column that holds labels. A row with none has the empty text."""
    ambiguous = [column for column in table.holding("label") if squash(column.title) != "label"]
    plain = [column for column in table.holding("label") if column not in ambiguous]
    for column in *table.holding("target"), *table.holding("object"), *plain, *ambiguous:
        cells = table.loose_cells(column)
        labels = {cell for cell in set(cells) if not is_blank(cell)}
        if column in ambiguous and len({*map(spelling_key, labels)}) > most_labels:
            table.notes.append(f"the column {quote(column.title)} has too many values to be taken as labels")
        elif labels:
            return in_one_spelling(table, [cell if cell in labels else "" for cell in cells])
    return [""] * len(table.rows)


def _natural_order(label: str) -> tuple[str, str]:
    """So that SV2 comes before SV10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_LONGEST_NUMBER), label.casefold()), label
