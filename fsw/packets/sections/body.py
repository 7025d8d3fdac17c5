"""What `fsw/core/tracking/body` saves: the target's rotation and its centre of mass."""

from construct import Flag, StopIf, Struct, this

from fsw.packets.sections.kinds import (
    MONITOR,
    TIME,
    VECTOR,
    Integer,
    Section,
    StopUnlessRoom,
    doubles,
    factors,
)

_ROTATION = Struct(
    "attitude" / doubles(4),
    "spin" / VECTOR,
    "coefficients" / doubles(12),
    "free_axes" / Integer(0, 7),
    "factors" / factors(18),
)
_CENTRE = Struct("offset" / doubles(6), "in_model" / VECTOR, "factors" / factors(9))
_BODY = Struct(
    "running" / Flag,
    StopIf(this.running == 0),
    StopUnlessRoom(),
    "time_ns" / TIME,
    "reported_ns" / TIME,
    "monitor" / MONITOR,
    "seen" / VECTOR,
    "seen_sigma" / VECTOR,
    "rotation" / _ROTATION,
    "centre" / _CENTRE,
)

SECTIONS = (Section(13, "state.body", _BODY),)
