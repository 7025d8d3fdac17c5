"""Steps the simulator and a core together, in lockstep or in real time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Mode
from fsw.requests import check_orbit
from fsw.wire import Packets, tick_frame
from gse.astro.time import NS
from gse.link.channel import PATIENCE_S
from gse.link.paced import BITS_PER_BYTE
from gse.link.session import RealtimeSession, Session
from hil.flight.simulator import Simulator
from hil.truth.world import Trajectory

_BATCH_CYCLES = 600
_NOTHING = Packets(b"")
_NO_PUSH = np.zeros(3)
_FULLEST_LINE = 0.9


@dataclass(frozen=True)
class CycleBatch:
    """Consecutive cycles: their truth, and what the core said meanwhile."""

    truth: Trajectory
    received: Packets


class Flight:
    """What lockstep and real time share: the board's faults, the actuators and the end of the run."""

    def __init__(self, simulator: Simulator, session: Session) -> None:
        self._simulator, self._world, self._session = simulator, simulator.world, session
        self._outages = [f for f in simulator.faults if f.fault.kind in ("kill", "stall")]
        self._state = ""  # Or the kind of fault that the board is under.
        self._last_cycle = self._world.cycles - 1
        self._holding_since: int | None = None

    def _apply_outage(self, cycle: int) -> None:
        """Put the board into the state that it is to have in this cycle."""
        state = min((f.fault.kind for f in self._outages if f.first <= cycle < f.end), default="")
        link = self._session.channel.link
        if state == self._state:
            return
        if self._state == "kill":
            self._session.restart()
        if state == "kill":
            link.kill()
        elif "stall" in (state, self._state):
            link.suspend(state == "stall")
        self._state = state

    def _check_stop(self, received: Packets, cycle: int) -> None:
        """A refused orbit ends the flight with an error, and a long enough hold ends it early."""
        check_orbit(received, self._simulator.scenario.name)
        hold_s = self._simulator.scenario.stop_after_hold_s
        if hold_s is None or packets.GUIDANCE not in received:
            return
        if received[packets.GUIDANCE]["mode"][-1] != Mode.HOLD:
            self._holding_since = None
        elif self._holding_since is None:
            self._holding_since = cycle
        elif (cycle - self._holding_since) * self._world.period_ns >= hold_s * NS:
            self._last_cycle = cycle

    def _actuate(self, received: Packets) -> None:
        if packets.ACTUATION in received:
            command = received[packets.ACTUATION][-1]
            self._simulator.actuate(command["torque_nm"].astype(float), command["thrust_mps2"].astype(float))
        else:
            self._simulator.actuate(_NO_PUSH, _NO_PUSH)


class LockstepFlight(Flight):
    def batches(self) -> Iterator[CycleBatch]:
        self._session.start(self._world.start_ns, self._simulator.setup())
        changes = sorted({edge for outage in self._outages for edge in (outage.first, outage.end)})
        cycle, stalled_input = 0, b""
        while cycle <= self._last_cycle:
            self._apply_outage(cycle)
            end = min(cycle + (1 if self._world.controlled else _BATCH_CYCLES), self._last_cycle + 1)
            end = min([end, *(edge for edge in changes if edge > cycle)])
            truth, uplinks = self._simulator.advance(end - cycle)
            received = _NOTHING
            if self._state:  # A stalled board finds its input waiting; a dead one does not.
                stalled_input = stalled_input + b"".join(uplinks) if self._state == "stall" else b""
            else:
                ticks = truth.times_ns.tolist()
                cycles = [
                    uplink + tick_frame(time_ns) for uplink, time_ns in zip(uplinks, ticks, strict=True)
                ]
                received, stalled_input = self._session.run(stalled_input + b"".join(cycles), ticks[-1]), b""
            self._check_stop(received, end - 1)
            if self._world.controlled:
                self._actuate(received)
            yield CycleBatch(truth, received)
            cycle = end


class RealtimeFlight(Flight):
    """The ground keeps step with the board: the end of a cycle releases the samples of the next.

    They wait on board for their tick. While the board is silent, the ground goes by its own clock.
    """

    _session: RealtimeSession

    def __init__(self, simulator: Simulator, session: RealtimeSession, speed: float) -> None:
        super().__init__(simulator, session)
        self._speed = speed
        self._clock = session.channel.clock
        self._wall_period_ns = round(simulator.period_ns / speed)
        self._finished = -1  # The last cycle that the board is known to have run.
        self._heard_ns = self._due_ns = 0

    def batches(self) -> Iterator[CycleBatch]:
        self._session.start(self._world.start_ns, self._simulator.setup(), self._speed)
        self._heard_ns = self._clock.now_ns()
        self._due_ns = self._heard_ns + NS  # The board waits half of that for its parameters.
        cycle = 0
        while cycle <= self._last_cycle:
            was_dead = self._state == "kill"
            self._apply_outage(cycle)
            if was_dead and not self._state:
                self._due_ns = self._clock.now_ns()
            truth, (uplink,) = self._simulator.advance(1)
            if self._state != "kill":
                self._session.send(uplink)
            received = self._await_cycle_end(cycle)
            self._check_stop(received, cycle)
            if self._world.controlled:
                self._actuate(received)
            yield CycleBatch(truth, received)
            cycle += 1

    def _await_cycle_end(self, cycle: int) -> Packets:
        """Until the board has run this cycle, or is two periods overdue with it."""
        pieces = []
        self._due_ns += self._wall_period_ns
        grace_ns = max(2 * self._wall_period_ns, NS // 2) if not self._state else 0
        while self._finished < cycle and (left_ns := self._due_ns + grace_ns - self._clock.now_ns()) > 0:
            pieces.append(self._session.poll(left_ns / NS))
            ends = Packets(pieces[-1])[packets.CYCLE_END]
            if len(ends):
                self._finished = (int(ends["time_ns"][-1]) - self._world.start_ns) // self._world.period_ns
                self._heard_ns = self._clock.now_ns()
        if self._finished >= cycle:
            self._due_ns = self._clock.now_ns()
        elif self._state:
            self._heard_ns = self._clock.now_ns()
        elif self._clock.now_ns() - self._heard_ns > PATIENCE_S * NS + 3 * self._wall_period_ns:
            raise self._session.channel.silence("the end of a cycle")
        return Packets(b"".join(pieces))


def check_line(simulator: Simulator, baud: int, speed: float) -> None:
    """Refuse a scenario that the line cannot carry in real time."""
    for direction, load in zip(("uplink", "downlink"), simulator.bytes_per_second(), strict=True):
        needed = load * speed * BITS_PER_BYTE / _FULLEST_LINE
        if needed > baud:
            raise InputError(
                f"{simulator.scenario.name}: the {direction} needs {load * speed:,.0f} bytes/s "
                f"at {speed:g} times real time, and {baud} baud carries {baud / BITS_PER_BYTE:,.0f}; "
                f"use {needed:,.0f} baud or more"
            )
