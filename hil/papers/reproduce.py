"""`hil reproduce`."""

from collections.abc import Callable, Iterator
from pathlib import Path

from fsw.errors import InputError
from gse.terminal.output import print_table
from hil.flight.workers import local_workers
from hil.papers import bennett, gaias, grzymisch, lovell, okasha
from hil.papers.rows import REAL_PAIRS, Bench, Row

Rows = Callable[[Bench], Iterator[Row]]
PAPERS: dict[str, Rows] = {
    "grzymisch": grzymisch.rows,
    "lovell": lovell.rows,
    "bennett": bennett.rows,
    "gaias": gaias.rows,
    "okasha": okasha.rows,
}


def reproduce(paper: str | None, orbits_folder: Path) -> bool:
    if paper is not None and paper.lower() not in PAPERS:
        raise InputError(f"the paper is one of {', '.join(PAPERS)}, not {paper!r}")
    return print_tables({paper.lower(): PAPERS[paper.lower()]} if paper else PAPERS, orbits_folder)


def print_tables(tables: dict[str, Rows], orbits_folder: Path) -> bool:
    """Each as soon as it is ready. Returns whether every limit is met."""
    missed = 0
    with local_workers() as workers:
        bench = Bench(workers, orbits_folder)
        for name, rows_of in tables.items():
            rows = list(rows_of(bench))
            missed += sum(row.missed for row in rows)
            print_table([(name.title(), "paper", "ours", "limit", ""), *(row.cells() for row in rows)])
            print(flush=True)
        if absent := [name for name in REAL_PAIRS if not bench.real_pair(name)]:
            print(
                f"Any rows on {' and '.join(absent)} are left out: their orbits are not in {orbits_folder}."
            )
    print(f"{missed} limits are missed." if missed else "Every limit is met.")
    return not missed
