"""A plan in words and plots."""

from typing import Any

import numpy as np

from gse.astro.frames import relative_rtn
from gse.report.page import BLUE, INK, ORANGE, PALETTE, RED, Chart, Page
from gse.report.words import duration, length, mass
from hil.planning.forecast import Forecast

STEP_HEADER = ("step", "start", "arrival", "duration", "Δv", "propellant", "least free-drift range")
BURN_HEADER = ("burn", "step", "end", "Δv")
_MOST_POINTS = 6000
_CLOSE_M = 1000


def step_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    def spending(figures: dict[str, Any]) -> tuple[str, ...]:
        propellant = "-" if figures["propellant_kg"] is None else mass(figures["propellant_kg"])
        return f"{figures['delta_v_mps']:.3f} m/s", propellant, length(figures["least_free_drift_m"])

    rows = [
        (
            f"{step['number']} {step['do']}",
            duration(step["start_s"]),
            "-" if step["arrival_s"] is None else duration(step["arrival_s"]),
            duration(step["end_s"] - step["start_s"]),
            *spending(step),
        )
        for step in summary["steps"]
    ]
    return [*rows, ("total", "", "", duration(summary["duration_s"]), *spending(summary))]


def burn_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    return [
        (str(number), str(burn["step"]), duration(burn["end_s"]), f"{burn['delta_v_mps']:.4f} m/s")
        for number, burn in enumerate(summary["burns"], 1)
    ]


def warnings(summary: dict[str, Any]) -> list[str]:
    """Where a loss of thrust leads into the keep-out sphere."""
    return [
        f"{step['number']} {step['do']}: a loss of thrust from {duration(step['unsafe_s'][0])} "
        f"to {duration(step['unsafe_s'][1])} can lead into the keep-out sphere, "
        f"to {length(step['least_free_drift_m'])}"
        for step in summary["steps"]
        if step["unsafe_s"]
    ]


def plan_page(name: str, plan: Forecast, notes: list[str]) -> Page:
    page, summary = Page(f"relnav: the plan of {name}"), plan.summary
    if summary["refusal"]:
        page.alarm(f"REFUSED {summary['refusal']}")
    for warning in warnings(summary):
        page.alarm(f"WARNING {warning}")
    page.text("The flight core has flown this once against the simulator, with its noise and with no faults.")
    page.table(step_rows(summary), STEP_HEADER)
    page.input_notes([f"{note[0].upper()}{note[1:]}." for note in notes])
    page.section(
        "Passive safety", "The least range to any target in the 24 h after a loss of thrust at each moment."
    )
    page.charts(_ranges(plan))
    page.section("Trajectory", "The chaser relative to the target, in the target's axes.")
    page.charts(*_trajectories(plan))
    if summary["burns"]:
        page.section("Burns", "A step's Δv also includes the feedback of a glideslope or a hold.")
        page.table(burn_rows(summary), BURN_HEADER)
    return page


def _ranges(plan: Forecast) -> Chart:
    flown, summary = plan.flown, plan.summary
    chart = Chart("time (h)", "range (m)", log=True, height=430)
    for index, step in enumerate(summary["steps"]):
        span_h, colour = (step["start_s"] / 3600, step["end_s"] / 3600), PALETTE[index % len(PALETTE)]
        chart.span(*span_h, colour, f"{step['number']} {step['do']}", index % 3)
    rows = slice(None, None, len(flown.time_s) // _MOST_POINTS + 1)
    time_h, range_m = flown.time_s / 3600, np.linalg.norm(flown.relative[:, :3], axis=1)
    chart.line(time_h[rows], range_m[rows], "range", BLUE)
    chart.line(plan.loss_s / 3600, plan.free_drift_m, "least range in free drift", ORANGE)
    chart.line(time_h[[0, -1]], [summary["keep_out_m"]] * 2, "keep-out sphere", RED, "dash")
    burns_h = [burn["end_s"] / 3600 for burn in summary["burns"]]
    return chart.dots(burns_h, np.interp(burns_h, time_h, range_m), "burn", INK, 8, "triangle-up")


def _trajectories(plan: Forecast) -> list[Chart]:
    """The whole flight in the orbit's plane, and its near part as seen along the track."""
    flown = plan.flown
    position = relative_rtn(flown.target, flown.chaser)[:, :3]
    range_m = np.linalg.norm(position, axis=1)
    close_m = max(_CLOSE_M, 2 * range_m.min())
    near = np.where(range_m[:, None] <= close_m, position, np.nan)
    burns = np.searchsorted(flown.time_s[:-1], [burn["end_s"] for burn in plan.summary["burns"]])
    rows = slice(None, None, len(position) // _MOST_POINTS + 1)
    circle = plan.summary["keep_out_m"] * np.exp(1j * np.linspace(0, 2 * np.pi, 73))
    views = (position, 1, "along-track (m)"), (near, 2, f"cross-track (m), within {length(close_m)}")
    return [
        Chart(label, "radial (m)", height=400)
        .line(path[rows, across], path[rows, 0], "chaser", BLUE, width=1)
        .line(circle.real, circle.imag, "keep-out sphere", RED, "dash")
        .dots(path[burns, across], path[burns, 0], "burn", INK, 8, "triangle-up")
        for path, across, label in views
    ]
