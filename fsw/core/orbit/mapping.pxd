# The mappings of Gaias et al. from relative orbital elements to relative position and velocity. The filter
# uses the exact one, Eq. 18; these are the approximations that the paper compares with it.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport Angle, sincos, wrap
from fsw.core.math.vector cimport Vec, add, add_scaled, cross, scale, store, subtract
from fsw.core.orbit.earth cimport MU, mean_motion
from fsw.core.orbit.elements cimport DELTA_A, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA, Elements
from fsw.core.orbit.elements cimport Polar, to_elements
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, RADIAL, RADIAL_RATE


cdef struct Expansion:
    # A quantity along the straight line from the chaser's elements to the target's, as a Taylor series.
    double value
    double first
    double second  # With its factor of one half.


cdef inline Expansion times(Expansion a, Expansion b) noexcept nogil:
    return Expansion(a.value * b.value, a.value * b.first + a.first * b.value,
                     a.value * b.second + a.first * b.first + a.second * b.value)


cdef inline Expansion combine(double offset, Expansion a, double factor, Expansion b) noexcept nogil:
    """offset + a + factor b."""
    return Expansion(offset + a.value + factor * b.value, a.first + factor * b.first,
                     a.second + factor * b.second)


cdef inline Expansion raised(Expansion a, double exponent, double result) noexcept nogil:
    """Return the series of a to the power `exponent`, given `result`, which is a.value to that power."""
    cdef double first = a.first / a.value
    return Expansion(result, result * exponent * first,
                     result * exponent * (a.second / a.value + 0.5 * (exponent - 1) * first * first))


cdef struct InPlane:
    Expansion radius
    Expansion climb
    Expansion speed  # Across the radius.


cdef inline InPlane expand_in_plane(const Elements* chaser, const Elements* target, Angle theta,
                                    double lead) noexcept nogil:
    """Eq. 13, for a target whose true argument of latitude is `lead` ahead."""
    cdef Expansion ex = Expansion(chaser.ex, target.ex - chaser.ex, 0)
    cdef Expansion ey = Expansion(chaser.ey, target.ey - chaser.ey, 0)
    cdef Expansion cos = Expansion(theta.cos, -theta.sin * lead, -0.5 * theta.cos * lead * lead)
    cdef Expansion sin = Expansion(theta.sin, theta.cos * lead, -0.5 * theta.sin * lead * lead)
    cdef Expansion e2 = combine(0, times(ex, ex), 1, times(ey, ey))
    cdef Expansion p = times(Expansion(chaser.a, target.a - chaser.a, 0),
                             combine(1, Expansion(0, 0, 0), -1, e2))
    cdef Expansion w = combine(1, times(ex, cos), 1, times(ey, sin))
    cdef Expansion speed = raised(p, -0.5, sqrt(MU / p.value))
    return InPlane(times(p, raised(w, -1, 1 / w.value)),
                   times(speed, combine(0, times(ex, sin), -1, times(ey, cos))), times(speed, w))


cdef inline Vec first_order_turn(Angle theta, Angle tilt, double lead, double di,
                                 double dnode) noexcept nogil:
    """Eq. 10: the turn from the chaser's axes to the target's."""
    return Vec(theta.cos * di + tilt.sin * theta.sin * dnode, tilt.sin * theta.cos * dnode - theta.sin * di,
               lead + tilt.cos * dnode)


cdef inline Vec second_order_turn(Vec axis, Angle theta, Angle tilt, double lead, double di,
                                  double dnode) noexcept nogil:
    """Half of a column of Eq. 14, from the three rotations in their order.

    The paper leaves out the half, and has the wrong sign on the node's square in f11."""
    cdef Vec by_lead = Vec(0, 0, lead), by_tilt = Vec(theta.cos * di, -theta.sin * di, 0)
    cdef Vec by_node = scale(dnode, Vec(tilt.sin * theta.sin, tilt.sin * theta.cos, tilt.cos))
    cdef Vec led = cross(by_lead, axis), tilted = cross(by_tilt, axis)
    cdef Vec squares = add(add(cross(by_lead, led), cross(by_tilt, tilted)),
                           cross(by_node, cross(by_node, axis)))
    return add_scaled(add(cross(by_tilt, led), cross(by_node, add(led, tilted))), 0.5, squares)


cdef inline void map_by_expansion(const Polar* chaser, const Polar* target, bint second_order,
                                  double* relative) noexcept nogil:
    """Eq. 12 on osculating elements.

    To second order the result is rectilinear already, so Eq. 17 is dropped. To first order it is
    curvilinear, and is straightened with the sign that Eq. 17 should have had."""
    cdef Elements own = to_elements(chaser), other = to_elements(target)
    cdef Angle theta = sincos(chaser.theta), tilt = sincos(chaser.inclination)
    cdef double lead = wrap(target.theta - chaser.theta), dnode = wrap(target.node - chaser.node)
    cdef double di = target.inclination - chaser.inclination
    cdef InPlane plane = expand_in_plane(&own, &other, theta, lead)
    cdef Vec turn = first_order_turn(theta, tilt, lead, di, dnode)
    cdef Vec start = Vec(plane.radius.value, 0, 0), motion = Vec(plane.climb.value, plane.speed.value, 0)
    cdef Vec moved = Vec(plane.radius.first, 0, 0), sped = Vec(plane.climb.first, plane.speed.first, 0)
    cdef Vec position = add(moved, cross(turn, start)), velocity = add(sped, cross(turn, motion))
    if second_order:
        position = add(add(position, Vec(plane.radius.second, 0, 0)),
                       add(cross(turn, moved), second_order_turn(start, theta, tilt, lead, di, dnode)))
        velocity = add(add(velocity, Vec(plane.climb.second, plane.speed.second, 0)),
                       add(cross(turn, sped), second_order_turn(motion, theta, tilt, lead, di, dnode)))
    store(position, relative)
    store(subtract(velocity, cross(Vec(0, 0, motion.y / start.x), position)), &relative[3])
    if not second_order:
        straighten_radial(start.x, relative)


cdef inline void straighten_radial(double radius, double* relative) noexcept nogil:
    cdef Angle arc = sincos(relative[ALONG] / radius)
    cdef double height = radius + relative[RADIAL]
    relative[RADIAL] = height * arc.cos - radius
    relative[RADIAL_RATE] = relative[RADIAL_RATE] * arc.cos - height * arc.sin * relative[ALONG_RATE] / radius


cdef inline void map_linearly(const Elements* chaser, const double* elements,
                              double* relative) noexcept nogil:
    """Hill's solution in mean relative elements (D'Amico), with no curvature and no short periods."""
    cdef Angle u = sincos(chaser.u)
    cdef double n = mean_motion(chaser.a)
    cdef double in_phase = elements[DELTA_EX] * u.cos + elements[DELTA_EY] * u.sin
    cdef double ahead = elements[DELTA_EX] * u.sin - elements[DELTA_EY] * u.cos
    store(Vec(elements[DELTA_A] - in_phase, elements[DELTA_LAMBDA] + 2 * ahead,
              elements[DELTA_IX] * u.sin - elements[DELTA_IY] * u.cos), relative)
    store(scale(n, Vec(ahead, 2 * in_phase - 1.5 * elements[DELTA_A],
                       elements[DELTA_IX] * u.cos + elements[DELTA_IY] * u.sin)), &relative[3])
