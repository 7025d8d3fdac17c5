"""What `fsw/core/guidance` saves: the mode, the glideslope, the mission, and the burns."""

from construct import Array, Flag, Float32l, Float64l, Struct, this

from fsw.packets.choices import Mode, Stage, Step
from fsw.packets.sections.kinds import TIME, VECTOR, Integer, Section, Since, doubles
from fsw.packets.sections.safety import CANDIDATES
from fsw.packets.uplink import MAX_LEGS, MAX_STEPS

_PLAN_CHECK = Struct("tests_left" / Integer(0, 2 * MAX_LEGS), "candidate" / Integer(0, CANDIDATES - 1))
_GLIDESLOPE = Struct(
    "check" / Since(3, _PLAN_CHECK),
    "count" / Integer(0, MAX_LEGS),
    "index" / Integer(0, MAX_LEGS - 1),
    "legs" / Array(this.count, doubles(6)),
    "begun" / Flag,
    "direction" / VECTOR,
    "length" / Float64l,
    "start_speed" / Float64l,
    "gain" / Float64l,
    "left" / Float64l,
    "speed" / Float64l,
    "advanced_ns" / TIME,
    "spiral" / Since(2, doubles(11)),
)
_SCHEDULE = Struct(
    "count" / Integer(0, 10),
    "burns" / Array(this.count, Struct("time_ns" / TIME, "delta_v" / VECTOR)),
)
_FIRING = Struct(
    "active" / Flag,
    "is_abort" / Flag,
    "end_ns" / TIME,
    "left" / VECTOR,
)
_STEP = Struct(
    "kind" / Integer(0, len(Step) - 1),
    "size_m" / Float64l,
    "time_s" / Float64l,
    "point" / VECTOR,
)
_PLACE = Struct(
    "chosen" / Flag,
    "separation_m" / Float64l,
    "asked_m" / Float64l,
    "needed_m" / Float64l,
    "radius_m" / Float64l,
)
_EXCURSION = Struct(
    "end_ns" / TIME,
    "left" / Float64l,
    "swing_m" / Since(4, Float64l),
    "swing_radps" / Since(4, Float64l),
    "stops_leg" / Since(4, Flag),
)
_MISSION = Struct(
    "count" / Integer(0, MAX_STEPS),
    "steps" / Array(this.count, _STEP),
    "stage" / Integer(0, len(Stage) - 1),
    "index" / Integer(0, MAX_STEPS - 1),
    "flown" / Flag,
    "late" / Flag,
    "step_ns" / TIME,
    "due_ns" / TIME,
    "place" / _PLACE,
)
_DRAG = Struct("time_ns" / TIME, "on_lidar" / Flag, "offset_m" / Float64l, "mps2" / Float64l)
_GUIDANCE = Struct(
    "mode" / Integer(0, len(Mode) - 1),
    "mode_ns" / TIME,
    "observability_ns" / TIME,
    "observability_burns" / Integer(0, 100),
    "rendezvous" / Flag,
    "slope" / _GLIDESLOPE,
    "schedule" / _SCHEDULE,
    "firing" / _FIRING,
    "excursion" / Since(2, _EXCURSION),
    "mission" / Since(2, _MISSION),
    "drag" / Since(2, _DRAG),
    "review_ns" / Since(2, TIME),
    "replan_ns" / Since(2, TIME),
    "planned_mps" / Since(2, Float32l),
    "plan_is_safe" / Since(2, Flag),
)

SECTIONS = (Section(8, "state.guidance", _GUIDANCE),)
