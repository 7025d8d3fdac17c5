# Propagates the chaser's attitude with the gyro, in a multiplicative EKF whose six states are a small
# rotation in body axes and the gyro's bias. star_tracker.pxd has the update. The LIDAR filter appends two
# sensor misalignments and its own states to the same UD factors, and the code here serves both sizes.

from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport Monitor
from fsw.core.health.staleness cimport gyro_timeout
from fsw.core.math cimport PI, Axes, Factors, Quaternion, Step, Vec, accumulate, add, add_noise, add_scaled
from fsw.core.math cimport append_state, axes_of, axis_of, basis, clear, cross, exp, from_rotvec, inverse
from fsw.core.math cimport load, multiply, no_rotation, norm, normalise, scale, seconds, square, store
from fsw.core.math cimport subtract, to_rotvec, variance_of
from relnav_codec cimport Settings

cdef enum:  # Each group of three states begins at one of these indices.
    ATTITUDE_ERROR = 0
    GYRO_BIAS = 3
    TRACKER_MOUNT = 6  # The star tracker's misalignment from the body.
    LIDAR_MOUNT = 9  # The LIDAR's misalignment from the star tracker.

cdef enum:
    ATTITUDE_STATES = 6
    BODY_STATES = 12
    HISTORY = 64  # This many steps of dead reckoning are kept, for samples that arrive late.
    TRACKER_MISSES = 5  # After this many rejected star tracker samples in a row, the attitude is restarted.

cdef extern from *:
    # With no star tracker to reset it, the rate model sums the errors of torque. It then follows the gyro.
    const double MODEL_MEMORY_S "120.0"
    # The true rate may differ from the last reading by the first if the gyro is silent, else by the second.
    const double SLEW_RATE_RADPS "0.05"
    const double RATE_JITTER_RADPS "1e-4"
    # Without a gyro, the rate model errs by an uncommanded angular acceleration (a hundred times the gravity
    # gradient's), and by a fraction of the commanded one.
    const double UNCOMMANDED_RADPS2 "1e-4"
    const double COMMANDED_ERROR "0.2"
    const double STEADY_RATE_RADPS "2e-3"  # Twice the rate of a low orbit.
    const double SHORTEST_RECORD_S "0.19"  # Shorter steps are joined, so that the history spans 12 s.


cdef struct GyroRecord:
    # The attitude and its variance by integration of the gyro alone. Two records give the rotation between
    # their times, whatever corrections the filter has made since.
    int64_t time_ns
    Quaternion reckoned
    double variance


cdef struct RateModel:
    # The body's rate as predicted from the commanded torque, since the star tracker was last accepted. It
    # decides which sensor is at fault when the gyro and the star tracker disagree.
    Vec rate  # The mean rate over the next cycle, in rad/s and body axes.
    Vec acceleration  # The latest commanded angular acceleration, in rad/s².
    Vec gyro_excess_angle  # The rotation that the gyro has measured less the model's, in radians.


cdef struct Attitude:
    int64_t time_ns
    Quaternion quaternion  # It rotates body vectors into inertial axes.
    Vec gyro  # The latest reading, in rad/s.
    int64_t gyro_ns
    bint gyro_out  # The gyro is not in use: `gyro` is then the modelled rate, and the bias states its error.
    Vec gyro_offset  # While the gyro is out, its last reading less the estimated rate.
    int steady_readings  # The number of readings in a row over which that offset has been constant.
    RateModel model
    double disturbance  # The angular acceleration that errors of the present thrust may give, in rad/s².
    bint tracker_jumped  # The star tracker's output has made a step that no gyro error explains.
    Monitor monitor  # It counts the star tracker's accepted and rejected samples.
    int64_t tracker_ns
    double state[BODY_STATES]  # The attitude error is always zero, since it is folded into the quaternion.
    Factors factors  # It has no states until the first star tracker sample.
    unsigned int records  # The number of records written to `history`, which is a ring buffer.
    GyroRecord history[HISTORY]


cdef struct PastAttitude:
    # The body's attitude at an earlier time relative to the present one, and the variance of that rotation.
    bint known  # This is False if the time is older than the history.
    Quaternion rotation
    double variance


cdef inline bint has_attitude(const Attitude* attitude) noexcept nogil:
    return attitude.factors.size > 0


cdef inline Vec body_rate(const Attitude* attitude) noexcept nogil:
    return subtract(attitude.gyro, load(&attitude.state[GYRO_BIAS]))


cdef inline Quaternion attitude_after(const Attitude* attitude, double dt) noexcept nogil:
    return multiply(attitude.quaternion, from_rotvec(scale(dt, body_rate(attitude))))


cdef inline Quaternion tracker_attitude(const Attitude* attitude, const PastAttitude* past) noexcept nogil:
    return multiply(multiply(attitude.quaternion, past.rotation),
                    from_rotvec(load(&attitude.state[TRACKER_MOUNT])))


cdef inline void forget_history(Attitude* attitude) noexcept nogil:
    attitude.history[0] = GyroRecord(attitude.time_ns, no_rotation(), 0)
    attitude.records = 1


cdef inline const GyroRecord* gyro_record(const Attitude* attitude, unsigned int steps_back) noexcept nogil:
    return &attitude.history[(attitude.records - 1 - steps_back) % HISTORY]


cdef inline PastAttitude look_back(const Attitude* attitude, int64_t time_ns) noexcept nogil:
    """Return the attitude at a late sample's time tag, interpolated in the gyro's dead reckoning."""
    cdef const GyroRecord* newest = gyro_record(attitude, 0)
    cdef const GyroRecord* earlier
    cdef const GyroRecord* later
    cdef double share
    cdef Vec between
    cdef Quaternion then
    cdef unsigned int back
    if time_ns >= newest.time_ns:
        return PastAttitude(True, no_rotation(), 0)
    for back in range(1, min(attitude.records, <unsigned int>HISTORY)):
        earlier, later = gyro_record(attitude, back), gyro_record(attitude, back - 1)
        if earlier.time_ns <= time_ns:
            share = <double>(time_ns - earlier.time_ns) / (later.time_ns - earlier.time_ns)
            between = to_rotvec(multiply(inverse(earlier.reckoned), later.reckoned))
            then = multiply(earlier.reckoned, from_rotvec(scale(share, between)))
            return PastAttitude(True, multiply(inverse(newest.reckoned), then),
                                newest.variance - earlier.variance)
    return PastAttitude(False, no_rotation(), 0)


cdef inline double acceleration_error(const Attitude* attitude) noexcept nogil:
    return UNCOMMANDED_RADPS2 + attitude.disturbance + COMMANDED_ERROR * norm(attitude.model.acceleration)


cdef inline void drift_biases(Attitude* attitude, const Settings* settings, double dt,
                              double turned_variance, Step* step) noexcept nogil:
    """Propagate Gauss-Markov biases, with noise that keeps each sigma constant (unlike Okasha, Eq. 34c). The
    gyro's also gains `turned_variance`, since after a slew the steady rate is about other axes."""
    cdef double decay = exp(-dt / settings.bias_time_s)
    cdef double sigma
    cdef int i
    for i in range(GYRO_BIAS, min(step.size, <int>BODY_STATES)):
        sigma = (settings.gyro_bias_radps if i < TRACKER_MOUNT else
                 settings.tracker_misalignment_rad if i < LIDAR_MOUNT else settings.lidar_misalignment_rad)
        if attitude.gyro_out and i < TRACKER_MOUNT:
            add_noise(step, square(dt * acceleration_error(attitude)))[i] = 1
            continue
        attitude.state[i] *= decay
        step.columns[i][i] = decay
        add_noise(step, sigma * sigma * (1 - decay * decay) + turned_variance * (i < TRACKER_MOUNT))[i] = 1


cdef inline double extrapolation_error(const Attitude* attitude, const Settings* settings,
                                       int64_t time_ns) noexcept nogil:
    """Return the error in radians of propagating to `time_ns` with no gyro reading for that interval."""
    cdef double span = seconds(time_ns - attitude.time_ns)
    if attitude.gyro_out:
        return min(0.5 * square(span) * acceleration_error(attitude), 1.0)
    cdef bint silent = seconds(time_ns - attitude.gyro_ns) > gyro_timeout(settings)
    return min(span * (SLEW_RATE_RADPS if silent else RATE_JITTER_RADPS * (1 + span)), 1.0)


cdef inline double slew_variance(const Settings* settings, Vec angle, double dt) noexcept nogil:
    """The gyro's scale, and its alignment to the star tracker, err in proportion to the rotation. At the
    orbit's steady rate the bias absorbs that. In a slew it is taken as a random walk that matches it after
    half a turn."""
    return square(settings.gyro_scale_error) * PI * max(norm(angle) - STEADY_RATE_RADPS * dt, 0.0)


cdef inline void turn_body(Attitude* attitude, const Settings* settings, int64_t time_ns, double error_rad,
                           Step* step) noexcept nogil:
    """Advance the attitude at the latest rate. `error_rad` is the sigma that a stale rate adds."""
    cdef double dt = seconds(time_ns - attitude.time_ns)
    cdef Vec angle = scale(dt, body_rate(attitude))
    cdef Quaternion turn = from_rotvec(angle)
    cdef Axes turned_back = axes_of(inverse(turn))
    cdef double slewing = slew_variance(settings, angle, dt)
    cdef double variance = square(settings.gyro_noise) * dt + square(error_rad) + slewing
    cdef GyroRecord last = gyro_record(attitude, 0)[0]
    cdef int axis
    for axis in range(3):
        store(axis_of(&turned_back, axis), &step.columns[ATTITUDE_ERROR + axis][ATTITUDE_ERROR])
        store(scale(-dt, add_scaled(basis(axis), -0.5, cross(angle, basis(axis)))),
              &step.columns[GYRO_BIAS + axis][ATTITUDE_ERROR])
        add_noise(step, variance)[ATTITUDE_ERROR + axis] = 1
    drift_biases(attitude, settings, dt, slewing * square(STEADY_RATE_RADPS / PI), step)
    cdef Vec surplus = add_scaled(angle, -dt, attitude.model.rate)
    attitude.model.gyro_excess_angle = add(attitude.model.gyro_excess_angle, surplus)
    if not attitude.gyro_out and seconds(time_ns - attitude.monitor.fused_ns) > MODEL_MEMORY_S:
        attitude.model.rate, attitude.model.gyro_excess_angle = body_rate(attitude), Vec(0, 0, 0)
    attitude.quaternion = normalise(multiply(attitude.quaternion, turn))
    attitude.time_ns = time_ns
    if attitude.records > 1 and seconds(last.time_ns - gyro_record(attitude, 1).time_ns) < SHORTEST_RECORD_S:
        attitude.records -= 1
    attitude.history[attitude.records % HISTORY] = GyroRecord(
        time_ns, normalise(multiply(last.reckoned, turn)), last.variance + variance)
    attitude.records += 1


cdef inline void correct_attitude(Attitude* attitude, const double* correction) noexcept nogil:
    attitude.quaternion = multiply(attitude.quaternion, from_rotvec(load(&correction[ATTITUDE_ERROR])))
    accumulate(&attitude.state[GYRO_BIAS], 1, &correction[GYRO_BIAS],
               min(attitude.factors.size, <int>BODY_STATES) - GYRO_BIAS)


cdef inline void keep_six_states(Attitude* attitude, const Settings* settings) noexcept nogil:
    """Drop the LIDAR filter's states. The star tracker's misalignment is absorbed into the attitude."""
    cdef PastAttitude now = PastAttitude(True, no_rotation(), 0)
    cdef double variances[ATTITUDE_STATES]
    cdef int i
    for i in range(ATTITUDE_STATES):
        variances[i] = (square(settings.tracker_noise_rad) if i < GYRO_BIAS else
                        variance_of(&attitude.factors, i))
    attitude.quaternion = tracker_attitude(attitude, &now)
    clear(&attitude.state[ATTITUDE_STATES], BODY_STATES - ATTITUDE_STATES)
    attitude.factors.size = 0
    for i in range(ATTITUDE_STATES):
        append_state(&attitude.factors, variances[i])
