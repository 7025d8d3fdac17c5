# A gyro that is faster than 1 Hz. Each step of the LIDAR filter is dear, so consecutive samples are joined
# while they wait, into one with the same rotation. Composing their quaternions keeps any coning.

from libc.stdint cimport int64_t

from fsw.core.math cimport from_rotvec, load, multiply, scale, seconds, store, to_rotvec
from fsw.core.samples.inbox cimport Inbox, Sample, count_due, remove
from relnav_codec cimport GYRO_ID

cdef enum:
    SPAN = 3  # The value after a queued gyro sample's rates: the length of its interval.

cdef extern from *:
    const double LONGEST_JOINED_S "1.01"


cdef inline bint absorb_earlier(Inbox* inbox, Sample* sample, int64_t previous_ns,
                                int64_t next_tick_ns) noexcept nogil:
    """Returns True if the gyro's sample before this one has left the queue and is now part of it. It stays if
    it is for an earlier cycle, or if another sensor needs the attitude in between."""
    cdef double span = seconds(sample.time_ns - previous_ns)
    sample.values[SPAN] = span
    if not (0 < span < 0.5 * LONGEST_JOINED_S and sample.time_ns <= next_tick_ns):
        return False
    cdef unsigned int before = count_due(inbox, sample.time_ns - 1)
    cdef const Sample* earlier = &inbox.samples[max(before, 1u) - 1]
    if not (before and earlier.identification == GYRO_ID and earlier.time_ns == previous_ns
            and 0 < earlier.values[SPAN] < LONGEST_JOINED_S - span):
        return False
    sample.values[SPAN] += earlier.values[SPAN]
    store(scale(1 / sample.values[SPAN], to_rotvec(multiply(
        from_rotvec(scale(earlier.values[SPAN], load(earlier.values))),
        from_rotvec(scale(span, load(sample.values)))))), sample.values)
    remove(inbox, before - 1)
    return True
