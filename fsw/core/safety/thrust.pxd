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
from fsw.core.safety.abort cimport Abort, Hazards, burn_of, is_decided, review_abort
from fsw.core.safety.clearance cimport Clearance, predict_clearance, try_burn
from fsw.core.safety.free_drift cimport FreeDrift, add_burn, initialise_drift
from fsw.core.safety.monitor cimport MONITOR_SIGMAS, OUTAGE_S, REACTION_S, Safety, Situation, failure_of
from fsw.core.safety.monitor cimport fled_path, hazards_of
from fsw.core.safety.neighbours cimport kick_neighbours, push_neighbours, spares_neighbours
from fsw.core.safety.pending cimport gather_thrust, settle, thrust_slack
from fsw.core.tracking.solution cimport NEAREST_TARGET_M, THRUST_SLACK, Solution, is_converged
from fsw.core.tracking.solution cimport is_crossing_the_plane, range_of
from relnav_codec cimport *

cdef enum:
    LEG_POINTS = 12
    LEG_LOOKS = 250  # A leg that needs more runs too near the sphere for too long.
    LONGEST_SEARCH_S = 30  # Then the best candidate so far is fired. The watch adds to it if it must.

cdef extern from *:
    const double WIDENING_PHASE_RAD "0.2"


cdef inline int obstacle_to_observability_burn(const Safety* safety, const Situation* now) noexcept nogil:
    """It needs no range, but it must go the way that it is meant to."""
    if failure_of(now) != CAUSE_NONE:
        return failure_of(now)
    if safety.ignores_camera:
        return CAUSE_DISPUTED
    return CAUSE_NONE if now.track.solution.valid and not now.track.stale else CAUSE_STALE


cdef inline int obstacle_to(const Safety* safety, ThrustKind kind, const Situation* now) noexcept nogil:
    """Why such thrust cannot be given, or CAUSE_NONE. An abort waits for no navigation."""
    if not safety.thrust_enabled:
        return CAUSE_THRUST_DISABLED
    if not now.own.in_control:
        return CAUSE_NO_ATTITUDE
    if kind == RETREAT_BURN:
        return CAUSE_NONE if fled_path(safety).known or now.track.solution.valid else CAUSE_TARGET_LOST
    if kind == REST_OF_BURN:
        return CAUSE_NONE
    if kind == PLANNED_BURN and now.mode == MODE_FAR_RANGE:
        return obstacle_to_observability_burn(safety, now)
    if not (safety.path.known and is_converged(&now.track, now.settings, THRUST_SLACK)):
        return CAUSE_NOT_CONVERGED
    return CAUSE_STALE if now.track.stale else CAUSE_NONE


cdef inline bint announce(Safety* safety, int obstacle, Journal* journal) noexcept nogil:
    """True if there is no obstacle."""
    if obstacle != safety.inhibited_by:
        note_event(journal, EVENT_THRUST_INHIBITED if obstacle else EVENT_THRUST_RESUMED, obstacle)
        safety.inhibited_by = obstacle
    return obstacle == CAUSE_NONE


cdef inline bint survives(Safety* safety, const Situation* now, Vec delta_v, double horizon_s) noexcept nogil:
    """On each path that is known."""
    settle(&safety.coast, &safety.path, now.settings)
    if safety.path.known and not try_burn(&safety.path, now.settings, now.now_ns, delta_v, horizon_s,
                                          now.settings.keep_out_m, MONITOR_SIGMAS).safe:
        return False
    return spares_neighbours(safety.neighbours, now.settings, now.now_ns, delta_v, horizon_s,
                             MONITOR_SIGMAS)


cdef inline bint only_widens(const Situation* now, Vec delta_v) noexcept nogil:
    """A burn that needs no range: whole or cut off, it adds to the swing across the track in its phase."""
    cdef const Solution* solution = now.track.solution
    return (delta_v.x == 0 and delta_v.y == 0 and delta_v.z * solution.state[CROSS_RATE] <= 0
            and is_crossing_the_plane(solution, kepler_of(now.chaser).rate, WIDENING_PHASE_RAD))


cdef inline bint is_safe_burn(Safety* safety, const Situation* now, Vec delta_v) noexcept nogil:
    """Whole, for an orbit; and cut off at each quarter, for an outage."""
    cdef int quarters
    if now.mode == MODE_FAR_RANGE:
        return only_widens(now, delta_v) and survives(safety, now, delta_v, OUTAGE_S + REACTION_S)
    for quarters in range(4):
        if not survives(safety, now, scale(0.25 * quarters, delta_v), OUTAGE_S + REACTION_S):
            return False
    return survives(safety, now, delta_v, 2 * PI / safety.path.orbit.rate)


cdef inline bint is_safe_feedback(Safety* safety, const Situation* now, Vec thrust) noexcept nogil:
    cdef Vec delta_v = scale(now.settings.minor_period_s, thrust)
    if norm(add(safety.coast.pending, delta_v)) <= thrust_slack(now.track.solution, now.settings):
        return True
    return survives(safety, now, delta_v, OUTAGE_S + REACTION_S)


cdef inline bint is_safe_leg(Safety* safety, const Situation* now, const StraightLeg* leg) noexcept nogil:
    """If the board is lost at any of its points. They crowd towards the end, where a leg is slowest."""
    cdef Vec line = subtract(leg.end, leg.start), way = scale(1 / (norm(line) + 1e-9), line)
    cdef double nearest = clamp(dot(leg.end, way) / (norm(line) + 1e-9), 0, 1), left
    cdef FreeDrift path = safety.path
    cdef double relative[6]
    cdef Clearance verdict
    cdef int point, looks = 0
    for point in range(LEG_POINTS + 2):
        left = square(<double>point / LEG_POINTS) if point <= LEG_POINTS else nearest
        store(add_scaled(leg.end, -left, line), relative)
        store(scale(leg.end_speed + left * (leg.start_speed - leg.end_speed), way), &relative[RADIAL_RATE])
        initialise_drift(&path, now.now_ns, now.chaser, relative, NULL)
        verdict = predict_clearance(&path, now.now_ns, OUTAGE_S + REACTION_S, now.settings.keep_out_m,
                                    MONITOR_SIGMAS)
        looks += verdict.looks
        safety.abort.looks_left -= verdict.looks
        if not verdict.safe or looks > LEG_LOOKS:
            return False
    return True


cdef inline void note_burn(Safety* safety, int64_t time_ns, Vec delta_v, double variance) noexcept nogil:
    """One that the core did not send to the thrusters."""
    if safety.path.known:
        add_burn(&safety.path, time_ns, delta_v, variance)
    kick_neighbours(safety.neighbours, time_ns, delta_v, variance)


cdef inline void doubt_thrust(Safety* safety, const Situation* now, double delta_v) noexcept nogil:
    """So much of what was commanded may not have been given, or so much more."""
    settle(&safety.coast, &safety.path, now.settings)
    note_burn(safety, now.now_ns, Vec(0, 0, 0), square(delta_v / MONITOR_SIGMAS))


cdef inline Vec blind_abort(const Situation* now) noexcept nogil:
    """With no good solution yet: the gentlest candidate, for the near end of the range's interval."""
    cdef const Solution* solution = now.track.solution
    cdef double relative[6]
    cdef FreeDrift path
    clear(relative, 6)
    accumulate(relative, max(solution.range_low, NEAREST_TARGET_M) / range_of(solution), solution.state, 6)
    initialise_drift(&path, now.now_ns, now.chaser, relative, NULL)
    path.drag_sigma = now.settings.drag_sigma_mps2
    return burn_of(0, &path, now.now_ns, now.settings.keep_out_m)


cdef inline ThrustRequest abort_burn(Safety* safety, const Situation* now) noexcept nogil:
    """A candidate that no longer passes is replaced first."""
    cdef Abort* abort = &safety.abort
    cdef Hazards hazards = hazards_of(safety, now.settings)
    if hazards.fled.known:
        if abort.looks_left > 0:
            review_abort(abort, &hazards, now.settings, now.now_ns)
        safety.searching_ns = safety.searching_ns or now.now_ns
        if not is_decided(abort) and seconds(now.now_ns - safety.searching_ns) < LONGEST_SEARCH_S:
            return thrust_of_kind(NO_THRUST)
    safety.must_retreat, safety.searching_ns, safety.aborted_ns = False, 0, now.now_ns
    if not hazards.fled.known:
        return ThrustRequest(RETREAT_BURN, blind_abort(now))
    return ThrustRequest(RETREAT_BURN,
                         burn_of(abort.candidate, hazards.fled, now.now_ns, now.settings.keep_out_m))


cdef inline ThrustRequest supervise_thrust(Safety* safety, ThrustRequest request,
                                           const Situation* now) noexcept nogil:
    """In each cycle. Returns what is granted."""
    if safety.must_retreat and request.kind != REST_OF_BURN:
        request.kind = RETREAT_BURN
    if request.kind == NO_THRUST:
        return request
    cdef int obstacle = obstacle_to(safety, request.kind, now)
    if obstacle == CAUSE_NONE and request.kind == PLANNED_BURN and not is_safe_burn(
            safety, now, request.delta_v):
        obstacle = CAUSE_KEEP_OUT
    if not announce(safety, obstacle, now.journal):
        return thrust_of_kind(NO_THRUST)
    return abort_burn(safety, now) if request.kind == RETREAT_BURN else request


cdef inline void note_thrust(Safety* safety, int64_t start_ns, double dt, Vec thrust) noexcept nogil:
    """What was sent to the thrusters."""
    gather_thrust(&safety.coast, start_ns, dt, thrust)
    push_neighbours(safety.neighbours, start_ns, dt, thrust)
    safety.range_check.thrust = add_scaled(safety.range_check.thrust, dt, thrust)
