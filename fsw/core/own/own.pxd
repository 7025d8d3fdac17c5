# The chaser: its orbit, attitude and thrust.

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
    # With no star tracker: the attitude's sigma at which to leave, and at which thrust could go anywhere. At
    # the first, a burn is off by less than its thrusters' own error.
    const double LEAVING_ATTITUDE_RAD "0.01"
    const double USELESS_ATTITUDE_RAD "0.2"


cdef struct Own:
    OwnOrbit orbit
    Attitude attitude
    ThrustHistory thrust


cdef inline double attitude_sigma(const Attitude* attitude) noexcept nogil:
    """About the worst axis."""
    cdef double variance = 0
    cdef int axis
    for axis in range(3):
        variance = max(variance, variance_of(&attitude.factors, ATTITUDE_ERROR + axis))
    return sqrt(variance)


cdef inline OwnStatus own_status(const Own* own, const Settings* settings, int64_t now_ns) noexcept nogil:
    """A sensor that has jumped is believed in the end, and the chaser must be gone by then."""
    cdef const Attitude* attitude = &own.attitude
    cdef double patience = gyro_timeout(settings), drift = 0
    cdef double without_tracker_s = seconds(now_ns - attitude.monitor.fused_ns)
    cdef bint on_gyro = not attitude.gyro_out and seconds(now_ns - attitude.gyro_ns) <= patience
    cdef bint on_tracker = without_tracker_s <= patience
    cdef bint known = own.orbit.known and has_attitude(attitude)
    if known and not on_tracker:
        drift = attitude_sigma(attitude) - settings.tracker_misalignment_rad
    cdef bint tracker_jumped = attitude.tracker_jumped and without_tracker_s > 0.5 * settings.divergence_s
    cdef bint fixes_jumped = own.orbit.monitor.suspicion_s > 0.5 * settings.divergence_s
    return OwnStatus(attitude.time_ns > 0 and own.orbit.time_ns > 0,
                     known and (on_tracker or on_gyro and drift < USELESS_ATTITUDE_RAD),
                     on_gyro and drift > LEAVING_ATTITUDE_RAD or tracker_jumped or fixes_jumped,
                     own.thrust.check.failed)
