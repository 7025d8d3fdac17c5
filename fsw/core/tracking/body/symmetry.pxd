# The turns that leave the target's shape the same, so that a pose cannot tell them apart. Each of the model's
# three axes has an order: n if a turn of 1/n of a revolution about it is one, and zero if any turn is.

from libc.math cimport fabs

from fsw.core.math cimport PI, Quaternion, atan2, basis, dot, from_rotvec, multiply, nearest_whole
from fsw.core.math cimport no_rotation, scale

cdef enum:
    ALL_AXES = 7
    FOLDS = 3  # The turn between two attitudes of a cube takes at most so many about its axes.


cdef inline int free_axes_of(const double* orders) noexcept nogil:
    """A bit for each axis about which any turn is a symmetry. Two of them make a sphere."""
    cdef int free = (orders[0] == 0) | (orders[1] == 0) << 1 | (orders[2] == 0) << 2
    return ALL_AXES if free & (free - 1) else free


cdef inline Quaternion untwist(Quaternion turn, int axis, double order) noexcept nogil:
    """The symmetry about this axis after which least is left of a turn."""
    cdef double angle = 2 * atan2(dot(turn.axis, basis(axis)), turn.w)
    if order > 0:
        angle = 2 * PI / order * nearest_whole(angle * order / (2 * PI))
    return from_rotvec(scale(-angle, basis(axis)))


cdef inline Quaternion nearest_symmetry(Quaternion turn, const double* orders) noexcept nogil:
    """The symmetry s for which `turn` followed by s is the smallest rotation."""
    cdef Quaternion best = no_rotation(), before, tried
    cdef int axis, _
    for _ in range(FOLDS):
        before = best
        for axis in range(3):
            if orders[axis] != 1:
                tried = multiply(before, untwist(multiply(turn, before), axis, orders[axis]))
                if fabs(multiply(turn, tried).w) > fabs(multiply(turn, best).w):
                    best = tried
    return best
