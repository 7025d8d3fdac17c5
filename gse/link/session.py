"""A run of the core from its reset on, recorded as it goes."""

from collections.abc import Iterable

from fsw import packets
from fsw.core._core import ends_cycle, frame, unframe
from fsw.recorder import Recorder
from fsw.requests import check_answer, reset_frame
from fsw.wire import Packets, checkpoint_parts, decode_frame, is_frame_of, split_frames, tick_frame, type_of
from gse.link.answers import tick_in
from gse.link.channel import PATIENCE_S, Channel
from gse.link.links import LinkError, LoopLink
from gse.link.server import TcpServer

_GUESTS_WAIT_S = 0.02


def _last_checkpoint(received: Packets) -> bytes:
    """As frames, with the tracks that belong to it."""
    last, tracks = received[packets.CHECKPOINT][-1], received[packets.SAVED_TRACKS][-1:]
    return b"".join(frame(each.tobytes()) for each in (*tracks[tracks["time_ns"] == last["time_ns"]], last))


class Session:
    """Lockstep: the ground sends the ticks, and waits for the end of the last cycle that it has started."""

    def __init__(self, channel: Channel, recorder: Recorder | None) -> None:
        self.channel = channel
        self._recorder = recorder
        self._checkpoint = b""
        self._sent: list[bytes] = []  # Since the last `collect`.
        self._received: list[bytes] = []
        self._can_lose = not isinstance(channel.link, LoopLink)
        self._input_bytes = 0  # What the core should have counted since its reset.

    def start(self, time_ns: int, requests: Iterable[bytes], clock_rate: float = 1.0) -> Packets:
        """Reset the core, and have these requests accepted one by one. Returns all that it has said."""
        reset, self._input_bytes = reset_frame(time_ns, clock_rate), 0
        try:
            self._record(reset, self.channel.reset(reset))
            for request in requests:
                answer = self._ask(request)
                sent, received = decode_frame(request), decode_frame(answer)
                assert sent and received
                check_answer(received[1]["verdict"], received[1]["detail"], sent[0])
        finally:
            answers = self.collect()
        return answers

    def request(self, request: bytes) -> Packets:
        """Send one between two cycles, and return all that came up to its acknowledgement, recorded."""
        try:
            self._ask(request)
        finally:
            received = self.collect()
        return received

    def _ask(self, request: bytes) -> bytes:
        self.channel.link.send(request)
        self._input_bytes += len(request)
        frames = self._await_acknowledgement()
        self._record(request, b"".join(frames))
        return frames[-1]

    def _await_acknowledgement(self) -> list[bytes]:
        return self.channel.expect(lambda kind, _: kind is packets.ACKNOWLEDGEMENT, "an acknowledgement")

    def run(self, uplink: bytes, last_tick_ns: int) -> Packets:
        """One exchange, recorded at once."""
        try:
            self.exchange(uplink, last_tick_ns)
        finally:
            received = self.collect()
        return received

    def exchange(self, uplink: bytes, last_tick_ns: int) -> bytes:
        """Send frames that end with this tick, and return all that they cause. `collect` records both."""
        self._sent.append(uplink)
        self.channel.send(uplink)
        downlink = b""
        while whole := self.channel.receive(PATIENCE_S):
            self._received.append(whole)
            downlink += whole
            if ends_cycle(whole, last_tick_ns):
                if self._can_lose:
                    self._check_nothing_lost(uplink, Packets(downlink))
                return downlink
            if is_frame_of(whole[whole.rfind(0, 0, -1) + 1 :], packets.TIMING):
                raise self._not_in_lockstep()
        raise self.channel.silence("the end of a cycle")

    def _check_nothing_lost(self, uplink: bytes, received: Packets) -> None:
        """A recording of what the board did not get, or without what it said, would not replay."""
        others = [framed for framed in split_frames(uplink) if tick_in(framed) is None]
        self._input_bytes += sum(map(len, others))
        ends = received[packets.CYCLE_END]
        ticks, counted = uplink.count(0) - len(others), int(ends["input_bytes"][-1])
        if len(ends) < ticks:
            loss = f"{ticks - len(ends):,} of {ticks:,} cycles were lost"
        elif counted != self._input_bytes % 2**32:
            loss = f"bytes were lost or added: the board has counted {counted:,} of {self._input_bytes:,}"
        elif received.damaged:
            loss = "frames from the board were lost to damage"
        else:
            return
        raise LinkError(f"{self.channel.link.name}: {loss}; lockstep needs a line that loses nothing")

    def collect(self) -> Packets:
        """Record the exchanges since the last call, and return all that they brought."""
        sent, downlink = self._sent, b"".join(self._received)
        self._sent, self._received = [], []
        if self._recorder:
            self._recorder.write(b"".join(sent), downlink)
        received = Packets(downlink)
        if packets.TIMING in received:
            raise self._not_in_lockstep()
        self._note_checkpoint(received)
        return received

    def _not_in_lockstep(self) -> LinkError:
        return LinkError(f"{self.channel.link.name}: the board runs in real time; add --realtime here")

    def _note_checkpoint(self, received: Packets) -> None:
        if packets.CHECKPOINT in received:
            self._checkpoint = _last_checkpoint(received)

    def restart(self) -> None:
        """Bring a killed board back. It echoes the checkpoint that it resumes from, for the recording."""
        self._note_checkpoint(Packets(b"".join(self._received)))
        if not self._checkpoint:
            raise LinkError("the board was killed before its first checkpoint, so it cannot resume")
        self.channel.link.revive(self._checkpoint)
        self._input_bytes = 0
        frames = self.channel.expect(
            lambda kind, fields: kind is packets.CHECKPOINT and fields["restored"], "the board's checkpoint"
        )
        echo = _last_checkpoint(Packets(b"".join(frames[-2:])))
        self._record(checkpoint_parts(b"".join(frames)) + echo, echo)

    def _record(self, uplink: bytes, downlink: bytes) -> None:
        self._sent.append(uplink)
        self._received.append(downlink)


class RealtimeSession(Session):
    """The board makes the ticks. Each cycle's end says how much input it had taken, which places its tick."""

    def __init__(self, channel: Channel, recorder: Recorder | None, guests: TcpServer | None = None) -> None:
        super().__init__(channel, recorder)
        self._guests = guests
        self._unplaced = b""
        self._placed_bytes = 0
        self._cycle: list[bytes] = []  # Downlink since the last cycle's end.

    def send(self, uplink: bytes) -> None:
        self._unplaced += uplink
        self.channel.link.send(uplink)

    def _ask(self, request: bytes) -> bytes:
        self.send(request)
        frames = self._await_acknowledgement()
        self._take(frames)
        return frames[-1]

    def _record(self, uplink: bytes, downlink: bytes) -> None:
        if self._recorder:
            self._recorder.write(uplink, downlink)

    def poll(self, timeout_s: float, *, is_awake: bool = True) -> bytes:
        """The whole frames that arrive next. Guests hear them too, and command a board that is awake."""
        whole = self.channel.receive(min(timeout_s, _GUESTS_WAIT_S) if self._guests else timeout_s)
        if self._guests:
            requests = self._guests.receive()
            self._guests.send([whole])
            if requests and is_awake:
                self.send(b"".join(requests))
        self._take(split_frames(whole))
        self._note_checkpoint(Packets(whole))
        return whole

    def _take(self, frames: Iterable[bytes]) -> None:
        for framed in frames:
            packet = unframe(framed)
            kind = packet and type_of(packet)
            if kind is packets.TIMING:
                if self._recorder:
                    self._recorder.write_timing(framed)
                continue
            self._cycle.append(framed)
            if packet and kind is packets.CYCLE_END:
                self._place_tick(**packets.CYCLE_END.parse(packet))

    def _place_tick(self, time_ns: int, input_bytes: int, **_: int) -> None:
        count = (input_bytes - self._placed_bytes) % 2**32
        self._record(self._unplaced[:count] + tick_frame(time_ns), b"".join(self._cycle))
        self._unplaced, self._placed_bytes, self._cycle = self._unplaced[count:], input_bytes, []

    def restart(self) -> None:
        self._unplaced, self._placed_bytes, self._cycle = b"", 0, []
        super().restart()
