# What a camera filter takes in: bearings, which wait in a queue for the next major cycle, and impulses.

from libc.stdint cimport int64_t

from fsw.core.health.journal cimport Journal, note_sample
from fsw.core.math cimport Vec
from relnav_codec cimport OUTCOME_OVERFLOW

cdef enum:
    MAX_OBSERVATIONS = 20


cdef struct Bearing:
    Vec direction
    Vec up  # Towards growing elevation. It sets the axes of the camera's bias.
    double variance
    double range  # Zero from a camera.


cdef struct Impulse:
    Vec delta_v  # The chaser's, in its RTN axes.
    double variance
    bint commanded  # By the core, so that it has the thrusters' error of scale.


cdef struct Observation:
    int64_t time_ns
    int sensor
    Bearing bearing  # In inertial axes.


cdef struct Observations:
    int count
    Observation entries[MAX_OBSERVATIONS]  # In the order of their times.


cdef inline void queue_bearing(Observations* queue, int sensor, int64_t time_ns, Bearing bearing,
                               Journal* journal) noexcept nogil:
    cdef int at = queue.count
    if at >= MAX_OBSERVATIONS:
        note_sample(journal, sensor, time_ns, OUTCOME_OVERFLOW)
        return
    while at > 0 and queue.entries[at - 1].time_ns > time_ns:
        queue.entries[at] = queue.entries[at - 1]
        at -= 1
    queue.entries[at] = Observation(time_ns, sensor, bearing)
    queue.count += 1
