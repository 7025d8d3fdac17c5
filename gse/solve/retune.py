"""Runs a recording through another filter or tuning."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path

from fsw import packets
from fsw.core._core import unframe
from fsw.errors import InputError
from fsw.recorder import UPLINK, Recorder
from fsw.requests import Requests, check_answer, check_orbit
from fsw.wire import Packets, split_frames, type_of
from gse.link.channel import Channel
from gse.recording.facts import FACTS
from gse.recording.folder import Output, read_settings, write_settings
from gse.recording.identities import LABELS
from gse.recording.reader import Recording, pieces
from gse.recording.tables import TRUTH
from gse.solve.replay import rerun, wake

_FIRST_CHANGE_ID = 0xC0DE_0001
_SETTING_PARAMETERS = (packets.RESET, packets.PARAMETERS, packets.CHECKPOINT, packets.VEHICLE)


def retune(
    recording: Recording, changes: Mapping[str, float | str], channel: Channel, output: Output
) -> Path:
    """Returns a new run folder, whose uplink is the old one with these changes before its first cycle."""
    packets.parameter_fields(changes)
    if any(map(_has_fired, recording.last_run())):
        raise InputError(
            f"{recording.folder}: this run fired thrusters in closed loop, and its sensors would not follow "
            "another filter's commands; fly it again with hil run"
        )
    wake(channel)
    folder = output.path
    settings = read_settings(recording.folder)
    write_settings(folder, settings | {"core": settings.get("core", {}) | dict(changes)})
    for name in (TRUTH, FACTS, LABELS, *(path.name for path in recording.folder.glob("truth-*.csv"))):
        if (recording.folder / name).is_file():
            output.copy_in(recording.folder / name)
    with closing(Recorder(folder)) as recorder:
        for piece in _changed_uplink(recording, changes):
            recorder.write(piece, b"")
        for whole in rerun(folder / UPLINK, channel):
            recorder.write(b"", whole)
            received = Packets(whole)
            check_orbit(received, str(recording.folder))
            for answer in received[packets.ACKNOWLEDGEMENT]:
                if answer["command_id"] == _FIRST_CHANGE_ID:
                    check_answer(answer["verdict"], answer["detail"], packets.PARAMETERS)
    return folder


def _has_fired(received: Packets) -> bool:
    """A vehicle's thrusters may fire in couples, which give no net thrust."""
    thrust, on_times = received[packets.ACTUATION]["thrust_mps2"], received[packets.ACTUATORS]["on_times_s"]
    return bool(thrust.any() or on_times.any())


def _changed_uplink(recording: Recording, changes: Mapping[str, float | str]) -> Iterator[bytes]:
    """The changes go before the first tick after anything that sets parameters, so that they prevail."""
    requests = Requests(_FIRST_CHANGE_ID)
    due = False
    for piece in pieces(recording.uplink):
        received = Packets(piece)
        if not (due or any(kind in received for kind in _SETTING_PARAMETERS)):
            yield piece
            continue
        for framed in split_frames(piece):
            packet = unframe(framed)
            kind = packet and type_of(packet)
            if due and kind is packets.TICK:
                yield requests.parameters(0, changes)
                due = False
            yield framed
            due |= kind in _SETTING_PARAMETERS
