# The noise of a scan, estimated from its own residuals. Noise in range shows least on a surface that the ray
# grazes, and a wide beam or an error in angle shows most there. So the variance has one value for each case.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport clamp, square

cdef extern from *:
    const double GATE_SIGMAS "3.5"
    const double MOST_NOISE_RATIO "6.0"  # Between the two variances, so that no return gets a great weight.


cdef struct Noise:
    # Variances of a return's height above the surface.
    double facing
    double grazing


cdef struct Regression:
    # Sums for a straight line through the squared heights y, against the squared slopes x.
    double count
    double x
    double y
    double xx
    double xy


cdef inline double variance_at(Noise noise, double slope_squared) noexcept nogil:
    return noise.grazing + (noise.facing - noise.grazing) * slope_squared


cdef inline double noise_depth(Noise noise) noexcept nogil:
    """How far along its ray a return may be from the surface."""
    return 3 * sqrt(noise.facing)


cdef inline void add_residual(Regression* sums, double slope_squared, double height) noexcept nogil:
    sums.count += 1
    sums.x += slope_squared
    sums.y += square(height)
    sums.xx += square(slope_squared)
    sums.xy += slope_squared * square(height)


cdef inline Noise noise_of(const Regression* sums, double least_variance) noexcept nogil:
    """The line is held level if the slopes hardly differ, as on one flat face."""
    cdef double count = max(sums.count, 1.0), x = sums.x / count, y = sums.y / count + least_variance
    cdef double rise = (sums.xy - x * sums.y) / (sums.xx - x * sums.x + 0.002 * count)
    cdef double ratio = clamp((y + rise * (1 - x)) / max(y - rise * x, 0.01 * y), 1 / MOST_NOISE_RATIO,
                              MOST_NOISE_RATIO)
    cdef double grazing = y / (1 + (ratio - 1) * min(x, 1.0))
    return Noise(ratio * grazing, grazing)
