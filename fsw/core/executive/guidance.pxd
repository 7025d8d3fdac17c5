# The order of the safety monitor and of guidance in a major cycle.

from libc.math cimport fabs

from fsw.core.executive.mission cimport follow_mission, plan_transfers
from fsw.core.executive.modes cimport act_on_findings, assess
from fsw.core.executive.state cimport Core, context_now
from fsw.core.guidance.glideslope cimport is_spiral
from fsw.core.guidance.mission cimport hold_thrust, present_step
from fsw.core.guidance.modes cimport Guidance, enter, plan_observability, request_mode, suits_rendezvous
from fsw.core.guidance.requests cimport Transition, Waypoints, is_planned, same_mode
from fsw.core.guidance.spiral cimport stays_beyond
from fsw.core.guidance.steering cimport begin_leg
from fsw.core.math cimport copy
from fsw.core.orbit.eccentric cimport kepler_of
from fsw.core.orbit.frames cimport frame_of
from fsw.core.safety.budget cimport count_spending
from fsw.core.safety.decision cimport Findings
from fsw.core.safety.monitor cimport monitor
from fsw.core.safety.rules cimport judge_rules
from fsw.core.safety.state cimport Situation
from fsw.core.safety.thrust cimport check_leg
from fsw.core.storage.state cimport FlightState
from fsw.core.telemetry.reports cimport send_mission_status
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.solution cimport Geometry, TrackStatus
from fsw.core.tracking.table cimport count_tracks, track_status
from relnav_codec cimport *


cdef inline double steady_thrust(const Situation* now) noexcept nogil:
    """The acceleration that keeping the present place needs."""
    return fabs(now.track.solution.drag_mps2) + now.progress.on_leg * hold_thrust(now.progress.end,
                                                                                  frame_of(now.chaser).rate)


cdef inline bint would_grant_leg(FlightState* state, const Situation* now) noexcept nogil:
    """The leg to a mission's hold can wait for a better moment, so the monitor is asked first. The longer
    outage leaves room for the motion until the leg begins."""
    cdef Guidance guidance = state.guidance
    cdef Settings stricter = now.settings[0]
    cdef Situation trial = now[0]
    cdef Geometry geometry
    cdef Waypoints waypoints
    stricter.outage_s, trial.settings = 1.1 * stricter.outage_s, &stricter
    geometry.chaser, geometry.frame = now.chaser, frame_of(now.chaser)
    copy(now.track.solution.state, geometry.relative, 6)
    enter(&guidance, Transition(MODE_FINAL_APPROACH, CAUSE_NONE), now.track.solution, now.settings,
          now.now_ns)
    begin_leg(&guidance, now.settings, &geometry, &waypoints)
    if is_spiral(&guidance.slope) and not stays_beyond(&guidance.slope.spiral,
                                                       present_step(&guidance.mission).point.y):
        return False
    return check_leg(&state.safety, &trial, &waypoints)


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
