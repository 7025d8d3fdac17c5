# The chaser's own state, and the summary of its health that the safety monitor reads.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.health.staleness cimport gyro_timeout
from fsw.core.math.elementary cimport seconds
from fsw.core.math.ud cimport variance_of
from fsw.core.own.attitude cimport ATTITUDE_ERROR, Attitude, has_attitude
from fsw.core.own.orbit cimport OwnOrbit
from fsw.core.own.status cimport OwnStatus
from fsw.core.own.thrust cimport ThrustHistory
from relnav_codec cimport Settings

cdef extern from *:
    # Sigmas of an attitude that runs on the gyro alone. The first ends an approach, while a burn is still
    # misdirected by less than the thrusters' own error. Beyond the second there is no control at all.
    const double LEAVING_ATTITUDE_RAD "0.01"
    const double USELESS_ATTITUDE_RAD "0.2"


cdef struct Own:
    OwnOrbit orbit
    Attitude attitude
    ThrustHistory thrust


cdef inline double attitude_sigma(const Attitude* attitude) noexcept nogil:
    """The largest of the three axes."""
    cdef double variance = 0
    cdef int axis
    for axis in range(3):
        variance = max(variance, variance_of(&attitude.factors, ATTITUDE_ERROR + axis))
    return sqrt(variance)


cdef inline OwnStatus own_status(const Own* own, const Settings* settings, int64_t now_ns) noexcept nogil:
    """A sensor that has jumped is accepted after `divergence_s`, so the chaser must leave at half of that."""
    cdef const Attitude* attitude = &own.attitude
    cdef double timeout = gyro_timeout(settings), drift = 0
    cdef double without_tracker_s = seconds(now_ns - attitude.monitor.fused_ns)
    cdef bint on_gyro = not attitude.gyro_out and seconds(now_ns - attitude.gyro_ns) <= timeout
    cdef bint on_tracker = without_tracker_s <= timeout
    cdef bint known = own.orbit.known and has_attitude(attitude)
    if known and not on_tracker:
        drift = attitude_sigma(attitude) - settings.tracker_misalignment_rad
    cdef bint tracker_jumped = attitude.tracker_jumped and without_tracker_s > 0.5 * settings.divergence_s
    cdef bint fixes_jumped = own.orbit.monitor.net_rejected_s > 0.5 * settings.divergence_s
    return OwnStatus(attitude.time_ns > 0 and own.orbit.time_ns > 0,
                     known and (on_tracker or on_gyro and drift < USELESS_ATTITUDE_RAD),
                     on_gyro and drift > LEAVING_ATTITUDE_RAD or tracker_jumped or fixes_jumped,
                     own.thrust.check.failed)
