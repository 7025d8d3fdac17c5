import pytest

from fsw import packets
from fsw.api import Core, frame
from fsw.packets import Event, Outcome
from fsw.requests import Requests, reset_frame
from fsw.wire import Packets, tick_frame
from tests.support import compiled


class Driver:
    """A core in lockstep, fed by hand. Times are seconds from its first tick."""

    START_NS = 10**18

    def __init__(self):
        self.core, self.requests, self.next_s, self._counts = Core(), Requests(), 0, {}
        self.downlink = bytearray(self.core.feed(reset_frame(self.START_NS)))

    def feed(self, data):
        downlink = self.core.feed(data)
        self.downlink += downlink
        return Packets(downlink)

    def framed(self, kind, time_s, *values):
        self._counts[kind] = self._counts.get(kind, -1) + 1
        return frame(kind.pack(self.START_NS + round(time_s * 1e9), self._counts[kind], *values))

    def sample(self, kind, time_s, *values):
        return self.feed(self.framed(kind, time_s, *values))

    def tick(self, count=1):
        seconds, self.next_s = range(self.next_s, self.next_s + count), self.next_s + count
        return self.feed(b"".join(tick_frame(self.START_NS + second * 10**9) for second in seconds))

    def ask(self, request):
        answer = self.feed(request)[packets.ACKNOWLEDGEMENT][0]
        return answer["verdict"], answer["detail"]

    def set(self, **changes):
        return self.ask(self.requests.parameters(self.START_NS, changes))

    def command(self, opcode, argument=0):
        return self.ask(self.requests.command(self.START_NS, opcode, argument))

    def sent(self, kind):
        return Packets(bytes(self.downlink))[kind]

    def counters(self):
        return self.tick(10)[packets.HOUSEKEEPING][-1]

    def outcomes(self):
        return [Outcome(value).label for value in self.sent(packets.INNOVATION)["outcome"]]

    def events(self):
        return [Event(value).label for value in self.sent(packets.EVENT)["event"]]


@pytest.fixture
def core():
    return Driver()


@pytest.fixture(scope="session")
def stages():
    """Not optimised, since compiling it takes far longer than its tests do."""
    return compiled("fsw/core/stages.pyx", "-O0")
