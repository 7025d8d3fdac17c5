"""What an operator's screen needs beyond the definitions. Whatever is not named here gets a plain default."""

from typing import NamedTuple

from fsw import packets
from fsw.packets import Event, Mode, Opcode, Verdict
from fsw.packets.layout import SEQUENCE_MODULUS, Choice, Field
from fsw.packets.limits import MAX_THRUSTERS, MAX_WHEELS
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.packets.uplink import MAX_CHANGES, MAX_LEGS, MAX_STEPS, TERMS_PER_PACKET

REQUESTS = [
    kind
    for kind in packets.BY_APID.values()
    if kind.telecommand and any(field.name == "command_id" for field in kind.fields)
]
MARKED_APIDS = 15
MARKS = (MARKED_APIDS + 1) * SEQUENCE_MODULUS


def sender_mark(apid: int, sequence: int) -> int:
    """The remainder by MARKS of a command_id that the bridge gives out, by which a sender knows its answer.

    It is never one of the small numbers that a scenario's commands have.
    """
    return (apid % MARKED_APIDS + 1) * SEQUENCE_MODULUS + sequence


class Limit(NamedTuple):
    """An alarm of this level is raised outside these values."""

    level: str
    low: float | None = None
    high: float | None = None


_KEEP_OUT_M = PARAMETER_TABLE["keep_out_m"].default
_NONE_EXPECTED = Limit("watch", high=0)
LIMITS = {
    "range_m": Limit("critical", low=_KEEP_OUT_M),
    "range_interval_low_m": Limit("warning", low=_KEEP_OUT_M),
    "navigation_age_s": Limit("warning", high=PARAMETER_TABLE["camera_stale_s"].default),
    "clock_error_s": Limit("warning", -30, 30),  # The core slews no larger error away.
    "housekeeping_stale": Limit("warning", high=0),
    "housekeeping_packets_withheld": _NONE_EXPECTED,
    "housekeeping_sequence_gaps": _NONE_EXPECTED,
    "resources_closed_valves": _NONE_EXPECTED,
    "timing_overruns": _NONE_EXPECTED,
    "timing_dropped_bytes": _NONE_EXPECTED,
}
_GRAVE_EVENTS = Event.KEEP_OUT_ALARM, Event.TRACK_THREATENS, Event.STATE_CORRUPTED, Event.VEHICLE_LOST
_TROUBLING_EVENTS = (
    *(Event.SENSOR_STALE, Event.SENSOR_STUCK, Event.GYRO_DROPPED, Event.COVARIANCE_RESET, Event.OFF_COURSE),
    *(Event.THRUST_SHORT, Event.RANGE_BIASED, Event.TARGET_MANOEUVRED, Event.CHECKPOINT_REFUSED),
    *(Event.ORBIT_TOO_ECCENTRIC, Event.ORBIT_NOT_CIRCULAR),
    *(Event.TRACK_DROPPED, Event.TRACKS_FULL, Event.TRACK_MANOEUVRED),
    *(Event.SAMPLE_LATE, Event.THRUST_UNDELIVERED, Event.WHEEL_SATURATED),
    *(Event.MISSION_CALLED_OFF, Event.ELLIPSE_ENLARGED, Event.NO_SAFE_PLAN, Event.STEP_LATE),
)
ALARMING_CHOICES: dict[str, dict[Choice, str]] = {
    "guidance_mode": {Mode.RETREAT: "warning", Mode.FREE_DRIFT: "watch"},
    "acknowledgement_verdict": {v: "watch" for v in Verdict if v not in (Verdict.ACCEPTED, Verdict.REPEATED)},
    "event_event": {
        **dict.fromkeys(_GRAVE_EVENTS, "critical"),
        **dict.fromkeys(_TROUBLING_EVENTS, "warning"),
    },
}
# By command and argument. The default is all that the field can hold.
ARGUMENT_RANGES = {
    "choose_target_argument": (0, 65_535),
    "close_valve_argument": (1, MAX_THRUSTERS),
    "open_valve_argument": (1, MAX_THRUSTERS),
    "vehicle_thrusters": (0, MAX_THRUSTERS),
    "vehicle_wheels": (0, MAX_WHEELS),
    "vehicle_earth_fixed": (0, 1),
    "parameters_count": (0, MAX_CHANGES),
    "plan_count": (1, MAX_LEGS),
    "mission_count": (1, MAX_STEPS),
    "gravity_terms_count": (0, TERMS_PER_PACKET),
}
WARNINGS = {
    "enable_thrust": "The thrusters may fire.",
    "disable_thrust": "No abort burn can fire.",
    "rendezvous": "The chaser closes on the target.",
    "plan": "The chaser leaves its place.",
    "mission": "A mission in flight is replaced at once.",
    "start_mission": "The chaser flies the mission's first step.",
    "go": "The chaser goes on to the mission's next step.",
    "no_go": "The mission is called off, and the chaser departs.",
    "retreat": "The approach ends with a burn.",
    "restart_filter": "The estimate is lost.",
    "set_time": "The estimate is lost.",
    "close_valve": "That thruster no longer fires, even in an abort.",
    "open_valve": "That thruster may fire.",
    "vehicle": "The core's actuators and sensor mounts are replaced.",
    "flip_bit": "The core's state is corrupted.",
}
_SUFFIX_UNITS = {
    "s": "s",
    "m": "m",
    "rad": "rad",
    "radps": "rad/s",
    "mps": "m/s",
    "mps2": "m/s^2",
    "nm": "N m",
    "kgm2": "kg m^2",
    "kgpm3": "kg/m^3",
    "m2pkg": "m^2/kg",
}


def takes_argument(opcode: Opcode) -> bool:
    return "argument" in opcode.description.lower()


def parameter_unit(name: str) -> str:
    return _SUFFIX_UNITS.get(name.rpartition("_")[2], "")


def element_units(field: Field) -> list[str]:
    """One for each value. A state and its covariance mix positions with velocities."""
    if (field.unit, field.count) == ("m, m/s", 6):
        return ["m"] * 3 + ["m/s"] * 3
    if (field.unit, field.count) == ("m, m/s", 21):
        products = "m^2", "m^2/s", "m^2/s^2"
        return [products[row // 3 + column // 3] for row in range(6) for column in range(row + 1)]
    return [field.unit] * field.count
