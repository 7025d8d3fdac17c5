"""Faults of the line, which act on frames. Ticks stand for the board's own timer, and are spared."""

from collections import defaultdict
from typing import Literal, get_args

import numpy as np

from fsw.wire import Cutter
from gse.astro.time import NS
from hil.faults.schedule import Scheduled
from hil.scenario import schema


class LinkFault:
    def __init__(self, scheduled: Scheduled, period_ns: int, random: np.random.Generator) -> None:
        self._scheduled, self._fault, self._random = scheduled, scheduled.fault, random
        self._delay = max(round(self._fault.size * NS / period_ns), 1) if self._fault.kind == "delay" else 1
        self._held: dict[int, list[bytes]] = defaultdict(list)

    def is_idle(self, cycle: int) -> bool:
        return not (self._held or self._scheduled.acts_in(cycle))

    def apply(self, cycle: int, frames: list[bytes]) -> list[bytes]:
        held = self._held.pop(cycle, [])
        if self._scheduled.acts_in(cycle):
            frames = [piece for framed in frames for piece in self._spoil(cycle, framed)]
        return frames + held if self._fault.kind == "reorder" else held + frames

    def _spoil(self, cycle: int, framed: bytes) -> list[bytes]:
        kind, random = self._fault.kind, self._random
        if kind == "bit-errors":
            return [self._flip_bits(framed)]
        if kind != "unplug" and random.random() >= self._fault.rate:
            return [framed]
        if kind == "duplicate":
            return [framed, framed]
        if kind == "noise":
            return [random.bytes(int(self._fault.size)), framed]
        if kind == "burst":
            start = int(random.integers(len(framed)))
            length = min(int(self._fault.size), len(framed) - start)
            return [framed[:start] + random.bytes(length) + framed[start + length :]]
        if kind in ("delay", "reorder"):
            self._held[cycle + self._delay].append(framed)
        return []

    def _flip_bits(self, framed: bytes) -> bytes:
        count = self._random.binomial(8 * len(framed), self._fault.rate)
        if not count:
            return framed
        bits = np.unpackbits(np.frombuffer(framed, np.uint8))
        bits[self._random.choice(len(bits), count, replace=False)] ^= 1
        return np.packbits(bits).tobytes()


class FaultyLine:
    """One direction of the link, with its faults in the scenario's order."""

    def __init__(self, faults: list[Scheduled], direction: Literal["up", "down"], period_ns: int) -> None:
        self.faults = [
            LinkFault(f, period_ns, f.random if direction == "up" else f.downlink_random)
            for f in faults
            if f.fault.kind in get_args(schema.LinkFault) and f.fault.direction in (direction, "both")
        ]
        self._cutter = Cutter()

    def is_clear(self, cycle: int) -> bool:
        """Whether this cycle's frames would pass as they are."""
        return not self._cutter.rest and all(fault.is_idle(cycle) for fault in self.faults)

    def carry(self, cycle: int, frames: list[bytes]) -> bytes:
        """Ticks go between frames, so a frame that has lost its delimiter waits for the next one."""
        for fault in self.faults:
            frames = fault.apply(cycle, frames)
        return self._cutter.whole(b"".join(frames))
