"""What the core of a recording commanded in each cycle, as the `flown` packets that a replay feeds back."""

import math
import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from fsw import packets
from fsw.core._core import frame, unframe
from fsw.packets import Event, Mode
from fsw.packets.limits import MAX_THRUSTERS, MAX_WHEELS
from fsw.wire import type_of
from gse.recording.reader import Recording, frames

GUIDED = (Mode.FINAL_APPROACH, Mode.HOLD)  # The modes whose thrust is feedback.
_LOOKAHEAD = 64  # Cycles. So many ticks in a row may be missing from a damaged uplink.
_LONGEST_BURN = 100_000  # Cycles.
_READ = {
    kind: struct.Struct(">6xq" + "".join(f"{field.count}{field.code}" for field in kind.fields)).unpack_from
    for kind in (packets.CYCLE_END, packets.ACTUATION, packets.ACTUATORS, packets.EVENT, packets.GUIDANCE)
}


@dataclass
class Cycle:
    """The downlink from the end of one cycle to the end of the next."""

    mode: int = Mode.IDLE
    tick_ns: int = 0
    reference_m: tuple[float, ...] = (0.0, 0.0, 0.0)
    actuation: tuple[float, ...] = ()  # The torque and the thrust, if there was a command.
    orders: tuple[float, ...] = (0.0,) * (MAX_THRUSTERS + MAX_WHEELS)
    burn_ended_mps: float = 0.0  # The size of a burn that ended before this cycle's command.
    damaged: bool = False

    @property
    def thrust_mps2(self) -> float:
        return math.hypot(*self.actuation[3:])


def cycles_of(recording: Recording, offset: int = 0) -> Iterator[Cycle]:
    """Those of every run in the downlink, from this byte on."""
    cycle = Cycle()
    for framed in frames(recording.downlink, offset):
        packet = unframe(framed)
        if packet is None:
            cycle.damaged = True
        elif (kind := type_of(packet)) is packets.BOOT:
            cycle = Cycle()
        elif kind in _READ:
            _take(cycle, kind, _READ[kind](packet))
            if kind is packets.CYCLE_END:
                yield cycle
                cycle = Cycle(cycle.mode)


def _take(cycle: Cycle, kind: packets.PacketType, values: tuple[float, ...]) -> None:
    if kind is packets.CYCLE_END:
        cycle.tick_ns = int(values[0])
    elif kind is packets.ACTUATION:
        cycle.actuation = values[1:]
    elif kind is packets.ACTUATORS:
        cycle.orders = values[1 : 1 + len(cycle.orders)]
    elif kind is packets.GUIDANCE:
        cycle.mode, cycle.reference_m = int(values[1]), values[2:5]
    else:
        event, cycle.mode, value = int(values[1]), int(values[2]), values[3]
        cycle.burn_ended_mps += value if event == Event.BURN_EXECUTED else 0


def _burn_cycles(recording: Recording, period_s: float) -> list[range]:
    """Only the end of a burn has an event, so its start is found by counting back its Δv."""
    burns: list[range] = []
    thrusting: deque[tuple[int, float]] = deque(maxlen=_LONGEST_BURN)
    for index, cycle in enumerate(cycles_of(recording)):
        if cycle.burn_ended_mps and thrusting:
            burns.append(range(_start_of_burn(thrusting, index, cycle.burn_ended_mps), index))
            thrusting.clear()
        if cycle.mode in GUIDED:
            thrusting.clear()
        elif cycle.thrust_mps2:
            thrusting.append((index, period_s * cycle.thrust_mps2))
    return burns


def _start_of_burn(thrusting: deque[tuple[int, float]], end: int, size_mps: float) -> int:
    """Pulses do not all push one way, so their sizes reach the burn's before its first cycle."""
    start, total_mps = end, 0.0
    for index, part_mps in reversed(thrusting):
        is_like_the_rest = index == start - 1 and part_mps * (end - start) > 0.3 * total_mps
        if total_mps >= 0.999 * size_mps and not is_like_the_rest:
            break
        start, total_mps = index, total_mps + part_mps
    return start


class FlownCommands:
    """Ask it for each tick of the uplink in turn."""

    def __init__(self, recording: Recording, period_s: float) -> None:
        self.unknown_cycles = 0  # Those whose record is missing or damaged.
        self._cycles = enumerate(cycles_of(recording))
        self._ahead = deque(islice(self._cycles, _LOOKAHEAD))
        self._burns = deque(_burn_cycles(recording, period_s))
        self._mode: int = Mode.IDLE
        self._mode_ns = self._last_ns = 0

    @property
    def ended(self) -> bool:
        return not self._ahead

    def frame_for(self, tick_ns: int) -> bytes:
        """A cycle with no record counts as one with no command."""
        index, cycle = self._find(tick_ns)
        self._last_ns = tick_ns
        if cycle.mode != self._mode:
            self._mode, self._mode_ns = cycle.mode, tick_ns
        while self._burns and self._burns[0].stop <= index:
            self._burns.popleft()
        burning = bool(self._burns) and index in self._burns[0]
        status = bool(cycle.actuation), burning, cycle.mode, max(tick_ns - self._mode_ns, 0) / 1e9
        command = *(cycle.actuation or (0.0,) * 6), *cycle.orders
        return frame(packets.FLOWN.pack(tick_ns, 0, *status, *cycle.reference_m, *command))

    def _find(self, tick_ns: int) -> tuple[int, Cycle]:
        place = next((i for i, (_, cycle) in enumerate(self._ahead) if cycle.tick_ns == tick_ns), None)
        if place is None:
            self.unknown_cycles += tick_ns > self._last_ns  # The core refuses any other tick.
            return self._ahead[0][0], Cycle(self._mode)
        for _ in range(place + 1):
            index, cycle = self._ahead.popleft()
            self._ahead.extend(islice(self._cycles, 1))
        self.unknown_cycles += cycle.damaged and not cycle.actuation
        return index, cycle
