# Projects a track's navigation solution into an image, as a direction and an angular rate with their 4 by 4
# covariance (an Expectation), and computes a tracklet's Mahalanobis distance from that. Vectors are in RTN.

from libc.math cimport fabs

from fsw.core.math cimport Axes, Vec, accumulate, add_scaled, axes_around, basis, cross, dot, inner, into
from fsw.core.math cimport load, log, norm, scale, seconds, square, store, subtract
from fsw.core.orbit.frames cimport CROSS, RADIAL_RATE
from fsw.core.tracking.association.image cimport Image
from fsw.core.tracking.association.tracklet cimport DirectionEstimate, rate_change_sigma
from fsw.core.tracking.solution cimport Solution, extrapolate, times_covariance
from fsw.core.tracking.target_size cimport body_variance
from relnav_codec cimport Settings

cdef extern from *:
    # These are errors that the solution does not model: a burn of the target, in units of orbit rate times
    # range, an angular offset, and at short range the target's own size and the chaser's feedback thrust.
    const double UNKNOWN_BURN "0.02"
    const double UNKNOWN_OFFSET_RAD "3e-3"
    const double UNKNOWN_OFFSET_M "5.0"
    const double UNKNOWN_SPEED_MPS "0.03"
    # A new filter's covariance is mostly its drag prior. Most targets stay within this fraction of it.
    const double LOW_DRAG_SHARE "0.02"
    const double NO_FIT "1e30"  # This cost marks a pairing as impossible.

cdef enum:  # These index the two angles, along x and z of the line-of-sight axes, and then their rates.
    ANGLES = 0
    RATES = 2
    SIGHT_VALUES = 4

cdef enum:  # The error models of fit_of take the solution's covariance
    LOW_DRAG  # times LOW_DRAG_SHARE,
    NOMINAL  # as it is,
    UNMODELLED  # or plus the unmodelled errors above.


cdef struct Expectation:
    bint valid
    Axes axes  # Their y is the predicted line of sight.
    Vec rate  # This is the time derivative of that unit vector, in rad/s.
    double covariance[SIGHT_VALUES][SIGHT_VALUES]
    double body_variance  # This is what the target's size adds to the variance of each angle.
    double unknown_angle  # These are the variances of the unmodelled errors, in rad² and (rad/s)².
    double unknown_rate


cdef struct Fit:
    double chi_square
    double cost  # This is χ² plus the log determinant of the residual's covariance.


cdef inline Expectation expect(const Solution* solution, const double* covariance, const Settings* settings,
                               const Image* image) noexcept nogil:
    """Extrapolate a valid solution to the image's time. `covariance` is that of the relative state before any
    enlargement for the bank's range uncertainty, which does not affect the direction."""
    cdef double relative[6]
    cdef double partials[SIGHT_VALUES][6]
    cdef double row[6]
    cdef Expectation expected
    cdef Vec across
    cdef int i, j
    extrapolate(solution, image.time_ns, relative)
    cdef double distance = norm(load(relative)), dt = seconds(image.time_ns - solution.time_ns)
    cdef Vec sight = scale(1 / distance, load(relative))
    cdef Vec motion = scale(1 / distance, load(&relative[RADIAL_RATE]))
    expected.valid, expected.axes = True, axes_around(sight, cross(sight, basis(CROSS)))
    expected.rate = add_scaled(motion, -dot(motion, sight), sight)
    for i in range(2):
        across = scale(1 / distance, expected.axes.z if i else expected.axes.x)
        store(across, partials[ANGLES + i])
        store(scale(dt, across), &partials[ANGLES + i][RADIAL_RATE])
        store(add_scaled(scale(-dot(motion, sight), across), -dot(motion, across), sight),
              partials[RATES + i])
        store(across, &partials[RATES + i][RADIAL_RATE])
    expected.body_variance = body_variance(settings) / square(distance)
    cdef double rate_change = rate_change_sigma(sight, expected.rate, image.orbit_rate, dt)
    for i in range(SIGHT_VALUES):
        times_covariance(covariance, partials[i], row)
        for j in range(SIGHT_VALUES):
            expected.covariance[i][j] = inner(row, partials[j], 6)
        expected.covariance[i][i] += square(rate_change) if i >= RATES else (
            square(0.5 * rate_change * dt) + square(settings.camera_bias_rad) + expected.body_variance)
    expected.unknown_rate = square(UNKNOWN_BURN * image.orbit_rate) + square(UNKNOWN_SPEED_MPS / distance)
    expected.unknown_angle = (square(UNKNOWN_OFFSET_RAD) + square(UNKNOWN_OFFSET_M / distance)
                              + expected.unknown_rate * square(min(solution.age_s, 2 / image.orbit_rate)))
    return expected


cdef inline double variance_bound(const Expectation* expected, int first) noexcept nogil:
    """Return an upper bound on the variance, in any direction, of the ANGLES or of the RATES."""
    return (max(expected.covariance[first][first], expected.covariance[first + 1][first + 1])
            + fabs(expected.covariance[first][first + 1]))


cdef inline DirectionEstimate predicted_direction(const Expectation* expected) noexcept nogil:
    return DirectionEstimate(expected.axes.y, expected.rate, variance_bound(expected, ANGLES), 0,
                             variance_bound(expected, RATES))


cdef inline Fit fit_of(const Expectation* expected, const DirectionEstimate* predicted,
                       int error_model) noexcept nogil:
    """Compare a tracklet's direction and rate with the expectation, by sequential scalar conditioning."""
    cdef bint loosely = error_model == UNMODELLED
    cdef Vec offset = into(&expected.axes, predicted.direction)
    cdef double more = predicted.variance + loosely * expected.unknown_angle, share, determinant = 1
    if (not (offset.y > 0 and square(offset.x) + square(offset.z) < 50 * (variance_bound(expected,
                                                                                         ANGLES) + more))):
        return Fit(NO_FIT, NO_FIT)
    cdef Vec rate_error = into(&expected.axes, subtract(predicted.rate, expected.rate))
    cdef double residual[SIGHT_VALUES]
    cdef double total[SIGHT_VALUES][SIGHT_VALUES]
    cdef Fit fit = Fit(0, 0)
    cdef int i, j
    residual[ANGLES], residual[ANGLES + 1] = offset.x, offset.z
    residual[RATES], residual[RATES + 1] = rate_error.x, rate_error.z
    for i in range(SIGHT_VALUES):
        for j in range(SIGHT_VALUES):
            total[i][j] = (LOW_DRAG_SHARE if error_model == LOW_DRAG else 1) * expected.covariance[i][j]
    for i in range(2):
        total[ANGLES + i][ANGLES + i] += more
        total[RATES + i][RATES + i] += predicted.rate_variance + loosely * expected.unknown_rate
    for i in range(SIGHT_VALUES):
        fit.chi_square += square(residual[i]) / total[i][i]
        determinant *= total[i][i]
        for j in range(i + 1, SIGHT_VALUES):
            share = total[j][i] / total[i][i]
            residual[j] -= share * residual[i]
            accumulate(total[j], -share, total[i], SIGHT_VALUES)
    fit.cost = fit.chi_square + log(determinant)
    return fit
