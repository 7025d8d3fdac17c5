# The analytic derivative of mean.pxd's mapping from mean elements to position and velocity, by the chain
# rule. Each function takes a small change through one step of that mapping. Kaula's terms count as constant.

from fsw.core.math.elementary cimport Angle, angle_sum, square
from fsw.core.math.vector cimport Vec
from fsw.core.orbit.earth cimport EARTH_RADIUS, MU, State
from fsw.core.orbit.elements cimport Conic, Polar
from fsw.core.orbit.mean cimport Energy, Osculation, Theory, energy_of, polar_sum, second_order_energy
from fsw.core.orbit.mean cimport small_parameter


cdef struct ElementChange:
    double size  # This is the fractional change of a.
    double u
    double ex
    double ey
    double inclination
    double node


cdef struct ConicChange:
    Polar polar
    double size  # This is the fractional change of p.
    double kappa
    double sigma
    double eta
    double centre


cdef inline ConicChange change_conic(const Conic* at, ElementChange d) noexcept nogil:
    cdef double kappa = at.kappa, sigma = at.sigma, eta = at.eta
    cdef double over = 1 / (1 + eta), over_eta = 1 / eta, over_w = 1 / (1 + kappa)
    # The changes of kappa and sigma if theta were held.
    cdef double radial = d.ex * at.theta.cos + d.ey * at.theta.sin
    cdef double lateral = d.ex * at.theta.sin - d.ey * at.theta.cos
    cdef double theta = square((1 + kappa) * over_eta) * over_eta * (
        d.u - sigma * (over + eta * square(over_w)) * radial + (kappa * over + 2 * eta * over_w) * lateral)
    cdef ConicChange change
    change.kappa, change.sigma, change.centre = radial - sigma * theta, lateral + kappa * theta, theta - d.u
    change.eta = -over_eta * (kappa * radial + sigma * lateral)
    change.size = d.size + 2 * over_eta * change.eta
    change.polar = Polar(at.polar.radius * (change.size - over_w * change.kappa), theta, d.node,
                         at.polar.momentum / at.p * (change.sigma - 0.5 * sigma * change.size),
                         0.5 * at.polar.momentum * change.size, d.inclination)
    return change


cdef inline Polar change_short_periods(const Osculation* orbit, double j2,
                                       const ConicChange* d) noexcept nogil:
    """Line by line as short_periods. Each term goes as a power of p, which gives the part in `d.size`."""
    cdef const Conic* at = &orbit.mean
    cdef const Polar* terms = &orbit.short_periods
    cdef double kappa = at.kappa, sigma = at.sigma, eta = at.eta, over = 1 / (1 + eta), w = 1 + kappa
    cdef double epsilon = small_parameter(at, j2), s = at.tilt.sin, c = at.tilt.cos, s2 = s * s
    cdef Angle twice = angle_sum(at.theta, at.theta)
    cdef double d_sin = 2 * twice.cos * d.polar.theta, d_cos = -2 * twice.sin * d.polar.theta
    cdef double d_s2 = 2 * s * c * d.polar.inclination, d_over = -over * over * d.eta
    cdef double b = (3 + 4 * kappa) * twice.cos + 2 * sigma * twice.sin
    cdef double d_b = (4 * twice.cos * d.kappa + 2 * twice.sin * d.sigma
                       + (3 + 4 * kappa) * d_cos + 2 * sigma * d_sin)
    cdef Polar change
    change.radius = -terms.radius * d.size + epsilon * at.p * (
        (2 - 3 * s2) * ((over - 2 * eta / (w * w)) * d.kappa + kappa * d_over + 2 / w * d.eta)
        - (3 * (kappa * over + 2 * eta / w + 1) + twice.cos) * d_s2 - s2 * d_cos)
    change.theta = -2 * terms.theta * d.size + epsilon * (
        (3 - 3.5 * s2 + (4 - 6 * s2) * kappa) * d_sin - 2 * sigma * (1 - 2 * s2) * d_cos
        + (2 - 3 * s2) * (2 * twice.sin - sigma * over) * d.kappa
        - 2 * (5 - 6 * s2 + (1 - 2 * s2) * twice.cos + (1 - 1.5 * s2) * (2 + kappa) * over) * d.sigma
        - (2 - 3 * s2) * sigma * (2 + kappa) * d_over - 3 * (4 - 5 * s2) * d.centre
        + (15 * at.centre - (3.5 + 6 * kappa) * twice.sin
           + sigma * (12 + 4 * twice.cos + 3 * (2 + kappa) * over)) * d_s2)
    change.node = -2 * terms.node * d.size + epsilon * c * (
        2 * (3 + twice.cos) * d.sigma + 2 * sigma * d_cos - 4 * twice.sin * d.kappa - (3 + 4 * kappa) * d_sin
        + 6 * d.centre) - epsilon * s * (
        2 * sigma * (3 + twice.cos) - (3 + 4 * kappa) * twice.sin + 6 * at.centre) * d.polar.inclination
    change.climb = -2.5 * terms.climb * d.size + epsilon * (at.polar.momentum / at.p) * (
        2 * w * (2 * s2 * twice.sin - (2 - 3 * s2) * sigma * over) * d.kappa + 2 * w * w * s2 * d_sin
        + (2 * w * w * twice.sin + 3 * sigma * (eta + w * w * over)) * d_s2
        - (2 - 3 * s2) * ((eta + w * w * over) * d.sigma + sigma * (d.eta + w * w * d_over)))
    change.momentum = -1.5 * terms.momentum * d.size - epsilon * at.polar.momentum * (b * d_s2 + s2 * d_b)
    change.inclination = -2 * terms.inclination * d.size - epsilon * (
        (1 - 2 * s2) * b * d.polar.inclination + c * s * d_b)
    return change


cdef inline double change_mean_energy(const Conic* at, double j2, const ConicChange* d) noexcept nogil:
    cdef double eta = at.eta, c2 = square(at.tilt.cos), epsilon = small_parameter(at, j2)
    cdef double first = epsilon * eta * (1 - 3 * c2)
    cdef double second = epsilon * epsilon * eta * second_order_energy(eta, c2)
    cdef double second_by_eta = 0.75 * ((5 - 18 * c2 + 5 * c2 * c2) * eta + 2 * square(1 - 3 * c2))
    cdef double second_by_c2 = 0.75 * ((5 * c2 - 9) * eta * eta - 12 * (1 - 3 * c2) * eta + 5 + 35 * c2)
    cdef double d_c2 = -2 * at.tilt.sin * at.tilt.cos * d.polar.inclination
    return -MU / at.p * eta * eta * (
        ((1 + 3 * first + 3 * second) / eta + epsilon * epsilon * eta * second_by_eta) * d.eta
        - (0.5 + 3 * first + 5 * second) * d.size + epsilon * eta * (epsilon * second_by_c2 - 3) * d_c2)


cdef inline Polar change_by_stretch(const Osculation* orbit, const Theory* theory, const ConicChange* mean,
                                    Polar d) noexcept nogil:
    """The stretch changes by what keeps the energy equal to the mean one."""
    cdef const Polar* at = &orbit.polar
    cdef double height = orbit.tilt.sin * orbit.theta.sin, over_r = 1 / at.radius
    cdef double speed = at.momentum * over_r, root = 0.5 * (1 + orbit.stretch)
    cdef Energy energy = energy_of(at, height, theory.j2)
    d.radius, d.climb, d.momentum = orbit.stretch * d.radius, (2 - root) * d.climb, root * d.momentum
    cdef double d_height = (orbit.tilt.cos * orbit.theta.sin * d.inclination
                            + orbit.tilt.sin * orbit.theta.cos * d.theta)
    cdef double d_energy = (at.climb * d.climb + speed * over_r * d.momentum
                            + (MU * over_r - speed * speed - 3 * energy.bulge) * over_r * d.radius
                            + 3 * MU * theory.j2 * square(EARTH_RADIUS * over_r) * over_r * height * d_height)
    cdef double stretch = theory.second_order / (energy.kepler + 3 * energy.bulge) * (
        d_energy - change_mean_energy(&orbit.mean, theory.j2, mean))
    d.radius += at.radius * stretch
    d.climb -= 0.5 * at.climb * stretch
    d.momentum += 0.5 * at.momentum * stretch
    return d


cdef inline State change_state(const Osculation* orbit, const Theory* theory,
                               ElementChange elements) noexcept nogil:
    """The change of inertial position and velocity, along the orbit's own radial, along and cross axes."""
    cdef ConicChange mean = change_conic(&orbit.mean, elements)
    cdef Polar terms = change_short_periods(orbit, theory.j2, &mean)
    cdef Polar d = change_by_stretch(orbit, theory, &mean, polar_sum(&mean.polar, 1, &terms))
    cdef Angle theta = orbit.theta, tilt = orbit.tilt
    cdef double radius = orbit.polar.radius, climb = orbit.polar.climb, speed = orbit.polar.momentum / radius
    cdef Vec turn = Vec(theta.cos * d.inclination + tilt.sin * theta.sin * d.node,
                        tilt.sin * theta.cos * d.node - theta.sin * d.inclination,
                        d.theta + tilt.cos * d.node)
    return State(Vec(d.radius, radius * turn.z, -radius * turn.y),
                 Vec(d.climb - speed * turn.z, 1 / radius * (d.momentum - speed * d.radius) + climb * turn.z,
                     speed * turn.x - climb * turn.y))
