# How the LIDAR filter takes returns from a target that has a size.
#
# Returns that share one body offset cannot average it away, and nothing says how long it lasts. So a return
# gets just the weight that brings the variance of its prediction down to the offset's own. The filter then
# follows the returns quickly while its velocity is uncertain, and takes about a radian of the orbit once that
# is known. A tumble hardly moves the estimate.

from fsw.core.math cimport Factors, Innovation, Measurement, exp, load, log, square, variance_along
from fsw.core.tracking.target_size cimport body_variance, fuse_correlated, has_size
from relnav_codec cimport Settings

cdef extern from *:
    const double LEAST_GAIN_OF_RETURN "1e-7"  # It only keeps the variance finite.


cdef inline double offset_variance(const Settings* settings, double distance, int component) noexcept nogil:
    """Of the azimuth, the elevation or the range."""
    return body_variance(settings) / (square(distance) if component < 2 else 1)


cdef inline void add_body_offset(const Settings* settings, double distance,
                                 Measurement* measurement) noexcept nogil:
    cdef int i
    for i in range(measurement.count):
        measurement.variance[i] += offset_variance(settings, distance, i)


cdef inline bint fuse_from_body(Factors* factors, const Measurement* measurement, const Settings* settings,
                                double distance, double gate_sigmas, double* correction,
                                Innovation* innovation) noexcept nogil:
    """A variance of s + s² / (p - s) takes a prediction's variance from p to s."""
    cdef double further[3]
    cdef double own, predicted
    cdef int i
    for i in range(3):
        own = offset_variance(settings, distance, i)
        predicted = variance_along(factors, measurement.partials[i])
        further[i] = square(own) / max(predicted - own, LEAST_GAIN_OF_RETURN * own)
    return fuse_correlated(factors, measurement, load(further), gate_sigmas, correction, innovation)


cdef inline double following_time(const Settings* settings, double density) noexcept nogil:
    """The time in which a white acceleration of this density along the track moves the target by the body
    offset's sigma. The drift is three times what the acceleration alone gives. It is zero for a point."""
    if not has_size(settings):
        return 0
    return exp(log(body_variance(settings) / max(9 * density, 1e-12)) / 3)
