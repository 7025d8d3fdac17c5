"""A campaign's summary and page."""

import shlex
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import chdtri

from gse.astro.arrays import Floats
from gse.report.build import REPORT, write_summary
from gse.report.page import GREEN, INK, PALETTE, Chart, Page
from gse.report.words import length
from hil.campaign.outcome import grid
from hil.campaign.provenance import add_provenance, provenance
from hil.campaign.run import DRAWN_FILTER, Campaign
from hil.campaign.scatter import add_scatter
from hil.campaign.spread import add_spread, spread_figures
from hil.campaign.verdicts import MOST_LISTED, rerun_command, verdict_figures, worst_run

_ROWS = {
    "runs": "runs",
    "failed": "failed",
    "lost": "lost",
    "least_range_m": "least range",
    "keep_out_entered": "entered the keep-out sphere",
    "rms_position_error_percent": "final position error, % rms",
    "rms_range_error_percent": "final range error, % rms",
    "rms_range_sigma_percent": "final range sigma, % rms",
    "mean_nees": "mean NEES (ideal 6)",
    "mean_nis": "mean NIS (ideal 1)",
    "worst_seed": "worst seed",
    "worst_by": "worst by",
}


def figures_table(summary: dict[str, Any]) -> list[list[str]]:
    """One column for each filter, under a header."""
    filters = summary["filters"]
    rows = [
        [label, *(_cell(key, each.get(key)) for each in filters.values())] for key, label in _ROWS.items()
    ]
    return [["", *filters], *rows]


def _cell(key: str, value: Any) -> str:
    if isinstance(value, float):
        return length(value) if key.endswith("_m") else f"{value:.3g}"
    return "" if value is None else str(value)


def alarms(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """What must not be overlooked, as rows."""
    rows = []
    for name, figures in summary["filters"].items():
        runs = f"of {figures['runs']:,} runs" + f" with {name}" * (len(summary["filters"]) > 1)
        if entered := figures["keep_out_entered"]:
            least = f"{length(figures['least_range_m'])}, with seed {figures['least_range_seed']}"
            rows.append(("KEEP-OUT", f"SPHERE ENTERED in {entered:,} {runs}; the least range is {least}"))
        if figures["failed"]:
            causes = ", ".join(f"{count:,} by {cause}" for cause, count in figures["failed_by_cause"].items())
            rows.append(("FAILED", f"{figures['failed']:,} {runs}: {causes}"))
    return rows


def write_report(campaign: Campaign, rerun: Sequence[str]) -> dict[str, Any]:
    """`rerun` is the command for one run, less its filter and seed. Returns the summary."""
    summary = campaign.summary()
    for name, figures in summary["filters"].items():
        figures |= verdict_figures(campaign, name, rerun) | spread_figures(campaign, name)
        cause = next(iter(figures["failed_by_cause"]), None)  # The one that failed the most runs.
        if cause:
            figures["worst_seed"] = worst_run(campaign, name, cause)
        figures["worst_by"] = cause or "position_error_percent"
        figures["rerun_worst"] = rerun_command(rerun, name, figures["worst_seed"])
    summary["provenance"] = provenance(campaign.template, _command(campaign, rerun))
    page = Page(f"relnav: campaign of {campaign.scenario.name}")
    page.text(campaign.scenario.description)
    for row in alarms(summary):
        page.alarm(" ".join(row))
    header, *rows = figures_table(summary)
    page.table(rows, header)
    _add_failures(page, summary)
    page.section("The worst seed", "To fly it again, with a full report:")
    page.table((name, figures["rerun_worst"]) for name, figures in summary["filters"].items())
    add_spread(page, summary)
    add_scatter(page, campaign)
    _add_charts(page, campaign)
    add_provenance(page, campaign.template, summary["provenance"])
    page.write(campaign.folder / REPORT)
    write_summary(campaign.folder, summary)
    return summary


def _command(campaign: Campaign, rerun: Sequence[str]) -> str:
    filters = [word for name in campaign.variants if name != DRAWN_FILTER for word in ("--filter", name)]
    counts = "--runs", str(campaign.done), "--seed", str(campaign.template.seed)
    return shlex.join(["hil", "campaign", *rerun[2:], *filters, *counts])


def _add_failures(page: Page, summary: dict[str, Any]) -> None:
    filters = summary["filters"].values()
    rows = [
        (str(run["seed"]), run["why"], run["rerun"]) for figures in filters for run in figures["failures"]
    ]
    if rows:
        cut = any(figures["failed"] > MOST_LISTED for figures in filters)
        page.section("Failing seeds", f"The first {MOST_LISTED:,} are listed; runs.csv has them all." * cut)
        page.table(rows, ("seed", "why", "to fly it again"))


def _add_charts(page: Page, campaign: Campaign) -> None:
    hours = grid(campaign.duration_s) / 3600

    def compared(name: str, label: str, factor: float = 1, chart: Chart | None = None) -> Chart:
        chart = chart or Chart("time (h)", label, log=True, height=300)
        for index, (filter_name, totals) in enumerate(campaign.totals.items()):
            chart.line(hours, factor * totals.series(name), filter_name, PALETTE[index % len(PALETTE)])
        return chart

    ranges = compared("range_share", "range error (% of range, rms)", 100)
    for index, (name, totals) in enumerate(campaign.totals.items()):
        ranges.line(
            hours, 100 * totals.series("sigma_share"), f"{name}: own 1σ", PALETTE[index % len(PALETTE)], "dot"
        )
    page.section("Error as a share of range")
    page.charts(compared("position_share", "position error (% of range, rms)", 100), ranges)
    page.section("Errors", "The rms error on each axis, and the range errors of the first runs.")
    page.charts(*(compared(axis, f"{axis} error (m, rms)") for axis in ("radial", "along", "cross")))
    page.charts(
        *(_first_runs(hours, name, t.shown, t.series("sigma_share")) for name, t in campaign.totals.items())
    )
    first = next(iter(campaign.totals.values()))
    page.section(
        "Consistency", "Means over the runs. A consistent filter stays in the band 95 % of the time."
    )
    page.charts(
        compared("nees", "", chart=_bounds(hours, "NEES", 6 * first.count("nees"), 6)),
        compared("nis", "", chart=_bounds(hours, "NIS for each component", first.count("nis"), 1)),
    )


def _bounds(hours: Floats, label: str, freedoms: Floats, mean: float) -> Chart:
    some = freedoms > 0
    low, high = (mean * chdtri(freedoms[some], tail) / freedoms[some] for tail in (0.975, 0.025))
    return Chart("time (h)", label, log=True, height=300).band(
        hours[some], low, high, "chi-square bounds", GREEN
    )


def _first_runs(hours: Floats, name: str, shares: Floats, sigma: Floats) -> Chart:
    chart = Chart("time (h)", f"{name}: range error (%)", height=300).band(
        hours, -300 * sigma, 300 * sigma, "±3σ"
    )
    for share in shares:
        chart.line(hours, 100 * share, "", INK, width=0.5)
    reach = 450 * float(np.percentile(np.nan_to_num(sigma), 75)) or 1.0
    return chart.zoom(-reach, reach)
