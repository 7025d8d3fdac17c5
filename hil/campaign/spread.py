"""How a campaign's figures spread: their percentiles, bounds on probabilities, and the inputs behind them."""

from array import array
from collections import defaultdict
from typing import Any

from gse.report.page import Page
from hil.campaign.run import Campaign
from hil.campaign.scatter import columns_of, drivers_of
from hil.campaign.statistics import bound_text, needed_runs_text, percentile_caveat, percentiles, probability

_LEVELS = (1, 5, 50, 95, 99)  # The low end is the bad one of a range.


def spread_figures(campaign: Campaign, filter_name: str) -> dict[str, Any]:
    """For the summary."""
    values: dict[str, array[float]] = defaultdict(lambda: array("d"))
    runs = failed = judged = entered = 0
    for row in (row for row in campaign.table.rows() if row.filter == filter_name):
        runs, failed = runs + 1, failed + bool(row.failure)
        judged += "keep_out_entered" in row.figures
        entered += row.figures.get("keep_out_entered") == "true"
        for name, value in row.figures.items():
            if isinstance(value, float):
                values[name].append(value)
    _, drawn, figures = columns_of(campaign, filter_name)
    return {
        "percentiles": {
            name: found for name, each in values.items() if (found := percentiles(each, _LEVELS))
        },
        "probabilities": {
            "keep_out_entered": probability(entered, judged),
            "failed": probability(failed, runs),
        },
        "drivers": {name: found for name, each in figures.items() if (found := drivers_of(each, drawn))},
    }


def add_spread(page: Page, summary: dict[str, Any]) -> None:
    for filter_name, figures in summary["filters"].items():
        page.section(
            "Probabilities and percentiles" + f": {filter_name}" * (len(summary["filters"]) > 1),
            f"Each bound is exact (Clopper and Pearson), one-sided, at 95 % confidence. {needed_runs_text()}",
        )
        page.table(
            (words, f"{each['count']:,} of {each['runs']:,}, so at most {bound_text(each['upper_bound'])}")
            for words, each in zip(
                ("entering the sphere", "failing"), figures["probabilities"].values(), strict=True
            )
            if each["runs"]
        )
        page.text(
            f"{percentile_caveat(figures['runs'])} A drawn value is named with the share of the figure's "
            "variance, in ranks, that it explains, if chance would give as much in under 5 % of campaigns."
        )
        page.table(
            (
                (
                    name,
                    *(f"{value:.4g}" for value in each.values()),
                    _drivers_text(figures["drivers"].get(name, {})),
                )
                for name, each in figures["percentiles"].items()
            ),
            ("figure", "1st percentile", "5th", "50th", "95th", "99th", "driven by"),
        )


def _drivers_text(drivers: dict[str, float]) -> str:
    return ", ".join(f"{name} ({100 * share:.0f} %)" for name, share in drivers.items())
