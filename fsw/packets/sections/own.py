"""What `fsw/core/own` saves: the chaser's clock, orbit and attitude, the Δv ledger, and the gravity terms."""

from construct import Array, Flag, Float32l, Float64l, StopIf, Struct, this

from fsw.packets.choices import Sensor
from fsw.packets.limits import LEDGER_ENTRIES, MAX_STAR_TRACKERS, THRUST_CYCLES
from fsw.packets.sections.kinds import (
    COUNTER,
    MONITOR,
    TIME,
    VECTOR,
    Growing,
    Integer,
    NotSaved,
    Section,
    Since,
    Until,
    doubles,
    factors,
)
from fsw.packets.uplink import MAX_TERMS, SENSOR_APIDS

_MAX_HARMONIC = 41  # As in orbit/kaula.pxd.
_HEARD_AGAIN = NotSaved("The time is unknown after a restart, and is taken from the tags that come then.")
_SENSOR_CLOCK = Struct(
    "tag_ns" / _HEARD_AGAIN,
    "earlier_ns" / _HEARD_AGAIN,
    "lead_s" / _HEARD_AGAIN,
    "arrived" / _HEARD_AGAIN,
    "heard" / _HEARD_AGAIN,
    "first_lead_s" / Float64l,
    "known" / Flag,
)
_DISCIPLINE = Struct(
    "offset_ns" / Integer(-(2**62), 2**62 - 1),
    "steering" / Flag,
    "slew" / Float64l,
    "error_s" / Float64l,
    "voters" / Integer(0, len(SENSOR_APIDS)),
    "since_vote_s" / Float64l,
    "slewed_s" / Float64l,
    "span_s" / Float64l,
    "sensors" / Growing(len(Sensor), len(SENSOR_APIDS), _SENSOR_CLOCK),
)
_CLOCK = Struct(
    "tick_ns" / Integer(0, 2**62 - 1),
    "now_ns" / Integer(0, 2**62 - 1),
    "cycle" / COUNTER,
    "ticking" / Flag,
    "trusted" / _HEARD_AGAIN,
    "discipline" / _DISCIPLINE,
    "rate" / Float64l,
    "period_ns" / NotSaved("It is a copy of a parameter."),
)

_HISTORY = NotSaved("It serves only samples that were taken before the restart and arrive after it.")
_ATTITUDE = Struct(
    "time_ns" / TIME,
    "quaternion" / doubles(4),
    "gyro" / VECTOR,
    "gyro_ns" / TIME,
    "gyro_out" / Flag,
    "gyro_offset" / VECTOR,
    "steady_readings" / Integer(0, 100),
    "model" / doubles(9),
    "disturbance" / Since(4, Float64l),
    "tracker_jumped" / Flag,
    "monitor" / MONITOR,
    "tracker_ns" / TIME,
    "state" / doubles(12),
    "factors" / factors(18),
    "records" / _HISTORY,
    "history" / _HISTORY,
)

TOTAL = Struct(
    "delta_v" / VECTOR,
    "inertial" / VECTOR,
    "spent" / Float64l,
    "aged" / Float64l,
    "time_ns" / TIME,
)
_CYCLE = Struct(
    "start_ns" / TIME,
    "end_ns" / TIME,
    "thrust_inertial" / VECTOR,
)
_ENTRY = Struct(
    "time_ns" / TIME,
    "delta_v" / VECTOR,
    "variance" / Float64l,
    "kind" / Integer(0, 3),
)
_LEDGER = Struct(
    "commanded" / TOTAL,
    "feedback" / TOTAL,
    "burning" / Flag,
    "before_burn" / TOTAL,
    "burn_recorded" / Since(2, Float64l),
    "recent" / Float64l,
    "recent_ns" / TIME,
    "cycle_count" / COUNTER,
    "cycles" / Array(THRUST_CYCLES, _CYCLE),
    "earlier" / _HISTORY,
    "count" / COUNTER,
    StopIf(this.count == 0),
    "entries" / Array(LEDGER_ENTRIES, _ENTRY),
)
_BURN_CHECK = Struct(
    "open" / Until(3, Flag),
    "failed" / Flag,
    "opened" / TOTAL,
    "residuals" / VECTOR,
    "commanded" / Since(3, VECTOR),
    "displacement" / Since(3, VECTOR),
    "quiet_ns" / Since(3, TIME),
    "suspect" / Since(3, Flag),
    "episode_end_ns" / Since(3, TIME),
    "pushed" / Since(4, Flag),
    "error_mps" / Since(3, Float64l),
    "threshold_mps" / Since(3, Float64l),
    "fixes" / Integer(0, 64),
    "variance" / Float64l,
)

_ORBIT = Struct(
    "known" / Flag,
    "time_ns" / TIME,
    "state" / doubles(6),
    "monitor" / MONITOR,
)
_ALIGNMENT = Struct("time_ns" / TIME, "rotation" / VECTOR, "variance" / Float64l)
_TRACKERS = Struct(
    "leader" / Integer(0, MAX_STAR_TRACKERS - 1), "alignments" / Array(MAX_STAR_TRACKERS, _ALIGNMENT)
)
_OWN = Struct(
    "orbit" / _ORBIT,
    "attitude" / _ATTITUDE,
    "ledger" / _LEDGER,
    "burn_check" / _BURN_CHECK,
    "trackers" / Since(2, _TRACKERS),
)

_TERM = Struct(
    "orbit_harmonic" / Integer(-_MAX_HARMONIC, _MAX_HARMONIC),
    "earth_harmonic" / Integer(-_MAX_HARMONIC, _MAX_HARMONIC),
    "amplitudes" / Float32l[12],
)
_GRAVITY = Struct(
    "epoch_ns" / TIME,
    "count" / Integer(0, MAX_TERMS),
    "terms" / Array(this.count, _TERM),
)

SECTIONS = (Section(4, "clock", _CLOCK), Section(5, "state.own", _OWN), Section(6, "state.gravity", _GRAVITY))
