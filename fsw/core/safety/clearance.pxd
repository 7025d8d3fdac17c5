# Whether a free path stays outside the keep-out sphere, with all that is uncertain about it.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport nanoseconds, seconds, square
from fsw.core.math.matrix cimport Matrix, inner
from fsw.core.math.ud cimport column_start
from fsw.core.math.vector cimport Axes, Vec, add_scaled, cross, dot, into, norm, scale
from fsw.core.orbit.eccentric cimport CROSS_SINE, DRIFT, LEAD, SINE, Phase, fill_position_rows, phase_at
from fsw.core.orbit.frames cimport ALONG, CROSS, RADIAL
from fsw.core.orbit.hill cimport drag_response
from fsw.core.safety.free_drift cimport FreeDrift, add_burn, execution_sigma
from relnav_codec cimport Settings

cdef enum:
    MOST_LOOKS = 150  # At one path. If they do not reach the horizon, it counts as unsafe from there on.
    SHORTEST_STEP_S = 2

cdef extern from *:
    const double GRAZING_SHARE "0.01"  # Of the radius. A thinner margin would take many looks.


cdef struct Clearance:
    double clear_s  # How long the path stays outside, up to the horizon.
    bint safe
    int looks


cdef inline void spread_of(const FreeDrift* path, const double* row, int first, int count,
                           double* spread) noexcept nogil:
    """The covariance of each constant with a coordinate that depends on `count` of them."""
    cdef int i, j
    for i in range(6):
        spread[i] = 0
        for j in range(first, first + count):
            spread[i] += path.covariance[column_start(max(i, j)) + min(i, j)] * row[j]


cdef inline Vec position_from(const Matrix* rows, const double* constants) noexcept nogil:
    return Vec(inner(rows.at[RADIAL], constants, 3), inner(rows.at[ALONG], constants, 4),
               inner(&rows.at[CROSS][CROSS_SINE], &constants[CROSS_SINE], 2))


cdef inline Axes position_covariance(const FreeDrift* path, const Matrix* rows, Vec drag_effect,
                                     double time) noexcept nogil:
    """By rows. White noise counts as a drag of the same velocity, and on all axes for two radians."""
    cdef double spread[3][6]
    cdef double drag = square(path.drag_sigma) + 4 * square(path.noise) / (3 * max(time, 1.0))
    cdef double scatter = square(path.noise * min(time, 2 / path.orbit.rate)) * time / 3
    spread_of(path, rows.at[RADIAL], SINE, 3, spread[RADIAL])
    spread_of(path, rows.at[ALONG], SINE, 4, spread[ALONG])
    spread_of(path, rows.at[CROSS], CROSS_SINE, 2, spread[CROSS])
    cdef Vec x = add_scaled(position_from(rows, spread[RADIAL]), drag * drag_effect.x, drag_effect)
    cdef Vec y = add_scaled(position_from(rows, spread[ALONG]), drag * drag_effect.y, drag_effect)
    cdef Vec z = add_scaled(position_from(rows, spread[CROSS]), drag * drag_effect.z, drag_effect)
    return Axes(Vec(x.x + scatter, x.y, x.z), Vec(x.y, y.y + scatter, y.z), Vec(x.z, y.z, z.z + scatter))


cdef inline Vec solve_padded(const Axes* m, double factor, double padding, Vec b) noexcept nogil:
    """A vector along (factor m + padding I)⁻¹ b, for a symmetric m."""
    cdef Vec x = scale(factor, m.x), y = scale(factor, m.y), z = scale(factor, m.z)
    x.x, y.y, z.z = x.x + padding, y.y + padding, z.z + padding
    return Vec(dot(cross(y, z), b), dot(cross(z, x), b), dot(cross(x, y), b))


cdef inline double distance_bound(const FreeDrift* path, double time, double sigmas) noexcept nogil:
    """A lower bound on the distance to the ellipsoid of so many sigmas around the target's place.

    Any direction w gives one: w.p less the sigmas along w. The best is normal to the ellipsoid at its nearest
    point. On a passively safe orbit that is across the track, however vague the distance along it.
    """
    cdef Phase phase = phase_at(&path.orbit, time)
    cdef Matrix rows
    fill_position_rows(&path.orbit, &phase, &rows)
    cdef Vec place = position_from(&rows, path.constants)
    cdef Axes covariance = position_covariance(path, &rows, drag_response(path.orbit.rate, time), time)
    cdef Vec way = place
    cdef double best = -1e300, reach, gap, per_length, distance = norm(place)
    cdef int _
    for _ in range(4):
        per_length = 1 / norm(way)
        reach = sigmas * per_length * sqrt(max(dot(way, into(&covariance, way)), 1e-12 * dot(way, way)))
        gap = dot(way, place) * per_length - reach
        best = max(best, gap)
        if reach < 0.2 * distance and gap > 0.7 * distance:
            break
        way = solve_padded(&covariance, square(sigmas) / reach, max(best, 0.02 * distance), place)
    return best


cdef inline double constant_reach(const FreeDrift* path, int first, int count, double sigmas) noexcept nogil:
    """How large these constants may be together."""
    cdef double variance = 0
    cdef int i
    for i in range(first, first + count):
        variance += path.covariance[column_start(i) + i]
    return sqrt(inner(&path.constants[first], &path.constants[first], count)) + sigmas * sqrt(variance)


cdef inline double fastest_closing(const FreeDrift* path, double sigmas) noexcept nogil:
    """A bound on how fast the clearance can shrink, drag and noise aside."""
    cdef double e = path.orbit.eccentricity
    cdef double lead = constant_reach(path, LEAD, 1, sigmas)
    cdef double in_plane = 2 * constant_reach(path, SINE, 2, sigmas) + e * lead
    cdef double drift = 3 * constant_reach(path, DRIFT, 1, sigmas)
    cdef double across = constant_reach(path, CROSS_SINE, 2, sigmas)
    return path.orbit.rate * square((1 + e) / (1 - e)) * sqrt(square(in_plane + drift) + square(across))


cdef inline Clearance predict_clearance(const FreeDrift* path, int64_t from_ns, double horizon_s,
                                        double radius, double sigmas) noexcept nogil:
    """Each step is as long as the margin before it allows, so a path that is far off takes few."""
    cdef double start = seconds(from_ns - path.epoch_ns), time = start, margin, later, speed
    cdef double closing = fastest_closing(path, sigmas)
    cdef double stretch = 3 * path.orbit.eccentricity * square(path.orbit.rate) * constant_reach(
        path, DRIFT, 1, sigmas)  # On an ellipse the lead that has built up swings too.
    cdef int looks
    for looks in range(1, MOST_LOOKS + 1):
        margin = distance_bound(path, time, sigmas) - radius
        if not margin > GRAZING_SHARE * radius:
            break
        later = 2 * time + 1 / path.orbit.rate
        speed = closing + later * (2 * stretch + 3 * sigmas * path.drag_sigma) + (
            3 * sigmas * path.noise * sqrt(later))
        time = min(time + max(margin / speed, <double>SHORTEST_STEP_S), later)
        if time - start >= horizon_s:
            return Clearance(horizon_s, True, looks)
    return Clearance(time - start, False, looks)


cdef inline Clearance try_burn(const FreeDrift* path, const Settings* settings, int64_t now_ns, Vec delta_v,
                               double horizon_s, double radius, double sigmas) noexcept nogil:
    """The burn acts at its middle."""
    cdef FreeDrift after = path[0]
    cdef double size = norm(delta_v)
    cdef int64_t middle_ns = now_ns + nanoseconds(0.5 * size / settings.max_thrust_mps2)
    add_burn(&after, middle_ns, delta_v, square(execution_sigma(settings, size)))
    return predict_clearance(&after, middle_ns, horizon_s, radius, sigmas)
