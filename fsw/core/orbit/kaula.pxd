# Kaula's periodic terms of the field beyond J2, as a Fourier series that the ground computes.

from libc.stdint cimport int8_t

from fsw.core.math.elementary cimport Angle, sincos
from fsw.core.math.matrix cimport clear
from fsw.core.orbit.elements cimport Elements

cdef enum:
    MAX_HARMONIC = 41


cdef struct Term:
    int8_t orbit_harmonic
    int8_t earth_harmonic
    float amplitudes[12]  # Of the cosine for each element, then of the sine.


cdef struct Series:
    const Term* terms
    int count
    double earth_turn  # Since the instant that the terms' phases refer to.


cdef inline Angle angle_sum(Angle a, Angle b) noexcept nogil:
    return Angle(a.sin * b.cos + a.cos * b.sin, a.cos * b.cos - a.sin * b.sin)


cdef inline void fill_multiples(double angle, Angle* multiples) noexcept nogil:
    """The angle times -MAX_HARMONIC to MAX_HARMONIC, on either side of `multiples`."""
    cdef Angle once = sincos(angle)
    cdef int k
    multiples[0] = Angle(0, 1)
    for k in range(1, MAX_HARMONIC + 1):
        multiples[k] = angle_sum(multiples[k - 1], once)
        multiples[-k] = Angle(-multiples[k].sin, multiples[k].cos)


cdef inline Elements add_periodic_terms(const Series* series, const Elements* mean) noexcept nogil:
    if series.count == 0:
        return mean[0]
    cdef Angle of_orbit[2 * MAX_HARMONIC + 1]
    cdef Angle of_earth[2 * MAX_HARMONIC + 1]
    cdef double total[6]
    cdef const Term* term
    cdef Angle phase
    cdef int index, row
    fill_multiples(mean.u, &of_orbit[MAX_HARMONIC])
    fill_multiples(mean.node - series.earth_turn, &of_earth[MAX_HARMONIC])
    clear(total, 6)
    for index in range(series.count):
        term = &series.terms[index]
        phase = angle_sum(of_orbit[MAX_HARMONIC + term.orbit_harmonic],
                          of_earth[MAX_HARMONIC + term.earth_harmonic])
        for row in range(6):
            total[row] += term.amplitudes[row] * phase.cos + term.amplitudes[6 + row] * phase.sin
    return Elements(mean.a + total[0], mean.u + total[1], mean.ex + total[2], mean.ey + total[3],
                    mean.inclination + total[4], mean.node + total[5])
