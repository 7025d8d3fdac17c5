"""A clock and a port on which time passes only when somebody waits."""


class FakeClock:
    def __init__(self, now_ns=5 * 10**12):
        self.ns, self.oversleep_ns = now_ns, 0

    def now_ns(self):
        return self.ns

    def sleep_until(self, deadline_ns):
        self.ns = max(self.ns, deadline_ns + self.oversleep_ns)


class FakePort:
    def __init__(self, clock):
        self._clock, self._arrivals = clock, []
        self.written, self.room, self.error = bytearray(), 1 << 40, None

    def deliver(self, data, after_s=0):
        self._arrivals = sorted(
            [*self._arrivals, (self._clock.ns + round(after_s * 1e9), data)], key=lambda a: a[0]
        )

    def wait(self, timeout_s, *, reading=True, writing=False):
        until_ns = min([self._clock.ns + round(timeout_s * 1e9), *(at_ns for at_ns, _ in self._arrivals)])
        self._clock.ns = max(self._clock.ns, until_ns)

    def read(self):
        if self.error:
            raise self.error
        return self._arrivals.pop(0)[1] if self._arrivals and self._arrivals[0][0] <= self._clock.ns else b""

    def write(self, data):
        if self.error:
            raise self.error
        taken = data[: self.room]
        self.written += taken
        self.room -= len(taken)
        return len(taken)

    def close(self):
        pass
