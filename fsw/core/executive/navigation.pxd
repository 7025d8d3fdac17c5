# Navigation's share of a major cycle.

from fsw.core.executive.state cimport Core, Guarded, open_context
from fsw.core.executive.telemetry cimport publish, send_attitude, send_event, send_navigation
from fsw.core.executive.telemetry cimport send_range_interval
from fsw.core.guidance.modes cimport Firing
from fsw.core.health.journal cimport Journal
from fsw.core.math.elementary cimport seconds
from fsw.core.orbit.earth cimport MAX_COAST_S
from fsw.core.own.attitude cimport Attitude, has_attitude
from fsw.core.own.orbit cimport carry_orbit
from fsw.core.own.own cimport Own
from fsw.core.track.camera.workspace cimport Workspace, prepare
from fsw.core.track.context cimport Context
from fsw.core.track.handover cimport choose_lead
from fsw.core.track.lidar.filter cimport drop_if_unsound
from fsw.core.track.track cimport Track, allow_for_burn, apply_observation, restart_track, solve
from fsw.core.track.track cimport use_first_state
from relnav_codec cimport EVENT_FILTER_RESTARTED, Settings


cdef inline void forget_if_long_asleep(Core* core) noexcept nogil:
    cdef Guarded* state = &core.state
    if state.own.orbit.known and seconds(core.clock.now_ns - state.own.orbit.time_ns) > MAX_COAST_S:
        restart_track(&state.track, &state.own.attitude, &state.settings)
        state.own.orbit.known = False
        state.track.waiting.count = 0
        send_event(core, EVENT_FILTER_RESTARTED, 0)


cdef inline void update_track(Core* core, Track* track) noexcept nogil:
    cdef Attitude* attitude = &core.state.own.attitude
    cdef Journal journal
    cdef Context context = open_context(core, &journal)
    cdef Workspace work
    cdef int i
    prepare(&work, &track.camera, &context)
    use_first_state(track, attitude, &context, &work)
    publish(core, &journal)
    for i in range(track.waiting.count):
        apply_observation(track, &work, &track.waiting.entries[i])
        publish(core, &journal)
    solve(track, attitude, &context, &work)
    publish(core, &journal)


cdef inline void review_lead(Core* core, Track* track) noexcept nogil:
    cdef Journal journal
    cdef Context context = open_context(core, &journal)
    choose_lead(track, &core.state.own.attitude, &context)
    publish(core, &journal)


cdef inline void navigate(Core* core) noexcept nogil:
    cdef Own* own = &core.state.own
    cdef Track* track = &core.state.track
    cdef const Settings* settings = &core.state.settings
    cdef const Firing* firing = &core.state.guidance.firing
    track.solution.valid = False
    drop_if_unsound(&track.lidar, &own.attitude)
    if own.orbit.known:
        carry_orbit(&own.orbit, settings, core.clock.now_ns)
        update_track(core, track)
    if track.solution.valid:
        if firing.active:
            allow_for_burn(&track.solution, settings, seconds(core.clock.now_ns - firing.start_ns),
                           firing.flown)
        send_navigation(core, &track.solution)
        send_range_interval(core, &track.solution)
    if own.orbit.known:
        review_lead(core, track)
    if has_attitude(&own.attitude):
        send_attitude(core, &own.attitude)
