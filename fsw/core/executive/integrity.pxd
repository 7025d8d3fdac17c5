# The checksums against flipped bits. The part that minor cycles use is checked in each cycle. The rest is
# checked only before a major cycle, a burn or a command uses it, and without what is idle: a closed range
# bank, the room for more gravity terms, and an unopened roster. Each is written before it is read again.

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from fsw.core.executive.settings cimport set_defaults
from fsw.core.executive.state cimport Core, Guarded
from fsw.core.math.elementary cimport nanoseconds
from fsw.core.math.parity cimport fold
from fsw.core.own.orbit cimport MAX_TERMS
from fsw.core.tracking.track cimport Track
from relnav_codec cimport MAX_NEIGHBOURS

cdef enum:
    MAJOR_SPANS = 3 + MAX_NEIGHBOURS


cdef struct Span:
    const uint8_t* start
    size_t size


cdef inline Span span_between(const void* start, const void* end) noexcept nogil:
    """In whole words."""
    return Span(<const uint8_t*>start, (<const uint8_t*>end - <const uint8_t*>start + 7) // 8 * 8)


cdef inline Span minor_span(const Guarded* state) noexcept nogil:
    return span_between(state, &state.track.first)


cdef inline const void* end_in_use(const Track* track) noexcept nogil:
    return <const void*>&track[1] if track.camera.bank.open else <const void*>&track.camera.bank.cursor


cdef inline int major_spans(const Guarded* state, Span* spans) noexcept nogil:
    """Returns how many they are. What decides their sizes lies within them, and may itself have flipped."""
    cdef const Track* neighbours = &state.roster.neighbours[0]
    cdef unsigned int terms = min(<unsigned int>state.gravity.count, <unsigned int>MAX_TERMS)
    cdef int i
    spans[0] = span_between(&state.track.first, end_in_use(&state.track))
    spans[1] = span_between(&state.gravity, &state.gravity.terms[terms])
    if not state.has_roster:
        return 2
    spans[2] = span_between(&state.roster, neighbours)
    for i in range(MAX_NEIGHBOURS):
        spans[3 + i] = span_between(&neighbours[i], end_in_use(&neighbours[i]))
    return MAJOR_SPANS


cdef inline uint64_t minor_checksum(const Guarded* state) noexcept nogil:
    return fold(state, minor_span(state).size)


cdef inline uint64_t major_checksum(const Guarded* state) noexcept nogil:
    cdef Span spans[MAJOR_SPANS]
    cdef uint64_t total = 0
    cdef int i
    for i in range(major_spans(state, spans)):
        total ^= fold(spans[i].start, spans[i].size)
    return total


cdef inline void seal(Core* core, bint major) noexcept nogil:
    core.clock.period_ns = nanoseconds(core.state.settings.minor_period_s)
    core.minor_seal = minor_checksum(&core.state)
    if major:
        core.major_seal = major_checksum(&core.state)


cdef inline void wipe_guarded(Core* core) noexcept nogil:
    memset(&core.state, 0, sizeof(Guarded))
    set_defaults(&core.state.settings)


cdef inline void initialise(Core* core) noexcept nogil:
    memset(core, 0, sizeof(Core))
    core.clock.rate = 1
    wipe_guarded(core)
    seal(core, True)


cdef inline void flip_bit(Guarded* state, uint32_t number) noexcept nogil:
    """The numbers go round the bits that are in use."""
    cdef Span spans[1 + MAJOR_SPANS]
    cdef int count = 1 + major_spans(state, &spans[1]), i
    cdef size_t total = 0
    spans[0] = minor_span(state)
    for i in range(count):
        total += spans[i].size
    cdef size_t byte = number // 8 % total
    for i in range(count):
        if byte < spans[i].size:
            (<uint8_t*>spans[i].start)[byte] ^= 1 << number % 8
            return
        byte -= spans[i].size
