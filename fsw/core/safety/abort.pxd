# The search for an abort burn: one impulse after which the chaser drifts away, and stays outside the keep-out
# sphere for a day. If one body axis gives no thrust, it must still stay outside until it could burn again.
#
# The candidates are numbered from gentle to strong, and the first that passes the test of clearance is kept.
# A candidate gives the relative velocity to have after the burn, so it stays valid from one cycle to the
# next. The search is spread over cycles by a budget of evaluations.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fsw.core.math cimport PI, Axes, Matrix, Vec, add_scaled, axis_of, clamp, dot, load, nanoseconds
from fsw.core.math cimport no_longer_than, norm, scale, seconds, square, unit
from fsw.core.orbit.earth cimport period_ratio
from fsw.core.orbit.eccentric cimport DRIFT
from fsw.core.orbit.frames cimport RADIAL_RATE
from fsw.core.safety.budget cimport DAY_S
from fsw.core.safety.clearance cimport MOST_EVALUATIONS, Clearance, distance_bound, predict_clearance
from fsw.core.safety.clearance cimport clearance_during_burn, try_burn
from fsw.core.safety.free_drift cimport FreeDrift, constants_matrix, drift_state
from fsw.core.safety.hazard cimport HAZARDS, MONITOR_SIGMAS, Hazard, outage_of
from fsw.core.tracking.solution cimport chosen_first
from relnav_codec cimport Settings

cdef enum:
    SHAPES = 3
    CANDIDATES = 2 * SHAPES * 7  # On either side, and in seven strengths.
    BURN_EVALUATIONS = 6  # Applying a burn to a trajectory costs as much as these.

cdef extern from *:
    const double ABORT_OFFSET_SHARE "0.01"  # δa gains this share of the range, to outweigh J2.
    const double STRENGTH_STEP "1.6"  # So the strongest is 17 times the gentlest, or about 3 m/s.


cdef struct AbortLimits:
    Axes body  # The body's axes, in RTN.
    double most_mps
    bint has_one_axis  # The vehicle turns to burn, so no part of an abort is left if that axis is lost.
    double excess_m  # The chosen target may be so much nearer than the LIDAR says.


cdef struct Abort:
    int threat  # The index of the hazard that the candidates lead away from.
    int candidate  # The best so far, with its burn and its clearance.
    Vec delta_v
    Clearance clearance
    int cursor  # The next candidate to try.
    int failures  # How many in a row have been unsafe.
    int budget  # The evaluations that are left in this major cycle.


cdef inline double least_offset(const FreeDrift* drift, const Settings* settings) noexcept nogil:
    return max(settings.abort_offset_m * period_ratio(drift.orbit.rate), settings.keep_out_m)


cdef inline Vec impulse_of(int candidate, const FreeDrift* drift, int64_t now_ns,
                           const Settings* settings) noexcept nogil:
    """The Δv of a candidate, whose number gives its shape, its side (the sign of δa) and its strength.

    The along-track part sets δa, and never slows a drift that leads away already. At first it carries the
    chaser the wrong way, so a radial part more than makes up for that. The last shape brakes whatever drift
    there is, and pushes straight away from the V-bar."""
    cdef int shape = candidate % SHAPES, strength = candidate // (2 * SHAPES), _
    cdef double relative[6]
    drift_state(drift, now_ns, relative)
    cdef Vec position = load(relative), velocity = load(&relative[RADIAL_RATE])
    cdef double n = drift.orbit.rate
    cdef double away = -1 if (position.y > 0) == (candidate // SHAPES % 2 == 0) else 1  # The sign of δa.
    cdef double offset = least_offset(drift, settings) + ABORT_OFFSET_SHARE * norm(position)
    offset += (MONITOR_SIGMAS + 1) * drift.drag_sigma * DAY_S / n
    for _ in range(strength):
        offset *= STRENGTH_STEP
    cdef Vec wanted = Vec(away * n * ((1 if shape == 0 else 3) * offset + fabs(position.x)), 0, velocity.z)
    if shape == SHAPES - 1:
        wanted = add_scaled(Vec(wanted.x / 3, 0, 0), 2 * n * offset / norm(position),
                            Vec(position.x, 0, position.z))
    cdef Vec delta_v = Vec(velocity.x - wanted.x, 0, velocity.z - wanted.z)
    cdef Matrix to_constants = constants_matrix(drift, now_ns)
    cdef Vec to_drift = load(&to_constants.at[DRIFT][RADIAL_RATE])
    cdef double offset_after = drift.constants[DRIFT] - dot(to_drift, delta_v)
    cdef double kept = away * drift.constants[DRIFT] if shape < SHAPES - 1 else 0
    delta_v.y = (offset_after - away * max(0.5 * offset, kept)) / to_drift.y
    return delta_v


cdef inline Vec burn_of(int candidate, const FreeDrift* drift, int64_t now_ns, const Settings* settings,
                        double most_mps) noexcept nogil:
    """For a burn that starts now: the impulse that would be needed at its middle, within the budget."""
    cdef double size = min(norm(impulse_of(candidate, drift, now_ns, settings)), most_mps)
    cdef int64_t middle_ns = now_ns + nanoseconds(0.5 * size / settings.max_thrust_mps2)
    return no_longer_than(most_mps, impulse_of(candidate, drift, middle_ns, settings))


cdef inline Vec braking_burn(const Hazard* threat, int64_t now_ns, const Settings* settings,
                             const AbortLimits* limits) noexcept nogil:
    """Straight away from a target that the LIDAR shows about to be reached, or zero if that cannot stop it.

    The estimate may lag a push that is still going on, and an axis may be dead. Neither makes this burn lead
    nearer, as they can a sidestep. Its verification orders a candidate if the later drift needs one."""
    cdef double relative[6]
    drift_state(&threat.drift, now_ns, relative)
    cdef Vec position = load(relative)
    cdef double closing = max(-dot(load(&relative[RADIAL_RATE]), unit(position)), 0.0)
    cdef double leaving = threat.drift.orbit.rate * least_offset(&threat.drift, settings)
    if (not threat.from_lidar or limits.has_one_axis or closing > 0.5 * limits.most_mps
            or square(closing) > 2 * settings.max_thrust_mps2 * (norm(position) - settings.keep_out_m)
            or predict_clearance(&threat.drift, now_ns, outage_of(settings), settings.keep_out_m, 1).safe):
        return Vec(0, 0, 0)
    return scale(-min(closing + leaving, limits.most_mps), unit(position))


cdef inline double radius_for(const FreeDrift* drift, double keep_out_m, int64_t now_ns) noexcept nogil:
    """The radius to test against. If the chaser may be inside the sphere, it is to come no nearer."""
    cdef double present = distance_bound(drift, seconds(now_ns - drift.epoch_ns), MONITOR_SIGMAS + 1)
    return clamp(0.9 * present, 0, keep_out_m)


cdef inline void keep_worst(Clearance* worst, const FreeDrift* drift, Clearance clearance) noexcept nogil:
    """Beyond an eccentricity of 0.01 an evaluation takes twice as long."""
    worst.evaluations += BURN_EVALUATIONS + clearance.evaluations * (1 + (drift.orbit.eccentricity > 0.01))
    if not clearance.safe:
        worst.clear_s, worst.safe = clearance.clear_s, False


cdef inline Clearance try_abort(const Hazard* hazards, int chosen, const double* radii, const Axes* body,
                                const Settings* settings, int64_t now_ns, Vec delta_v) noexcept nogil:
    """The least clearance of all hazards, at one sigma more than the monitor asks, so that a good burn raises
    no new alarm. An abort drifts past the other targets on purpose, so their horizon is an orbit and a half.
    With an axis of `body` lost, unless that is NULL, one sigma must do until the next burn."""
    cdef Clearance worst = Clearance(DAY_S, True, 0)
    cdef const FreeDrift* drift = &hazards[chosen].drift
    cdef double horizon_s
    cdef int rank, i
    if drift.known:
        worst = clearance_during_burn(drift, settings, now_ns, delta_v, radii[chosen])
        if not worst.safe:
            return Clearance(worst.clear_s, False, BURN_EVALUATIONS + worst.evaluations)
        worst.clear_s = DAY_S
    for i in range(3 if body != NULL else 0):
        keep_worst(&worst, drift, try_burn(
            drift, settings, now_ns, add_scaled(delta_v, -dot(delta_v, axis_of(body, i)), axis_of(body, i)),
            outage_of(settings), radii[chosen], 1))
        if not worst.safe:
            return Clearance(0.1 * worst.clear_s, False, worst.evaluations)  # It ranks below most others.
    for rank in range(HAZARDS):
        i = chosen_first(chosen, rank)
        drift = &hazards[i].drift
        if drift.known:
            horizon_s = worst.clear_s if i == chosen else min(worst.clear_s, 3 * PI / drift.orbit.rate)
            keep_worst(&worst, drift, try_burn(drift, settings, now_ns, delta_v, horizon_s, radii[i],
                                               MONITOR_SIGMAS + 1))
    return worst


cdef inline void review_abort(Abort* abort, const Hazard* hazards, int chosen, const Settings* settings,
                              const AbortLimits* limits, int64_t now_ns) noexcept nogil:
    """Test the present candidate again. Then try some gentler ones or, if it has failed, any others.

    If no candidate is safe, the one that stays clear for longest is kept. A chaser that is about to enter the
    sphere needs every axis to brake, so none is assumed lost then."""
    cdef double radii[HAZARDS]
    cdef double keep_out_m
    cdef int candidate = abort.candidate, evaluations = 0, tried, i
    cdef Vec delta_v
    cdef Clearance clearance
    for i in range(HAZARDS):
        keep_out_m = settings.keep_out_m + limits.excess_m * (i == chosen and hazards[i].from_lidar)
        radii[i] = radius_for(&hazards[i].drift, keep_out_m, now_ns) if hazards[i].drift.known else 0
    cdef bint loses_axis = not limits.has_one_axis and hazards[chosen].drift.known and predict_clearance(
        &hazards[chosen].drift, now_ns, outage_of(settings), radii[chosen], 1).safe
    for tried in range(CANDIDATES + 1):
        delta_v = burn_of(candidate, &hazards[abort.threat].drift, now_ns, settings, limits.most_mps)
        clearance = try_abort(hazards, chosen, radii, &limits.body if loses_axis else NULL, settings, now_ns,
                              delta_v)
        if tried == 0 or clearance.safe or clearance.clear_s > abort.clearance.clear_s:
            abort.candidate, abort.delta_v, abort.clearance = candidate, delta_v, clearance
        abort.failures = 0 if abort.clearance.safe else min(abort.failures + (tried > 0), <int>CANDIDATES)
        evaluations += clearance.evaluations - BURN_EVALUATIONS
        abort.budget -= clearance.evaluations
        if abort.clearance.safe and abort.cursor >= abort.candidate:
            abort.cursor = 0
            return
        if tried and abort.budget <= 0 or abort.clearance.safe and evaluations > MOST_EVALUATIONS:
            return
        candidate, abort.cursor = abort.cursor, (abort.cursor + 1) % CANDIDATES


cdef inline bint is_decided(const Abort* abort) noexcept nogil:
    """True if the present candidate is safe, or if all have been tried."""
    return abort.clearance.safe or abort.failures == CANDIDATES


cdef inline void avoid(Abort* abort, int threat) noexcept nogil:
    """Candidates are relative to the threat, so a new threat invalidates the one that was checked."""
    if threat != abort.threat:
        abort.threat, abort.clearance.safe, abort.failures = threat, False, 0
