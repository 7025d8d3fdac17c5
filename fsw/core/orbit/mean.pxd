# Converts between mean and osculating elements, by Brouwer's first-order J2 terms in polar-nodal variables.
# The semi-major axis is found to second order, from the energy.

from libc.math cimport fabs

from fsw.core.math.elementary cimport Angle, angle_sum, sincos, square
from fsw.core.math.vector cimport Axes
from fsw.core.orbit.earth cimport EARTH_RADIUS, MU, State
from fsw.core.orbit.elements cimport Conic, Elements, Polar, conic_of_elements, conic_of_polar
from fsw.core.orbit.elements cimport elements_of_conic, polar_axes, polar_to_state, state_to_polar
from fsw.core.orbit.equinoctial cimport turned_by_node
from fsw.core.orbit.kaula cimport Series, add_periodic_terms

cdef enum:
    INVERSE_ITERATIONS = 6

cdef extern from *:
    const double SETTLED "1e-10"  # A pass that moves the orbit by less than this share of it is the last.


cdef struct Theory:
    double j2
    bint second_order  # The semi-major axis is computed to second order.
    bint higher_rates  # The secular rates include J2², J4 and J6.
    int sense  # This selects the elements' axes (equinoctial.pxd). Kaula's terms need those of the node.
    Series series


cdef struct Osculation:
    # The osculating orbit, and the steps by which it came from the mean one.
    Conic mean
    Polar short_periods
    double stretch
    Polar polar
    Angle theta
    Angle tilt


cdef struct Energy:
    double kepler
    double bulge


cdef inline double small_parameter(const Conic* mean, double j2) noexcept nogil:
    return -0.25 * j2 * square(EARTH_RADIUS / mean.p)


cdef inline Polar short_periods(const Conic* mean, double j2) noexcept nogil:
    """Return the first-order J2 short-period terms: the osculating variables less the mean ones."""
    cdef double kappa = mean.kappa, sigma = mean.sigma, eta = mean.eta, over = 1 / (1 + eta)
    cdef double epsilon = small_parameter(mean, j2), s2 = square(mean.tilt.sin)
    cdef Angle twice = angle_sum(mean.theta, mean.theta)
    cdef double b = (3 + 4 * kappa) * twice.cos + 2 * sigma * twice.sin
    cdef Polar terms
    terms.radius = epsilon * mean.p * (
        (2 - 3 * s2) * (kappa * over + 2 * eta / (1 + kappa) + 1) - s2 * twice.cos)
    terms.theta = epsilon * (
        (3 - 3.5 * s2 + (4 - 6 * s2) * kappa) * twice.sin
        - 2 * sigma * (5 - 6 * s2 + (1 - 2 * s2) * twice.cos + (1 - 1.5 * s2) * (2 + kappa) * over)
        - 3 * (4 - 5 * s2) * mean.centre)
    terms.node = epsilon * mean.tilt.cos * (
        2 * sigma * (3 + twice.cos) - (3 + 4 * kappa) * twice.sin + 6 * mean.centre)
    terms.climb = epsilon * (mean.polar.momentum / mean.p) * (
        2 * square(1 + kappa) * s2 * twice.sin - (2 - 3 * s2) * sigma * (eta + square(1 + kappa) * over))
    terms.momentum = -epsilon * mean.polar.momentum * s2 * b
    terms.inclination = -epsilon * mean.tilt.cos * mean.tilt.sin * b
    return terms


cdef inline double second_order_energy(double eta, double c2) noexcept nogil:
    """The factor of J2² in the mean energy, with c = cos i."""
    return 3. / 8 * ((5 - 18 * c2 + 5 * c2 * c2) * eta * eta + 4 * square(1 - 3 * c2) * eta
                     - 5 * (1 - 2 * c2 - 7 * c2 * c2))


cdef inline double mean_energy(const Conic* mean, double j2) noexcept nogil:
    cdef double eta = mean.eta, c2 = square(mean.tilt.cos), epsilon = small_parameter(mean, j2)
    return -MU / mean.p * eta * eta * (
        0.5 + epsilon * eta * (1 - 3 * c2 + epsilon * second_order_energy(eta, c2)))


cdef inline Energy energy_of(const Polar* polar, double height, double j2) noexcept nogil:
    """`height` is the sine of the latitude."""
    cdef double inverse_radius = 1 / polar.radius
    return Energy(0.5 * (square(polar.climb) + square(polar.momentum * inverse_radius)) - MU * inverse_radius,
                  0.5 * MU * j2 * square(EARTH_RADIUS * inverse_radius) * inverse_radius
                  * (3 * height * height - 1))


cdef inline void match_energy(Osculation* orbit, double j2) noexcept nogil:
    """Stretch the orbit, keeping its shape and phase, until it has the mean energy: one Newton step."""
    cdef Energy energy = energy_of(&orbit.polar, orbit.tilt.sin * orbit.theta.sin, j2)
    cdef double excess = (energy.kepler + energy.bulge - mean_energy(&orbit.mean, j2)) / (
        energy.kepler + 3 * energy.bulge)
    orbit.stretch = 1 + excess
    orbit.polar.radius *= orbit.stretch
    # The excess is of the order of J2², so these series for the square root are exact to rounding.
    orbit.polar.climb *= 1 - excess * (0.5 - 0.375 * excess)
    orbit.polar.momentum *= 1 + excess * (0.5 - 0.125 * excess)


cdef inline Polar polar_sum(const Polar* a, double factor, const Polar* b) noexcept nogil:
    """a + factor b."""
    return Polar(a.radius + factor * b.radius, a.theta + factor * b.theta, a.node + factor * b.node,
                 a.climb + factor * b.climb, a.momentum + factor * b.momentum,
                 a.inclination + factor * b.inclination)


cdef inline void add_j2_terms(const Theory* theory, Osculation* orbit) noexcept nogil:
    """Fill in all that follows from `orbit.mean`."""
    orbit.short_periods, orbit.stretch = short_periods(&orbit.mean, theory.j2), 1
    orbit.polar = polar_sum(&orbit.mean.polar, 1, &orbit.short_periods)
    orbit.theta = angle_sum(orbit.mean.theta, sincos(orbit.short_periods.theta))
    orbit.tilt = angle_sum(orbit.mean.tilt, sincos(orbit.short_periods.inclination))
    if theory.second_order:
        match_energy(orbit, theory.j2)


cdef inline void find_osculation(const Theory* theory, const Elements* mean,
                                 Osculation* orbit) noexcept nogil:
    """Compute the osculating orbit from mean elements that count from the node."""
    cdef Elements elements = add_periodic_terms(&theory.series, mean)
    orbit.mean = conic_of_elements(&elements)
    add_j2_terms(theory, orbit)


cdef inline Polar osculate(const Theory* theory, const Elements* mean) noexcept nogil:
    cdef Osculation orbit
    find_osculation(theory, mean, &orbit)
    return orbit.polar


cdef inline State mean_to_state(const Theory* theory, const Elements* mean) noexcept nogil:
    cdef Elements from_node = turned_by_node(mean, -theory.sense)
    cdef Osculation orbit
    find_osculation(theory, &from_node, &orbit)
    cdef Axes axes = polar_axes(orbit.polar.node, orbit.theta, orbit.tilt)
    return polar_to_state(&orbit.polar, &axes)


cdef inline Elements without_j2_terms(const Theory* theory, const Polar* wanted) noexcept nogil:
    """Remove the J2 terms by fixed-point iteration (three digits a pass), without Kepler's equation."""
    cdef Angle theta = sincos(wanted.theta), tilt = sincos(wanted.inclination)
    cdef Osculation orbit
    cdef Polar miss, better
    cdef int _
    orbit.mean = conic_of_polar(wanted, theta, tilt)
    for _ in range(INVERSE_ITERATIONS):
        add_j2_terms(theory, &orbit)
        miss = polar_sum(&orbit.polar, -1, wanted)
        better = polar_sum(&orbit.mean.polar, -1, &miss)
        orbit.mean = conic_of_polar(&better, angle_sum(theta, sincos(better.theta - wanted.theta)),
                                    angle_sum(tilt, sincos(better.inclination - wanted.inclination)))
        if (fabs(miss.theta) + fabs(miss.radius) / wanted.radius
                + fabs(miss.climb) * wanted.radius / wanted.momentum) < SETTLED:
            break
    return elements_of_conic(&orbit.mean)


cdef inline Elements without_periodic_terms(const Series* series, const Elements* wanted) noexcept nogil:
    """Remove Kaula's periodic terms, by fixed-point iteration."""
    cdef Elements mean = wanted[0], reached
    cdef int _
    for _ in range(INVERSE_ITERATIONS if series.count else 0):
        reached = add_periodic_terms(series, &mean)
        mean.a += wanted.a - reached.a
        mean.u += wanted.u - reached.u
        mean.ex += wanted.ex - reached.ex
        mean.ey += wanted.ey - reached.ey
        mean.inclination += wanted.inclination - reached.inclination
        mean.node += wanted.node - reached.node
        if fabs(wanted.u - reached.u) + fabs(wanted.ex - reached.ex) + fabs(wanted.ey - reached.ey) < SETTLED:
            break
    return mean


cdef inline Elements state_to_mean(const Theory* theory, State state) noexcept nogil:
    """The inverse of mean_to_state."""
    cdef Polar polar = state_to_polar(state)
    cdef Elements with_terms = without_j2_terms(theory, &polar)
    cdef Elements mean = without_periodic_terms(&theory.series, &with_terms)
    return turned_by_node(&mean, theory.sense)
