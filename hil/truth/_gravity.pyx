"""The Earth's field less the point mass and J2, in Earth-fixed axes.

With the direction cosines (s, t, u), the potential is the sum of

    μ/r (R/r)^n A(n, m, u) Re[(C - iS) (s + it)^m]

where A is the normalised Legendre function over the m-th power of the latitude's cosine. That form is
Pines's, and has no singularity at the poles.
"""

cimport cython
from libc.math cimport sqrt

from hil.truth.buffers cimport doubles
from hil.truth.geometry cimport Vector, dot, length, plus_scaled, scaled

from functools import cache

import numpy as np

from gse.astro.field import MU, RADIUS, coefficients


@cache
def _terms(int degree):
    """A row for each Term, order by order."""
    cdef int n, m
    rows = []
    for m in range(degree + 1):
        for n in range(m, degree + 1):
            cosine, sine = (0.0, 0.0) if n < 2 or (n == 2 and m == 0) else coefficients(n, m)
            common = (2.0 * n + 3) / ((n + 1 - m) * (n + 1 + m))
            fall = sqrt(common * (n - m) * (n + m) / (2 * n - 1)) if n > m else 0.0
            rows.append((cosine, sine, sqrt(common * (2 * n + 1)), fall))
    return np.array(rows)


@cython.final
cdef class Harmonics:
    def __init__(self, int degree):
        self.table, self.degree, self.mu, self.radius = _terms(degree), degree, MU, RADIUS
        self.terms = <const Term*>doubles(self.table, 2 * (degree + 1) * (degree + 2))

    cdef Vector acceleration(self, Vector position) noexcept:
        cdef double r = length(position), ratio = self.radius / r
        cdef Vector up = scaled(1 / r, position)
        cdef Vector gradient = Vector(0, 0, 0)  # By s, t and u.
        cdef double inward = 0  # By -ln r.
        cdef double sectoral = 1, real = 1, imaginary = 0, last_real = 0, last_imaginary = 0
        cdef double a, a_before, slope, slope_before, rise, fall, weight
        cdef double sum_c, sum_s, radial_c, radial_s, slope_c, slope_s
        cdef const Term* term = self.terms
        cdef int m, _
        for m in range(self.degree + 1):
            a, a_before, slope, slope_before = sectoral, 0, 0, 0  # A and dA/du, times (R/r)^n.
            sum_c = sum_s = radial_c = radial_s = slope_c = slope_s = 0
            weight = m
            for _ in range(m, self.degree + 1):
                weight += 1  # n + 1
                sum_c += a * term.cosine
                sum_s += a * term.sine
                radial_c += weight * (a * term.cosine)
                radial_s += weight * (a * term.sine)
                slope_c += slope * term.cosine
                slope_s += slope * term.sine
                rise, fall = term.rise * ratio, term.fall * (ratio * ratio)
                slope, slope_before = rise * up.z * slope + (rise * a - fall * slope_before), slope
                a, a_before = rise * up.z * a - fall * a_before, a
                term += 1
            gradient.x += m * (sum_c * last_real + sum_s * last_imaginary)
            gradient.y += m * (sum_s * last_real - sum_c * last_imaginary)
            gradient.z += slope_c * real + slope_s * imaginary
            inward += radial_c * real + radial_s * imaginary
            last_real, last_imaginary = real, imaginary
            real, imaginary = up.x * real - up.y * imaginary, up.x * imaginary + up.y * real
            sectoral *= ratio * sqrt((2.0 * m + 3) / (2 * m + 2) if m else 3.0)
        return scaled(self.mu / (r * r), plus_scaled(gradient, -inward - dot(gradient, up), up))
