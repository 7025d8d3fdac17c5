# The error that a target's size puts into its measurements. A LIDAR's return or a centre of light may lie
# anywhere on the body. This "body offset" from the centre of mass changes with the tumble, the Sun and the
# line of sight, in anything from seconds to days. So it has a known variance but an unknown spectrum.

from fsw.core.math cimport MAX_STATES, Factors, Innovation, Measurement, Vec, add, copy, copy_factors, fuse
from fsw.core.math cimport load, square, store
from relnav_codec cimport Settings

cdef extern from *:
    # In a high orbit a filter's memory ends with its process noise, long before a radian of the orbit.
    const double SLOWEST_OFFSET_RADPS "3e-4"


cdef inline bint has_size(const Settings* settings) noexcept nogil:
    return settings.target_size_m > 0


cdef inline double body_variance(const Settings* settings) noexcept nogil:
    """On each axis, for a point half the target's length away in any direction. The nearest point of a long
    body is nearly always an end of it."""
    return square(settings.target_size_m) / 12


cdef inline double harmful_rate(double orbit_rate) noexcept nogil:
    """The frequency at which a body offset does most harm, since it then looks like free relative motion."""
    return max(orbit_rate, SLOWEST_OFFSET_RADPS)


cdef inline double samples_alike(double rate, double interval_s) noexcept nogil:
    """How many samples, this far apart, count as one. At the frequency `rate` no Gauss-Markov process has a
    higher spectral density than its variance over `rate`, and white noise with that density stands in."""
    return max(1 / (rate * max(interval_s, 1e-3)), 1.0)


cdef inline bint fuse_correlated(Factors* factors, const Measurement* measurement, Vec further,
                                 double gate_sigmas, double* correction,
                                 Innovation* innovation) noexcept nogil:
    """As `fuse`, for errors that are shared with earlier samples. The gate and the innovation have the
    sample's own variances. Its weight has the `further` ones too."""
    cdef double unused[MAX_STATES]
    cdef Measurement weighted
    cdef Innovation of_weighted
    cdef Factors tested
    if not further.z > 0:
        return fuse(factors, measurement, gate_sigmas, correction, innovation)
    copy_factors(factors, &tested)
    copy(correction, unused, factors.size)
    if not fuse(&tested, measurement, gate_sigmas, unused, innovation):
        return False
    weighted = measurement[0]
    store(add(load(measurement.variance), further), weighted.variance)
    return fuse(factors, &weighted, 0, correction, &of_weighted)
