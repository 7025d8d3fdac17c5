"""Faults of the line to the board, which act on frames. Ticks stand for its own timer, and are spared."""

from collections import defaultdict

import numpy as np

from gse.astro.time import NS
from hil.faults.schedule import Scheduled


class LinkFault:
    def __init__(self, scheduled: Scheduled, period_ns: int) -> None:
        self._scheduled, self._fault, self._random = scheduled, scheduled.fault, scheduled.random
        self._delay = max(round(self._fault.size * NS / period_ns), 1) if self._fault.kind == "delay" else 1
        self._held: dict[int, list[bytes]] = defaultdict(list)

    def apply(self, cycle: int, frames: list[bytes]) -> list[bytes]:
        held = self._held.pop(cycle, [])
        if self._scheduled.first <= cycle < self._scheduled.end:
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
