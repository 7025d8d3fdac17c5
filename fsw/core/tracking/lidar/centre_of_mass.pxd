# What poses give the LIDAR filter: the centre of mass, which has no body offset.
#
# They only refine what the returns show. Without returns the filter neither starts nor stays fresh, and the
# returns are still gated. So wrong poses can lead the estimate off by little more than the target's length.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport is_settled
from fsw.core.math cimport MAX_STATES, Innovation, Measurement, Vec, add_scaled, asin, atan2, clear, load
from fsw.core.math cimport norm, seconds, square, subtract, variance_along
from fsw.core.own.attitude cimport Attitude, PastAttitude, correct_attitude
from fsw.core.samples.screening cimport gate_for
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.lidar.body_offset cimport LEAST_GAIN_OF_RETURN
from fsw.core.tracking.lidar.filter cimport LidarFilter, correct_target, is_joined, learn_drag, note_followed
from fsw.core.tracking.lidar.filter cimport offset_for_echo
from fsw.core.tracking.lidar.model cimport VELOCITY, measure_lidar, position_variance
from fsw.core.tracking.target_size cimport body_variance, fuse_correlated, has_size
from fsw.core.vehicle.description cimport LIDAR_AXES, mount_of
from relnav_codec cimport SENSOR_POSE, Settings


cdef inline bint follows_returns(const LidarFilter* lidar, const Attitude* attitude, const Settings* settings,
                                 int64_t time_ns) noexcept nogil:
    return (has_size(settings) and is_joined(attitude) and is_settled(&lidar.monitor)
            and lidar.monitor.misses == 0
            and seconds(time_ns - lidar.monitor.fused_ns) < settings.lidar_stale_s)


cdef inline bint is_beside_target(const LidarFilter* lidar, const Attitude* attitude,
                                  const Settings* settings, Vec point, int64_t time_ns) noexcept nogil:
    """True if a point, from the chaser in inertial axes, cannot be on the body that the returns come from."""
    cdef double gate_sigmas = gate_for(settings, SENSOR_POSE)
    if not (gate_sigmas > 0 and follows_returns(lidar, attitude, settings, time_ns)):
        return False
    cdef Vec centre = add_scaled(lidar.offset.position, seconds(time_ns - attitude.time_ns),
                                 lidar.offset.velocity)
    cdef double variance = position_variance(&attitude.factors) + square(
        settings.lidar_misalignment_rad * norm(point))
    return norm(subtract(point, centre)) > settings.target_size_m + gate_sigmas * sqrt(variance)


cdef inline void fuse_centre(LidarFilter* lidar, Attitude* attitude, const Context* context, int64_t time_ns,
                             const PastAttitude* past, Vec seen, double sigma_m) noexcept nogil:
    """`seen` is in the LIDAR's axes. It is a filter's estimate, and shares its error with those before it.
    Like a return, it gets the weight that brings the variance of its prediction down to its own."""
    cdef const Settings* settings = context.settings
    cdef double distance = norm(seen), own
    cdef double correction[MAX_STATES]
    cdef double further[3]
    cdef Measurement measurement
    cdef Innovation innovation
    cdef int i
    if not (follows_returns(lidar, attitude, settings, time_ns)
            and square(sigma_m) < body_variance(settings)):
        return
    measure_lidar(attitude, offset_for_echo(lidar, attitude, context, time_ns, past), settings, past,
                  mount_of(context.vehicle, LIDAR_AXES), max(seconds(attitude.time_ns - time_ns), 0.0),
                  Vec(atan2(seen.z, seen.y), asin(seen.x / distance), distance), &measurement)
    for i in range(3):
        own = square(sigma_m / distance if i < 2 else sigma_m)
        measurement.variance[i] += own - square(settings.lidar_noise_rad if i < 2 else settings.lidar_noise_m)
        further[i] = square(own) / max(variance_along(&attitude.factors, measurement.partials[i]) - own,
                                       LEAST_GAIN_OF_RETURN * own)
    clear(correction, MAX_STATES)
    if fuse_correlated(&attitude.factors, &measurement, load(further), gate_for(settings, SENSOR_POSE),
                       correction, &innovation):
        correct_attitude(attitude, correction)
        correct_target(lidar, attitude, correction)
        learn_drag(lidar, attitude, context, correction)
        note_followed(lidar, lidar.monitor.fused_ns, load(&correction[VELOCITY]))
