"""Flow control for a line that has none: the board is never sent more than it can hold.

The uplink goes in bursts, each once the one before has been answered. Nothing is added to it, so the core
counts and sends just what it would on `loop`.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from fsw.runtime.clock import Clock
from fsw.wire import split_frames
from gse.link.answers import Answer, Forecast
from gse.link.links import Link
from gse.link.paced import BITS_PER_BYTE

_QUIET_NS = 50_000_000  # Three times the 16 ms for which a USB adapter may keep what it has received.


@dataclass(frozen=True)
class Burst:
    data: bytes
    answer: Answer | None = None  # To its last frame.
    repeats: int = 0  # How often that answer comes, since a request may be there twice.


class BurstCutter:
    """A frame that is longer than the room goes alone. An idle board reads it as it comes."""

    def __init__(self, room: int) -> None:
        self._room = room
        self._forecast = Forecast()
        self._answered, self._unanswered = b"", b""
        self._answers: list[Answer] = []

    def cut(self, whole: bytes) -> Iterator[Burst]:
        """Last frames that fit the room and bring no answer are kept for the next call."""
        for framed in split_frames(whole):
            if len(self._answered) + len(self._unanswered) + len(framed) > self._room:
                yield from self._end_at_answer()
                if self._unanswered and len(self._unanswered) + len(framed) > self._room:
                    yield Burst(self._unanswered)
                    self._unanswered = b""
            self._unanswered += framed
            if answer := self._forecast.answer_to(framed):
                self._answered, self._unanswered = self._answered + self._unanswered, b""
                self._answers.append(answer)
        yield from self._end_at_answer()

    def _end_at_answer(self) -> Iterator[Burst]:
        if self._answers:
            yield Burst(self._answered, self._answers[-1], self._answers.count(self._answers[-1]))
            self._answered, self._answers = b"", []


class Window:
    def __init__(self, link: Link, room: int, clock: Clock) -> None:
        self._link, self._clock = link, clock
        self._cutter = BurstCutter(room)
        self._bursts: deque[Burst] = deque()
        self._answer: Answer | None = None
        self._awaited = 0
        self._quiet_ns: int | None = None  # When a burst that brings no answer counts as read.
        self.moved_ns = 0  # When the last burst went.

    @property
    def is_holding(self) -> bool:
        return bool(self._bursts)

    @property
    def is_owed(self) -> bool:
        return self._awaited > 0

    def send(self, whole: bytes) -> None:
        """Frames after the last that brings an answer may wait for the next call."""
        self._bursts += self._cutter.cut(whole)
        self._release()

    def limit_wait(self, timeout_s: float) -> float:
        """The time-out, or less if a burst is due sooner."""
        if self._quiet_ns is None or not self._bursts:
            return timeout_s
        return min(timeout_s, max(self._quiet_ns - self._clock.now_ns(), 0) / 1e9)

    def hear(self, data: bytes, whole: bytes) -> None:
        """Call this after every wait, with the bytes that have come and the frames that they complete."""
        if whole and self._answer:
            self._awaited = max(self._awaited - self._answer.count_in(whole), 0)
        if data and self._quiet_ns is not None:  # A board that reports refused samples is not reading.
            self._quiet_ns = max(self._quiet_ns, self._clock.now_ns() + _QUIET_NS)
        self._release()

    def _release(self) -> None:
        now_ns = self._clock.now_ns()
        if self._awaited or not self._bursts or (self._quiet_ns is not None and now_ns < self._quiet_ns):
            return
        burst = self._bursts.popleft()
        self._link.send(burst.data)
        passage_ns = len(burst.data) * BITS_PER_BYTE * 10**9 // self._link.baud
        self._quiet_ns = None if burst.answer else now_ns + passage_ns + _QUIET_NS
        self._answer, self._awaited, self.moved_ns = burst.answer, burst.repeats, now_ns
