"""Numbers as spreadsheets save them: with a decimal point or comma, and perhaps grouped in thousands."""

import re
from collections.abc import Iterable

from fsw.errors import InputError
from gse.formats.fields import parse_number, quote

_OTHER_MARK = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:[{other}\s'’]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in _OTHER_MARK.items()
}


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


def parse_cell(cell: str, mark: str) -> float:
    """The number in a cell of a file whose decimal mark is `mark`."""
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[{_OTHER_MARK[mark]}\s'’]", "", cell)
    if _OTHER_MARK[mark] in cell:
        raise InputError(f"{quote(cell)} is not a number with this file's decimal mark, {mark!r}")
    return parse_number(cell.replace(",", "."))
