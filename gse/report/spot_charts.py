"""Spots, coloured by what they were assigned to."""

from collections.abc import Sequence

import numpy as np

from gse.astro.arrays import Floats, Indices
from gse.report.page import GREY, Chart, Page

MOST_POINTS, _MOST_CLUTTER = 2000, 5000  # In one trace. Each dot is an element of the page.
_LEAST_MARGIN_DEG = 0.1


def spot_charts(
    page: Page, hours: Floats, angles_rad: Floats, numbers: Indices, owners: Sequence[tuple[int, str, str]]
) -> None:
    """The whole view and its part with the targets. `owners` are a number, a name and a colour each."""
    angles_deg = np.degrees(angles_rad)
    near = np.ones(len(numbers), bool)
    if numbers.any():
        low, high = angles_deg[numbers > 0].min(axis=0), angles_deg[numbers > 0].max(axis=0)
        margin = 0.1 * (high - low) + _LEAST_MARGIN_DEG
        near = np.all((low - margin < angles_deg) & (angles_deg < high + margin), axis=1)
    axes = {"azimuth (°)": angles_deg[:, 0], "elevation (°)": angles_deg[:, 1], "time (h)": hours}
    azimuth, elevation, time = axes

    def scatter(x: str, y: str, shown: Indices, height: int) -> Chart:
        chart, clutter = Chart(x, y, height=height), _sample(shown[numbers[shown] == 0], _MOST_CLUTTER)
        chart.dots(axes[x][clutter], axes[y][clutter], "unassigned", GREY)
        for number, name, colour in owners:
            own = _sample(np.flatnonzero(numbers == number), MOST_POINTS)
            chart.dots(axes[x][own], axes[y][own], name, colour)
        return chart

    views = [np.arange(len(near))] + [np.flatnonzero(near)] * (not near.all())
    page.charts(*(scatter(azimuth, elevation, shown, 460) for shown in views))
    page.charts(scatter(time, azimuth, views[-1], 320), scatter(time, elevation, views[-1], 320))


def _sample(rows: Indices, most: int) -> Indices:
    """At random, as a stride could fall in step with the images. The same each time."""
    return rows if len(rows) <= most else np.sort(np.random.default_rng(0).choice(rows, most, replace=False))
