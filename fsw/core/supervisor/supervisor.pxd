# The supervisor has the last word on the mode and on thrust.

from fsw.core.guidance.requests cimport NO_THRUST, REST_OF_BURN, RETREAT_BURN, ThrustRequest, Transition
from fsw.core.guidance.requests cimport thrust_of_kind
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.supervisor.keep_out cimport threatens_keep_out
from fsw.core.supervisor.retreat cimport retreat_burn
from fsw.core.track.solution cimport THRUST_SLACK, Geometry, TrackStatus, is_converged
from relnav_codec cimport CAUSE_KEEP_OUT, CAUSE_NONE, CAUSE_NOT_CONVERGED, CAUSE_STALE, EVENT_THRUST_INHIBITED
from relnav_codec cimport EVENT_THRUST_RESUMED, MODE_IDLE, MODE_RETREAT, MODE_SEARCH, Settings


cdef struct Supervisor:
    bint thrust_enabled
    bint must_retreat  # The retreat's burn has yet to start.
    int inhibited_by


cdef inline Transition supervise_mode(Transition request, int mode, const TrackStatus* track,
                                      const Settings* settings, double orbit_rate) noexcept nogil:
    cdef bint watching = mode != MODE_IDLE and mode != MODE_RETREAT and mode != MODE_SEARCH
    if watching and threatens_keep_out(track, settings, orbit_rate, mode):
        return Transition(MODE_RETREAT, CAUSE_KEEP_OUT)
    return request


cdef inline bint may_thrust(Supervisor* supervisor, int mode, const TrackStatus* track,
                            const Settings* settings, Journal* journal) noexcept nogil:
    """A retreat may fire on a stale estimate, since staleness is what it escapes from."""
    cdef int cause = CAUSE_NONE
    if not supervisor.thrust_enabled:
        return False
    if not is_converged(track, settings, THRUST_SLACK):
        cause = CAUSE_NOT_CONVERGED
    elif track.stale and mode != MODE_RETREAT:
        cause = CAUSE_STALE
    if cause != supervisor.inhibited_by:
        note_event(journal, EVENT_THRUST_INHIBITED if cause else EVENT_THRUST_RESUMED, cause)
        supervisor.inhibited_by = cause
    return cause == CAUSE_NONE


cdef inline ThrustRequest supervise_thrust(Supervisor* supervisor, ThrustRequest request, int mode,
                                           const TrackStatus* track, const Geometry* now,
                                           const Settings* settings, Journal* journal) noexcept nogil:
    cdef bint granted = False
    cdef bint fresh = track.solution.time_ns == now.time_ns
    if request.kind == REST_OF_BURN:
        granted = supervisor.thrust_enabled
    elif request.kind != NO_THRUST:
        granted = may_thrust(supervisor, mode, track, settings, journal)
    elif supervisor.must_retreat and fresh and may_thrust(supervisor, mode, track, settings, journal):
        supervisor.must_retreat = False
        return ThrustRequest(RETREAT_BURN, retreat_burn(now.chaser, &now.frame, now.relative))
    return request if granted else thrust_of_kind(NO_THRUST)
