# Staleness, of a sensor and of an estimate alike. It is judged by the last sample that was fused, not by the
# last that arrived.

from libc.stdint cimport int64_t, uint8_t

from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math.elementary cimport seconds
from relnav_codec cimport EVENT_SENSOR_BACK, EVENT_SENSOR_STALE, SENSOR_CAMERA, SENSOR_COUNT, SENSOR_GNSS
from relnav_codec cimport SENSOR_MANOEUVRE, Settings

cdef enum:
    GNSS_STALE_S = 180


cdef struct SensorHealth:
    int64_t fused_ns[SENSOR_COUNT]
    uint8_t ever_fused  # A bit for each sensor.
    uint8_t stale


cdef inline double gyro_timeout(const Settings* settings) noexcept nogil:
    """How long a gyro sample is waited for: two may be missed."""
    return 2.5 * max(settings.minor_period_s, 1.0)


cdef inline bint is_stale(const Settings* settings, int sensor, double age_s) noexcept nogil:
    if sensor == SENSOR_CAMERA:
        return age_s > settings.camera_stale_s
    if sensor == SENSOR_GNSS:
        return age_s > GNSS_STALE_S
    return age_s > settings.lidar_stale_s


cdef inline void mark_fused(SensorHealth* health, int sensor, int64_t time_ns) noexcept nogil:
    health.fused_ns[sensor] = max(health.fused_ns[sensor], time_ns)
    health.ever_fused |= 1 << sensor


cdef inline void check_staleness(SensorHealth* health, const Settings* settings, int64_t now_ns,
                                 Journal* journal) noexcept nogil:
    cdef double age
    cdef uint8_t bit
    cdef bint overdue, stale
    cdef int sensor
    for sensor in range(SENSOR_COUNT):
        bit = 1 << sensor
        if sensor == SENSOR_MANOEUVRE or not health.ever_fused & bit:
            continue
        age = seconds(now_ns - health.fused_ns[sensor])
        overdue = sensor == SENSOR_CAMERA or age > gyro_timeout(settings)  # A cycle may outlast a limit.
        stale = overdue and is_stale(settings, sensor, age)
        if stale != (health.stale & bit != 0):
            health.stale ^= bit
            note_event(journal, EVENT_SENSOR_STALE if stale else EVENT_SENSOR_BACK, sensor)
