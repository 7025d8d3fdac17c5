"""Progress bars, tables and summaries."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes how much is done. The bar shows only on a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def lengthy_progress(label: str) -> Iterator[Callable[[float], None]]:
    """For work of minutes. It takes the share that is done, and gives a log a line for each tenth."""
    tenths = 0

    def log(share: float) -> None:
        nonlocal tenths
        if int(10 * share) > tenths:
            tenths = int(10 * share)
            print(f"{label}: {10 * tenths} %", file=sys.stderr, flush=True)

    with progress(label, 1) as show:
        yield show if sys.stderr.isatty() else log


def print_table(rows: Iterable[Sequence[str]]) -> None:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_outcome(
    folder: Path,
    summary: dict[str, Any],
    as_json: bool,
    rows: Sequence[tuple[str, str]],
    last_rows: Sequence[tuple[str, str]] = (),
) -> None:
    """The summary as JSON, or else its rows around those that say where the files are."""
    from gse.report.build import REPORT

    if as_json:
        print(json.dumps(summary | {"folder": str(folder)}, indent=2))
    else:
        print_table([*rows, ("files", str(folder)), ("report", str(folder / REPORT)), *last_rows])


def print_summary(
    folder: Path, summary: dict[str, Any], as_json: bool = False, more: Sequence[tuple[str, str]] = ()
) -> None:
    """That of a run."""
    from gse.report.words import alarm_rows, diagnosis_rows, summary_rows

    rows = diagnosis_rows(summary) + summary_rows(summary)
    print_outcome(folder, summary, as_json, rows, [*more, *alarm_rows(summary)])
