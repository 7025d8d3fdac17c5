"""Packets into the core.

Inertial vectors are in the on-board frame, whose z axis is the true pole of date. The boresight of camera
and LIDAR is the body's +y axis: for a body direction (x, y, z), azimuth is atan2(z, y), elevation asin(x).
With a vehicle, each sensor reports in its own axes in place of the body's, and GNSS may be Earth-fixed.
"""

from construct import Float32b, Float64b, Int8sb, Int8ub, Int16ub, Int32ub, Int64sb

from fsw.packets.choices import Mode, Opcode, Sensor
from fsw.packets.layout import Field, PacketType
from fsw.packets.limits import MAX_STAR_TRACKERS, MAX_THRUSTERS, MAX_WHEELS

PROTOCOL_VERSION = 1
MAX_LEGS = 4
MAX_STEPS = 12
MAX_CHANGES = 64
MAX_SPOTS = 64
TERMS_PER_PACKET = 8
MAX_TERMS = 112
SENSOR_APIDS = range(0x020, 0x040)
SAMPLE_VALUES = 16  # The most numbers in a sample. The `spots` packet has a buffer of its own.

_COMMAND_ID = Field("command_id", Int32ub, "", "The sender's number. A repeat of a recent command acts once.")
_AZIMUTH = Field("azimuth_rad", Float64b, "rad", "From the boresight towards body +z.")
_ELEVATION = Field("elevation_rad", Float64b, "rad", "Towards body +x.")

RESET = PacketType(
    "reset",
    0x001,
    "Wipes the core, and starts every recording. Its time is that of the first tick, or zero if unknown.",
    Field("protocol", Int16ub, "", "The version of the protocol and of the recording format."),
    Field("clock_rate", Float64b, "", "In real time, how many times faster than the wall clock to cycle."),
)
TICK = PacketType("tick", 0x002, "Runs one cycle at this time.")
FLOWN = PacketType(
    "flown",
    0x003,
    "In a replay, what the recorded core commanded at the tick of this time. It goes before that tick.",
    Field("commanded", Int8ub, "", "1 if that cycle had an actuation packet."),
    Field("burning", Int8ub, "", "1 if its thrust was part of a burn."),
    Field("mode", Mode, "", "The recorded core's mode."),
    Field("mode_age_s", Float32b, "s", "For how long it had been in that mode."),
    Field("reference_m", Float32b, "m", "As in guidance, if that cycle sent one; else zeros.", 3),
    Field("torque_nm", Float64b, "N m", "As in actuation.", 3),
    Field("thrust_mps2", Float64b, "m/s^2", "As in actuation.", 3),
    Field("on_times_s", Float32b, "s", "As in actuators.", MAX_THRUSTERS),
    Field("wheel_torques_nm", Float32b, "N m", "As in actuators.", MAX_WHEELS),
)
COMMAND = PacketType(
    "command",
    0x010,
    "One command.",
    _COMMAND_ID,
    Field("opcode", Opcode, "", "What to do."),
    Field("argument", Int32ub, "", "Zero, unless the opcode says otherwise."),
)
PARAMETERS = PacketType(
    "parameters",
    0x011,
    "Changes parameters: all of them together, or none.",
    _COMMAND_ID,
    Field("count", Int8ub, "", "How many entries are in use."),
    Field("numbers", Int8ub, "", "The parameters' numbers.", MAX_CHANGES),
    Field("values", Float64b, "", "Their new values.", MAX_CHANGES),
)
FIRST_STATE = PacketType(
    "first_state",
    0x012,
    "Starts the selected filter from this state, which holds at the packet's time.",
    _COMMAND_ID,
    Field("state", Float64b, "m, m/s", "Relative position and velocity, as in navigation.", 6),
    Field("covariance", Float64b, "m, m/s", "The lower triangle, row by row.", 21),
)
PLAN = PacketType(
    "plan",
    0x013,
    "Flies glideslope legs on the LIDAR filter. Each ends in a hold; the last hold does not end.",
    _COMMAND_ID,
    Field("count", Int8ub, "", "How many legs are in use."),
    Field("points_m", Float64b, "m", "Where the target is to be at each leg's end.", 3 * MAX_LEGS),
    Field("start_speeds_mps", Float64b, "m/s", "The speed at each leg's start.", MAX_LEGS),
    Field("end_speeds_mps", Float64b, "m/s", "The speed at each leg's end.", MAX_LEGS),
    Field("holds_s", Float64b, "s", "How long each hold lasts.", MAX_LEGS),
)
MISSION = PacketType(
    "mission",
    0x017,
    "The steps that start-mission flies. It replaces a mission in flight at once. A refusal names the step.",
    _COMMAND_ID,
    Field("count", Int8ub, "", "How many steps are in use."),
    Field("kinds", Int8ub, "", "Of each step, as a Step.", MAX_STEPS),
    Field("sizes_m", Float64b, "m", "The range of approach or depart, or inspect's radius.", MAX_STEPS),
    Field("times_s", Float64b, "s", "The time allowed (0 for the default), timeout or duration.", MAX_STEPS),
    Field("positions_m", Float64b, "m", "Of the chaser from the target in a hold, in RTN.", 3 * MAX_STEPS),
)
GRAVITY_TERMS = PacketType(
    "gravity_terms",
    0x014,
    "Part of the table of Kaula's periodic terms, with phases at the packet's time.",
    _COMMAND_ID,
    Field("first", Int16ub, "", "The index of the first term here. Zero begins a new table."),
    Field("count", Int8ub, "", "How many terms are in use."),
    Field("orbit_harmonics", Int8sb, "", "Multiples of the argument of latitude.", TERMS_PER_PACKET),
    Field("earth_harmonics", Int8sb, "", "Multiples of the node's longitude.", TERMS_PER_PACKET),
    Field("amplitudes", Float32b, "m, rad", "Per term, six cosine then six sine.", 12 * TERMS_PER_PACKET),
)
SET_TIME = PacketType(
    "set_time",
    0x015,
    "Sets the core's time, in the mode idle alone. Navigation starts afresh. Ticks keep their own time.",
    _COMMAND_ID,
    Field("now_ns", Int64sb, "ns", "The sensors' time of the last cycle."),
)
MOUNTS = 3 + MAX_STAR_TRACKERS
VEHICLE = PacketType(
    "vehicle",
    0x016,
    "The chaser, in body axes from its centre of mass. It is taken in the mode idle, or after it was lost.",
    _COMMAND_ID,
    Field("mass_kg", Float64b, "kg", "With the propellant."),
    Field("propellant_kg", Float64b, "kg", "What is in the tank now."),
    Field("inertia_kgm2", Float64b, "kg m^2", "The principal moments.", 3),
    Field("thrusters", Int8ub, "", "How many there are."),
    Field("positions_m", Float32b, "m", "Of each thruster.", 3 * MAX_THRUSTERS),
    Field("directions", Float32b, "", "Of each one's force on the vehicle.", 3 * MAX_THRUSTERS),
    Field("forces_n", Float32b, "N", "Of each while it is on.", MAX_THRUSTERS),
    Field("min_on_s", Float32b, "s", "The shortest pulse of each.", MAX_THRUSTERS),
    Field("isp_s", Float32b, "s", "The specific impulse of each.", MAX_THRUSTERS),
    Field("wheels", Int8ub, "", "How many there are."),
    Field("axes", Float32b, "", "Of each wheel.", 3 * MAX_WHEELS),
    Field("max_torques_nm", Float32b, "N m", "Of each.", MAX_WHEELS),
    Field("max_momenta_nms", Float32b, "N m s", "Of each.", MAX_WHEELS),
    Field("max_dipole_am2", Float32b, "A m^2", "Of a magnetorquer on each body axis; 0 for none."),
    Field("camera_m", Float32b, "m", "The camera's position.", 3),
    Field("lidar_m", Float32b, "m", "The LIDAR's.", 3),
    Field(
        "boresights", Float64b, "", "The +y axes of camera, LIDAR, gyro and three star trackers.", 3 * MOUNTS
    ),
    Field("ups", Float64b, "", "Their +x axes.", 3 * MOUNTS),
    Field("earth_fixed", Int8ub, "", "1 if the GNSS fixes are Earth-fixed."),
)
GYRO = PacketType(
    "gyro",
    0x020,
    "The mean body rate since the previous sample, tagged at the end of that interval.",
    Field("rate_radps", Float64b, "rad/s", "In body axes.", 3),
)
STAR_TRACKER = PacketType(
    "star_tracker",
    0x021,
    "The attitude.",
    Field("quaternion", Float64b, "", "Hamilton, scalar last; turns its own axes into inertial ones.", 4),
)
GNSS = PacketType(
    "gnss",
    0x022,
    "The chaser's own orbit.",
    Field("position_m", Float64b, "m", "Inertial.", 3),
    Field("velocity_mps", Float64b, "m/s", "Inertial.", 3),
)
MANOEUVRE = PacketType(
    "manoeuvre",
    0x023,
    "A burn of the chaser that the core did not command, as an impulse at the middle of the burn.",
    Field("delta_v_mps", Float64b, "m/s", "In the chaser's radial, along-track and cross-track axes.", 3),
    Field("sigma_mps", Float64b, "m/s", "The execution error on each axis."),
)
LIDAR = PacketType(
    "lidar",
    0x024,
    "Angles and range to the target.",
    _AZIMUTH,
    _ELEVATION,
    Field("range_m", Float64b, "m", "The distance."),
)
CAMERA = PacketType("camera", 0x025, "Angles to the target.", _AZIMUTH, _ELEVATION)
BEARING = PacketType(
    "bearing",
    0x026,
    "The direction to the target, from a camera that has solved for its own attitude.",
    Field("direction", Float64b, "", "An inertial unit vector.", 3),
)
SPOTS = PacketType(
    "spots",
    0x027,
    "All that one image shows, but for catalogued stars, with no labels. The core finds the targets in it.",
    Field("quaternion", Float64b, "", "The camera's attitude, if it has solved for it; else zeros.", 4),
    Field("count", Int8ub, "", "How many spots are in use."),
    Field("azimuths_rad", Float32b, "rad", "In those axes, or else in the body's.", MAX_SPOTS),
    Field("elevations_rad", Float32b, "rad", "Likewise.", MAX_SPOTS),
    Field("magnitudes", Float32b, "mag", "Brightness, from any fixed zero.", MAX_SPOTS),
    Field("sigmas_rad", Float32b, "rad", "Of each angle; 0 for camera_noise_rad.", MAX_SPOTS),
)
SECOND_STAR_TRACKER = PacketType("second_star_tracker", 0x028, "A vehicle's second.", *STAR_TRACKER.fields)
THIRD_STAR_TRACKER = PacketType("third_star_tracker", 0x029, "A vehicle's third.", *STAR_TRACKER.fields)
WHEELS = PacketType(
    "wheels",
    0x02A,
    "The reaction wheels' tachometers. Without them, the core adds up the torques that it has commanded.",
    Field("momenta_nms", Float64b, "N m s", "Of each wheel, about its axis.", MAX_WHEELS),
)
POSE = PacketType(
    "pose",
    0x02B,
    "Where the target's model lies: its point p is at R(q) p + position in the LIDAR's axes.",
    Field(
        "position_m", Float64b, "m", "Of its origin, which is within the body and on its axes of symmetry.", 3
    ),
    Field("quaternion", Float64b, "", "Hamilton, scalar last; turns the model's axes into the LIDAR's.", 4),
    Field("position_sigma_m", Float64b, "m", "Along each of the LIDAR's axes.", 3),
    Field("attitude_sigma_rad", Float64b, "rad", "About each of the model's axes; 0 where any turn fits.", 3),
    Field(
        "symmetry",
        Float64b,
        "",
        "For each of those axes, n if 1/n of a turn looks the same; 0 if any does.",
        3,
    ),
)

SENSOR_OF = {
    GYRO: Sensor.GYRO,
    STAR_TRACKER: Sensor.STAR_TRACKER,
    GNSS: Sensor.GNSS,
    MANOEUVRE: Sensor.MANOEUVRE,
    LIDAR: Sensor.LIDAR,
    CAMERA: Sensor.CAMERA,
    BEARING: Sensor.CAMERA,
    SPOTS: Sensor.CAMERA,
    SECOND_STAR_TRACKER: Sensor.STAR_TRACKER,
    THIRD_STAR_TRACKER: Sensor.STAR_TRACKER,
    WHEELS: Sensor.WHEELS,
    POSE: Sensor.POSE,
}
