# The safety monitor's minor cycle. It grants or refuses each request for thrust, and starts the abort burn.
# Thrust is safe if no target would enter the keep-out sphere, even if the board is lost during or after it.

from fsw.core.guidance.requests cimport ABORT_BURN, FEEDBACK, NO_THRUST, PLANNED_BURN, REST_OF_BURN
from fsw.core.guidance.requests cimport CROSSING_PHASE_RAD, WAYPOINTS, ThrustKind, ThrustRequest, Waypoints
from fsw.core.guidance.requests cimport thrust_of_kind
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math cimport PI, Vec, accumulate, add, clear, norm, scale, seconds, subtract
from fsw.core.orbit.eccentric cimport kepler_of
from fsw.core.orbit.frames cimport CROSS_RATE
from fsw.core.safety.abort cimport Abort, AbortLimits, braking_burn, burn_of, is_decided, review_abort
from fsw.core.safety.budget cimport left_of
from fsw.core.safety.clearance cimport MOST_EVALUATIONS, Clearance, predict_clearance, try_burn
from fsw.core.safety.free_drift cimport FreeDrift, initialise_drift
from fsw.core.safety.hazard cimport MONITOR_SIGMAS, REACTION_S, outage_of, thrust_slack
from fsw.core.safety.state cimport Safety, Situation, abort_limits, flight_allowance, is_abort_due
from fsw.core.safety.state cimport mode_allowance, update_hazards
from fsw.core.tracking.solution cimport NEAREST_TARGET_M, THRUST_SLACK, Solution, is_converged
from fsw.core.tracking.solution cimport is_crossing_the_plane, range_of
from relnav_codec cimport *

cdef inline int obstacle_to_observability_burn(const Safety* safety, const Situation* now) noexcept nogil:
    """It needs no range, but it needs sound sensors and thrusters to go in the right direction."""
    if now.own.thrust_failed or now.track.off_course:
        return CAUSE_OFF_COURSE
    if now.own.failing:
        return CAUSE_OWN_STATE_FAILING
    if safety.ignores_camera or now.track.disputed:
        return CAUSE_DISPUTED
    return CAUSE_NONE if now.track.solution.valid and not now.track.stale else CAUSE_STALE


cdef inline double spendable(const Safety* safety, const Situation* now) noexcept nogil:
    """On anything but an abort."""
    return min(left_of(mode_allowance(safety, now, now.mode)), left_of(flight_allowance(safety, now, True)))


cdef inline int obstacle_to(const Safety* safety, ThrustKind kind, const Situation* now) noexcept nogil:
    """Why this kind of thrust cannot be given, or CAUSE_NONE. An abort does not wait for good navigation."""
    if not safety.thrust_enabled:
        return CAUSE_THRUST_DISABLED
    if now.hardware != CAUSE_NONE:
        return now.hardware
    if not now.own.in_control:
        return CAUSE_NO_ATTITUDE
    if kind == ABORT_BURN and not (safety.hazards[safety.abort.threat].drift.known
                                   or now.track.solution.valid):
        return CAUSE_TARGET_LOST
    if kind == ABORT_BURN or kind == REST_OF_BURN:
        return CAUSE_NONE
    if safety.budgets.refused > 0:
        return CAUSE_BUDGET_SPENT
    if kind == PLANNED_BURN and now.mode == MODE_FAR_RANGE:
        return obstacle_to_observability_burn(safety, now)
    if not (safety.hazards[now.chosen].drift.known and is_converged(&now.track, now.settings, THRUST_SLACK)):
        return CAUSE_NOT_CONVERGED
    return CAUSE_STALE if now.track.stale else CAUSE_NONE


cdef inline int cause_of_free_drift(const Safety* safety, const Situation* now) noexcept nogil:
    """Why an approach cannot be flown now, or CAUSE_NONE. Poor navigation is no cause in a rendezvous, which
    has other modes for it, nor in a plan that has had no solution yet."""
    cdef int obstacle = obstacle_to(safety, FEEDBACK, now)
    cdef bint excused = now.rendezvous or not safety.hazards[now.chosen].drift.known
    return CAUSE_NONE if excused and obstacle in (CAUSE_NOT_CONVERGED, CAUSE_STALE) else obstacle


cdef inline void announce(Safety* safety, int obstacle, Journal* journal) noexcept nogil:
    if obstacle != safety.inhibited_by:
        note_event(journal, EVENT_THRUST_INHIBITED if obstacle else EVENT_THRUST_RESUMED, obstacle)
        safety.inhibited_by = obstacle


cdef inline bint stays_clear(Safety* safety, const Situation* now, Vec delta_v,
                             double horizon_s) noexcept nogil:
    """True if every hazard would, after this burn. Their pending Δv must have been applied."""
    cdef Clearance clearance
    cdef int i
    for i in range(MAX_TRACKS):
        if safety.hazards[i].drift.known:
            clearance = try_burn(&safety.hazards[i].drift, now.settings, now.now_ns, delta_v,
                                 horizon_s, now.settings.keep_out_m, MONITOR_SIGMAS)
            safety.clear_s = clearance.clear_s
            if not clearance.safe:
                return False
    return True


cdef inline bint only_widens(const Situation* now, Vec delta_v) noexcept nogil:
    """True if it only enlarges the cross-track motion, which is safe at any range, even in part."""
    cdef const Solution* solution = now.track.solution
    return (delta_v.x == 0 and delta_v.y == 0 and delta_v.z * solution.state[CROSS_RATE] <= 0
            and is_crossing_the_plane(solution, kepler_of(now.chaser).rate,
                                      0.5 * norm(delta_v) / now.settings.max_thrust_mps2,
                                      2 * CROSSING_PHASE_RAD))


cdef inline bint is_safe_burn(Safety* safety, const Situation* now, Vec delta_v) noexcept nogil:
    """The whole burn must be safe for an orbit. Cut short at any quarter, it must be safe for an outage."""
    cdef int quarters
    if now.mode == MODE_FAR_RANGE:
        return only_widens(now, delta_v) and stays_clear(safety, now, delta_v, outage_of(now.settings))
    for quarters in range(4):
        if not stays_clear(safety, now, scale(0.25 * quarters, delta_v), outage_of(now.settings)):
            return False
    return stays_clear(safety, now, delta_v, 2 * PI / safety.hazards[now.chosen].drift.orbit.rate)


cdef inline bint check_feedback(Safety* safety, const Situation* now, Vec thrust) noexcept nogil:
    """Returns True if it is safe. Nothing is predicted until the pending Δv exceeds its slack."""
    cdef Vec delta_v = scale(now.settings.minor_period_s, thrust)
    cdef Vec pending = subtract(now.ledger.commanded.delta_v, safety.hazards[now.chosen].included.delta_v)
    if norm(add(pending, delta_v)) <= thrust_slack(now.track.solution, now.settings):
        return True
    update_hazards(safety, now)
    return stays_clear(safety, now, delta_v, outage_of(now.settings))


cdef inline Clearance clearance_of_leg(const FreeDrift* like, const Situation* now,
                                       const Waypoints* waypoints) noexcept nogil:
    """It is safe if an outage would be survived at each waypoint, under the disturbances of `like`."""
    cdef FreeDrift drift = like[0]
    cdef Clearance clearance
    cdef int i, evaluations = 0
    for i in range(WAYPOINTS):
        initialise_drift(&drift, now.now_ns, now.chaser, <const double*>&waypoints.at[i], NULL)
        clearance = predict_clearance(&drift, now.now_ns, outage_of(now.settings), now.settings.keep_out_m,
                                      MONITOR_SIGMAS)
        evaluations += clearance.evaluations
        if not clearance.safe or evaluations > 2 * MOST_EVALUATIONS:
            return Clearance(clearance.clear_s, False, evaluations)
    return Clearance(clearance.clear_s, True, evaluations)


cdef inline bint check_leg(Safety* safety, const Situation* now, const Waypoints* waypoints) noexcept nogil:
    """Returns True if it is safe. It spends the budget."""
    cdef Clearance clearance = clearance_of_leg(&safety.hazards[now.chosen].drift, now, waypoints)
    safety.clear_s = clearance.clear_s
    safety.abort.budget -= clearance.evaluations
    return clearance.safe


cdef inline Vec unchecked_abort(const Situation* now, double most_mps) noexcept nogil:
    """With no trajectory yet, fly the gentlest candidate for the near end of the range's interval."""
    cdef const Solution* solution = now.track.solution
    cdef double relative[6]
    cdef FreeDrift drift
    clear(relative, 6)
    accumulate(relative, max(solution.range_low, NEAREST_TARGET_M) / range_of(solution), solution.state, 6)
    initialise_drift(&drift, now.now_ns, now.chaser, relative, NULL)
    drift.drag_sigma = now.settings.drag_sigma_mps2
    return burn_of(0, &drift, now.now_ns, now.settings, most_mps)


cdef inline ThrustRequest begin_abort(Safety* safety, const Situation* now) noexcept nogil:
    """Returns the abort burn, or no thrust while a safe candidate is sought or the vehicle turns. Neither
    waits if the sphere is near: a search may take a twentieth of the time that is left. But a vehicle that
    turns for each burn has no thrust to give until it has turned."""
    cdef Abort* abort = &safety.abort
    cdef const FreeDrift* threat = &safety.hazards[abort.threat].drift
    cdef AbortLimits limits = abort_limits(safety, now)
    cdef double clear_s = outage_of(now.settings)
    update_hazards(safety, now)
    safety.searching_ns = safety.searching_ns or now.now_ns
    cdef double waited_s = seconds(now.now_ns - safety.searching_ns)
    cdef Vec braking = Vec(0, 0, 0)
    if threat.known:
        braking = braking_burn(&safety.hazards[abort.threat], now.now_ns, now.settings, &limits)
        if abort.budget > 0 and not norm(braking) > 0:
            review_abort(abort, safety.hazards, now.chosen, now.settings, &limits, now.now_ns)
        clear_s = predict_clearance(threat, now.now_ns, clear_s, now.settings.keep_out_m, 0).clear_s
    abort.delta_v = (braking if norm(braking) > 0 else
                     burn_of(abort.candidate, threat, now.now_ns, now.settings, limits.most_mps)
                     if threat.known else unchecked_abort(now, limits.most_mps))
    cdef double burn_s = 0.5 * norm(abort.delta_v) / now.settings.max_thrust_mps2
    cdef bint can_wait = waited_s < 2 * outage_of(now.settings) and clear_s > REACTION_S + burn_s
    if (threat.known and not (norm(braking) > 0 or is_decided(abort)) and waited_s < 0.05 * clear_s
            or not now.aligned and (can_wait or now.turn_s > 0)):
        return thrust_of_kind(NO_THRUST)
    safety.abort_ordered, safety.searching_ns, safety.aborted_ns = False, 0, now.now_ns
    safety.disturbed = False
    safety.verification.planned = scale(not now.own.pushed, abort.delta_v)  # Or it would lack the push.
    safety.verification.lacking = Vec(0, 0, 0)
    return ThrustRequest(ABORT_BURN, abort.delta_v)


cdef inline ThrustRequest grant_thrust(Safety* safety, ThrustRequest request,
                                       const Situation* now) noexcept nogil:
    """Returns the request, or no thrust, or an abort burn in its place."""
    if request.kind != REST_OF_BURN and is_abort_due(safety, now.mode, now.firing):
        request.kind = ABORT_BURN
    if request.kind == NO_THRUST:
        return request
    if request.kind == PLANNED_BURN and norm(request.delta_v) > spendable(safety, now):
        safety.budgets.refused = norm(request.delta_v)
    cdef int obstacle = obstacle_to(safety, request.kind, now)
    if obstacle == CAUSE_NONE and request.kind == PLANNED_BURN:
        update_hazards(safety, now)
        obstacle = CAUSE_NONE if is_safe_burn(safety, now, request.delta_v) else CAUSE_KEEP_OUT
    announce(safety, obstacle, now.journal)
    if obstacle != CAUSE_NONE:
        return thrust_of_kind(NO_THRUST)
    return begin_abort(safety, now) if request.kind == ABORT_BURN else request
