"""Numbers as spreadsheets save them: with a decimal point or comma, and perhaps grouped in thousands."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.formats.fields import LARGEST, at, parse_number, quote
from gse.formats.tables.selection import is_blank
from gse.formats.tables.table import Column, Table

_OTHER_MARK = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:[{other}\s'’]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in _OTHER_MARK.items()
}
_PLAIN = re.compile(r"[-+.\deE ]*", re.ASCII)


def read_numbers(table: Table, columns: Sequence[Column]) -> Floats:
    """(rows, columns), still in the file's units."""
    cells = [table.cells(column) for column in columns]
    located = (pair for column in cells for pair in zip(table.lines, column, strict=True))
    mark = decimal_mark(located, table.delimiter)
    return np.column_stack([parse_column(table.lines, column, mark) for column in cells])


def read_sparse_numbers(table: Table, columns: Sequence[Column]) -> Floats:
    """With NaN in the rows that leave one of the columns blank."""
    filled = [not any(map(is_blank, cells)) for cells in zip(*map(table.loose_cells, columns), strict=True)]
    part = replace(table)
    part.keep(filled)
    values = np.full((len(filled), len(columns)), np.nan)
    values[filled] = read_numbers(part, columns)
    return values


def parse_column(lines: Sequence[int], cells: Sequence[str], mark: str) -> Floats:
    whole = " ".join(cells)
    if (mark == "." or "." not in whole) and _PLAIN.fullmatch(whole.replace(mark, ".")):
        with suppress(ValueError):  # the slow way finds the line
            values = np.array([float(cell.replace(mark, ".")) for cell in cells])
            if np.all(np.abs(values) <= LARGEST):
                return values
    values = np.empty(len(cells))
    for index, (line, cell) in enumerate(zip(lines, cells, strict=True)):
        with at(line):
            values[index] = parse_number(with_point(cell, mark))
    return values


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The file's decimal mark, from the first cell (given with its line) that leaves no doubt."""
    doubtful = None
    for line, cell in cells:
        marks: list[str] = re.findall(r"[.,]", cell)
        if _EITHER_WAY.fullmatch(cell):
            doubtful = doubtful or (line, cell)
        elif marks:
            return marks[-1] if marks.count(marks[-1]) == 1 else _OTHER_MARK[marks[-1]]
    if doubtful is None or "." in doubtful[1]:
        return "."
    if delimiter == ";":  # which a spreadsheet chooses because the comma is its decimal mark
        return ","
    line, cell = doubtful
    raise InputError(f"line {line}: the comma in {quote(cell)} may mark decimals or thousands; use a point")


def with_point(cell: str, mark: str) -> str:
    """The plain spelling of a number from a file whose decimal mark is `mark`."""
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[{_OTHER_MARK[mark]}\s'’]", "", cell)
    if _OTHER_MARK[mark] in cell:
        raise InputError(f"{quote(cell)} is not a number with this file's decimal mark, {mark!r}")
    return cell.replace(",", ".")
