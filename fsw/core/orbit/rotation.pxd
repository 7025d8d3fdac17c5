# The Earth's rotation, and what turns with it: Earth-fixed axes and the geomagnetic dipole.
# Polar motion is left out, which moves a low orbit by about 10 m.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport PI, Angle, nanoseconds, nearest_whole, seconds, sincos
from fsw.core.math.vector cimport Vec, add, add_scaled, cross, dot, norm, scale
from fsw.core.orbit.earth cimport EARTH_RATE, State

cdef extern from *:
    # The Earth rotation angle in turns (IERS Conventions 2010, Eq. 5.15), with days from the GPS epoch.
    const double TURNS_AT_J2000 "0.7790572732640"
    const double EXTRA_TURNS_PER_DAY "0.00273781191135448"
    const double J2000_DAY "7300.5"
    # IGRF's terms of degree 1 for 2025, in tesla at its reference radius.
    const double DIPOLE_X "(-1.41e-6)"
    const double DIPOLE_Y "4.55e-6"
    const double DIPOLE_Z "(-29.35e-6)"
    const double DIPOLE_RADIUS_M "6371.2e3"


cdef inline Angle earth_angle(int64_t time_ns, double ut1_minus_gps_s) noexcept nogil:
    cdef double days = (seconds(time_ns) + ut1_minus_gps_s) / 86400 - J2000_DAY
    cdef double of_day = (seconds(time_ns % nanoseconds(86400)) + ut1_minus_gps_s) / 86400 + 0.5
    cdef double turns = TURNS_AT_J2000 + EXTRA_TURNS_PER_DAY * days + of_day
    return sincos(2 * PI * (turns - nearest_whole(turns)))


cdef inline Vec turned_east(Angle angle, Vec a) noexcept nogil:
    return Vec(angle.cos * a.x - angle.sin * a.y, angle.sin * a.x + angle.cos * a.y, a.z)


cdef inline State from_earth_fixed(Angle angle, State fixed) noexcept nogil:
    cdef Vec velocity = add(fixed.velocity, cross(Vec(0, 0, EARTH_RATE), fixed.position))
    return State(turned_east(angle, fixed.position), turned_east(angle, velocity))


cdef inline Vec magnetic_field(Angle angle, Vec position) noexcept nogil:
    """In inertial axes. In low orbit the dipole is good to about a quarter, which does for unloading."""
    cdef Vec dipole = turned_east(angle, Vec(DIPOLE_X, DIPOLE_Y, DIPOLE_Z))
    cdef double radius = norm(position), ratio = DIPOLE_RADIUS_M / radius
    return scale(-ratio * ratio * ratio,
                 add_scaled(dipole, -3 * dot(dipole, position) / (radius * radius), position))
