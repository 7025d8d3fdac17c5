"""`gse navigate`: users' own files, through the same core, into a normal run folder."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path

import numpy as np

from fsw import packets
from fsw.core._core import frame
from fsw.errors import InputError
from fsw.recorder import Recorder
from fsw.requests import Requests, check_orbit
from fsw.wire import covariances, tick_frame
from gse.astro.air import drag_sigma
from gse.astro.arrays import Floats, Times
from gse.astro.frames import board_from_gcrf, target_from_rtn
from gse.astro.orbit import Orbit
from gse.astro.time import NS, format_utc
from gse.formats import Bearings, write_oem
from gse.link.channel import Channel
from gse.link.links import LoopLink
from gse.link.session import Session
from gse.recording.folder import new_folder, write_settings
from gse.recording.reader import Recording

TARGET_ORBIT = "target.oem"
_BATCH_CYCLES = 600
_BEARINGS_PER_CYCLE = 20  # What the core can queue.
_PERIODS_S = (10, 5, 2, 1)
_LONGEST_SPAN_DAYS = 60
# The map to inertial axes is linear, so a step as large as the orbit loses the least to rounding.
_NUDGE = 2.0**23


class Navigation:
    """Each cycle is a major one, with a fix of the observer's orbit and the bearings since the last."""

    def __init__(self, observer: Orbit, bearings: Bearings, source: Path) -> None:
        covered = observer.covers(bearings.times_ns)
        if not covered.any():
            spans = format_utc(np.array([*bearings.times_ns[[0, -1]], observer.start_ns, observer.stop_ns]))
            raise InputError(
                f"{source}: the observer's orbit is known at none of these bearings' times: they run from "
                f"{spans[0]} to {spans[1]}, and {observer.source} from {spans[2]} to {spans[3]}"
            )
        self.left_out = int(np.count_nonzero(~covered))
        self._observer, self._source = observer, source
        self._times_ns, directions = bearings.times_ns[covered], bearings.directions[covered]
        self._start_ns = int(self._times_ns[0])
        if self._times_ns[-1] - self._start_ns > _LONGEST_SPAN_DAYS * 86_400 * NS:
            raise InputError(
                f"{source}: the bearings span more than {_LONGEST_SPAN_DAYS} days; split the file"
            )
        self._period_ns = self._choose_period()
        self._cycles = self._cycle_of(self._times_ns, self._period_ns)
        self.cycle_count = int(self._cycles[-1]) + 1
        self._board = board_from_gcrf(self._start_ns)
        self._directions = directions @ self._board.T
        self._fixes = 0

    def _cycle_of(self, times_ns: Times, period_ns: int) -> Times:
        return -((self._start_ns - times_ns) // period_ns)

    def _choose_period(self) -> int:
        for period_s in _PERIODS_S:
            if np.bincount(self._cycle_of(self._times_ns, period_s * NS)).max() <= _BEARINGS_PER_CYCLE:
                return period_s * NS
        raise InputError(
            f"{self._source}: there are more than {_BEARINGS_PER_CYCLE} bearings in a second; thin them"
        )

    def _on_board(self, times_ns: Times) -> Floats:
        return (self._observer.states(times_ns).reshape(-1, 3) @ self._board.T).reshape(-1, 6)

    def run(
        self, parameters: Mapping[str, float | str], out: Path | None, done: Callable[[float], None]
    ) -> Path:
        """Returns the folder, with its recording. `done` is told how many of the cycles have run."""
        drag = drag_sigma(self._on_board(self._times_ns[:1])[0], self._start_ns)
        cycle = {"minor_period_s": self._period_ns / NS, "major_cycles": 1}
        settings = {
            "drag_sigma_mps2": drag,
            "stuck_samples": 0,
            "checkpoint_period_s": 3600,
            **parameters,
            **cycle,
        }
        request = Requests().parameters(self._start_ns, settings)
        folder = new_folder(out, "navigate")
        description = f"Bearings from {self._source.name}, seen from {self._observer.name}."
        write_settings(folder, {"name": "navigate", "description": description, "core": settings})
        with closing(Recorder(folder)) as recorder:
            session = Session(Channel(LoopLink()), recorder)
            session.start(self._start_ns, [request])
            for first in range(0, self.cycle_count, _BATCH_CYCLES):
                end = min(first + _BATCH_CYCLES, self.cycle_count)
                ticks_ns = self._start_ns + np.arange(first, end) * self._period_ns
                received = session.run(b"".join(self._uplink(first, ticks_ns)), int(ticks_ns[-1]))
                check_orbit(received, str(self._observer.source))
                done(first)
        self._write_target(folder)
        return folder

    def _uplink(self, first: int, ticks_ns: Times) -> Iterator[bytes]:
        known = self._observer.covers(ticks_ns)
        fixes = iter(self._on_board(ticks_ns[known]).tolist() if known.any() else ())
        edges = np.searchsorted(self._cycles, np.arange(first, first + len(ticks_ns) + 1)).tolist()
        for row, tick_ns in enumerate(ticks_ns.tolist()):
            if known[row]:
                yield frame(packets.GNSS.pack(tick_ns, self._fixes, *next(fixes)))
                self._fixes += 1
            for index in range(edges[row], edges[row + 1]):
                yield frame(packets.BEARING.pack(int(self._times_ns[index]), index, *self._directions[index]))
            yield tick_frame(tick_ns)

    def _write_target(self, folder: Path) -> None:
        if next(self._target_states(folder), None):
            write_oem(folder / TARGET_ORBIT, "TARGET", self._target_states(folder))

    def _target_states(self, folder: Path) -> Iterator[tuple[Times, Floats, Floats]]:
        """In GCRF. The covariance is the relative one, so it takes the observer's orbit as exact."""
        for received in Recording.open(folder).last_run():
            estimates = received[packets.NAVIGATION]
            estimates = estimates[self._observer.covers(estimates["time_ns"].astype(np.int64))]
            if not len(estimates):
                continue
            times_ns = estimates["time_ns"].astype(np.int64)
            chaser = self._observer.states(times_ns)
            columns = [
                target_from_rtn(chaser, np.tile(unit, (len(chaser), 1))) - chaser
                for unit in _NUDGE * np.eye(6)
            ]
            jacobian = np.stack(columns, axis=2) / _NUDGE
            covariance = jacobian @ covariances(estimates["covariance"]) @ jacobian.transpose(0, 2, 1)
            yield times_ns, target_from_rtn(chaser, estimates["state"].astype(float)), covariance
