"""The smoother's sections of a run's report."""

from collections.abc import Callable

import numpy as np

from gse.astro.arrays import Floats
from gse.recording.solution import Solution
from gse.report.page import BLUE, GREEN, INK, ORANGE, RED, Chart, Page
from gse.report.series import Thinned
from gse.report.words import duration

_MOST_POINTS = 4000


def show_solution(
    page: Page, solution: Solution, filtered: Thinned, against_time: Callable[..., Chart], per_second: float
) -> None:
    """`against_time` makes a chart whose unit of time is `per_second` times a second."""
    time_s, ranges, sigmas = _thinned(solution.ranges).T
    time = time_s * per_second
    beside = against_time("range (m)", height=340).band(
        time, ranges - 3 * sigmas, ranges + 3 * sigmas, "±3σ", GREEN
    )
    spread = against_time("sigma (% of the range)", log=True, height=340)
    if filtered:
        filter_time = filtered["time_s"] * per_second
        beside.line(filter_time, filtered["range"], "filtered", BLUE)
        spread.line(filter_time, 100 * filtered["range_sigma"] / filtered["range"], "filtered", BLUE)
    beside.line(time, ranges, "smoothed", GREEN)
    if filtered:
        beside.line(filter_time, filtered["true_range"], "truth", INK, "dot")
    low, high = np.maximum(ranges - 4 * sigmas, 0).min(), (ranges + 4 * sigmas).max()
    page.section("Smoothed beside filtered", "The filter knew only the past. Double-click to see all of it.")
    page.charts(
        beside.zoom(low - 0.1 * (high - low), high + 0.1 * (high - low)),
        spread.line(time, 100 * sigmas / np.where(ranges > 0, ranges, np.nan), "smoothed", GREEN),
    )
    page.section(
        "The range's probability, and the residuals",
        f"The range is that at {duration(solution.probability['time_s'])}. "
        "Azimuth is across the orbit's plane, and elevation in it.",
    )
    page.charts(
        _probability(solution), _residuals(solution, against_time("residual (″)", height=340), per_second)
    )


def _probability(solution: Solution) -> Chart:
    ranges_km, density = np.array(solution.probability["ranges_m"]) / 1e3, solution.probability["density"]
    chart = Chart(
        "range (km)", "probability, by the logarithm", log_x=ranges_km[-1] > 30 * ranges_km[0], height=340
    )
    return chart.band(ranges_km, np.zeros(len(density)), density, "", GREEN).line(
        ranges_km, density, "", GREEN
    )


def _residuals(solution: Solution, chart: Chart, per_second: float) -> Chart:
    used = solution.residuals[:, 4] > 0
    time_s, azimuth, elevation, *_ = _thinned(solution.residuals[used]).T
    chart.dots(time_s * per_second, azimuth, "azimuth", BLUE).dots(
        time_s * per_second, elevation, "elevation", ORANGE
    )
    if not used.all():
        left_out = _thinned(solution.residuals[~used])
        worse = np.where(np.abs(left_out[:, 1]) > np.abs(left_out[:, 2]), left_out[:, 1], left_out[:, 2])
        chart.dots(left_out[:, 0] * per_second, worse, "left out", RED, 6, "x")
    reach = 7 * solution.figures["residual_rms_arcsec"]
    return chart.zoom(-reach, reach)


def _thinned(rows: Floats) -> Floats:
    return rows[:: 1 + len(rows) // _MOST_POINTS]
