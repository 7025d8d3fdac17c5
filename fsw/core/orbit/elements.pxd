# Orbital elements that stay regular at zero eccentricity, and the polar-nodal variables between them and
# position and velocity. In the equator any node will do; equinoctial.pxd makes differences regular there.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport Angle, angle_sum, asin, atan2, clamp, sincos, wrap
from fsw.core.math.vector cimport Axes, Vec, add_scaled, cross, dot, norm, scale
from fsw.core.orbit.earth cimport EARTH_RADIUS, MU, State

cdef enum:
    KEPLER_ITERATIONS = 10

cdef enum:  # Relative orbital elements, each times the chaser's semi-major axis (Gaias et al., Eq. 4).
    DELTA_A, DELTA_LAMBDA, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY


cdef struct Elements:
    double a
    double u  # The mean argument of latitude.
    double ex
    double ey
    double inclination
    double node


cdef struct Polar:
    double radius
    double theta  # The true argument of latitude.
    double node
    double climb  # The radial velocity.
    double momentum
    double inclination


cdef struct Conic:
    # A point on a Kepler ellipse, with the quantities that the formulas about it share.
    Polar polar
    Angle theta
    Angle tilt
    double p  # The semi-latus rectum.
    double kappa  # e times the cosine and the sine of the true anomaly.
    double sigma
    double eta  # sqrt(1 - e²)
    double centre  # The equation of the centre, theta - u.


cdef inline Conic conic_of_elements(const Elements* elements) noexcept nogil:
    cdef Angle latitude = sincos(elements.u)
    cdef double e_cos_mean = elements.ex * latitude.cos + elements.ey * latitude.sin
    cdef double e_sin_mean = elements.ex * latitude.sin - elements.ey * latitude.cos
    # Kepler's equation for the lead of the eccentric anomaly over the mean one: lead = e sin E.
    cdef double lead = e_sin_mean / (1 - e_cos_mean)
    cdef double e_cos = 0, e_sin = 0, step = 0
    cdef Angle turn
    cdef int _
    for _ in range(KEPLER_ITERATIONS):
        turn = sincos(lead)
        e_cos = e_cos_mean * turn.cos - e_sin_mean * turn.sin
        e_sin = e_sin_mean * turn.cos + e_cos_mean * turn.sin
        step = (e_sin - lead) / (1 - e_cos)
        lead += step
        if step * step * (fabs(e_cos) + fabs(e_sin)) < 1e-16:  # This is twice the remaining error.
            break
    e_cos, e_sin = e_cos - step * e_sin, e_sin + step * e_cos
    cdef double e_squared = elements.ex * elements.ex + elements.ey * elements.ey
    cdef double eta = sqrt(1 - e_squared), root = sqrt(MU * elements.a), nearness = 1 / (1 - e_cos)
    cdef double centre = lead + 2 * atan2(e_sin, 1 + eta - e_cos)
    cdef Polar polar = Polar(elements.a * (1 - e_cos), elements.u + centre, elements.node,
                             root / elements.a * e_sin * nearness, root * eta, elements.inclination)
    return Conic(polar, angle_sum(latitude, sincos(centre)), sincos(elements.inclination),
                 elements.a * (1 - e_squared), (e_cos - e_squared) * nearness, eta * e_sin * nearness, eta,
                 centre)


cdef inline Conic conic_of_polar(const Polar* polar, Angle theta, Angle tilt) noexcept nogil:
    """The caller has the sines and cosines of the argument of latitude and the inclination already."""
    cdef double p = polar.momentum * polar.momentum * (1 / MU)
    cdef double kappa = p / polar.radius - 1
    cdef double sigma = polar.momentum * polar.climb * (1 / MU)
    cdef double eta = sqrt(1 - kappa * kappa - sigma * sigma)
    return Conic(polar[0], theta, tilt, p, kappa, sigma, eta,
                 2 * atan2(sigma, 1 + eta + kappa) + eta * sigma / (1 + kappa))


cdef inline Elements elements_of_conic(const Conic* conic) noexcept nogil:
    cdef double kappa = conic.kappa, sigma = conic.sigma
    cdef Angle theta = conic.theta
    return Elements(conic.p / (1 - kappa * kappa - sigma * sigma), conic.polar.theta - conic.centre,
                    kappa * theta.cos + sigma * theta.sin, kappa * theta.sin - sigma * theta.cos,
                    conic.polar.inclination, conic.polar.node)


cdef inline Elements to_elements(const Polar* polar) noexcept nogil:
    cdef Conic conic = conic_of_polar(polar, sincos(polar.theta), sincos(polar.inclination))
    return elements_of_conic(&conic)


cdef inline Axes polar_axes(double node_rad, Angle theta, Angle tilt) noexcept nogil:
    """Return the radial, along-track and cross-track axes."""
    cdef Angle node = sincos(node_rad)
    cdef Vec to_node = Vec(node.cos, node.sin, 0)
    cdef Vec to_apex = Vec(-node.sin * tilt.cos, node.cos * tilt.cos, tilt.sin)
    return Axes(add_scaled(scale(theta.cos, to_node), theta.sin, to_apex),
                add_scaled(scale(-theta.sin, to_node), theta.cos, to_apex),
                Vec(node.sin * tilt.sin, -node.cos * tilt.sin, tilt.cos))


cdef inline State polar_to_state(const Polar* polar, const Axes* axes) noexcept nogil:
    return State(scale(polar.radius, axes.x),
                 add_scaled(scale(polar.climb, axes.x), polar.momentum / polar.radius, axes.y))


cdef inline Polar state_to_polar(State state) noexcept nogil:
    cdef Vec momentum = cross(state.position, state.velocity)
    cdef Vec to_node = Vec(-momentum.y, momentum.x, 0)
    cdef double radius = norm(state.position), size = norm(momentum), tilt = atan2(norm(to_node), momentum.z)
    cdef double height = state.position.z * size
    if norm(to_node) < 1e-3 * size:  # Near the equator, z is lost in rounding.
        to_node = to_node if norm(to_node) > 0 else Vec(1, 0, 0)
        height = dot(state.position, cross(momentum, to_node)) / size
    return Polar(radius, atan2(height, dot(state.position, to_node)), atan2(to_node.y, to_node.x),
                 dot(state.position, state.velocity) / radius, size, tilt)


cdef inline double tilt_from_equator(State state) noexcept nogil:
    """The angle between the orbit's plane and the equator, whichever way round the orbit goes."""
    cdef Vec momentum = cross(state.position, state.velocity)
    return asin(clamp(norm(Vec(momentum.x, momentum.y, 0)) / norm(momentum), 0, 1))


cdef inline double state_eccentricity(State state) noexcept nogil:
    cdef Vec laplace = scale(1 / MU, cross(state.velocity, cross(state.position, state.velocity)))
    return norm(add_scaled(laplace, -1 / norm(state.position), state.position))


cdef inline bint is_orbit(State state) noexcept nogil:
    """True if the state is above the ground, bound, and within the Earth's sphere of influence."""
    return EARTH_RADIUS < norm(state.position) < 1e9 and state_eccentricity(state) < 0.99


cdef inline double semi_major_axis(State state) noexcept nogil:
    return 1 / (2 / norm(state.position) - dot(state.velocity, state.velocity) / MU)


cdef inline Elements add_relative(const Elements* chaser, const double* relative) noexcept nogil:
    """The target's elements, from the chaser's and the relative ones."""
    return add_relative_at(chaser, sincos(chaser.inclination), relative)


cdef inline Elements add_relative_at(const Elements* chaser, Angle tilt,
                                     const double* relative) noexcept nogil:
    """Do as target_elements, given the sine and cosine of the chaser's inclination."""
    cdef double per_metre = 1 / chaser.a
    cdef double node = relative[DELTA_IY] * per_metre / tilt.sin
    return Elements(chaser.a + relative[DELTA_A],
                    chaser.u + (relative[DELTA_LAMBDA] * per_metre - node * tilt.cos),
                    chaser.ex + relative[DELTA_EX] * per_metre, chaser.ey + relative[DELTA_EY] * per_metre,
                    chaser.inclination + relative[DELTA_IX] * per_metre, chaser.node + node)


cdef inline void relative_elements(const Elements* chaser, const Elements* target,
                                   double* relative) noexcept nogil:
    cdef Angle tilt = sincos(chaser.inclination)
    cdef double node = wrap(target.node - chaser.node)
    relative[DELTA_A] = target.a - chaser.a
    relative[DELTA_LAMBDA] = chaser.a * (wrap(target.u - chaser.u) + node * tilt.cos)
    relative[DELTA_EX] = chaser.a * (target.ex - chaser.ex)
    relative[DELTA_EY] = chaser.a * (target.ey - chaser.ey)
    relative[DELTA_IX] = chaser.a * (target.inclination - chaser.inclination)
    relative[DELTA_IY] = chaser.a * node * tilt.sin
