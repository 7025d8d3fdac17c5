"""Propellant, pulses and wheel momentum, in a run's report."""

from collections.abc import Callable

import numpy as np

from gse.astro.arrays import Floats
from gse.report.page import BLUE, GREEN, INK, PALETTE, RED, Chart, Page
from gse.report.vehicle_digest import VehicleDigest


def show_vehicle(
    page: Page, vehicle: VehicleDigest, against_time: Callable[..., Chart], per_second: float
) -> None:
    series = vehicle.series
    time, left_kg = series["time_s"] * per_second, series["propellant_kg"]
    used_kg = vehicle.used_at_first_kg + series["used_kg"]
    page.section(
        "Propellant, pulses and wheels",
        "As the core knows them: it works out the propellant from the on-times that it has commanded.",
    )
    tank = against_time("propellant left (kg)").line(time, left_kg, "left", GREEN)
    page.charts(
        tank.line(time[[0, -1]], [0, 0], "empty", RED, "dash"),
        against_time("propellant used (g)").line(time, 1e3 * used_kg, "", GREEN),
        against_time("pulses so far").line(time, series["pulses"], "", BLUE),
    )
    momenta, limits = series["momenta_nms"], vehicle.momentum_limits_nms
    if len(limits):
        chart = against_time("wheel momentum (% of its limit)", height=320)
        _draw_wheels(chart, time, 100 * momenta[:, : len(limits)] / limits)
        for sign, name in ((1, "limit"), (-1, "")):
            chart.line(time[[0, -1]], [100 * sign] * 2, name, INK, "dash")
        page.charts(chart)
    elif momenta.any():
        count = np.flatnonzero(momenta.any(axis=0))[-1] + 1
        page.charts(
            _draw_wheels(against_time("wheel momentum (N m s)", height=320), time, momenta[:, :count])
        )


def _draw_wheels(chart: Chart, time: Floats, columns: Floats) -> Chart:
    for index, column in enumerate(columns.T):
        chart.line(time, column, f"wheel {index + 1}", PALETTE[index])
    return chart
