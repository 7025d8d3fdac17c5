"""The values that a recording's uplink gave to the core's parameters."""

from collections.abc import Sequence

from fsw import packets
from fsw.packets import Verdict
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.wire import Packets, decode_frame, split_frames
from gse.astro.time import NS
from gse.recording.reader import Recording, pieces

_SETTING_PARAMETERS = (packets.RESET, packets.PARAMETERS, packets.CHECKPOINT)


def uplinked_value(recording: Recording, name: str, time_s: float) -> float:
    """The value in force so long after the last run's first tick. A change needs the core's acceptance."""
    return uplinked_values(recording, [name], time_s)[name]


def uplinked_values(recording: Recording, names: Sequence[str], time_s: float) -> dict[str, float]:
    """Several such values, from one pass."""
    defaults = {number: float(each.default) for number, each in enumerate(PARAMETER_TABLE.values(), 1)}
    answers = (received[packets.ACKNOWLEDGEMENT] for received in recording.last_run())
    accepted = {int(n) for each in answers for n in each["command_id"][each["verdict"] == Verdict.ACCEPTED]}
    values, origin_ns, is_past = dict(defaults), None, False
    for piece in pieces(recording.uplink):
        received = Packets(piece)
        if not any(kind in received for kind in _SETTING_PARAMETERS):
            if len(ticks_ns := received[packets.TICK]["time_ns"]):
                origin_ns = int(ticks_ns[0]) if origin_ns is None else origin_ns
                is_past |= int(ticks_ns[-1]) - origin_ns >= time_s * NS
            continue
        for kind, fields in filter(None, map(decode_frame, split_frames(piece))):
            if kind is packets.RESET:
                values, origin_ns, is_past = dict(defaults), None, False
            elif kind is packets.TICK:
                origin_ns = fields["time_ns"] if origin_ns is None else origin_ns
                is_past |= fields["time_ns"] - origin_ns >= time_s * NS
            elif is_past:
                continue
            elif kind is packets.CHECKPOINT:
                values.update(enumerate(fields["parameters"][: fields["parameter_count"]], 1))
            elif kind is packets.PARAMETERS and fields["command_id"] in accepted:
                values.update(zip(fields["numbers"][: fields["count"]], fields["values"], strict=False))
    return {name: float(values[list(PARAMETER_TABLE).index(name) + 1]) for name in names}
