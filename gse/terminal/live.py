"""The live view of a board in a terminal."""

import math
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from fsw import packets
from fsw.packets import Outcome, Sensor
from fsw.wire import Packets, covariances
from gse.labels import event_text, readable
from gse.report.vehicle_digest import closed_valves
from gse.report.words import duration, length, mass, valves_text

_SHOWN = (
    *(packets.CYCLE_END, packets.NAVIGATION, packets.HOUSEKEEPING),
    *(packets.GUIDANCE, packets.MISSION_STATUS, packets.RESOURCES, packets.TIMING),
)


class Status:
    """The latest of all that is shown. Fields are as `readable` gives them."""

    def __init__(self) -> None:
        self._latest: dict[str, Mapping[str, Any]] = {}
        self._innovations: dict[str, Mapping[str, Any]] = {}
        self.events: deque[str] = deque(maxlen=4)

    def note(self, packet: str, fields: Mapping[str, Any]) -> None:
        self._latest[packet] = fields
        if packet == "innovation" and fields["sensor"] != Sensor.GNSS.label:
            self._innovations[fields["sensor"]] = fields
        elif packet == "event":
            self.events.append(event_text(fields["event"], fields["mode"], fields["value"]))

    @property
    def has_cycle(self) -> bool:
        return "cycle_end" in self._latest

    def take(self, received: Packets) -> None:
        for kind in (*_SHOWN, packets.INNOVATION, packets.EVENT):
            for record in received[kind]:
                fields = {field.name: record[field.name].tolist() for field in kind.fields}
                self.note(kind.name, readable(kind, fields))

    def rows(self) -> Iterator[tuple[str, str]]:
        latest = dict(self._latest)  # The view is drawn by another thread.
        yield "cycle", f"{latest['cycle_end']['cycle']:,}" if "cycle_end" in latest else "none yet"
        yield "range", _range(latest["navigation"]) if "navigation" in latest else "no estimate"
        for sensor, record in list(self._innovations.items()):
            pairs = zip(record["innovation"][: record["count"]], record["sigma"], strict=False)
            ratios = "  ".join(f"{value / sigma:+5.1f}σ" for value, sigma in pairs if sigma)
            yield sensor, f"{ratios}  {'' if record['outcome'] == Outcome.FUSED.label else record['outcome']}"
        if guidance := latest.get("guidance"):
            yield "guidance", f"{guidance['mode']}, Δv {guidance['delta_v_mps']:.2f} m/s"
        if mission := latest.get("mission_status"):
            yield "mission", _mission(mission)
        if resources := latest.get("resources"):
            yield "vehicle", _resources(resources)
        if counts := latest.get("housekeeping"):
            frames = f"{counts['good_frames']:,} good frames, {counts['bad_frames']:,} bad"
            yield (
                "link",
                f"{frames}, {counts['sequence_gaps']:,} gaps; {sum(counts['rejected']):,} samples unused",
            )
        if timing := latest.get("timing"):
            spans = f"{timing['cycle_ns'] / 1e3:,.0f} µs, woke {timing['wake_ns'] / 1e3:,.0f} µs late"
            yield "cycle time", f"{spans}, {timing['overruns']} overruns"

    def __rich__(self) -> Table:
        table = Table.grid(padding=(0, 2))
        for label, text in [*self.rows(), *(("event", event) for event in list(self.events))]:
            table.add_row(Text(label, "bold"), Text(text))
        return table


def _range(navigation: Mapping[str, Any]) -> str:
    position = np.array(navigation["state"][:3])
    distance = float(np.linalg.norm(position))
    sigma = (
        math.sqrt(position @ covariances(np.array(navigation["covariance"]))[:3, :3] @ position) / distance
    )
    source = f"{navigation['filter']}, last fused {navigation['age_s']:.0f} s ago"
    return f"{length(distance)} ± {length(sigma)} ({source})"


def _mission(status: Mapping[str, Any]) -> str:
    text = "step {step} of {count}, {kind}, {stage}".format_map(status)
    return f"{text}, {duration(status['left_s'])} left" if 0 < status["left_s"] < math.inf else text


def _resources(resources: Mapping[str, Any]) -> str:
    parts = [f"{mass(resources['propellant_kg'])} of propellant", f"{resources['pulses']:,} pulses"]
    if momentum := max(map(abs, resources["wheel_momenta_nms"])):
        parts.append(f"fullest wheel {momentum:.3g} N m s")
    if closed := closed_valves(resources["closed_valves"]):
        parts.append(valves_text(closed))
    return ", ".join(parts)


@contextmanager
def live_view() -> Iterator[Status]:
    """Yields the status to keep up to date. It is drawn only on a terminal."""
    status = Status()
    if not sys.stderr.isatty():
        yield status
        return
    with Live(status, console=Console(stderr=True), refresh_per_second=4, transient=True):
        yield status
