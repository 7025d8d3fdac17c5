"""The report's charts of each figure against the drawn values that explain it best."""

from itertools import islice

import numpy as np

from gse.report.expectations import Expectation
from gse.report.page import BLUE, RED, Chart, Page
from hil.campaign.influence import Column, best_explanations, chance_share
from hil.campaign.run import Campaign
from hil.campaign.table import Row

_MOST_RUNS = 5000
_CHARTS = 3  # For each figure.
_LOG_SPAN = 30  # Positive values whose extremes are further apart than this go on a logarithmic axis.


def columns_of(
    campaign: Campaign, filter_name: str
) -> tuple[list[Row], dict[str, Column], dict[str, Column]]:
    """The first runs, with the columns of their drawn values and of their figures."""
    rows = list(islice((row for row in campaign.table.rows() if row.filter == filter_name), _MOST_RUNS))
    drawn = {key: Column.of(key, [row.drawn.get(key) for row in rows]) for key in campaign.table.drawn}
    figures = {
        name: Column.of(name, [row.figures.get(name) for row in rows]) for name in campaign.table.figures
    }
    return rows, drawn, figures


def drivers_of(figure: Column, drawn: dict[str, Column]) -> dict[str, float]:
    """The drawn values that explain more than chance would, each with its share."""
    least = chance_share(len(figure.known), sum(len(each.forms()) for each in drawn.values() if each.varies))
    return {
        column.name: share for share, column in best_explanations(figure, drawn, _CHARTS) if share > least
    }


def add_scatter(page: Page, campaign: Campaign) -> None:
    expected = {each.figure: each for each in campaign.template.expectations}
    for filter_name, totals in campaign.totals.items():
        rows, drawn, figures = columns_of(campaign, filter_name)
        if not any(column.varies for column in drawn.values()):
            continue
        failed = np.array([bool(row.failure) for row in rows])
        page.section(
            "What explains each figure" + f": {filter_name}" * (len(campaign.totals) > 1),
            "A dot is a run, and a dashed line a limit. Each figure is set against the drawn values that "
            "explain most of the variance of its ranks. With few runs, the choice is partly chance."
            + f" These are the first {_MOST_RUNS:,} runs."
            * (totals.runs > _MOST_RUNS),
        )
        seeds = [f"seed {row.seed}" for row in rows]
        for name in dict.fromkeys([*expected, *campaign.table.figures]):
            figure = figures[name]
            if not figure.varies:
                continue
            charts = []
            for share, column in best_explanations(figure, drawn, _CHARTS):
                chart = _axes(figure, column, share, expected.get(name))
                for chosen, label, colour, symbol in (
                    (~failed, "passed", BLUE, "circle"),
                    (failed, "failed", RED, "x"),
                ):
                    x, y = np.where(chosen, [column.values, figure.values], np.nan)
                    chart.dots(x, y, label if failed.any() else "", colour, 7, symbol).notes(seeds)
                charts.append(chart)
            page.heading(name)
            page.charts(*charts)


def _is_wide(column: Column) -> bool:
    return not column.labels and 0 < _LOG_SPAN * column.known.min() < column.known.max()


def _axes(figure: Column, drawn: Column, share: float, expectation: Expectation | None) -> Chart:
    x_label = f"{drawn.name} (explains {share:.0%})"
    chart = Chart(x_label, "", log=_is_wide(figure), log_x=_is_wide(drawn), height=290)
    chart.categories("x", drawn.labels).categories("y", figure.labels)
    for limit in (expectation.low, expectation.high) if expectation else ():
        if np.isfinite(limit) and (limit > 0 or not _is_wide(figure)):
            chart.line([drawn.known.min(), drawn.known.max()], [limit, limit], "", RED, "dash", 1)
    return chart
