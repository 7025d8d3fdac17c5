# Gauss's equations on an ellipse: what an impulse of the target does to the relative elements.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport Angle, sincos
from fsw.core.math.vector cimport Axes, Vec, add_scaled, cross, scale
from fsw.core.orbit.earth cimport MU
from fsw.core.orbit.elements cimport DELTA_A, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA, Conic
from fsw.core.orbit.elements cimport Elements, conic_of_elements


cdef struct Station:
    # A point on a mean orbit, with the quantities that Gauss's equations need there.
    Elements mean
    Angle theta  # The true anomaly, from the same axis as u.
    double radius
    double momentum
    double e_cos  # e times the cosine and sine of the true anomaly from the perigee.
    double e_sin
    double node_turn  # cot i, where the elements count from the node.


cdef inline Station station_at(const Elements* mean, int sense, double ahead_rad) noexcept nogil:
    cdef Elements there = mean[0]
    there.u += ahead_rad
    cdef Conic conic = conic_of_elements(&there)
    return Station(there, conic.theta, conic.polar.radius, conic.polar.momentum, conic.kappa, conic.sigma,
                   conic.tilt.cos / conic.tilt.sin if sense == 0 else 0)


cdef inline Axes axes_at(const Station* station, int sense) noexcept nogil:
    """Return the radial, along-track and cross-track axes at the station."""
    cdef Angle node = sincos(station.mean.node), tilt = sincos(station.mean.inclination)
    cdef Vec first = Vec(node.cos, node.sin, 0)
    cdef Vec normal = Vec(tilt.sin * node.sin, -tilt.sin * node.cos, tilt.cos)
    if sense:
        first = add_scaled(scale(node.cos, first), -sense * node.sin, cross(normal, first))
    cdef Vec radial = add_scaled(scale(station.theta.cos, first), station.theta.sin, cross(normal, first))
    return Axes(radial, cross(normal, radial), normal)


cdef inline void add_impulse_effect(const Station* at, Vec impulse, double lead_s,
                                    double* change) noexcept nogil:
    """Add the change of the relative elements, `lead_s` later, from an impulse in the station's axes."""
    cdef double a = at.mean.a, r = at.radius, p = r * (1 + at.e_cos), eta = sqrt(p / a)
    cdef double sin = at.theta.sin, cos = at.theta.cos
    cdef Vec push = scale(a / at.momentum, impulse)
    cdef double more_a = 2 * a * (at.e_sin * push.x + (1 + at.e_cos) * push.y)
    cdef double turn = r * sin * at.node_turn * push.z
    change[DELTA_A] += more_a
    change[DELTA_LAMBDA] += (((p + r) * at.e_sin * push.y - p * at.e_cos * push.x) / (1 + eta)
                             - 2 * eta * r * push.x - 1.5 * sqrt(MU / a) / a * more_a * lead_s)
    change[DELTA_EX] += p * sin * push.x + ((p + r) * cos + r * at.mean.ex) * push.y + at.mean.ey * turn
    change[DELTA_EY] += ((p + r) * sin + r * at.mean.ey) * push.y - p * cos * push.x - at.mean.ex * turn
    change[DELTA_IX] += r * cos * push.z
    change[DELTA_IY] += r * sin * push.z
