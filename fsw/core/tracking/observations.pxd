# What the minor cycles keep for the camera filter's next major cycle, in the order of its times.

from libc.stdint cimport int64_t

from fsw.core.health.journal cimport Journal, note_sample
from fsw.core.math.vector cimport Vec
from relnav_codec cimport OUTCOME_OVERFLOW, SENSOR_MANOEUVRE

cdef enum:
    MAX_OBSERVATIONS = 24
    KEPT_FOR_IMPULSES = 4  # A lost manoeuvre costs far more than a lost bearing.


cdef struct Bearing:
    Vec direction
    Vec up  # Towards growing elevation: it sets the axes of the camera's bias.
    double variance
    double range  # Zero from a camera.


cdef struct Impulse:
    Vec delta_v  # The chaser's, in its turning axes.
    double variance
    bint commanded  # By the core.


cdef union Content:
    Bearing bearing  # In inertial axes.
    Impulse impulse  # From SENSOR_MANOEUVRE.


cdef struct Observation:
    int64_t time_ns
    int sensor
    Content content


cdef struct Observations:
    int count
    Observation entries[MAX_OBSERVATIONS]


cdef inline bint enqueue(Observations* queue, const Observation* observation, int room,
                         Journal* journal) noexcept nogil:
    cdef int at = queue.count
    if at >= room:
        note_sample(journal, observation.sensor, observation.time_ns, OUTCOME_OVERFLOW)
        return False
    while at > 0 and queue.entries[at - 1].time_ns > observation.time_ns:
        queue.entries[at] = queue.entries[at - 1]
        at -= 1
    queue.entries[at] = observation[0]
    queue.count += 1
    return True


cdef inline void queue_bearing(Observations* queue, int sensor, int64_t time_ns, Bearing bearing,
                               Journal* journal) noexcept nogil:
    cdef Observation observation
    observation.time_ns, observation.sensor, observation.content.bearing = time_ns, sensor, bearing
    enqueue(queue, &observation, MAX_OBSERVATIONS - KEPT_FOR_IMPULSES, journal)


cdef inline bint queue_impulse(Observations* queue, int64_t time_ns, Impulse impulse,
                               Journal* journal) noexcept nogil:
    cdef Observation observation
    observation.time_ns, observation.sensor = time_ns, SENSOR_MANOEUVRE
    observation.content.impulse = impulse
    return enqueue(queue, &observation, MAX_OBSERVATIONS, journal)


cdef inline bint has_impulse(const Observations* queue) noexcept nogil:
    cdef int i
    for i in range(queue.count):
        if queue.entries[i].sensor == SENSOR_MANOEUVRE:
            return True
    return False


cdef inline void copy_impulses(const Observations* source, Observations* queue) noexcept nogil:
    """In the place of all that the queue held."""
    cdef int i
    queue.count = 0
    for i in range(source.count):
        if source.entries[i].sensor == SENSOR_MANOEUVRE:
            queue.entries[queue.count] = source.entries[i]
            queue.count += 1
