# The camera model whose states are the range, two angles and their rates. Equation numbers are those of
# Grzymisch et al. Their pole is the radial axis, which every fly-around crosses. Here it is the orbit normal,
# and a step goes through the equivalent linear Cartesian motion, which has no singularity. The paper's own
# axes and equations remain as an option.

from libc.math cimport sqrt
from libc.string cimport memset

from fsw.core.math cimport Angle, Axes, Matrix, Step, Vec, add_scaled, atan2, basis, dot, into, inverted, load
from fsw.core.math cimport norm, out_of, product, scale, set_block, sincos, square, store, wrap
from fsw.core.orbit.relative cimport Reference, integrate, linear_equations
from fsw.core.tracking.model cimport Model, ReferenceOrbit
from relnav_codec cimport POLE_RADIAL

cdef enum:
    RANGE, THETA, PHI, RANGE_RATE, THETA_RATE, PHI_RATE


cdef inline bint as_printed(const ReferenceOrbit* ref) noexcept nogil:
    return <int>ref.settings.pole == POLE_RADIAL


cdef inline Axes polar_axes(const ReferenceOrbit* ref) noexcept nogil:
    """Return the axes of Eq. 21. The paper's are along-track, against the orbit normal, and down."""
    if as_printed(ref):
        return Axes(basis(1), Vec(0, 0, -1), Vec(-1, 0, 0))
    return Axes(basis(0), basis(1), basis(2))


cdef inline void set_column(Matrix* jacobian, int column, Vec position, Vec velocity) noexcept nogil:
    cdef double values[6]
    cdef int row
    store(position, values)
    store(velocity, &values[3])
    for row in range(6):
        jacobian.at[row][column] = values[row]


cdef inline void to_relative(const ReferenceOrbit* ref, const double* state, double* relative,
                             Matrix* jacobian) noexcept nogil:
    """Evaluate Eq. 23, with the unit vectors of Eq. 22."""
    cdef Axes axes = polar_axes(ref)
    cdef Angle theta = sincos(state[THETA]), phi = sincos(state[PHI])
    cdef Vec flat = out_of(&axes, Vec(theta.cos, theta.sin, 0))
    cdef Vec east = out_of(&axes, Vec(-theta.sin, theta.cos, 0))
    cdef Vec sight = add_scaled(scale(phi.cos, flat), phi.sin, axes.z)
    cdef Vec north = add_scaled(scale(-phi.sin, flat), phi.cos, axes.z)
    cdef Vec swing = add_scaled(scale(state[THETA_RATE] * phi.cos, east), state[PHI_RATE], north)
    cdef double r = state[RANGE], r_rate = state[RANGE_RATE]
    store(scale(r, sight), relative)
    store(add_scaled(scale(r_rate, sight), r, swing), &relative[3])
    if jacobian == NULL:
        return
    set_column(jacobian, RANGE, sight, swing)
    set_column(jacobian, THETA, scale(r * phi.cos, east),
               add_scaled(scale(r_rate * phi.cos - r * state[PHI_RATE] * phi.sin, east),
                          -r * state[THETA_RATE] * phi.cos, flat))
    set_column(jacobian, PHI, scale(r, north),
               add_scaled(add_scaled(scale(r_rate, north), -r * state[THETA_RATE] * phi.sin, east),
                          -r * state[PHI_RATE], sight))
    set_column(jacobian, RANGE_RATE, Vec(0, 0, 0), sight)
    set_column(jacobian, THETA_RATE, Vec(0, 0, 0), scale(r * phi.cos, east))
    set_column(jacobian, PHI_RATE, Vec(0, 0, 0), scale(r, north))


cdef inline void from_relative(const ReferenceOrbit* ref, const double* relative,
                               double* state) noexcept nogil:
    """Evaluate Eq. 24, whose last row is printed with its dots on the wrong symbols."""
    cdef Axes axes = polar_axes(ref)
    cdef Vec p = into(&axes, load(relative)), v = into(&axes, load(&relative[3]))
    cdef double flat_squared = p.x * p.x + p.y * p.y
    state[RANGE] = norm(p)
    state[THETA] = atan2(p.y, p.x)
    state[PHI] = atan2(p.z, sqrt(flat_squared))
    state[RANGE_RATE] = dot(p, v) / state[RANGE]
    state[THETA_RATE] = (p.x * v.y - v.x * p.y) / flat_squared
    state[PHI_RATE] = (v.z * flat_squared - p.z * (p.x * v.x + p.y * v.y)) / (dot(p, p) * sqrt(flat_squared))


cdef inline void printed_equations(const Reference* orbit, const double* state, double* rates,
                                   int tangents) noexcept nogil:
    """Evaluate Eq. 1 to 3, for elliptical orbits. On a circular one they reduce to Eq. 4 to 6."""
    cdef Angle theta = sincos(state[THETA]), phi = sincos(state[PHI])
    cdef double r = state[RANGE], opening = state[RANGE_RATE] / state[RANGE]
    cdef double theta_rate = state[THETA_RATE], phi_rate = state[PHI_RATE]
    cdef double w = orbit.rate, g = orbit.gradient  # The paper writes g as k w^(3/2).
    rates[RANGE], rates[THETA], rates[PHI] = state[RANGE_RATE], theta_rate, phi_rate
    rates[RANGE_RATE] = r * (
        square(phi_rate) + w * w + 2 * g
        + square(phi.cos) * (square(theta_rate) - square(w * theta.sin) - 3 * g)
        + 2 * w * (phi_rate * theta.cos + theta_rate * theta.sin * phi.cos * phi.sin))
    rates[THETA_RATE] = (
        phi.sin / phi.cos * (2 * phi_rate * theta_rate - theta.sin * (2 * opening * w + orbit.rate_change))
        - 2 * opening * theta_rate - w * theta.sin * (w * theta.cos + 2 * phi_rate))
    rates[PHI_RATE] = (
        phi.sin * phi.cos * (square(w * theta.sin) + 3 * g - square(theta_rate))
        - 2 * opening * (phi_rate + w * theta.cos) - orbit.rate_change * theta.cos
        + 2 * theta_rate * w * theta.sin * square(phi.cos))


cdef inline void advance(const ReferenceOrbit* ref, double dt, double* state, Step* step) noexcept nogil:
    cdef double relative[6]
    cdef Matrix before, transition, after
    to_relative(ref, state, relative, &before)
    integrate(linear_equations, ref.chaser.state, dt, relative, &transition)
    if as_printed(ref):
        integrate(printed_equations, ref.chaser.state, dt, state, NULL)
        state[THETA] = wrap(state[THETA])
    else:
        from_relative(ref, relative, state)
    if step != NULL:
        to_relative(ref, state, relative, &after)
        after = inverted(&after)
        transition = product(&transition, &before)
        transition = product(&after, &transition)
        set_block(step, 0, &transition)


cdef inline Model spherical_model() noexcept nogil:
    cdef Model model
    memset(&model, 0, sizeof(Model))
    model.advance = advance
    model.to_relative = to_relative
    model.from_relative = from_relative
    return model
