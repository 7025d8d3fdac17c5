"""The packets that the core speaks. These definitions are the only source of every layout."""

from fsw.packets.choices import (
    Cause,
    Directions,
    Event,
    Filter,
    Gravity,
    Health,
    Mode,
    Opcode,
    Outcome,
    Pointing,
    Pole,
    Sensor,
    SensorUse,
    Update,
    Verdict,
)
from fsw.packets.downlink import (
    ACKNOWLEDGEMENT,
    ACTUATION,
    ACTUATORS,
    ASSIGNMENTS,
    ATTITUDE,
    BOOT,
    CHECKPOINT,
    CHECKPOINT_PART,
    CLOCK,
    CORE_VERSION,
    CYCLE_END,
    EVENT,
    GUIDANCE,
    HOUSEKEEPING,
    INNOVATION,
    NAVIGATION,
    PARAMETER_VALUES,
    RANGE_INTERVAL,
    RESOURCES,
    SAVED_TRACKS,
    TIMING,
    TRACK,
)
from fsw.packets.layout import PacketType
from fsw.packets.parameters import parameter_fields
from fsw.packets.uplink import (
    BEARING,
    CAMERA,
    COMMAND,
    FIRST_STATE,
    GNSS,
    GRAVITY_TERMS,
    GYRO,
    LIDAR,
    MANOEUVRE,
    PARAMETERS,
    PLAN,
    PROTOCOL_VERSION,
    RESET,
    SECOND_STAR_TRACKER,
    SET_TIME,
    SPOTS,
    STAR_TRACKER,
    THIRD_STAR_TRACKER,
    TICK,
    VEHICLE,
    WHEELS,
)

BY_APID = {kind.apid: kind for kind in list(globals().values()) if isinstance(kind, PacketType)}
BY_APID = dict(sorted(BY_APID.items()))

__all__ = [
    "ACKNOWLEDGEMENT", "ACTUATION", "ACTUATORS", "ASSIGNMENTS", "ATTITUDE", "BEARING", "BOOT", "BY_APID",
    "CAMERA", "CHECKPOINT", "CHECKPOINT_PART", "CLOCK", "COMMAND", "CORE_VERSION", "CYCLE_END", "EVENT",
    "FIRST_STATE", "GNSS", "GRAVITY_TERMS", "GUIDANCE", "GYRO", "HOUSEKEEPING", "INNOVATION", "LIDAR",
    "MANOEUVRE", "NAVIGATION", "PARAMETERS", "PARAMETER_VALUES", "PLAN", "PROTOCOL_VERSION",
    "RANGE_INTERVAL", "RESET",
    "RESOURCES", "SAVED_TRACKS", "SECOND_STAR_TRACKER", "SET_TIME", "SPOTS", "STAR_TRACKER",
    "THIRD_STAR_TRACKER", "TICK", "TIMING", "TRACK", "VEHICLE", "WHEELS", "Cause", "Directions", "Event",
    "Filter", "Gravity", "Health", "Mode", "Opcode", "Outcome", "PacketType", "Pointing", "Pole", "Sensor",
    "SensorUse", "Update", "Verdict", "parameter_fields",
]  # fmt: skip
