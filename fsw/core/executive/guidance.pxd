# The order of the safety monitor and of guidance in a major cycle.

from libc.math cimport fabs

from fsw.core.executive.mission cimport follow_mission, plan_transfers, would_grant_leg
from fsw.core.executive.modes cimport act_on_findings, assess
from fsw.core.executive.state cimport Core, context_now
from fsw.core.guidance.mission cimport hold_thrust
from fsw.core.guidance.modes cimport plan_observability, request_mode, suits_rendezvous
from fsw.core.guidance.requests cimport Transition, is_planned, same_mode
from fsw.core.orbit.eccentric cimport kepler_of
from fsw.core.orbit.frames cimport frame_of
from fsw.core.safety.budget cimport count_spending
from fsw.core.safety.decision cimport Findings
from fsw.core.safety.monitor cimport monitor
from fsw.core.safety.rules cimport judge_rules
from fsw.core.safety.state cimport Situation
from fsw.core.storage.state cimport FlightState
from fsw.core.telemetry.reports cimport send_mission_status
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.solution cimport TrackStatus
from fsw.core.tracking.table cimport count_tracks, track_status
from relnav_codec cimport *


cdef inline double steady_thrust(const Situation* now) noexcept nogil:
    """The acceleration that keeping the present place needs."""
    return fabs(now.track.solution.drag_mps2) + now.progress.on_leg * hold_thrust(now.progress.end,
                                                                                  frame_of(now.chaser).rate)


cdef inline void sequence_modes(Core* core) noexcept nogil:
    """The major cycle of guidance and of the safety monitor."""
    cdef FlightState* state = &core.state
    if not state.own.orbit.known or state.guidance.mode == MODE_IDLE and not state.safety.armed:
        return
    cdef Context context = context_now(core)
    cdef TrackStatus tracks[MAX_TRACKS]
    cdef Situation now
    cdef Findings found
    cdef int i
    assess(core, &now)
    for i in range(count_tracks(&state.tracking)):
        tracks[i] = track_status(&state.tracking, i, &state.own.attitude, &context)
    cdef Transition request = request_mode(&state.guidance, &now.track, now.settings,
                                           frame_of(now.chaser).rate)
    if now.mode == MODE_SEARCH and not suits_rendezvous(now.chaser):
        request, state.guidance.rendezvous = Transition(MODE_IDLE, CAUSE_ORBIT_UNSUITABLE), False
    found.broken = 0
    count_spending(&state.safety.budgets, now.settings, now.mode, now.ledger.commanded.spent,
                   steady_thrust(&now), state.safety.aborted_ns, now.now_ns)
    judge_rules(&state.safety, &now, &found)
    monitor(&state.safety, tracks, count_tracks(&state.tracking), &now, &found)
    if is_planned(now.mode) and request.mode == MODE_FINAL_APPROACH and not would_grant_leg(state, &now):
        request = same_mode()
    act_on_findings(core, &now, &found, request)
    if state.guidance.mission.flown:
        follow_mission(core)
    if state.guidance.mode == now.mode == MODE_FAR_RANGE:
        plan_observability(&state.guidance, &now.track, now.settings, kepler_of(now.chaser).rate, now.now_ns)
    elif state.guidance.mode == now.mode and is_planned(now.mode):
        plan_transfers(core, tracks, count_tracks(&state.tracking), now.chaser)
    if state.guidance.mission.count:
        send_mission_status(&core.telemetry, now.now_ns, &state.guidance)
