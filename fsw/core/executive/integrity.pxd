# The checksums against flipped bits. The part that minor cycles use is checked in each cycle. The rest is
# most of the memory, and is checked only before a major cycle or a command uses it.

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from fsw.core.executive.settings cimport set_defaults
from fsw.core.executive.state cimport Core, Guarded, Roster
from fsw.core.math.elementary cimport nanoseconds
from fsw.core.math.parity cimport fold


cdef inline size_t minor_bytes(const Guarded* state) noexcept nogil:
    return <const uint8_t*>&state.track.camera - <const uint8_t*>state


cdef inline size_t guarded_bytes(const Guarded* state) noexcept nogil:
    return sizeof(Guarded) if state.has_roster else sizeof(Guarded) - sizeof(Roster)


cdef inline uint64_t minor_checksum(const Guarded* state) noexcept nogil:
    return fold(state, minor_bytes(state))


cdef inline uint64_t major_checksum(const Guarded* state) noexcept nogil:
    return fold(&state.track.camera, guarded_bytes(state) - minor_bytes(state))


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
    (<uint8_t*>state)[number // 8 % guarded_bytes(state)] ^= 1 << number % 8
