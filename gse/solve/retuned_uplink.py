"""A recording's uplink, rewritten so that new values of parameters hold throughout."""

from collections.abc import Iterator, Mapping
from typing import Any

from fsw import packets
from fsw.core._core import Core, frame, unframe
from fsw.errors import InputError
from fsw.packets import Opcode, PacketType, Verdict
from fsw.packets.parameters import PARAMETER_TABLE, parameter_name
from fsw.packets.uplink import MAX_CHANGES
from fsw.requests import Requests
from fsw.wire import Packets, type_of
from gse.recording.flown import FlownCommands
from gse.recording.reader import Recording, frames, pieces

_FIRST_CHANGE_ID = 0xC0DE_0001
_STORED = (packets.CHECKPOINT_PART, packets.SAVED_TRACKS, packets.CHECKPOINT)
_FLYING = (Opcode.RENDEZVOUS, Opcode.START_MISSION, Opcode.RETREAT)
_TICK_FRAME_BYTES = packets.TICK.size + 2


class RetunedUplink:
    """With `flown`, each tick is preceded by what was commanded in its cycle."""

    def __init__(
        self, recording: Recording, changes: Mapping[str, float | str], flown: FlownCommands | None
    ) -> None:
        self.notes: list[str] = []  # On all that was overridden or guessed.
        self.change_ids: set[int] = set()  # Of the packets that were added.
        self._recording, self._changes, self._flown = recording, changes, flown
        fields: dict[str, Any] = packets.parameter_fields(changes)
        self._values: dict[int, float] = dict(zip(fields["numbers"], fields["values"], strict=True))
        self._requests = Requests(_FIRST_CHANGE_ID)
        self._refused, self._resumed = _survey(recording)
        self._core = Core() if self._resumed else None  # It writes the checkpoints for those restarts.
        self._own_checkpoint = self._held = b""
        self._due = False
        self._origin_ns: int | None = None
        self._time_s = 0.0

    def __iter__(self) -> Iterator[bytes]:
        for framed in frames(self._recording.uplink):
            packet = unframe(framed) or _tick_behind_noise(framed)
            kind = type_of(packet) if packet else None
            if kind is packets.TICK and self._flown and self._flown.ended:
                break
            rewritten = self._rewrite(framed, packet or b"", kind)
            if self._core:
                self._core.feed(rewritten)
            yield rewritten
        if self._flown and (unknown := self._flown.unknown_cycles):
            self._note(f"The downlink has no whole record of {unknown:,} cycles, which got no thrust.")

    def _rewrite(self, framed: bytes, packet: bytes, kind: PacketType | None) -> bytes:
        if kind is packets.FLOWN:
            raise InputError(
                f"{self._recording.folder}: this is itself the replay of a closed loop; "
                "replay the flight's own folder, with all the new values"
            )
        if kind in _STORED:
            self._held += framed
            return self._restart(packets.CHECKPOINT.parse(packet)) if kind is packets.CHECKPOINT else b""
        before = self._new_values() if self._due and _uses_parameters(kind, packet) else b""
        if kind is packets.TICK:
            before += self._before_tick(int.from_bytes(packet[6:14], signed=True))
        elif kind is packets.PARAMETERS:
            framed = self._overridden(packets.PARAMETERS.parse(packet)) or framed
        elif kind is packets.RESET:
            self._own_checkpoint, self._origin_ns, self._time_s = b"", None, 0.0
        self._due |= kind in (packets.RESET, packets.VEHICLE)
        return before + framed

    def _new_values(self) -> bytes:
        framed = self._requests.parameters(0, self._changes)
        self.change_ids.add(self._requests.last_id)
        self._due = False
        return framed

    def _before_tick(self, tick_ns: int) -> bytes:
        self._origin_ns = tick_ns if self._origin_ns is None else self._origin_ns
        self._time_s = (tick_ns - self._origin_ns) / 1e9
        return self._flown.frame_for(tick_ns) if self._flown else b""

    def _overridden(self, fields: dict[str, Any]) -> bytes | None:
        """A packet that would undo a new value gets all of them, since the core judges them as a set."""
        recorded = dict(zip(fields["numbers"][: fields["count"]], fields["values"], strict=False))
        undone = [number for number, value in self._values.items() if recorded.get(number, value) != value]
        if not undone or fields["command_id"] in self._refused:
            return None
        for number in undone if self._origin_ns is not None else ():
            setting = _setting_text(parameter_name(number), recorded[number])
            self._note(f"After {self._time_s:,.0f} s the recording sets {setting}. The new value was kept.")
        merged = recorded | self._values
        if len(merged) > MAX_CHANGES:
            self._due = True
            return None
        fields.update(count=len(merged), numbers=list(merged), values=list(merged.values()))
        return frame(packets.PARAMETERS.build(**fields))

    def _restart(self, checkpoint: dict[str, Any]) -> bytes:
        """The recorded checkpoint holds the old estimates, so the new core resumes from its own latest."""
        recorded, self._held = self._held, b""
        if self._core:
            self._own_checkpoint = self._core.take_checkpoint() or self._own_checkpoint
        is_own = bool(self._own_checkpoint) and (checkpoint["time_ns"], checkpoint["cycle"]) in self._resumed
        if not is_own:
            self._own_checkpoint, self._due = b"", True
            self._note(
                f"After {self._time_s:,.0f} s the core restarts from a checkpoint that the replay cannot "
                "make again. It goes on from the recorded state there, with the new values."
            )
        # A restart makes the core forget that it replays, and a command may come before the next tick.
        reminder = frame(packets.FLOWN.build(0)) if self._flown else b""
        return (self._own_checkpoint if is_own else recorded) + reminder

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def _uses_parameters(kind: PacketType | None, packet: bytes) -> bool:
    """The new values go before the first such packet, since the core refuses some changes once it flies."""
    if kind is packets.COMMAND:
        return packets.COMMAND.parse(packet)["opcode"] in _FLYING
    return kind in (packets.TICK, packets.PLAN, packets.MISSION)


def _tick_behind_noise(framed: bytes) -> bytes | None:
    """The core finds a short packet at the end of a bad frame."""
    packet = unframe(framed[-_TICK_FRAME_BYTES:])
    return packet if packet and type_of(packet) is packets.TICK else None


def _setting_text(name: str, value: float) -> str:
    choices = PARAMETER_TABLE[name].choices
    return f"{name} to {choices.label_of(int(value)) if choices else format(value, 'g')}"


def _survey(recording: Recording) -> tuple[set[int], set[tuple[int, int]]]:
    """The requests that the core refused, and the time and cycle of each checkpoint from which it resumed
    while that was its latest."""
    refused: set[int] = set()
    accepted: set[int] = set()
    resumed: set[tuple[int, int]] = set()
    latest = None
    for received in map(Packets, pieces(recording.downlink)):
        for number, verdict in received[packets.ACKNOWLEDGEMENT][["command_id", "verdict"]].tolist():
            (accepted if verdict in (Verdict.ACCEPTED, Verdict.REPEATED) else refused).add(number)
        for time_ns, cycle, echo in received[packets.CHECKPOINT][["time_ns", "cycle", "restored"]].tolist():
            if not echo:
                latest = time_ns, cycle
            elif latest == (time_ns, cycle):
                resumed.add(latest)
    return refused - accepted, resumed
