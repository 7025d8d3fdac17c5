# The geomagnetic field, as the tilted dipole of IGRF 2025. In low orbit the higher degrees add about a fifth.

from libc.math cimport cos, sin

from hil.truth.geometry cimport Vector, dot, length, minus, scaled


cdef inline Vector geomagnetic_field(double earth_angle, Vector position) noexcept:
    """In tesla. The field and the position are in the on-board frame."""
    cdef double g10 = -29350.0e-9, g11 = -1410.3e-9, h11 = 4545.5e-9, reference_m = 6371.2e3
    cdef double cosine = cos(earth_angle), sine = sin(earth_angle), distance = length(position)
    cdef Vector dipole = Vector(cosine * g11 - sine * h11, sine * g11 + cosine * h11, g10)
    cdef Vector up = scaled(1 / distance, position)
    return scaled((reference_m / distance) ** 3, minus(scaled(3 * dot(dipole, up), up), dipole))
