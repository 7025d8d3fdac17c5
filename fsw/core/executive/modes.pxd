# Changes of mode: guidance asks, the supervisor decides, and what was decided is carried out here.

from fsw.core.executive.state cimport Core, Guarded, track_status
from fsw.core.executive.telemetry cimport publish, send_event
from fsw.core.guidance.approach cimport MAX_BURNS, schedule_burn
from fsw.core.guidance.modes cimport Firing, Guidance, enter, middle_of, plan_burns, request_mode
from fsw.core.guidance.requests cimport SAME_MODE, Transition
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math.elementary cimport square
from fsw.core.math.vector cimport norm
from fsw.core.orbit.frames cimport frame_of
from fsw.core.own.orbit cimport own_state
from fsw.core.own.own cimport own_status
from fsw.core.safety.monitor cimport Situation, note_mode, supervise_mode, take_neighbour
from fsw.core.tracking.observations cimport Impulse, queue_impulse
from fsw.core.tracking.solution cimport TrackStatus
from fsw.core.tracking.track cimport restart_track, status_of
from relnav_codec cimport CAUSE_TARGET_LOST, EVENT_BURN_EXECUTED, EVENT_MODE_CHANGED, MAX_NEIGHBOURS
from relnav_codec cimport MODE_IDLE, MODE_RETREAT


cdef inline void assess(const Core* core, Journal* journal, Situation* now) noexcept nogil:
    """All that the supervisor is told. The journal starts empty, and the caller is to publish it."""
    cdef const Guarded* state = &core.state
    journal.count = 0
    now.settings, now.now_ns, now.journal = &state.settings, core.clock.now_ns, journal
    now.mode, now.burning = state.guidance.mode, state.guidance.firing.active
    now.chaser = own_state(&state.own.orbit, now.settings, now.now_ns)
    now.own = own_status(&state.own, now.settings, now.now_ns)
    now.track = track_status(core)


cdef inline void end_burn(Core* core) noexcept nogil:
    """The camera filter hears of what has been flown as one impulse, at its middle."""
    cdef Firing* firing = &core.state.guidance.firing
    cdef double variance = square(core.state.settings.thrust_scale_error * norm(firing.flown))
    cdef Journal journal
    journal.count = 0
    firing.active = False
    queue_impulse(&core.state.track.waiting, middle_of(firing), Impulse(firing.flown, variance, True),
                  &journal)
    note_event(&journal, EVENT_BURN_EXECUTED, norm(firing.flown))
    publish(core, &journal)


cdef inline void interrupt_burn(Core* core) noexcept nogil:
    """Its rest is still owed: an abort is worked out again, and a planned burn goes back on the schedule."""
    cdef Guidance* guidance = &core.state.guidance
    if not guidance.firing.active:
        return
    end_burn(core)
    if norm(guidance.firing.left) == 0:
        return
    if guidance.firing.is_abort:
        core.state.safety.must_retreat |= guidance.mode == MODE_RETREAT
    elif guidance.schedule.count < MAX_BURNS:
        schedule_burn(&guidance.schedule, guidance.firing.end_ns, guidance.firing.left)


cdef inline void change_mode(Core* core, Transition transition) noexcept nogil:
    """A burn in progress stops, since the next mode did not ask for it."""
    if transition.mode == SAME_MODE:
        return
    cdef Guarded* state = &core.state
    cdef TrackStatus track = track_status(core)
    interrupt_burn(core)
    enter(&state.guidance, transition, &track, &state.settings, core.clock.now_ns)
    note_mode(&state.safety, transition.mode, transition.cause)
    state.timetable.checkpoint_wanted |= state.settings.checkpoint_period_s > 0
    send_event(core, EVENT_MODE_CHANGED, transition.cause)


cdef inline void tell_of_neighbours(Core* core, const Situation* now) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef TrackStatus status
    cdef int i
    for i in range(MAX_NEIGHBOURS if state.has_roster else 0):
        status = status_of(&state.roster.neighbours[i], &state.own.attitude, now.settings, now.now_ns)
        take_neighbour(&state.safety, i, state.roster.numbers[i + 1], &status, now)


cdef inline void step_modes(Core* core) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef Guidance* guidance = &state.guidance
    if not state.own.orbit.known or guidance.mode == MODE_IDLE and not state.safety.armed:
        return
    cdef Journal journal
    cdef Situation now
    assess(core, &journal, &now)
    tell_of_neighbours(core, &now)
    cdef Transition transition = request_mode(guidance, &now.track, now.settings, frame_of(now.chaser).rate)
    transition = supervise_mode(&state.safety, transition, &now)
    publish(core, &journal)
    if transition.mode == SAME_MODE:
        plan_burns(guidance, &now.track, now.settings, now.now_ns)
    elif transition.cause == CAUSE_TARGET_LOST:  # Or the search would look where the lost estimate says.
        restart_track(&state.track, &state.own.attitude, now.settings)
    change_mode(core, transition)
