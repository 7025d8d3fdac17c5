# The final approach of a vehicle that is too weak for a straight glideslope. On a straight line it would have
# to cancel the Coriolis force and the gravity gradient, some 4e-3 m/s² at the start in low orbit.
#
# Free motion is an oscillation about a guiding centre, which drifts along the track in proportion to its
# height. Here the oscillation fades, while the centre moves to the hold at the height that suits its speed.
# The chaser spirals in on a shrinking safety ellipse, and thrusts only for the change.

from libc.math cimport fabs, sqrt

from fsw.core.guidance.requests cimport WAYPOINTS, ReferenceState, Waypoints
from fsw.core.math cimport PI, Angle, Vec, add, add_scaled, norm, scale, sincos, square, subtract
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, CROSS, CROSS_RATE, RADIAL, RADIAL_RATE

cdef extern from *:
    const double SPIRAL_THRUST "0.35"  # The share of the thrust limit for the fading, and for the stop.
    const double SPIRAL_ORBITS "1.5"  # At least. It keeps the last of the drift slow.
    const double FASTEST_FADING "2.4"  # The greatest slope of the square of `easing`.


cdef struct Spiral:
    double duration_s  # Zero if the leg is straight.
    double elapsed_s
    double stop_s  # The centre's first drift has been stopped by then.
    double rate  # The mean motion.
    double hold_m  # Along the track.
    double gap_m  # From the hold to where that drift stops.
    double drift_mps
    double radial[2]  # The oscillation at the start: its offset, and its speed over the mean motion.
    double cross[2]


cdef inline Spiral plan_spiral(const double* relative, double n, double hold_range_m,
                               double max_thrust) noexcept nogil:
    """It ends on the side of the target where the centre would stop."""
    cdef double height = 4 * relative[RADIAL] + 2 * relative[ALONG_RATE] / n
    cdef double thrust = SPIRAL_THRUST * max_thrust
    cdef Spiral spiral
    spiral.elapsed_s, spiral.rate, spiral.drift_mps = 0, n, -1.5 * n * height
    spiral.radial[0], spiral.radial[1] = relative[RADIAL] - height, relative[RADIAL_RATE] / n
    spiral.cross[0], spiral.cross[1] = relative[CROSS], relative[CROSS_RATE] / n
    # The height follows the speed, so the radial thrust is 2 / 3n of the centre's jerk.
    spiral.stop_s = max(sqrt(4 * fabs(spiral.drift_mps) / (n * thrust)), 1 / n)
    cdef double stopped = relative[ALONG] - 2 * spiral.radial[1] + 0.5 * spiral.drift_mps * spiral.stop_s
    spiral.hold_m = hold_range_m if stopped > 0 else -hold_range_m
    spiral.gap_m = stopped - spiral.hold_m
    cdef double size = sqrt(square(spiral.radial[0]) + square(spiral.radial[1]) + square(spiral.cross[0])
                            + square(spiral.cross[1]))
    spiral.duration_s = max(2 * PI * SPIRAL_ORBITS / n, 2 * n * size * FASTEST_FADING / thrust, spiral.stop_s)
    return spiral


cdef inline bint stays_beyond(const Spiral* spiral, double hold_m) noexcept nogil:
    """True if it ends at this hold, and its oscillation does not reach much nearer to the target."""
    cdef double amplitude = sqrt(square(spiral.radial[0]) + square(spiral.radial[1]))
    return spiral.hold_m * hold_m > 0 and spiral.gap_m * hold_m > 1.8 * amplitude * fabs(hold_m)


cdef inline double easing(double x) noexcept nogil:
    """From 1 to 0, with no slope or curvature at either end."""
    return 1 - x * x * x * (10 - 15 * x + 6 * x * x)


cdef inline Vec spiral_point(const Spiral* spiral, double time_s) noexcept nogil:
    cdef double x = min(time_s / spiral.duration_s, 1.0), y = min(time_s / spiral.stop_s, 1.0)
    cdef double left = easing(x), fading = left * left
    cdef double along = spiral.hold_m + spiral.gap_m * left - (
        0.5 * spiral.drift_mps * spiral.stop_s * square(1 - y) * (1 - y * y))
    cdef double speed = spiral.drift_mps * square(1 - y) * (1 + 2 * y) - (
        30 * spiral.gap_m * square(x * (1 - x)) / spiral.duration_s)
    cdef Angle phase = sincos(spiral.rate * time_s)
    cdef Vec oscillation = Vec(spiral.radial[0] * phase.cos + spiral.radial[1] * phase.sin,
                               2 * (spiral.radial[1] * phase.cos - spiral.radial[0] * phase.sin),
                               spiral.cross[0] * phase.cos + spiral.cross[1] * phase.sin)
    return add_scaled(Vec(-speed / (1.5 * spiral.rate), along, 0), fading, oscillation)


cdef inline ReferenceState spiral_reference(const Spiral* spiral, double time_s) noexcept nogil:
    """The rates are central differences over a second."""
    cdef Vec before = spiral_point(spiral, time_s - 1), after = spiral_point(spiral, time_s + 1)
    cdef Vec now = spiral_point(spiral, time_s)
    return ReferenceState(now, scale(0.5, subtract(after, before)), add_scaled(add(before, after), -2, now),
                          time_s >= spiral.duration_s, 0)


cdef inline double survey_spiral(const Spiral* spiral, Waypoints* waypoints) noexcept nogil:
    """Fill in waypoints at even times, and return the greatest range among them."""
    cdef ReferenceState reference
    cdef double farthest = 0
    cdef int i
    for i in range(WAYPOINTS):
        reference = spiral_reference(spiral, spiral.duration_s * i / (WAYPOINTS - 1))
        waypoints.at[i] = State(reference.position, reference.velocity)
        farthest = max(farthest, norm(reference.position))
    return farthest
