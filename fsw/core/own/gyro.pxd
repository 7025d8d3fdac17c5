# Flying without the gyro, and taking it back.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math.elementary cimport seconds, square
from fsw.core.math.matrix cimport clear
from fsw.core.math.ud cimport Step, add_noise, begin_step, predict, variance_of
from fsw.core.math.vector cimport Vec, add, norm, scale, store, subtract
from fsw.core.own.attitude cimport GYRO_BIAS, Attitude, body_rate
from relnav_codec cimport EVENT_GYRO_DROPPED, EVENT_SENSOR_BACK, SENSOR_GYRO, Settings

cdef enum:
    STEADY_READINGS = 10

cdef extern from *:
    const double UNKNOWN_RATE_RADPS "0.02"


cdef inline void command_acceleration(Attitude* attitude, Vec acceleration, double dt) noexcept nogil:
    """What the next cycle's torque should do. A mean rate gains half of that, and half of the last."""
    cdef Vec change = scale(0.5 * dt, add(acceleration, attitude.model.acceleration))
    attitude.model.rate, attitude.model.acceleration = add(attitude.model.rate, change), acceleration
    if attitude.gyro_out:
        attitude.gyro = add(attitude.gyro, change)


cdef inline void forget_bias(Attitude* attitude) noexcept nogil:
    cdef Step step
    cdef int axis
    begin_step(&step, attitude.factors.size)
    for axis in range(3):
        add_noise(&step, square(UNKNOWN_RATE_RADPS))[GYRO_BIAS + axis] = 1
    predict(&attitude.factors, &step)


cdef inline void drop_gyro(Attitude* attitude, Journal* journal) noexcept nogil:
    """The star tracker's next two samples then give the rate."""
    if not attitude.gyro_out:
        note_event(journal, EVENT_GYRO_DROPPED, 0)
        attitude.gyro = attitude.model.rate
        clear(&attitude.state[GYRO_BIAS], 3)
    attitude.gyro_out, attitude.steady_readings = True, 0
    forget_bias(attitude)


cdef inline bint reinstate_gyro(Attitude* attitude, const Settings* settings, int64_t time_ns, Vec reading,
                                Journal* journal) noexcept nogil:
    """True once its offset from the star tracker's rate has been steady. That becomes its bias."""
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
