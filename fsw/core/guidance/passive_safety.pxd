# The planner's test of passive safety: for how long a relative orbit stays outside the keep-out sphere.
#
# It does not follow the motion around each orbit. In each interval of the next day the target must either be
# far enough along the track, or circle the chaser in the plane of the radial and cross-track axes. That costs
# a fortieth of the safety monitor's prediction, and is a little more cautious.

from libc.math cimport fabs, sqrt

from fsw.core.guidance.relative_orbit cimport Motion, RelativeOrbit, add_drag, period_of
from fsw.core.guidance.relative_orbit cimport transition_over
from fsw.core.math cimport Matrix, Vec, accumulate, clamp, copy, cross, distance_to_segment, dot, norm
from fsw.core.math cimport square, transform
from fsw.core.orbit.elements cimport DELTA_A, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA

cdef enum:
    INTERVALS = 32
    EARLY_INTERVALS = 6  # In these δa is largest for a given δλ, so one that fails is tried again in parts.
    PARTS = 4
    CHORDS = 6  # Stand for the path past each node.

cdef extern from *:
    const double SAFE_S "86400.0"  # After a loss of thrust.
    const double THROUGHOUT "1e9"  # The time clear of an orbit that stays clear up to the horizon.
    const double LONGEST_COAST "1.25"  # In orbits, until the next burn or plan. The horizon includes it.
    const double PLANNING_SIGMAS "3.0"
    const double SUNLIGHT_MPS2 "2.2e-8"  # The monitor's sigma of its difference, times 1.5 for the e vector.
    const double DRAG_SWING "0.9"  # The most that the drag varies around an orbit, as a share of its mean.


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
            if k and distance_to_segment(last, point) < radius:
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


cdef inline double e_vector_change(double drag_mps2, double n, double time) noexcept nogil:
    """The most that sunlight and this mean drag do in that time. Neither of them moves the i vector."""
    return (PLANNING_SIGMAS * SUNLIGHT_MPS2 + DRAG_SWING * drag_mps2) * time / n


cdef inline bint is_clear(const Horizon* horizon, const RelativeOrbit* orbit, const double* elements,
                          double time, double half_s) noexcept nogil:
    """For the interval whose middle is at this time, with the elements of that moment. A target that is still
    near has felt no more drag than its change of δa shows, so each pass narrows the bounds of the next."""
    cdef const Motion* motion = horizon.motion
    cdef Ellipse ellipse = ellipse_of(elements)
    cdef double n = motion.rate, size = norm(e_vector(elements))
    cdef double radius = horizon.radius_m + PLANNING_SIGMAS * orbit.vector_sigma_m
    # On an eccentric orbit the relative ellipse breathes by about that share of its size.
    radius += norm(Vec(motion.chaser.ex, motion.chaser.ey, 0)) * (radius + size + fabs(elements[DELTA_A]))
    # The δλ within which the path can touch the sphere, whose cross-section shrinks away from the node.
    cdef double swing = fabs(ellipse.parallel) * min(radius / ellipse.across, 1.0)
    cdef double near_m = sqrt(square(radius) + square(2 * swing)) + 2 * fabs(ellipse.perpendicular)
    near_m += 1.5 * n * fabs(elements[DELTA_A]) * half_s
    cdef double drag = fabs(orbit.drag_mps2), start = orbit.elements[DELTA_A]
    cdef Span offset
    cdef int _
    for _ in range(2):
        offset = offsets_when_near(orbit, elements, n, time, near_m + 2 * e_vector_change(drag, n, time))
        if offset.low > offset.high:
            return True
        drag = min(drag, 0.5 * n * max(offset.high - start, start - offset.low) / time)
    cdef double change = 2 * drag * half_s / n + e_vector_change(drag, n, time)
    return circles_clear(&ellipse, Span(offset.low - change, offset.high + change), radius)


cdef inline bint are_parts_clear(const Horizon* horizon, const RelativeOrbit* orbit, const double* start,
                                 const double* end, int interval, int parts) noexcept nogil:
    """Between the interval's ends the elements change steadily, but for δλ, which the drag bends."""
    cdef double middle[6]
    cdef double share, span_s = horizon.interval_s
    cdef int part, i
    for part in range(parts):
        share = (part + 0.5) / parts
        for i in range(6):
            middle[i] = start[i] + share * (end[i] - start[i])
        middle[DELTA_LAMBDA] += 1.5 * orbit.drag_mps2 * share * (1 - share) * square(span_s)
        if not is_clear(horizon, orbit, middle, (interval + share) * span_s, 0.5 * span_s / parts):
            return False
    return True


cdef inline double time_clear(const Horizon* horizon, const RelativeOrbit* orbit) noexcept nogil:
    """For how many seconds free drift stays outside, or THROUGHOUT. The error of scale is left out."""
    cdef double start[6]
    cdef double end[6]
    cdef int interval
    copy(orbit.elements, start, 6)
    for interval in range(INTERVALS):
        transform(&horizon.transition, start, end)
        add_drag(horizon.motion, orbit.drag_mps2, horizon.interval_s, end)
        if not are_parts_clear(horizon, orbit, start, end, interval, 1) and not (
                interval < EARLY_INTERVALS and are_parts_clear(horizon, orbit, start, end, interval, PARTS)):
            return interval * horizon.interval_s
        copy(end, start, 6)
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
