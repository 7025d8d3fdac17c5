# The positions and the tidal accelerations of the Sun and the Moon, to about 1 %.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport Angle, seconds, sincos, wrap
from fsw.core.math.vector cimport Vec, add, add_scaled, dot, norm, scale
from fsw.core.orbit.sun cimport EARTH_ECCENTRICITY, EARTH_PERIHELION, J2000_GPS_S, earth_longitude
from fsw.core.orbit.sun cimport from_ecliptic

cdef extern from *:
    const double SUN_MU "1.32712440e20"
    const double MOON_MU "4.9028001e12"
    const double SUN_DISTANCE_M "1.49597871e11"
    const double MOON_DISTANCE_M "385e6"


cdef struct Sky:
    Vec sun
    Vec moon


cdef inline Vec sun_position(int64_t time_ns) noexcept nogil:
    cdef double longitude = earth_longitude(time_ns)
    cdef Angle angle = sincos(longitude)
    cdef double distance = SUN_DISTANCE_M * (
        1 - EARTH_ECCENTRICITY * sincos(longitude - EARTH_PERIHELION).cos)
    return from_ecliptic(Vec(-distance * angle.cos, -distance * angle.sin, 0))


cdef inline Vec moon_position(int64_t time_ns) noexcept nogil:
    """Return the Moon's position from mean elements, the equation of the centre, evection and variation."""
    cdef double days = (seconds(time_ns) - J2000_GPS_S) / 86400
    cdef double anomaly = wrap(2.35556 + 0.228027144 * days)
    cdef double twice_phase = 2 * wrap(5.19847 + 0.212768710 * days)
    cdef Angle centre = sincos(anomaly), evection = sincos(twice_phase - anomaly)
    cdef Angle variation = sincos(twice_phase)
    cdef double lead = 0.10976 * centre.sin + 0.02224 * evection.sin + 0.01149 * variation.sin
    cdef Angle longitude = sincos(wrap(3.81034 + 0.229970835 * days) + lead)
    cdef double latitude = 0.08950 * sincos(wrap(1.62791 + 0.230895723 * days) + lead).sin
    cdef double distance = MOON_DISTANCE_M * (
        1 - 0.05430 * centre.cos - 0.00961 * evection.cos - 0.00768 * variation.cos)
    cdef Vec direction = Vec(longitude.cos, longitude.sin, latitude)
    return from_ecliptic(scale(distance / norm(direction), direction))


cdef inline Vec pull_of(double mu, Vec body, Vec position) noexcept nogil:
    """Return a body's gravitational acceleration of the spacecraft, less that of the Earth."""
    cdef Vec line = add_scaled(body, -1, position)
    return add_scaled(scale(mu / (dot(line, line) * norm(line)), line), -mu / (dot(body, body) * norm(body)),
                      body)


cdef inline Vec tide_at(const Sky* sky, Vec position) noexcept nogil:
    return add(pull_of(SUN_MU, sky.sun, position), pull_of(MOON_MU, sky.moon, position))
