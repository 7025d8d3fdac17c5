"""A flight on the loop link, through the real core and packets, kept in memory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fsw import packets
from fsw.packets import PacketType
from fsw.recorder import Recorder
from fsw.wire import Packets, Records
from gse.astro.arrays import Floats, Indices
from gse.astro.frames import relative_rtn
from gse.astro.time import NS
from gse.link.channel import Channel
from gse.link.links import LoopLink
from gse.link.session import Session
from gse.recording.board_clock import BoardClock
from gse.recording.estimates import Estimates
from gse.recording.facts import VehicleFacts
from gse.recording.identities import Identities
from hil.flight.simulator import Simulator
from hil.flight.stepping import BATCH_CYCLES, CycleBatch, LockstepFlight
from hil.scenario.schema import Scenario

_KEPT = (
    packets.NAVIGATION,
    packets.RANGE_INTERVAL,
    packets.ATTITUDE,
    packets.EVENT,
    packets.GUIDANCE,
    packets.HOUSEKEEPING,
    packets.INNOVATION,
    packets.CLOCK,
    packets.TRACK,
    packets.ASSIGNMENTS,
    packets.RESOURCES,
    packets.ALARM,
    packets.MISSION_STATUS,
    packets.TARGET_STATE,
    packets.CYCLE_END,
)


class MemoryRecorder(Recorder):
    """Keeps the bytes that `hil run` would write to uplink.bin and downlink.bin."""

    def __init__(self) -> None:
        self._uplink: list[bytes] = []
        self._downlink: list[bytes] = []
        self.timing = bytearray()

    def write(self, uplink: bytes, downlink: bytes) -> None:
        self._uplink.append(uplink)
        self._downlink.append(downlink)

    def write_timing(self, framed: bytes) -> None:
        self.timing += framed

    @property
    def uplink(self) -> bytes:
        return b"".join(self._uplink)

    @property
    def downlink(self) -> bytes:
        return b"".join(self._downlink)


@dataclass(frozen=True)
class FlightLog:
    """The truth is kept at the major cycles."""

    start_ns: int
    time_s: Floats
    chaser: Floats
    target: Floats
    attitude: Floats
    further: Floats  # By cycle, then by further target.
    labels: Indices | None  # Of a camera that gives spots.
    received: Packets  # Of the types that a summary needs, from the reset on.
    setup_answers: Packets  # Those before the first cycle.
    least_range_m: float  # Between the cycles too.
    least_range_time_s: float
    fault_starts_s: list[float | None]  # In the scenario's order. None for one that never began.
    uart_lost_bytes: int
    vehicle: VehicleFacts | None  # If the core flew one.

    @cached_property
    def records(self) -> dict[PacketType, Records]:
        """From the first cycle on."""
        return {kind: self.received[kind][len(self.setup_answers[kind]) :] for kind in _KEPT}

    def seconds(self, records: Records) -> Floats:
        clock = BoardClock()
        clock.take(self.records[packets.CLOCK])
        return np.asarray((clock.ticks_ns(records) - self.start_ns) / NS)

    @cached_property
    def relative(self) -> Floats:
        return relative_rtn(self.chaser, self.target)

    def truths_at(self, time_s: Floats) -> Floats:
        """The relative states by target, then by time. NaN between the major cycles."""
        rows = np.minimum(np.searchsorted(self.time_s, time_s), len(self.time_s) - 1)
        further = (relative_rtn(self.chaser, states) for states in self.further.transpose(1, 0, 2))
        return np.where(
            (self.time_s[rows] == time_s)[:, None], np.stack([self.relative, *further])[:, rows], np.nan
        )

    @cached_property
    def identities(self) -> Identities:
        identities = Identities(self.labels)
        identities.take(
            self.records[packets.ASSIGNMENTS], self.records[packets.TRACK], self.records[packets.EVENT]
        )
        return identities

    @cached_property
    def estimates(self) -> Estimates:
        """Of the chosen target."""
        navigation = self.records[packets.NAVIGATION]
        time_s = self.seconds(navigation)
        truth = self.identities.pick(
            self.identities.chosen_at(navigation["time_ns"]), navigation["time_ns"], self.truths_at(time_s)
        )
        return Estimates(time_s, navigation, truth, self.records[packets.RANGE_INTERVAL])


def fly_in_memory(
    scenario: Scenario,
    watch: Callable[[CycleBatch, Simulator], None] | None = None,
    recorder: Recorder | None = None,
    until: Callable[[CycleBatch], bool] | None = None,
) -> FlightLog:
    """`watch` is called after every cycle, which makes the flight several times slower.

    `until` is called after each batch of cycles, and ends the flight by returning True.
    """
    simulator = Simulator(scenario)
    flight = LockstepFlight(simulator, Session(Channel(LoopLink()), recorder))
    samples, kept = [], Packets(b"")
    for batch in flight.batches(1 if watch else BATCH_CYCLES):
        if watch:
            watch(batch, simulator)
        truth, rows = batch.truth, batch.truth.every(simulator.major_cycles)
        if rows.start < len(truth):
            columns = truth.times_ns, truth.chaser, truth.target, truth.attitude, truth.further
            samples.append([column[rows].copy() for column in columns])
        if truth.first == 0:
            kept.extend(flight.setup_answers, _KEPT)
        kept.extend(batch.received, _KEPT)
        if until and until(batch):
            break
    times_ns, chaser, target, attitude, further = map(np.concatenate, zip(*samples, strict=True))
    start_ns = simulator.world.start_ns
    time_s = (times_ns - start_ns) / NS
    labels = simulator.images.take_labels() if simulator.images else None
    return FlightLog(
        start_ns,
        time_s,
        chaser,
        target,
        attitude,
        further,
        labels,
        kept,
        flight.setup_answers,
        **vars(simulator.facts()),
    )
