cimport cython
from libc.math cimport sqrt

from hil.truth.geometry cimport Vector, dot, scaled


cdef inline Vector oblate_gravity(double mu, double j2_area, Vector r) noexcept:
    """The point mass and J2. `j2_area` is J2 times the Earth's radius squared."""
    cdef double inverse_r2 = 1 / dot(r, r)
    cdef double pull = -mu * inverse_r2 * sqrt(inverse_r2), bulge = 1.5 * j2_area * inverse_r2
    cdef Vector gravity = scaled(pull * (1 + bulge * (1 - 5 * r.z * r.z * inverse_r2)), r)
    gravity.z += 2 * pull * bulge * r.z
    return gravity


cdef struct Term:
    double cosine  # The normalised coefficients of degree n and order m.
    double sine
    double rise  # A(n + 1) = rise u A(n) - fall A(n - 1)
    double fall


@cython.final
cdef class Harmonics:
    cdef object table
    cdef const Term* terms
    cdef int degree
    cdef double mu, radius

    cdef Vector acceleration(self, Vector position) noexcept
