"""The values that a recording's uplink gave to the core's parameters."""

from fsw import packets
from fsw.packets import Verdict
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.wire import Packets, decode_frame, split_frames
from gse.astro.time import NS
from gse.recording.reader import Recording, pieces

_SETTING_PARAMETERS = (packets.RESET, packets.PARAMETERS, packets.CHECKPOINT)


def uplinked_value(recording: Recording, name: str, time_s: float) -> float:
    """The value in force so long after the last run's first tick. A change needs the core's acceptance."""
    index, default = list(PARAMETER_TABLE).index(name), float(PARAMETER_TABLE[name].default)
    answers = (received[packets.ACKNOWLEDGEMENT] for received in recording.last_run())
    accepted = {int(n) for each in answers for n in each["command_id"][each["verdict"] == Verdict.ACCEPTED]}
    value, origin_ns, is_past = default, None, False
    for piece in pieces(recording.uplink):
        received = Packets(piece)
        if not any(kind in received for kind in _SETTING_PARAMETERS):
            if len(ticks_ns := received[packets.TICK]["time_ns"]):
                origin_ns = int(ticks_ns[0]) if origin_ns is None else origin_ns
                is_past |= int(ticks_ns[-1]) - origin_ns >= time_s * NS
            continue
        for kind, fields in filter(None, map(decode_frame, split_frames(piece))):
            if kind is packets.RESET:
                value, origin_ns, is_past = default, None, False
            elif kind is packets.TICK:
                origin_ns = fields["time_ns"] if origin_ns is None else origin_ns
                is_past |= fields["time_ns"] - origin_ns >= time_s * NS
            elif is_past:
                continue
            elif kind is packets.CHECKPOINT and index < fields["parameter_count"]:
                value = float(fields["parameters"][index])
            elif kind is packets.PARAMETERS and fields["command_id"] in accepted:
                changes = dict(zip(fields["numbers"][: fields["count"]], fields["values"], strict=False))
                value = float(changes.get(index + 1, value))
    return value
