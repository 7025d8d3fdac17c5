"""A running board, commanded by name. The console is built on this, and so can users' own tests be."""

import secrets
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fsw import packets
from fsw.core._core import frame
from fsw.errors import InputError
from fsw.packets import Opcode, PacketType, Verdict
from fsw.requests import Requests, check_answer, reset_frame
from fsw.wire import decode_frame, split_frames, tick_frame
from gse.labels import as_key, as_label, packet_named, readable
from gse.link.channel import Channel
from gse.link.links import LoopLink, open_link
from gse.link.readback import check_can_report, named_values

if TYPE_CHECKING:
    from gse.formats.mission import MissionSource
    from gse.formats.prior import Prior
    from gse.formats.vehicle import Vehicle

_UNREAD_MESSAGES = 10_000
_RESEND_S = 0.5
_REPORT_S = 1.6  # A report of the parameters takes 1.4 s at 9,600 baud.


@dataclass(frozen=True)
class Message:
    """A packet from the board. Index it by field; choices are given by name."""

    packet: str
    fields: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]


class Remote:
    """Made by `connect`. It keeps the newest 10,000 messages that have not been read."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._requests = Requests(secrets.randbits(32))  # So that a new operator repeats no old number.
        self._unread: deque[Message] = deque(maxlen=_UNREAD_MESSAGES)
        self._sequences: dict[PacketType, int] = {}
        self._time_ns = 0
        channel.link.send(b"\0")  # Ends whatever half a frame the last user left.

    def reset(self, time_ns: int = 0) -> None:
        """Wipe the core. `time_ns` is that of its first cycle, or zero to let the sensors set the clock."""
        self._channel.reset(reset_frame(time_ns))
        self._unread.clear()

    def command(self, name: str, argument: int = 0, *, timeout_s: float = 5.0) -> None:
        """Raises InputError if the core refuses it, and TimeoutError if it does not answer."""
        self._ask(
            packets.COMMAND, self._requests.command(self._time_ns, Opcode.named(name), argument), timeout_s
        )

    def set(self, *, timeout_s: float = 5.0, **parameters: float | str) -> None:
        """Change these parameters together. Raises as `command` does."""
        changes = {as_key(name): value for name, value in parameters.items()}
        self._ask(packets.PARAMETERS, self._requests.parameters(self._time_ns, changes), timeout_s)

    def parameters(self, *, timeout_s: float = 5.0) -> dict[str, float | str]:
        """The values in force on the board. Raises InputError if its core is too old to report them."""
        attempts = max(round(timeout_s / _REPORT_S), 1)
        for _ in range(attempts):  # Each has a new number, as a repeated request brings no report.
            request = self._requests.command(self._time_ns, Opcode.REPORT_PARAMETERS)
            self._take_reports()
            with suppress(TimeoutError):
                answer = self._answer(request, timeout_s / attempts)
                check_can_report(self._channel.link.name, Verdict.named(answer["verdict"]))
                if reports := self._take_reports():
                    return named_values(reports[-1]["values"][: reports[-1]["count"]])
        raise TimeoutError(f"{self._channel.link.name}: no report of the parameters within {timeout_s:g} s")

    def _take_reports(self) -> list[Message]:
        reports = [message for message in self._unread if message.packet == packets.PARAMETER_VALUES.name]
        for report in reports:
            self._unread.remove(report)
        return reports

    def set_time(self, time_ns: int, *, timeout_s: float = 5.0) -> None:
        """Give the core the sensors' time. It must be idle. Raises as `command` does."""
        self._ask(packets.SET_TIME, self._requests.set_time(time_ns), timeout_s)

    def set_vehicle(self, vehicle: "Vehicle | str | Path", *, timeout_s: float = 5.0) -> None:
        """Uplink this vehicle, the built-in one of this name, or this file's. Raises as `command` does."""
        from gse.formats.vehicle import Vehicle, read_vehicle  # Slow to import.

        fields = (vehicle if isinstance(vehicle, Vehicle) else read_vehicle(vehicle)).packet_fields()
        self._ask(packets.VEHICLE, self._requests.vehicle(self._time_ns, fields), timeout_s)

    def mission(self, steps: "MissionSource", *, timeout_s: float = 5.0) -> None:
        """Uplink these steps or this file's. They replace a mission in flight. Raises as `command` does."""
        from gse.formats.mission import mission_fields, read_mission  # Slow to import.

        request = self._requests.mission(self._time_ns, mission_fields(read_mission(steps)))
        self._ask(packets.MISSION, request, timeout_s)

    def prior(
        self,
        orbit: str | Path,
        *,
        satellite: str | None = None,
        sigma_m: float | None = None,
        columns: str | None = None,
        timeout_s: float = 15.0,
    ) -> "Prior":
        """Start the filter from the target's orbit file, before a rendezvous or a mission has begun.

        The chaser's own orbit is that of the board's next checkpoint, which takes up to a major cycle.
        """
        from gse.formats.prior import read_prior  # Slow to import.

        time_ns, chaser = self._own_orbit(timeout_s)
        prior = read_prior(
            orbit, time_ns, np.array(chaser), satellite=satellite, sigma_m=sigma_m, columns=columns
        )
        request = self._requests.first_state(time_ns, prior.state, prior.covariance)
        self._ask(packets.FIRST_STATE, request, timeout_s)
        return prior

    def _own_orbit(self, timeout_s: float) -> tuple[int, list[float]]:
        """Any request brings a checkpoint with the next major cycle."""
        self._listen(0)
        for stale in [message for message in self._unread if message.packet == packets.CHECKPOINT.name]:
            self._unread.remove(stale)
        self.command(Opcode.NOOP.label, timeout_s=timeout_s)
        checkpoint = self.wait_for(packets.CHECKPOINT.name, timeout_s=timeout_s)
        if not any(checkpoint["orbit"]):
            raise InputError("the core does not know its own orbit yet, and a prior is relative to that")
        return checkpoint["orbit_times_ns"][0], checkpoint["orbit"]

    def send(self, packet: str, time_ns: int, **fields: Any) -> None:
        """Send any packet, such as a sensor's, with no wait for an answer."""
        kind = packet_named(packet)
        self._sequences[kind] = self._sequences.get(kind, -1) + 1
        self._channel.link.send(frame(kind.build(time_ns, self._sequences[kind], **fields)))

    def tick(self, time_ns: int) -> None:
        """Run one cycle of a board in lockstep."""
        self._channel.link.send(tick_frame(time_ns))

    def poll(self, timeout_s: float = 0.0) -> list[Message]:
        """All unread messages, waiting up to the time-out if there are none."""
        self._listen(0 if self._unread else timeout_s)
        unread = list(self._unread)
        self._unread.clear()
        return unread

    def wait_for(self, packet: str, *, timeout_s: float = 5.0, **fields: Any) -> Message:
        """The oldest unread packet of this name with these field values. Other messages stay unread."""
        unknown = fields.keys() - {
            "time_ns",
            "sequence",
            *(field.name for field in packet_named(packet).fields),
        }
        if unknown:
            raise InputError(f"the {packet} packet has no field {min(unknown)!r}")
        packet = as_key(packet)
        fields = {name: as_label(v) if isinstance(v, str) else v for name, v in fields.items()}
        clock = self._channel.clock
        deadline_ns = clock.now_ns() + round(timeout_s * 1e9)
        self._listen(0)
        while True:
            for message in self._unread:
                if message.packet == packet and fields.items() <= message.fields.items():
                    self._unread.remove(message)
                    return message
            left_s = (deadline_ns - clock.now_ns()) / 1e9
            if left_s <= 0 or isinstance(self._channel.link, LoopLink):
                raise TimeoutError(
                    f"{self._channel.link.name}: no such {packet} packet within {timeout_s:g} s"
                )
            self._listen(left_s)

    def _ask(self, kind: PacketType, request: bytes, timeout_s: float) -> None:
        answer = self._answer(request, timeout_s)
        check_answer(Verdict.named(answer["verdict"]), answer["detail"], kind)

    def _answer(self, request: bytes, timeout_s: float) -> Message:
        """Sending it again is safe, since the core acts once on a repeated request."""
        attempts = max(round(timeout_s / _RESEND_S), 1)
        for _ in range(attempts):
            self._channel.link.send(request)
            with suppress(TimeoutError):
                return self.wait_for(
                    "acknowledgement", timeout_s=timeout_s / attempts, command_id=self._requests.last_id
                )
        raise TimeoutError(f"{self._channel.link.name}: no acknowledgement within {timeout_s:g} s")

    def _listen(self, timeout_s: float) -> None:
        for framed in split_frames(self._channel.receive(timeout_s)):
            if decoded := decode_frame(framed):
                self._unread.append(Message(decoded[0].name, readable(*decoded)))
                if decoded[0] is packets.CYCLE_END:
                    self._time_ns = decoded[1]["time_ns"]


@contextmanager
def connect(link: str, baud: int | None = None, *, realtime: bool = False) -> Iterator[Remote]:
    """Attach to a board without disturbing it. `realtime` only says how a `pty` link starts its `fsw`."""
    with open_link(link, baud, realtime) as opened:
        yield Remote(Channel(opened))
