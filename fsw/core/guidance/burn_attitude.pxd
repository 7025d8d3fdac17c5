# The attitude for a burn along one axis of the body. The roll about that axis is free, and is spent on
# keeping a star tracker clear of the Earth and the Sun.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math cimport PI, Angle, Quaternion, Vec, atan2, basis, cross, dot, from_rotvec, inverse
from fsw.core.math cimport multiply, norm, rotate, scale, sincos, square, unit
from fsw.core.orbit.earth cimport EARTH_RADIUS
from fsw.core.orbit.sun cimport sun_direction
from fsw.core.vehicle.description cimport MOUNTS, TRACKER_AXES, Vehicle

cdef enum:
    ROLLS = 24  # So many are tried, evenly spaced.

cdef extern from *:
    # A star tracker's usual exclusion angles, 30° from the Sun and 15° from the limb, and 10° more.
    const double SUN_COSINE "0.766"
    const double LIMB_RAD "0.436"
    const double ROLL_PRICE "0.01"  # Of a radian, in cosines. The least roll wins among those that see alike.


cdef struct Sky:
    Vec nadir  # This and the next are unit vectors, in body axes.
    Vec sun
    double earth_cosine  # Of the least angle from the nadir at which a tracker sees.


cdef inline Quaternion shortest_turn(Quaternion present, Vec axis, Vec wanted) noexcept nogil:
    """The nearest attitude at which the body's `axis` points where its `wanted` does now."""
    cdef Vec normal = cross(axis, wanted)
    cdef double angle = atan2(norm(normal), dot(axis, wanted))
    if norm(normal) < 1e-9 and angle > 1:  # For half a turn, any normal will do.
        normal = cross(axis, basis(square(axis.x) > 0.5))
    return multiply(present, from_rotvec(scale(angle / (norm(normal) + 1e-12), normal)))


cdef inline Sky sky_from(Quaternion attitude, Vec position, int64_t time_ns) noexcept nogil:
    cdef double sine = min(EARTH_RADIUS / norm(position), 1.0)
    cdef Angle margin = sincos(LIMB_RAD)
    return Sky(rotate(inverse(attitude), scale(-1, unit(position))),
               rotate(inverse(attitude), sun_direction(time_ns)),
               sqrt(1 - sine * sine) * margin.cos - sine * margin.sin)


cdef inline double blindness(const Vehicle* vehicle, const Sky* sky, Quaternion roll) noexcept nogil:
    """How far the best tracker is inside an exclusion cone after this roll, in cosines. Zero if it sees."""
    cdef double least = 2
    cdef Vec boresight
    cdef int i
    for i in range(TRACKER_AXES, MOUNTS):
        boresight = rotate(roll, rotate(vehicle.mounts[i], basis(1)))
        least = min(least, max(dot(boresight, sky.nadir) - sky.earth_cosine,
                               dot(boresight, sky.sun) - SUN_COSINE, 0.0))
    return least


cdef inline Quaternion rolled_for_stars(Quaternion attitude, Vec axis, const Vehicle* vehicle, Vec position,
                                        int64_t time_ns) noexcept nogil:
    """This attitude, after the least roll about the body's `axis` that lets a star tracker see."""
    cdef Sky sky = sky_from(attitude, position, time_ns)
    cdef Quaternion best = attitude, roll
    cdef double least = 1e30, angle, cost
    cdef int k
    for k in range(ROLLS):
        angle = 2 * PI / ROLLS * ((k + 1) // 2)
        roll = from_rotvec(scale(angle if k & 1 else -angle, axis))
        cost = blindness(vehicle, &sky, roll) + ROLL_PRICE * angle
        if cost < least:
            best, least = multiply(attitude, roll), cost
    return best
