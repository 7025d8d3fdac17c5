"""`hil check-board`: whether a board's link, arithmetic and timing are fit to fly."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress

import numpy as np
from scipy.stats import theilslopes

from fsw import packets
from fsw.core._core import Core
from fsw.packets import Opcode
from fsw.requests import Requests, reset_frame
from fsw.runtime.clock import Clock
from fsw.runtime.port import DEFAULT_BAUD
from fsw.runtime.selftest import is_reference
from fsw.wire import Cutter, Packets, Records, split_frames
from gse.astro.time import NS
from gse.link.channel import Channel
from gse.link.links import Link, LinkError, SilenceError
from gse.link.paced import BITS_PER_BYTE
from gse.link.session import RealtimeSession, Session
from gse.report.junit import Case
from hil.flight.in_memory import MemoryRecorder
from hil.flight.simulator import Simulator
from hil.flight.stepping import LockstepFlight, RealtimeFlight
from hil.scenario.load import load_scenario

OpenLink = Callable[[int | None], AbstractContextManager[Link]]
CHECKS = "link", "error rate", "bits", "cycle time", "jitter", "clock drift"
_OTHER_BAUDS = 115_200, 9600, 57_600, 230_400, 460_800, 921_600, 38_400, 19_200
_BURSTS, _COMMANDS_IN_BURST = 8, 25  # A burst fits the smallest board's buffer.
_QUIET_S = 2.5  # A board in real time has sent a cycle by then.
_FASTEST = 10  # Times real time, if that fills no more than half of the line.
_MOST_CYCLE_S, _MOST_JITTER_S = 0.5, 0.1  # Shares of the default cycle of 1 s.
_MOST_DRIFT_PPM = 2000  # What the core can steer out.
_TEXT = re.compile(rb"[ -~\r\n\t]")


class _Overheard(Link):
    """Keeps all that arrives, with the time of each cycle's end."""

    def __init__(self, link: Link, clock: Clock) -> None:
        self.name, self.baud, self.window_bytes = link.name, link.baud, link.window_bytes
        self.start_s = link.start_s
        self._link, self._clock, self._cutter = link, clock, Cutter()
        self.heard = bytearray()
        self.cycle_ends: list[tuple[int, int]] = []  # The board's time, and ours.

    def send(self, data: bytes) -> None:
        self._link.send(data)

    def receive(self, timeout_s: float) -> bytes:
        data = self._link.receive(timeout_s)
        now_ns = self._clock.now_ns()
        self.heard += data
        ends = Packets(self._cutter.whole(data))[packets.CYCLE_END]
        self.cycle_ends += [(int(time_ns), now_ns) for time_ns in ends["time_ns"]]
        return data

    @property
    def backlog(self) -> int:
        return self._link.backlog


def _judged(name: str, passes: bool, figure: str, advice: str) -> Case:
    return Case(name, "passed", figure) if passes else Case(name, "failure", f"{figure}. {advice}")


def check_board(open_link: OpenLink, baud: int | None, seconds: float, clock: Clock) -> list[Case]:
    """One case for each of CHECKS. The board is reset before and after."""
    cases: list[Case] = []
    is_silent = False
    with open_link(baud) as link:
        overheard = _Overheard(link, clock)
        try:
            cases.extend(_checks(overheard, clock, seconds))
        except LinkError as error:
            cases.append(Case(CHECKS[len(cases)], "failure", str(error)))
            is_silent = isinstance(error, SilenceError)
    if is_silent and len(cases) == 1:
        advice = _advice(bytes(overheard.heard)) or _search_bauds(
            open_link, link, bytes(overheard.heard), clock
        )
        cases[0] = Case("link", "failure", advice, cases[0].message)
    return cases + [Case(name, "skipped", "an earlier check has failed") for name in CHECKS[len(cases) :]]


def _checks(link: _Overheard, clock: Clock, seconds: float) -> Iterator[Case]:
    channel = Channel(link, clock)
    channel.reset(reset_frame(0))
    is_realtime = bool(channel.read_until(lambda kind, _: kind is packets.TIMING, _QUIET_S))
    yield Case("link", "passed", f"the core answers, in {'real time' if is_realtime else 'lockstep'}")
    yield (errors := _error_rate(channel))
    if errors.result != "passed":
        return
    recorder = MemoryRecorder()
    speed = _fly(link, channel, recorder, seconds, is_realtime)
    timings, ends = Packets(bytes(recorder.timing))[packets.TIMING], np.array(link.cycle_ends)
    channel.reset(reset_frame(0))
    yield _bits(recorder)
    if is_realtime:
        yield from _timing(timings)
        yield _drift(ends, speed)
    else:
        yield from (Case(name, "skipped", "it needs a board in real time") for name in CHECKS[3:])


def _error_rate(channel: Channel) -> Case:
    requests, answers, bits = Requests(1 << 20), b"", 0
    for _ in range(_BURSTS):
        burst = b"".join(requests.command(0, Opcode.NOOP) for _ in range(_COMMANDS_IN_BURST))
        channel.link.send(burst)
        bits += 8 * len(burst)
        heard_ns = channel.clock.now_ns()
        while channel.clock.now_ns() - heard_ns < _QUIET_S * NS:
            answers += (whole := channel.receive(_QUIET_S))
            answered = Packets(whole)[packets.ACKNOWLEDGEMENT]["command_id"]
            if requests.last_id in answered:
                break
            heard_ns = channel.clock.now_ns() if len(answered) else heard_ns
    received, sent = Packets(answers), _BURSTS * _COMMANDS_IN_BURST
    lost = sent - len(set(received[packets.ACKNOWLEDGEMENT]["command_id"]))
    bits += 8 * len(answers)
    if errors := max(lost, received.damaged):
        figure = f"{lost} of {sent} commands were lost, a bit error rate of about {errors / bits:.0e}"
    else:  # With none in n trials, the rate is under 3 / n with 95 % confidence.
        figure = f"none of {sent} commands was lost, so the bit error rate is under {3 / bits:.0e}"
    advice = (
        "Check the ground wire and the cable's length, that nothing else reads the port, or lower the rate"
    )
    return _judged("error rate", not errors, figure, advice)


def _fly(
    link: _Overheard, channel: Channel, recorder: MemoryRecorder, seconds: float, is_realtime: bool
) -> float:
    """A closed loop on the LIDAR. Returns its speed."""
    load = max(Simulator(load_scenario("glideslope")).bytes_per_second())
    speed = min(_FASTEST, link.baud / BITS_PER_BYTE / 2 / load)
    simulator = Simulator(load_scenario("glideslope", {"duration_s": max(round(seconds * speed), 20)}))
    flight = (
        RealtimeFlight(simulator, RealtimeSession(channel, recorder), speed)
        if is_realtime
        else LockstepFlight(simulator, Session(channel, recorder))
    )
    for batch in flight.batches():
        if batch.truth.first == 0:
            link.cycle_ends.clear()
    return speed


def _bits(recorder: MemoryRecorder) -> Case:
    if not is_reference():
        return Case("bits", "error", "this machine's own core fails `fsw --selftest`, so it is no reference")
    ours, theirs = (list(split_frames(each)) for each in (Core().feed(recorder.uplink), recorder.downlink))
    same = next(
        (index for index, pair in enumerate(zip(ours, theirs, strict=False)) if pair[0] != pair[1]), None
    )
    if same is None and len(ours) == len(theirs):
        return Case("bits", "passed", f"all {len(ours):,} packets of a closed loop are the reference's")
    advice = (
        f"Unless the line has lost bytes, the board's core is not version {packets.CORE_VERSION}, or was "
        "compiled without -ffp-contract=off"
    )
    return _judged("bits", False, f"packet {same or min(len(ours), len(theirs)):,} differs", advice)


def _timing(timings: Records) -> Iterator[Case]:
    for name, field, limit_s, advice in (
        ("cycle time", "cycle_ns", _MOST_CYCLE_S, "The processor is too slow for a cycle of 1 s"),
        (
            "jitter",
            "wake_ns",
            _MOST_JITTER_S,
            "Check that fsw has SCHED_FIFO, and that its store is not slow",
        ),
    ):
        median_ms, worst_ms = np.percentile(timings[field], [50, 100]) / 1e6
        figure = f"{median_ms:.3g} ms in the median, {worst_ms:.3g} ms at worst, limit {1e3 * limit_s:g} ms"
        yield _judged(name, worst_ms < 1e3 * limit_s, figure, advice)


def _drift(ends: np.ndarray, speed: float) -> Case:
    """The median of the slopes between pairs of cycles, which a few late ones do not move."""
    board_s, ours_s = ((ends - ends[0])[:: -(-len(ends) // 2000)] / (NS * speed, NS)).T
    fit = theilslopes(board_s - ours_s, board_s, alpha=0.997)
    low, drift, high = 1e6 * fit.low_slope, 1e6 * fit.slope, 1e6 * fit.high_slope
    figure = f"{drift:+.0f} ± {(high - low) / 2:.0f} ppm from this machine, limit {_MOST_DRIFT_PPM} ppm"
    advice = "The core cannot follow its sensors' time: check the board's oscillator, and its timer's rate"
    return _judged("clock drift", low < _MOST_DRIFT_PPM and high > -_MOST_DRIFT_PPM, figure, advice)


def _advice(heard: bytes) -> str:
    """For a line on which the core does not answer, if what was heard gives the cause."""
    received = Packets(Cutter().whole(heard))
    if packets.CYCLE_END in received:
        return "the board sends but does not hear: check the wire to its RX pin, and that no console reads it"
    if packets.COMMAND in received:
        return "the line returns what is sent: TX is joined to RX, or a terminal echoes it"
    if b"login" in heard.lower() or len(_TEXT.findall(heard)) > max(0.7 * len(heard), 10):
        return "a login console is on this line, and fsw is not: run pi/provision on the board, and reboot it"
    return ""


def _search_bauds(open_link: OpenLink, link: Link, heard: bytes, clock: Clock) -> str:
    for baud in _OTHER_BAUDS if link.has_baud else ():
        if baud != link.baud and _answers_at(open_link, baud, clock):
            return f"the baud rate is wrong: the board answers at {baud}, so give --baud {baud}"
    if heard:
        return f"bytes arrive but no packets: check the board's baud rate (it is {DEFAULT_BAUD} by default)"
    return (
        "nothing is heard: check that fsw runs, that TX goes to RX both ways, and that the grounds are joined"
    )


def _answers_at(open_link: OpenLink, baud: int, clock: Clock) -> bool:
    with suppress(LinkError), open_link(baud) as link:
        link.send(b"\0" + Requests().command(0, Opcode.NOOP))
        return bool(Channel(link, clock).read_until(lambda kind, _: kind is packets.ACKNOWLEDGEMENT, 0.5))
    return False
