# The order of tracking in a major cycle: the images, then each track's filter, the reports, and the handover.

from fsw.core.executive.state cimport Core, announce_event, context_now, may_burn, publish
from fsw.core.guidance.requests cimport is_guided, is_planned
from fsw.core.guidance.steering cimport hides_range
from fsw.core.math cimport clamp, norm, seconds
from fsw.core.orbit.earth cimport MAX_COAST_S
from fsw.core.own.attitude cimport has_attitude
from fsw.core.own.ledger cimport Ledger, split_long_burn
from fsw.core.own.orbit cimport carry_orbit
from fsw.core.own.own cimport Own
from fsw.core.samples.images cimport WaitingImage, oldest_oriented
from fsw.core.storage.state cimport FlightState
from fsw.core.telemetry.reports cimport send_assignments, send_attitude, send_solutions
from fsw.core.tracking.camera.workspace cimport ChaserCache
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.handover cimport choose_lead
from fsw.core.tracking.impulses cimport Impulses
from fsw.core.tracking.lidar.filter cimport drop_if_unsound
from fsw.core.tracking.management cimport IMAGES_PER_CYCLE, ImageReport, take_image
from fsw.core.tracking.range_check cimport check_range
from fsw.core.tracking.solution cimport NO_TRACK, TrackStatus, has_small_covariance
from fsw.core.tracking.table cimport track_status
from fsw.core.tracking.table cimport Tracking, chosen_track, count_tracks, end_candidates, open_table
from fsw.core.tracking.track cimport Track, restart_track
from fsw.core.tracking.update cimport bank_budget, gather_impulses, take_turn, update_track
from relnav_codec cimport EVENT_FILTER_RESTARTED, MAX_TRACKS

cdef enum:
    LONGEST_GAP_S = 60

cdef extern from *:
    const double LEAST_CHECKING_MPS "0.004"  # A smaller burn is a few pulses, and is known too poorly.


cdef inline void forget_if_long_asleep(Core* core) noexcept nogil:
    """After missed cycles, one stray spot in its wide gate could confirm a candidate. After a gap that is too
    long to propagate over, navigation starts afresh."""
    cdef FlightState* state = &core.state
    if (state.tracking.table_open
            and seconds(core.clock.now_ns - state.timetable.major_due_ns) > LONGEST_GAP_S):
        end_candidates(&state.tracking)
    if state.own.orbit.known and seconds(core.clock.now_ns - state.own.orbit.time_ns) > MAX_COAST_S:
        restart_track(chosen_track(&state.tracking), &state.own.attitude, &state.settings)
        state.own.orbit.known, chosen_track(&state.tracking).waiting.count = False, 0
        chosen_track(&state.tracking).entries_read = state.own.ledger.count
        announce_event(core, EVENT_FILTER_RESTARTED, 0)


cdef inline bint take_images(Core* core, const Impulses* impulses, const Context* context) noexcept nogil:
    """The oldest go first. Returns True if one has confirmed a track, after which the rest must wait."""
    cdef WaitingImage* waiting
    cdef ImageReport report
    cdef int _
    for _ in range(IMAGES_PER_CYCLE):
        waiting = oldest_oriented(&core.samples.images)
        if waiting == NULL:
            break
        report = take_image(&core.state.tracking, waiting, impulses, &core.state.own.attitude, context)
        publish(core)
        if report.taken:
            send_assignments(&core.telemetry, &core.state.tracking, &report)
        if report.confirmed:  # It is saved at once, or a restart would give its number out again.
            core.state.timetable.checkpoint_due_ns = 0
            return True
    return False


cdef inline void update_tracks(Core* core, const Context* context) noexcept nogil:
    cdef FlightState* state = &core.state
    cdef Tracking* tracking = &state.tracking
    cdef Impulses impulses
    cdef ChaserCache cache
    cdef int index, i
    gather_impulses(tracking, &impulses, is_guided(state.guidance.mode), context)
    if not tracking.table_open and oldest_oriented(&core.samples.images) != NULL:
        open_table(tracking)
    cdef bint confirmed = tracking.table_open and take_images(core, &impulses, context)
    cdef int budget = bank_budget(tracking, confirmed, impulses.count > 0 or may_burn(state, context.now_ns))
    cdef int first = tracking.association.turn if tracking.table_open else 0
    cache.count = 0
    for i in range(count_tracks(tracking)):
        index = take_turn(tracking, (first + i) % MAX_TRACKS, budget)
        if index != NO_TRACK:
            budget = update_track(tracking, index, &impulses, budget, &cache, &state.own.attitude, context)
            publish(core)


cdef inline void learn_thrust_scale(FlightState* state, Track* track) noexcept nogil:
    """The camera filter that found the error has stopped, so none counts it a second time."""
    cdef double most = 3 * state.settings.thrust_scale_error
    if state.vehicle.loaded and track.thrust_error != 0:
        state.actuators.thrust_scale = clamp(
            state.actuators.thrust_scale * (1 + clamp(track.thrust_error, -most, most)), 0.5, 2)
    track.thrust_error = 0


cdef inline bint shows_range(const FlightState* state) noexcept nogil:
    """False for thrust from which the check could only learn a wrong gain."""
    cdef const Ledger* ledger = &state.own.ledger
    cdef double flown_mps = ledger.commanded.spent - ledger.before_burn.spent
    if is_planned(state.guidance.mode):
        return flown_mps + norm(state.guidance.firing.left) > LEAST_CHECKING_MPS
    return not hides_range(&state.guidance)


cdef inline void check_lidar(FlightState* state, const Context* context) noexcept nogil:
    """Only a core that may thrust needs the check, and only thrust makes it work."""
    cdef TrackStatus track = track_status(&state.tracking, state.tracking.chosen, &state.own.attitude,
                                          context)
    cdef bint has_converged = track.on_lidar and has_small_covariance(&track, context.settings, 1)
    cdef bint leads = state.safety.armed and has_converged
    cdef bint goes_on = state.tracking.range_check.started_ns and track.on_lidar and track.lidar.running
    check_range(&state.tracking.range_check, track.solution if leads or goes_on else NULL,
                shows_range(state), context)


cdef inline void navigate(Core* core) noexcept nogil:
    cdef Own* own = &core.state.own
    cdef Tracking* tracking = &core.state.tracking
    cdef Context context = context_now(core)
    cdef int i
    drop_if_unsound(&chosen_track(tracking).lidar, &own.attitude)
    split_long_burn(&own.ledger, context.now_ns, context.settings.thrust_scale_error)
    if own.orbit.known:
        carry_orbit(&own.orbit, context.settings, context.now_ns)
        update_tracks(core, &context)
        send_solutions(&core.telemetry, tracking, &own.attitude, &context)
        choose_lead(chosen_track(tracking), &own.attitude, &context)
        check_lidar(&core.state, &context)
        learn_thrust_scale(&core.state, chosen_track(tracking))
        publish(core)
    else:
        for i in range(count_tracks(tracking)):
            tracking.tracks[i].solution.valid = False
    if has_attitude(&own.attitude):
        send_attitude(&core.telemetry, &own.attitude)
