"""What the executive saves: the parameters, the timetable, and the recent commands."""

from construct import Array, Flag, Float64l, Struct

from fsw.packets.downlink import RECENT_COMMANDS
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.packets.sections.kinds import COUNTER, TIME, VECTOR, Growing, Section

PARAMETER_ROOM = 160

_TIMETABLE = Struct(
    "major_due_ns" / TIME,
    "checkpoint_due_ns" / TIME,
    "checkpoint_wanted" / Flag,
    "restored_ns" / TIME,
    "saved_delta_v" / VECTOR,
)

SECTIONS = (
    Section(1, "state.settings", Growing(len(PARAMETER_TABLE), PARAMETER_ROOM, Float64l)),
    Section(2, "state.timetable", _TIMETABLE),
    Section(3, "state.recent_commands", Array(RECENT_COMMANDS, COUNTER)),
    Section(10, "state.chosen", Struct("bits" / Array(PARAMETER_ROOM // 32, COUNTER))),
)
