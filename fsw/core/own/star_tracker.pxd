# The star tracker's part in the attitude: it starts it, corrects it, and is what the camera is mounted to.

from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport tally
from fsw.core.health.journal cimport Journal, note_event, note_sample, note_test
from fsw.core.health.staleness cimport gyro_patience
from fsw.core.math.elementary cimport seconds, square
from fsw.core.math.matrix cimport clear
from fsw.core.math.quaternion cimport Quaternion, from_rotvec, inverse, multiply, rotate, to_rotvec
from fsw.core.math.ud cimport ACCEPTED, MAX_STATES, Innovation, Measurement, Step, add_noise, append_state
from fsw.core.math.ud cimport begin_step, fuse, predict, variance_along
from fsw.core.math.vector cimport basis, load, store
from fsw.core.own.attitude cimport ATTITUDE_ERROR, ATTITUDE_STATES, BODY_STATES, GYRO_BIAS, TRACKER_MISSES
from fsw.core.own.attitude cimport TRACKER_MOUNT, Attitude, PastAttitude, attitude_after, correct_attitude
from fsw.core.own.attitude cimport forget_history, has_attitude, look_back, tracker_attitude
from fsw.core.samples.screening cimport gate_for
from relnav_codec cimport EVENT_ATTITUDE_STARTED, OUTCOME_LATE, SENSOR_STAR_TRACKER, Settings


cdef inline void restart_attitude(Attitude* attitude, const Settings* settings, int64_t time_ns,
                                  Quaternion measured) noexcept nogil:
    """Take the star tracker's word for the attitude, and keep what is known of the other states."""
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
    clear(partials, MAX_STATES)
    store(rotate(past.rotation, basis(axis)), &partials[ATTITUDE_ERROR])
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


cdef inline bint take_tracker(Attitude* attitude, const Settings* settings, int64_t time_ns,
                              Quaternion measured, double* correction, Journal* journal) noexcept nogil:
    """True if it made a `correction`, of which the part beyond BODY_STATES is left to the caller."""
    cdef PastAttitude past = look_back(attitude, time_ns)
    cdef bint restarts = not has_attitude(attitude) or attitude.monitor.misses >= TRACKER_MISSES
    cdef Measurement measurement
    cdef Innovation innovation
    innovation.result, innovation.count = ACCEPTED, 0
    if restarts:
        restart_attitude(attitude, settings, time_ns, measured)
        note_event(journal, EVENT_ATTITUDE_STARTED, 0)
    elif past.known:
        clear(correction, MAX_STATES)
        measure_tracker(attitude, settings, &past, measured, &measurement)
        if fuse(&attitude.factors, &measurement, gate_for(settings, SENSOR_STAR_TRACKER), correction,
                &innovation):
            correct_attitude(attitude, correction)
    else:
        note_sample(journal, SENSOR_STAR_TRACKER, time_ns, OUTCOME_LATE)
        return False
    tally(&attitude.monitor, time_ns, innovation.result == ACCEPTED)
    attitude.tracker_ns = time_ns
    note_test(journal, SENSOR_STAR_TRACKER, time_ns, &innovation)
    return innovation.result == ACCEPTED and not restarts


cdef inline bint is_trusted(const Attitude* attitude, const Settings* settings,
                            int64_t time_ns) noexcept nogil:
    """Not while the star tracker disputes it."""
    cdef bint recent = seconds(time_ns - attitude.tracker_ns) < gyro_patience(settings)
    return has_attitude(attitude) and not (attitude.monitor.misses and recent)


cdef inline double boresight_variance(const Attitude* attitude, const PastAttitude* past) noexcept nogil:
    """What the attitude adds to each camera angle: the mean over the two axes across the boresight."""
    cdef double partials[MAX_STATES]
    cdef double total = 0
    cdef int axis
    for axis in range(0, 3, 2):
        tracker_partials(past, axis, partials)
        total += 0.5 * variance_along(&attitude.factors, partials)
    return total + past.variance
