"""A recorded run beside the same run retuned."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gse.recording.parameters import uplinked_values
from gse.recording.reader import Recording
from gse.recording.replay_notes import ReplayNotes, write_replay_notes
from gse.report.departure import Commands, decisions_of, first_different_estimate
from gse.report.digest import Digest
from gse.report.narrative import Paragraph
from gse.report.page import BLUE, ORANGE, PURPLE, Chart, Page
from gse.report.replay_words import aborts_text, commands_text, first_different_decision
from gse.report.run_page import COMPARISON, COMPONENTS
from gse.report.trajectory_charts import AXES
from gse.report.words import listed, moment, summary_rows

__all__ = ["COMPARISON", "Comparison"]

_NAMES, _COLOURS = ("recorded", "retuned"), (BLUE, ORANGE)
_REACTION_S = 60  # The core adds this to `outage_s`.
_MOST_DECISIONS = 500


class Comparison:
    def __init__(
        self, original: Path, retuned: Path, changes: Mapping[str, float | str], notes: Sequence[str]
    ) -> None:
        """`notes` say what the replay has overridden or guessed."""
        self._changes, self._notes = changes, notes
        self._recordings = old, new = Recording.open(original), Recording.open(retuned)
        self._digests = [Digest.of(recording) for recording in self._recordings]
        self._decisions = [decisions_of(digest.history) for digest in self._digests]
        self._aborts_s = [[abort.time_s for abort in digest.history.aborts()] for digest in self._digests]
        self._decision = first_different_decision(*self._decisions)
        self._values = uplinked_values(new, ("minor_period_s", "outage_s"), math.inf)
        origin_ns = self._digests[1].origin_ns or 0
        estimate_ns = first_different_estimate(old, new)
        self._estimate_s = None if estimate_ns is None else max(estimate_ns - origin_ns, 0) / 1e9
        self._commands = None
        if any(digest.control for digest in self._digests):
            self._commands = Commands.compare(old, new, origin_ns, self._values["minor_period_s"])

    def paragraphs(self) -> list[Paragraph]:
        values = listed([f"{name} = {value}" for name, value in self._changes.items()], "and")
        text = f"This is the recording {self._recordings[0].folder.resolve().name}, replayed with {values}."
        text += " Thrust and torque stay as they were flown." * bool(self._commands)
        if self._estimate_s is None:
            text += " Every estimate is the recorded one, to the last bit."
        else:
            text += f" The estimates differ from {moment(self._estimate_s)}."
        found = [Paragraph(self._estimate_s, text)]
        if self._commands:
            old, new = self._digests
            watched_s = self._values["outage_s"] + _REACTION_S
            found += aborts_text(old.history, new.history, new.duration_s, watched_s)
            found.append(commands_text(self._commands))
            found.append(self._decision or Paragraph(None, "Every decision is the same, at the same time."))
        return found + [Paragraph(None, note) for note in (*self._version_note(), *self._notes)]

    def _version_note(self) -> list[str]:
        old, new = (recording.core_version for recording in self._recordings)
        text = (
            f"Core version {old} made the recording and version {new} the replay, which differs by that too."
        )
        return [text] * (old not in (None, new))

    def findings(self) -> dict[str, Any]:
        old, new = self._aborts_s
        return {
            "changes": dict(self._changes),
            "estimates_differ_from_s": self._estimate_s,
            "commands_differ_from_s": self._commands and self._commands.first_s,
            "decisions_differ_from_s": self._decision and self._decision.time_s,
            "recorded_aborts_s": old,
            "retuned_aborts_s": new,
        }

    def rows(self) -> list[tuple[str, ...]]:
        """A table, with its header."""
        columns = [dict(summary_rows(digest.summary())) for digest in self._digests]
        wanted = ("range", "range error", "consistency", "rejected")
        labels = [label for label in wanted if any(label in column for column in columns)]
        return [("", *_NAMES), *((label, *(column.get(label, "") for column in columns)) for label in labels)]

    def write(self) -> None:
        """The page, and the notes for the retuned run's own report."""
        original, folder = (recording.folder for recording in self._recordings)
        series = self._digests[0].estimates
        ranges = list(zip(series["time_s"].tolist(), series["range"].tolist(), strict=True)) if series else []
        write_replay_notes(folder, ReplayNotes(self.findings(), list(self.paragraphs()), ranges))
        page, rows = Page(f"relnav: {original.resolve().name}, retuned"), self.rows()
        page.story(self.paragraphs())
        page.table(rows[1:], rows[0])
        self._show_estimates(page)
        self._show_innovations(page)
        if self._commands:
            self._show_actions(page, self._commands)
        page.write(folder / COMPARISON)

    def _chart(self, label: str, *, log: bool = False, height: int = 270, named: bool = False) -> Chart:
        duration_s = self._digests[1].duration_s
        chart = Chart("time (s)", label, log=log, height=height).follow_links(1, duration_s)
        moments = [(self._decision and self._decision.time_s, "first different decision", PURPLE)]
        for aborts, name, colour in zip(self._aborts_s, _NAMES, _COLOURS, strict=True):
            moments.append((aborts[0] if aborts else None, f"{name} abort", colour))
        for row, (time_s, text, colour) in enumerate(moments):
            if time_s is not None:
                chart.moment(time_s, colour, text * named, row, early=2 * time_s < duration_s)
        return chart

    def _show_estimates(self, page: Page) -> None:
        ranges = self._chart("range (m)", log=True, height=340, named=True)
        errors = self._chart("range error and sigma (m)", log=True, height=340)
        axes = [self._chart(f"{axis} (m)") for axis in AXES]
        for digest, name, colour, width in zip(self._digests, _NAMES, _COLOURS, (3, 1.4), strict=True):
            if series := digest.estimates:
                time_s = series["time_s"]
                ranges.line(time_s, series["range"], name, colour, width=width)
                errors.line(time_s, abs(series["range"] - series["true_range"]), f"{name} error", colour)
                errors.line(time_s, series["range_sigma"], f"{name} 1σ", colour, "dot")
                for index, chart in enumerate(axes):
                    chart.line(time_s, series["state"][:, index], name, colour, width=width)
        page.section("Estimates", "The target relative to the chaser.")
        for row in ([ranges], [errors], axes):
            page.charts(*row)

    def _show_innovations(self, page: Page) -> None:
        charts = []
        for sensor in (each for each in COMPONENTS if any(each in d.innovations for d in self._digests)):
            charts.append(chart := self._chart(f"{sensor.label} (σ)", log=True))
            for digest, name, colour in zip(self._digests, _NAMES, _COLOURS, strict=True):
                if series := digest.innovations.get(sensor):
                    largest = np.abs(np.nan_to_num(series["normalised"])).max(axis=1).clip(0.1)
                    chart.dots(series["time_s"], largest, name, colour)
        if charts:
            page.section("Innovations", "Each sample's largest, over its predicted sigma. Few should pass 3.")
            page.charts(*charts)

    def _show_actions(self, page: Page, commands: Commands) -> None:
        page.section(
            "Commands and decisions",
            "The new core's commands have no effect in a replay, so it keeps asking for what it did not get. "
            "Once they differ, their sum is no forecast of the Δv that it would have spent.",
        )
        if series := commands.series:
            chart = self._chart("commanded Δv (m/s)", log=True)
            chart.line(series["time_s"], series["flown_mps"], "flown", BLUE, width=3)
            page.charts(chart.line(series["time_s"], series["wanted_mps"], "asked by the new core", ORANGE))
        old, new = map(set, self._decisions)
        either = sorted(dict.fromkeys(chain(*self._decisions)), key=lambda decision: decision.time_s)
        rows = [(each.time_s, (each.text * (each in old), each.text * (each in new))) for each in either]
        page.timeline(rows[:_MOST_DECISIONS], ("the recorded core", "the retuned core"))
