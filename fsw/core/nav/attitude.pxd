# Attitude from gyro and star tracker: a multiplicative EKF with gyro bias.
#
# These are the first six states of the pose filter. The LIDAR filter appends twelve more to the same
# factors, and the code here serves both sizes. The attitude error is a small turn in body axes.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport exp, seconds, square
from fsw.core.math.matrix cimport accumulate, clear
from fsw.core.math.quaternion cimport *
from fsw.core.math.ud cimport MAX_STATES, Factors, Innovation, Measurement, Step, add_noise, append_state
from fsw.core.math.ud cimport begin_step, fuse, predict, variance_along
from fsw.core.math.vector cimport Vec, add_scaled, basis, cross, load, scale, store, subtract
from relnav_codec cimport OUTCOME_FUSED, Settings

cdef enum:  # Where each group of three states begins.
    TURN = 0
    GYRO_BIAS = 3
    TRACKER_TILT = 6
    LIDAR_TILT = 9
    POSITION = 12
    VELOCITY = 15

cdef enum:
    ATTITUDE_STATES = 6
    POSE_STATES = 18
    HISTORY = 64


cdef struct Moment:
    # Dead reckoning by the gyro alone. The difference of two is the turn between them, whatever the
    # filter has corrected since.
    int64_t time_ns
    Quaternion reckoned
    double variance


cdef struct Pose:
    int64_t time_ns
    Quaternion attitude
    Vec gyro  # The latest reading.
    double state[POSE_STATES]  # The turn is always zero: it is folded into the attitude.
    Factors factors  # No states until the first star tracker sample.
    unsigned int moments
    Moment history[HISTORY]


cdef struct Past:
    # The body at an earlier time, relative to the body now.
    bint known
    Quaternion turn
    double variance


cdef inline Vec body_rate(const Pose* pose) noexcept nogil:
    return subtract(pose.gyro, load(&pose.state[GYRO_BIAS]))


cdef inline Quaternion attitude_after(const Pose* pose, double dt) noexcept nogil:
    return multiply(pose.attitude, from_turn(scale(dt, body_rate(pose))))


cdef inline Quaternion tracker_attitude(const Pose* pose, const Past* past) noexcept nogil:
    return multiply(multiply(pose.attitude, past.turn), from_turn(load(&pose.state[TRACKER_TILT])))


cdef inline void forget_history(Pose* pose) noexcept nogil:
    pose.history[0] = Moment(pose.time_ns, no_turn(), 0)
    pose.moments = 1


cdef inline const Moment* moment(const Pose* pose, unsigned int steps_back) noexcept nogil:
    return &pose.history[(pose.moments - 1 - steps_back) % HISTORY]


cdef inline Past look_back(const Pose* pose, int64_t time_ns) noexcept nogil:
    cdef const Moment* newest = moment(pose, 0)
    cdef const Moment* earlier
    cdef const Moment* later
    cdef double share
    cdef Quaternion between
    cdef unsigned int back
    if time_ns >= newest.time_ns:
        return Past(True, no_turn(), 0)
    for back in range(1, min(pose.moments, <unsigned int>HISTORY)):
        earlier, later = moment(pose, back), moment(pose, back - 1)
        if earlier.time_ns <= time_ns:
            share = <double>(time_ns - earlier.time_ns) / (later.time_ns - earlier.time_ns)
            between = from_turn(scale(share, to_turn(multiply(inverse(earlier.reckoned), later.reckoned))))
            return Past(True, multiply(inverse(newest.reckoned), multiply(earlier.reckoned, between)),
                        newest.variance - earlier.variance)
    return Past(False, no_turn(), 0)


cdef inline void drift_biases(Pose* pose, const Settings* settings, double dt, Step* step) noexcept nogil:
    """Gauss-Markov, with the noise that keeps each sigma steady (not as in Okasha and Newman, Eq. 34c)."""
    cdef double decay = exp(-dt / settings.bias_time_s)
    cdef double sigma
    cdef int i
    for i in range(GYRO_BIAS, min(step.size, <int>POSITION)):
        sigma = (settings.gyro_bias_radps if i < TRACKER_TILT else
                 settings.tracker_misalignment_rad if i < LIDAR_TILT else settings.lidar_misalignment_rad)
        pose.state[i] *= decay
        step.columns[i][i] = decay
        add_noise(step, sigma * sigma * (1 - decay * decay))[i] = 1


cdef inline void turn_body(Pose* pose, const Settings* settings, int64_t time_ns, double doubt_rad,
                           Step* step) noexcept nogil:
    """Advance the attitude at the latest rate. `doubt_rad` is the error if that rate is out of date."""
    cdef double dt = seconds(time_ns - pose.time_ns)
    cdef Vec angle = scale(dt, body_rate(pose))
    cdef Quaternion turn = from_turn(angle)
    cdef double variance = square(settings.gyro_noise) * dt + square(doubt_rad)
    cdef Moment last = moment(pose, 0)[0]
    cdef int axis
    for axis in range(3):
        store(rotate(inverse(turn), basis(axis)), &step.columns[TURN + axis][TURN])
        store(scale(-dt, add_scaled(basis(axis), -0.5, cross(angle, basis(axis)))),
              &step.columns[GYRO_BIAS + axis][TURN])
        add_noise(step, variance)[TURN + axis] = 1
    drift_biases(pose, settings, dt, step)
    pose.attitude = normalise(multiply(pose.attitude, turn))
    pose.time_ns = time_ns
    pose.history[pose.moments % HISTORY] = Moment(
        time_ns, normalise(multiply(last.reckoned, turn)), last.variance + variance)
    pose.moments += 1


cdef inline void restart_attitude(Pose* pose, const Settings* settings, int64_t time_ns,
                                  Quaternion measured) noexcept nogil:
    """Take the star tracker's word for the attitude, and keep what is known of the other states."""
    cdef Step step
    cdef int axis
    if pose.factors.size == 0:
        clear(pose.state, POSE_STATES)
        pose.time_ns = time_ns
        for axis in range(ATTITUDE_STATES):
            append_state(&pose.factors, 0 if axis < GYRO_BIAS else square(settings.gyro_bias_radps))
    pose.attitude = multiply(measured, inverse(from_turn(load(&pose.state[TRACKER_TILT]))))
    pose.attitude = attitude_after(pose, seconds(pose.time_ns - time_ns))
    begin_step(&step, pose.factors.size)
    for axis in range(3):
        step.columns[TURN + axis][TURN + axis] = 0
        if step.size > TRACKER_TILT:
            step.columns[TRACKER_TILT + axis][TURN + axis] = -1
        add_noise(&step, square(settings.tracker_noise_rad))[TURN + axis] = 1
    predict(&pose.factors, &step)
    forget_history(pose)


cdef inline int fuse_pose(Pose* pose, const Measurement* measurement, double gate_sigmas,
                          Innovation* innovation) noexcept nogil:
    cdef double correction[MAX_STATES]
    clear(correction, MAX_STATES)
    if fuse(&pose.factors, measurement, gate_sigmas, correction, innovation) == OUTCOME_FUSED:
        pose.attitude = multiply(pose.attitude, from_turn(load(&correction[TURN])))
        accumulate(&pose.state[GYRO_BIAS], 1, &correction[GYRO_BIAS], pose.factors.size - GYRO_BIAS)
    return innovation.outcome


cdef inline void tracker_partials(const Past* past, int axis, double* partials) noexcept nogil:
    clear(partials, MAX_STATES)
    store(rotate(past.turn, basis(axis)), &partials[TURN])
    partials[TRACKER_TILT + axis] = 1


cdef inline void measure_tracker(const Pose* pose, const Settings* settings, const Past* past,
                                 Quaternion measured, Measurement* measurement) noexcept nogil:
    """Okasha and Newman, Eq. 44 to 47. Eq. 44 is printed without the inverse."""
    cdef int axis
    measurement.count = 3
    store(to_turn(multiply(inverse(tracker_attitude(pose, past)), measured)), measurement.residual)
    for axis in range(3):
        tracker_partials(past, axis, measurement.partials[axis])
        measurement.variance[axis] = square(settings.tracker_noise_rad) + past.variance


cdef inline double boresight_variance(const Pose* pose, const Past* past) noexcept nogil:
    """What the attitude adds to each camera angle: the mean over the two axes across the boresight."""
    cdef double partials[MAX_STATES]
    cdef double total = 0
    cdef int axis
    for axis in range(0, 3, 2):
        tracker_partials(past, axis, partials)
        total += 0.5 * variance_along(&pose.factors, partials)
    return total + past.variance
