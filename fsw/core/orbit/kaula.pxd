# Kaula's periodic terms of the field beyond J2, as a Fourier series that the ground computes.

from libc.stdint cimport int8_t

from fsw.core.math.elementary cimport Angle, angle_sum, sincos
from fsw.core.math.pair cimport Pair, clear_pairs, pair_of, pair_scaled, pair_sum
from fsw.core.orbit.elements cimport Elements

cdef enum:
    MAX_HARMONIC = 41  # The size of the tables of multiples. Terms beyond it are refused on arrival.


cdef struct Term:
    int8_t orbit_harmonic
    int8_t earth_harmonic
    float amplitudes[12]  # Of the cosine for a, u, ex, ey, inclination and node, then of the sine; m or rad.


cdef struct Series:
    const Term* terms
    int count
    double earth_turn  # The Earth's rotation, in radians, since the instant that the terms' phases refer to.


cdef inline const Angle* fill_multiples(double angle, Angle* table) noexcept nogil:
    """Returns the middle of the table, which a harmonic of either sign may index."""
    cdef Angle once = sincos(angle), multiple = Angle(0, 1)
    cdef int k
    table[MAX_HARMONIC] = multiple
    for k in range(1, MAX_HARMONIC + 1):
        multiple = angle_sum(multiple, once)
        table[MAX_HARMONIC + k], table[MAX_HARMONIC - k] = multiple, Angle(-multiple.sin, multiple.cos)
    return &table[MAX_HARMONIC]


cdef inline Pair scaled_amplitudes(const Term* term, int first, double factor) noexcept nogil:
    return pair_scaled(factor, pair_of(term.amplitudes[first], term.amplitudes[first + 1]))


cdef inline Elements add_periodic_terms(const Series* series, const Elements* mean) noexcept nogil:
    if series.count == 0:
        return mean[0]
    cdef Angle tables[2][2 * MAX_HARMONIC + 1]
    cdef const Angle* of_orbit = fill_multiples(mean.u, tables[0])
    cdef const Angle* of_earth = fill_multiples(mean.node - series.earth_turn, tables[1])
    cdef Pair sums[3]
    cdef const Term* term
    cdef Angle phase
    cdef int index, row
    clear_pairs(sums, 3)
    for index in range(series.count):
        term = &series.terms[index]
        phase = angle_sum(of_orbit[term.orbit_harmonic], of_earth[term.earth_harmonic])
        for row in range(3):
            sums[row] = pair_sum(sums[row], pair_sum(scaled_amplitudes(term, 2 * row, phase.cos),
                                                     scaled_amplitudes(term, 6 + 2 * row, phase.sin)))
    cdef const double* total = <const double*>sums
    return Elements(mean.a + total[0], mean.u + total[1], mean.ex + total[2], mean.ey + total[3],
                    mean.inclination + total[4], mean.node + total[5])
