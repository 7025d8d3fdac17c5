"""A folder's summary and tables, in memory."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Results:
    summary: dict[str, Any]
    """As in summary.json."""
    tables: dict[str, Table]
    """Each CSV file by its stem, such as `estimates`, as an array for each column."""
    passed: bool
    """Whether the command would exit with 0."""
    folder: Path | None
    """None if no `out` was given."""


def read_tables(folder: Path) -> dict[str, Table]:
    return {path.stem: _table(path) for path in sorted(folder.glob("*.csv"))}


def _table(path: Path) -> Table:
    with path.open(encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    return {name: _column([row[index] for row in rows]) for index, name in enumerate(names)}


def _column(cells: list[str]) -> NDArray[Any]:
    """Booleans, floats with NaN for an empty cell, or else text."""
    words = [cell.lower() for cell in cells]
    if words and set(words) <= {"true", "false"}:
        return np.array([word == "true" for word in words])
    try:
        return (
            np.array([float(cell or "nan") for cell in cells]) if any(cells) or not cells else np.array(cells)
        )
    except ValueError:
        return np.array(cells)
