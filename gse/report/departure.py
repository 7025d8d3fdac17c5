"""Where a replay with new values departs from its flight: in estimates, in commands and in decisions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Cause, Event, Mode, Rule, Verdict
from gse.recording.flown import Cycle, cycles_of
from gse.recording.reader import Recording
from gse.report.history import History
from gse.report.series import Thinned

NOTABLE_MPS = 0.01  # The LIDAR filter's own error of velocity.
_BATCH = 4096


class Decision(NamedTuple):
    time_s: float
    text: str  # It completes "the core" or "the core would have".


def decisions_of(history: History) -> list[Decision]:
    """An abort stands for its change of mode. Burns are left to the comparison of commands."""
    found = []
    for abort in history.aborts():
        again = " again" * (abort.mode == Mode.RETREAT)
        found.append(Decision(abort.time_s, f"aborted{again} by the rule {Rule.label_of(abort.rule)}"))
    aborts_s = {decision.time_s for decision in found}
    for time_s, event, mode, value in history.events:
        cause = Cause.label_of(int(value)) if event in (Event.MODE_CHANGED, Event.THRUST_INHIBITED) else ""
        if event == Event.MODE_CHANGED and value != Cause.AS_FLOWN and time_s not in aborts_s:
            found.append(Decision(time_s, f"entered the mode {Mode.label_of(mode)} ({cause})"))
        elif event == Event.THRUSTER_ISOLATED:
            found.append(Decision(time_s, f"closed the valve of thruster {value:g}"))
        elif event == Event.THRUST_INHIBITED:
            found.append(Decision(time_s, f"inhibited thrust ({cause})"))
    for time_s, number, verdict in history.refusals:
        found.append(Decision(time_s, f"refused request {number} ({Verdict.label_of(verdict)})"))
    return sorted(found, key=lambda decision: decision.time_s)


def first_different_estimate(flown: Recording, replayed: Recording) -> int | None:
    """The core's time of the first navigation packet that is not the same to the last bit."""
    for old, new in zip_longest(_estimates(flown), _estimates(replayed)):
        if old != new:
            return min(each[0] for each in (old, new) if each)
    return None


def _estimates(recording: Recording) -> Iterator[tuple[int, bytes]]:
    for received in recording.last_run():
        for record in received[packets.NAVIGATION]:
            yield int(record["time_ns"]), record.tobytes()[6:-4]  # Without the sequence count and the CRC.


@dataclass
class Commands:
    """Both cores' commands, cycle by cycle. The new core's have had no effect."""

    series: Thinned
    first_s: float | None = None  # At which they differ at all.
    notable_s: float | None = None  # At which the differences of thrust have added up to NOTABLE_MPS.

    @classmethod
    def compare(cls, flown: Recording, replayed: Recording, origin_ns: int, period_s: float) -> "Commands":
        commands = cls(Thinned())
        gap, totals, rows = [0.0, 0.0, 0.0], [0.0, 0.0], []
        for old, new in _paired(flown, replayed):
            time_s = (new.tick_ns - origin_ns) / 1e9
            if old.actuation != new.actuation and commands.first_s is None:
                commands.first_s = time_s
            thrusts = zip(gap, old.actuation[3:] or (0, 0, 0), new.actuation[3:] or (0, 0, 0), strict=True)
            gap = [so_far + period_s * (wanted - given) for so_far, given, wanted in thrusts]
            if commands.notable_s is None and math.hypot(*gap) > NOTABLE_MPS:
                commands.notable_s = time_s
            totals = [
                total + period_s * each.thrust_mps2 for total, each in zip(totals, (old, new), strict=True)
            ]
            rows.append((time_s, *totals))
            if len(rows) == _BATCH:
                commands._keep(rows)
        commands._keep(rows)
        return commands

    def _keep(self, rows: list[tuple[float, ...]]) -> None:
        time_s, flown, wanted = np.reshape(rows, (-1, 3)).T
        self.series.add(time_s=time_s, flown_mps=flown, wanted_mps=wanted)
        rows.clear()


def _paired(flown: Recording, replayed: Recording) -> Iterator[tuple[Cycle, Cycle]]:
    """The cycles of the last run that both downlinks have whole."""
    olds, news = cycles_of(flown, flown.last_boot()), cycles_of(replayed, replayed.last_boot())
    old, new = next(olds, None), next(news, None)
    while old and new:
        old_ns, new_ns = old.tick_ns, new.tick_ns
        if old_ns == new_ns and not old.damaged:
            yield old, new
        old = next(olds, None) if old_ns <= new_ns else old
        new = next(news, None) if new_ns <= old_ns else new
