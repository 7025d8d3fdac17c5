"""One run, reduced to what a campaign keeps of it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Outcome as Fate
from fsw.packets import Sensor
from gse.astro.arrays import Floats
from gse.recording.estimates import Estimates
from gse.report.expectations import misses, verdict_text, with_verdicts
from gse.report.figures import figure
from hil.campaign.summary import fly_and_summarise
from hil.flight.in_memory import FlightLog
from hil.scenario.template import Template

POINTS = 200
LOST_SHARE = 0.2  # A run whose last position is this far off, and outside its own 3σ, is lost.
# What is known at each point in time. All but the last two are summed as squares.
SERIES = ("radial", "along", "cross", "position_share", "range_share", "sigma_share", "nees", "nis")
FINALS = ("range_error_percent", "range_sigma_percent", "position_error_percent", "mean_nees", "worst_sigmas")
_KEPT_FIGURES = (
    "least_range_m",
    "keep_out_entered",
    "estimate.worst_range_error_sigmas",
    "estimate.worst_range_error_sigmas_from_30_min",
    "estimate.range_error_sigmas",
    "estimate.range_error_percent",
    "estimate.mean_nees",
    "control.mode",
    "control.retreated",
    "control.delta_v_mps",
    "duration_s",
)
_MISSION_FIGURES = ("mission.completed", "mission.stage", "mission.completed_s", "mission.radius_m")


@dataclass(frozen=True)
class Outcome:
    series: Floats  # One row for each of SERIES. NaN where the run has no estimate.
    components: Floats  # How many innovation components each point's NIS is the mean of.
    finals: Floats
    lost: bool
    drawn: dict[str, Any] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)  # Of the summary, by their dotted names.
    missed: str = ""
    error: str = ""


def kept_figures(template: Template) -> list[str]:
    mission = _MISSION_FIGURES if template.has_mission else ()
    return list(dict.fromkeys([*_KEPT_FIGURES, *mission, *(each.figure for each in template.expectations)]))


def grid(duration_s: float) -> Floats:
    return np.linspace(0, duration_s, POINTS + 1)[1:]


def fly_one(template: Template, seed: int, duration_s: float) -> Outcome:
    """Whatever goes wrong in a run fails that run alone."""
    try:
        flown, summary = fly_and_summarise(template.draw(seed))
        outcome = _errors(flown, summary, duration_s)
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return replace(_without_estimates(np.zeros(POINTS)), drawn=template.values(seed), error=cause)
    return replace(
        outcome,
        drawn=template.values(seed),
        figures={name: figure(summary, name) for name in kept_figures(template)},
        missed="; ".join(map(verdict_text, misses(with_verdicts(summary, template.expectations)))),
    )


def _without_estimates(components: Floats) -> Outcome:
    return Outcome(np.full((len(SERIES), POINTS), np.nan), components, np.full(len(FINALS), np.nan), True)


def _errors(flown: FlightLog, summary: dict[str, Any], duration_s: float) -> Outcome:
    whole, times = flown.estimates, grid(duration_s)
    nis, components = _innovations(flown, times)
    if not len(whole.time_s):
        return _without_estimates(components)
    rows = np.searchsorted(whole.time_s, times + 1e-6) - 1
    kept = np.append(rows, -1)  # The points, and then the last estimate.
    estimates = Estimates(whole.time_s[kept], whole.navigation[kept], whole.truth[kept])
    shares = (
        np.array([estimates.position_error, estimates.range_error, estimates.range_sigma])
        / estimates.true_range
    )
    series = np.vstack([estimates.error[:, :3].T, shares, estimates.nees])[:, :-1]
    series[:, (rows < 0) | (times - whole.time_s[rows] > 60)] = np.nan
    overall = (figure(summary, f"estimate.{name}") for name in ("mean_nees", "worst_range_error_sigmas"))
    finals = np.array([*(100 * shares[[1, 2, 0], -1]), *overall], float)
    lost = flown.time_s[-1] - whole.time_s[-1] > 60 or shares[0, -1] > max(LOST_SHARE, 3 * shares[2, -1])
    return Outcome(np.vstack([series, nis]), components, finals, bool(lost))


def _innovations(flown: FlightLog, times: Floats) -> tuple[Floats, Floats]:
    """The mean squared normalised innovation of the camera and the LIDAR, in the span up to each point."""
    records = flown.records[packets.INNOVATION]
    tested = np.isin(records["outcome"], (Fate.FUSED, Fate.GATED))
    records = records[tested & np.isin(records["sensor"], (Sensor.CAMERA, Sensor.LIDAR))]
    sigma = records["sigma"].astype(float)
    squares = np.sum((records["innovation"] / np.where(sigma > 0, sigma, np.inf)) ** 2, axis=1)
    bins = np.minimum(np.searchsorted(times, flown.seconds(records)), POINTS - 1)
    components = np.bincount(bins, records["count"], POINTS).astype(float)
    return np.bincount(bins, squares, POINTS) / np.where(components > 0, components, np.nan), components
