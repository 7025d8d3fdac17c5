# The two sets of axes in which mean and relative elements are given.
#
# Away from the equator, u, (ex, ey) and δi count from the node. Near it the node is ill defined, and they
# count from the inertial x axis instead, turned into the orbit's plane. `sense` is zero in the first case. In
# the second it is 1 for a prograde orbit and -1 for a retrograde one.

from fsw.core.math.elementary cimport PI, Angle, atan2, sincos, wrap
from fsw.core.math.vector cimport Vec, cross, norm
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.elements cimport DELTA_A, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA, Elements
from fsw.core.orbit.elements cimport add_relative, relative_elements


cdef inline int sense_of(State state) noexcept nogil:
    return 1 if cross(state.position, state.velocity).z > 0 else -1


cdef inline Elements turned_by_node(const Elements* elements, int sense) noexcept nogil:
    """Convert elements from the node's axes to the equinoctial ones. The opposite `sense` converts back."""
    if sense == 0:
        return elements[0]
    cdef Angle turn = sincos(sense * elements.node)
    return Elements(elements.a, elements.u + sense * elements.node,
                    elements.ex * turn.cos - elements.ey * turn.sin,
                    elements.ex * turn.sin + elements.ey * turn.cos, elements.inclination, elements.node)


cdef inline Vec tilt_vector(const Elements* elements, int sense) noexcept nogil:
    """Return the inclination vector, along the node, signed so that its changes are δi in either sense."""
    cdef Angle node = sincos(sense * elements.node)
    cdef double tilt = elements.inclination if sense > 0 else elements.inclination - PI
    return Vec(tilt * node.cos, tilt * node.sin, 0)


cdef inline Elements target_elements(const Elements* chaser, const double* relative,
                                     int sense) noexcept nogil:
    if sense == 0:
        return add_relative(chaser, relative)
    cdef double per_metre = 1 / chaser.a
    cdef Vec tilt = tilt_vector(chaser, sense)
    tilt.x += relative[DELTA_IX] * per_metre
    tilt.y += relative[DELTA_IY] * per_metre
    return Elements(chaser.a + relative[DELTA_A], chaser.u + relative[DELTA_LAMBDA] * per_metre,
                    chaser.ex + relative[DELTA_EX] * per_metre, chaser.ey + relative[DELTA_EY] * per_metre,
                    norm(tilt) if sense > 0 else PI - norm(tilt), atan2(tilt.y, sense * tilt.x))


cdef inline void elements_between(const Elements* chaser, const Elements* target, int sense,
                                  double* relative) noexcept nogil:
    if sense == 0:
        relative_elements(chaser, target, relative)
        return
    cdef Vec own = tilt_vector(chaser, sense), other = tilt_vector(target, sense)
    relative[DELTA_A], relative[DELTA_LAMBDA] = target.a - chaser.a, chaser.a * wrap(target.u - chaser.u)
    relative[DELTA_EX] = chaser.a * (target.ex - chaser.ex)
    relative[DELTA_EY] = chaser.a * (target.ey - chaser.ey)
    relative[DELTA_IX], relative[DELTA_IY] = chaser.a * (other.x - own.x), chaser.a * (other.y - own.y)
