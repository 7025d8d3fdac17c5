# Euler's equations for a body whose inertia is unknown.
#
# With no torque, the angular acceleration I⁻¹ (I ω × ω) is quadratic in the rate ω. Whatever the tensor I, it
# has no divergence in ω, and its mean over all directions of ω is zero. That leaves 12 of the 18 coefficients
# of a quadratic field. They enter linearly, so a filter can start from knowing none of them, as it could not
# with the inertia itself. In principal axes only the first of each axis is not zero: (Iy - Iz) / Ix for x.

from fsw.core.math cimport Vec, add_scaled, scale, subtract

cdef enum:
    TERMS_PER_AXIS = 4
    EULER_TERMS = 12


cdef inline Vec cycled(Vec v, int places) noexcept nogil:
    return v if places == 0 else Vec(v.y, v.z, v.x) if places == 1 else Vec(v.z, v.x, v.y)


cdef inline void euler_terms(Vec rate, Vec* terms) noexcept nogil:
    """The acceleration for a unit of each coefficient. They are scaled so that none exceeds about 1.

    The second of each axis is a product of inertia's first effect. The last two are gradients of harmonic
    cubics, which change the rate's size. They are at most a third as strong as the rest."""
    cdef Vec w
    cdef Vec own[TERMS_PER_AXIS]
    cdef int axis, i
    for axis in range(3):
        w = cycled(rate, axis)
        own[0] = Vec(w.y * w.z, 0, 0)
        own[1] = scale(1. / 2, Vec(w.y * w.y - w.z * w.z, -w.x * w.y, w.x * w.z))
        own[2] = scale(1. / 6, Vec(w.y * w.y - w.z * w.z, 2 * w.x * w.y, -2 * w.x * w.z))
        own[3] = scale(1. / 8, Vec(2 * w.x * w.x - w.y * w.y - w.z * w.z, -2 * w.x * w.y, -2 * w.x * w.z))
        for i in range(TERMS_PER_AXIS):
            terms[TERMS_PER_AXIS * axis + i] = cycled(own[i], (3 - axis) % 3)


cdef inline Vec angular_acceleration(const double* coefficients, Vec rate) noexcept nogil:
    cdef Vec terms[EULER_TERMS]
    cdef Vec total = Vec(0, 0, 0)
    cdef int i
    euler_terms(rate, terms)
    for i in range(EULER_TERMS):
        total = add_scaled(total, coefficients[i], terms[i])
    return total


cdef inline Vec acceleration_slope(const double* coefficients, Vec rate, Vec direction) noexcept nogil:
    """Its derivative with the rate. A central difference is exact for a quadratic."""
    return scale(0.5, subtract(angular_acceleration(coefficients, add_scaled(rate, 1, direction)),
                               angular_acceleration(coefficients, add_scaled(rate, -1, direction))))
