"""The target's spin and centre of mass, in a run's report."""

from collections.abc import Callable

import numpy as np

from gse.astro.arrays import Floats
from gse.report.page import BLUE, ORANGE, PALETTE, Chart, Page
from gse.report.target_digest import MODEL_AXES, TargetDigest


def show_target(
    page: Page, target: TargetDigest, against_time: Callable[..., Chart], per_second: float
) -> None:
    series, unknown = target.series, target.unknown_axes
    time = series["time_s"] * per_second
    text = "From its poses. The spin axis is in the on-board inertial frame, and moves if the target tumbles."
    if unknown:
        text += f" The spin about the model's {', '.join(unknown)} cannot be seen, and is left out."
    page.section("The target's rotation", text)
    if len(unknown) < len(MODEL_AXES):
        rate, reach = series["rate_degps"], 3 * series["rate_sigma_degps"]
        size = against_time("rate (°/s)").band(time, rate - reach, rate + reach, "±3σ")
        axis = against_time("spin axis (°)").dots(
            time, series["axis_right_ascension_deg"], "right ascension", BLUE
        )
        page.charts(
            size.line(time, rate, "estimate", BLUE),
            axis.dots(time, series["axis_declination_deg"], "declination", ORANGE),
        )
    if not unknown:
        page.charts(_by_axis(against_time("rate in the model's axes (°/s)"), time, series["rates_degps"]))
    page.charts(
        _by_axis(against_time("centre of mass in the model (m)"), time, series["in_model_m"]),
        _by_axis(against_time("its sigma (m)", log=True), time, series["in_model_sigma_m"]),
    )


def _by_axis(chart: Chart, time: Floats, columns: Floats) -> Chart:
    for name, column, colour in zip(MODEL_AXES, np.transpose(columns), PALETTE, strict=False):
        chart.line(time, column, name, colour)
    return chart
