"""A board's UART with a finite receive buffer and no flow control.

The ground sends a burst with no pause. The board reads at once, except while it runs a cycle and writes
that cycle's output at the same baud rate. What arrives meanwhile waits in the buffer, or is lost.
"""

from collections.abc import Callable

from gse.link.answers import tick_in
from gse.link.paced import BITS_PER_BYTE

CYCLE_S = 0.001  # What the model's board takes to compute a cycle.


class Uart:
    def __init__(self, buffer_bytes: int, baud: int) -> None:
        self.lost_bytes = 0
        self.buffer_bytes = buffer_bytes
        self._bytes_in_cycle = round(CYCLE_S * baud / BITS_PER_BYTE)
        self._read = bytearray()  # Since the last sound tick.

    def receive(self, waiting: bytes, arriving: bytes) -> bytes:
        """The buffer of a board that is not reading, after these bytes have arrived."""
        room = self.buffer_bytes - len(waiting)
        self.lost_bytes += max(len(arriving) - room, 0)
        return waiting + arriving[:room]

    def carry(self, burst: bytes, run_cycle: Callable[[bytes, int], bytes]) -> bytes:
        """Returns the output. `run_cycle` gets what was read up to each sound tick, and its time."""
        waiting, sent, outputs = b"", 0, []
        while waiting or sent < len(burst):
            if waiting:
                end = waiting.find(b"\0") + 1 or len(waiting)
                self._read += waiting[:end]
                waiting = waiting[end:]
            else:
                end = burst.find(b"\0", sent) + 1 or len(burst)
                self._read += burst[sent:end]
                sent = end
            if (tick_ns := self._tick_just_read()) is not None:
                read, self._read = bytes(self._read), bytearray()
                outputs.append(run_cycle(read, tick_ns))
                busy = self._bytes_in_cycle + len(outputs[-1])
                waiting = self.receive(waiting, burst[sent : sent + busy])
                sent += busy
        return b"".join(outputs)

    def _tick_just_read(self) -> int | None:
        last = self._read[self._read.rfind(b"\0", 0, -1) + 1 :]
        return tick_in(bytes(last)) if last.endswith(b"\0") else None
