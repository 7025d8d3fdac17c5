"""runs.csv: a row for each run, which is also where the report finds the runs again."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from fsw.errors import InputError
from hil.campaign.outcome import FINALS, Outcome

RUNS = "runs.csv"
_FORMULA_STARTS = ("=", "+", "-", "@", "'")  # A spreadsheet takes an apostrophe before them to mean text.


@dataclass(frozen=True)
class Row:
    seed: int
    filter: str
    missed: str  # The expectations that it missed, in words.
    error: str  # Why it did not fly to its end.
    drawn: dict[str, float | str]
    figures: dict[str, float | str]

    @property
    def failure(self) -> str:
        return self.error or self.missed


class RunsTable:
    def __init__(self, folder: Path, drawn: Sequence[str], figures: Sequence[str]) -> None:
        self._path, self.drawn, self.figures = folder / RUNS, drawn, figures
        self._figure_columns = [f"summary.{name}" if name in drawn else name for name in figures]
        self._header = ["seed", "filter", *FINALS, "lost", "passed", *drawn, *self._figure_columns]
        self._header += ["missed", "error"]

    def keep(self, count: int) -> None:
        """Leaves the first rows alone in the file, under the present columns, of which it may lack some."""
        draft, kept = self._path.with_name(f"{RUNS}.new"), 0
        with draft.open("w", encoding="utf-8", newline="") as file:
            _write(file, self._header)
            for cells in islice(self._cells(), count):
                cells.setdefault("passed", "1")  # A campaign without this column had no expectations.
                _write(file, (cells.get(name) or "" for name in self._header))
                kept += 1
        if kept < count:
            draft.unlink()
            raise InputError(f"{self._path}: rows are missing from this file, so the campaign cannot resume")
        draft.replace(self._path)

    @contextmanager
    def appending(self) -> Iterator[TextIO]:
        with self._path.open("a", encoding="utf-8", errors="replace", newline="") as file:
            yield file

    def add(self, file: TextIO, seed: int, filter_name: str, outcome: Outcome) -> None:
        values = [*map(outcome.drawn.get, self.drawn), *map(outcome.figures.get, self.figures)]
        finals = (f"{value:.6g}" for value in outcome.finals)
        flags = int(outcome.lost), int(not (outcome.missed or outcome.error))
        _write(
            file,
            [seed, filter_name, *finals, *flags, *map(as_cell, [*values, outcome.missed, outcome.error])],
        )

    def rows(self) -> Iterator[Row]:
        for cells in self._cells():
            figures = zip(self.figures, self._figure_columns, strict=True)
            yield Row(
                int(cells["seed"]),
                cells["filter"],
                cells["missed"].removeprefix("'"),
                cells["error"].removeprefix("'"),
                {key: _value(cells[key]) for key in self.drawn if cells[key]},
                {name: _value(cells[column]) for name, column in figures if cells[column]},
            )

    def _cells(self) -> Iterator[dict[str, str]]:
        if not self._path.is_file():
            return
        with self._path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            for number, cells in enumerate(csv.DictReader(file), 2):
                if not (cells.get("seed") or "").isdecimal():
                    raise InputError(f"{self._path}, line {number}: this row does not begin with a seed")
                yield cells


def _write(file: TextIO, cells: Iterable[object]) -> None:
    csv.writer(file, lineterminator="\n").writerow(cells)


def as_cell(value: Any) -> str:
    """Text stays text in a spreadsheet."""
    if isinstance(value, str):
        text = " ".join(value.split())
        return "'" * text.startswith(_FORMULA_STARTS) + text
    return "" if value is None else str(value).lower()


def _value(cell: str) -> float | str:
    try:
        return float(cell)
    except ValueError:
        return cell.removeprefix("'")
