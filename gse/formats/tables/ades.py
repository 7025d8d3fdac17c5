"""The records of the IAU's Astrometry Data Exchange Standard, from its two forms: PSV and XML.

Each block of a file may have its own fields, so they are gathered by name.
"""

import csv
import re

from fsw.errors import InputError
from gse.formats.xml_walk import Element, walk_xml

Record = tuple[int, dict[str, str]]  # its line, and its cells by their titles

XML_ROOT = r"<(?:\w+:)?ades[\s>]"
_OBSERVATIONS = ("OPTICAL", "OFFSET", "OCCULTATION", "RADAR")
_NAMES = ("artsat", "permid", "provid", "trksub", "trkid")  # of the object, from the most lasting
_HEADER = re.compile(r"""(?:^|([|,;\t]))[ "]*obsTime[ "]*(?:([|,;\t])|$)""", re.IGNORECASE)
_RULE = re.compile(r"[-:|,;\s]*")
_MOST_FIELDS = 200  # The standard has about half as many.


def read_records(text: str) -> list[Record]:
    records = _from_xml(text) if text.lstrip().startswith("<") else _from_psv(text)
    if not records:
        raise InputError("this ADES file holds no observation")
    if len({title for _, cells in records for title in cells}) > _MOST_FIELDS:
        raise InputError(f"this ADES file has more than {_MOST_FIELDS} kinds of field")
    for _, cells in records:
        names = [cells.pop(name, "") for name in _NAMES]
        cells["target"] = next(filter(None, names), "")
    return records


def _from_psv(text: str) -> list[Record]:
    """Spreadsheets save it with other delimiters too."""
    records: list[Record] = []
    titles: list[str] = []
    delimiter = "|"
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip(' "').startswith(("#", "!")) or _RULE.fullmatch(line):
            continue
        if header := _HEADER.search(line):
            delimiter = header[1] or header[2] or "|"
            titles = [title.lower() for title in _cells(number, line, delimiter)]
        elif titles:
            cells = _cells(number, line, delimiter)
            if any(cells[len(titles) :]) or any(titles[len(cells) :]):
                raise InputError(f"line {number}: has {len(cells)} fields where its header has {len(titles)}")
            records.append((number, dict(zip(titles, cells, strict=False))))
    return records


def _cells(number: int, line: str, delimiter: str) -> list[str]:
    """PSV has no quoting, so a remark may begin with a quote that it never closes."""
    try:
        cells = line.split("|") if delimiter == "|" else next(csv.reader([line], delimiter=delimiter))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    return [cell.strip(' \t"') for cell in cells]


def _from_xml(text: str) -> list[Record]:
    records: list[Record] = []
    cells: dict[str, str] = {}

    def closed(element: Element, value: str) -> None:
        if element.parent in _OBSERVATIONS:
            if cells.setdefault(element.tag.lower(), value) != value:
                raise InputError(
                    f"line {element.line}: one observation has two values of {element.tag.lower()}"
                )
        elif element.tag in _OBSERVATIONS:
            records.append((element.line, cells.copy()))
            cells.clear()

    walk_xml(text, closed)
    return records
