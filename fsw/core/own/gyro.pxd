# Handles a failed gyro. The attitude filter then propagates with the rate that the commanded torque predicts,
# and its bias states estimate that rate's error. The gyro is reinstated once its readings agree again.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math cimport Step, Vec, add, add_noise, begin_step, clear, norm, predict, scale, seconds, square
from fsw.core.math cimport store, subtract, variance_of
from fsw.core.own.attitude cimport GYRO_BIAS, Attitude, body_rate
from relnav_codec cimport EVENT_GYRO_DROPPED, EVENT_SENSOR_BACK, SENSOR_GYRO, Settings

cdef enum:
    STEADY_READINGS = 10

cdef extern from *:
    const double UNKNOWN_RATE_RADPS "0.02"  # This sigma is added to the bias when the rate's source changes.


cdef inline void command_acceleration(Attitude* attitude, Vec acceleration, double dt) noexcept nogil:
    """Advance the modelled mean rate by a cycle, with the mean of the new and the last acceleration."""
    cdef Vec change = scale(0.5 * dt, add(acceleration, attitude.model.acceleration))
    attitude.model.rate, attitude.model.acceleration = add(attitude.model.rate, change), acceleration
    if attitude.gyro_out:
        attitude.gyro = add(attitude.gyro, change)


cdef inline void forget_bias(Attitude* attitude) noexcept nogil:
    """The filter must settle again: a bias that rests on a sample or two cannot convict the star tracker."""
    cdef Step step
    cdef int axis
    attitude.monitor.fused = 0
    begin_step(&step, attitude.factors.size)
    for axis in range(3):
        add_noise(&step, square(UNKNOWN_RATE_RADPS))[GYRO_BIAS + axis] = 1
    predict(&attitude.factors, &step)


cdef inline void drop_gyro(Attitude* attitude, Journal* journal) noexcept nogil:
    """Switch to the modelled rate and widen the bias, so that two star tracker samples determine the rate."""
    if not attitude.gyro_out:
        note_event(journal, EVENT_GYRO_DROPPED, 0)
        attitude.gyro = attitude.model.rate
        clear(&attitude.state[GYRO_BIAS], 3)
    attitude.gyro_out, attitude.steady_readings = True, 0
    forget_bias(attitude)


cdef inline bint reinstate_gyro(Attitude* attitude, const Settings* settings, int64_t time_ns, Vec reading,
                                Journal* journal) noexcept nogil:
    """Reinstate the gyro and return True once its offset from the estimated rate (its new bias) is steady."""
    cdef Vec offset = subtract(reading, body_rate(attitude))
    cdef double dt = seconds(time_ns - attitude.gyro_ns)
    cdef double noise = square(settings.gyro_noise) / max(dt, 1e-3)
    cdef double variance = variance_of(&attitude.factors, GYRO_BIAS) + noise
    cdef bint steady = norm(subtract(offset, attitude.gyro_offset)) < settings.gate_sigmas * sqrt(variance)
    attitude.steady_readings = attitude.steady_readings + 1 if steady else 0
    attitude.gyro_offset, attitude.gyro_ns = offset, time_ns
    if attitude.steady_readings < STEADY_READINGS:
        return False
    attitude.gyro_out = False
    store(offset, &attitude.state[GYRO_BIAS])
    forget_bias(attitude)
    note_event(journal, EVENT_SENSOR_BACK, SENSOR_GYRO)
    return True
