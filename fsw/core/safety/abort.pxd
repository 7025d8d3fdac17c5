# The search for an abort burn: one impulse after which the chaser drifts away, and stays outside the keep-out
# sphere for a day.
#
# The candidates are numbered from gentle to strong, and the first that passes the test of clearance is kept.
# A candidate gives the relative velocity to have after the burn, so it stays valid from one cycle to the
# next. The search is spread over cycles by a budget of evaluations.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fsw.core.math cimport Matrix, Vec, add_scaled, clamp, dot, load, nanoseconds, norm, scale, seconds
from fsw.core.orbit.earth cimport period_ratio
from fsw.core.orbit.eccentric cimport DRIFT
from fsw.core.orbit.frames cimport RADIAL_RATE
from fsw.core.safety.clearance cimport Clearance, distance_bound, try_burn
from fsw.core.safety.free_drift cimport FreeDrift, constants_matrix, drift_state
from fsw.core.safety.hazard cimport Hazard
from fsw.core.tracking.solution cimport chosen_first
from relnav_codec cimport MAX_TRACKS, Settings

cdef enum:
    ABORT_HORIZON_S = 86400
    SHAPES = 3
    STRENGTHS = 7
    CANDIDATES = 2 * SHAPES * STRENGTHS
    EVALUATIONS_FOR_GENTLER = 150  # At most these are spent on improving a candidate that is safe.
    BURN_EVALUATIONS = 6  # Applying a burn to a trajectory costs as much as these.

cdef extern from *:
    # One more than the monitor uses, so that a good burn raises no new alarm.
    const double ABORT_SIGMAS "4.0"
    # The gentlest δa. It opens the range by 1.5 km in each orbit, with a burn that GNSS can confirm.
    const double ABORT_OFFSET_M "160.0"
    const double ABORT_OFFSET_SHARE "0.01"  # δa gains this share of the range, to outweigh J2.
    const double STRENGTH_STEP "1.6"
    # A burn is cut to the larger of these. An estimate that needs more is probably wrong.
    const double MOST_ABORT_MPS "10.0"
    const double MOST_ABORT_RATE "0.02"  # Times `keep_out_m`.
    const double SHORT_BURN_RAD "0.05"  # Of the orbit, until a burn's middle.
    const double OTHER_HORIZON_RAD "9.4"  # For the other targets: half an orbit more than the monitor.
    # Beyond this eccentricity an evaluation takes longer, and counts double.
    const double NEARLY_ROUND "0.01"


cdef struct Abort:
    int threat  # The index of the hazard that the candidates lead away from.
    int candidate  # The best so far, with its burn and its clearance.
    Vec delta_v
    Clearance clearance
    int cursor  # The next candidate to try.
    int failures  # How many in a row have been unsafe.
    int budget  # The evaluations that are left in this major cycle.


cdef inline Vec impulse_of(int candidate, const FreeDrift* drift, int64_t now_ns,
                           double keep_out_m) noexcept nogil:
    """The Δv of a candidate, whose number gives its shape, its side (the sign of δa) and its strength.

    The along-track part sets δa, and never slows a drift that leads away already. At first it carries the
    chaser the wrong way, so a radial part more than makes up for that. The last shape also pushes straight
    away from the V-bar."""
    cdef int shape = candidate % SHAPES, strength = candidate // (2 * SHAPES), _
    cdef double relative[6]
    drift_state(drift, now_ns, relative)
    cdef Vec position = load(relative), velocity = load(&relative[RADIAL_RATE])
    cdef double n = drift.orbit.rate
    cdef double away = -1 if (position.y > 0) == (candidate // SHAPES % 2 == 0) else 1  # The sign of δa.
    cdef double offset = max(ABORT_OFFSET_M * period_ratio(n),
                             keep_out_m) + ABORT_OFFSET_SHARE * norm(position)
    offset += ABORT_SIGMAS * drift.drag_sigma * ABORT_HORIZON_S / n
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
    delta_v.y = (offset_after - away * max(0.5 * offset, away * drift.constants[DRIFT])) / to_drift.y
    return scale(1 / max(1.0, norm(delta_v) / max(MOST_ABORT_MPS, MOST_ABORT_RATE * keep_out_m)), delta_v)


cdef inline Vec burn_of(int candidate, const FreeDrift* drift, int64_t now_ns,
                        const Settings* settings) noexcept nogil:
    """For a burn that starts now. A long one is the impulse that would be needed at its middle."""
    cdef Vec delta_v = impulse_of(candidate, drift, now_ns, settings.keep_out_m)
    cdef double half_s = 0.5 * norm(delta_v) / settings.max_thrust_mps2
    if half_s * drift.orbit.rate < SHORT_BURN_RAD:
        return delta_v
    return impulse_of(candidate, drift, now_ns + nanoseconds(half_s), settings.keep_out_m)


cdef inline double radius_for(const FreeDrift* drift, const Settings* settings,
                              int64_t now_ns) noexcept nogil:
    """The radius to test against. If the chaser may be inside the sphere, it is to come no nearer."""
    cdef double present = distance_bound(drift, seconds(now_ns - drift.epoch_ns), ABORT_SIGMAS)
    return clamp(0.9 * present, 0, settings.keep_out_m)


cdef inline Clearance try_abort(const Hazard* hazards, int chosen, const double* radii,
                                const Settings* settings, int64_t now_ns, Vec delta_v) noexcept nogil:
    """The least clearance of all hazards. An abort drifts past the other targets on purpose, and the monitor
    goes on checking them, so their horizon is short."""
    cdef Clearance worst = Clearance(ABORT_HORIZON_S, True, 0), clearance
    cdef const FreeDrift* drift
    cdef double horizon_s
    cdef int rank, i
    for rank in range(MAX_TRACKS):
        i = chosen_first(chosen, rank)
        drift = &hazards[i].drift
        if not drift.known:
            continue
        horizon_s = worst.clear_s if i == chosen else min(worst.clear_s, OTHER_HORIZON_RAD / drift.orbit.rate)
        clearance = try_burn(drift, settings, now_ns, delta_v, horizon_s, radii[i], ABORT_SIGMAS)
        worst.evaluations += BURN_EVALUATIONS + clearance.evaluations * (
            2 if drift.orbit.eccentricity > NEARLY_ROUND else 1)
        if not clearance.safe:
            worst.clear_s, worst.safe = clearance.clear_s, False
    return worst


cdef inline void review_abort(Abort* abort, const Hazard* hazards, int chosen, const Settings* settings,
                              int64_t now_ns) noexcept nogil:
    """Test the present candidate again. Then try some gentler ones or, if it has failed, any others.

    If no candidate is safe, the one that stays clear for longest is kept."""
    cdef double radii[MAX_TRACKS]
    cdef int candidate = abort.candidate, evaluations = 0, tried, i
    cdef Vec delta_v
    cdef Clearance clearance
    for i in range(MAX_TRACKS):
        radii[i] = radius_for(&hazards[i].drift, settings, now_ns) if hazards[i].drift.known else 0
    for tried in range(CANDIDATES + 1):
        delta_v = burn_of(candidate, &hazards[abort.threat].drift, now_ns, settings)
        clearance = try_abort(hazards, chosen, radii, settings, now_ns, delta_v)
        if tried == 0 or clearance.safe or clearance.clear_s > abort.clearance.clear_s:
            abort.candidate, abort.delta_v, abort.clearance = candidate, delta_v, clearance
        abort.failures = 0 if abort.clearance.safe else min(abort.failures + (tried > 0), <int>CANDIDATES)
        evaluations += clearance.evaluations - BURN_EVALUATIONS
        abort.budget -= clearance.evaluations
        if abort.clearance.safe and abort.cursor >= abort.candidate:
            abort.cursor = 0
            return
        if tried and abort.budget <= 0 or abort.clearance.safe and evaluations > EVALUATIONS_FOR_GENTLER:
            return
        candidate, abort.cursor = abort.cursor, (abort.cursor + 1) % CANDIDATES


cdef inline bint is_decided(const Abort* abort) noexcept nogil:
    """True if the present candidate is safe, or if all have been tried."""
    return abort.clearance.safe or abort.failures == CANDIDATES


cdef inline void avoid(Abort* abort, int threat) noexcept nogil:
    """Candidates are relative to the threat, so a new threat invalidates the one that was checked."""
    if threat != abort.threat:
        abort.threat, abort.clearance.safe, abort.failures = threat, False, 0
