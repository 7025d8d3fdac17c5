# Two checksums of the flight state, which detect flipped bits.
#
# The minor checksum covers what minor cycles use, and is checked in each cycle. The major one covers the
# rest, and is checked before a major cycle, a burn or a command. Neither covers memory that is idle, and that
# is written before it is next read: a closed bank, empty slots for bearings, unused gravity terms, an
# unopened track table, a vehicle that has not been loaded, a body that has had no pose.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from fsw.core.math cimport fold
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.camera.bank cimport Bank
from fsw.core.tracking.observations cimport MAX_OBSERVATIONS
from fsw.core.tracking.table cimport Association, count_tracks
from fsw.core.tracking.track cimport Track
from relnav_codec cimport MAX_TERMS, MAX_TRACKS

cdef enum:
    MOST_SPANS = MAX_TRACKS + 2


cdef struct Span:
    const uint8_t* start
    size_t size


cdef inline Span span_between(const void* start, const void* end) noexcept nogil:
    """Rounded up to whole words."""
    return Span(<const uint8_t*>start, (<const uint8_t*>end - <const uint8_t*>start + 7) // 8 * 8)


cdef inline const void* end_of_bearings(const Track* track) noexcept nogil:
    return &track.waiting.entries[min(<unsigned int>track.waiting.count, <unsigned int>MAX_OBSERVATIONS)]


cdef inline int minor_spans(const FlightState* state, Span* spans) noexcept nogil:
    """Returns how many there are."""
    cdef const Track* tracks = &state.tracking.tracks[0]
    cdef int count = count_tracks(&state.tracking), i
    spans[0] = span_between(state, end_of_bearings(&tracks[0]))
    for i in range(1, count):
        spans[i] = span_between(&tracks[i], end_of_bearings(&tracks[i]))
    spans[count] = span_between(&state.body, &state.vehicle)
    count += state.body.running != 0
    spans[count] = span_between(&state.vehicle, &state[1])
    return count + (state.vehicle.loaded != 0)


cdef inline int major_spans(const FlightState* state, Span* spans) noexcept nogil:
    """Returns their number. The members that give their sizes may have flipped, so are bounded."""
    cdef const Track* tracks = &state.tracking.tracks[0]
    cdef const Association* association = &state.tracking.association
    cdef const Bank* bank
    cdef unsigned int terms = min(<unsigned int>state.gravity.count, <unsigned int>MAX_TERMS)
    cdef int count = count_tracks(&state.tracking), i
    for i in range(count):
        bank = &tracks[i].camera.bank
        spans[i] = span_between(&tracks[i].first, <const void*>&bank[1] if bank.open else <void*>&bank.cursor)
    spans[count] = span_between(&state.gravity, &state.gravity.terms[terms])
    spans[count + 1] = span_between(association, &association[1])
    return count + 1 + (count > 1)


cdef inline uint64_t checksum(const FlightState* state, bint major) noexcept nogil:
    cdef Span spans[MOST_SPANS]
    cdef uint64_t total = 0
    cdef int i
    if not (major or state.tracking.table_open or state.vehicle.loaded or state.body.running):
        # The usual case has one span.
        return fold(state, span_between(state, end_of_bearings(&state.tracking.tracks[0])).size)
    for i in range(major_spans(state, spans) if major else minor_spans(state, spans)):
        total ^= fold(spans[i].start, spans[i].size)
    return total


cdef inline void flip_bit(FlightState* state, uint32_t number) noexcept nogil:
    """For tests of recovery. The numbers count the bits that the checksums cover, and wrap around."""
    cdef Span spans[2 * MOST_SPANS]
    cdef int count = minor_spans(state, spans), i
    cdef size_t total = 0
    count += major_spans(state, &spans[count])
    for i in range(count):
        total += spans[i].size
    cdef size_t byte = number // 8 % total
    for i in range(count):
        if byte < spans[i].size:
            (<uint8_t*>spans[i].start)[byte] ^= 1 << number % 8
            return
        byte -= spans[i].size
