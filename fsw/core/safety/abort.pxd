# The abort burn: one impulse after which the chaser drifts away, and stays outside the sphere for a day.
#
# It is the first of a list of candidates, from gentle to strong, that passes the check. A candidate gives the
# relative velocity to have after the burn, so it holds from one cycle to the next.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport clamp, seconds
from fsw.core.math.matrix cimport Matrix
from fsw.core.math.vector cimport Vec, add_scaled, dot, load, norm, scale
from fsw.core.orbit.earth cimport period_ratio
from fsw.core.orbit.eccentric cimport DRIFT
from fsw.core.orbit.frames cimport RADIAL_RATE
from fsw.core.safety.clearance cimport Clearance, distance_bound, try_burn
from fsw.core.safety.free_drift cimport FreeDrift, constants_matrix, drift_state
from relnav_codec cimport MAX_TRACKS, Settings

cdef enum:
    ABORT_HORIZON_S = 86400
    SHAPES = 3
    STRENGTHS = 7
    CANDIDATES = 2 * SHAPES * STRENGTHS
    LOOKS_FOR_GENTLER = 150
    BURN_LOOKS = 6  # Adding a burn to a path costs as much.

cdef extern from *:
    const double ABORT_SIGMAS "4.0"  # One more than the watch has, so that a burn as planned stands.
    # The gentlest δa. It opens the range by 1.5 km in each orbit, with a burn that GNSS can confirm.
    const double ABORT_OFFSET_M "160.0"
    const double ABORT_OFFSET_SHARE "0.01"  # Of the range, to outweigh J2.
    const double STRENGTH_STEP "1.6"
    # An estimate that asks for more than both of these is more likely wrong than in danger.
    const double MOST_ABORT_MPS "10.0"
    const double MOST_ABORT_RATE "0.02"  # Times `keep_out_m`.
    const double NEIGHBOUR_HORIZON_RAD "9.4"  # Half an orbit more than the watch looks ahead.
    const double NEARLY_ROUND "0.01"  # Beyond this eccentricity a look iterates longer, and counts double.


cdef struct Hazards:
    const FreeDrift* paths[MAX_TRACKS]  # The chosen target's first. Any may be unknown.
    const FreeDrift* fled  # The one that the candidates are worked out from.


cdef struct Abort:
    int candidate
    Vec delta_v
    Clearance verdict
    int cursor  # The next candidate to try.
    int failures  # In a row.
    int looks_left  # In this major cycle.


cdef inline Vec burn_of(int candidate, const FreeDrift* path, int64_t now_ns,
                        double keep_out_m) noexcept nogil:
    """The along-track part sets the drift, and never slows one that leads away already. At first it carries
    the chaser the wrong way, so the radial part throws it back by more. The last shape also pushes
    straight out.
    """
    cdef int shape = candidate % SHAPES, strength = candidate // (2 * SHAPES), _
    cdef double relative[6]
    drift_state(path, now_ns, relative)
    cdef Vec place = load(relative), velocity = load(&relative[RADIAL_RATE])
    cdef double n = path.orbit.rate
    cdef double away = -1 if (place.y > 0) == (candidate // SHAPES % 2 == 0) else 1  # The sign of δa.
    cdef double offset = max(ABORT_OFFSET_M * period_ratio(n), keep_out_m) + ABORT_OFFSET_SHARE * norm(place)
    offset += ABORT_SIGMAS * path.drag_sigma * ABORT_HORIZON_S / n
    for _ in range(strength):
        offset *= STRENGTH_STEP
    cdef Vec wanted = Vec(away * n * ((1 if shape == 0 else 3) * offset + fabs(place.x)), 0, velocity.z)
    if shape == SHAPES - 1:
        wanted = add_scaled(Vec(wanted.x / 3, 0, 0), 2 * n * offset / norm(place), Vec(place.x, 0, place.z))
    cdef Vec delta_v = Vec(velocity.x - wanted.x, 0, velocity.z - wanted.z)
    cdef Matrix to_constants = constants_matrix(path, now_ns)
    cdef Vec to_drift = load(&to_constants.at[DRIFT][RADIAL_RATE])
    cdef double drift = path.constants[DRIFT] - dot(to_drift, delta_v)
    delta_v.y = (drift - away * max(0.5 * offset, away * path.constants[DRIFT])) / to_drift.y
    return scale(1 / max(1.0, norm(delta_v) / max(MOST_ABORT_MPS, MOST_ABORT_RATE * keep_out_m)), delta_v)


cdef inline double radius_for(const FreeDrift* path, const Settings* settings, int64_t now_ns) noexcept nogil:
    """A chaser that may be inside the sphere already is to come no nearer."""
    cdef double present = distance_bound(path, seconds(now_ns - path.epoch_ns), ABORT_SIGMAS)
    return clamp(0.9 * present, 0, settings.keep_out_m)


cdef inline Clearance try_abort(const Hazards* hazards, const double* radii, const Settings* settings,
                                int64_t now_ns, Vec delta_v) noexcept nogil:
    """The earliest failure on any path. Its looks include what the burn itself costs on each."""
    cdef Clearance worst = Clearance(ABORT_HORIZON_S, True, 0), verdict
    cdef const FreeDrift* path
    cdef double horizon_s
    cdef int i
    for i in range(MAX_TRACKS):
        path = hazards.paths[i]
        if not path.known:
            continue
        horizon_s = min(worst.clear_s, NEIGHBOUR_HORIZON_RAD / path.orbit.rate) if i else worst.clear_s
        verdict = try_burn(path, settings, now_ns, delta_v, horizon_s, radii[i], ABORT_SIGMAS)
        worst.looks += verdict.looks * (2 if path.orbit.eccentricity > NEARLY_ROUND else 1) + BURN_LOOKS
        if not verdict.safe:
            worst.clear_s, worst.safe = verdict.clear_s, False
    return worst


cdef inline void review_abort(Abort* abort, const Hazards* hazards, const Settings* settings,
                              int64_t now_ns) noexcept nogil:
    """Check the standing candidate, and try some gentler ones, or any that the looks allow if it has failed.

    If no candidate passes, the one that stays clear for longest stands.
    """
    cdef double radii[MAX_TRACKS]
    cdef int candidate = abort.candidate, looks = 0, tried, i
    cdef Vec delta_v
    cdef Clearance verdict
    for i in range(MAX_TRACKS):
        radii[i] = radius_for(hazards.paths[i], settings, now_ns) if hazards.paths[i].known else 0
    for tried in range(CANDIDATES + 1):
        delta_v = burn_of(candidate, hazards.fled, now_ns, settings.keep_out_m)
        verdict = try_abort(hazards, radii, settings, now_ns, delta_v)
        if tried == 0 or verdict.safe or verdict.clear_s > abort.verdict.clear_s:
            abort.candidate, abort.delta_v, abort.verdict = candidate, delta_v, verdict
        abort.failures = 0 if abort.verdict.safe else min(abort.failures + (tried > 0), <int>CANDIDATES)
        looks += verdict.looks - BURN_LOOKS
        abort.looks_left -= verdict.looks
        if abort.verdict.safe and abort.cursor >= abort.candidate:
            abort.cursor = 0
            return
        if tried and abort.looks_left <= 0 or abort.verdict.safe and looks > LOOKS_FOR_GENTLER:
            return
        candidate, abort.cursor = abort.cursor, (abort.cursor + 1) % CANDIDATES


cdef inline bint is_decided(const Abort* abort) noexcept nogil:
    """The candidate that stands is safe, or all have been tried."""
    return abort.verdict.safe or abort.failures == CANDIDATES
