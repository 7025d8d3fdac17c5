"""Packets out of the core, and the runtime's one packet.

Relative states are the target relative to the chaser, in the chaser's radial, along-track and cross-track
axes. Relative velocity is that seen in axes which turn about the orbit normal at h/r².
"""

from construct import Float32b, Float64b, Int8ub, Int16ub, Int32ub, Int64sb, Int64ub

from fsw.packets.choices import Event, Filter, Health, Mode, Outcome, Rule, Sensor, Stage, Step, Verdict
from fsw.packets.layout import Field, PacketType
from fsw.packets.limits import MAX_THRUSTERS, MAX_WHEELS, PART_BYTES
from fsw.packets.uplink import MAX_LEGS

CORE_VERSION = 8  # Raise it with any change to the bytes that the core sends for a given input.
CHECKPOINT_VERSION = 1  # Of the `checkpoint` packet.
SECTIONS_VERSION = 2  # Of the checkpoint as a whole. Each section has a version of its own too.
SAVED_TRACKS_VERSION = 1
PARAMETER_SLOTS = 80
MOST_PARAMETERS = 160  # That `parameter_values` has room for.
RECENT_COMMANDS = 16
DOWNLINK_APIDS = range(0x100, 0x140)  # Each has its own sequence count.
COUNTED_SENSORS = 6  # The housekeeping packet has room for the first so many.
MAX_TRACKS = 4
MAX_NEIGHBOURS = MAX_TRACKS - 1  # The tracks that are not chosen.

BOOT = PacketType(
    "boot",
    0x101,
    "The answer to a reset. A recording's downlink starts with one.",
    Field("protocol", Int16ub, "", "The newest protocol that this core speaks."),
    Field("core_version", Int16ub, "", "Cores of one version give the same bytes for the same input."),
)
CYCLE_END = PacketType(
    "cycle_end",
    0x102,
    "The last packet of every cycle.",
    Field("cycle", Int32ub, "", "Cycles run before this one."),
    Field("input_bytes", Int32ub, "B", "Bytes of whole frames taken since the reset, less ticks. Wraps."),
    Field("bad_frames", Int16ub, "", "Frames refused so far. Wraps."),
)
NAVIGATION = PacketType(
    "navigation",
    0x103,
    "The relative state, in each major cycle that has one.",
    Field("filter", Filter, "", "The filter that gave it."),
    Field("state", Float64b, "m, m/s", "Position and velocity.", 6),
    Field("covariance", Float64b, "m, m/s", "The lower triangle, row by row.", 21),
    Field("age_s", Float32b, "s", "Time since the last measurement that was fused."),
    Field("camera_bias_rad", Float32b, "rad", "The estimated azimuth and elevation bias.", 2),
    Field("drag_mps2", Float32b, "m/s^2", "The target's estimated along-track acceleration less ours."),
)
ATTITUDE = PacketType(
    "attitude",
    0x104,
    "The attitude estimate, in each major cycle that has one.",
    Field("quaternion", Float64b, "", "As in the star tracker's packet.", 4),
    Field("sigma_rad", Float32b, "rad", "About each body axis.", 3),
    Field("gyro_bias_radps", Float32b, "rad/s", "The estimated gyro bias.", 3),
)
INNOVATION = PacketType(
    "innovation",
    0x105,
    "What became of one sample, at its time tag. Fused gyro and manoeuvre samples are only counted.",
    Field("sensor", Sensor, "", "Its source."),
    Field("outcome", Outcome, "", "What was done with it."),
    Field("count", Int8ub, "", "How many components were tested."),
    Field("innovation", Float32b, "rad, m", "Measured less predicted, given the components before.", 3),
    Field("sigma", Float32b, "rad, m", "The predicted standard deviation of each.", 3),
    Field("gate_ratio", Float32b, "", "The chi-square value over its threshold."),
)
HOUSEKEEPING = PacketType(
    "housekeeping",
    0x106,
    "Counters, in each major cycle.",
    Field("good_frames", Int32ub, "", "Frames that held a valid packet, ticks aside."),
    Field("bad_frames", Int32ub, "", "Frames of a wrong encoding, length, header or CRC."),
    Field("sequence_gaps", Int32ub, "", "Sensor packets whose count did not follow the one before."),
    Field("commands_accepted", Int32ub, "", "Commands carried out."),
    Field("commands_refused", Int32ub, "", "Commands refused."),
    Field("events_throttled", Int32ub, "", "Events that were not sent."),
    Field("packets_withheld", Int32ub, "", "Packets not sent, for want of room or of finite values."),
    Field("fused", Int32ub, "", "Samples used, by sensor.", COUNTED_SENSORS),
    Field("rejected", Int32ub, "", "Samples not used, by sensor.", COUNTED_SENSORS),
    Field("stale", Int8ub, "", "One bit for each stale sensor."),
)
EVENT = PacketType(
    "event",
    0x107,
    "Something happened.",
    Field("event", Event, "", "What."),
    Field("mode", Mode, "", "The mode of guidance."),
    Field("value", Float64b, "", "As the event says."),
)
ACKNOWLEDGEMENT = PacketType(
    "acknowledgement",
    0x108,
    "The answer to any packet with a command_id, sent at once.",
    Field("command_id", Int32ub, "", "The sender's number."),
    Field("verdict", Verdict, "", "What was done."),
    Field("detail", Int16ub, "", "The number of the parameter or leg at fault, or zero."),
)
ACTUATION = PacketType(
    "actuation",
    0x109,
    "What to apply until the next cycle, in each cycle with control. Without one, apply nothing.",
    Field("torque_nm", Float64b, "N m", "In body axes.", 3),
    Field("thrust_mps2", Float64b, "m/s^2", "Acceleration in body axes.", 3),
)
GUIDANCE = PacketType(
    "guidance",
    0x10A,
    "The state of guidance and control, in each major cycle with control, or with control withheld.",
    Field("mode", Mode, "", "The mode."),
    Field("reference_m", Float64b, "m", "Where the target should be, on a glideslope or in a hold.", 3),
    Field("time_to_go_s", Float32b, "s", "Until the leg's end, the hold's end or the next burn."),
    Field("pointing_error_rad", Float32b, "rad", "From the estimated attitude to the wanted one."),
    Field("delta_v_mps", Float32b, "m/s", "All that has been commanded."),
)
CHECKPOINT = PacketType(
    "checkpoint",
    0x10B,
    "A view of a checkpoint, and enough for a restart. Sent to the core, it restarts the core and is echoed.",
    Field("version", Int16ub, "", "The checkpoint format."),
    Field("restored", Int8ub, "", "1 in the echo."),
    Field("cycle", Int32ub, "", "Cycles run."),
    Field("clock_rate", Float64b, "", "As in reset."),
    Field("recent_commands", Int32ub, "", "Digests of the latest commands.", RECENT_COMMANDS),
    Field("parameter_count", Int8ub, "", "How many parameters follow. The others keep their defaults."),
    Field("parameters", Float64b, "", "In the order of their numbers.", PARAMETER_SLOTS),
    Field("orbit_times_ns", Int64sb, "ns", "Of the chaser's state and of its last fix.", 2),
    Field("orbit", Float64b, "m, m/s", "The chaser's inertial position and velocity; zero if unknown.", 6),
    Field("pose_size", Int8ub, "", "0 with no attitude, 6 with attitude, 18 with the LIDAR filter."),
    Field("pose_times_ns", Int64sb, "ns", "Of the state and of the last LIDAR sample fused.", 2),
    Field("quaternion", Float64b, "", "The attitude.", 4),
    Field("pose", Float64b, "SI", "Body rate, gyro bias, two misalignments, inertial relative state.", 18),
    Field("pose_factors", Float64b, "SI", "U by columns with D on its diagonal.", 171),
    Field("camera_size", Int8ub, "", "0 with no estimate, else 6 or 9. The supplement has any more."),
    Field("camera_times_ns", Int64sb, "ns", "Of the state, the filter's epoch and the last bearing.", 3),
    Field("camera_rate_radps", Float64b, "rad/s", "The mean motion at the filter's epoch."),
    Field("camera", Float64b, "SI", "Six states, drag and two biases.", 9),
    Field("camera_factors", Float64b, "SI", "U by columns with D on its diagonal.", 45),
    Field("rival_credit", Float64b, "", "From core version 1 alone: how plausible a second range was."),
    Field("gravity_terms", Int16ub, "", "How many periodic terms were in use. They are not saved."),
    Field("mode", Mode, "", "The mode of guidance."),
    Field("mode_time_ns", Int64sb, "ns", "When it began."),
    Field("flags", Int8ub, "", "Thrust enabled; rendezvous; retreat burn to do.", 3),
    Field("delta_v_mps", Float64b, "m/s", "As in guidance."),
    Field("legs", Int8ub, "", "How many legs the plan has, and the present one.", 2),
    Field("plan", Float64b, "SI", "Per leg: its point, two speeds and the hold.", 6 * MAX_LEGS),
)
# What a checkpoint holds beyond its fields, in slots that it has no other use for.
SUPPLEMENT = (
    Field("latches", Float64b, "", "Nine flags, plus 512 for each cycle since the last major one."),
    Field("glide_gain", Float64b, "1/s", "The present leg's gain of speed with the distance left."),
    Field("rest_of_burn", Float64b, "m/s", "Of a planned burn in progress.", 3),
    Field("untold_delta_v", Float64b, "m/s", "Not in the filter yet; inertial for the LIDAR's.", 3),
    Field("untold_age_s", Float64b, "s", "Of that impulse."),
    Field("unsaved_delta_v", Float64b, "m/s", "What feedback may spend before the next checkpoint."),
    Field("abort_recipe", Float64b, "", "The number of the abort candidate that is ready."),
    Field("path_age_s", Float64b, "s", "Of the chosen target's free-drift trajectory."),
    Field("path_orbit", Float64b, "SI", "Its mean motion, eccentricity and mean anomaly, or zeros.", 3),
    Field("path", Float64b, "m", "Its constants.", 6),
    Field("path_covariance", Float64b, "m", "The lower triangle, row by row.", 21),
    Field("path_noise", Float64b, "SI", "Its sigma of drag, and its white acceleration.", 2),
    Field("clock_offset", Float64b, "s, ns", "As in clock.", 2),
    Field("clock_drift", Float64b, "", "The slew of the last day."),
    Field("clock_flags", Float64b, "", "A bit for each sensor that has a first lead, then one for steering."),
    Field("first_leads_s", Float64b, "s", "Of each sensor's tags over the cycle.", 6),
    Field("camera_size", Float64b, "", "All of the camera filter's states, if they are more than 9."),
    Field("range_sigma", Float64b, "", "As a share of the range, while a Gaussian-sum bank is open."),
    Field("swing_share", Float64b, "", "What is left of the prior variance of the once-per-orbit drag."),
    Field("camera", Float64b, "SI", "Once-per-orbit drag, the clock's offset and the thrust's error.", 4),
    Field("camera_factors", Float64b, "SI", "Their columns of U and D.", 46),
)
RANGE_INTERVAL = PacketType(
    "range_interval",
    0x10C,
    "Where the range lies with a probability of 99.7 %. It follows each navigation packet.",
    Field("low_m", Float64b, "m", "The near end."),
    Field("high_m", Float64b, "m", "The far end."),
    Field("hypotheses", Int8ub, "", "How many the Gaussian-sum bank has left; 1 with no bank."),
    Field("clock_offset_s", Float32b, "s", "By how much the bearings' tags are estimated to be late."),
)
CLOCK = PacketType(
    "clock",
    0x10D,
    "The core's time against the ticks': each minute, and in each major cycle once the two differ.",
    Field("offset_ns", Int64sb, "ns", "The core's time less the tick's, which cycle_end alone carries."),
    Field("error_s", Float32b, "s", "By how much the sensors' time is still ahead of the core's."),
    Field("drift_ppm", Float32b, "ppm", "How much the board's clock runs fast."),
    Field("voters", Int8ub, "", "The sensors that were heard. With fewer than two the last drift is kept."),
)
TRACK = PacketType(
    "track",
    0x10E,
    "One target that was found in the spots, in each major cycle in which it has an estimate.",
    Field("number", Int16ub, "", "From 1, in the order in which the tracks were confirmed."),
    Field("chosen", Int8ub, "", "1 if the navigation packet describes this track."),
    Field("health", Health, "", "How it is doing."),
    Field("state", Float64b, "m, m/s", "Position and velocity.", 6),
    Field("covariance", Float64b, "m, m/s", "The lower triangle, row by row.", 21),
    Field("low_m", Float64b, "m", "The near end of the range's 99.7 % interval."),
    Field("high_m", Float64b, "m", "The far end."),
    Field("hypotheses", Int8ub, "", "As in range_interval."),
    Field("age_s", Float32b, "s", "Time since the last measurement that was fused."),
    Field("magnitude", Float32b, "mag", "Of its latest spots."),
)
ASSIGNMENTS = PacketType(
    "assignments",
    0x10F,
    "What became of one image's spots, at its time tag.",
    Field("tracks", Int16ub, "", "The tracks' numbers, the chosen one first; 0 for none.", MAX_TRACKS),
    Field("spots", Int8ub, "", "The spot that each was given, counted from 1; 0 for none.", MAX_TRACKS),
    Field("candidates", Int8ub, "", "How many other spots have been followed over several images."),
)
SAVED_TRACKS = PacketType(
    "saved_tracks",
    0x110,
    "Goes before each checkpoint once spots have come, with the same time. Send it back in that order.",
    Field("version", Int16ub, "", "The format of this packet."),
    Field("last_number", Int16ub, "", "Of the newest track."),
    Field("commanded", Int8ub, "", "1 if the ground has chosen a target."),
    Field("field_rad", Float64b, "rad", "How far from the boresight spots have been seen."),
    Field("untold_mps", Float64b, "m/s", "Δv that the other filters have not taken in yet.", 3),
    Field("untold_age_s", Float64b, "s", "How long ago that was."),
    Field("untold_variance", Float64b, "m^2/s^2", "On each axis, with what may be spent after this."),
    Field("numbers", Int16ub, "", "As in assignments. The checkpoint has the first's filter.", MAX_TRACKS),
    Field("missed_s", Float64b, "s", "For how long each has been in view and unseen.", MAX_TRACKS),
    Field("sizes", Int8ub, "", "How many states each other filter has; 0 with no estimate.", MAX_NEIGHBOURS),
    Field("flags", Int8ub, "", "Equinoctial axes; an ellipse; a target that has burned.", 3 * MAX_NEIGHBOURS),
    Field("times_ns", Int64sb, "ns", "As camera_times_ns in checkpoint.", 3 * MAX_NEIGHBOURS),
    Field("rates_radps", Float64b, "rad/s", "The mean motion at each filter's epoch.", MAX_NEIGHBOURS),
    Field("range_sigmas", Float64b, "", "As a share of the range, with an open bank.", MAX_NEIGHBOURS),
    Field("swing_shares", Float64b, "", "As swing_share in the checkpoint.", MAX_NEIGHBOURS),
    Field("states", Float64b, "SI", "13 for each.", 13 * MAX_NEIGHBOURS),
    Field("factors", Float64b, "SI", "91 for each: U by columns, D on its diagonal.", 91 * MAX_NEIGHBOURS),
)
CHECKPOINT_PART = PacketType(
    "checkpoint_part",
    0x111,
    "Part of a checkpoint's sections. A runtime sends them as it resumes. They go before `checkpoint`.",
    Field("version", Int16ub, "", "The checkpoint format."),
    Field("key", Int64ub, "", "A digest of the `checkpoint` packet that these sections belong to."),
    Field("length", Int32ub, "B", "Of all the sections."),
    Field("offset", Int32ub, "B", "Of this part in them. The parts must come in order."),
    Field("data", Int8ub, "", "The last part is filled with zeros.", PART_BYTES),
)
ACTUATORS = PacketType(
    "actuators",
    0x112,
    "With a vehicle, what each actuator is to do until the next cycle. `actuation` gives their mean effect.",
    Field("on_times_s", Float32b, "s", "Of each thruster, from the start of the cycle.", MAX_THRUSTERS),
    Field("wheel_torques_nm", Float32b, "N m", "On the body, about each wheel's axis.", MAX_WHEELS),
    Field("dipole_am2", Float32b, "A m^2", "Of the magnetorquers.", 3),
    Field("closed_valves", Int16ub, "", "A bit for each thruster that is isolated, the first lowest."),
)
RESOURCES = PacketType(
    "resources",
    0x113,
    "With a vehicle, what it has spent and what it could not deliver, in each major cycle.",
    Field("propellant_kg", Float64b, "kg", "What is left, by the commanded on-times."),
    Field("pulses", Int32ub, "", "Of all thrusters. One that stays on into the next cycle counts once."),
    Field("wheel_momenta_nms", Float32b, "N m s", "Of each wheel, about its axis.", MAX_WHEELS),
    Field("thrust_scale", Float32b, "", "The estimated thrust, over the vehicle's own figures."),
    Field("max_thrust_mps2", Float32b, "m/s^2", "The most that guidance may ask for, in any direction."),
    Field("undelivered_mps", Float32b, "m/s", "All the Δv that was asked for and could not be given."),
    Field("undelivered_nms", Float32b, "N m s", "The same of torque."),
    Field("closed_valves", Int16ub, "", "As in actuators."),
)
PARAMETER_VALUES = PacketType(
    "parameter_values",
    0x114,
    "The answer to report-parameters: the values in force, with those that the core has derived.",
    Field("count", Int8ub, "", "How many parameters this core has."),
    Field("values", Float64b, "", "In the order of their numbers, from 1.", MOST_PARAMETERS),
)
ALARM = PacketType(
    "alarm",
    0x115,
    "A rule of the safety monitor is broken. It comes before each abort, and with each of its alarms.",
    Field("rule", Rule, "", "Which."),
    Field("mode", Mode, "", "The mode in which it was broken."),
    Field("aborts", Int8ub, "", "1 if it causes an abort."),
    Field("value", Float32b, "", "What was measured, in the rule's unit."),
    Field("threshold", Float32b, "", "The limit that it has passed."),
)
MISSION_STATUS = PacketType(
    "mission_status",
    0x116,
    "Sent in each major cycle of a core that steers and has a mission.",
    Field("step", Int8ub, "", "The present step's number, from 1."),
    Field("count", Int8ub, "", "How many steps the mission has."),
    Field("kind", Step, "", "Of that step."),
    Field("stage", Stage, "", "How far the mission has come."),
    Field("radius_m", Float32b, "m", "Of the safety ellipse that the step ends on."),
    Field("left_s", Float32b, "s", "Until the arrival is due, or the step's duration or timeout ends."),
    Field("planned_mps", Float32b, "m/s", "The Δv of the burns that were last scheduled."),
)
TARGET_STATE = PacketType(
    "target_state",
    0x117,
    "The target as a rigid body, at the time of a pose that was fused. At most one in a major period.",
    Field("centre_m", Float64b, "m", "Its centre of mass, from the LIDAR and in the LIDAR's axes.", 3),
    Field("centre_sigma_m", Float32b, "m", "Along each of those axes.", 3),
    Field("in_model_m", Float32b, "m", "The centre of mass from the model's origin, in the model's axes.", 3),
    Field("in_model_sigma_m", Float32b, "m", "Along each of those.", 3),
    Field("quaternion", Float64b, "", "It turns the model's axes into inertial ones, but for a symmetry.", 4),
    Field("attitude_sigma_rad", Float32b, "rad", "About each of the model's axes.", 3),
    Field("rate_radps", Float32b, "rad/s", "Against the stars, in the model's axes.", 3),
    Field("rate_sigma_radps", Float32b, "rad/s", "About each of those.", 3),
    Field(
        "unknown_axes", Int8ub, "", "A bit for each axis whose spin cannot be seen. Its values above are 0."
    ),
)
TIMING = PacketType(
    "timing",
    0x1F0,
    "Measured by the runtime after each real-time cycle. It is not the core's, and replay leaves it out.",
    Field("wake_ns", Int64ub, "ns", "From the deadline to the start of the cycle."),
    Field("cycle_ns", Int64ub, "ns", "The time that the core took."),
    Field("latency_ns", Int64ub, "ns", "From the deadline until the telemetry was handed to the port."),
    Field("overruns", Int32ub, "", "Deadlines missed by a whole period since the reset."),
    Field("dropped_bytes", Int32ub, "B", "Telemetry that the link could not take."),
)
