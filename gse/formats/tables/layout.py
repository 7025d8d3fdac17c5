"""Finding a table's header, and cutting its rows into cells."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from fsw.errors import InputError
from gse.formats.fields import quote
from gse.formats.tables.ades import Record
from gse.formats.tables.column_map import ColumnMap
from gse.formats.tables.dialects import Dialect, dialect_of
from gse.formats.tables.names import QUANTITIES, Meaning, meaning_of
from gse.formats.tables.paths import with_paths
from gse.formats.tables.selection import is_blank
from gse.formats.tables.statements import Statement, statements_in, topic_of_cell
from gse.formats.tables.table import Column, Table, wrong_width
from gse.formats.tables.units import squash

_DELIMITERS = ",;\t| "
_SEARCHED_LINES = 500  # that are not blank; titles and comments may come first
_LONGEST_HEADER = 10_000  # characters
_LONGEST_ROW = 1_000_000  # characters
_MOST_CELLS = 16_000_000  # which is four characters to a cell in the largest file
_WEEK_AND_SECONDS = re.compile(r"\d{1,4} \d{1,6}(?:\.\d*)?")
_COMMENT = ("#", "%", "//", "```", "!")
_SHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?)|#{5,}[,;\t]\s*[-\d]")
_BEFORE_HEADER = re.compile(r"^\s*(?:[#%!]+|//)\s*(?:(?:columns|fields|format) *:)?", re.IGNORECASE)
_RULE = re.compile(r"[-=+*:|,;\s]*")  # a line under the header, or an empty row
_DATA = re.compile(r"""[\s"|]*[-+]?\d+[-/.:,;\s]\s*\d""")
_VALUE = re.compile(r'"?(?:[-+−]?[.,]?\d|[A-Za-z]{3,9} +\d\d?,? +\d{4})')
_ALWAYS_NUMERIC = ("time", "x", "latitude", "ra", "ux")

# Where spaces part the cells, a name, a date or an angle may hold spaces too.
_QUOTED = r'"[^"]*"'
_NAME = re.compile(rf"{_QUOTED}|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])*|\S+")
# Two spaces part these names, or one where both end in a unit, as in "sdzx(m) age(s)".
_NAME_OF_WORDS = re.compile(r"\S+(?:(?!(?<=\)) \w[\w-]*\() \S+)*")
_DATE = r"(?:\d\d? +[A-Za-z]{3,9} +\d{4}|[A-Za-z]{3,9} +\d\d?,? +\d{4}|\d+[-/.]\w+(?:[-/.]\d+)?)"
_STAMP = rf"{_DATE}[ T]+\d\d?:[\d:.,]+(?:Z|[-+][\d:]+)?(?: (?:[AP]M|UTC|GPS|TAI|TT|TDB)\b)?(?!\S)"
_ANGLE = r"[-+]?\d{1,3} \d\d \d\d(?:\.\d*)?(?!\S)"
_CELLS = [
    re.compile(pattern)
    for pattern in (
        rf"{_QUOTED}|{_STAMP}|\S+",
        rf"{_QUOTED}|{_DATE}(?!\S)|\S+",
        rf"{_QUOTED}|{_STAMP}|{_ANGLE}|\S+",
        r"\S+(?: \S+)*",
    )
]


class _Header(NamedTuple):
    line: int
    delimiter: str
    columns: list[Column]


def read_table(
    text: str, wanted: Collection[str], title: re.Pattern[str] | None = None, mapped: ColumnMap | None = None
) -> Table | None:
    """The table whose header names the most of the `wanted` quantities. None if no line names two columns.

    A column whose squashed title matches `title` counts as one of them.
    """
    if sum(map(text.count, _DELIMITERS[:-1])) > _MOST_CELLS:
        raise InputError(f"has more than {_MOST_CELLS:,} cells; cut it to the rows and columns you need")
    dialect = dialect_of(text)
    dialect.refuse_unusable(text)
    if dialect.records and not mapped:
        return _of_records(dialect, dialect.records(text))
    lines = dialect.plain_lines(text)
    if len(longest := max(lines, key=len)) > _LONGEST_ROW:
        raise InputError(f"line {lines.index(longest) + 1}: has more than {_LONGEST_ROW:,} characters")
    header = _mapped_header(lines, dialect, mapped) if mapped else _find_header(lines, dialect, wanted, title)
    if header is None:
        return None
    header = _with_week(header, lines)
    remarks = list(enumerate(lines[: header.line - 1], 1))
    numbers, rows = _read_rows(lines, header, remarks)
    statements = [
        Statement(line, topic, value)
        for topic in dialect.keywords
        for line, value in dialect.stated(text, topic)
    ]
    distinct = {remark: line for line, remark in reversed(remarks)} if dialect.has_prose else {}
    remarks = sorted((line, remark) for remark, line in distinct.items())
    statements += sorted(found for line, remark in remarks for found in statements_in(line, remark))
    table = Table(dialect, header.line, header.delimiter, header.columns, numbers, rows, statements)
    table.remarks = remarks
    while table.rows and _take_units(table):
        del table.rows[0], table.lines[0]
    for column, cell in zip(table.columns, table.rows[0] if table.rows else [], strict=False):
        if not column.meaning.quantity and (topic := topic_of_cell(column.title, cell)):
            table.columns[column.position] = column._replace(meaning=Meaning(topic))
    return table


def headless_table(lines: Sequence[str], first: int, delimiter: str, titles: Sequence[str]) -> Table:
    """The rows from the line with the index `first` on, as if these titles stood above them."""
    dialect = dialect_of("")
    header = _Header(first, delimiter, [_column(*cell, dialect) for cell in enumerate(titles)])
    return Table(dialect, first + 1, delimiter, header.columns, *_read_rows(lines, header, []), [])


def quantities_named(text: str) -> set[str]:
    """What the likeliest header holds, without reading the rows."""
    dialect = dialect_of(text)
    header = _find_header(dialect.plain_lines(text), dialect, QUANTITIES)
    return {column.meaning.quantity for column in header.columns} if header else set()


def _find_header(
    lines: Sequence[str], dialect: Dialect, wanted: Collection[str], title: re.Pattern[str] | None = None
) -> _Header | None:
    def merit(header: _Header) -> tuple[int, bool, float]:
        known = [column.meaning.quantity for column in header.columns if column.meaning.quantity]
        count = sum(quantity == "time" or quantity in wanted for quantity in set(known))
        count += any(title and title.fullmatch(squash(column.title)) for column in header.columns)
        is_comment = lines[header.line - 1].lstrip().startswith(_COMMENT)
        return count, not is_comment, len(known) / len(header.columns)

    best = max(_candidates(lines, dialect), key=merit, default=None)
    return best if best and merit(best)[0] >= 2 else None


def _filled(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    return islice(((number, line) for number, line in enumerate(lines, 1) if line.strip()), _SEARCHED_LINES)


def _candidates(lines: Sequence[str], dialect: Dialect) -> Iterator[_Header]:
    return (
        _Header(number, delimiter, _columns(titles, dialect))
        for number, line in _filled(lines)
        if not _DATA.match(line)
        for delimiter, titles in _possible_titles(line)
        if len(titles) > 1
    )


def _mapped_header(lines: Sequence[str], dialect: Dialect, mapped: ColumnMap) -> _Header:
    def lacking(header: _Header) -> list[str]:
        return mapped.lacking([column.title for column in header.columns])

    def demerit(header: _Header) -> tuple[int, bool]:
        return len(lacking(header)), lines[header.line - 1].lstrip().startswith(_COMMENT)

    if mapped.positions:
        header = _numbered_header(lines, mapped)
    else:
        header = min(_candidates(lines, dialect), key=demerit, default=_Header(1, ",", []))
    if missing := lacking(header):
        raise InputError(f"has no column {quote(missing[0])}, though one is mapped by that title")
    meanings = mapped.applied(
        [each.title for each in header.columns], [each.meaning for each in header.columns]
    )
    columns = [each._replace(meaning=meaning) for each, meaning in zip(header.columns, meanings, strict=True)]
    return header._replace(columns=columns)


def _numbered_header(lines: Sequence[str], mapped: ColumnMap) -> _Header:
    """One that stands just above the first row with a number or a date in each mapped column of values."""
    pairs = zip(mapped.positions, mapped.meanings.values(), strict=True)
    numeric = [index for index, meaning in pairs if meaning.unit or meaning.quantity in _ALWAYS_NUMERIC]
    for number, line in _filled(lines):
        delimiter = next((each for each in "\t;|," if each in line), " ")
        cells = _CELLS[0].findall(line) if delimiter == " " else _cells(line[:_LONGEST_HEADER], delimiter)
        is_row = len(cells) > max(mapped.positions) and all(_VALUE.match(cells[index]) for index in numeric)
        if is_row and not line.lstrip().startswith(_COMMENT):
            return _Header(
                number - 1, delimiter, [Column(n, str(n + 1), Meaning()) for n in range(len(cells))]
            )
    raise InputError(
        f"has no row with values in the mapped columns, of which the last is {max(mapped.positions) + 1}"
    )


def _of_records(dialect: Dialect, records: Sequence[Record]) -> Table:
    titles = list(dict.fromkeys(title for _, cells in records for title in cells))
    rows = [[cells.get(title, "") for title in titles] for _, cells in records]
    columns = [_column(*each, dialect) for each in enumerate(titles)]
    return Table(dialect, records[0][0], ";", columns, [line for line, _ in records], rows, [])


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _possible_titles(line: str) -> Iterator[tuple[str, list[str]]]:
    line = _BEFORE_HEADER.sub("", line[:_LONGEST_HEADER])
    for delimiter in _DELIMITERS[:-1]:
        if delimiter in line:
            yield delimiter, _cells(line, delimiter)
    if len(re.findall(r"[,;|]", re.sub(r"[(\[].*?[)\]]", "", line))) < 2:
        for pattern in _NAME, _NAME_OF_WORDS:
            yield " ", [cell.strip('"') for cell in pattern.findall(line)]


def _columns(titles: Sequence[str], dialect: Dialect) -> list[Column]:
    columns = [_column(*each, dialect) for each in enumerate(titles)]
    if dialect.dotted_names:
        return columns
    meanings = with_paths(titles, [column.meaning for column in columns])
    return [column._replace(meaning=meaning) for column, meaning in zip(columns, meanings, strict=True)]


def _column(position: int, title: str, dialect: Dialect) -> Column:
    for own, plain in dialect.names.items():
        if re.fullmatch(own, squash(title)):
            return Column(position, title, meaning_of(plain))
    if dialect.dotted_names and re.fullmatch(r"\w+(\.\w+){1,2}", title):
        owner, *frame, name = title.split(".")
        return Column(position, title, meaning_of(name)._replace(frame=next(iter(frame), None)), owner)
    return Column(position, title, meaning_of(title))


def _with_week(header: _Header, lines: Sequence[str]) -> _Header:
    """RTKLIB puts one title, that of the time scale, over a GPS week and its seconds."""
    first, *others = header.columns
    rows = (line for line in lines[header.line :] if _DATA.match(line))
    cells = next(rows, "").replace(header.delimiter, " ").split()
    if (
        first.meaning not in (Meaning("time", scale="GPS"), Meaning("time", scale="UTC"))
        or len(cells) != len(header.columns) + 1
        or not _WEEK_AND_SECONDS.fullmatch(" ".join(cells[:2]))
    ):
        return header
    week = first._replace(meaning=Meaning("week"))
    seconds = first._replace(meaning=first.meaning._replace(origin="week"))
    columns = [column._replace(position=index) for index, column in enumerate([week, seconds, *others])]
    return header._replace(columns=columns)


def _read_rows(
    lines: Sequence[str], header: _Header, remarks: list[tuple[int, str]]
) -> tuple[list[int], list[list[str]]]:
    """Each row's line and cells. Comments go to `remarks`; rules and repeats of the header, nowhere."""
    titles = [column.title for column in header.columns]
    split = _spaced_splitter(len(titles)) if header.delimiter == " " else None
    numbers, body = [], []
    for number, line in enumerate(lines[header.line :], header.line + 1):
        if line.lstrip(' "').startswith(_COMMENT) and not _SHEET_ERROR.match(line):
            remarks.append((number, line))
        elif not _RULE.fullmatch(line):
            numbers.append(number)
            body.append(line)
    records = zip(numbers, map(split, body), strict=True) if split else _delimited(numbers, body, header)
    numbers, rows = [], []
    for number, cells in records:
        if cells == titles or not any(cells):
            continue
        if len(cells) > len(titles) and any(cells[len(titles) :]):
            raise wrong_width(number, len(cells), len(titles), header.delimiter)
        numbers.append(number)
        rows.append(cells)
    return numbers, rows


def _delimited(numbers: list[int], body: list[str], header: _Header) -> Iterator[tuple[int, list[str]]]:
    # A line break in a quoted cell becomes a space, which cannot join two numbers into one.
    reader = csv.reader((f"{line} " for line in body), delimiter=header.delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            yield numbers[start], list(map(str.strip, cells))
            start = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {numbers[start]}: {error}; look for a stray quote") from None


def _spaced_splitter(width: int) -> Callable[[str], list[str]]:
    """Cuts a line in whichever way gives `width` cells, trying first the way that served last."""
    ways: list[Callable[[str], list[str]]] = [_words, *(pattern.findall for pattern in (*_CELLS, _NAME))]

    def split(line: str) -> list[str]:
        for index, way in enumerate(ways):
            if len(cells := way(line)) == width:
                ways.insert(0, ways.pop(index))
                break
        else:
            cells = _CELLS[0].findall(line)
        return [cell.strip('"') for cell in cells] if '"' in line else cells

    return split


def _words(line: str) -> list[str]:
    """None if the line begins with a date of three words, which could make up the number in a short row."""
    words = line.split()
    return [] if len(words) > 3 and words[1].isalpha() and words[0].isdigit() else words


def _take_units(table: Table) -> bool:
    """Whether the first row holds units, or the like, and not data. If so they join the columns' names."""
    line, cells = table.lines[0], table.rows[0]
    if any(re.match(r"[-+−]?\.?\d(?!$)|[02-9]$", cell) for cell in cells):
        return False
    if table.delimiter == " ":  # the time may have been given no unit
        cells = [""] * (len(table.columns) - len(cells)) + cells
    found = False
    for column, cell in zip(table.columns, cells, strict=False):
        quantity, unit = column.meaning.quantity, column.meaning.unit
        units = QUANTITIES[quantity].units if quantity in QUANTITIES else {}
        joined = meaning_of(f"{column.title} {cell}")
        if unit in units and squash(cell) in units:
            if units[squash(cell)] != units[unit or ""]:
                raise InputError(f"line {line}: the unit {quote(cell)} contradicts {quote(column.title)}")
            found = True
        elif quantity == "time" and column.meaning.scale and (scale := meaning_of(cell).scale):
            table.statements.append(Statement(line, "time scale", scale))
        elif squash(cell) and joined.quantity:
            table.columns[column.position] = column._replace(title=f"{column.title} {cell}", meaning=joined)
            found = True
        elif units and unit is None and squash(cell) and not is_blank(cell) and found:
            raise InputError(f"line {line}: {quote(cell)} is not a known unit of {quote(column.title)}")
    return found
