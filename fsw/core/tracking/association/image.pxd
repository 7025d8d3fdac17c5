# The spots (detections) of one image, as unit vectors in three frames. Targets move slowly in the chaser's
# rotating RTN axes, stars are fixed in inertial axes, and hot pixels are fixed in the camera's axes.

from libc.stdint cimport int64_t

from fsw.core.math cimport PI, Vec, atan2, basis, clamp, cross, dot, norm, square, subtract
from relnav_codec cimport MAX_SPOTS

cdef extern from *:
    const double LEAST_FIELD_RAD "0.02"
    const double FIELD_KEPT "0.995"  # The field's radius decays by this in each image, to forget stray spots.


cdef struct Spot:
    Vec direction  # This is in RTN axes.
    Vec inertial
    Vec in_camera  # The boresight is the y axis.
    double variance  # This is the variance of each angle, in rad².
    double magnitude


cdef struct Image:
    int64_t time_ns
    double orbit_rate  # This is the mean motion in rad/s, or the RTN frame's rate if that is more.
    Vec boresight  # This is in RTN axes.
    double sky_per_spot  # This is the field of view's solid angle divided by the number of spots.
    double variance  # This is the mean of the spots' variances.
    int count
    Spot spots[MAX_SPOTS]


cdef inline double separation_squared(Vec one, Vec other) noexcept nogil:
    cdef Vec chord = subtract(one, other)
    return dot(chord, chord)


cdef inline double angle_between(Vec one, Vec other) noexcept nogil:
    return atan2(norm(cross(one, other)), dot(one, other))


cdef inline double update_field_radius(Image* image, double field_rad) noexcept nogil:
    """Update and return the field of view's radius, which is learnt from the outermost recent spots."""
    cdef Vec farthest = basis(1)
    cdef int i
    for i in range(image.count):
        if image.spots[i].in_camera.y < farthest.y:
            farthest = image.spots[i].in_camera
    field_rad = clamp(max(FIELD_KEPT * field_rad, angle_between(farthest, basis(1))), LEAST_FIELD_RAD, PI / 2)
    image.sky_per_spot = PI * square(field_rad) / max(image.count, 1)
    return field_rad
