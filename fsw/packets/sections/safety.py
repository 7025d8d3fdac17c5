"""What `fsw/core/safety` saves: every hazard, the abort that is ready or was flown, and the budgets."""

from construct import Flag, Float64l, StopIf, Struct, this

from fsw.packets.choices import Cause, Mode
from fsw.packets.downlink import MAX_TRACKS
from fsw.packets.sections.kinds import (
    COUNTER,
    TIME,
    VECTOR,
    Integer,
    Lengthened,
    NotSaved,
    Section,
    Since,
    Until,
    doubles,
)
from fsw.packets.sections.own import TOTAL

CANDIDATES = 42  # As in safety/abort.pxd.
_EVALUATIONS = Integer(-1_000_000_000, 1_000_000_000)

_FREE_DRIFT = Struct(
    "known" / Flag,
    StopIf(this.known == 0),
    "epoch_ns" / TIME,
    "orbit" / doubles(3),
    "constants" / doubles(6),
    "covariance" / doubles(21),
    "drag_sigma" / Float64l,
    "noise" / Float64l,
)
_HAZARD = Struct(
    "number" / Integer(0, 65_535),
    "closing" / Flag,
    "from_lidar" / Flag,
    "drift" / _FREE_DRIFT,
    StopIf(this.drift.known == 0),
    "included" / TOTAL,
    "applied" / Float64l,
)
_ABORT = Struct(
    "threat" / Integer(0, MAX_TRACKS - 1),
    "candidate" / Integer(0, CANDIDATES - 1),
    "delta_v" / VECTOR,
    "clearance" / Struct("clear_s" / Float64l, "safe" / Flag, "evaluations" / _EVALUATIONS),
    "cursor" / Integer(0, CANDIDATES - 1),
    "failures" / Integer(0, CANDIDATES),
    "budget" / _EVALUATIONS,
)
_BUDGETS = Struct(
    "spent" / doubles(len(Mode)),
    "counted" / Float64l,
    "time_ns" / TIME,
    "refused" / Float64l,
)
_SAFETY = Struct(
    "armed" / Flag,
    "thrust_enabled" / Flag,
    "abort_ordered" / Flag,
    "ignores_camera" / Flag,
    "ignores_range" / Since(2, Flag),
    "disturbed" / Since(2, Flag),
    "inhibited_by" / Integer(0, len(Cause) - 1),
    "monitored" / Integer(0, MAX_TRACKS - 2),
    "alarmed" / Since(2, COUNTER),
    "reviewed_ns" / TIME,
    "searching_ns" / TIME,
    "aborted_ns" / TIME,
    "alarmed_ns" / TIME,
    "clear_s" / NotSaved("It is reported in the cycle that has found it."),
    "entries_read" / COUNTER,
    "hazards" / Lengthened(2, MAX_TRACKS, MAX_TRACKS + 1, _HAZARD),
    "abort" / _ABORT,
    "range_check" / Until(2, doubles(24)),
    "verification" / Since(2, doubles(9)),
    "budgets" / Since(2, _BUDGETS),
)

SECTIONS = (Section(9, "state.safety", _SAFETY),)
