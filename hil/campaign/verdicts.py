"""Which runs of a campaign failed, and the commands that fly them again."""

import math
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from gse.report.junit import Case
from hil.campaign.run import DRAWN_FILTER, Campaign
from hil.campaign.table import Row

MOST_LISTED = 1000  # Failing runs of each filter in the summary and the report. runs.csv has them all.


def rerun_command(rerun: Sequence[str], filter_name: str, seed: int) -> str:
    """`rerun` is the command for one run, less its filter and seed."""
    chosen = () if filter_name == DRAWN_FILTER else ("--filter", filter_name)
    return shlex.join([*rerun, *chosen, "--seed", str(seed)])


def verdict_figures(campaign: Campaign, filter_name: str, rerun: Sequence[str]) -> dict[str, Any]:
    """For the summary: the least range of all runs, and those that failed."""
    causes: Counter[str] = Counter()
    least: tuple[float, int] | None = None
    failed, entered, failures = 0, 0, list[dict[str, Any]]()
    for row in campaign.table.rows():
        if row.filter != filter_name:
            continue
        if isinstance(range_m := row.figures.get("least_range_m"), float):
            least = min(least or (range_m, row.seed), (range_m, row.seed))
        entered += row.figures.get("keep_out_entered") == "true"
        if row.failure:
            failed += 1
            causes.update(_causes(row))
            if len(failures) < MOST_LISTED:
                command = rerun_command(rerun, filter_name, row.seed)
                failures.append({"seed": row.seed, "why": row.failure, "rerun": command})
    return {
        "least_range_m": least[0] if least else None,
        "least_range_seed": least[1] if least else None,
        "keep_out_entered": entered,
        "failed": failed,
        "failed_by_cause": dict(causes.most_common()),
        "failures": failures,
    }


def _causes(row: Row) -> list[str]:
    return ["error"] if row.error else [miss.split()[0] for miss in row.missed.split("; ") if miss]


def worst_run(campaign: Campaign, filter_name: str, cause: str) -> int:
    """The seed that is furthest beyond this expectation's limit, or the first if it has no such measure."""
    expectation = next((each for each in campaign.template.expectations if each.figure == cause), None)

    def excess(row: Row) -> float:
        value = row.figures.get(cause)
        if expectation is None or expectation.allowed or not isinstance(value, float) or math.isnan(value):
            return math.inf
        return max(expectation.low - value, value - expectation.high)

    rows = (row for row in campaign.table.rows() if row.filter == filter_name and cause in _causes(row))
    return max(rows, key=excess).seed


def campaign_cases(campaign: Campaign, rerun: Sequence[str]) -> Iterator[Case]:
    for row in campaign.table.rows():
        detail = f"{row.failure}\n{rerun_command(rerun, row.filter, row.seed)}"
        name = f"seed {row.seed}, filter {row.filter}"
        yield (
            Case(name, "error" if row.error else "failure", row.failure, detail)
            if row.failure
            else Case(name)
        )
