"""A table that gives each frame's time by its file's name."""

import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from fsw.errors import InputError
from gse.formats.fields import at, quote
from gse.formats.tables.layout import read_table
from gse.formats.tables.leftovers import all_notes
from gse.formats.tables.selection import drop_empty
from gse.formats.tables.table import Column, Table
from gse.formats.tables.times import read_times
from gse.formats.tables.units import squash
from gse.formats.text import read_text

_FILE_TITLE = re.compile(r"(file|image|frame|img)(file|name|path)?|name|path")
_EXPOSURE_TITLE = re.compile(r"e?xposure|exptime|integration")
_SUFFIXES = (".csv", ".tsv", ".xlsx")


@dataclass(frozen=True)
class TimeTable:
    times_ns: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    path: Path | None = None

    def time_of(self, path: Path) -> int | None:
        return self.times_ns.get(_key(path.name), self.times_ns.get(_key(path.stem)))

    def time_named(self, name: str) -> int | None:
        return self.times_ns.get(_key(name))


def _key(name: str) -> str:
    """macOS stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", name)


def read_time_table(path: Path, scale: str | None) -> TimeTable:
    table, column = _open(path)
    with at(path):
        drop_empty(table, [column], "file")
        drop_empty(table, table.holding("time")[:1], "time")
        listed: dict[str, int] = {}
        times_ns = read_times(table, scale)[0].tolist()
        for line, cell, time_ns in zip(table.lines, table.cells(column), times_ns, strict=True):
            if listed.setdefault(_key(PureWindowsPath(cell).name), time_ns) != time_ns:  # It splits at / too.
                raise InputError(f"line {line}: {quote(cell)} has two times")
    table.notes.extend(
        f"the times are taken as mid-exposure, and the column {quote(each.title)} is not used"
        for each in table.columns
        if _EXPOSURE_TITLE.match(squash(each.title))
    )
    return TimeTable(listed, [f"{path.name}: {note}" for note in all_notes(table)], path)


def find_time_table(folder: Path, scale: str | None) -> TimeTable:
    """The folder's one table of files and times. With none, the notes say why each table there is not it."""
    found, notes = [], []
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".") and path.is_file():
            try:
                _open(path)
                found.append(path)
            except InputError as error:
                notes.append(f"{path.name} gives no times: {str(error).removeprefix(f'{path}: ')}")
    if len(found) > 1:
        raise InputError(
            f"{folder}: {found[0].name} and {found[1].name} both give times; choose with --times"
        )
    return read_time_table(found[0], scale) if found else TimeTable(notes=notes)


def _open(path: Path) -> tuple[Table, Column]:
    """With the column that names the files."""
    text = read_text(path)
    with at(path):
        table = read_table(text, {"time"}, _FILE_TITLE)
        named = [
            each for each in (table.columns if table else ()) if _FILE_TITLE.fullmatch(squash(each.title))
        ]
        if table is None or not named or not table.holding("time"):
            raise InputError("is not a table with the header file,time")
    return table, min(named, key=lambda column: "file" not in squash(column.title))
