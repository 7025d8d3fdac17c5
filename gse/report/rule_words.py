"""An alarm of the safety monitor in words: what was measured, against what, and by which sensor."""

from typing import NamedTuple

from fsw.packets import Mode, Rule
from gse.report.history import Alarm
from gse.report.words import quantity


class Wording(NamedTuple):
    unit: str
    finding: str  # With places for the value and the threshold.
    fallback: str  # What the rule points to by itself, if no sensor or thruster has shown a fault.


_CLEAR = "would stay clear of the keep-out sphere for only {value}, where {threshold} is required"
WORDINGS: dict[int, Wording] = {
    Rule.UNSAFE_THRUST: Wording(
        "s",
        f"if the board were lost after the next thrust, the chaser {_CLEAR}",
        "a leg or a hold that is too fast or too near for outage_s and keep_out_m",
    ),
    Rule.THRUST_ERROR: Wording(
        "m/s",
        "the measured Δv differed from the commanded one by {value}, against a threshold of {threshold}",
        "thrust that was not delivered as commanded, or an estimate too poor to confirm it",
    ),
    Rule.RANGE_BIASED: Wording(
        "",
        "the LIDAR's range was {value} times the range that its bearings and the thrust imply, against a "
        "limit of {threshold}",
        "the LIDAR, whose range reads too long: it has drifted slowly enough to pass the gate, or was biased "
        "from the first echo",
    ),
    Rule.KEEP_OUT: Wording(
        "s", f"in free drift the 3σ ellipsoid {_CLEAR}", "the trajectory itself, or its uncertainty"
    ),
    Rule.POSSIBLE_KEEP_OUT: Wording(
        "s",
        f"with the target's direction unknown, the 3σ ellipsoid {_CLEAR}",
        "an estimate that had grown too uncertain",
    ),
    Rule.NO_ABORT: Wording(
        "s",
        f"after the best abort burn the chaser {_CLEAR}",
        "an abort_budget_mps, or a tank, too small for a safe abort from there",
    ),
    Rule.RANGE_UNCHECKED: Wording(
        "m",
        "the bearings could not confirm the LIDAR's range, and allowed one as short as {value}, against a "
        "limit of {threshold}",
        "excursions too small, or thrust too uncertain, to check the LIDAR (excursion_m, thrust_scale_error)",
    ),
    Rule.OWN_STATE: Wording(
        "",
        "the chaser's own attitude or orbit was failing: a step in the star tracker or in GNSS had lasted "
        "for half of divergence_s, or the attitude's sigma had grown by 10 mrad on the gyro alone",
        "the star tracker, the gyro or the GNSS receiver",
    ),
    Rule.SENSOR_STEP: Wording(
        "s",
        "the readings of the target had made a lasting step, and none had been fused for {value}, against a "
        "limit of {threshold}",
        "the camera or the LIDAR",
    ),
    Rule.CORRIDOR: Wording(
        "m",
        "by the LIDAR the chaser was {value} from its reference, where the corridor allows {threshold}",
        "a corridor too narrow for this flight (corridor_m, corridor_slope), or an unnoticed error of thrust",
    ),
    Rule.CLOSING_SPEED: Wording(
        "m/s",
        "by the LIDAR the chaser was closing at {value}, against a limit of {threshold}",
        "a limit too low for this leg (closing_speed_mps, closing_slope), or an unnoticed error of thrust",
    ),
    Rule.MODE_BUDGET: Wording(
        "m/s",
        "the mode had spent or asked for {value} of Δv, against its budget of {threshold}",
        "a Δv budget too small for this mode",
    ),
    Rule.FLIGHT_BUDGET: Wording(
        "m/s",
        "the flight's Δv with the reserve for an abort had reached {value}, against a budget of {threshold}",
        "a Δv budget (delta_v_budget_mps), or a tank, too small for this flight",
    ),
    Rule.LIDAR_LOST: Wording(
        "s", "no LIDAR sample had been fused for {value}, against a limit of {threshold}", "the LIDAR"
    ),
    Rule.STALE: Wording(
        "s",
        "no measurement of the target had been fused for {value}, against a limit of {threshold}",
        "the camera or the LIDAR",
    ),
}
_UNKNOWN = Wording("", "it measured {value}, against {threshold}", "a rule of a later release")


def wording_of(alarm: Alarm) -> Wording:
    return WORDINGS.get(alarm.rule, _UNKNOWN)


def has_size(alarm: Alarm) -> bool:
    return (alarm.value, alarm.threshold) != (1, 0) or alarm.rule not in (Rule.OWN_STATE, Rule.THRUST_ERROR)


def finding_text(alarm: Alarm) -> str:
    """With as many digits as it takes to tell the value from the threshold."""
    unit, finding, _ = wording_of(alarm)
    if not has_size(alarm):
        motion = "the motion was not that of the commanded thrust"
        return f"{motion}, by the gyro or the LIDAR" if alarm.rule == Rule.THRUST_ERROR else finding
    if alarm.rule == Rule.THRUST_ERROR and alarm.mode == Mode.RETREAT:
        finding = "the last abort's Δv lacked {value}, against a threshold of {threshold}"
    pairs = [[quantity(number, unit, digits) for number in alarm[-2:]] for digits in (3, 4, 5)]
    value, threshold = next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])
    return finding.format(value=value, threshold=threshold)
