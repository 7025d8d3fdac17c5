# The supervisor has the last word on the mode and on thrust. docs/rendezvous.md lists what it holds to.

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.guidance.requests cimport Transition, is_guided
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.health.staleness cimport gyro_patience
from fsw.core.math.elementary cimport PI, seconds
from fsw.core.math.vector cimport norm
from fsw.core.orbit.earth cimport Atmosphere, State, drag, slowness
from fsw.core.orbit.frames cimport frame_of
from fsw.core.own.status cimport OwnStatus
from fsw.core.supervisor.abort cimport ABORT_HORIZON_S, RECIPES, Abort, Hazards, is_decided, review_abort
from fsw.core.supervisor.clearance cimport Verdict, clearance_at, follow
from fsw.core.supervisor.coast cimport Coast, settle
from fsw.core.supervisor.free_path cimport FreePath, lay_path
from fsw.core.supervisor.neighbours cimport Neighbour, settle_neighbours
from fsw.core.supervisor.range_check cimport RangeCheck, check_range, proven_bias
from fsw.core.track.solution cimport Solution, TrackStatus, is_narrow, knows_the_drift
from relnav_codec cimport *

cdef enum:
    OUTAGE_S = 600  # For which the board may be lost at any moment.
    REACTION_S = 60  # To restart, and burn.
    REVIEW_S = 60
    CONFIRMATION_S = 1800  # For so long after an abort burn, the whole day ahead is watched.
    PAUSE_S = 60  # Between abort burns,
    BLIND_PAUSE_S = 900  # and before one that could not be shown to be safe.
    ALARM_S = 600
    # A major cycle's share of the search for an abort, and that beside a range profile at work.
    SEARCH_LOOKS = 300
    LOOKS_BESIDE_PROFILE = 60

cdef extern from *:
    const double WATCH_SIGMAS "3.0"
    const double SUNLIGHT_SIGMA_MPS2 "1.5e-8"  # On a high orbit it counts as a drag, which overstates it.
    const double PATH_SLACK "2.0"  # Times `converged_sigma`. A vaguer solution would always alarm.
    const double OLDEST_NEIGHBOUR_RAD "12.6"  # After two orbits, so would a neighbour's path.


cdef struct Supervisor:
    bint armed  # Thrust has been enabled at some time.
    bint thrust_enabled
    bint must_retreat  # An abort burn is to start.
    bint ignores_camera
    int inhibited_by
    int64_t reviewed_ns
    int64_t searching_ns  # Since when an abort that is due has waited for its recipe, or zero.
    int64_t aborted_ns
    int64_t alarmed_ns
    FreePath path
    Coast coast
    Abort abort
    RangeCheck range_check
    int threat  # 1 and up for the neighbour that an abort is to flee; else it flees the chosen target.
    int watched  # The neighbour that was looked at last.
    bint crowded  # A neighbour's range profile is at work.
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


cdef inline bint is_good(const Supervisor* supervisor, const Situation* now) noexcept nogil:
    """Whether the solution is to replace the free path."""
    cdef const TrackStatus* track = &now.track
    if track.stale or track.disputed or not is_narrow(track, now.settings, PATH_SLACK):
        return False
    if track.on_lidar:
        return track.solution.age_s <= gyro_patience(now.settings)
    cdef bint knew_the_drift = now.mode == MODE_APPROACH and not track.solution.manoeuvring
    return not supervisor.ignores_camera and (knew_the_drift or knows_the_drift(
        track.solution, now.settings, frame_of(now.chaser).rate, PATH_SLACK))


cdef inline void copy_solution(FreePath* path, Coast* coast, const TrackStatus* track, const Situation* now,
                               const double* covariance) noexcept nogil:
    cdef const Settings* settings = now.settings
    cdef Atmosphere air = Atmosphere(settings.density_kgpm3, settings.scale_height_m)
    cdef double ballistic = settings.target_drag_m2pkg - settings.chaser_drag_m2pkg
    cdef double known_drag = norm(drag(now.chaser, ballistic, air)) + fabs(track.solution.drag_mps2)
    lay_path(path, now.now_ns, now.chaser, track.solution.state, covariance)
    path.drag_sigma = settings.drag_sigma_mps2 + known_drag / WATCH_SIGMAS
    if slowness(path.orbit.rate) > 1:
        path.drag_sigma += SUNLIGHT_SIGMA_MPS2
    path.noise = settings.in_plane_noise if track.on_lidar else 0
    memset(coast, 0, sizeof(Coast))


cdef inline void take_solution(Supervisor* supervisor, const Situation* now,
                               const double* covariance) noexcept nogil:
    copy_solution(&supervisor.path, &supervisor.coast, &now.track, now, covariance)
    if now.track.on_lidar and now.mode == MODE_FINAL_APPROACH:
        check_range(&supervisor.range_check, now.track.solution, now.settings, now.chaser)


cdef inline bint is_closing_after_burn(const FreePath* before, const Solution* solution,
                                       const Situation* now) noexcept nogil:
    """Until the estimate has settled, a target that has burnt is a threat as far as its doubt reaches."""
    if not (before.known and solution.valid and solution.manoeuvring) or solution.disputed:
        return False
    cdef const double* covariance = NULL
    if now.mode != MODE_RETREAT:
        covariance = &solution.covariance[0]
    cdef FreePath path = before[0]
    lay_path(&path, now.now_ns, now.chaser, solution.state, covariance)
    return knows_the_way(&path, now.now_ns) and not follow(
        &path, now.now_ns, OUTAGE_S + REACTION_S, now.settings.keep_out_m, WATCH_SIGMAS).safe


cdef inline void take_neighbour(Supervisor* supervisor, int index, int number, const TrackStatus* track,
                                const Situation* now) noexcept nogil:
    """In each major cycle, before the mode. The camera looks at the chosen target, so a neighbour may be long
    out of sight: its prediction counts for as long as it is sharp. Its last path outlasts that."""
    cdef Neighbour* neighbour = &supervisor.neighbours[index]
    cdef const Solution* solution = track.solution
    cdef bint valid = number and solution.valid
    cdef bint believed = valid and not (track.disputed or supervisor.ignores_camera)
    cdef bint same_orbit = neighbour.path.known and neighbour.number == number and not solution.manoeuvring
    cdef bint good = believed and is_narrow(track, now.settings, PATH_SLACK) and (
        same_orbit or knows_the_drift(solution, now.settings, frame_of(now.chaser).rate, PATH_SLACK))
    cdef const double* covariance = &solution.covariance[0] if good else NULL
    supervisor.crowded = (index > 0 and supervisor.crowded) or (valid and solution.hypotheses > 2)
    neighbour.closing = believed and not good and is_closing_after_burn(&neighbour.path, solution, now)
    if good or neighbour.closing:
        neighbour.number = number
        copy_solution(&neighbour.path, &neighbour.coast, track, now, covariance)
    elif seconds(now.now_ns - neighbour.path.epoch_ns) * neighbour.path.orbit.rate > OLDEST_NEIGHBOUR_RAD:
        neighbour.path.known = False


cdef inline Hazards hazards_of(Supervisor* supervisor, const Settings* settings) noexcept nogil:
    cdef Hazards hazards
    cdef int i
    settle(&supervisor.coast, &supervisor.path, settings)
    settle_neighbours(supervisor.neighbours, settings)
    hazards.paths[0] = &supervisor.path
    for i in range(MAX_NEIGHBOURS):
        hazards.paths[i + 1] = &supervisor.neighbours[i].path
    hazards.fled = fled_path(supervisor)
    return hazards


cdef inline const FreePath* fled_path(const Supervisor* supervisor) noexcept nogil:
    if supervisor.threat:
        return &supervisor.neighbours[supervisor.threat - 1].path
    return &supervisor.path


cdef inline void flee(Supervisor* supervisor, int threat) noexcept nogil:
    """The recipes then mean other burns."""
    if threat != supervisor.threat:
        supervisor.threat, supervisor.abort.verdict.safe, supervisor.abort.failures = threat, False, 0


cdef inline void exchange_paths(Supervisor* supervisor, int index, int number) noexcept nogil:
    """That neighbour has been chosen, and the target so far takes its place under this number."""
    cdef Neighbour* neighbour = &supervisor.neighbours[index]
    cdef Neighbour former = Neighbour(number, False, supervisor.path, supervisor.coast)
    supervisor.path, supervisor.coast = neighbour.path, neighbour.coast
    neighbour[0] = former
    supervisor.threat, supervisor.abort.verdict.safe, supervisor.abort.failures = 0, False, 0
    memset(&supervisor.range_check, 0, sizeof(RangeCheck))


cdef inline double watch_horizon(const Supervisor* supervisor, const Situation* now) noexcept nogil:
    """Under feedback, or about to be, the path is free only if the board is lost. That holds ever less as the
    estimate ages. Otherwise a threat is met an orbit ahead, while the way out is still cheap."""
    cdef double orbit_s = 2 * PI / supervisor.path.orbit.rate
    cdef bint under_control = now.mode != MODE_IDLE and now.mode != MODE_RETREAT and now.track.on_lidar
    if now.mode == MODE_RETREAT and seconds(now.now_ns - supervisor.aborted_ns) < CONFIRMATION_S:
        return ABORT_HORIZON_S - CONFIRMATION_S
    if under_control:
        return OUTAGE_S + REACTION_S + min(2 * seconds(now.now_ns - supervisor.path.epoch_ns), orbit_s)
    if now.mode == MODE_FAR_RANGE:  # The range is still vague, and is being learnt faster than it can close.
        return min(orbit_s / 3 + 2 * seconds(now.now_ns - supervisor.path.epoch_ns), orbit_s)
    return orbit_s


cdef inline double neighbour_horizon(const FreePath* path, const Situation* now) noexcept nogil:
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


cdef inline void raise_alarm(Supervisor* supervisor, const Situation* now, double clear_s,
                             int number) noexcept nogil:
    """It gives the number of a neighbour."""
    if supervisor.alarmed_ns == 0 or seconds(now.now_ns - supervisor.alarmed_ns) >= ALARM_S:
        supervisor.alarmed_ns = now.now_ns
        note_event(now.journal, EVENT_KEEP_OUT_ALARM, clear_s)
        if number:
            note_event(now.journal, EVENT_TRACK_THREATENS, number)


cdef inline bint is_unsafe(Supervisor* supervisor, const Situation* now, const FreePath* path,
                           double horizon_s, int number) noexcept nogil:
    cdef Verdict verdict = follow(path, now.now_ns, horizon_s, now.settings.keep_out_m, WATCH_SIGMAS)
    supervisor.abort.looks_left -= verdict.looks * (number > 0)
    if not verdict.safe:
        raise_alarm(supervisor, now, verdict.clear_s, number)
    return not verdict.safe


cdef inline bint does_a_neighbour_threaten(Supervisor* supervisor, const Situation* now) noexcept nogil:
    """One is looked at in each major cycle, and again for as long as it does."""
    cdef const Neighbour* neighbour
    cdef int _
    for _ in range(MAX_NEIGHBOURS):
        supervisor.watched = supervisor.threat - 1 if supervisor.threat else (
            (supervisor.watched + 1) % MAX_NEIGHBOURS)
        neighbour = &supervisor.neighbours[supervisor.watched]
        if neighbour.closing:
            raise_alarm(supervisor, now, OUTAGE_S + REACTION_S, neighbour.number)
            return True
        if neighbour.path.known:
            return knows_the_way(&neighbour.path, now.now_ns) and is_unsafe(
                supervisor, now, &neighbour.path, neighbour_horizon(&neighbour.path, now), neighbour.number)
    return False


cdef inline bint is_threatened(Supervisor* supervisor, const Situation* now) noexcept nogil:
    """In the middle of a burn the paths are not yet those that were judged."""
    if now.burning:
        return False
    cdef bint by_chosen = supervisor.path.known and is_unsafe(
        supervisor, now, &supervisor.path, watch_horizon(supervisor, now), 0)
    # A path that is too vague to flee from must not hide the others.
    cdef bint urgent = by_chosen and knows_the_way(&supervisor.path, now.now_ns)
    cdef bint threatened = not urgent and does_a_neighbour_threaten(supervisor, now)
    if by_chosen and not threatened:
        flee(supervisor, 0)
        return True
    if threatened or not (supervisor.must_retreat and fled_path(supervisor).known):
        flee(supervisor, threatened * (supervisor.watched + 1))
    return threatened


cdef inline void review_if_due(Supervisor* supervisor, const Situation* now) noexcept nogil:
    cdef bint due = seconds(now.now_ns - supervisor.reviewed_ns) >= REVIEW_S
    cdef Hazards hazards = hazards_of(supervisor, now.settings)
    if hazards.fled.known and not supervisor.must_retreat and (due or not is_decided(&supervisor.abort)):
        supervisor.reviewed_ns = now.now_ns
        review_abort(&supervisor.abort, &hazards, now.settings, now.now_ns)


cdef inline bint knows_the_way(const FreePath* path, int64_t now_ns) noexcept nogil:
    """There is no point in a burn if the path does not even say which way the target lies."""
    return clearance_at(path, seconds(now_ns - path.epoch_ns), 1) > 0


cdef inline void consider_another_burn(Supervisor* supervisor, const Situation* now) noexcept nogil:
    cdef int pause_s = PAUSE_S if supervisor.abort.verdict.safe else BLIND_PAUSE_S
    supervisor.must_retreat |= (seconds(now.now_ns - supervisor.aborted_ns) >= pause_s
                                and knows_the_way(fled_path(supervisor), now.now_ns))


cdef inline Transition supervise_mode(Supervisor* supervisor, Transition request,
                                      const Situation* now) noexcept nogil:
    """In each major cycle."""
    cdef int cause = reason_to_leave(now)
    cdef bint crowded = supervisor.crowded or not now.track.on_lidar and now.track.solution.hypotheses > 2
    supervisor.abort.looks_left = LOOKS_BESIDE_PROFILE if crowded else SEARCH_LOOKS
    supervisor.ignores_camera |= cause != CAUSE_NONE and now.track.disputed and not now.track.on_lidar
    if is_good(supervisor, now):
        take_solution(supervisor, now, now.track.solution.covariance)
    elif not (now.track.on_lidar or supervisor.ignores_camera) and is_closing_after_burn(
            &supervisor.path, now.track.solution, now):
        take_solution(supervisor, now, NULL)  # No abort could be safe for all of so wide a covariance.
        cause = CAUSE_KEEP_OUT
    cdef double bias = proven_bias(&supervisor.range_check, now.settings) if is_guided(now.mode) else 0
    if bias > 0 and supervisor.thrust_enabled:
        note_event(now.journal, EVENT_RANGE_BIASED, bias)
        cause = CAUSE_DISPUTED
    review_if_due(supervisor, now)
    cdef bint threatened = is_threatened(supervisor, now)
    if now.mode == MODE_RETREAT:
        if threatened:
            consider_another_burn(supervisor, now)
        return request
    cdef bint looking = now.mode == MODE_SEARCH or now.mode == MODE_FAR_RANGE
    if threatened and (not looking or knows_the_way(fled_path(supervisor), now.now_ns)):
        cause = CAUSE_KEEP_OUT
    elif is_guided(now.mode) and supervisor.abort.failures == RECIPES:
        cause = CAUSE_NO_WAY_OUT
    return Transition(MODE_RETREAT, cause) if cause != CAUSE_NONE and supervisor.thrust_enabled else request


cdef inline void note_mode(Supervisor* supervisor, int mode, int cause) noexcept nogil:
    supervisor.must_retreat = mode == MODE_RETREAT
    supervisor.abort.failures = supervisor.searching_ns = 0
    if cause == CAUSE_COMMANDED and mode != MODE_RETREAT:
        supervisor.ignores_camera = False
    if mode == MODE_RETREAT or mode == MODE_IDLE:
        memset(&supervisor.range_check, 0, sizeof(RangeCheck))
