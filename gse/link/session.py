"""A run of the core from its reset on, recorded as it goes."""

from collections.abc import Iterable

from fsw import packets
from fsw.core._core import frame, unframe
from fsw.recorder import Recorder
from fsw.requests import check_answer, reset_frame
from fsw.wire import Packets, decode_frame, split_frames, tick_frame, type_of
from gse.link.channel import PATIENCE_S, Channel
from gse.link.links import LinkError

_TIME = slice(6, 14)


class Session:
    """Lockstep: the ground sends the ticks, and waits for the end of the last cycle that it has started."""

    def __init__(self, channel: Channel, recorder: Recorder | None) -> None:
        self.channel = channel
        self._recorder = recorder
        self._checkpoint = b""

    def start(self, time_ns: int, requests: Iterable[bytes], clock_rate: float = 1.0) -> None:
        """Reset the core, and have these requests accepted one by one."""
        reset = reset_frame(time_ns, clock_rate)
        self._record(reset, self.channel.reset(reset))
        for request in requests:
            answer = self._ask(request)
            sent, received = decode_frame(request), decode_frame(answer)
            assert sent and received
            check_answer(received[1]["verdict"], received[1]["detail"], sent[0])

    def _ask(self, request: bytes) -> bytes:
        self.channel.link.send(request)
        frames = self._await_acknowledgement()
        self._record(request, b"".join(frames))
        return frames[-1]

    def _await_acknowledgement(self) -> list[bytes]:
        return self.channel.expect(lambda kind, _: kind is packets.ACKNOWLEDGEMENT, "an acknowledgement")

    def run(self, uplink: bytes, last_tick_ns: int) -> Packets:
        """Send frames that end with this tick, and return all that they cause."""
        self._record(uplink, b"")
        self.channel.link.send(uplink)
        pieces: list[bytes] = []
        while not (pieces and self._ends_cycle(pieces[-1], last_tick_ns)):
            pieces.append(self.channel.receive(PATIENCE_S))
            if not pieces[-1]:
                raise self.channel.silence("the end of a cycle")
            self._record(b"", pieces[-1])
        downlink = b"".join(pieces)
        received = Packets(downlink)
        if packets.TIMING in received:
            raise LinkError(f"{self.channel.link.name}: the board runs in real time; add --realtime here")
        self._note_checkpoint(received)
        return received

    @staticmethod
    def _ends_cycle(whole: bytes, time_ns: int) -> bool:
        packet = unframe(whole[whole.rfind(b"\0", 0, -1) + 1 :])
        if packet is None:
            return False
        kind = type_of(packet)
        return kind is packets.TIMING or (
            kind is packets.CYCLE_END and int.from_bytes(packet[_TIME]) == time_ns
        )

    def _note_checkpoint(self, received: Packets) -> None:
        if packets.CHECKPOINT in received:
            self._checkpoint = frame(received[packets.CHECKPOINT][-1].tobytes())

    def restart(self) -> None:
        """Bring a killed board back. It echoes the checkpoint that it resumes from, for the recording."""
        if not self._checkpoint:
            raise LinkError("the board was killed before its first checkpoint, so it cannot resume")
        self.channel.link.revive(self._checkpoint)
        echo = self.channel.expect(
            lambda kind, fields: kind is packets.CHECKPOINT and fields["restored"], "the board's checkpoint"
        )[-1]
        self._record(echo, echo)

    def _record(self, uplink: bytes, downlink: bytes) -> None:
        if self._recorder:
            self._recorder.write(uplink, downlink)


class RealtimeSession(Session):
    """The board makes the ticks. Each cycle's end says how much input it had taken, which places its tick."""

    def __init__(self, channel: Channel, recorder: Recorder | None) -> None:
        super().__init__(channel, recorder)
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

    def poll(self, timeout_s: float) -> bytes:
        """The whole frames that arrive next."""
        whole = self.channel.receive(timeout_s)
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
