# One image's spots, in the three sets of axes in which something may stand still.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport PI, atan2, clamp, square
from fsw.core.math.vector cimport Vec, basis, cross, dot, norm, subtract
from relnav_codec cimport MAX_SPOTS

cdef extern from *:
    const double LEAST_FIELD_RAD "0.02"
    const double FIELD_KEPT "0.995"  # From image to image, so that a stray spot is forgotten.


cdef struct Spot:
    Vec direction  # In the chaser's turning axes.
    Vec inertial
    Vec in_camera
    double variance  # Of each angle.
    double magnitude


cdef struct Image:
    int64_t time_ns
    double orbit_rate  # Of the relative motion: the mean motion, or more about the perigee of an ellipse.
    Vec boresight  # In the chaser's turning axes.
    double room  # The solid angle of the field of view for each spot.
    double variance  # Of a usual spot.
    int count
    Spot spots[MAX_SPOTS]


cdef inline double separation_squared(Vec one, Vec other) noexcept nogil:
    cdef Vec chord = subtract(one, other)
    return dot(chord, chord)


cdef inline double angle_between(Vec one, Vec other) noexcept nogil:
    return atan2(norm(cross(one, other)), dot(one, other))


cdef inline double take_in_field(Image* image, double field_rad) noexcept nogil:
    """The field of view is not a parameter: it reaches as far from the boresight as spots have of late."""
    cdef Vec farthest = basis(1)
    cdef int i
    for i in range(image.count):
        if image.spots[i].in_camera.y < farthest.y:
            farthest = image.spots[i].in_camera
    field_rad = clamp(max(FIELD_KEPT * field_rad, angle_between(farthest, basis(1))), LEAST_FIELD_RAD, PI / 2)
    image.room = PI * square(field_rad) / max(image.count, 1)
    return field_rad
