"""The rows of a CSV file: a time and some numbers each."""

import csv
from collections.abc import Iterator, Sequence

from fsw.errors import InputError
from gse.astro.time import parse_time
from gse.formats.csv_header import Header
from gse.formats.csv_numbers import decimal_mark, parse_cell
from gse.formats.fields import at
from gse.formats.samples import Row


def read_rows(lines: Sequence[str], header: Header, time_scale: str | None) -> list[Row]:
    """Each row's values, in the order of `header.columns` and still in the file's units."""
    scale = header.scale or time_scale or "UTC"
    positions = [column.position for column in header.columns.values()]
    numbers = ((line, cells[position]) for line, cells in _records(lines, header) for position in positions)
    mark = decimal_mark(numbers, header.delimiter)
    rows = []
    for line, cells in _records(lines, header):
        with at(line):
            time_ns = parse_time(" ".join(cells[position] for position in header.time_positions), scale)
            rows.append(Row(line, time_ns, [parse_cell(cells[position], mark) for position in positions]))
    if not rows:
        raise InputError(f"line {header.line}: no rows follow the header")
    return rows


def _records(lines: Sequence[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row with its line, passing over blank rows, comments and repeats of the header."""
    needed = 1 + max(*header.time_positions, *(column.position for column in header.columns.values()))
    reader = csv.reader(lines[header.line :], delimiter=header.delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            line, cells = header.line + reader.line_num, [cell.strip() for cell in raw]
            if not any(cells) or cells[0].startswith(("#", "```")) or raw == header.cells:
                continue
            if len(cells) < needed or any(cells[len(header.cells) :]):
                raise InputError(
                    f"line {line}: has {len(cells)} fields where the header has {len(header.cells)}; "
                    f"look for a missing or stray {header.delimiter!r}"
                )
            yield line, cells
    except csv.Error as error:
        raise InputError(f"line {header.line + reader.line_num}: {error}; look for a stray quote") from None
