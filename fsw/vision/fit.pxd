# The attitude that best lays the spots on their stars, and the errors that their misses reveal.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport square
from fsw.core.math.quaternion cimport Quaternion, from_rotvec, inverse, multiply, normalise, rotate
from fsw.core.math.vector cimport Axes, Vec, add_scaled, basis, cross, dot, into, scale, subtract
from fsw.vision.search cimport LEAST_STARS, distance_squared
from fsw.vision.spot cimport Spot, Spots

cdef enum:
    OUTLIER = 14  # A squared miss, in variances of one angle, that 1 good star in 1,000 passes.


cdef struct Fit:
    Quaternion attitude  # The camera's.
    Axes covariance  # Of its error, in the camera's axes.
    double model_factor  # By which the stars show the model's variance to be greater than stated.
    double counts_per_electron
    int count


cdef inline double own_variance(const Fit* fit, const Spot* spot) noexcept nogil:
    """The mean of the two angles'."""
    return (spot.sky_variance + spot.cut_variance + spot.along_variance / 2
            + fit.counts_per_electron * spot.shot_variance + fit.model_factor * spot.model_variance)


cdef inline double attitude_variance(const Fit* fit, Vec ray) noexcept nogil:
    """Of each angle of a ray. A turn about the ray does not move it."""
    cdef const Axes* p = &fit.covariance
    return (p.x.x + p.y.y + p.z.z - dot(ray, into(p, ray))) / 2


cdef inline double miss_squared(const Fit* fit, const Spot* spot) noexcept nogil:
    return distance_squared(rotate(fit.attitude, spot.ray), spot.star_centre)


cdef inline bint improve_attitude(Fit* fit, const Spots* spots) noexcept nogil:
    """One Gauss-Newton step, in which an outlier's pull falls with its distance. False if the stars are
    too few, or too near each other, to fix three angles."""
    cdef Axes normal = Axes(Vec(0, 0, 0), Vec(0, 0, 0), Vec(0, 0, 0))
    cdef Vec torque = Vec(0, 0, 0), ray, star
    cdef double weight
    cdef int i
    fit.count = 0
    for i in range(spots.count):
        if spots.at[i].fitted:
            ray, star = spots.at[i].ray, rotate(inverse(fit.attitude), spots.at[i].star_centre)
            weight = 1 / max(own_variance(fit, &spots.at[i]), distance_squared(ray, star) / (OUTLIER / 2.))
            torque = add_scaled(torque, weight, cross(ray, star))
            normal.x = add_scaled(normal.x, weight, subtract(basis(0), scale(ray.x, ray)))
            normal.y = add_scaled(normal.y, weight, subtract(basis(1), scale(ray.y, ray)))
            normal.z = add_scaled(normal.z, weight, subtract(basis(2), scale(ray.z, ray)))
            fit.count += 1
    cdef double determinant = dot(normal.x, cross(normal.y, normal.z))
    cdef double trace = normal.x.x + normal.y.y + normal.z.z
    if fit.count < LEAST_STARS or not determinant > 1e-10 * trace * square(trace):
        return False
    fit.covariance = Axes(scale(1 / determinant, cross(normal.y, normal.z)),
                          scale(1 / determinant, cross(normal.z, normal.x)),
                          scale(1 / determinant, cross(normal.x, normal.y)))
    fit.attitude = normalise(multiply(fit.attitude, from_rotvec(into(&fit.covariance, torque))))
    return True


cdef inline void improve_variances(Fit* fit, const Spots* spots) noexcept nogil:
    """One step towards the most likely sizes of the two errors that are not known beforehand. Each is
    multiplied by the ratio of the misses seen to those expected, where it has the most say."""
    cdef double model_seen = 0, model_due = 0, shot_seen = 0, shot_due = 0, variance, ratio
    cdef double freedom = 2 - 3. / fit.count  # Of a star's two angles, after the fit.
    cdef const Spot* spot
    cdef int i
    for i in range(spots.count):
        spot = &spots.at[i]
        if spot.fitted:
            variance = own_variance(fit, spot)
            ratio = min(miss_squared(fit, spot) / variance, <double>OUTLIER) / freedom
            model_seen += ratio * spot.model_variance / variance
            model_due += spot.model_variance / variance
            shot_seen += ratio * spot.shot_variance / variance
            shot_due += spot.shot_variance / variance
    fit.model_factor = max(fit.model_factor * model_seen / model_due, 1.)
    if shot_due > 0:
        fit.counts_per_electron *= shot_seen / shot_due


cdef inline bint fit_stars(Fit* fit, const Spots* spots, int rounds) noexcept nogil:
    cdef int _
    for _ in range(rounds):
        if not improve_attitude(fit, spots):
            return False
        improve_variances(fit, spots)
    return improve_attitude(fit, spots)


cdef inline double student_factor(const Fit* fit) noexcept nogil:
    """The variances come from these few stars."""
    cdef double freedom = 2 * fit.count - 3
    return freedom / (freedom - 2)


cdef inline double full_variance(const Fit* fit, const Spot* spot) noexcept nogil:
    return (own_variance(fit, spot) + attitude_variance(fit, spot.ray)) * student_factor(fit)


cdef inline double rms_miss(const Fit* fit, const Spots* spots) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(spots.count):
        if spots.at[i].fitted:
            total += miss_squared(fit, &spots.at[i])
    return sqrt(total / fit.count)
