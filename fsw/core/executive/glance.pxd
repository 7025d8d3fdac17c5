# A mission's glances at the other targets. Out of view their errors grow with each burn and each hour, until
# no route is passively safe from them, and in the end the safety monitor aborts for one that is far away.

from libc.stdint cimport int64_t

from fsw.core.control.attitude cimport slew_time
from fsw.core.executive.state cimport Core, context_now
from fsw.core.guidance.mission cimport present_step
from fsw.core.guidance.requests cimport Setpoint, is_planned
from fsw.core.guidance.steering cimport choose_setpoint
from fsw.core.math cimport PI, dot, load, nanoseconds, seconds, unit
from fsw.core.safety.state cimport Situation
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.solution cimport NO_TRACK, Geometry, TrackStatus
from fsw.core.tracking.table cimport count_tracks, look_away, track_status
from fsw.core.tracking.track cimport locate_target
from relnav_codec cimport *

cdef enum:
    GLANCE_EVERY = 3  # Of so many slots of time, one is for a glance. The tracks take those in turn.

cdef extern from *:
    const double GLANCE_S "1200.0"  # A slot, which holds the turn and twice the time to confirm a tracklet.
    const double IN_VIEW_COSINE "0.9976"  # Within 4° of the chosen target, another is seen with no turn.


cdef inline int track_due(const FlightState* state, const Situation* now) noexcept nogil:
    """The other track whose slot this is, or NO_TRACK. The way to a hold needs the LIDAR all the time."""
    cdef int64_t slot = <int64_t>(seconds(now.now_ns) / GLANCE_S)
    cdef int index = slot // GLANCE_EVERY % max(count_tracks(&state.tracking), 1)
    if (slot % GLANCE_EVERY or index == now.chosen or not state.guidance.mission.flown
            or not is_planned(now.mode) or present_step(&state.guidance.mission).kind == STEP_HOLD):
        return NO_TRACK
    return index


cdef inline void glance(Core* core, const Situation* now, const Geometry* chosen,
                        Setpoint* setpoint) noexcept nogil:
    """Turn the setpoint to another target, if one is due and is out of view."""
    cdef FlightState* state = &core.state
    cdef int index = track_due(state, now)
    if index == NO_TRACK:
        return
    cdef Geometry other = chosen[0]
    if not locate_target(&state.tracking.tracks[index], &state.own.attitude, now.settings, &other) or (
            dot(unit(load(other.relative)), unit(load(chosen.relative))) > IN_VIEW_COSINE):
        return
    cdef Context context = context_now(core)
    cdef TrackStatus track = track_status(&state.tracking, index, &state.own.attitude, &context)
    setpoint[0] = choose_setpoint(&state.guidance, now.settings, &state.vehicle, &track, &other, True)
    look_away(&state.tracking, now.now_ns + nanoseconds(slew_time(now.settings, PI)))
