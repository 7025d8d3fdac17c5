"""One pass over a downlink, which keeps what the summary and the report need."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from fsw import packets
from fsw.packets import Event, Filter, Mode, Outcome, Sensor
from fsw.packets.downlink import COUNTED_SENSORS
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.wire import Packets, Records
from gse.astro.arrays import Floats, Indices
from gse.recording.board_clock import BoardClock
from gse.recording.estimates import Estimates
from gse.recording.identities import read_labels
from gse.recording.reader import Recording
from gse.recording.tables import TruthReader, truth_name
from gse.recording.vehicle import VehicleFields, uplinked_vehicle
from gse.report.figures import LINK_COUNTS, TESTED_SENSORS, TIMING_SPANS
from gse.report.history import History, TimedEvent
from gse.report.mission_digest import MissionDigest
from gse.report.series import Odometer, Spread, Tally, Thinned
from gse.report.target_digest import TargetDigest
from gse.report.track_digest import TrackDigest
from gse.report.vehicle_digest import VehicleDigest

MOST_EVENTS = 500
NEAR_M = 1000  # Within this range the report has a close-up.
_SETTLING_S = 1800


class LeastRange(NamedTuple):
    range_m: float
    time_s: float


class Stretch(NamedTuple):
    estimates: Estimates
    tracks_s: Floats
    tracks: Records


class Digest:
    def __init__(
        self,
        core_version: int | None = packets.CORE_VERSION,
        labels: Indices | None = None,
        vehicle: VehicleFields | None = None,
    ) -> None:
        """`labels` are the simulator's, if its camera gave spots. `batches` finds the vehicle by itself."""
        self.tracks, self.vehicle = TrackDigest(labels), VehicleDigest(vehicle)
        self.mission, self.target = MissionDigest(), TargetDigest()
        self.history, self.near = History(), Thinned()  # `batches` alone fills these.
        self.core_version = core_version
        self.cycles = self.damaged_frames = self.event_count = 0
        self.duration_s = 0.0
        self.estimates, self.link, self.control, self.timing = Thinned(), Thinned(), Thinned(), Thinned()
        self.innovations: dict[Sensor, Thinned] = defaultdict(Thinned)
        self.tallies: dict[str, Tally] = defaultdict(Tally)
        self.spans: dict[str, Spread] = defaultdict(Spread)
        self.rejections: Counter[tuple[int, int]] = Counter()
        self.events: list[TimedEvent] = []
        self.last: dict[packets.PacketType, Records] = {}
        self._retreated = False
        self.least_estimated: LeastRange | None = None
        self._latest: Estimates | None = None
        self._counters = Odometer(len(LINK_COUNTS) + 1 + COUNTED_SENSORS)
        self.origin_ns: int | None = None
        self._clock = BoardClock()

    @classmethod
    def of(cls, recording: Recording) -> Self:
        digest = cls(recording.core_version, read_labels(recording.folder))
        for _ in digest.batches(recording):
            pass
        return digest

    def batches(self, recording: Recording) -> Iterator[Stretch]:
        """Read a recording, and pass on its estimates in batches, as they come."""
        targets = range(self.tracks.identities.targets)
        readers = [TruthReader(recording.folder / truth_name(target)) for target in targets]
        for received in recording.last_run():
            if stretch := self.take(received, lambda time_s: np.stack([each.at(time_s) for each in readers])):
                self._take_history(received, stretch.estimates)
                yield stretch
        for received in recording.timing():
            self._take_timing(received[packets.TIMING])
        if self.vehicle.series and self.vehicle.fields is None:
            self.vehicle.fields = uplinked_vehicle(recording)

    def take(self, received: Packets, truths_at: Callable[[Floats], Floats]) -> Stretch | None:
        """The next stretch of the downlink. `truths_at` gives the states by target, then by time."""
        self.damaged_frames += received.damaged
        if self.origin_ns is None and len(ends := received[packets.CYCLE_END]):
            self.origin_ns = int(ends["time_ns"][0])
        if self.origin_ns is None:
            return None
        self._clock.take(received[packets.CLOCK])
        navigation, tracks, images = (
            received[k] for k in (packets.NAVIGATION, packets.TRACK, packets.ASSIGNMENTS)
        )
        time_s, tracks_s = self._seconds(navigation), self._seconds(tracks)
        either_s = np.union1d(time_s, tracks_s)
        truths = truths_at(either_s)
        identities = self.tracks.identities
        identities.take(images, tracks, received[packets.EVENT])
        self.tracks.take(
            images, self._seconds(images), tracks, tracks_s, truths[:, np.searchsorted(either_s, tracks_s)]
        )
        truth = identities.pick(
            identities.chosen_at(navigation["time_ns"]),
            navigation["time_ns"],
            truths[:, np.searchsorted(either_s, time_s)],
        )
        estimates = Estimates(time_s, navigation, truth, received[packets.RANGE_INTERVAL])
        self._take_status(received)
        self._take_innovations(received[packets.INNOVATION])
        self._take_guidance(received[packets.GUIDANCE], estimates)
        self._take_mission(received)
        if len(resources := received[packets.RESOURCES]):
            self.vehicle.take(self._seconds(resources), resources)
        if len(states := received[packets.TARGET_STATE]):
            self.target.take(self._seconds(states), states)
        if len(time_s):
            self._take_estimates(estimates)
        return Stretch(estimates, tracks_s, tracks)

    def _seconds(self, records: Records) -> Floats:
        return np.asarray((self._clock.ticks_ns(records) - (self.origin_ns or 0)) / 1e9)

    def _take_history(self, received: Packets, estimates: Estimates) -> None:
        ticks_ns = received[packets.CYCLE_END]["time_ns"].astype(np.int64)
        self.history.take(received, self._seconds, (ticks_ns - (self.origin_ns or 0)) / 1e9)
        near = (estimates.range < NEAR_M) & (10 * estimates.range_sigma < estimates.range)
        self.near.add(**{name: getattr(estimates, name)[near] for name in ("time_s", "state", "truth")})

    def _take_status(self, received: Packets) -> None:
        if len(ends := received[packets.CYCLE_END]):
            self.cycles += len(ends)
            self.duration_s = (int(ends["time_ns"][-1]) - (self.origin_ns or 0)) / 1e9
        counts = received[packets.HOUSEKEEPING]
        readings = [*(counts[name] for name in LINK_COUNTS), counts["rejected"].sum(axis=1), counts["fused"]]
        totals = self._counters.add(np.column_stack(readings).astype(float))
        self.link.add(
            time_s=self._seconds(counts), **dict(zip((*LINK_COUNTS, "rejected"), totals.T, strict=False))
        )
        events = received[packets.EVENT]
        self.event_count += len(events)
        self._retreated |= Mode.RETREAT in events["mode"]
        for time_s, event in zip(self._seconds(events).tolist(), events, strict=True):
            room = MOST_EVENTS * (2 if event["event"] in (Event.MODE_CHANGED, Event.BURN_EXECUTED) else 1)
            if len(self.events) < room:
                self.events.append(
                    TimedEvent(time_s, int(event["event"]), int(event["mode"]), float(event["value"]))
                )

    def _take_innovations(self, records: Records) -> None:
        rejected = records[records["outcome"] != Outcome.FUSED]
        self.rejections.update(zip(rejected["sensor"].tolist(), rejected["outcome"].tolist(), strict=True))
        for sensor in TESTED_SENSORS:
            tested = records[(records["sensor"] == sensor) & (records["count"] > 0)]
            if not len(tested):
                continue
            sigma = tested["sigma"].astype(float)
            normalised = tested["innovation"] / np.where(sigma > 0, sigma, np.nan)
            self.innovations[sensor].add(time_s=self._seconds(tested), normalised=normalised)
            self.tallies[sensor.label].add(normalised[tested["outcome"] == Outcome.FUSED].ravel())

    def _take_guidance(self, records: Records, estimates: Estimates) -> None:
        time_s = self._seconds(records)
        if len(records):
            self.last[packets.GUIDANCE] = records[-1].copy()
            self._retreated |= Mode.RETREAT in records["mode"]
        tracking = np.full(len(records), np.nan)
        _, here, there = np.intersect1d(time_s, estimates.time_s, return_indices=True)
        actual = np.where(
            np.isnan(estimates.truth[there, :3]), estimates.state[there, :3], estimates.truth[there, :3]
        )
        tracking[here] = np.linalg.norm(actual - records["reference_m"][here], axis=1)
        tracking[~records["reference_m"].any(axis=1)] = np.nan
        self.tallies["tracking"].add(tracking)
        self.control.add(
            time_s=time_s,
            mode=records["mode"],
            reference_m=records["reference_m"],
            tracking_m=tracking,
            pointing_deg=np.degrees(records["pointing_error_rad"]),
            delta_v_mps=records["delta_v_mps"],
        )

    def _take_mission(self, received: Packets) -> None:
        status, guidance, events = (
            received[kind] for kind in (packets.MISSION_STATUS, packets.GUIDANCE, packets.EVENT)
        )
        started, reached = (events[events["event"] == e] for e in (Event.STEP_STARTED, Event.STEP_REACHED))
        self.mission.note_starts(self._seconds(started[started["value"] == 1]))
        if len(status) and len(guidance):
            time_s = self._seconds(status)
            total_mps = np.interp(time_s, self._seconds(guidance), guidance["delta_v_mps"])
            self.mission.take(time_s, status, total_mps)
        self.mission.note_arrivals(self._seconds(reached), reached["value"])

    def _take_estimates(self, estimates: Estimates) -> None:
        self._latest = estimates
        self.estimates.add(
            **{name: getattr(estimates, name) for name in ("time_s", "state", "sigma", "truth", "nees")},
            **{name: getattr(estimates, name) for name in ("range", "range_sigma", "true_range", "interval")},
        )
        self.tallies["nees"].add(estimates.nees)
        sigmas = estimates.range_error / estimates.range_sigma
        self.tallies["range_sigmas"].add(sigmas)
        self.tallies["settled_range_sigmas"].add(sigmas[estimates.time_s >= _SETTLING_S])
        telling = np.flatnonzero(3 * estimates.range_sigma < estimates.range)  # Else it may as well be zero.
        if len(telling):
            row = telling[np.argmin(estimates.range[telling])]
            least = LeastRange(float(estimates.range[row]), float(estimates.time_s[row]))
            self.least_estimated = min(least, self.least_estimated or least)

    def _take_timing(self, records: Records) -> None:
        if not len(records):
            return
        self.last[packets.TIMING] = records[-1].copy()
        time_s = (
            records["time_ns"].astype(np.int64) - (self.origin_ns or 0)
        ) / 1e9  # These carry their tick.
        self.timing.add(time_s=time_s, **{name: records[name] for name in TIMING_SPANS})
        for name in TIMING_SPANS:
            self.spans[name].add(records[name].astype(float))

    def summary(self, least: LeastRange | None = None, keep_out_m: float | None = None) -> dict[str, Any]:
        """`least` is the truth's. Without it the estimates stand in, and without a radius the default."""
        totals = self._counters.total.astype(int).tolist()
        summary: dict[str, Any] = {
            "format": packets.PROTOCOL_VERSION,
            "core_version": self.core_version,
            "cycles": self.cycles,
            "duration_s": self.duration_s,
            **self._separation(least, keep_out_m or PARAMETER_TABLE["keep_out_m"].default),
            "estimate": self._final_estimate(),
            "fused": {s.label: n for s, n in zip(Sensor, totals[-COUNTED_SENSORS:], strict=False) if n},
            "rejected": {},
            "innovation_rms": {
                s.label: tally.rms for s in self.innovations if (tally := self.tallies[s.label]).count
            },
            "events": self.event_count,
            "link": dict(zip(LINK_COUNTS, totals, strict=False)),
        }
        summary["link"]["damaged_downlink_frames"] = self.damaged_frames
        for (sensor, outcome), count in sorted(self.rejections.items()):
            summary["rejected"].setdefault(Sensor.label_of(sensor), {})[Outcome.label_of(outcome)] = count
        if self.tracks.images:
            summary["tracks"] = self.tracks.summary(self.duration_s)
        if packets.GUIDANCE in self.last:
            summary["control"] = self._control()
        if mission := self.mission.summary():
            summary["mission"] = mission
        if vehicle := self.vehicle.summary():
            summary["vehicle"] = vehicle
        if target := self.target.summary():
            summary["target"] = target
        if packets.TIMING in self.last:
            summary["timing"] = self._timing()
        return summary

    def _separation(self, true_least: LeastRange | None, keep_out_m: float) -> dict[str, Any]:
        least = true_least or self.least_estimated
        return {
            "least_range_m": least and least.range_m,
            "least_range_time_s": least and least.time_s,
            "least_range_source": least and ("truth" if true_least else "estimate"),
            "keep_out_m": float(keep_out_m),
            "keep_out_entered": least and least.range_m < keep_out_m,
        }

    def _final_estimate(self) -> dict[str, Any] | None:
        estimates = self._latest
        if estimates is None:
            return None
        figures: dict[str, Any] = {
            "filter": Filter.label_of(estimates.navigation["filter"][-1]),
            "time_s": float(estimates.time_s[-1]),
            "range_m": float(estimates.range[-1]),
            "range_sigma_m": float(estimates.range_sigma[-1]),
        }
        low, high = estimates.interval[-1].tolist()
        if np.isfinite(high):
            figures |= {"range_low_m": low, "range_high_m": high}
            if estimates.intervals is not None and (
                offset_s := float(estimates.intervals["clock_offset_s"][-1])
            ):
                figures["clock_offset_s"] = offset_s
            if np.isfinite(estimates.true_range[-1]):
                figures["interval_holds_truth"] = bool(low <= estimates.true_range[-1] <= high)
        if np.isfinite(estimates.true_range[-1]):
            settled = self.tallies["settled_range_sigmas"]
            figures |= {
                "true_range_m": float(estimates.true_range[-1]),
                "range_error_m": float(estimates.range_error[-1]),
                "range_error_percent": float(100 * estimates.range_error[-1] / estimates.true_range[-1]),
                "range_error_sigmas": float(abs(estimates.range_error[-1]) / estimates.range_sigma[-1]),
                "position_error_m": float(estimates.position_error[-1]),
                "worst_range_error_sigmas": self.tallies["range_sigmas"].largest,
                "worst_range_error_sigmas_from_30_min": settled.largest if settled.count else None,
                "mean_nees": self.tallies["nees"].mean,
            }
        return figures

    def _control(self) -> dict[str, Any]:
        last, tracking = self.last[packets.GUIDANCE], self.tallies["tracking"]
        return {
            "mode": Mode.label_of(int(last["mode"])),
            "retreated": self._retreated,
            "delta_v_mps": float(last["delta_v_mps"]),
            "pointing_error_deg": float(np.degrees(last["pointing_error_rad"])),
            "tracking_rms_m": tracking.rms if tracking.count else None,
        }

    def _timing(self) -> dict[str, Any]:
        last = self.last[packets.TIMING]
        figures: dict[str, Any] = {name: int(last[name]) for name in ("overruns", "dropped_bytes")}
        for name, label in TIMING_SPANS.items():
            spread = self.spans[name]
            spans_ns = {
                "median": spread.percentile(50),
                "p99": spread.percentile(99),
                "worst": spread.largest,
            }
            figures[f"{label}_us"] = {key: value / 1e3 for key, value in spans_ns.items()}
        return figures
