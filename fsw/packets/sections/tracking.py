"""What `fsw/core/tracking` saves: every track, all alike, and which of them is chosen."""

from construct import Array, Flag, Float32l, Float64l, StopIf, Struct, this

from fsw.packets.choices import Filter
from fsw.packets.downlink import MAX_TRACKS
from fsw.packets.sections.kinds import (
    COUNTER,
    MONITOR,
    TIME,
    VECTOR,
    Integer,
    NotSaved,
    Section,
    Selected,
    Since,
    StopUnlessRoom,
    Until,
    doubles,
    factors,
)
from fsw.packets.sections.own import TOTAL
from fsw.packets.uplink import MAX_SPOTS

_WORTH_SAVING = "fsw.core.tracking.association.tracklet.is_worth_saving"
_ALIVE = "fsw.core.tracking.camera.hypothesis.is_alive"
_STATES = 13
_HYPOTHESES = 40
_QUEUED_POINTS = 14
_INDEX = Integer(0, MAX_TRACKS - 1)
_NUMBER = Integer(0, 65_535)
_FEW = Integer(0, 1000)

_SOLUTION = Struct(
    "valid" / Flag,
    "disputed" / Flag,
    "manoeuvring" / Flag,
    "on_probation" / Since(5, Flag),
    "filter" / Integer(0, len(Filter) - 1),
    "time_ns" / TIME,
    "state" / doubles(6),
    "covariance" / doubles(21),
    "range_low" / Float64l,
    "range_high" / Float64l,
    "hypotheses" / _FEW,
    "age_s" / Float32l,
    "camera_bias_rad" / doubles(2),
    "drag_mps2" / Float64l,
    "clock_offset_s" / Float64l,
    "elements" / Until(4, doubles(6)),
    "chaser_mean" / Until(4, doubles(6)),
)
_LIDAR = Struct(
    "offset" / doubles(6),
    "monitor" / MONITOR,
    "last_residual" / VECTOR,
    "broken" / Flag,
    "jumped" / Flag,
    "off_course" / Flag,
    "retry_ns" / TIME,
    "drag" / Since(2, Float64l),
    "followed" / Since(2, VECTOR),
)
_FIRST_STATE = Struct(
    "waiting" / Flag,
    StopIf(this.waiting == 0),
    "time_ns" / TIME,
    "state" / doubles(6),
    "covariance" / doubles(21),
)

_CHASER = Struct(
    "time_ns" / TIME,
    "state" / doubles(6),
    "mean" / doubles(6),
)
_DETECTOR = Struct(
    "tested_ns" / TIME,
    "quiet_ns" / TIME,
    "quiet_range" / Float32l,
    "quiet_sigma" / Float32l,
    "innovation_sum" / VECTOR,
    "variance" / Float32l,
    "weight" / Float32l,
    "excess" / Float32l,
    "rejected_run" / _FEW,
    "after_gap" / Flag,
    "first_residual" / VECTOR,
    "last_residual" / VECTOR,
)
_TARGET_BURN = Struct(
    "detected_ns" / TIME,
    "detections" / _FEW,
    StopIf(this.detected_ns == 0),
    "earliest_ns" / TIME,
    "latest_ns" / TIME,
    "chaser" / _CHASER,
    "old_state" / doubles(_STATES),
)
_HYPOTHESIS = Struct(
    "size" / Integer(0, _STATES),
    "state" / doubles(6),
    "optional_state" / Float32l[_STATES - 6],
    "packed" / Float32l[this.size * (this.size + 1) // 2],
    "range" / Float32l,
    "range_variance" / Float32l,
    "log_amplitude_factor" / Float32l,
    "alive" / Flag,
    "scale" / Integer(0, 2),
    "log_base_weight" / Float64l,
    "chi_square" / Float64l,
)
_WINDOW = Struct(
    "weight" / Float64l,
    "start_ns" / TIME,
    "time" / Float64l,
    "time_squared" / Float64l,
    "offsets" / VECTOR,
    "up" / VECTOR,
    "bend" / Float64l,
    "chaser" / _CHASER,
    "path" / doubles(_STATES),
)
_POINT = Struct(
    "chaser" / _CHASER, "vector" / VECTOR, "up" / Float32l[3], "kind" / Integer(0, 4), "variance" / Float64l
)
_POINTS = Struct(
    "count" / Integer(0, _QUEUED_POINTS + 1),
    "path_start_ns" / Until(2, TIME),
    "last_ns" / TIME,
    "window" / _WINDOW,
    StopIf(this.count == 0),
    "queue" / Array(_QUEUED_POINTS, _POINT),
)
_BANK = Struct(
    "open" / Flag,
    StopIf(this.open == 0),
    "bounds" / doubles(3),
    # Four full banks would take 90 kB. One that is left out is spread afresh over its saved bounds.
    StopUnlessRoom(),
    "cursor" / Integer(0, _HYPOTHESES),
    "merge_due" / Flag,
    "components" / Integer(0, 2**30),
    "chaser" / _CHASER,
    "parent" / _HYPOTHESIS,
    "hypotheses" / Selected(_HYPOTHESES, _HYPOTHESES, _HYPOTHESIS, _ALIVE),
    "points" / _POINTS,
)
_ESTIMATE = Struct(
    "time_ns" / TIME,
    "state" / doubles(_STATES),
    "factors" / factors(_STATES),
)
_CAMERA = Struct(
    "estimate" / _ESTIMATE,
    "chaser" / _CHASER,
    "noise_until_ns" / TIME,
    "epoch_ns" / TIME,
    "epoch_rate" / Float64l,
    "sense" / Integer(-1, 1),
    "elliptic" / Flag,
    "monitor" / MONITOR,
    "ignores_range_prior" / Flag,
    "divergences" / Since(5, _FEW),
    "probation_end_ns" / Since(5, TIME),
    "burn_ns" / TIME,
    "burn" / VECTOR,
    "chi_square" / Float64l,
    "components" / Float64l,
    "swing_share" / Float64l,
    "covariance" / doubles(21),
    "detector" / _DETECTOR,
    "target_burn" / _TARGET_BURN,
    "bank" / _BANK,
)
_TRACK = Struct(
    "number" / _NUMBER,
    "missed_s" / Float64l,
    "facing_ns" / Since(3, TIME),
    "solution" / _SOLUTION,
    "handed_over" / Flag,
    "lidar" / _LIDAR,
    "thrust_error" / NotSaved("Actuation takes it in the cycle that has found it."),
    "entries_read" / COUNTER,
    "waiting" / NotSaved("These are the bearings of one major cycle at most. An outage loses as many."),
    "first" / _FIRST_STATE,
    "camera" / _CAMERA,
)

_STATIONARY_TEST = Struct(
    "direction" / VECTOR,
    "former" / VECTOR,
    "votes" / _FEW,
    "evidence" / Float64l,
)
_TRACKLET = Struct(
    "hits" / _FEW,
    "misses" / _FEW,
    "coasting" / Flag,
    "hits_needed" / _FEW,
    "time_ns" / TIME,
    "estimate" / doubles(9),
    "score" / Float64l,
    "slow_since_ns" / TIME,
    "highest_rate" / Float64l,
    "magnitude" / Float64l,
    "magnitude_variance" / Float64l,
    "in_camera" / _STATIONARY_TEST,
    "in_space" / _STATIONARY_TEST,
)
_ASSOCIATION = Struct(
    "last_number" / _NUMBER,
    "turn" / _INDEX,
    "commanded" / Flag,
    "full" / Flag,
    "field_rad" / Float64l,
    "imaged_ns" / TIME,
    # All would take 35 kB. Those left out have not moved, and stars and hot pixels are soon known again.
    "tracklets" / Selected(MAX_TRACKS + 2 * MAX_SPOTS, 16, _TRACKLET, _WORTH_SAVING),
)
_RANGE_CHECK = Struct(
    "echoes"
    / Struct("count" / Integer(0, 1_000_000), "first_ns" / TIME, "time_s" / Float64l, "offset" / VECTOR),
    "solution" / NotSaved("Each major cycle derives it from the rest."),
    "started_ns" / TIME,
    StopIf(this.started_ns == 0),
    "time_ns" / TIME,
    "thrust_read" / TOTAL,
    "entries_read" / COUNTER,
    "recent" / VECTOR,
    "state" / doubles(12),
    "factors" / factors(12),
)
_TRACKING = Struct(
    "chosen" / _INDEX,
    "table_open" / Flag,
    "lidar_entries_read" / COUNTER,
    "feedback_read" / TOTAL,
    "range_check" / Since(2, _RANGE_CHECK),
    "tracks" / Array(1 + this.table_open * (MAX_TRACKS - 1), _TRACK),
    StopIf(this.table_open == 0),
    "association" / _ASSOCIATION,
)

SECTIONS = (Section(7, "state.tracking", _TRACKING),)
