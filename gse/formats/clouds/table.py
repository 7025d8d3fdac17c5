"""A table of points: its columns x, y and z, or the first three if it has no header."""

import re

import numpy as np

from fsw.errors import InputError
from gse.formats.clouds.cloud import Cloud, check_count
from gse.formats.fields import quote
from gse.formats.tables.layout import headless_table, read_table
from gse.formats.tables.leftovers import all_notes
from gse.formats.tables.numbers import read_sparse_numbers
from gse.formats.tables.table import Table
from gse.formats.tables.units import LENGTHS

_AXES = {axis: axis for axis in "xyz"}
_DELIMITERS = ";\t ,"  # A comma may be a decimal mark beside any of the others.
_NUMBER = r'"?([-+−]?[.,]?\d[-+\d.,eEdD]*|[-+]?nan|[-+]?inf)"?'
_COMMENT = ("#", "%", "//", "!")
_SEARCHED_LINES = 500
_INFINITY = re.compile(r"(?<![\w.])[-+]?inf(inity)?(?![\w.])|-nan\b", re.IGNORECASE)


def read_point_table(text: str) -> Cloud:
    text = _INFINITY.sub("nan", text)
    check_count(text.count("\n") - _SEARCHED_LINES)
    table = read_table(text, _AXES)
    if table is None or not table.holding(*_AXES):
        return _without_header(text)
    columns = table.require(_AXES)
    unit_m = table.stated_unit("length unit", LENGTHS)
    units_m = [LENGTHS.get(column.meaning.unit or "", unit_m) for column in columns]
    if len(set(units_m)) > 1:
        raise table.error("x, y and z must have one unit")
    return Cloud(read_sparse_numbers(_filled(table), columns), unit_m=units_m[0], notes=all_notes(table))


def _filled(table: Table) -> Table:
    """A row that ends early is damaged. One with blanks is a ray with no return."""
    if not table.rows:
        raise table.error("no rows follow the header")
    for column in table.require(_AXES):
        table.cells(column)
    return table


def _without_header(text: str) -> Cloud:
    lines = text.split("\n")
    first, delimiter, width = _first_row(lines)
    above = next((line for line in reversed(lines[:first]) if line.strip()), "")
    if not above.lstrip().startswith(_COMMENT) and len(_cells(above, delimiter)) == width:
        raise InputError(f"line {lines.index(above) + 1}: {quote(above)} names no columns x, y and z")
    names = ["x", "y", "z", *[""] * (width - 3)]
    table = headless_table(lines, first, delimiter, names)
    points = read_sparse_numbers(_filled(table), table.columns[:3])
    if width > 3 and len(points) > 2 and (np.diff(points[:, 0]) == 1).all():
        raise InputError("the first column counts the rows; add a header that names x, y and z")
    notes = [f"it has no header, so the first three of its {width} columns are taken as x, y and z"] * (
        width > 3
    )
    remarks = [line for line in lines[:first] if line.strip()]
    notes += [f"the text before the first point is not used: {quote(line)}" for line in remarks[:1]]
    return Cloud(points, notes=tuple(notes))


def _first_row(lines: list[str]) -> tuple[int, str, int]:
    """Its index, its delimiter, and how many cells it has."""
    for index, line in enumerate(lines[:_SEARCHED_LINES]):
        for delimiter in "," if ", " in line else _DELIMITERS:
            cells = _cells(line, delimiter)
            if len(cells) >= 3 and all(re.fullmatch(_NUMBER, cell, re.IGNORECASE) for cell in cells[:3]):
                return index, delimiter, len(cells)
    raise InputError("is not a PLY or PCD file, nor a table with x, y and z in each row")


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in line.strip().split(None if delimiter == " " else delimiter)]
