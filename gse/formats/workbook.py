"""The table in an xlsx workbook, as CSV text whose lines are the sheet's rows."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from fsw.errors import InputError
from gse.formats.tables.layout import quantities_named

_MARKUP_RATIO = 4  # a sheet's XML is about this much longer than its text
_MOST_EXPANSION = 100  # Sheets of measurements unpack to some ten times their size.
_ALWAYS_UNPACKED = 8 * 2**20  # bytes
_DAY_US = 86_400 * 10**6
_LONGEST_DURATION_DAYS = 366  # a smaller number is a time of day, or an angle that was taken for a time
_STORED_US = 5  # a date kept to 15 digits is this near to the one that was typed


def workbook_text(data: bytes, max_bytes: int) -> str:
    """The first sheet that has a known header, or else the first that is not empty."""
    try:
        _check_archive(data, max_bytes)
        fallback = ""
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that are of no use here
            for text in _sheets(data, max_bytes):
                if len(quantities_named(text[:100_000]) - {""}) >= 3:
                    return text
                fallback = fallback if fallback.strip() else text
        return fallback
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip, XML and number parsers raise
        raise InputError("is a zip archive or a workbook that is damaged or cut short") from None


def _check_archive(data: bytes, max_bytes: int) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("is a zip archive, but no xlsx workbook; unpack it, or save it as xlsx or CSV")
        # zipfile reads no more of a member than its stated size.
        most = min(_MARKUP_RATIO * max_bytes, max(_MOST_EXPANSION * len(data), _ALWAYS_UNPACKED))
        if sum(member.file_size for member in archive.infolist()) > most:
            raise _too_large()


def _too_large() -> InputError:
    return InputError("is a workbook too large to unpack; cut it to the span you need, or save it as CSV")


def _sheets(data: bytes, max_bytes: int) -> Iterator[str]:
    import openpyxl  # only here, as it is slow to load

    book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    book._date_formats = set()  # leaves dates as numbers, which openpyxl would round to a millisecond
    spent = 0
    for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
        sheet.reset_dimensions()  # some writers state them wrongly
        text, width = io.StringIO(), 0
        writer = csv.writer(text, lineterminator="\n")
        for row in sheet.iter_rows():
            cells = [_cell_text(cell, book.epoch) for cell in row]
            if any(cells[1:]) or (width and "".join(cells)[:1].isdigit()):
                width = max(width, len(cells))  # a sheet does not store the empty cells that end a row
                spent += writer.writerow(cells + [""] * (width - len(cells)))
            else:  # a title, or a line of a text file that was pasted into one column
                spent += len(cells) + text.write("".join(cells) + "\n")
            if spent > max_bytes:
                raise _too_large()
        yield text.getvalue()


def _cell_text(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat()
    if cell.data_type != "n" or not _is_date(cell.number_format):
        return " ".join(str(value).splitlines())
    days, rest = divmod(abs(value), 1)
    microseconds = round(rest * _DAY_US)
    if abs(microseconds - round(microseconds, -3)) <= _STORED_US:
        microseconds = round(microseconds, -3)
    if days < _LONGEST_DURATION_DAYS:
        minutes, microseconds = divmod(int(days) * _DAY_US + microseconds, 60 * 10**6)
        return f"{'-' * (value < 0)}{minutes // 60:02}:{minutes % 60:02}:{microseconds / 1e6:09.6f}"
    moment = epoch + timedelta(days, microseconds=microseconds)
    return moment.isoformat() if microseconds or "h" in cell.number_format.lower() else str(moment.date())


@lru_cache(maxsize=64)
def _is_date(number_format: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return bool(is_date_format(number_format))
