# The abort burn: one impulse after which the chaser drifts away, and stays outside the sphere for a day.
#
# It is the first of a list of recipes, from gentle to strong, that passes the check. A recipe gives the
# relative velocity to have after the burn, so it holds from one cycle to the next.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport nanoseconds, seconds, square
from fsw.core.math.matrix cimport Matrix
from fsw.core.math.vector cimport Vec, add_scaled, dot, load, norm, scale
from fsw.core.orbit.earth cimport slowness
from fsw.core.orbit.eccentric cimport DRIFT
from fsw.core.orbit.frames cimport RADIAL_RATE
from fsw.core.supervisor.clearance cimport Verdict, clearance_at, follow
from fsw.core.supervisor.free_path cimport FreePath, add_burn, constants_matrix, execution_sigma, state_on
from relnav_codec cimport Settings

cdef enum:
    ABORT_HORIZON_S = 86400
    SHAPES = 3
    STRENGTHS = 7
    RECIPES = 2 * SHAPES * STRENGTHS
    LOOKS_FOR_GENTLER = 150

cdef extern from *:
    const double ABORT_SIGMAS "4.0"  # One more than the watch has, so that a burn as planned stands.
    # The gentlest δa. It opens the range by 1.5 km in each orbit, with a burn that GNSS can confirm.
    const double ABORT_OFFSET_M "160.0"
    const double ABORT_OFFSET_SHARE "0.01"  # Of the range, to outweigh J2.
    const double STRENGTH_STEP "1.6"
    # An estimate that asks for more than both of these is more likely wrong than in danger.
    const double MOST_ABORT_MPS "10.0"
    const double MOST_ABORT_RATE "0.02"  # Times `keep_out_m`.
    const double NEARLY_ROUND "0.01"  # Beyond this eccentricity a look iterates longer, and counts double.


cdef struct Abort:
    int recipe
    Vec delta_v
    Verdict verdict
    int cursor  # The next recipe to try.
    int failures  # In a row.
    int looks_left  # In this major cycle.


cdef inline Vec burn_of(int recipe, const FreePath* path, int64_t now_ns, double keep_out_m) noexcept nogil:
    """The along-track part sets the drift, and never slows one that leads away already. At first it carries
    the chaser the wrong way, so the radial part throws it back by more. The last shape also pushes
    straight out.
    """
    cdef int shape = recipe % SHAPES, strength = recipe // (2 * SHAPES), _
    cdef double relative[6]
    state_on(path, now_ns, relative)
    cdef Vec place = load(relative), velocity = load(&relative[RADIAL_RATE])
    cdef double n = path.orbit.rate
    cdef double away = -1 if (place.y > 0) == (recipe // SHAPES % 2 == 0) else 1  # The sign of δa.
    cdef double offset = max(ABORT_OFFSET_M * slowness(n), keep_out_m) + ABORT_OFFSET_SHARE * norm(place)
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


cdef inline Verdict try_burn(const FreePath* path, const Settings* settings, int64_t now_ns, Vec delta_v,
                             double horizon_s, double radius, double sigmas) noexcept nogil:
    """The burn acts at its middle."""
    cdef FreePath after = path[0]
    cdef double size = norm(delta_v)
    cdef int64_t middle_ns = now_ns + nanoseconds(0.5 * size / settings.max_thrust_mps2)
    add_burn(&after, middle_ns, delta_v, square(execution_sigma(settings, size)))
    return follow(&after, middle_ns, horizon_s, radius, sigmas)


cdef inline void review_abort(Abort* abort, const FreePath* path, const Settings* settings,
                              int64_t now_ns) noexcept nogil:
    """Check the standing recipe, and try some gentler ones, or any that the looks allow if it has failed.

    A chaser that may be inside the sphere already is to come no nearer. If no recipe passes, the one that
    stays clear for longest stands.
    """
    cdef double present = clearance_at(path, seconds(now_ns - path.epoch_ns), ABORT_SIGMAS)
    cdef double radius = min(settings.keep_out_m, 0.9 * present)
    cdef int recipe = abort.recipe, looks = 0, tried, cost
    cdef Vec delta_v
    cdef Verdict verdict
    for tried in range(RECIPES + 1):
        delta_v = burn_of(recipe, path, now_ns, settings.keep_out_m)
        verdict = try_burn(path, settings, now_ns, delta_v, ABORT_HORIZON_S, max(radius, 0.0), ABORT_SIGMAS)
        if tried == 0 or verdict.safe or verdict.clear_s > abort.verdict.clear_s:
            abort.recipe, abort.delta_v, abort.verdict = recipe, delta_v, verdict
        abort.failures = 0 if abort.verdict.safe else min(abort.failures + (tried > 0), <int>RECIPES)
        cost = verdict.looks * (2 if path.orbit.eccentricity > NEARLY_ROUND else 1)
        looks += cost
        abort.looks_left -= cost + 6  # The burn itself costs as much as six.
        if abort.verdict.safe and abort.cursor >= abort.recipe:
            abort.cursor = 0
            return
        if tried and abort.looks_left <= 0 or abort.verdict.safe and looks > LOOKS_FOR_GENTLER:
            return
        recipe, abort.cursor = abort.cursor, (abort.cursor + 1) % RECIPES


cdef inline bint is_decided(const Abort* abort) noexcept nogil:
    """The recipe that stands is safe, or all have been tried."""
    return abort.verdict.safe or abort.failures == RECIPES
