# The test of passive safety: for how long a free-drift trajectory keeps its error ellipsoid outside the
# keep-out sphere. Work is counted in evaluations of the distance, so that a cycle can bound it.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math cimport Axes, Matrix, Vec, add_scaled, column_start, cross, dot, inner, into, nanoseconds
from fsw.core.math cimport norm, scale, seconds, square
from fsw.core.orbit.eccentric cimport CROSS_SINE, DRIFT, LEAD, SINE, Phase, fill_position_rows, phase_at
from fsw.core.orbit.frames cimport ALONG, CROSS, RADIAL
from fsw.core.orbit.hill cimport drag_response
from fsw.core.safety.free_drift cimport FreeDrift, add_burn, execution_sigma
from relnav_codec cimport Settings

cdef enum:
    MOST_EVALUATIONS = 150  # If they do not reach the horizon, the trajectory is unsafe from there on.
    BURN_PARTS = 4

cdef extern from *:
    const double GRAZING_SHARE "0.01"  # A margin under this share of the radius counts as contact.


cdef struct Clearance:
    double clear_s  # For how long the trajectory stays outside, up to the horizon.
    bint safe  # It stays outside until the horizon.
    int evaluations


cdef inline void cross_covariance(const FreeDrift* drift, const double* row, int first, int count,
                                  double* spread) noexcept nogil:
    """The covariance of each constant with a coordinate, whose `row` of partials has `count` from `first`."""
    cdef int i, j
    for i in range(6):
        spread[i] = 0
        for j in range(first, first + count):
            spread[i] += drift.covariance[column_start(max(i, j)) + min(i, j)] * row[j]


cdef inline Vec position_from(const Matrix* rows, const double* constants) noexcept nogil:
    return Vec(inner(rows.at[RADIAL], constants, 3), inner(rows.at[ALONG], constants, 4),
               inner(&rows.at[CROSS][CROSS_SINE], &constants[CROSS_SINE], 2))


cdef inline Axes position_covariance(const FreeDrift* drift, const Matrix* rows, Vec drag_effect,
                                     double time) noexcept nogil:
    """Returns its rows. White acceleration adds as much as the drag that would give the same velocity, and
    also scatters all axes, but for no more than two radians of the orbit."""
    cdef double spread[3][6]
    cdef double drag = square(drift.drag_sigma) + 4 * square(drift.noise) / (3 * max(time, 1.0))
    cdef double scatter = square(drift.noise * min(time, 2 / drift.orbit.rate)) * time / 3
    cross_covariance(drift, rows.at[RADIAL], SINE, 3, spread[RADIAL])
    cross_covariance(drift, rows.at[ALONG], SINE, 4, spread[ALONG])
    cross_covariance(drift, rows.at[CROSS], CROSS_SINE, 2, spread[CROSS])
    cdef Vec x = add_scaled(position_from(rows, spread[RADIAL]), drag * drag_effect.x, drag_effect)
    cdef Vec y = add_scaled(position_from(rows, spread[ALONG]), drag * drag_effect.y, drag_effect)
    cdef Vec z = add_scaled(position_from(rows, spread[CROSS]), drag * drag_effect.z, drag_effect)
    return Axes(Vec(x.x + scatter, x.y, x.z), Vec(x.y, y.y + scatter, y.z), Vec(x.z, y.z, z.z + scatter))


cdef inline Vec solve_padded(const Axes* m, double factor, double padding, Vec b) noexcept nogil:
    """A vector along (factor m + padding I)⁻¹ b, for a symmetric m."""
    cdef Vec x = scale(factor, m.x), y = scale(factor, m.y), z = scale(factor, m.z)
    x.x, y.y, z.z = x.x + padding, y.y + padding, z.z + padding
    return Vec(dot(cross(y, z), b), dot(cross(z, x), b), dot(cross(x, y), b))


cdef inline double distance_bound(const FreeDrift* drift, double time, double sigmas) noexcept nogil:
    """A lower bound on the distance from the chaser to the target's error ellipsoid of so many sigmas.

    Any unit vector w gives a bound: w.p less the ellipsoid's extent along w. The best w is the normal at the
    ellipsoid's nearest point, which a few iterations approach. On a passively safe orbit that normal points
    across the track, so even a large along-track error costs nothing."""
    cdef Phase phase = phase_at(&drift.orbit, time)
    cdef Matrix rows
    fill_position_rows(&drift.orbit, &phase, &rows)
    cdef Vec position = position_from(&rows, drift.constants)
    cdef Axes covariance = position_covariance(drift, &rows, drag_response(drift.orbit.rate, time), time)
    cdef Vec normal = position
    cdef double best = -1e300, reach, gap, per_length, distance = norm(position)
    cdef int _
    for _ in range(4):
        per_length = 1 / norm(normal)
        reach = sigmas * per_length * sqrt(max(dot(normal, into(&covariance, normal)),
                                               1e-12 * dot(normal, normal)))
        gap = dot(normal, position) * per_length - reach
        best = max(best, gap)
        if reach < 0.2 * distance and gap > 0.7 * distance:
            break
        normal = solve_padded(&covariance, square(sigmas) / reach, max(best, 0.02 * distance), position)
    return best


cdef inline double constant_reach(const FreeDrift* drift, int first, int count, double sigmas) noexcept nogil:
    """A bound on the norm of these constants, with so many sigmas of their error."""
    cdef double variance = 0
    cdef int i
    for i in range(first, first + count):
        variance += drift.covariance[column_start(i) + i]
    return sqrt(inner(&drift.constants[first], &drift.constants[first], count)) + sigmas * sqrt(variance)


cdef inline double fastest_closing(const FreeDrift* drift, double sigmas) noexcept nogil:
    """A bound on how fast the distance can shrink, apart from drag and white acceleration."""
    cdef double e = drift.orbit.eccentricity
    cdef double lead = constant_reach(drift, LEAD, 1, sigmas)
    cdef double in_plane = 2 * constant_reach(drift, SINE, 2, sigmas) + e * lead
    cdef double secular = 3 * constant_reach(drift, DRIFT, 1, sigmas)
    cdef double across = constant_reach(drift, CROSS_SINE, 2, sigmas)
    return drift.orbit.rate * square((1 + e) / (1 - e)) * sqrt(square(in_plane + secular) + square(across))


cdef inline Clearance predict_clearance(const FreeDrift* drift, int64_t from_ns, double horizon_s,
                                        double radius, double sigmas) noexcept nogil:
    """Each step is the margin over the greatest closing speed, so no contact falls between two steps."""
    cdef double start = seconds(from_ns - drift.epoch_ns), time = start, margin, later, speed
    cdef double closing = fastest_closing(drift, sigmas)
    cdef double stretch = 3 * drift.orbit.eccentricity * square(drift.orbit.rate) * constant_reach(
        drift, DRIFT, 1, sigmas)  # On an ellipse the accumulated along-track offset oscillates too.
    cdef int evaluations
    for evaluations in range(1, MOST_EVALUATIONS + 1):
        margin = distance_bound(drift, time, sigmas) - radius
        if not margin > GRAZING_SHARE * radius:
            break
        later = 2 * time + 1 / drift.orbit.rate
        speed = closing + later * (2 * stretch + 3 * sigmas * drift.drag_sigma) + (
            3 * sigmas * drift.noise * sqrt(later))
        time = min(time + margin / speed, later)
        if time - start >= horizon_s:
            return Clearance(horizon_s, True, evaluations)
    return Clearance(time - start, False, evaluations)


cdef inline Clearance try_burn(const FreeDrift* drift, const Settings* settings, int64_t now_ns, Vec delta_v,
                               double horizon_s, double radius, double sigmas) noexcept nogil:
    """The clearance if this burn were to start now. It is modelled as an impulse at its middle."""
    cdef FreeDrift after = drift[0]
    cdef double size = norm(delta_v)
    cdef int64_t middle_ns = now_ns + nanoseconds(0.5 * size / settings.max_thrust_mps2)
    add_burn(&after, middle_ns, delta_v, square(execution_sigma(settings, size)))
    return predict_clearance(&after, middle_ns, horizon_s, radius, sigmas)


cdef inline Clearance clearance_during_burn(const FreeDrift* drift, const Settings* settings, int64_t now_ns,
                                            Vec delta_v, double radius) noexcept nogil:
    """A burn of duration T strays by up to Δv T / 8 from the path of one impulse. If that exceeds a fifth of
    the radius, its own path is tested, at one sigma, as that of an impulse in the middle of each part."""
    cdef double burn_s = norm(delta_v) / settings.max_thrust_mps2, part_s = burn_s / BURN_PARTS, from_s
    cdef FreeDrift during = drift[0]
    cdef Clearance clearance
    cdef int evaluations = 0, i
    for i in range(BURN_PARTS + 1 if norm(delta_v) * burn_s / 8 > radius / 5 else 0):
        from_s = max(i - 0.5, 0.0) * part_s
        if i:
            add_burn(&during, now_ns + nanoseconds(from_s), scale(1. / BURN_PARTS, delta_v), 0)
        clearance = predict_clearance(&during, now_ns + nanoseconds(from_s),
                                      min((i + 0.5) * part_s, burn_s) - from_s, radius, 1)
        evaluations += clearance.evaluations + 1
        if not clearance.safe:
            return Clearance(from_s + clearance.clear_s, False, evaluations)
    return Clearance(burn_s, True, evaluations)
