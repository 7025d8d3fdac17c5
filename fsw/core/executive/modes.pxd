# Changes of mode: guidance asks, the safety monitor decides, and the decision is carried out here.

from fsw.core.executive.state cimport Core, announce_event, context_now, publish
from fsw.core.executive.vehicle cimport hardware_fault
from fsw.core.guidance.modes cimport enter, plan_burns, request_mode
from fsw.core.guidance.requests cimport SAME_MODE, Transition
from fsw.core.guidance.steering cimport stop_burn
from fsw.core.orbit.frames cimport frame_of
from fsw.core.own.ledger cimport close_burn
from fsw.core.own.orbit cimport own_state
from fsw.core.own.own cimport own_status
from fsw.core.safety.decision cimport Decision, Findings, decide
from fsw.core.safety.monitor cimport monitor
from fsw.core.safety.state cimport Situation, note_mode, order_abort
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.solution cimport TrackStatus
from fsw.core.tracking.table cimport chosen_track, count_tracks, track_status
from fsw.core.tracking.track cimport restart_track
from relnav_codec cimport CAUSE_TARGET_LOST, EVENT_BURN_EXECUTED, EVENT_MODE_CHANGED, MAX_TRACKS, MODE_IDLE


cdef inline void assess(Core* core, Situation* now) noexcept nogil:
    """Gather all that the safety monitor is told."""
    cdef const FlightState* state = &core.state
    cdef Context context = context_now(core)
    now.settings, now.now_ns, now.journal = context.settings, context.now_ns, context.journal
    now.mode, now.rendezvous = state.guidance.mode, state.guidance.rendezvous
    now.firing, now.ledger = &state.guidance.firing, &state.own.ledger
    now.chaser = own_state(&state.own.orbit, now.settings, now.now_ns)
    now.own = own_status(&state.own, now.settings, now.now_ns)
    now.hardware = hardware_fault(state)
    now.chosen = state.tracking.chosen
    now.track = track_status(&state.tracking, now.chosen, &state.own.attitude, &context)


cdef inline void end_burn(Core* core) noexcept nogil:
    """End the burn in progress, if there is one, whether it is complete or not."""
    if core.state.guidance.firing.active:
        stop_burn(&core.state.guidance)
        announce_event(core, EVENT_BURN_EXECUTED,
                       close_burn(&core.state.own.ledger, core.state.settings.thrust_scale_error))


cdef inline void change_mode(Core* core, Transition transition) noexcept nogil:
    """A burn in progress ends, since the next mode did not ask for it."""
    if transition.mode == SAME_MODE:
        return
    cdef FlightState* state = &core.state
    publish(core)  # Each event carries the mode in which it happened.
    end_burn(core)
    enter(&state.guidance, transition, &chosen_track(&state.tracking).solution, &state.settings,
          core.clock.now_ns)
    note_mode(&state.safety, transition)
    state.timetable.checkpoint_wanted |= state.settings.checkpoint_period_s > 0
    announce_event(core, EVENT_MODE_CHANGED, transition.cause)


cdef inline void sequence_modes(Core* core) noexcept nogil:
    """The major cycle of guidance and of the safety monitor."""
    cdef FlightState* state = &core.state
    if not state.own.orbit.known or state.guidance.mode == MODE_IDLE and not state.safety.armed:
        return
    cdef Context context = context_now(core)
    cdef TrackStatus tracks[MAX_TRACKS]
    cdef Situation now
    cdef int i
    assess(core, &now)
    for i in range(count_tracks(&state.tracking)):
        tracks[i] = track_status(&state.tracking, i, &state.own.attitude, &context)
    cdef Transition request = request_mode(&state.guidance, &now.track, now.settings,
                                           frame_of(now.chaser).rate)
    cdef Findings found = monitor(&state.safety, tracks, count_tracks(&state.tracking), &now)
    cdef Decision decision = decide(&found, now.mode, request, state.safety.thrust_enabled)
    if decision.aborts_again:
        order_abort(&state.safety)
    if decision.transition.mode == SAME_MODE:
        plan_burns(&state.guidance, &now.track, now.settings, now.now_ns)
    # Or the search would look where the lost estimate says.
    elif decision.transition.cause == CAUSE_TARGET_LOST:
        restart_track(chosen_track(&state.tracking), &state.own.attitude, now.settings)
    change_mode(core, decision.transition)
