"""The least board that is supported, behind a UART with no flow control, on a fake clock.

It reads one frame at a time, and reads nothing while it computes or writes. A byte that finds the ring full
is lost. It shares no code with the ground's pacing.
"""

from fsw.api import Core

COMPUTE_NS = 1_000_000


class StrictUart:
    """The ground's end, as a port."""

    def __init__(self, clock, ring_bytes=1024, baud=115_200):
        self._clock, self._ring_bytes, self._byte_ns = clock, ring_bytes, 10**10 // baud
        self._core = Core()
        self._wire, self._wire_ns = bytearray(), 0  # And when its first byte set out.
        self._ring, self._free_ns = bytearray(), 0
        self._writing = self._written = b""
        self.lost_bytes = 0

    def write(self, data):
        if not self._wire:
            self._wire_ns = self._clock.ns
        self._wire += data
        return len(data)

    def read(self):
        written, self._written = self._written, b""
        return written

    def wait(self, timeout_s, *, reading=True, writing=False):
        until_ns = self._clock.ns + max(round(timeout_s * 1e9), 0)
        while self._free_ns <= until_ns:
            if self._writing:
                self._fill_ring()
                self._written, self._writing = self._written + self._writing, b""
                self._clock.ns = max(self._clock.ns, self._free_ns)
                return
            if not self._take_frame(until_ns):
                break
        self._clock.ns = until_ns

    def close(self):
        pass

    def _off_wire(self, count):
        arrived = self._wire[:count]
        del self._wire[:count]
        self._wire_ns += len(arrived) * self._byte_ns
        return arrived

    def _fill_ring(self):
        self._ring += self._off_wire(max(self._free_ns - self._wire_ns, 0) // self._byte_ns)
        self.lost_bytes += len(self._ring[self._ring_bytes :])
        del self._ring[self._ring_bytes :]

    def _take_frame(self, until_ns):
        source = self._ring or self._wire
        count = source.find(0) + 1 or len(source)
        if self._ring:
            taken, self._ring = self._ring[:count], self._ring[count:]
        elif count and self._wire_ns + count * self._byte_ns <= until_ns:
            taken = self._off_wire(count)
            self._free_ns = max(self._free_ns, self._wire_ns)
        else:
            return False
        self._writing = self._core.feed(bytes(taken))
        if self._writing:
            self._free_ns += COMPUTE_NS + len(self._writing) * self._byte_ns
        return True
