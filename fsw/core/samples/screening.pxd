# The checks that a sample passes on arrival, before any filter sees it.

from libc.stdint cimport int64_t, uint8_t

from fsw.core.health.journal cimport Journal, note_event
from fsw.core.orbit.earth cimport load_state
from fsw.core.orbit.elements cimport is_orbit
from fsw.core.samples.inbox cimport Sample
from fsw.core.samples.mounts cimport apply_mount
from fsw.core.samples.readings cimport read_values
from fsw.core.vehicle.description cimport Vehicle
from relnav_codec cimport *

cdef enum:
    RECENT_TAGS = 8
    PASSED = -1


cdef struct Source:
    # The recent history of one type of sensor packet.
    int repeats  # How many samples in a row have had the same values.
    double last[SAMPLE_VALUES]
    int64_t tags_ns[RECENT_TAGS]
    unsigned int arrivals


cdef inline int use_of(const Settings* settings, int sensor) noexcept nogil:
    if sensor == SENSOR_GYRO:
        return <int>settings.gyro_use
    if sensor == SENSOR_STAR_TRACKER:
        return <int>settings.star_tracker_use
    if sensor == SENSOR_GNSS:
        return <int>settings.gnss_use
    if sensor == SENSOR_LIDAR:
        return <int>settings.lidar_use
    if sensor == SENSOR_POSE:
        return <int>settings.pose_use
    return <int>settings.camera_use if sensor == SENSOR_CAMERA else <int>SENSOR_USE_ACCEPT


cdef inline double gate_for(const Settings* settings, int sensor) noexcept nogil:
    """The innovation gate in sigmas. Zero, for no gate, if the ground forces the use of this sensor."""
    return 0 if use_of(settings, sensor) == SENSOR_USE_FORCE else settings.gate_sigmas


cdef inline bint note_tag_repeat(Source* source, int64_t time_ns) noexcept nogil:
    """Remember this time tag. Returns True if a recent sample had it too."""
    cdef unsigned int i
    for i in range(min(source.arrivals, <unsigned int>RECENT_TAGS)):
        if source.tags_ns[i] == time_ns:
            return True
    source.tags_ns[source.arrivals % RECENT_TAGS] = time_ns
    source.arrivals += 1
    return False


cdef inline int64_t previous_tag(const Source* source) noexcept nogil:
    """That of the sample before the last, or zero."""
    return source.tags_ns[(source.arrivals - 2) % RECENT_TAGS]


cdef inline bint note_value_repeat(Source* source, const Sample* sample, const Settings* settings,
                                   Journal* journal) noexcept nogil:
    """Remember these values. Returns True once `stuck_samples` samples in a row have repeated them."""
    cdef int sensor = sample.sensor
    cdef int limit = <int>settings.stuck_samples
    cdef bint same = True
    cdef int i
    for i in range(sample.count):
        same, source.last[i] = same and source.last[i] == sample.values[i], sample.values[i]
    source.repeats = min(source.repeats + 1, limit + 1) if same else 0
    if (limit == 0 or sensor in (SENSOR_MANOEUVRE, SENSOR_WHEELS)
            or use_of(settings, sensor) == SENSOR_USE_FORCE):
        return False
    if source.repeats == limit:
        note_event(journal, EVENT_SENSOR_STUCK, sensor)
    return source.repeats >= limit


cdef inline int screen(Source* source, const uint8_t* packet, const Settings* settings,
                       const Vehicle* vehicle, int64_t latest_ns, Sample* sample,
                       Journal* journal) noexcept nogil:
    """Fill in the values of a sample that has its type and tag. Returns PASSED, or why it is dropped."""
    if use_of(settings, sample.sensor) == SENSOR_USE_INHIBIT:
        return OUTCOME_INHIBITED
    if not read_values(packet, sample):
        return OUTCOME_INVALID
    if settings.needs_vehicle and not vehicle.loaded:  # Its axes are unknown.
        return OUTCOME_UNUSABLE
    cdef Sample sent = sample[0]
    apply_mount(vehicle, settings, sample)
    if sample.sensor == SENSOR_GNSS and not is_orbit(load_state(sample.values)):
        return OUTCOME_INVALID
    if sample.time_ns > latest_ns:
        return OUTCOME_EARLY
    if note_tag_repeat(source, sample.time_ns):
        return OUTCOME_DUPLICATE
    if note_value_repeat(source, &sent, settings, journal):
        return OUTCOME_STUCK
    return PASSED
