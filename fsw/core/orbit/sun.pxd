# The Earth's motion about the Sun, as far as aberration needs it: to 0.1″. And the Sun's direction.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport Angle, seconds, sincos, wrap
from fsw.core.math.vector cimport Vec, add, scale, unit

cdef extern from *:
    const double LIGHT_MPS "299792458.0"
    const double J2000_GPS_S "630763148.816"
    # The mean elements of the Earth's orbit at J2000, in radians and seconds.
    const double EARTH_LONGITUDE "1.75343756"
    const double EARTH_MOTION "1.99098659e-7"
    const double EARTH_PERIHELION "1.79660147"
    const double EARTH_ECCENTRICITY "0.01671"
    const double EARTH_SPEED_MPS "29788.9"  # n a / sqrt(1 - e²)
    const double OBLIQUITY "0.40909280"


cdef inline double earth_longitude(int64_t time_ns) noexcept nogil:
    cdef double mean = wrap(EARTH_LONGITUDE + EARTH_MOTION * (seconds(time_ns) - J2000_GPS_S))
    return mean + 2 * EARTH_ECCENTRICITY * sincos(mean - EARTH_PERIHELION).sin


cdef inline Vec from_ecliptic(Vec vector) noexcept nogil:
    """Rotate an ecliptic vector into J2000 axes, from which the on-board frame turns by 20″ a year."""
    cdef Angle tilt = sincos(OBLIQUITY)
    return Vec(vector.x, vector.y * tilt.cos - vector.z * tilt.sin, vector.y * tilt.sin + vector.z * tilt.cos)


cdef inline Vec sun_direction(int64_t time_ns) noexcept nogil:
    cdef Angle longitude = sincos(earth_longitude(time_ns))
    return from_ecliptic(Vec(-longitude.cos, -longitude.sin, 0))


cdef inline Vec earth_velocity(int64_t time_ns) noexcept nogil:
    cdef Angle longitude = sincos(earth_longitude(time_ns)), perihelion = sincos(EARTH_PERIHELION)
    cdef double x = -longitude.sin - EARTH_ECCENTRICITY * perihelion.sin
    cdef double y = longitude.cos + EARTH_ECCENTRICITY * perihelion.cos
    return scale(EARTH_SPEED_MPS, from_ecliptic(Vec(x, y, 0)))


cdef inline Vec aberration(Vec orbital_velocity, int64_t time_ns) noexcept nogil:
    return scale(1 / LIGHT_MPS, add(earth_velocity(time_ns), orbital_velocity))


cdef inline Vec geometric_direction(Vec astrometric, Vec orbital_velocity, int64_t time_ns) noexcept nogil:
    """Undo the aberration correction of a direction that was measured against the stars. The target moves
    with the chaser, so it had no stellar aberration to correct."""
    return unit(add(astrometric, aberration(orbital_velocity, time_ns)))
