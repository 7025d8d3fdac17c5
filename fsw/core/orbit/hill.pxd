# The Clohessy-Wiltshire solution of Hill's equations, in the constants of Bennett and Schaub.

from libc.string cimport memset

from fsw.core.math.elementary cimport Angle, sincos, square, wrap
from fsw.core.math.matrix cimport Matrix
from fsw.core.math.vector cimport Vec, scale
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, CROSS, CROSS_RATE, RADIAL, RADIAL_RATE

cdef enum:  # Eq. 2.
    A1, A2, X_OFFSET, Y_OFFSET, B1, B2


cdef inline Matrix solution_matrix(double n, double t) noexcept nogil:
    """Eq. 1 and its derivative. The velocity columns of its inverse are the variational equations, Eq. 3."""
    cdef Angle nt = sincos(n * t)
    cdef Matrix m
    memset(&m, 0, sizeof(Matrix))
    m.at[RADIAL][A1], m.at[RADIAL][A2], m.at[RADIAL][X_OFFSET] = nt.cos, -nt.sin, 1
    m.at[ALONG][A1], m.at[ALONG][A2] = -2 * nt.sin, -2 * nt.cos
    m.at[ALONG][X_OFFSET], m.at[ALONG][Y_OFFSET] = -1.5 * n * t, 1
    m.at[CROSS][B1], m.at[CROSS][B2] = nt.cos, -nt.sin
    m.at[RADIAL_RATE][A1], m.at[RADIAL_RATE][A2] = -n * nt.sin, -n * nt.cos
    m.at[ALONG_RATE][A1], m.at[ALONG_RATE][A2] = -2 * n * nt.cos, 2 * n * nt.sin
    m.at[ALONG_RATE][X_OFFSET] = -1.5 * n
    m.at[CROSS_RATE][B1], m.at[CROSS_RATE][B2] = -n * nt.sin, -n * nt.cos
    return m


cdef inline Vec drag_response(double n, double t) noexcept nogil:
    """Return the target's displacement after a time t under a unit of constant along-track acceleration."""
    cdef Angle nt = sincos(wrap(n * t))
    return scale(1 / (n * n), Vec(2 * (n * t - nt.sin), 4 * (1 - nt.cos) - 1.5 * square(n * t), 0))
