"""The named values that packets carry. Numbers are never reused or changed."""

from fsw.packets.layout import Choice


class Sensor(Choice):
    """Sources of samples, in the order in which samples of one instant are applied."""

    GYRO = 0, "Body rates."
    STAR_TRACKER = 1, "Attitude."
    GNSS = 2, "The chaser's own orbit."
    MANOEUVRE = 3, "Executed manoeuvres."
    LIDAR = 4, "Angles and range to the target."
    CAMERA = 5, "Angles to the target, from the camera or as an inertial bearing."
    WHEELS = 6, "The reaction wheels' momenta."
    POSE = 7, "The position and attitude of the target's model."


class Outcome(Choice):
    """What became of a sample."""

    FUSED = 0, "It updated a filter."
    GATED = 1, "It failed the chi-square test."
    INHIBITED = 2, "The sensor is set to inhibit."
    INVALID = 3, "A value is not finite or is out of range."
    LATE = 4, "Its time tag is older than the core can apply."
    EARLY = 5, "Its time tag is too far ahead of the clock."
    DUPLICATE = 6, "A recent sample had the same time tag."
    STUCK = 7, "The sensor repeats one reading."
    OVERFLOW = 8, "The queue of samples was full."
    UNUSABLE = 9, "There was no attitude, own orbit or running filter to use it with."
    FAILED = 10, "The update gave no finite result and was rolled back."
    STANDBY = 11, "The filter in use has no need of this sensor."


class SensorUse(Choice):
    """How a sensor's samples are treated."""

    ACCEPT = 0, "Use those that pass the checks."
    INHIBIT = 1, "Use none."
    FORCE = 2, "Use them without the gate or the stuck check."


class Filter(Choice):
    """The relative navigation filters."""

    ROE = 0, "Mean relative orbital elements, for far range on any orbit (Gaias et al.)."
    SPHERICAL = 1, "Range, two angles and their rates, on linear dynamics (Grzymisch et al.)."
    CARTESIAN = 2, "Position and velocity, on linear dynamics (Hill)."
    TWO_BODY = 3, "Position and velocity, on the nonlinear two-body dynamics (Lovell and Lee)."
    LROE = 4, "Linearised relative orbit elements, from bearings and range (Bennett and Schaub)."
    LROE_NONDIMENSIONAL = 5, "Those elements divided by A1, from bearings alone."
    LROE_CURVILINEAR = 6, "Those elements along the curved orbit, from bearings alone."
    LIDAR = 7, "18 states at close range, from LIDAR, star tracker and gyro (Okasha and Newman)."


class Gravity(Choice):
    """The field that the core assumes."""

    J2 = 0, "An oblate Earth."
    POINT_MASS = 1, "A spherical Earth, as in most of the papers."


class Update(Choice):
    """The coordinates in which a camera filter applies a correction."""

    RATIOS = 0, "Range, and the state divided by range."
    PLAIN = 1, "The state itself: the textbook EKF."
    LOG_RANGE = 2, "The logarithm of range, and the state divided by range."


class Pole(Choice):
    """The polar axis of the spherical filter."""

    NORMAL = 0, "The orbit normal."
    RADIAL = 1, "The radial axis, as printed. It loses a target that passes above or below."


class Directions(Choice):
    """What the camera's directions are."""

    GEOMETRIC = 0, "The straight line to the target."
    ASTROMETRIC = 1, "Measured against catalogue stars, and so up to 25″ from that line."


class Pointing(Choice):
    """What attitude control tracks."""

    OFF = 0, "Nothing: no torque is commanded."
    NADIR = 1, "The target's radial, along-track and cross-track axes."
    TARGET = 2, "The boresight on the estimated target."


class Mode(Choice):
    """The modes of guidance."""

    IDLE = 0, "Navigation alone."
    SEARCH = 1, "Looking ahead and behind for the target."
    FAR_RANGE = 2, "Tracking the target until its range is known well enough to act."
    APPROACH = 3, "Closing with impulsive burns, on a passively safe orbit."
    HANDOVER = 4, "Checking the LIDAR against the camera filter's estimate."
    FINAL_APPROACH = 5, "Flying a glideslope leg."
    HOLD = 6, "Keeping station at the end of a leg."
    RETREAT = 7, "Drifting away after an abort burn, until the ground commands otherwise."
    FREE_DRIFT = 8, "An approach or a hold cannot be flown for now, and nothing fires."
    WAIT_FOR_GO = 9, "Keeping a passively safe relative orbit, until a mission goes on."
    INSPECT = 10, "Keeping a safety ellipse that is centred on the target."
    DEPART = 11, "Leaving on a passively safe trajectory that keeps drifting away."


class Step(Choice):
    """The kinds of a mission's steps."""

    APPROACH = 0, "Come to a range on a passively safe trajectory, and stop the drift."
    WAIT_FOR_GO = 1, "Stay on a passively safe trajectory until `go`. On `no-go` or the timeout, depart."
    INSPECT = 2, "Circle the target on a safety ellipse."
    HOLD = 3, "Keep a position. This is the one step that is not passively safe."
    DEPART = 4, "Leave to a range, on a trajectory that keeps drifting away."


class Stage(Choice):
    """How far a mission has come."""

    LOADED = 0, "It waits for start-mission."
    TRAVELLING = 1, "The chaser is on its way to the present step's place."
    ARRIVED = 2, "The chaser is there, and the step's duration runs."
    COMPLETED = 3, "The last step has ended. The chaser stays as that step left it."
    CALLED_OFF = 4, "After `no-go` or a timeout, the chaser departs."
    ABANDONED = 5, "An abort or a command has ended it."
    DEPARTED = 6, "It was called off, and the chaser has reached the range of its departure."


class Cause(Choice):
    """Why the mode changed, or why thrust is inhibited."""

    NONE = 0, "No cause."
    COMMANDED = 1, "The ground commanded it."
    TARGET_FOUND = 2, "The camera filter has started."
    TARGET_LOST = 3, "The camera filter has no estimate."
    CONVERGED = 4, "The range is known well enough."
    NOT_CONVERGED = 5, "The range is not known well enough."
    LIDAR_ACQUIRED = 6, "The LIDAR sees the target."
    LIDAR_AGREES = 7, "The LIDAR agrees with the camera filter."
    LIDAR_DISAGREES = 8, "The LIDAR does not agree with the camera filter."
    LIDAR_LOST = 9, "No LIDAR sample has been fused for too long."
    LEG_ENDED = 10, "The glideslope has reached its point."
    HOLD_ENDED = 11, "The hold has lasted its time."
    KEEP_OUT = 12, "The predicted trajectory may enter the keep-out sphere."
    STALE = 13, "No measurement has been fused for too long."
    THRUST_DISABLED = 14, "The ground has not enabled thrust."
    NO_ATTITUDE = 15, "No sensor keeps the attitude up to date, or there is no own orbit."
    RESUMED = 16, "What inhibited thrust has cleared."
    OWN_STATE_FAILING = 17, "The attitude or the own orbit cannot be propagated for much longer."
    OFF_COURSE = 18, "The LIDAR or GNSS shows motion that the commanded thrust does not explain."
    DISPUTED = 19, "Camera or LIDAR readings show a lasting step, or the LIDAR's range is biased."
    NO_WAY_OUT = 20, "No abort burn could be shown to be safe."
    NO_VEHICLE = 21, "The core has had a vehicle, and has restarted without it."
    NO_PROPELLANT = 22, "The tank is empty."
    BUDGET_SPENT = 23, "The mode or the flight has spent its Δv, but for the reserve for an abort."
    RANGE_UNCHECKED = 24, "The bearings cannot confirm the LIDAR's range."
    OUT_OF_LIMITS = 25, "The chaser has left its corridor, or closes too fast."
    ORBIT_UNSUITABLE = 26, "Guidance cannot fly a rendezvous on so eccentric an orbit."
    NEXT_STEP = 27, "The mission has gone on to another step."
    ARRIVED = 28, "The chaser has reached the place of the mission's step."
    NO_GO = 29, "The ground has sent no-go."
    TIMED_OUT = 30, "The ground has sent no go in time."
    NO_THRUSTER = 31, "All valves are closed, on a vehicle that turns to burn."
    AS_FLOWN = 32, "In a replay, the core has joined a retreat that was flown, and that it did not order."


class Rule(Choice):
    """The safety monitor's rules, the most urgent first, each with what it measures."""

    UNSAFE_THRUST = 0, "An outage after the next thrust would not be safe. The seconds that stay clear."
    THRUST_ERROR = 1, "The motion is not that of the commanded thrust. The Δv in m/s, or 1 against 0."
    RANGE_BIASED = 2, "The LIDAR's range is too long. Its ratio to the range from bearings."
    KEEP_OUT = 3, "Free drift may enter the sphere, from a known direction. The seconds that stay clear."
    POSSIBLE_KEEP_OUT = 4, "The same, from any direction."
    NO_ABORT = 5, "No abort is safe. The seconds for which the best stays clear."
    RANGE_UNCHECKED = 6, "The bearings cannot confirm that range. The least range that they allow, in m."
    OWN_STATE = 7, "The attitude or the own orbit is failing. It is 1, against 0."
    SENSOR_STEP = 8, "The camera's or the LIDAR's readings have made a lasting step. The estimate's age in s."
    CORRIDOR = 9, "The distance from the reference, in m."
    CLOSING_SPEED = 10, "The closing speed, in m/s."
    MODE_BUDGET = 11, "The Δv that this mode has spent or asks for, in m/s."
    FLIGHT_BUDGET = 12, "The same of the flight, with the reserve for an abort."
    LIDAR_LOST = 13, "A rendezvous has lost its LIDAR. The estimate's age in s."
    STALE = 14, "The estimate is stale. Its age in s."


class Health(Choice):
    """How a track is doing. The last that applies is sent."""

    SEEN = 0, "Its spot is being followed from image to image."
    UNSEEN = 1, "It is in shadow, out of view or not told apart from another, and is only propagated."
    STALE = 2, "No measurement has been fused for too long."
    MANOEUVRING = 3, "The target has manoeuvred, and the estimate has not settled since."
    DISPUTED = 4, "The measurements keep contradicting the estimate."


class Opcode(Choice):
    """Commands."""

    NOOP = 0, "Do nothing, and acknowledge."
    RESET_COUNTERS = 1, "Set the housekeeping counters to zero."
    RESTART_FILTER = 2, "Drop the relative estimate and start afresh."
    CHECKPOINT = 3, "Write a checkpoint in the next cycle."
    ENABLE_THRUST = 4, "Let guidance fire the thrusters."
    DISABLE_THRUST = 5, "Fire no thruster, not even to abort."
    RENDEZVOUS = 6, "Fly the whole approach, from search to hold."
    RETREAT = 7, "Break off and drift away."
    IDLE = 8, "End guidance, and keep navigating. The safety monitor stays armed."
    FLIP_BIT = 9, "Flip the bit of the state in use that the argument numbers. Needs allow_bit_flip."
    CHOOSE_TARGET = 10, "Navigate and steer by the track that the argument numbers; 0 for the nearest."
    CLOSE_VALVE = 11, "Isolate the vehicle's thruster that the argument numbers, from 1."
    OPEN_VALVE = 12, "Use the thruster that the argument numbers again."
    REPORT_PARAMETERS = 13, "Send the value of every parameter, before the acknowledgement."
    START_MISSION = 14, "Fly the mission that was uplinked, from its first step."
    GO = 15, "End the mission's present wait-for-go step."
    NO_GO = 16, "Call the mission off, and depart."


class Verdict(Choice):
    """The answer to a command."""

    ACCEPTED = 0, "It was carried out."
    REPEATED = 1, "It had been carried out before, and was not carried out again."
    UNKNOWN = 2, "This core has no such opcode or parameter."
    OUT_OF_RANGE = 3, "A value is out of range or not finite."
    INCONSISTENT = 4, "The values do not fit together."
    NOT_NOW = 5, "The present filter, mode or parameters do not allow it."


class Event(Choice):
    """Things worth telling the ground, each with one value."""

    SENSOR_STALE = 0, "A sensor has had no sample fused for too long. Value: the sensor."
    SENSOR_BACK = 1, "A stale sensor is fused again. Value: the sensor."
    SENSOR_STUCK = 2, "A sensor repeats one reading. Value: the sensor."
    ATTITUDE_STARTED = 3, "The attitude was taken afresh from the star tracker."
    FILTER_STARTED = 4, "The relative filter has started. Value: its first range in metres."
    FILTER_REFITTED = 5, "The Gaussian-sum bank has settled on one solution. Value: the range in metres."
    COVARIANCE_RESET = 6, "The filter kept rejecting measurements, so its covariance was inflated."
    FILTER_RESTARTED = 7, "The estimate was dropped. The filter starts afresh."
    ORBIT_NEAR_EQUATORIAL = 8, "From core version 1 alone, which refused such an orbit. Value: its tilt in °."
    ORBIT_TOO_ECCENTRIC = 9, "The filter refuses this orbit. Value: its eccentricity."
    TICK_REFUSED = 10, "A tick did not move the clock forward. Value: its step in seconds."
    PROTOCOL_REFUSED = 11, "A reset asked for a newer protocol. Value: that version."
    CHECKPOINT_REFUSED = 12, "A checkpoint is of a newer format, or holds bad values. Value: its version."
    STATE_CORRUPTED = 13, "The state failed its checksum and was restored. Value: 1 if from a checkpoint."
    THRUST_INHIBITED = 14, "Thrust is inhibited. Value: the cause."
    THRUST_RESUMED = 15, "Thrust is no longer inhibited."
    MODE_CHANGED = 16, "Guidance entered the mode in `mode`. Value: the cause."
    BURN_EXECUTED = 17, "An impulsive burn has ended. Value: its size in m/s."
    LIDAR_TOOK_OVER = 18, "The LIDAR filter's estimate is now the one in use. Value: the range in metres."
    CAMERA_TOOK_OVER = 19, "The camera filter's estimate is in use again. Value: the range in metres."
    ORBIT_NOT_CIRCULAR = 20, "The filter needs a circular orbit. Value: the eccentricity."
    KEEP_OUT_ALARM = 21, "Free drift may lead into the keep-out sphere. Value: in how many seconds."
    GYRO_DROPPED = 22, "The attitude goes on without the gyro, which is silent or has proved wrong."
    OFF_COURSE = 23, "The estimate diverged from a healthy LIDAR and was corrected. Value: by how many m."
    THRUST_SHORT = 24, "GNSS has seen far less of a burn than was commanded. Value: the fraction."
    RANGE_BIASED = 25, "The motion shows that the LIDAR's range is too long. Value: by how many metres."
    TARGET_MANOEUVRED = 26, "The bearings show a burn of the target. Value: about how many seconds ago."
    TARGET_BURN_SIZE = 27, "The estimate has settled after that burn. Value: its size in m/s."
    TARGET_BURN_AGE = 28, "This follows the size. Value: how many seconds ago the burn was."
    TRACK_CONFIRMED = 29, "The spots show a new target. Value: its track's number."
    TRACK_DROPPED = 30, "A track has been given up. Value: its number, which is not used again."
    TRACK_CHOSEN = 31, "The navigation packet describes this track from now on. Value: its number."
    TRACKS_FULL = 32, "The spots show a further target, and no track is free for it."
    TRACK_RESTARTED = 33, "The filter of a track that is not chosen starts afresh. Value: its number."
    TRACK_MANOEUVRED = 34, "The bearings show a burn of a target that is not chosen. Value: its number."
    TRACK_THREATENS = 35, "The keep-out alarm is about a track that is not chosen. Value: its number."
    CHECKPOINT_DAMAGED = 36, "Part of a checkpoint was unreadable: its sections, or its other tracks."
    SAMPLE_LATE = 37, "A sample came over 10 s late, or too late for its own tag. Value: the sensor."
    VEHICLE_LOST = 38, "The core has restarted without its vehicle, and fires nothing until that is sent."
    THRUST_UNDELIVERED = 39, "The thrusters cannot give the force that is asked for. Value: the share given."
    WHEEL_SATURATED = 40, "A wheel is at its limit of momentum. Value: its number, from 1."
    THRUST_UNCOMMANDED = 41, "GNSS has seen thrust that nobody commanded. Value: its Δv in m/s."
    THRUSTER_ISOLATED = 42, "The core has closed the valve of a suspect thruster. Value: its number."
    BUDGET_SPENT = 43, "A Δv budget has run out. Value: that budget in m/s."
    RANGE_UNCHECKED = 44, "The bearings cannot confirm the LIDAR's range. Value: the least range in metres."
    STEP_STARTED = 45, "A step of the mission has begun. Value: its number, from 1."
    STEP_REACHED = 46, "The chaser has reached that step's place. Value: its number; 0 once called off."
    MISSION_COMPLETED = 47, "The last step has ended. Value: the number of steps."
    MISSION_CALLED_OFF = 48, "The chaser departs before the mission's end. Value: the cause."
    ELLIPSE_ENLARGED = 49, "The ellipse asked for is not passively safe. Value: the radius kept, in m."
    NO_SAFE_PLAN = 50, "No plan is passively safe for now, so the chaser coasts. Value: the step's number."
    STEP_LATE = 51, "The step's time has run out before its arrival, and it goes on. Value: its number."
    PLAN_REFUSED = 52, "The plan has proved unsafe before its first thrust. Value: the leg's number."
    POSE_FILTER_STARTED = 53, "The estimate of the target's rotation starts afresh. Value: the range in m."
