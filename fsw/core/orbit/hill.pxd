# The Clohessy-Wiltshire solution of Hill's equations, in the constants of Bennett and Schaub.

from libc.string cimport memset

from fsw.core.math.elementary cimport Angle, sincos
from fsw.core.math.matrix cimport Matrix, inverted, product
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


cdef inline Matrix hill_transition(double n, double dt) noexcept nogil:
    cdef Matrix start = solution_matrix(n, 0), end = solution_matrix(n, dt)
    start = inverted(&start)
    return product(&end, &start)
