"""The sections of a run's report."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.packets import Event, Mode, Sensor
from gse.astro.arrays import Floats
from gse.recording.replay_notes import ReplayNotes
from gse.recording.solution import Solution
from gse.report.corridor import Corridor
from gse.report.digest import MOST_EVENTS, Digest
from gse.report.figures import TIMING_SPANS
from gse.report.narrative import Paragraph
from gse.report.page import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, RED, Chart, Page
from gse.report.rule_words import finding_text
from gse.report.solution_charts import show_solution
from gse.report.target_charts import show_target
from gse.report.track_charts import show_tracks
from gse.report.trajectory_charts import AXES, show_trajectory
from gse.report.vehicle_charts import show_vehicle
from gse.report.words import alarm_rows, diagnosis_rows, summary_rows

COMPARISON = "comparison.html"
COMPONENTS = {
    Sensor.CAMERA: ("azimuth", "elevation"),
    Sensor.LIDAR: ("azimuth", "elevation", "range"),
    Sensor.STAR_TRACKER: ("x", "y", "z"),
    Sensor.POSE: ("x", "y", "z"),
}
_MOST_MARKED = 10  # Aborts, on each chart.
_MISSION_COLOURS: dict[int, str] = {
    Mode.WAIT_FOR_GO: "#9a8700",
    Mode.INSPECT: "#c2378f",
    Mode.DEPART: "#55657a",
}


def _mode_colour(mode: int) -> str:
    return _MISSION_COLOURS.get(mode, PALETTE[mode % len(PALETTE)])


@dataclass(frozen=True)
class Mark:
    """A fault that the bench injected."""

    label: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Account:
    """What the page tells beyond the digest's series."""

    paragraphs: list[Paragraph]
    corridor: Corridor | None
    replay: ReplayNotes | None


class RunPage(Page):
    def __init__(
        self,
        title: str,
        lead: str,
        digest: Digest,
        summary: dict[str, Any],
        marks: list[Mark],
        account: Account,
        solution: Solution | None = None,
        view: Floats | None = None,
    ) -> None:
        super().__init__(title)
        self._digest, self._marks, self._account = digest, marks, account
        self._aborts = digest.history.aborts()[:_MOST_MARKED]
        self._unit, self._per_second = ("h", 1 / 3600) if digest.duration_s >= 7200 else ("min", 1 / 60)
        self.text(lead)
        for row in alarm_rows(summary) + diagnosis_rows(summary):
            self.alarm(" ".join(row))
        self._what_happened()
        self.section("Summary")
        self.table(row for row in summary_rows(summary) if row[0] != "abort")
        self.input_notes(summary.get("notes", ()))
        if solution:
            show_solution(self, solution, digest.estimates, self._against_time, self._per_second)
        if view is not None:
            show_tracks(self, digest.tracks, summary["tracks"], view, self._against_time, self._per_second)
        if digest.target.series:
            show_target(self, digest.target, self._against_time, self._per_second)
        if digest.estimates:
            self._range()
            show_trajectory(self, digest, summary["keep_out_m"], account.corridor)
            self._errors()
        if digest.control and digest.mission.steps:
            self._mission()
        if digest.control:
            self._control()
        if digest.vehicle.series:
            show_vehicle(self, digest.vehicle, self._against_time, self._per_second)
        if digest.innovations:
            self._innovations()
        if digest.timing:
            self._timing()
        if digest.link:
            self._link()
        self._events()

    def _what_happened(self) -> None:
        if replay := self._account.replay:
            self.section("What the replay shows")
            self.story(replay.paragraphs)
            self.link("The recorded and the retuned run, chart by chart", COMPARISON)
        self.section("What happened in the replay" if replay else "What happened")
        self.story(self._account.paragraphs)

    def _against_time(
        self, y_label: str, *, log: bool = False, height: int = 270, named: bool = False
    ) -> Chart:
        chart = Chart(f"time ({self._unit})", y_label, log=log, height=height)
        for index, mark in enumerate(self._marks):
            span = mark.start_s * self._per_second, mark.end_s * self._per_second
            chart.span(*span, RED, mark.label if named else "", row=15 - index % 5)
        for index, abort in enumerate(self._aborts):
            label, early = "abort" * (named and not index), 2 * abort.time_s < self._digest.duration_s
            chart.moment(abort.time_s * self._per_second, RED, label, row=4, early=early)
        return chart.follow_links(self._per_second, self._digest.duration_s)

    def _range(self) -> None:
        estimates = self._digest.estimates
        time = estimates["time_s"] * self._per_second
        distance, sigma = estimates["range"], estimates["range_sigma"]
        modes = [event for event in self._digest.events if event.event == Event.MODE_CHANGED]
        chart = self._against_time("range and its sigma (m)", log=True, height=430, named=True)
        for index, change in enumerate(modes):
            end_s = modes[index + 1].time_s if index + 1 < len(modes) else self._digest.duration_s
            if end_s > change.time_s:
                span = change.time_s * self._per_second, end_s * self._per_second
                chart.span(*span, _mode_colour(change.mode), Mode.label_of(change.mode), index % 3)
        low, high = estimates["interval"].T
        if np.isfinite(high).any():  # A near end of zero has no place on this axis.
            chart.band(time, np.maximum(low, 1e-4 * distance), high, "99.7 % interval")
        if self._account.replay:
            recorded_s, recorded_m = np.reshape(self._account.replay.recorded, (-1, 2)).T
            chart.line(recorded_s * self._per_second, recorded_m, "recorded estimate", GREY, width=4)
        chart.line(time, estimates["true_range"], "true range", INK, "dot")
        chart.line(time, distance, "estimate", BLUE)
        chart.line(time, sigma, "1σ", ORANGE)
        burns = [e.time_s * self._per_second for e in self._digest.events if e.event == Event.BURN_EXECUTED]
        if burns:
            chart.dots(burns, np.interp(burns, time, distance), "burn", RED, 10, "triangle-up")
        self.section("Range", "Of the chosen track." if self._digest.tracks.images else "")
        self.charts(chart)

    def _errors(self) -> None:
        estimates = self._digest.estimates
        error, sigma = estimates["state"] - estimates["truth"], estimates["sigma"]
        known = np.isfinite(error).any()
        self.section(
            "Errors inside their 3σ bounds" if known else "3σ bounds",
            "The view is zoomed to the settled part. Double-click a chart to see all of it; drag to zoom.",
        )
        range_error = estimates["range"] - estimates["true_range"]
        self.charts(self._bounded("range (m)", range_error, estimates["range_sigma"]))
        self.charts(*(self._bounded(f"{AXES[i]} (m)", error[:, i], sigma[:, i]) for i in range(3)))
        self.charts(*(self._bounded(f"{AXES[i]} (m/s)", error[:, 3 + i], sigma[:, 3 + i]) for i in range(3)))

    def _bounded(self, label: str, error: Floats, sigma: Floats) -> Chart:
        time = self._digest.estimates["time_s"] * self._per_second
        reach = max(
            8 * float(np.median(sigma)),
            1.2 * float(np.percentile(np.abs(np.nan_to_num(error)), 60)),
        )
        chart = self._against_time(label).band(time, -3 * sigma, 3 * sigma, "±3σ")
        return chart.line(time, error, "error", BLUE).zoom(-reach, reach)

    def _mission(self) -> None:
        control, steps = self._digest.control, self._digest.mission.steps
        chart = self._against_time("Δv (m/s)", height=320)
        for index, step in enumerate(steps):
            span = step.start_s * self._per_second, step.end_s * self._per_second
            chart.span(*span, PALETTE[index % len(PALETTE)], f"{step.number} {step.do}", index % 3)
        time = control["time_s"] * self._per_second
        arrivals = [step.arrival_s * self._per_second for step in steps if step.arrival_s is not None]
        chart.line(time, control["delta_v_mps"], "Δv so far", INK)
        chart.dots(arrivals, np.interp(arrivals, time, control["delta_v_mps"]), "arrival", GREEN, 9)
        self.section("Mission", "The steps, and the Δv as the core has counted it.")
        self.charts(chart)

    def _control(self) -> None:
        control = self._digest.control
        time = control["time_s"] * self._per_second
        self.section(
            "Guidance and control",
            "Tracking error is from the reference to the true position. "
            "Pointing error and Δv are as the core knows them.",
        )
        self.charts(
            self._against_time("tracking error (m)", log=True).line(time, control["tracking_m"], "", BLUE),
            self._against_time("pointing error (°)", log=True).line(
                time, control["pointing_deg"], "", ORANGE
            ),
            self._against_time("Δv (m/s)").line(time, control["delta_v_mps"], "", GREEN),
        )

    def _innovations(self) -> None:
        charts = []
        for sensor, series in self._digest.innovations.items():
            chart = self._against_time(f"{sensor.label} (σ)").zoom(-6, 6)
            for index, name in enumerate(COMPONENTS[sensor]):
                chart.dots(
                    series["time_s"] * self._per_second, series["normalised"][:, index], name, PALETTE[index]
                )
            charts.append(chart)
        self.section("Innovations", "Each over its predicted sigma. They should look like unit white noise.")
        self.charts(*charts)

    def _timing(self) -> None:
        timing = self._digest.timing
        time = timing["time_s"] * self._per_second
        self.section("Timing", "Measured on the board, from each cycle's deadline.")
        self.charts(
            *(
                self._against_time(f"{label.replace('_', ' ')} (µs)", log=True).dots(
                    time, timing[name] / 1e3, "", colour
                )
                for (name, label), colour in zip(TIMING_SPANS.items(), PALETTE, strict=False)
            )
        )

    def _link(self) -> None:
        link = self._digest.link
        time = link["time_s"] * self._per_second
        trouble = self._against_time("count so far")
        for name, colour in (("bad_frames", RED), ("sequence_gaps", ORANGE), ("rejected", BLUE)):
            trouble.line(
                time, link[name], "unused samples" if name == "rejected" else name.replace("_", " "), colour
            )
        self.section(
            "Link health", "As counted by the core. Unused samples include those of a sensor on standby."
        )
        self.charts(
            self._against_time("good frames so far").line(time, link["good_frames"], "", GREEN), trouble
        )

    def _events(self) -> None:
        aborts = self._digest.history.aborts()
        rows = [(abort.time_s, f"{abort.text}: {finding_text(abort)}") for abort in aborts[:MOST_EVENTS]]
        rows += [(event.time_s, event.text) for event in self._digest.events]
        rows += [(mark.start_s, f"injected: {mark.label}, until {mark.end_s:,.0f} s") for mark in self._marks]
        left_out = self._digest.event_count - len(self._digest.events)
        text = "A click on one moves all the charts against time to it."
        self.section(
            "Events", text + f" {left_out:,} more are in the recording: see gse decode." * bool(left_out)
        )
        self.timeline(((time_s, [text]) for time_s, text in sorted(rows, key=lambda row: row[0])), ["event"])
