"""Which of a table's rows to use: those of one object, and with values in them."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product

from fsw.errors import InputError
from gse.formats.fields import choose_satellite, quote, spelling_key
from gse.formats.identity import listing
from gse.formats.tables.table import Column, Table
from gse.formats.tables.units import squash

# How spreadsheets, databases and array libraries write "no value", and the usual stand-in for one.
_BLANK = re.compile(r"[-–—?*.]*|[-+]?nan|#?n[./]?a\.?|null|none|nil|missing")
_STAND_IN = re.compile(r"-?9{3,}(?:[.,][09]*)?")
_FALSE = {"0", "0.0", "false", "f", "no", "n"}


def is_blank(cell: str) -> bool:
    return bool(_BLANK.fullmatch(cell.lower()))


def in_one_spelling(table: Table, labels: list[str]) -> list[str]:
    """Each label in its commonest spelling, so that a slip of the keyboard does not make a second object."""
    commonest: dict[str, str] = {}
    spelled = {
        label: commonest.setdefault(spelling_key(label), label) for label, _ in Counter(labels).most_common()
    }
    changed = [f"{quote(old)} is taken as {quote(new)}" for old, new in spelled.items() if old != new]
    if changed:
        table.notes.append(listing(changed))
    return [spelled[label] for label in labels]


def choose_object(table: Table, quantities: Sequence[str], wanted: str | None, noun: str) -> list[str]:
    """Keep the rows of one object, and return its labels, such as a name and a number.

    The first of `quantities` that the table has tells objects apart. --`noun` is the option that chooses.
    """
    labels = _labels(table, quantities)
    objects = [label for label in dict.fromkeys(labels) if any(label)]
    if not objects:
        return []
    key = spelling_key(wanted or "")
    matching = [label for label in objects if not key or key in map(spelling_key, label)]
    shown = matching or objects
    choices = listing(quote(" / ".join(label)) for label in shown)
    if not matching:
        raise InputError(f"holds no {noun} {quote(wanted or '')}; --{noun} may be {choices}")
    if len(matching) > 1:
        raise InputError(f"holds {len(matching)} {noun}s ({choices}); choose one with --{noun}")
    if len(objects) > 1:
        table.keep([label == matching[0] for label in labels])
    return list(matching[0])


def choose_owner(table: Table, wanted: str | None) -> str | None:
    """Keep the columns of one object, where they stand side by side. Any object's clock serves."""
    owners = dict.fromkeys(column.owner for column in table.holding("x") if column.owner)
    if not owners:
        return None
    owner = choose_satellite(owners, wanted)
    has_clock = any(column.owner == owner for column in table.holding("time"))
    for column in table.columns:
        if column.owner not in (None, owner) and (has_clock or column.meaning.quantity != "time"):
            table.columns[column.position] = column._replace(meaning=column.meaning._replace(quantity=""))
    return owner


def drop_empty(table: Table, columns: Sequence[Column], lacking: str) -> None:
    """Leave out the rows with a blank in one of `columns`, a vector of zeros or a flag against them."""
    drop_invalid(table, table.dialect.invalid)
    if not table.rows:
        raise table.error("no rows follow the header")
    first = min(column.position for column in columns)
    for row in table.rows:
        # A row may stop after its time. One that stops among its values, or is a line of text, is an error.
        if len(row) <= first and (len(row) > 1 or row[0][0].isdigit()) and row is not table.rows[-1]:
            row += [""] * (len(table.columns) - len(row))
    cells = [table.cells(column) for column in columns]
    empty = {index for column in cells for index, cell in enumerate(column) if is_blank(cell)}
    for index, values in enumerate(zip(*cells, strict=True)):
        is_zero_vector = len(values) == 3 and not "".join(values).strip("-+0.,eE")
        if is_zero_vector or ("999" in values[0] and all(map(_STAND_IN.fullmatch, values))):
            empty.add(index)
    for flag in table.holding("valid"):
        empty |= {index for index, cell in enumerate(table.loose_cells(flag)) if cell.lower() in _FALSE}
    if len(empty) == len(table.rows):
        raise InputError(f"line {table.lines[0]}: no {lacking} in this row, or in any other")
    if empty:
        count = f"{len(empty)} rows" if len(empty) > 1 else "1 row"
        table.notes.append(f"{count} with no {lacking} left out, from line {table.lines[min(empty)]}")
        table.keep([index not in empty for index in range(len(table.rows))])


def drop_invalid(table: Table, marks: Mapping[str, str]) -> None:
    """Leave out the rows that their producer marks as bad. `marks` has such cells for each title."""
    for column, (title, mark) in product(table.columns, marks.items()):
        if re.fullmatch(title, squash(column.title)):
            cells = table.loose_cells(column)
            bad = {cell for cell in set(cells) if re.fullmatch(mark, squash(re.sub(r"[.,]0+$", "", cell)))}
            if lines := [line for line, cell in zip(table.lines, cells, strict=True) if cell in bad]:
                if len(lines) == len(cells):
                    raise InputError(
                        f"line {lines[0]}: {quote(column.title)} marks this row and all others as not valid"
                    )
                count = f"{len(lines)} rows" if len(lines) > 1 else "1 row"
                table.notes.append(
                    f"{count} that {quote(column.title)} marks as not valid left out, from line {lines[0]}"
                )
                table.keep([cell not in bad for cell in cells])


def _labels(table: Table, quantities: Sequence[str]) -> list[tuple[str, ...]]:
    columns = next(filter(None, map(table.holding, quantities)), [])
    cells = [table.loose_cells(column) for column in columns]
    if ambiguous := [
        table.loose_cells(column) for column in table.holding("label") if "object" in quantities
    ]:
        # A column called id or name may only count the rows.
        cells += [column for column in ambiguous if 2 * len(set(column)) <= len(column)]
    if cells:
        return list(zip(*(in_one_spelling(table, column) for column in cells), strict=True))
    titles = table.said("object") if "object" in quantities else []
    if len({title.value for title in titles}) < 2:
        return []
    starts = [title.line for title in titles]  # each object has a section under its own title
    return [(titles[max(bisect(starts, line) - 1, 0)].value,) for line in table.lines]
