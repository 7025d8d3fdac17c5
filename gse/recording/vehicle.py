"""The vehicle that a recording's uplink gave to the core."""

from collections.abc import Mapping
from typing import Any

from fsw import packets
from fsw.packets import Verdict
from fsw.wire import Packets, decode_frame, is_frame_of, split_frames
from gse.recording.reader import Recording, pieces

VehicleFields = Mapping[str, Any]  # Those of the `vehicle` packet.
_TAKEN = (Verdict.ACCEPTED, Verdict.REPEATED)  # The answer to a request's first copy may have been lost.


def uplinked_vehicle(recording: Recording) -> VehicleFields | None:
    """The last one that the core accepted in its last run, or None for the ideal vehicle."""
    sent = _sent_since_reset(recording)
    if not sent:
        return None
    taken = {
        int(answer["command_id"])
        for received in recording.last_run()
        for answer in received[packets.ACKNOWLEDGEMENT]
        if answer["verdict"] in _TAKEN
    }
    return next((fields for fields in reversed(sent) if fields["command_id"] in taken), None)


def has_earth_fixed_gnss(vehicle: VehicleFields | None) -> bool:
    return bool(vehicle and vehicle["earth_fixed"])


def _sent_since_reset(recording: Recording) -> list[VehicleFields]:
    sent: list[VehicleFields] = []
    for piece in pieces(recording.uplink):
        received = Packets(piece)
        if packets.VEHICLE in received or (sent and packets.RESET in received):
            wanted = (
                each for each in split_frames(piece) if is_frame_of(each, packets.RESET, packets.VEHICLE)
            )
            for kind, fields in filter(None, map(decode_frame, wanted)):
                sent = [*sent, fields] if kind is packets.VEHICLE else []
    return sent
