# The supervisor has the last word on the mode and on thrust. docs/rendezvous.md lists what it holds to.

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.guidance.requests cimport Transition, is_guided
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.health.staleness cimport gyro_timeout
from fsw.core.math.elementary cimport PI, seconds
from fsw.core.math.vector cimport norm
from fsw.core.orbit.earth cimport Atmosphere, State, drag, period_ratio
from fsw.core.orbit.frames cimport frame_of
from fsw.core.own.status cimport OwnStatus
from fsw.core.safety.abort cimport ABORT_HORIZON_S, CANDIDATES, Abort, Hazards, is_decided, review_abort
from fsw.core.safety.clearance cimport Clearance, distance_bound, predict_clearance
from fsw.core.safety.free_drift cimport FreeDrift, initialise_drift
from fsw.core.safety.neighbours cimport Neighbour, settle_neighbours
from fsw.core.safety.pending cimport PendingDeltaV, settle
from fsw.core.safety.range_check cimport RangeCheck, check_range, proven_bias
from fsw.core.tracking.solution cimport Solution, TrackStatus, has_small_covariance, is_drift_known
from relnav_codec cimport *

cdef enum:
    OUTAGE_S = 600  # For which the board may be lost at any moment.
    REACTION_S = 60  # To restart, and burn.
    REVIEW_S = 60
    CONFIRMATION_S = 1800  # For so long after an abort burn, the whole day ahead is watched.
    PAUSE_S = 60  # Between abort burns,
    BLIND_PAUSE_S = 900  # and before one that could not be shown to be safe.
    ALARM_S = 600
    # A major cycle's share of the search for an abort, and that beside a Gaussian-sum bank at work.
    SEARCH_LOOKS = 300
    LOOKS_BESIDE_BANK = 60

cdef extern from *:
    const double MONITOR_SIGMAS "3.0"
    const double SUNLIGHT_SIGMA_MPS2 "1.5e-8"  # On a high orbit it counts as a drag, which overstates it.
    const double PATH_SLACK "2.0"  # Times `converged_sigma`. A vaguer solution would always alarm.
    const double OLDEST_NEIGHBOUR_RAD "12.6"  # After two orbits, so would a neighbour's path.


cdef struct Safety:
    bint armed  # Thrust has been enabled at some time.
    bint thrust_enabled
    bint must_retreat  # An abort burn is to start.
    bint ignores_camera
    int inhibited_by
    int64_t reviewed_ns
    int64_t searching_ns  # Since when an abort that is due has waited for its candidate, or zero.
    int64_t aborted_ns
    int64_t alarmed_ns
    FreeDrift path
    PendingDeltaV coast
    Abort abort
    RangeCheck range_check
    int threat  # 1 and up for the neighbour that an abort is to flee; else it flees the chosen target.
    int watched  # The neighbour that was looked at last.
    bint crowded  # A neighbour's Gaussian-sum bank is at work.
    Neighbour neighbours[MAX_NEIGHBOURS]


cdef struct Situation:
    const Settings* settings
    int64_t now_ns
    int mode
    bint burning
    State chaser
    OwnStatus own
    TrackStatus track
    Journal* journal


cdef inline bint is_good(const Safety* safety, const Situation* now) noexcept nogil:
    """Whether the solution is to replace the free path."""
    cdef const TrackStatus* track = &now.track
    if track.stale or track.disputed or not has_small_covariance(track, now.settings, PATH_SLACK):
        return False
    if track.on_lidar:
        return track.solution.age_s <= gyro_timeout(now.settings)
    cdef bint knew_the_drift = now.mode == MODE_APPROACH and not track.solution.manoeuvring
    return not safety.ignores_camera and (knew_the_drift or is_drift_known(
        track.solution, now.settings, frame_of(now.chaser).rate, PATH_SLACK))


cdef inline void copy_solution(FreeDrift* path, PendingDeltaV* coast, const TrackStatus* track,
                               const Situation* now, const double* covariance) noexcept nogil:
    cdef const Settings* settings = now.settings
    cdef Atmosphere atmosphere = Atmosphere(settings.density_kgpm3, settings.scale_height_m)
    cdef double ballistic = settings.target_drag_m2pkg - settings.chaser_drag_m2pkg
    cdef double known_drag = norm(drag(now.chaser, ballistic, atmosphere)) + fabs(track.solution.drag_mps2)
    initialise_drift(path, now.now_ns, now.chaser, track.solution.state, covariance)
    path.drag_sigma = settings.drag_sigma_mps2 + known_drag / MONITOR_SIGMAS
    if period_ratio(path.orbit.rate) > 1:
        path.drag_sigma += SUNLIGHT_SIGMA_MPS2
    path.noise = settings.in_plane_noise if track.on_lidar else 0
    memset(coast, 0, sizeof(PendingDeltaV))


cdef inline void take_solution(Safety* safety, const Situation* now, const double* covariance) noexcept nogil:
    copy_solution(&safety.path, &safety.coast, &now.track, now, covariance)
    if now.track.on_lidar and now.mode == MODE_FINAL_APPROACH:
        check_range(&safety.range_check, now.track.solution, now.settings, now.chaser)


cdef inline bint is_closing_after_burn(const FreeDrift* before, const Solution* solution,
                                       const Situation* now) noexcept nogil:
    """Until the estimate has settled, a target that has burnt is a threat as far as its doubt reaches."""
    if not (before.known and solution.valid and solution.manoeuvring) or solution.disputed:
        return False
    cdef const double* covariance = NULL
    if now.mode != MODE_RETREAT:
        covariance = &solution.covariance[0]
    cdef FreeDrift path = before[0]
    initialise_drift(&path, now.now_ns, now.chaser, solution.state, covariance)
    return knows_the_way(&path, now.now_ns) and not predict_clearance(
        &path, now.now_ns, OUTAGE_S + REACTION_S, now.settings.keep_out_m, MONITOR_SIGMAS).safe


cdef inline void take_neighbour(Safety* safety, int index, int number, const TrackStatus* track,
                                const Situation* now) noexcept nogil:
    """In each major cycle, before the mode. The camera looks at the chosen target, so a neighbour may be long
    out of sight: its prediction counts for as long as it is sharp. Its last path outlasts that."""
    cdef Neighbour* neighbour = &safety.neighbours[index]
    cdef const Solution* solution = track.solution
    cdef bint valid = number and solution.valid
    cdef bint believed = valid and not (track.disputed or safety.ignores_camera)
    cdef bint same_orbit = neighbour.path.known and neighbour.number == number and not solution.manoeuvring
    cdef bint good = believed and has_small_covariance(track, now.settings, PATH_SLACK) and (
        same_orbit or is_drift_known(solution, now.settings, frame_of(now.chaser).rate, PATH_SLACK))
    cdef const double* covariance = &solution.covariance[0] if good else NULL
    safety.crowded = (index > 0 and safety.crowded) or (valid and solution.hypotheses > 2)
    neighbour.closing = believed and not good and is_closing_after_burn(&neighbour.path, solution, now)
    if good or neighbour.closing:
        neighbour.number = number
        copy_solution(&neighbour.path, &neighbour.coast, track, now, covariance)
    elif seconds(now.now_ns - neighbour.path.epoch_ns) * neighbour.path.orbit.rate > OLDEST_NEIGHBOUR_RAD:
        neighbour.path.known = False


cdef inline Hazards hazards_of(Safety* safety, const Settings* settings) noexcept nogil:
    cdef Hazards hazards
    cdef int i
    settle(&safety.coast, &safety.path, settings)
    settle_neighbours(safety.neighbours, settings)
    hazards.paths[0] = &safety.path
    for i in range(MAX_NEIGHBOURS):
        hazards.paths[i + 1] = &safety.neighbours[i].path
    hazards.fled = fled_path(safety)
    return hazards


cdef inline const FreeDrift* fled_path(const Safety* safety) noexcept nogil:
    if safety.threat:
        return &safety.neighbours[safety.threat - 1].path
    return &safety.path


cdef inline void flee(Safety* safety, int threat) noexcept nogil:
    """The candidates then mean other burns."""
    if threat != safety.threat:
        safety.threat, safety.abort.verdict.safe, safety.abort.failures = threat, False, 0


cdef inline void exchange_paths(Safety* safety, int index, int number) noexcept nogil:
    """That neighbour has been chosen, and the target so far takes its place under this number."""
    cdef Neighbour* neighbour = &safety.neighbours[index]
    cdef Neighbour former = Neighbour(number, False, safety.path, safety.coast)
    safety.path, safety.coast = neighbour.path, neighbour.coast
    neighbour[0] = former
    safety.threat, safety.abort.verdict.safe, safety.abort.failures = 0, False, 0
    memset(&safety.range_check, 0, sizeof(RangeCheck))


cdef inline double watch_horizon(const Safety* safety, const Situation* now) noexcept nogil:
    """Under feedback, or about to be, the path is free only if the board is lost. That holds ever less as the
    estimate ages. Otherwise a threat is met an orbit ahead, while the way out is still cheap."""
    cdef double orbit_s = 2 * PI / safety.path.orbit.rate
    cdef bint under_control = now.mode != MODE_IDLE and now.mode != MODE_RETREAT and now.track.on_lidar
    if now.mode == MODE_RETREAT and seconds(now.now_ns - safety.aborted_ns) < CONFIRMATION_S:
        return ABORT_HORIZON_S - CONFIRMATION_S
    if under_control:
        return OUTAGE_S + REACTION_S + min(2 * seconds(now.now_ns - safety.path.epoch_ns), orbit_s)
    if now.mode == MODE_FAR_RANGE:  # The range is still vague, and is being learnt faster than it can close.
        return min(orbit_s / 3 + 2 * seconds(now.now_ns - safety.path.epoch_ns), orbit_s)
    return orbit_s


cdef inline double neighbour_horizon(const FreeDrift* path, const Situation* now) noexcept nogil:
    return OUTAGE_S + REACTION_S + REVIEW_S if is_guided(now.mode) else 2 * PI / path.orbit.rate


cdef inline int failure_of(const Situation* now) noexcept nogil:
    """What makes any thrust but an abort unwise."""
    if now.own.thrust_failed or now.track.off_course:
        return CAUSE_OFF_COURSE
    if now.own.failing:
        return CAUSE_OWN_STATE_FAILING
    return CAUSE_DISPUTED if now.track.disputed else CAUSE_NONE


cdef inline int reason_to_leave(const Situation* now) noexcept nogil:
    """What ends an approach, before any path is looked at."""
    return CAUSE_NONE if now.mode in (MODE_IDLE, MODE_SEARCH, MODE_FAR_RANGE) else failure_of(now)


cdef inline void raise_alarm(Safety* safety, const Situation* now, double clear_s, int number) noexcept nogil:
    """It gives the number of a neighbour."""
    if safety.alarmed_ns == 0 or seconds(now.now_ns - safety.alarmed_ns) >= ALARM_S:
        safety.alarmed_ns = now.now_ns
        note_event(now.journal, EVENT_KEEP_OUT_ALARM, clear_s)
        if number:
            note_event(now.journal, EVENT_TRACK_THREATENS, number)


cdef inline bint is_unsafe(Safety* safety, const Situation* now, const FreeDrift* path,
                           double horizon_s, int number) noexcept nogil:
    cdef Clearance verdict = predict_clearance(path, now.now_ns, horizon_s, now.settings.keep_out_m,
                                               MONITOR_SIGMAS)
    safety.abort.looks_left -= verdict.looks * (number > 0)
    if not verdict.safe:
        raise_alarm(safety, now, verdict.clear_s, number)
    return not verdict.safe


cdef inline bint does_a_neighbour_threaten(Safety* safety, const Situation* now) noexcept nogil:
    """One is looked at in each major cycle, and again for as long as it does."""
    cdef const Neighbour* neighbour
    cdef int _
    for _ in range(MAX_NEIGHBOURS):
        safety.watched = safety.threat - 1 if safety.threat else (
            (safety.watched + 1) % MAX_NEIGHBOURS)
        neighbour = &safety.neighbours[safety.watched]
        if neighbour.closing:
            raise_alarm(safety, now, OUTAGE_S + REACTION_S, neighbour.number)
            return True
        if neighbour.path.known:
            return knows_the_way(&neighbour.path, now.now_ns) and is_unsafe(
                safety, now, &neighbour.path, neighbour_horizon(&neighbour.path, now), neighbour.number)
    return False


cdef inline bint is_threatened(Safety* safety, const Situation* now) noexcept nogil:
    """In the middle of a burn the paths are not yet those that were judged."""
    if now.burning:
        return False
    cdef bint by_chosen = safety.path.known and is_unsafe(
        safety, now, &safety.path, watch_horizon(safety, now), 0)
    # A path that is too vague to flee from must not hide the others.
    cdef bint urgent = by_chosen and knows_the_way(&safety.path, now.now_ns)
    cdef bint threatened = not urgent and does_a_neighbour_threaten(safety, now)
    if by_chosen and not threatened:
        flee(safety, 0)
        return True
    if threatened or not (safety.must_retreat and fled_path(safety).known):
        flee(safety, threatened * (safety.watched + 1))
    return threatened


cdef inline void review_if_due(Safety* safety, const Situation* now) noexcept nogil:
    cdef bint due = seconds(now.now_ns - safety.reviewed_ns) >= REVIEW_S
    cdef Hazards hazards = hazards_of(safety, now.settings)
    if hazards.fled.known and not safety.must_retreat and (due or not is_decided(&safety.abort)):
        safety.reviewed_ns = now.now_ns
        review_abort(&safety.abort, &hazards, now.settings, now.now_ns)


cdef inline bint knows_the_way(const FreeDrift* path, int64_t now_ns) noexcept nogil:
    """There is no point in a burn if the path does not even say which way the target lies."""
    return distance_bound(path, seconds(now_ns - path.epoch_ns), 1) > 0


cdef inline void consider_another_burn(Safety* safety, const Situation* now) noexcept nogil:
    cdef int pause_s = PAUSE_S if safety.abort.verdict.safe else BLIND_PAUSE_S
    safety.must_retreat |= (seconds(now.now_ns - safety.aborted_ns) >= pause_s
                            and knows_the_way(fled_path(safety), now.now_ns))


cdef inline Transition supervise_mode(Safety* safety, Transition request,
                                      const Situation* now) noexcept nogil:
    """In each major cycle."""
    cdef int cause = reason_to_leave(now)
    cdef bint crowded = safety.crowded or not now.track.on_lidar and now.track.solution.hypotheses > 2
    safety.abort.looks_left = LOOKS_BESIDE_BANK if crowded else SEARCH_LOOKS
    safety.ignores_camera |= cause != CAUSE_NONE and now.track.disputed and not now.track.on_lidar
    if is_good(safety, now):
        take_solution(safety, now, now.track.solution.covariance)
    elif not (now.track.on_lidar or safety.ignores_camera) and is_closing_after_burn(
            &safety.path, now.track.solution, now):
        take_solution(safety, now, NULL)  # No abort could be safe for all of so wide a covariance.
        cause = CAUSE_KEEP_OUT
    cdef double bias = proven_bias(&safety.range_check, now.settings) if is_guided(now.mode) else 0
    if bias > 0 and safety.thrust_enabled:
        note_event(now.journal, EVENT_RANGE_BIASED, bias)
        cause = CAUSE_DISPUTED
    review_if_due(safety, now)
    cdef bint threatened = is_threatened(safety, now)
    if now.mode == MODE_RETREAT:
        if threatened:
            consider_another_burn(safety, now)
        return request
    cdef bint looking = now.mode == MODE_SEARCH or now.mode == MODE_FAR_RANGE
    if threatened and (not looking or knows_the_way(fled_path(safety), now.now_ns)):
        cause = CAUSE_KEEP_OUT
    elif is_guided(now.mode) and safety.abort.failures == CANDIDATES:
        cause = CAUSE_NO_WAY_OUT
    return Transition(MODE_RETREAT, cause) if cause != CAUSE_NONE and safety.thrust_enabled else request


cdef inline void note_mode(Safety* safety, int mode, int cause) noexcept nogil:
    safety.must_retreat = mode == MODE_RETREAT
    safety.abort.failures = safety.searching_ns = 0
    if cause == CAUSE_COMMANDED and mode != MODE_RETREAT:
        safety.ignores_camera = False
    if mode == MODE_RETREAT or mode == MODE_IDLE:
        memset(&safety.range_check, 0, sizeof(RangeCheck))
