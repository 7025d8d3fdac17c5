# The planner's test of passive safety: for how long a relative orbit stays outside the keep-out sphere.
#
# It does not follow the motion around each orbit. In each interval of the next day the target must either be
# far enough along the track, or circle the chaser in the plane of the radial and cross-track axes. That costs
# a fortieth of the safety monitor's prediction, and is a little more cautious.

from libc.math cimport fabs, sqrt

from fsw.core.guidance.relative_orbit cimport DRAG_CHANGE, Motion, RelativeOrbit, add_drag, period_of
from fsw.core.guidance.relative_orbit cimport transition_over
from fsw.core.math cimport Matrix, Vec, accumulate, clamp, copy, cross, dot, norm, square, subtract, transform
from fsw.core.orbit.elements cimport DELTA_A, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA

cdef enum:
    INTERVALS = 32
    CHORDS = 6  # Stand for the path past each node.

cdef extern from *:
    const double SAFE_S "86400.0"  # After a loss of thrust.
    const double THROUGHOUT "1e9"  # The time clear of an orbit that stays clear up to the horizon.
    const double LONGEST_COAST "1.25"  # In orbits, until the next burn or plan. The horizon includes it.
    const double PLANNING_SIGMAS "3.0"
    const double SUNLIGHT_MPS2 "2.2e-8"  # The monitor's sigma of its difference, times 1.5 for the e vector.


cdef struct Horizon:
    const Motion* motion
    double radius_m
    double interval_s
    Matrix transition  # Over one interval.


cdef struct Span:
    double low
    double high


cdef struct Ellipse:
    # At the angle ψ past the node, the cross-track offset is `across` sin ψ, and the radial one is δa less
    # `parallel` cos ψ and `perpendicular` sin ψ. Those are the e vector's parts, against the i vector.
    double across
    double parallel
    double perpendicular


cdef inline Horizon horizon_of(const Motion* motion, double radius_m) noexcept nogil:
    cdef Horizon horizon
    horizon.motion, horizon.radius_m = motion, radius_m
    horizon.interval_s = (SAFE_S + LONGEST_COAST * period_of(motion)) / INTERVALS
    horizon.transition = transition_over(motion, horizon.interval_s)
    return horizon


cdef inline Vec e_vector(const double* elements) noexcept nogil:
    return Vec(elements[DELTA_EX], elements[DELTA_EY], 0)


cdef inline Vec i_vector(const double* elements) noexcept nogil:
    return Vec(elements[DELTA_IX], elements[DELTA_IY], 0)


cdef inline Ellipse ellipse_of(const double* elements) noexcept nogil:
    cdef Vec e = e_vector(elements), i = i_vector(elements)
    cdef double across = norm(i)
    if across < 1e-6:
        return Ellipse(1e-6, norm(e), 0)
    return Ellipse(across, dot(e, i) / across, cross(i, e).z / across)


cdef inline double distance_to_chord(Vec start, Vec end) noexcept nogil:
    cdef Vec chord = subtract(end, start)
    cdef double share = clamp(-dot(start, chord) / (dot(chord, chord) + 1e-30), 0, 1)
    return sqrt(square(start.x + share * chord.x) + square(start.y + share * chord.y))


cdef inline bint circles_clear(const Ellipse* ellipse, Span offset, double radius) noexcept nogil:
    """True if the path keeps this distance from the along-track axis, for any δa in the span."""
    cdef double reach = min(radius / ellipse.across, 1.0), sine, swing
    cdef double nearest = fabs(ellipse.parallel) * sqrt(1 - square(reach))
    nearest -= fabs(ellipse.perpendicular) * reach
    cdef Vec point, last
    cdef int node, k
    if nearest - max(-offset.low, offset.high) > radius:
        return True
    for node in range(-1, 2, 2):
        for k in range(CHORDS + 1):
            sine = reach * (2. * k / CHORDS - 1)
            swing = node * ellipse.parallel * sqrt(max(1 - sine * sine, 0.0)) + ellipse.perpendicular * sine
            point = Vec(swing - clamp(swing, offset.low, offset.high), ellipse.across * sine, 0)
            if k and distance_to_chord(last, point) < radius:
                return False
            last = point
    return True


cdef inline Span offsets_when_near(const RelativeOrbit* orbit, const double* elements, double n, double time,
                                   double near_m) noexcept nogil:
    """The values that δa may have at this time, given that δλ is within `near_m`. Empty if it cannot be.

    An error of δa or of the drag moves δλ too, so a large one has carried the target far off by then."""
    cdef double by_offset = square(orbit.offset_sigma_m), by_drag = square(orbit.drag_sigma_mps2 * time / n)
    cdef double lever = 1.5 * n * time
    cdef double variance = square(lever) * (by_offset + by_drag) + square(2 * orbit.vector_sigma_m) + 1e-6
    cdef double slope = -lever * (by_offset + 2 * by_drag) / variance, most = PLANNING_SIGMAS * sqrt(variance)
    cdef Span along = Span(max(-most, -near_m - elements[DELTA_LAMBDA]),
                           min(most, near_m - elements[DELTA_LAMBDA]))
    if along.low > along.high:
        return along
    cdef double sigmas_left = square(PLANNING_SIGMAS) - square(clamp(0, along.low, along.high)) / variance
    cdef double rest = sqrt(max(sigmas_left * (by_offset + 4 * by_drag - square(slope) * variance), 0.0))
    return Span(elements[DELTA_A] + slope * along.high - rest, elements[DELTA_A] + slope * along.low + rest)


cdef inline bint is_clear(const Horizon* horizon, const RelativeOrbit* orbit, const double* elements,
                          double time) noexcept nogil:
    """For the interval whose middle is at this time, with the elements of that moment."""
    cdef const Motion* motion = horizon.motion
    cdef Ellipse ellipse = ellipse_of(elements)
    cdef double n = motion.rate, half_s = 0.5 * horizon.interval_s
    cdef double size = norm(e_vector(elements)), force = SUNLIGHT_MPS2 + DRAG_CHANGE * fabs(orbit.drag_mps2)
    cdef double radius = horizon.radius_m + PLANNING_SIGMAS * orbit.vector_sigma_m
    cdef double e_error = PLANNING_SIGMAS * force * time / n  # Forces in the plane move the e vector alone.
    # On an eccentric orbit the relative ellipse breathes by about that share of its size.
    radius += norm(Vec(motion.chaser.ex, motion.chaser.ey, 0)) * (radius + size + fabs(elements[DELTA_A]))
    cdef double reach = min(radius / ellipse.across, 1.0)
    cdef double swing = fabs(ellipse.parallel) * reach + fabs(ellipse.perpendicular) + e_error
    cdef double near_m = radius + 2 * swing + 1.5 * n * fabs(elements[DELTA_A]) * half_s
    cdef Span offset = offsets_when_near(orbit, elements, n, time, near_m)
    cdef double change = 2 * fabs(orbit.drag_mps2) * half_s / n + e_error
    if offset.low > offset.high:
        return True
    return circles_clear(&ellipse, Span(offset.low - change, offset.high + change), radius)


cdef inline double time_clear(const Horizon* horizon, const RelativeOrbit* orbit) noexcept nogil:
    """For how many seconds free drift stays outside, or THROUGHOUT. The error of scale is left out."""
    cdef double start[6]
    cdef double end[6]
    cdef double middle[6]
    cdef int interval, i
    copy(orbit.elements, start, 6)
    for interval in range(INTERVALS):
        transform(&horizon.transition, start, end)
        add_drag(horizon.motion, orbit.drag_mps2, horizon.interval_s, end)
        for i in range(6):
            middle[i], start[i] = 0.5 * (start[i] + end[i]), end[i]
        if not is_clear(horizon, orbit, middle, (interval + 0.5) * horizon.interval_s):
            return interval * horizon.interval_s
    return THROUGHOUT


cdef inline RelativeOrbit at_range_limit(const RelativeOrbit* orbit, int side) noexcept nogil:
    """The orbit if the range were at the near end (-1), the middle (0) or the far end (1) of its interval."""
    cdef RelativeOrbit scaled = orbit[0]
    cdef double share = side * min(PLANNING_SIGMAS * orbit.scale_sigma, 0.8)
    accumulate(scaled.elements, share, orbit.elements, 6)
    scaled.drag_mps2 *= 1 + share
    return scaled


cdef inline int widest_side(const RelativeOrbit* orbit) noexcept nogil:
    """A LIDAR's range is so sure that the ends of its interval need no test."""
    return orbit.scale_sigma > 2e-3


cdef inline double time_clear_at_any_range(const Horizon* horizon, const RelativeOrbit* orbit) noexcept nogil:
    cdef double least_s = THROUGHOUT
    cdef RelativeOrbit scaled
    cdef int side
    for side in range(-widest_side(orbit), widest_side(orbit) + 1):
        scaled = at_range_limit(orbit, side)
        least_s = min(least_s, time_clear(horizon, &scaled))
    return least_s
