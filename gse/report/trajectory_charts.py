"""The chaser's path about the target, with the keep-out sphere, the corridor, the burns and the aborts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsw.packets import Event
from gse.astro.arrays import Floats
from gse.report.corridor import Corridor
from gse.report.digest import NEAR_M, Digest
from gse.report.history import Alarm, TimedEvent
from gse.report.page import BLUE, GREEN, INK, ORANGE, PURPLE, RED, Chart, Page
from gse.report.series import Thinned
from gse.report.words import moment

AXES = ("radial", "along-track", "cross-track")
_TURN = np.linspace(0, 2 * np.pi, 49)
_MOST_DISCS = 250


class _Path(NamedTuple):
    """Positions of the chaser from the target, with NaN for what is not shown."""

    time_s: Floats
    estimate: Floats
    truth: Floats

    @classmethod
    def of(cls, series: Thinned, shown: NDArray[np.bool]) -> "_Path":
        estimate = np.where(shown[:, None], -series["state"][:, :3], np.nan)
        return cls(series["time_s"], estimate, -series["truth"][:, :3])

    def at(self, time_s: Sequence[float]) -> Floats:
        """The truth where it is known, and else the estimate."""
        places = np.where(np.isnan(self.truth), self.estimate, self.truth)
        columns = [np.interp(time_s, self.time_s, column, np.nan) for column in places.T]
        return np.column_stack(columns)


def show_trajectory(page: Page, digest: Digest, keep_out_m: float, corridor: Corridor | None) -> None:
    estimates = digest.estimates
    share = estimates["range_sigma"] / estimates["range"]
    whole = _Path.of(estimates, share <= max(np.percentile(share, 75), 0.05))
    page.section(
        "Trajectory",
        "The chaser relative to the target, in the chaser's axes. Very uncertain estimates are left out. "
        "The radial/cross-track view shows passive safety: a path that circles the sphere there misses it "
        "at any distance along the track.",
    )
    is_near = bool(digest.near) and np.nanmin(np.linalg.norm(whole.estimate, axis=1)) < NEAR_M
    page.charts(
        *(_view(digest, whole, across, keep_out_m, None if is_near else corridor) for across in (1, 2))
    )
    if is_near:
        near = _near_path(digest.near)
        page.heading("The last kilometre, to scale")
        page.charts(*(_view(digest, near, across, keep_out_m, corridor).to_scale() for across in (1, 2)))


def _near_path(series: Thinned) -> _Path:
    """It is broken wherever the chaser was farther out, and ends where it left."""
    path = _Path.of(series, np.ones(len(series), bool))
    steps = np.diff(path.time_s)
    breaks = np.flatnonzero(steps > 5 * np.median(steps)) + 1 if len(steps) else np.empty(0, int)
    breaks = np.append(breaks[np.linalg.norm(path.estimate[breaks], axis=1) > NEAR_M / 2], len(series))
    time_s = np.insert(path.time_s, breaks, path.time_s[breaks - 1] + (np.median(steps) if len(steps) else 1))
    return _Path(time_s, *(np.insert(places, breaks, np.nan, axis=0) for places in path[1:]))


def _view(digest: Digest, path: _Path, across: int, keep_out_m: float, corridor: Corridor | None) -> Chart:
    chart = Chart(f"{AXES[across]} (m)", "radial (m)", height=430)
    if corridor:
        chart.area(*_discs(-corridor.centres_m[:, [across, 0]], corridor.radii_m), "corridor", GREEN)
    chart.area(keep_out_m * np.cos(_TURN), keep_out_m * np.sin(_TURN), "keep-out sphere", RED, edge=1.2)
    chart.line(path.estimate[:, across], path.estimate[:, 0], "estimate", BLUE)
    chart.line(path.truth[:, across], path.truth[:, 0], "truth", INK, "dot")
    end = path.at([float(digest.estimates["time_s"][-1])])
    chart.dots(end[:, across], end[:, 0], "end", PURPLE, 9)
    marks: tuple[tuple[Sequence[TimedEvent | Alarm], str, str, int, str], ...] = (
        (digest.history.of(Event.BURN_EXECUTED), "burn", ORANGE, 9, "triangle-up"),
        (digest.history.aborts(), "abort", RED, 12, "x"),
    )
    for events, *style in marks:
        places = path.at([event.time_s for event in events])
        chart.dots(places[:, across], places[:, 0], *style)  # type: ignore[arg-type]
        chart.notes(f"{moment(event.time_s)}, {event.text}" for event in events)
    return chart


def _discs(centres: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """Outlines that overlap, and fill as one shape. Their centres are a fraction of a radius apart."""
    steps = np.append(0, (np.linalg.norm(np.diff(centres, axis=0), axis=1) + abs(np.diff(radii))) / radii[1:])
    along = np.cumsum(steps)
    rows = np.append(np.unique(along // max(along[-1] / _MOST_DISCS, 0.1), return_index=True)[1], -1)
    x, y = (
        centres[rows, axis, None] + radii[rows, None] * np.append(wave(_TURN), np.nan)
        for axis, wave in enumerate((np.cos, np.sin))
    )
    return x.ravel(), y.ravel()
