"""The core with what a board puts around it, in lockstep or in real time."""

import logging
from collections.abc import Sequence

from fsw import packets
from fsw.core._core import Core, frame
from fsw.recorder import Recorder
from fsw.requests import reset_frame
from fsw.runtime.clock import Clock
from fsw.runtime.line import Line
from fsw.runtime.store import Store
from fsw.runtime.watchdog import Watchdog
from fsw.wire import Cutter, Packets, checkpoint_parts, tick_frame

_log = logging.getLogger("fsw")
# Waiting on the port is coarse, so it ends this long before a deadline, and the clock does the rest.
_FINE_WAIT_NS = 2_000_000


class Board:
    def __init__(
        self,
        line: Line,
        clock: Clock,
        recorder: Recorder | None = None,
        store: Store | None = None,
        watchdogs: Sequence[Watchdog] = (),
    ) -> None:
        self.core = Core()
        self._line, self._clock = line, clock
        self._recorder, self._store, self._watchdogs = recorder, store, watchdogs
        self._unfed: set[Watchdog] = set()
        self._cutter = Cutter()
        self._fed_at_cycle = 0
        if recorder:  # A recording starts with a reset, so that it replays on a core in any state.
            self._feed(reset_frame(0))
        if store:
            self._resume(store)

    def _resume(self, store: Store) -> None:
        """From the newest checkpoint that is whole, or else from the newest that can be loaded in part."""
        whole, damaged = [], []
        for path, checkpoint in store.candidates():
            answer = Packets(Core().feed(checkpoint))
            if packets.CHECKPOINT in answer and packets.EVENT not in answer:
                whole.append((path, checkpoint))
                break
            _log.warning("%s is damaged or of a newer format", path)
            if packets.CHECKPOINT in answer:
                damaged.append((path, checkpoint))
        for path, checkpoint in (whole or damaged)[:1]:
            # The ground's recording needs the sections that the core has resumed from.
            self._line.send(checkpoint_parts(checkpoint) + self._feed(checkpoint))
            self._fed_at_cycle = self.core.cycles
            source = path if whole else f"what is sound of {path}"
            _log.warning("resumed from %s, at cycle %d", source, self.core.cycles)

    def step_lockstep(self) -> None:
        downlink = self._feed(self._line.receive(1.0))
        self._feed_watchdog()
        self._line.send_all(downlink)

    def step_realtime(self) -> None:
        """Take input for a while, or run the cycle if it is due. Input never holds a cycle up."""
        deadline_ns = self.core.deadline(self._clock.now_ns())
        spare_ns = deadline_ns - _FINE_WAIT_NS - self._clock.now_ns()
        if spare_ns <= 0:
            self._clock.sleep_until(deadline_ns)
        self._line.send(self._feed(self._line.receive(max(spare_ns, 0) / 1e9)))
        started_ns = self._clock.now_ns()
        if spare_ns <= 0 and self.core.deadline(started_ns) == deadline_ns:  # A reset moves the deadline.
            self._run_cycle(deadline_ns, started_ns)

    def _run_cycle(self, deadline_ns: int, started_ns: int) -> None:
        time_ns, downlink = self.core.run_due_cycle(started_ns)
        cycle_ns = self._clock.now_ns() - started_ns
        self._line.send(downlink)
        spans_ns = started_ns - deadline_ns, cycle_ns, self._clock.now_ns() - deadline_ns
        counts = self.core.overruns, self._line.dropped_bytes % 2**32
        timing = frame(packets.TIMING.pack(time_ns, self.core.cycles, *spans_ns, *counts))
        self._line.send(timing)
        self._record(tick_frame(time_ns), downlink, timing)
        self._feed_watchdog()
        self._keep_checkpoint()

    def _feed(self, data: bytes) -> bytes:
        """What the input has changed is stored before any answer to it can leave."""
        downlink = self.core.feed(data)
        self._keep_checkpoint()
        if self._recorder:  # A frame that is still arriving is recorded after any tick that comes first.
            self._record(self._cutter.whole(data), downlink)
        return downlink

    def _record(self, uplink: bytes, downlink: bytes, timing: bytes = b"") -> None:
        if not self._recorder:
            return
        try:
            self._recorder.write(uplink, downlink)
            if timing:
                self._recorder.write_timing(timing)
        except OSError as error:
            _log.warning("the recording ends here, and the flight goes on: %s", error)
            self._recorder = None

    def _feed_watchdog(self) -> None:
        if self.core.cycles == self._fed_at_cycle:
            return
        self._fed_at_cycle = self.core.cycles
        if not self.core.cycles:  # A reset is no cycle.
            return
        for watchdog in self._watchdogs:
            try:
                watchdog.feed()
            except OSError as error:
                if watchdog not in self._unfed:
                    _log.warning("the watchdog could not be fed: %s", error)
                self._unfed.add(watchdog)
            else:
                self._unfed.discard(watchdog)

    def _keep_checkpoint(self) -> None:
        if self._store and (checkpoint := self.core.take_checkpoint()):
            try:
                self._store.save(checkpoint)
            except OSError as error:
                _log.warning("a checkpoint could not be stored: %s", error)
