# Navigation's share of a major cycle.

from libc.stdint cimport int64_t

from fsw.core.executive.feedback cimport Feedback, is_lump_due, lump_of, time_of_lump
from fsw.core.executive.finding cimport take_images
from fsw.core.executive.roster cimport are_neighbours_busy, count_places, has_neighbours, note_ranges
from fsw.core.executive.roster cimport open_roster, track_at
from fsw.core.executive.state cimport CHOSEN, Core, Guarded, Roster, may_burn, open_context
from fsw.core.executive.telemetry cimport publish, publish_for_neighbour, send_attitude, send_event
from fsw.core.executive.telemetry cimport send_navigation, send_range_interval, send_track
from fsw.core.guidance.modes cimport Firing
from fsw.core.guidance.requests cimport is_guided
from fsw.core.health.journal cimport Journal
from fsw.core.math.elementary cimport seconds
from fsw.core.math.vector cimport norm
from fsw.core.orbit.earth cimport MAX_COAST_S
from fsw.core.own.attitude cimport Attitude, has_attitude
from fsw.core.own.orbit cimport carry_orbit
from fsw.core.own.own cimport Own
from fsw.core.samples.images cimport oldest_oriented
from fsw.core.tracking.association.tracklet cimport Tracklet, allow_for_impulse
from fsw.core.tracking.camera.bank cimport WORK_PER_CYCLE
from fsw.core.tracking.camera.workspace cimport ChaserCache, Workspace, prepare
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.handover cimport choose_lead
from fsw.core.tracking.lidar.filter cimport drop_if_unsound
from fsw.core.tracking.observations cimport Impulse, Observation, copy_impulses, has_impulse, queue_impulse
from fsw.core.tracking.solution cimport NEAREST_TARGET_M, TrackStatus
from fsw.core.tracking.track cimport Track, allow_for_burn, apply_observation, restart_track, solve, status_of
from fsw.core.tracking.track cimport use_first_state
from relnav_codec cimport EVENT_FILTER_RESTARTED, MAX_TRACKS, SENSOR_MANOEUVRE

cdef enum:
    WORK_BESIDE_IMAGES = 34  # Of a Gaussian-sum bank, which leaves the rest to the images and the other tracks.


cdef inline void forget_if_long_asleep(Core* core) noexcept nogil:
    cdef Guarded* state = &core.state
    if state.own.orbit.known and seconds(core.clock.now_ns - state.own.orbit.time_ns) > MAX_COAST_S:
        restart_track(&state.track, &state.own.attitude, &state.settings)
        state.own.orbit.known = False
        state.track.waiting.count = 0
        send_event(core, EVENT_FILTER_RESTARTED, 0)


cdef inline void report(Core* core, int place, Journal* journal) noexcept nogil:
    if place == CHOSEN:
        publish(core, journal)
    else:
        publish_for_neighbour(core, journal, core.state.roster.numbers[place])


cdef inline int update_track(Core* core, int place, int bank_budget, ChaserCache* places) noexcept nogil:
    """Returns the work that is still to spare."""
    cdef Track* track = track_at(&core.state, place)
    cdef Attitude* attitude = &core.state.own.attitude
    cdef const Firing* firing = &core.state.guidance.firing
    cdef Journal journal
    cdef Context context = open_context(core, &journal)
    cdef Workspace work
    cdef int i
    track.solution.valid = False
    prepare(&work, &track.camera, &context)
    work.cache, work.bank_budget = places, bank_budget
    use_first_state(track, attitude, &context, &work)
    report(core, place, &journal)
    for i in range(track.waiting.count):
        apply_observation(track, &work, &track.waiting.entries[i])
        report(core, place, &journal)
    solve(track, attitude, &context, &work)
    report(core, place, &journal)
    if track.solution.valid and firing.active:
        allow_for_burn(&track.solution, context.settings, seconds(context.now_ns - firing.start_ns),
                       firing.flown)
    return work.bank_budget


cdef inline void loosen_tracklet(Guarded* state, int place, int64_t now_ns) noexcept nogil:
    """By the burns that wait for this track."""
    cdef const Track* track = track_at(state, place)
    cdef Tracklet* tracklet = &state.roster.tracklets[place]
    cdef double nearest_m = max(track.solution.range_low, NEAREST_TARGET_M)
    cdef const Observation* waiting
    cdef int i
    for i in range(track.waiting.count):
        waiting = &track.waiting.entries[i]
        if waiting.sensor == SENSOR_MANOEUVRE and track.solution.valid:
            allow_for_impulse(tracklet, norm(waiting.content.impulse.delta_v) / nearest_m,
                              seconds(now_ns - tracklet.time_ns))


cdef inline bint share_thrust(Guarded* state, int64_t now_ns) noexcept nogil:
    """The neighbours hear of the chosen track's burns, and of feedback in lumps. True if there was any."""
    cdef Feedback* feedback = &state.feedback
    cdef bint due = is_lump_due(feedback, now_ns, is_guided(state.guidance.mode), are_neighbours_busy(state))
    cdef Impulse lump = lump_of(feedback, state.settings.thrust_scale_error)
    cdef Journal journal  # The queues have room.
    cdef Track* track
    cdef int place
    journal.count = 0
    for place in range(MAX_TRACKS):
        track = track_at(state, place)
        if place != CHOSEN and state.roster.numbers[place]:
            copy_impulses(&state.track.waiting, &track.waiting)
            if due:
                queue_impulse(&track.waiting, time_of_lump(feedback), lump, &journal)
        loosen_tracklet(state, place, now_ns)
    feedback.pending &= not due
    return due or has_impulse(&state.track.waiting)


cdef inline void update_tracks(Core* core) noexcept nogil:
    """One track in each cycle may work on its Gaussian-sum bank, and none if the cycle is busy already."""
    cdef Guarded* state = &core.state
    cdef Roster* roster = &state.roster
    cdef bint busy = share_thrust(state, core.clock.now_ns) or may_burn(state, core.clock.now_ns)
    busy = take_images(core) or busy and has_neighbours(state)
    cdef int bank_budget = 0 if busy else WORK_BESIDE_IMAGES, first = roster.turn, place, i
    cdef ChaserCache places
    places.count = 0
    for i in range(MAX_TRACKS):
        place = (first + i) % MAX_TRACKS
        if place == CHOSEN or roster.numbers[place]:
            if bank_budget:
                roster.turn = (place + 1) % MAX_TRACKS
            bank_budget = update_track(core, place, bank_budget, &places)
    note_ranges(state)


cdef inline void report_tracks(Core* core) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef TrackStatus status
    cdef int place
    for place in range(MAX_TRACKS if state.has_roster else 0):
        if state.roster.numbers[place] and track_at(state, place).solution.valid:
            status = status_of(track_at(state, place), &state.own.attitude, &state.settings,
                               core.clock.now_ns)
            send_track(core, place, &status)
    if state.track.solution.valid:
        send_navigation(core, &state.track.solution)
        send_range_interval(core, &state.track.solution)


cdef inline void review_lead(Core* core, Track* track) noexcept nogil:
    cdef Journal journal
    cdef Context context = open_context(core, &journal)
    choose_lead(track, &core.state.own.attitude, &context)
    publish(core, &journal)


cdef inline void navigate(Core* core) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef Own* own = &state.own
    cdef int place
    drop_if_unsound(&state.track.lidar, &own.attitude)
    if own.orbit.known:
        carry_orbit(&own.orbit, &state.settings, core.clock.now_ns)
        if not state.has_roster and oldest_oriented(&core.images) != NULL:
            open_roster(state)
        if state.has_roster:
            update_tracks(core)
        else:
            update_track(core, CHOSEN, WORK_PER_CYCLE, NULL)
        report_tracks(core)
        review_lead(core, &state.track)
    else:
        for place in range(count_places(state)):
            track_at(state, place).solution.valid = False
    if has_attitude(&own.attitude):
        send_attitude(core, &own.attitude)
