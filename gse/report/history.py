"""What a downlink says of the flight's incidents: its alarms, decisions, gaps and rejected samples."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Event, Mode, Rule, Sensor, Verdict
from fsw.wire import Packets, Records
from gse.astro.arrays import Floats
from gse.labels import event_text
from gse.report.episodes import Rejections, Silence, Silences

SENSORS = (Sensor.GYRO, Sensor.STAR_TRACKER, Sensor.GNSS, Sensor.LIDAR, Sensor.CAMERA)
_MOST_OF_A_KIND = 2000


class TimedEvent(NamedTuple):
    time_s: float
    event: int
    mode: int
    value: float

    @property
    def text(self) -> str:
        return event_text(Event.label_of(self.event), Mode.label_of(self.mode), self.value)


class Alarm(NamedTuple):
    time_s: float
    rule: int
    mode: int
    aborts: int
    value: float
    threshold: float

    @property
    def text(self) -> str:
        return f"{'abort' if self.aborts else 'alarm'}: rule {Rule.label_of(self.rule)}"


class History:
    """Each kind of record has its own bound, so that a flood of one cannot crowd out an abort."""

    def __init__(self) -> None:
        self.events: list[TimedEvent] = []
        self.alarms: list[Alarm] = []
        self.refusals: list[tuple[float, int, int]] = []  # The time, the request's number and the verdict.
        self.restarts_s: list[float] = []
        self.stops: list[Silence] = []  # In which no cycle ran.
        self.link = Silences()
        self.silences: dict[Sensor, Silences] = defaultdict(Silences)
        self.rejections: dict[Sensor, Rejections] = defaultdict(Rejections)
        self.isolations_ns: dict[float, int] = {}  # The core's own time of each closing of valves.
        self._counts: Counter[tuple[str, int]] = Counter()
        self._cycles_s = np.empty(0)

    def take(self, received: Packets, seconds: Callable[[Records], Floats], cycles_s: Floats) -> None:
        """The next stretch of the downlink, with the times of its cycles."""
        self._take_events(received, seconds)
        self._take_cycles(cycles_s)
        answers = received[packets.ACKNOWLEDGEMENT]
        refused = answers[answers["verdict"] > Verdict.REPEATED][: _MOST_OF_A_KIND - len(self.refusals)]
        columns = seconds(refused).clip(0), refused["command_id"], refused["verdict"]
        self.refusals += zip(*(column.tolist() for column in columns), strict=True)
        checkpoints = received[packets.CHECKPOINT]
        self.restarts_s += seconds(checkpoints[checkpoints["restored"] == 1]).tolist()
        counts, innovations = received[packets.HOUSEKEEPING], received[packets.INNOVATION]
        counts_s, innovations_s = seconds(counts), seconds(innovations)
        self.link.take(counts_s, counts["good_frames"].astype(float))
        samples = counts["fused"].astype(float) + counts["rejected"]
        for sensor in SENSORS:
            self.silences[sensor].take(counts_s, samples[:, sensor])
            own = innovations["sensor"] == sensor
            self.rejections[sensor].take(innovations_s[own], innovations[own])

    def _take_events(self, received: Packets, seconds: Callable[[Records], Floats]) -> None:
        events, alarms = received[packets.EVENT], received[packets.ALARM]
        rows = events[["time_ns", "event", "mode", "value"]].tolist()
        for time_s, (time_ns, *fields) in zip(seconds(events).tolist(), rows, strict=True):
            if self._has_room("event", fields[0]):
                self.events.append(TimedEvent(time_s, *fields))
                if fields[0] == Event.THRUSTER_ISOLATED:
                    self.isolations_ns[time_s] = time_ns
        rows = alarms[["rule", "mode", "aborts", "value", "threshold"]].tolist()
        for time_s, fields in zip(seconds(alarms).tolist(), rows, strict=True):
            if self._has_room("abort" if fields[2] else "alarm", fields[1]):
                self.alarms.append(Alarm(time_s, *fields))

    def _has_room(self, kind: str, number: int) -> bool:
        self._counts[kind, number] += 1
        return self._counts[kind, number] <= _MOST_OF_A_KIND

    def _take_cycles(self, cycles_s: Floats) -> None:
        known = len(self._cycles_s)
        cycles_s = np.append(self._cycles_s, cycles_s)
        steps = np.diff(cycles_s)
        for row in np.flatnonzero(steps > max(3 * np.median(steps), 5)) if len(steps) else ():
            if row >= known - 1 and self._has_room("stop", 0):
                self.stops.append(Silence(float(cycles_s[row]), float(cycles_s[row + 1])))
        self._cycles_s = cycles_s[-20:]

    def of(self, *kinds: Event) -> list[TimedEvent]:
        return [event for event in self.events if event.event in kinds]

    def aborts(self) -> list[Alarm]:
        """While an abort waits for its burn the monitor may order it again, and that is the same abort."""
        burns_s = [event.time_s for event in self.of(Event.BURN_EXECUTED)]
        found: list[Alarm] = []
        for alarm in (alarm for alarm in self.alarms if alarm.aborts):
            is_repeat = found and alarm.mode == Mode.RETREAT and alarm.rule != Rule.THRUST_ERROR
            if not is_repeat or any(found[-1].time_s < burn_s <= alarm.time_s for burn_s in burns_s):
                found.append(alarm)
        return found
