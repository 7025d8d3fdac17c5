"""Steps the simulator and a core together, in lockstep or in real time."""

from collections.abc import Iterator
from dataclasses import dataclass

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Mode
from fsw.requests import check_orbit
from fsw.wire import Packets
from gse.astro.time import NS
from gse.link.channel import PATIENCE_S
from gse.link.paced import BITS_PER_BYTE
from gse.link.session import RealtimeSession, Session
from gse.link.window import BurstCutter
from hil.faults.schedule import NEVER, cycle_at
from hil.flight._harness import last_mode, tick
from hil.flight.simulator import Simulator
from hil.truth.world import Trajectory

BATCH_CYCLES = 600
_FULLEST_LINE = 0.9


@dataclass(frozen=True)
class CycleBatch:
    """Consecutive cycles: their truth, and what the core said meanwhile."""

    truth: Trajectory
    received: Packets


class Flight:
    """What lockstep and real time share: the board's outages and the end of the run."""

    def __init__(self, simulator: Simulator, session: Session) -> None:
        self._simulator, self._world, self._session = simulator, simulator.world, session
        self._state = ""  # Or the kind of fault that the board is under.
        self._waiting = b""  # What a stalled board will find when it goes on.
        self._holding_since: int | None = None
        self._hold_s = simulator.scenario.stop_after_hold_s
        self._ended_since: int | None = None
        self._after_mission_s = simulator.scenario.stop_after_mission_s
        fault_will_end_it = simulator.scenario.stop_after_fault_s is not None and any(
            f.first == NEVER or f.first < self._world.cycles for f in simulator.schedule.faults
        )
        if fault_will_end_it:
            self._hold_s = None

    def _apply_outage(self) -> None:
        """Put the board into the state that it is to have in this cycle."""
        state, link = self._simulator.outage, self._session.channel.link
        if self._state == "kill":
            self._session.restart()
        if state == "kill":
            link.kill()
            self._waiting = b""
        elif "stall" in (state, self._state):
            link.suspend(state == "stall")
        self._state = state

    def _leave_waiting(self, uplink: bytes) -> None:
        uart = self._simulator.uart
        self._waiting = uart.receive(self._waiting, uplink) if uart else self._waiting + uplink

    def _follow(self, downlink: bytes, cycle: int) -> None:
        if self._simulator.mission:
            self._simulator.follow_mission(downlink)
            self._check_mission_end(self._simulator.mission.has_ended, cycle)
        self._check_hold(downlink, cycle)

    def _check_mission_end(self, has_ended: bool, cycle: int) -> None:
        """Once a fault has begun, `stop_after_fault_s` prevails."""
        simulator = self._simulator
        if not has_ended or self._after_mission_s is None or simulator.awaits_mission:
            self._ended_since = None
            return
        if self._ended_since is None:
            self._ended_since = cycle
        if cycle - self._ended_since >= cycle_at(self._after_mission_s, self._world.period_ns):
            has_fault = any(start_s is not None for start_s in simulator.fault_starts_s)
            if not has_fault or simulator.scenario.stop_after_fault_s is None:
                simulator.last_cycle = cycle

    def _check_hold(self, downlink: bytes, cycle: int) -> None:
        """A long enough hold ends the flight early."""
        if self._hold_s is None or (mode := last_mode(downlink)) is None:
            return
        if mode != Mode.HOLD or self._simulator.awaits_mission:
            self._holding_since = None
        elif self._holding_since is None:
            self._holding_since = cycle
        elif (cycle - self._holding_since) * self._world.period_ns >= self._hold_s * NS:
            self._simulator.last_cycle = cycle

    def _batch(self, truth: Trajectory, received: Packets) -> CycleBatch:
        """A refused orbit ends the flight with an error."""
        check_orbit(received, self._simulator.scenario.name)
        return CycleBatch(truth.until(self._world.now.cycle + 1), received)


class LockstepFlight(Flight):
    """In closed loop each cycle is sent alone. In open loop a batch goes as fast as the board takes it."""

    setup_answers: Packets  # What the core said before its first cycle.

    def batches(self, cycles: int = BATCH_CYCLES) -> Iterator[CycleBatch]:
        simulator, now = self._simulator, self._world.now
        self.setup_answers = self._session.start(self._world.start_ns, simulator.setup())
        while now.cycle < simulator.last_cycle:
            truth = self._world.advance(min(cycles, simulator.last_cycle - now.cycle))
            try:
                self._fly(now.cycle + len(truth))
            except (KeyboardInterrupt, InputError):  # What has been flown is kept.
                yield self._batch(truth, self._session.collect())
                raise
            yield self._batch(truth, self._session.collect())

    def _fly(self, last: int) -> None:
        simulator, now, controlled = self._simulator, self._world.now, self._world.controlled
        unsent: list[bytes] = []
        for cycle in range(now.cycle + 1, last + 1):
            uplink = simulator.step()
            if simulator.outage != self._state:
                if unsent:
                    self._exchange(b"".join(unsent), cycle - 1)
                    unsent = []
                self._apply_outage()
            if self._state:
                if self._state == "stall":
                    self._leave_waiting(uplink)
                if controlled:
                    simulator.actuate(b"")
            elif controlled:
                simulator.actuate(self._exchange(uplink + tick(now), cycle))
            else:
                unsent += uplink, tick(now)
            if cycle >= simulator.last_cycle:
                break
        if unsent:
            self._exchange(b"".join(unsent), now.cycle)

    def _exchange(self, uplink: bytes, cycle: int) -> bytes:
        """Send frames that end with this cycle's tick, and return all that they cause."""
        if self._waiting:
            uplink, self._waiting = self._waiting + uplink, b""
        if uart := self._simulator.uart:
            bursts = BurstCutter(uart.buffer_bytes).cut(uplink)
            downlink = b"".join(uart.carry(burst.data, self._session.exchange) for burst in bursts)
        else:
            downlink = self._session.exchange(uplink, self._world.start_ns + cycle * self._world.period_ns)
        self._follow(downlink, cycle)
        return downlink


class RealtimeFlight(Flight):
    """The ground keeps step with the board: the end of a cycle releases the samples of the next.

    They wait on board for their tick. While the board is silent, the ground goes by its own clock. With
    `own_clock` it does so from the first cycle on, as real sensors would.
    """

    _session: RealtimeSession

    def __init__(
        self, simulator: Simulator, session: RealtimeSession, speed: float, own_clock: bool = False
    ) -> None:
        super().__init__(simulator, session)
        self._speed, self._own_clock = speed, own_clock
        self._clock = session.channel.clock
        self._wall_period_ns = round(simulator.period_ns / speed)
        self._finished = -1  # The last cycle that the board is known to have run.
        self._heard_ns = self._due_ns = 0

    def batches(self) -> Iterator[CycleBatch]:
        self._session.start(self._world.start_ns, self._simulator.setup(), self._speed)
        self._heard_ns = self._clock.now_ns()
        self._due_ns = self._heard_ns + NS  # The board waits half of that for its parameters.
        simulator, now = self._simulator, self._world.now
        while now.cycle < simulator.last_cycle:
            truth = self._world.advance(1)
            uplink = simulator.step()
            if simulator.outage != self._state:
                was_dead = self._state == "kill"
                self._apply_outage()
                if was_dead and not (self._state or self._own_clock):
                    self._due_ns = self._clock.now_ns()
            if self._state == "stall" and simulator.uart:
                self._leave_waiting(uplink)
            elif self._state != "kill":
                self._session.send(self._waiting + uplink)
                self._waiting = b""
            downlink = self._await_cycle_end(now.cycle)
            self._follow(downlink, now.cycle)
            if self._world.controlled:
                simulator.actuate(downlink)
            yield self._batch(truth, Packets(downlink))

    def _await_cycle_end(self, cycle: int) -> bytes:
        """Until the board has run this cycle, or is two periods overdue with it; or for just one period."""
        pieces, free = [], self._own_clock and self._finished >= 0
        self._due_ns += self._wall_period_ns
        grace_ns = max(2 * self._wall_period_ns, NS // 2) if not (self._state or free) else 0
        while (free or self._finished < cycle) and (
            left_ns := self._due_ns + grace_ns - self._clock.now_ns()
        ) > 0:
            pieces.append(self._session.poll(left_ns / NS, is_awake=not self._state))
            ends = Packets(pieces[-1])[packets.CYCLE_END]
            if len(ends):
                self._finished = (int(ends["time_ns"][-1]) - self._world.start_ns) // self._world.period_ns
                self._heard_ns = self._clock.now_ns()
        if self._finished >= cycle and not free:
            # On its own clock the ground starts midway between two ticks, clear of their jitter.
            self._due_ns = self._clock.now_ns() - self._own_clock * self._wall_period_ns // 2
        elif self._state:
            self._heard_ns = self._clock.now_ns()
        elif self._clock.now_ns() - self._heard_ns > PATIENCE_S * NS + 3 * self._wall_period_ns:
            raise self._session.channel.silence("the end of a cycle")
        return b"".join(pieces)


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
