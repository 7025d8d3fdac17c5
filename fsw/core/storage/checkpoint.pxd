# The last checkpoint, which the runtime stores and the core falls back on.

from libc.stdint cimport uint8_t

from fsw.core.health.journal cimport Journal
from fsw.core.own.clock cimport Clock
from fsw.core.storage.released.views cimport LOADABLE, Views, echo_views, frame_views, has_views, is_view
from fsw.core.storage.released.views cimport load_views, offer_view, write_views
from fsw.core.storage.state cimport FlightState, wipe_state
from fsw.core.telemetry.events cimport Telemetry


cdef struct Store:
    bint fresh  # The runtime has not taken it yet.
    Views views


cdef inline bint is_stored_packet(int identification) noexcept nogil:
    return is_view(identification)


cdef inline bint has_checkpoint(const Store* store) noexcept nogil:
    return has_views(&store.views)


cdef inline void write_checkpoint(Store* store, const FlightState* state, const Clock* clock,
                                  Telemetry* telemetry) noexcept nogil:
    store.fresh |= write_views(&store.views, state, clock, telemetry)


cdef inline int take_frames(Store* store, uint8_t* frames) noexcept nogil:
    """Returns their length, or 0 if this checkpoint has been taken before."""
    cdef int length = frame_views(&store.views, frames) if store.fresh else 0
    store.fresh = False
    return length


cdef inline bint offer_packet(Store* store, const uint8_t* packet, Journal* journal) noexcept nogil:
    """Returns True if it completes a checkpoint that can be loaded."""
    return offer_view(&store.views, packet, journal) == LOADABLE


cdef inline bint roll_back(Store* store, FlightState* state, Journal* journal) noexcept nogil:
    wipe_state(state)
    return load_views(&store.views, state, NULL, journal)


cdef inline void restart(Store* store, FlightState* state, Clock* clock, Telemetry* telemetry) noexcept nogil:
    store.fresh = False
    load_views(&store.views, state, clock, &telemetry.journal)
    echo_views(&store.views, telemetry)
