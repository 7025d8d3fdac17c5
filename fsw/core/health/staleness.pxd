# When a sensor or an estimate is stale. Age counts from the last sample that was fused, so a sensor whose
# samples are all rejected goes stale too.

from libc.stdint cimport int64_t, uint32_t

from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math cimport seconds
from relnav_codec cimport *

cdef enum:
    GNSS_STALE_S = 180  # Three fixes missed, from a receiver that gives one a minute.


cdef struct SensorHealth:
    int64_t fused_ns[SENSOR_COUNT]
    uint32_t ever_fused  # This and the next have one bit for each sensor.
    uint32_t stale


cdef inline double gyro_timeout(const Settings* settings) noexcept nogil:
    """The seconds to wait for a gyro sample: two may be missed, at the cycle's rate or at 1 Hz."""
    return 2.5 * max(settings.minor_period_s, 1.0)


cdef inline bint is_stale(const Settings* settings, int sensor, double age_s) noexcept nogil:
    """The gyro and the star tracker sample about as often as the LIDAR, and share its limit."""
    if sensor == SENSOR_CAMERA:
        return age_s > settings.camera_stale_s
    if sensor in (SENSOR_GNSS, SENSOR_WHEELS, SENSOR_POSE):
        return age_s > GNSS_STALE_S
    return age_s > settings.lidar_stale_s


cdef inline void mark_fused(SensorHealth* health, int sensor, int64_t time_ns) noexcept nogil:
    health.fused_ns[sensor] = max(health.fused_ns[sensor], time_ns)
    health.ever_fused |= 1 << sensor


cdef inline void check_staleness(SensorHealth* health, const Settings* settings, int64_t now_ns,
                                 Journal* journal) noexcept nogil:
    """Raise an event when a sensor goes stale and when it returns.

    Reported burns come only when there is one, so they never go stale. The limits of the sensors that sample
    in every cycle may be shorter than a slow cycle, so these must also have missed two cycles."""
    cdef double age
    cdef uint32_t bit
    cdef bint overdue, stale
    cdef int sensor
    for sensor in range(SENSOR_COUNT):
        bit = 1 << sensor
        if sensor == SENSOR_MANOEUVRE or not health.ever_fused & bit:
            continue
        age = seconds(now_ns - health.fused_ns[sensor])
        overdue = sensor == SENSOR_CAMERA or age > gyro_timeout(settings)
        stale = overdue and is_stale(settings, sensor, age)
        if stale != (health.stale & bit != 0):
            health.stale ^= bit
            note_event(journal, EVENT_SENSOR_STALE if stale else EVENT_SENSOR_BACK, sensor)
