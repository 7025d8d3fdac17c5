# The free paths of the targets that are not being approached.
#
# They are looked at for an orbit or so ahead, and not for a day: an abort drifts past them on purpose, and
# the watch goes on meanwhile.

from libc.stdint cimport int64_t

from fsw.core.math.vector cimport Vec
from fsw.core.safety.clearance cimport try_burn
from fsw.core.safety.free_drift cimport FreeDrift, add_burn
from fsw.core.safety.pending cimport PendingDeltaV, gather_thrust, settle
from relnav_codec cimport MAX_NEIGHBOURS, Settings


cdef struct Neighbour:
    int number  # Of its track.
    bint closing  # It has burnt, and may be about to arrive.
    FreeDrift path
    PendingDeltaV coast


cdef inline void push_neighbours(Neighbour* neighbours, int64_t start_ns, double dt,
                                 Vec thrust) noexcept nogil:
    cdef int i
    for i in range(MAX_NEIGHBOURS):
        if neighbours[i].path.known:
            gather_thrust(&neighbours[i].coast, start_ns, dt, thrust)


cdef inline void kick_neighbours(Neighbour* neighbours, int64_t time_ns, Vec delta_v,
                                 double variance) noexcept nogil:
    cdef int i
    for i in range(MAX_NEIGHBOURS):
        if neighbours[i].path.known:
            add_burn(&neighbours[i].path, time_ns, delta_v, variance)


cdef inline void settle_neighbours(Neighbour* neighbours, const Settings* settings) noexcept nogil:
    cdef int i
    for i in range(MAX_NEIGHBOURS):
        if neighbours[i].path.known:
            settle(&neighbours[i].coast, &neighbours[i].path, settings)


cdef inline bint spares_neighbours(Neighbour* neighbours, const Settings* settings, int64_t now_ns,
                                   Vec delta_v, double horizon_s, double sigmas) noexcept nogil:
    cdef int i
    settle_neighbours(neighbours, settings)
    for i in range(MAX_NEIGHBOURS):
        if neighbours[i].path.known and not try_burn(
                &neighbours[i].path, settings, now_ns, delta_v, horizon_s, settings.keep_out_m, sigmas).safe:
            return False
    return True
