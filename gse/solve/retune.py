"""Runs a recording through another filter or tuning."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path

from fsw import packets
from fsw.core._core import frame
from fsw.errors import InputError
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.recorder import UPLINK, Recorder
from fsw.requests import check_answer, check_orbit, reset_frame
from fsw.wire import Packets, tick_frame
from gse.link.channel import PATIENCE_S, Channel
from gse.link.links import LinkError
from gse.recording.facts import FACTS
from gse.recording.flown import FlownCommands
from gse.recording.folder import Output, read_settings, write_settings
from gse.recording.identities import LABELS
from gse.recording.parameters import uplinked_value
from gse.recording.reader import Recording, pieces
from gse.recording.tables import TRUTH
from gse.solve.replay import rerun, wake
from gse.solve.retuned_uplink import RetunedUplink

_BATCH_BYTES = 1 << 16


def retune(
    recording: Recording, changes: Mapping[str, float | str], channel: Channel, output: Output
) -> list[str]:
    """Writes a new run, whose uplink is the old one with these changes in force throughout. Returns notes on
    what was overridden or guessed.

    If the recorded core steered, the uplink also says what it commanded, for the new core's Δv ledger."""
    packets.parameter_fields(changes)
    flown = _flown_commands(recording, changes)
    wake(channel)
    if flown:
        _check_knows_flown(channel)
    folder, uplink = output.path, RetunedUplink(recording, changes, flown)
    for name in (TRUTH, FACTS, LABELS, *(path.name for path in recording.folder.glob("truth-*.csv"))):
        if (recording.folder / name).is_file():
            output.copy_in(recording.folder / name)
    with closing(Recorder(folder)) as recorder:
        for piece in _batched(uplink):
            recorder.write(piece, b"")
        for whole in rerun(folder / UPLINK, channel):
            recorder.write(b"", whole)
            _check_answers(Packets(whole), uplink, recording.folder)
    settings = read_settings(recording.folder)
    write_settings(folder, settings | {"core": settings.get("core", {}) | dict(changes)})
    return uplink.notes


def _flown_commands(recording: Recording, changes: Mapping[str, float | str]) -> FlownCommands | None:
    """None for a recording in open loop."""
    downlink = map(Packets, pieces(recording.downlink))
    if not any(packets.ACTUATION in received or packets.ACTUATORS in received for received in downlink):
        return None
    period = PARAMETER_TABLE["minor_period_s"]
    period_s = uplinked_value(recording, period.name, math.inf)
    if period.number_for(changes.get(period.name, period_s)) != period_s:
        raise InputError(
            f"{period.name} must stay {period_s:g} in this replay: each recorded command lasted that long"
        )
    return FlownCommands(recording, period_s)


def _check_knows_flown(channel: Channel) -> None:
    """An older board would count each `flown` packet as a bad frame, and believe its own commands."""
    channel.send(frame(packets.FLOWN.build(1)) + tick_frame(1))
    while not len(ends := Packets(whole := channel.receive(PATIENCE_S))[packets.CYCLE_END]):
        if not whole:
            raise channel.silence("the end of a cycle")
    if ends["bad_frames"][0]:
        raise LinkError(f"{channel.link.name}: this board's core is too old to replay a closed loop")
    channel.reset(reset_frame(0))


def _check_answers(received: Packets, uplink: RetunedUplink, source: Path) -> None:
    """A plan that the new core refuses is no error, but a finding for the comparison."""
    if packets.Event.PLAN_REFUSED not in received[packets.EVENT]["event"]:
        check_orbit(received, str(source))
    for answer in received[packets.ACKNOWLEDGEMENT]:
        if answer["command_id"] in uplink.change_ids:
            check_answer(answer["verdict"], answer["detail"], packets.PARAMETERS)


def _batched(frames: Iterable[bytes]) -> Iterator[bytes]:
    batch = bytearray()
    for framed in frames:
        batch += framed
        if len(batch) >= _BATCH_BYTES:
            yield bytes(batch)
            batch.clear()
    yield bytes(batch)
