# The queue in which samples wait from their arrival until their cycle, in the order of their time tags.

from libc.stdint cimport int64_t
from libc.string cimport memmove

from relnav_codec cimport SAMPLE_VALUES

cdef enum:
    INBOX_SAMPLES = 48
    CYCLE_SAMPLES = 8  # One of each type of sensor packet.


cdef struct Sample:
    int64_t time_ns
    int identification
    short sensor
    short count
    double values[SAMPLE_VALUES]  # The packet's fields in order. Those beyond the count are undefined.


cdef struct Inbox:
    unsigned int count
    Sample samples[INBOX_SAMPLES]


cdef inline bint is_full(const Inbox* inbox) noexcept nogil:
    return inbox.count >= INBOX_SAMPLES


cdef inline void insert(Inbox* inbox, const Sample* sample) noexcept nogil:
    cdef unsigned int at = inbox.count
    cdef const Sample* other
    while at > 0:
        other = &inbox.samples[at - 1]
        if other.time_ns < sample.time_ns or (
                other.time_ns == sample.time_ns and other.identification <= sample.identification):
            break
        inbox.samples[at] = other[0]
        at -= 1
    inbox.samples[at] = sample[0]
    inbox.count += 1


cdef inline const Sample* make_room(Inbox* inbox, int64_t time_ns) noexcept nogil:
    """Drop and return the newest sample of a full queue, or return NULL if the arriving one is newer still.

    So a sensor whose tags run ahead cannot crowd out the others."""
    cdef const Sample* latest = &inbox.samples[INBOX_SAMPLES - 1]
    if latest.time_ns <= time_ns:
        return NULL
    inbox.count = INBOX_SAMPLES - 1
    return latest


cdef inline unsigned int count_due(Inbox* inbox, int64_t now_ns) noexcept nogil:
    cdef unsigned int due = 0
    inbox.count = min(inbox.count, <unsigned int>INBOX_SAMPLES)  # No checksum protects the count.
    while due < inbox.count and inbox.samples[due].time_ns <= now_ns:
        due += 1
    return due


cdef inline void discard(Inbox* inbox, unsigned int count) noexcept nogil:
    inbox.count -= count
    if inbox.count:
        memmove(inbox.samples, &inbox.samples[count], inbox.count * sizeof(Sample))


cdef inline void remove(Inbox* inbox, unsigned int index) noexcept nogil:
    inbox.count -= 1
    memmove(&inbox.samples[index], &inbox.samples[index + 1], (inbox.count - index) * sizeof(Sample))


cdef inline int64_t latest_tag(const Inbox* inbox, int identification, int64_t now_ns) noexcept nogil:
    """Of the samples of this type that are due, or zero."""
    cdef int64_t latest_ns = 0
    cdef unsigned int i
    for i in range(min(inbox.count, <unsigned int>INBOX_SAMPLES)):
        if inbox.samples[i].identification == identification and inbox.samples[i].time_ns <= now_ns:
            latest_ns = inbox.samples[i].time_ns
    return latest_ns


cdef inline bint has_room_to_wait(const Inbox* inbox) noexcept nogil:
    """True if one more cycle's samples would fit beside these."""
    return inbox.count < INBOX_SAMPLES - CYCLE_SAMPLES
