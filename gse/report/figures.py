"""The figures of a run's summary, by their dotted names."""

import difflib
import re
from collections.abc import Mapping
from typing import Any

from fsw.errors import InputError
from fsw.packets import Filter, Mode, Outcome, Sensor, Stage
from fsw.packets.downlink import COUNTED_SENSORS

TIMING_SPANS = {"wake_ns": "wake_up_jitter", "cycle_ns": "cycle_time", "latency_ns": "latency"}
TESTED_SENSORS = Sensor.CAMERA, Sensor.LIDAR, Sensor.STAR_TRACKER, Sensor.POSE
LINK_COUNTS = ("good_frames", "bad_frames", "sequence_gaps", "commands_refused", "packets_withheld")

_ESTIMATE = (
    "time_s",
    "range_m",
    "range_sigma_m",
    "range_low_m",
    "range_high_m",
    "clock_offset_s",
    "true_range_m",
    "range_error_m",
    "range_error_percent",
    "range_error_sigmas",
    "position_error_m",
    "worst_range_error_sigmas",
    "worst_range_error_sigmas_from_30_min",
    "mean_nees",
)
_TRACKS = (
    *("images", "confirmed", "followed", "false_tracks", "targets_found", "all_found_s"),
    *("right_percent", "assigned_percent", "worst_final_sigmas"),
)
_VEHICLE = (
    *("propellant_used_kg", "propellant_left_kg", "pulses", "peak_wheel_momentum_percent"),
    *("thrust_scale", "max_thrust_mps2", "undelivered_mps", "undelivered_nms", "closed_valves"),
)
_TARGET = (
    *("rate_degps", "rate_sigma_degps", "centre_sigma_m"),
    *("axis_right_ascension_deg", "axis_declination_deg", "axis_sigma_deg"),
)
# A summary leaves these out when they are zero.
_COUNTS = (
    *(f"fused.{sensor.label}" for sensor in Sensor if sensor < COUNTED_SENSORS),
    *(f"rejected.{s.label}.{o.label}" for s in Sensor for o in Outcome if o != Outcome.FUSED),
)
# The figures that are not numbers, with the values that they may have.
STATES: dict[str, tuple[str | bool, ...]] = {
    "keep_out_entered": (False, True),
    "least_range_source": ("truth", "estimate"),
    "estimate.filter": tuple(each.label for each in Filter),
    "estimate.interval_holds_truth": (False, True),
    "tracks.intervals_hold_truth": (False, True),
    "control.mode": tuple(each.label for each in Mode),
    "control.retreated": (False, True),
    "mission.completed": (False, True),
    "mission.stage": tuple(each.label for each in Stage),
}
# The steps as flown are a list, whose places count from 0.
_OF_A_STEP = re.compile(r"mission\.steps\.[0-9]{1,3}\.(start_s|arrival_s|end_s|delta_v_mps|radius_m)")
FIGURES = (
    *("format", "core_version", "cycles", "duration_s", "events"),
    *("least_range_m", "least_range_time_s", "keep_out_m"),
    *(f"estimate.{name}" for name in _ESTIMATE),
    *(f"tracks.{name}" for name in _TRACKS),
    *(f"innovation_rms.{sensor.label}" for sensor in TESTED_SENSORS),
    *(f"link.{name}" for name in (*LINK_COUNTS, "damaged_downlink_frames")),
    *(f"control.{name}" for name in ("delta_v_mps", "pointing_error_deg", "tracking_rms_m")),
    *(f"mission.{name}" for name in ("completed_s", "step", "radius_m")),
    *(f"vehicle.{name}" for name in _VEHICLE),
    *(f"target.{name}" for name in _TARGET),
    *("timing.overruns", "timing.dropped_bytes"),
    *(f"timing.{span}_us.{name}" for span in TIMING_SPANS.values() for name in ("median", "p99", "worst")),
    *_COUNTS,
    *STATES,
)


def full_name(name: str) -> str:
    """A figure may go by the end of its name, where no other ends so."""
    if _OF_A_STEP.fullmatch(name):
        return name
    matches = [name] if name in FIGURES else [full for full in FIGURES if full.endswith(f".{name}")]
    if len(matches) > 1:
        raise InputError(f"{name} may be {matches[0]} or {matches[1]}; give the whole name")
    if not matches:
        known = {full.rpartition(".")[2]: full for full in FIGURES} | {full: full for full in FIGURES}
        closest = known[difflib.get_close_matches(name.lower(), known, n=1, cutoff=0)[0]]
        raise InputError(f"{name!r:.60} is not a figure of the summary; the nearest is {closest}")
    return matches[0]


def figure(summary: Mapping[str, Any], name: str) -> Any:
    """By its full name. None if this run does not have it."""
    value: Any = summary
    for part in name.split("."):
        if isinstance(value, list):
            value = {str(place): item for place, item in enumerate(value)}
        value = value.get(part) if isinstance(value, Mapping) else None
    return 0 if value is None and name in _COUNTS else value
