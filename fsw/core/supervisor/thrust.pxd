# The supervisor's judgement of each request for thrust, and its own request: the abort burn.

from libc.stdint cimport int64_t

from fsw.core.guidance.requests cimport NO_THRUST, PLANNED_BURN, REST_OF_BURN, RETREAT_BURN, StraightLeg
from fsw.core.guidance.requests cimport ThrustKind, ThrustRequest, thrust_of_kind
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math.elementary cimport PI, clamp, seconds, square
from fsw.core.math.matrix cimport accumulate, clear
from fsw.core.math.vector cimport Vec, add, add_scaled, dot, norm, scale, store, subtract
from fsw.core.orbit.eccentric cimport kepler_of
from fsw.core.orbit.frames cimport CROSS_RATE, RADIAL_RATE
from fsw.core.supervisor.abort cimport Abort, Hazards, burn_of, is_decided, review_abort
from fsw.core.supervisor.clearance cimport Verdict, follow, try_burn
from fsw.core.supervisor.coast cimport gather_thrust, settle, thrust_slack
from fsw.core.supervisor.free_path cimport FreePath, add_burn, lay_path
from fsw.core.supervisor.neighbours cimport kick_neighbours, push_neighbours, spares_neighbours
from fsw.core.supervisor.supervisor cimport OUTAGE_S, REACTION_S, WATCH_SIGMAS, Situation, Supervisor
from fsw.core.supervisor.supervisor cimport failure_of, fled_path, hazards_of
from fsw.core.track.solution cimport NEAREST_TARGET_M, THRUST_SLACK, Solution, is_converged, range_of
from fsw.core.track.solution cimport is_crossing_the_plane
from relnav_codec cimport *

cdef enum:
    LEG_POINTS = 12
    LEG_LOOKS = 250  # A leg that needs more runs too near the sphere for too long.
    LONGEST_SEARCH_S = 30  # Then the best recipe so far is fired. The watch adds to it if it must.

cdef extern from *:
    const double WIDENING_PHASE_RAD "0.2"


cdef inline int obstacle_to_probe(const Supervisor* supervisor, const Situation* now) noexcept nogil:
    """It needs no range, but it must go the way that it is meant to."""
    if failure_of(now) != CAUSE_NONE:
        return failure_of(now)
    if supervisor.ignores_camera:
        return CAUSE_DISPUTED
    return CAUSE_NONE if now.track.solution.valid and not now.track.stale else CAUSE_STALE


cdef inline int obstacle_to(const Supervisor* supervisor, ThrustKind kind,
                            const Situation* now) noexcept nogil:
    """Why such thrust cannot be given, or CAUSE_NONE. An abort waits for no navigation."""
    if not supervisor.thrust_enabled:
        return CAUSE_THRUST_DISABLED
    if not now.own.in_control:
        return CAUSE_NO_ATTITUDE
    if kind == RETREAT_BURN:
        return CAUSE_NONE if fled_path(supervisor).known or now.track.solution.valid else CAUSE_TARGET_LOST
    if kind == REST_OF_BURN:
        return CAUSE_NONE
    if kind == PLANNED_BURN and now.mode == MODE_FAR_RANGE:
        return obstacle_to_probe(supervisor, now)
    if not (supervisor.path.known and is_converged(&now.track, now.settings, THRUST_SLACK)):
        return CAUSE_NOT_CONVERGED
    return CAUSE_STALE if now.track.stale else CAUSE_NONE


cdef inline bint announce(Supervisor* supervisor, int obstacle, Journal* journal) noexcept nogil:
    """True if there is no obstacle."""
    if obstacle != supervisor.inhibited_by:
        note_event(journal, EVENT_THRUST_INHIBITED if obstacle else EVENT_THRUST_RESUMED, obstacle)
        supervisor.inhibited_by = obstacle
    return obstacle == CAUSE_NONE


cdef inline bint survives(Supervisor* supervisor, const Situation* now, Vec delta_v,
                          double horizon_s) noexcept nogil:
    """On each path that is known."""
    settle(&supervisor.coast, &supervisor.path, now.settings)
    if supervisor.path.known and not try_burn(&supervisor.path, now.settings, now.now_ns, delta_v, horizon_s,
                                              now.settings.keep_out_m, WATCH_SIGMAS).safe:
        return False
    return spares_neighbours(supervisor.neighbours, now.settings, now.now_ns, delta_v, horizon_s,
                             WATCH_SIGMAS)


cdef inline bint only_widens(const Situation* now, Vec delta_v) noexcept nogil:
    """A burn that needs no range: whole or cut off, it adds to the swing across the track in its phase."""
    cdef const Solution* solution = now.track.solution
    return (delta_v.x == 0 and delta_v.y == 0 and delta_v.z * solution.state[CROSS_RATE] <= 0
            and is_crossing_the_plane(solution, kepler_of(now.chaser).rate, WIDENING_PHASE_RAD))


cdef inline bint is_safe_burn(Supervisor* supervisor, const Situation* now, Vec delta_v) noexcept nogil:
    """Whole, for an orbit; and cut off at each quarter, for an outage."""
    cdef int quarters
    if now.mode == MODE_FAR_RANGE:
        return only_widens(now, delta_v) and survives(supervisor, now, delta_v, OUTAGE_S + REACTION_S)
    for quarters in range(4):
        if not survives(supervisor, now, scale(0.25 * quarters, delta_v), OUTAGE_S + REACTION_S):
            return False
    return survives(supervisor, now, delta_v, 2 * PI / supervisor.path.orbit.rate)


cdef inline bint is_safe_feedback(Supervisor* supervisor, const Situation* now, Vec thrust) noexcept nogil:
    cdef Vec delta_v = scale(now.settings.minor_period_s, thrust)
    if norm(add(supervisor.coast.pending, delta_v)) <= thrust_slack(now.track.solution, now.settings):
        return True
    return survives(supervisor, now, delta_v, OUTAGE_S + REACTION_S)


cdef inline bint is_safe_leg(Supervisor* supervisor, const Situation* now,
                             const StraightLeg* leg) noexcept nogil:
    """If the board is lost at any of its points. They crowd towards the end, where a leg is slowest."""
    cdef Vec line = subtract(leg.end, leg.start), way = scale(1 / (norm(line) + 1e-9), line)
    cdef double nearest = clamp(dot(leg.end, way) / (norm(line) + 1e-9), 0, 1), left
    cdef FreePath path = supervisor.path
    cdef double relative[6]
    cdef Verdict verdict
    cdef int point, looks = 0
    for point in range(LEG_POINTS + 2):
        left = square(<double>point / LEG_POINTS) if point <= LEG_POINTS else nearest
        store(add_scaled(leg.end, -left, line), relative)
        store(scale(leg.end_speed + left * (leg.start_speed - leg.end_speed), way), &relative[RADIAL_RATE])
        lay_path(&path, now.now_ns, now.chaser, relative, NULL)
        verdict = follow(&path, now.now_ns, OUTAGE_S + REACTION_S, now.settings.keep_out_m, WATCH_SIGMAS)
        looks += verdict.looks
        supervisor.abort.looks_left -= verdict.looks
        if not verdict.safe or looks > LEG_LOOKS:
            return False
    return True


cdef inline void note_burn(Supervisor* supervisor, int64_t time_ns, Vec delta_v,
                           double variance) noexcept nogil:
    """One that the core did not send to the thrusters."""
    if supervisor.path.known:
        add_burn(&supervisor.path, time_ns, delta_v, variance)
    kick_neighbours(supervisor.neighbours, time_ns, delta_v, variance)


cdef inline void doubt_thrust(Supervisor* supervisor, const Situation* now, double delta_v) noexcept nogil:
    """So much of what was commanded may not have been given, or so much more."""
    settle(&supervisor.coast, &supervisor.path, now.settings)
    note_burn(supervisor, now.now_ns, Vec(0, 0, 0), square(delta_v / WATCH_SIGMAS))


cdef inline Vec blind_abort(const Situation* now) noexcept nogil:
    """With no good solution yet: the gentlest recipe, for the near end of the range's interval."""
    cdef const Solution* solution = now.track.solution
    cdef double relative[6]
    cdef FreePath path
    clear(relative, 6)
    accumulate(relative, max(solution.range_low, NEAREST_TARGET_M) / range_of(solution), solution.state, 6)
    lay_path(&path, now.now_ns, now.chaser, relative, NULL)
    path.drag_sigma = now.settings.drag_sigma_mps2
    return burn_of(0, &path, now.now_ns, now.settings.keep_out_m)


cdef inline ThrustRequest abort_burn(Supervisor* supervisor, const Situation* now) noexcept nogil:
    """A recipe that no longer passes is replaced first."""
    cdef Abort* abort = &supervisor.abort
    cdef Hazards hazards = hazards_of(supervisor, now.settings)
    if hazards.fled.known:
        if abort.looks_left > 0:
            review_abort(abort, &hazards, now.settings, now.now_ns)
        supervisor.searching_ns = supervisor.searching_ns or now.now_ns
        if not is_decided(abort) and seconds(now.now_ns - supervisor.searching_ns) < LONGEST_SEARCH_S:
            return thrust_of_kind(NO_THRUST)
    supervisor.must_retreat, supervisor.searching_ns, supervisor.aborted_ns = False, 0, now.now_ns
    if not hazards.fled.known:
        return ThrustRequest(RETREAT_BURN, blind_abort(now))
    return ThrustRequest(RETREAT_BURN,
                         burn_of(abort.recipe, hazards.fled, now.now_ns, now.settings.keep_out_m))


cdef inline ThrustRequest supervise_thrust(Supervisor* supervisor, ThrustRequest request,
                                           const Situation* now) noexcept nogil:
    """In each cycle. Returns what is granted."""
    if supervisor.must_retreat and request.kind != REST_OF_BURN:
        request.kind = RETREAT_BURN
    if request.kind == NO_THRUST:
        return request
    cdef int obstacle = obstacle_to(supervisor, request.kind, now)
    if obstacle == CAUSE_NONE and request.kind == PLANNED_BURN and not is_safe_burn(
            supervisor, now, request.delta_v):
        obstacle = CAUSE_KEEP_OUT
    if not announce(supervisor, obstacle, now.journal):
        return thrust_of_kind(NO_THRUST)
    return abort_burn(supervisor, now) if request.kind == RETREAT_BURN else request


cdef inline void note_thrust(Supervisor* supervisor, int64_t start_ns, double dt, Vec thrust) noexcept nogil:
    """What was sent to the thrusters."""
    gather_thrust(&supervisor.coast, start_ns, dt, thrust)
    push_neighbours(supervisor.neighbours, start_ns, dt, thrust)
    supervisor.range_check.thrust = add_scaled(supervisor.range_check.thrust, dt, thrust)
