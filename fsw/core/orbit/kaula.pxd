# Kaula's periodic terms of the field beyond J2, as a Fourier series that the ground computes.

from libc.stdint cimport int8_t

from fsw.core.math.elementary cimport Angle, angle_sum, sincos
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


cdef inline void fill_multiples(double angle, Angle* multiples) noexcept nogil:
    cdef Angle once = sincos(angle)
    cdef int k
    multiples[0] = Angle(0, 1)
    for k in range(MAX_HARMONIC):
        multiples[k + 1] = angle_sum(multiples[k], once)


cdef inline Angle multiple(const Angle* multiples, int k) noexcept nogil:
    return multiples[k] if k >= 0 else Angle(-multiples[-k].sin, multiples[-k].cos)


cdef inline Elements add_periodic_terms(const Series* series, const Elements* mean) noexcept nogil:
    if series.count == 0:
        return mean[0]
    cdef Angle of_orbit[MAX_HARMONIC + 1]
    cdef Angle of_earth[MAX_HARMONIC + 1]
    cdef double total[6]
    cdef const Term* term
    cdef Angle phase
    cdef int index, row
    fill_multiples(mean.u, of_orbit)
    fill_multiples(mean.node - series.earth_turn, of_earth)
    clear(total, 6)
    for index in range(series.count):
        term = &series.terms[index]
        phase = angle_sum(multiple(of_orbit, term.orbit_harmonic), multiple(of_earth, term.earth_harmonic))
        for row in range(6):
            total[row] += term.amplitudes[row] * phase.cos + term.amplitudes[6 + row] * phase.sin
    return Elements(mean.a + total[0], mean.u + total[1], mean.ex + total[2], mean.ey + total[3],
                    mean.inclination + total[4], mean.node + total[5])
