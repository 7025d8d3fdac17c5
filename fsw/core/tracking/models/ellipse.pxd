# The forces and process noise of the `roe` model on a high or eccentric orbit: drag near the perigee, solar
# pressure, and lunisolar tides. Each acts as an impulse at mid-step, through Gauss's variational equations.

from libc.math cimport sqrt

from fsw.core.math cimport PI, Axes, Step, Vec, accumulate, add_noise, basis, clear, cross, exp, inner, into
from fsw.core.math cimport nanoseconds, norm, scale, square, unit
from fsw.core.orbit.earth cimport EARTH_RADIUS, MU, mean_motion
from fsw.core.orbit.elements cimport DELTA_IX, DELTA_IY, DELTA_LAMBDA, Elements
from fsw.core.orbit.equinoctial cimport target_elements
from fsw.core.orbit.gauss cimport Station, add_impulse_effect, axes_at, station_at
from fsw.core.orbit.tides cimport Sky, moon_position, sun_position, tide_at
from fsw.core.tracking.model cimport DRAG, SWING_COS, SWING_SIN, ReferenceOrbit

cdef extern from *:
    # These describe NRLMSISE-00's density along an orbit, as fractions of its mean: the random walk of that
    # mean in 1 / sqrt(s), and the sigma of all variations faster than once an orbit.
    const double DRAG_WALK "4e-4"
    const double FAST_DRAG "0.15"
    const double SCALE_HEIGHT_M "70e3"  # NRLMSISE-00 has 40 to 100 km, from 250 to 700 km up.
    # Spacecraft in high orbits differ more, by 0.01 m²/kg, so the force from the Sun is its state times this.
    const double SUNLIGHT_GAIN "3.0"
    const double FAST_SUNLIGHT "0.003"  # The flux is steady to 0.1 %, and the Sun's direction here to 0.3°.
    const double SUNLIGHT_WALK "6e-5"  # The sunlit areas change as the Sun moves, by 1° or 1.7 % a day.
    const double TIDAL_ORBIT_M "10e6"  # Below this semi-major axis the tides are under 1″.
    const double TIDE_ERROR "2.5e-15"  # This is 1 % of the tidal gradient, in 1/s².


cdef inline Station middle_of_step(const ReferenceOrbit* ref, double dt) noexcept nogil:
    return station_at(&ref.chaser.mean, ref.theory.sense, 0.5 * dt * mean_motion(ref.chaser.mean.a))


cdef inline Vec drag_shape(const Station* at) noexcept nogil:
    """Return the drag's direction, along the velocity, times the exponential density over its mean."""
    cdef double depth = at.mean.a * norm(Vec(at.mean.ex, at.mean.ey, 0)) / SCALE_HEIGHT_M
    cdef double height = (at.radius - at.mean.a) / SCALE_HEIGHT_M + depth
    cdef double peak = sqrt(1 + 2 * PI * depth * (1 + depth) / (2 + depth))
    return scale(peak * exp(-min(height, 50.0)), unit(Vec(at.e_sin, 1 + at.e_cos, 0)))


cdef inline void add_tides(const ReferenceOrbit* ref, const Station* own, const Axes* own_axes,
                           const Sky* sky, double dt, double* state, Step* step) noexcept nogil:
    """Apply each spacecraft's tide to its own elements, since Gauss's equations differ between the two."""
    cdef int sense = ref.theory.sense, j
    cdef Elements target = target_elements(&own.mean, state, sense)
    cdef Station other = station_at(&target, sense, 0)
    cdef Axes other_axes = axes_at(&other, sense)
    cdef double own_change[6]
    cdef double change[6]
    clear(own_change, 6)
    clear(change, 6)
    add_impulse_effect(own, scale(dt, into(own_axes, tide_at(sky, scale(own.radius, own_axes.x)))), 0.5 * dt,
                       own_change)
    add_impulse_effect(&other, scale(dt, into(&other_axes, tide_at(sky, scale(other.radius, other_axes.x)))),
                       0.5 * dt, change)
    # The relative elements are all in units of the chaser's semi-major axis.
    for j in range(DELTA_LAMBDA, 6):
        change[j] *= own.mean.a / target.a
    accumulate(change, -1, own_change, 6)
    if sense == 0:
        refer_to_chasers_plane(own, own_change, state, change)
    accumulate(state, 1, change, 6)
    # The change is proportional to the state, and only that part of its Jacobian is kept.
    for j in range(6 if step != NULL else 0):
        accumulate(step.columns[j], state[j] / inner(state, state, 6), change, 6)


cdef inline void refer_to_chasers_plane(const Station* own, const double* own_change, const double* state,
                                        double* change) noexcept nogil:
    """Correct δλ and δiy, whose definitions use the chaser's inclination, for the motion of its plane."""
    cdef double node_turn = own_change[DELTA_IY] / own.mean.a, tilt = own_change[DELTA_IX] / own.mean.a
    change[DELTA_LAMBDA] += state[DELTA_IX] * node_turn - state[DELTA_IY] * tilt
    change[DELTA_IY] += own.node_turn * (state[DELTA_IY] * tilt - state[DELTA_IX] * node_turn)


cdef inline void ellipse_effects(const ReferenceOrbit* ref, double dt, double* state, Step* step,
                                 double* drag, double* sunlight, double* sideways) noexcept nogil:
    """Apply the tides to the state, and add to each output the change of the elements over a step per unit of
    that force. `sideways` is a force at a right angle to the Sun's direction, in the orbit's plane."""
    cdef Station at = middle_of_step(ref, dt)
    cdef Axes axes = axes_at(&at, ref.theory.sense)
    cdef Sky sky
    sky.sun = sun_position(ref.chaser.time_ns)
    if at.mean.a > TIDAL_ORBIT_M and ref.theory.j2 != 0:
        sky.moon = moon_position(ref.chaser.time_ns + nanoseconds(0.5 * dt))
        add_tides(ref, &at, &axes, &sky, dt, state, step)
    cdef Vec away = into(&axes, scale(-1, unit(sky.sun)))
    add_impulse_effect(&at, scale(dt, drag_shape(&at)), 0.5 * dt, drag)
    if away.x < 0 or at.radius * norm(Vec(0, away.y, away.z)) > EARTH_RADIUS:
        add_impulse_effect(&at, scale(SUNLIGHT_GAIN * dt, away), 0.5 * dt, sunlight)
        add_impulse_effect(&at, scale(dt, cross(basis(2), away)), 0.5 * dt, sideways)


cdef inline void disturb_ellipse(const ReferenceOrbit* ref, double dt, const double* state, double field_walk,
                                 Step* step) noexcept nogil:
    """Add process noise. `field_walk` is the elements' random walk from gravity, at the Earth's surface."""
    cdef Station at = middle_of_step(ref, dt)
    cdef double rate = sqrt(MU / at.radius) / at.radius, n = mean_motion(at.mean.a)
    # A given lead in time is a longer distance where the orbit is faster, so the noise scales with speed².
    cdef double stretch = 2 * at.mean.a / at.radius - 1
    cdef double density = stretch * square(0.5 * rate * field_walk * square(square(EARTH_RADIUS / at.radius)))
    cdef int axis
    density += square(TIDE_ERROR) * inner(state, state, 6) / n
    if step.size > SWING_SIN:
        density += square(FAST_DRAG * state[DRAG] * norm(drag_shape(&at))) / rate
        density += square(FAST_SUNLIGHT * SUNLIGHT_GAIN * state[SWING_COS]) / n
    for axis in range(3):
        add_impulse_effect(&at, basis(axis), 0.5 * dt, add_noise(step, density * dt))
    if step.size > SWING_SIN:
        add_noise(step, square(DRAG_WALK * state[DRAG]) * dt)[DRAG] = 1
        density = square(SUNLIGHT_WALK) * inner(&state[SWING_COS], &state[SWING_COS], 2)
        add_noise(step, density * dt)[SWING_COS] = 1
        add_noise(step, density * dt)[SWING_SIN] = 1
