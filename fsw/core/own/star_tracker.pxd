# Initialises and updates the attitude MEKF (attitude.pxd) with star tracker quaternions, and decides whether
# the star tracker or the gyro is at fault when a sample fails the gate. The camera is taken to be rigidly
# mounted to the star tracker.

from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport is_settled, new_monitor, record_gate_result
from fsw.core.health.journal cimport Journal, note_event, note_sample, note_test
from fsw.core.health.staleness cimport gyro_timeout
from fsw.core.math cimport ACCEPTED, MAX_STATES, Axes, Innovation, Measurement, Quaternion, Step, Vec, add
from fsw.core.math cimport add_noise, append_state, axes_of, axis_of, begin_step, clear, from_rotvec, fuse
from fsw.core.math cimport inverse, load, multiply, norm, predict, seconds, square, store, to_rotvec
from fsw.core.math cimport variance_along
from fsw.core.own.attitude cimport ATTITUDE_ERROR, ATTITUDE_STATES, BODY_STATES, GYRO_BIAS, TRACKER_MISSES
from fsw.core.own.attitude cimport TRACKER_MOUNT, Attitude, PastAttitude, attitude_after, body_rate
from fsw.core.own.attitude cimport correct_attitude, forget_history, has_attitude, look_back, tracker_attitude
from fsw.core.own.gyro cimport drop_gyro
from fsw.core.samples.screening cimport gate_for
from relnav_codec cimport EVENT_ATTITUDE_STARTED, OUTCOME_LATE, SENSOR_STAR_TRACKER, Settings

cdef extern from *:
    # A residual is a star tracker jump if it exceeds this angle plus this fraction of the body's rotation.
    const double HARMLESS_JUMP_RAD "5e-3"
    const double WORST_GYRO_SCALE "0.1"


cdef inline void restart_attitude(Attitude* attitude, const Settings* settings, int64_t time_ns,
                                  Quaternion measured) noexcept nogil:
    """Reset the attitude to the star tracker's sample, and keep what is known of the other states."""
    cdef Step step
    cdef int axis
    if not has_attitude(attitude):
        clear(attitude.state, BODY_STATES)
        attitude.time_ns = time_ns
        for axis in range(ATTITUDE_STATES):
            append_state(&attitude.factors, 0 if axis < GYRO_BIAS else square(settings.gyro_bias_radps))
    attitude.quaternion = multiply(measured, inverse(from_rotvec(load(&attitude.state[TRACKER_MOUNT]))))
    attitude.quaternion = attitude_after(attitude, seconds(attitude.time_ns - time_ns))
    begin_step(&step, attitude.factors.size)
    for axis in range(3):
        step.columns[ATTITUDE_ERROR + axis][ATTITUDE_ERROR + axis] = 0
        if step.size > TRACKER_MOUNT:
            step.columns[TRACKER_MOUNT + axis][ATTITUDE_ERROR + axis] = -1
        add_noise(&step, square(settings.tracker_noise_rad))[ATTITUDE_ERROR + axis] = 1
    predict(&attitude.factors, &step)
    forget_history(attitude)


cdef inline void tracker_partials(const PastAttitude* past, int axis, double* partials) noexcept nogil:
    cdef Axes then = axes_of(past.rotation)
    clear(partials, MAX_STATES)
    store(axis_of(&then, axis), &partials[ATTITUDE_ERROR])
    partials[TRACKER_MOUNT + axis] = 1


cdef inline void measure_tracker(const Attitude* attitude, const Settings* settings, const PastAttitude* past,
                                 Quaternion measured, Measurement* measurement) noexcept nogil:
    """Okasha and Newman, Eq. 44 to 47. Eq. 44 is printed without the inverse."""
    cdef int axis
    measurement.count = 3
    store(to_rotvec(multiply(inverse(tracker_attitude(attitude, past)), measured)), measurement.residual)
    for axis in range(3):
        tracker_partials(past, axis, measurement.partials[axis])
        measurement.variance[axis] = square(settings.tracker_noise_rad) + past.variance


cdef inline bint gyro_is_at_fault(Attitude* attitude, const Settings* settings, int64_t time_ns,
                                  Vec residual) noexcept nogil:
    """Judge a rejected sample. Return True if the rate model agrees with the star tracker and not with the
    gyro. Otherwise set `tracker_jumped` if the residual arose in one step and exceeds any gyro error."""
    if attitude.gyro_out or not is_settled(&attitude.monitor):
        return False
    if norm(add(residual, attitude.model.gyro_excess_angle)) < 0.5 * norm(residual):
        return not attitude.tracker_jumped
    cdef double turned = norm(body_rate(attitude)) * seconds(time_ns - attitude.monitor.fused_ns)
    if attitude.monitor.misses == 0:
        attitude.tracker_jumped = norm(residual) > HARMLESS_JUMP_RAD + WORST_GYRO_SCALE * turned
    return False


cdef inline bint must_restart(const Attitude* attitude, const Settings* settings) noexcept nogil:
    """True after TRACKER_MISSES rejections, or after divergence_s of them if the star tracker has jumped."""
    if attitude.tracker_jumped:
        return attitude.monitor.net_rejected_s >= settings.divergence_s
    return attitude.monitor.misses >= TRACKER_MISSES


cdef inline void reinitialise(Attitude* attitude, const Settings* settings, int64_t time_ns,
                              Quaternion measured, Journal* journal) noexcept nogil:
    """Start or restart the attitude. A restart drops the gyro, which may be the cause, until it is steady."""
    if has_attitude(attitude):
        drop_gyro(attitude, journal)
    else:
        attitude.monitor, attitude.gyro_out = new_monitor(time_ns, False), False
    restart_attitude(attitude, settings, time_ns, measured)
    note_event(journal, EVENT_ATTITUDE_STARTED, 0)


cdef inline bint take_tracker(Attitude* attitude, const Settings* settings, int64_t time_ns,
                              Quaternion measured, double* correction, Journal* journal) noexcept nogil:
    """Process a sample. Return True if it was fused; the caller applies `correction` beyond BODY_STATES."""
    cdef PastAttitude past = look_back(attitude, time_ns)
    cdef bint restarts = not has_attitude(attitude) or must_restart(attitude, settings), fused = False
    cdef Measurement measurement
    cdef Innovation innovation
    if not (restarts or past.known):
        note_sample(journal, SENSOR_STAR_TRACKER, time_ns, OUTCOME_LATE)
        return False
    if not restarts:
        clear(correction, MAX_STATES)
        measure_tracker(attitude, settings, &past, measured, &measurement)
        fused = fuse(&attitude.factors, &measurement, gate_for(settings, SENSOR_STAR_TRACKER), correction,
                     &innovation)
        restarts = not fused and gyro_is_at_fault(attitude, settings, time_ns, load(measurement.residual))
    if restarts:
        reinitialise(attitude, settings, time_ns, measured, journal)
        innovation.result, innovation.count = ACCEPTED, 0
    elif fused:
        correct_attitude(attitude, correction)
    if restarts or fused:
        attitude.model.rate, attitude.model.gyro_excess_angle = body_rate(attitude), Vec(0, 0, 0)
        attitude.tracker_jumped, attitude.monitor.net_rejected_s = False, 0
    record_gate_result(&attitude.monitor, time_ns, restarts or fused)
    attitude.tracker_ns = time_ns
    note_test(journal, SENSOR_STAR_TRACKER, time_ns, &innovation)
    if not attitude.gyro_out and seconds(time_ns - attitude.gyro_ns) > gyro_timeout(settings) and is_settled(
            &attitude.monitor):
        drop_gyro(attitude, journal)
    return fused


cdef inline bint is_trusted(const Attitude* attitude, const Settings* settings,
                            int64_t time_ns) noexcept nogil:
    """False while the star tracker's samples are being rejected, unless it is known to have jumped."""
    cdef bint recent = seconds(time_ns - attitude.tracker_ns) < gyro_timeout(settings)
    return has_attitude(attitude) and not (attitude.monitor.misses and recent and not attitude.tracker_jumped)


cdef inline double boresight_variance(const Attitude* attitude, const PastAttitude* past) noexcept nogil:
    """Return the variance that the attitude adds to a camera angle, averaged over the two image axes."""
    cdef double partials[MAX_STATES]
    cdef double total = 0
    cdef int axis
    for axis in range(0, 3, 2):
        tracker_partials(past, axis, partials)
        total += 0.5 * variance_along(&attitude.factors, partials)
    return total + past.variance


cdef inline double correlated_variance(const Attitude* attitude, const PastAttitude* past,
                                       int64_t time_ns) noexcept nogil:
    """Return boresight_variance times the 10 s periods of a star tracker outage, whose bearings share it."""
    return boresight_variance(attitude, past) * max(seconds(time_ns - attitude.monitor.fused_ns) / 10, 1.0)
