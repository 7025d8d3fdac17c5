"""The core's orbit theory, opened to Python for `LineOfSight` and the papers' tables. Nothing here flies."""

import numpy as np

from fsw.core.math.matrix cimport Matrix, clear, copy, transform
from fsw.core.math.vector cimport load, store
from fsw.core.orbit.earth cimport EARTH_RATE, J2, State
from fsw.core.orbit.elements cimport Elements, Polar, add_relative, relative_elements
from fsw.core.orbit.frames cimport Frame, difference, frame_of, to_frame
from fsw.core.orbit.kaula cimport MAX_HARMONIC, Series, Term
from fsw.core.orbit.mapping cimport map_by_expansion, map_linearly
from fsw.core.orbit.mean cimport Theory as CoreTheory, mean_to_state, osculate, state_to_mean
from fsw.core.orbit.relative cimport Reference
from fsw.core.orbit.secular cimport drift_relative, drifted, secular_rates
from fsw.core.tracking.models.spherical cimport printed_equations

TERM = np.dtype([("orbit_harmonic", "i1"), ("earth_harmonic", "i1"), ("amplitudes", "f4", 12)], align=True)


cdef Elements elements_of(values) except *:
    a, u, ex, ey, inclination, node = values
    return Elements(a, u, ex, ey, inclination, node)


cdef object as_array(Elements e):
    return np.array([e.a, e.u, e.ex, e.ey, e.inclination, e.node])


cdef class Theory:
    """Times are seconds since the instant that the terms' phases refer to."""

    cdef CoreTheory theory
    cdef const unsigned char[::1] terms

    def __init__(self, bint second_order, bint higher_rates, terms):
        terms = np.array(terms, TERM)
        if any(np.abs(terms[name].astype(int)).max(initial=0) > MAX_HARMONIC for name in TERM.names[:2]):
            raise ValueError(f"a harmonic of the periodic terms is above {<int>MAX_HARMONIC}")
        self.terms = np.append(terms, np.zeros(1, TERM)).astype(TERM).view(np.uint8)  # Never empty.
        self.theory = CoreTheory(J2, second_order, higher_rates, 0,
                                 Series(<const Term*>&self.terms[0], len(terms), 0))

    cdef const CoreTheory* at(self, double time_s) noexcept:
        self.theory.series.earth_turn = EARTH_RATE * time_s
        return &self.theory

    def to_mean(self, state, double time_s):
        cdef double values[6]
        values = state
        return as_array(state_to_mean(self.at(time_s), State(load(values), load(&values[3]))))

    def to_state(self, mean, double time_s):
        cdef Elements elements = elements_of(mean)
        cdef State state = mean_to_state(self.at(time_s), &elements)
        cdef double values[6]
        store(state.position, values)
        store(state.velocity, &values[3])
        return np.array(values)

    def rates(self, mean):
        """Of the mean anomaly, the perigee and the node."""
        cdef Elements elements = elements_of(mean)
        rates = secular_rates(&self.theory, &elements)
        return rates.anomaly, rates.perigee, rates.node

    def drift(self, mean, double dt):
        cdef Elements elements = elements_of(mean)
        return as_array(drifted(&elements, secular_rates(&self.theory, &elements), dt))

    def drift_relative(self, mean, relative, double dt):
        """The relative elements after dt, and the transition matrix about them."""
        cdef Elements chaser = elements_of(mean)
        cdef Matrix transition
        cdef double values[6]
        values = relative
        drift_relative(&self.theory, &chaser, dt, values, &transition)
        return np.array(values), np.array(transition.at)

    def relative_states(self, mean, relative, const double[:, ::1] chasers, const double[::1] times_s,
                        bint linear_drift, int order):
        """From the start's elements, at each time, given the chaser's mean elements there.

        `order` picks the mapping: 0 Hill's, 1 and 2 the expansions, and 3 the exact one.
        """
        cdef Elements first = elements_of(mean)
        cdef Matrix transition
        cdef double start[6]
        cdef double now[6]
        cdef double[:, ::1] states = np.empty((len(times_s), 6))
        cdef Py_ssize_t row
        if chasers.shape[0] != len(times_s) or chasers.shape[1] != 6:
            raise ValueError("there must be six elements of the chaser for each time")
        start = relative
        for row in range(len(times_s)):
            if linear_drift:
                clear(now, 6)
                drift_relative(&self.theory, &first, times_s[row], now, &transition)
                transform(&transition, start, now)
            else:
                copy(start, now, 6)
                drift_relative(&self.theory, &first, times_s[row], now, NULL)
            map_state(self.at(times_s[row]), <const Elements*>&chasers[row, 0], now, order, &states[row, 0])
        return np.asarray(states)


cdef void map_state(const CoreTheory* theory, const Elements* chaser, const double* elements, int order,
                    double* relative) noexcept nogil:
    cdef Elements target = add_relative(chaser, elements)
    cdef Polar own = osculate(theory, chaser), other = osculate(theory, &target)
    cdef Frame frame = frame_of(mean_to_state(theory, chaser))
    if order == 0:
        map_linearly(chaser, elements, relative)
    elif order < 3:
        map_by_expansion(&own, &other, order == 2, relative)
    else:
        to_frame(&frame, difference(mean_to_state(theory, &target), mean_to_state(theory, chaser)), relative)


def between(chaser, target):
    """The relative elements of two sets of elements."""
    cdef Elements own = elements_of(chaser), other = elements_of(target)
    cdef double relative[6]
    relative_elements(&own, &other, relative)
    return np.array(relative)


def printed_spherical_rates(double rate, double rate_change, double gradient, state):
    """Grzymisch et al., Eq. 1 to 3."""
    cdef Reference orbit = Reference(0, rate, rate_change, gradient)
    cdef double values[6]
    cdef double rates[6]
    values = state
    printed_equations(&orbit, values, rates, 0)
    return np.array(rates)
