# Between mean and osculating elements: Brouwer's first-order J2 terms in polar-nodal variables, and the
# semi-major axis to second order from the energy.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport Angle, sincos, square
from fsw.core.orbit.earth cimport EARTH_RADIUS, MU, State
from fsw.core.orbit.elements cimport Elements, Polar, polar_to_state, state_to_polar, to_elements, to_polar
from fsw.core.orbit.equinoctial cimport turned_by_node
from fsw.core.orbit.kaula cimport Series, add_periodic_terms

cdef enum:
    INVERSE_ITERATIONS = 6


cdef struct Theory:
    double j2
    bint second_order  # In the semi-major axis.
    bint higher_rates  # J2², J4 and J6 in the secular rates.
    int sense  # Of the axes in which the mean elements count. Periodic terms need those of the node.
    Series series


cdef inline Polar add_short_periods(const Elements* mean, Angle tilt, double j2) noexcept nogil:
    cdef Polar polar = to_polar(mean)
    cdef double p = polar.momentum * polar.momentum / MU
    cdef double kappa = p / polar.radius - 1
    cdef double sigma = p * polar.climb / polar.momentum
    cdef double eta = sqrt(1 - mean.ex * mean.ex - mean.ey * mean.ey)
    cdef double over = 1 / (1 + eta)
    cdef double epsilon = -0.25 * j2 * square(EARTH_RADIUS / p)
    cdef double centre = polar.theta - mean.u  # The equation of the centre.
    cdef double s2 = tilt.sin * tilt.sin
    cdef Angle twice = sincos(2 * polar.theta)
    cdef double b = (3 + 4 * kappa) * twice.cos + 2 * sigma * twice.sin
    polar.radius += epsilon * p * ((2 - 3 * s2) * (kappa * over + 2 * eta / (1 + kappa) + 1) - s2 * twice.cos)
    polar.theta += epsilon * (
        -3 * (4 - 5 * s2) * centre + (3 - 3.5 * s2 + (4 - 6 * s2) * kappa) * twice.sin
        - 2 * sigma * (5 - 6 * s2 + (1 - 1.5 * s2) * (2 + kappa) * over + (1 - 2 * s2) * twice.cos))
    polar.node += epsilon * tilt.cos * (
        6 * centre - (3 + 4 * kappa) * twice.sin + 2 * sigma * (3 + twice.cos))
    polar.climb += epsilon * polar.momentum / p * (
        2 * square(1 + kappa) * s2 * twice.sin - (2 - 3 * s2) * sigma * (eta + square(1 + kappa) * over))
    polar.momentum -= epsilon * polar.momentum * s2 * b
    polar.inclination -= epsilon * tilt.cos * tilt.sin * b
    return polar


cdef inline double mean_energy(const Elements* mean, Angle tilt, double j2) noexcept nogil:
    cdef double eta2 = 1 - mean.ex * mean.ex - mean.ey * mean.ey
    cdef double eta = sqrt(eta2)
    cdef double c2 = tilt.cos * tilt.cos
    cdef double g = j2 * square(EARTH_RADIUS / mean.a) / (eta2 * eta)
    cdef double second = ((5 - 18 * c2 + 5 * c2 * c2) * eta2 + 4 * square(1 - 3 * c2) * eta
                          - 5 * (1 - 2 * c2 - 7 * c2 * c2))
    return -MU / mean.a * (0.5 + 0.25 * g * (3 * c2 - 1) + 3 * g * g * second / (128 * eta))


cdef inline void match_energy(Polar* polar, double height, double energy, double j2) noexcept nogil:
    """Stretch the orbit, keeping its shape and phase, until it has this energy: one Newton step.

    `height` is the sine of the latitude.
    """
    cdef double inverse_radius = 1 / polar.radius
    cdef double kepler = (0.5 * (square(polar.climb) + square(polar.momentum * inverse_radius))
                          - MU * inverse_radius)
    cdef double bulge = (0.5 * MU * j2 * square(EARTH_RADIUS * inverse_radius) * inverse_radius
                         * (3 * height * height - 1))
    cdef double stretch = 1 - (energy - kepler - bulge) / (kepler + 3 * bulge)
    polar.radius *= stretch
    polar.climb /= sqrt(stretch)
    polar.momentum *= sqrt(stretch)


cdef inline Polar osculate_with_angles(const Theory* theory, const Elements* mean, Angle* theta,
                                       Angle* tilt) noexcept nogil:
    cdef Elements elements = add_periodic_terms(&theory.series, mean)
    cdef Angle mean_tilt = sincos(elements.inclination)
    cdef Polar polar = add_short_periods(&elements, mean_tilt, theory.j2)
    theta[0], tilt[0] = sincos(polar.theta), sincos(polar.inclination)
    if theory.second_order:
        match_energy(&polar, tilt.sin * theta.sin, mean_energy(&elements, mean_tilt, theory.j2), theory.j2)
    return polar


cdef inline Polar osculate(const Theory* theory, const Elements* mean) noexcept nogil:
    cdef Angle theta, tilt
    return osculate_with_angles(theory, mean, &theta, &tilt)


cdef inline State mean_to_state(const Theory* theory, const Elements* mean) noexcept nogil:
    cdef Angle theta, tilt
    cdef Elements from_node = turned_by_node(mean, -theory.sense)
    cdef Polar polar = osculate_with_angles(theory, &from_node, &theta, &tilt)
    return polar_to_state(&polar, theta, tilt)


cdef inline Elements state_to_mean(const Theory* theory, State state) noexcept nogil:
    """The inverse of mean_to_state, by fixed-point iteration. Each pass gains about three digits."""
    cdef Polar polar = state_to_polar(state)
    cdef Elements wanted = to_elements(&polar)
    cdef Elements mean = wanted, reached
    cdef int _
    for _ in range(INVERSE_ITERATIONS):
        polar = osculate(theory, &mean)
        reached = to_elements(&polar)
        mean.a += wanted.a - reached.a
        mean.u += wanted.u - reached.u
        mean.ex += wanted.ex - reached.ex
        mean.ey += wanted.ey - reached.ey
        mean.inclination += wanted.inclination - reached.inclination
        mean.node += wanted.node - reached.node
        if fabs(wanted.u - reached.u) + fabs(wanted.ex - reached.ex) + fabs(wanted.ey - reached.ey) < 1e-10:
            break
    return turned_by_node(&mean, theory.sense)
