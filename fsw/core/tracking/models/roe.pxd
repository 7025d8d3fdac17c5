# The `roe` camera model. Its states are mean relative orbital elements times the chaser's semi-major axis, in
# metres. They drift at the secular rates and under differential forces, and map to position and velocity
# through the osculating elements of both spacecraft (the line-of-sight model M5 of Gaias et al.).

from libc.math cimport sqrt
from libc.string cimport memset

from fsw.core.math cimport PI, Angle, Axes, Matrix, Step, accumulate, add_noise, clamp, copy, inner, into
from fsw.core.math cimport norm, set_block, sincos, square
from fsw.core.orbit.earth cimport EARTH_RADIUS, EARTH_RATE, mean_motion
from fsw.core.orbit.elements cimport DELTA_A, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA, Elements
from fsw.core.orbit.elements cimport polar_axes, polar_to_state, state_eccentricity, tilt_from_equator
from fsw.core.orbit.equinoctial cimport elements_between, target_elements, turned_by_node
from fsw.core.orbit.frames cimport Frame, difference, displaced, frame_of, from_frame, to_frame
from fsw.core.orbit.mean cimport Osculation, Theory, find_osculation, state_to_mean
from fsw.core.orbit.secular cimport drift_relative
from fsw.core.orbit.tangent cimport ElementChange, change_state
from fsw.core.tracking.model cimport DRAG, NO_OBJECTION, SWING_COS, SWING_SIN, Model, ReferenceOrbit
from fsw.core.tracking.model cimport force_state, turn_rate
from fsw.core.tracking.models.ellipse cimport DRAG_WALK, FAST_DRAG, disturb_ellipse, ellipse_effects
from relnav_codec cimport EVENT_FILTER_RESTARTED, EVENT_ORBIT_TOO_ECCENTRIC

cdef enum:  # These index an ElementChange. Each has the index of the state that affects it most.
    SIZE, LATITUDE, EX, EY, INCLINATION, NODE

cdef extern from *:
    # The node's derivative is infinite at zero inclination, so the Jacobian is taken at no less than this.
    const double LEAST_TILT_RAD "3e-8"
    const double NODE_TILT_RAD "0.04"  # A filter whose elements count from the node restarts below this tilt.
    const double MAX_ECCENTRICITY "0.8"
    # EGM2008's gravity beyond the model acts as these random walks, in 1 / sqrt(s) at the Earth's surface.
    # They fall as the fourth power of the orbit's radius. `make constants` measures these and those below.
    const double SEPARATION_WALK "1.7e-8"  # This applies to each element but δλ, per metre of δλ.
    const double ORBIT_WALK "5e-7"  # This applies to the same, per metre of the other elements.
    const double LAMBDA_WALK "2.5e-7"  # This applies to δλ, per metre of all elements.
    const double SWING_WALK "3e-4"  # This is as DRAG_WALK, for the drag's once-per-orbit variation.

cdef extern from *:
    """
    /* That gravity's short-period sigmas per metre of range: position, then velocity over orbit rate. */
    static const double RELNAV_SHORT_PERIODS[6] = {2.6e-6, 6.8e-6, 4.4e-6, 22e-6, 15e-6, 12e-6};
    """
    const double SHORT_PERIODS "RELNAV_SHORT_PERIODS"[6]
    const double FIX_NOISE_MPS "0.02"  # A GNSS fix's velocity noise tilts the chaser's estimated orbit.
    # The orbit's radial and cross-track errors are this share of `orbit_sigma_m`. They turn its axes too.
    const double ORBIT_SHAPE_SHARE "(1. / 3)"


cdef inline void add_gauss_effect(double n, Angle u, double lead_s, double along, double across,
                                  double* change) noexcept nogil:
    """Add to `change` the effect, `lead_s` later, of a target impulse (Gauss's equations, near-circular)."""
    change[DELTA_A] += 2 * along / n
    change[DELTA_LAMBDA] -= 3 * along * lead_s
    change[DELTA_EX] += 2 * along * u.cos / n
    change[DELTA_EY] += 2 * along * u.sin / n
    change[DELTA_IX] += across * u.cos / n
    change[DELTA_IY] += across * u.sin / n


cdef inline void force_effects(const Elements* chaser, double dt, double* drag, double* swing_cos,
                               double* swing_sin) noexcept nogil:
    """Add the change of the elements over a step per unit of each force, by two-point Gauss-Legendre
    quadrature. The atmosphere rotates with the Earth, which gives the drag a cross-track part."""
    cdef double n = mean_motion(chaser.a), time, weight = 0.5 * dt
    cdef double crosswind = EARTH_RATE / n * sincos(chaser.inclination).sin
    cdef Angle u
    cdef int side
    for side in range(-1, 2, 2):
        time = 0.5 * dt * (1 + side * sqrt(1. / 3))
        u = sincos(chaser.u + n * time)
        add_gauss_effect(n, u, dt - time, weight, weight * crosswind * u.cos, drag)
        add_gauss_effect(n, u, dt - time, weight * u.cos, 0, swing_cos)
        add_gauss_effect(n, u, dt - time, weight * u.sin, 0, swing_sin)


cdef inline void advance(const ReferenceOrbit* ref, double dt, double* state, Step* step) noexcept nogil:
    cdef Matrix transition
    cdef double effects[3][6]
    cdef int i, force
    drift_relative(&ref.theory, &ref.chaser.mean, dt, state, NULL if step == NULL else &transition)
    if step != NULL:
        set_block(step, 0, &transition)
    memset(effects, 0, sizeof(effects))
    if ref.elliptic:
        ellipse_effects(ref, dt, state, step, effects[0], effects[1], effects[2])
    elif ref.settings.drag_sigma_mps2 > 0:
        force_effects(&ref.chaser.mean, dt, effects[0], effects[1], effects[2])
    for i in range(3 if ref.settings.drag_sigma_mps2 > 0 else 0):
        force = force_state(i)
        accumulate(state, state[force], effects[i], 6)
        if step != NULL:
            copy(effects[i], step.columns[force], 6)


cdef inline double field_strength(const ReferenceOrbit* ref) noexcept nogil:
    cdef double radius = norm(ref.chaser.state.position) if ref.elliptic else ref.chaser.mean.a
    return square(square(EARTH_RADIUS / radius))


cdef inline void disturb_circle(const ReferenceOrbit* ref, double dt, const double* state, double walk,
                                Step* step) noexcept nogil:
    cdef double n = mean_motion(ref.chaser.mean.a), field = dt * square(field_strength(ref))
    cdef double lambda_walk = square(LAMBDA_WALK) * inner(state, state, 6)
    cdef int element
    for element in range(6):
        add_noise(step, field * (lambda_walk if element == DELTA_LAMBDA else square(walk)))[element] = 1
    if step.size <= SWING_SIN:
        return
    cdef double force = dt * (square(state[DRAG]) + 0.5 * inner(&state[SWING_COS], &state[SWING_COS], 2))
    # Drag variations faster than once an orbit count as white, with a correlation time of half a radian.
    cdef double fast = square(FAST_DRAG) * force / n
    cdef Angle u = sincos(ref.chaser.mean.u + 0.5 * n * dt)
    add_gauss_effect(n, u, 0.5 * dt, 1, 0, add_noise(step, fast))
    add_gauss_effect(n, u, 0.5 * dt, 0, 1, add_noise(step, fast))
    add_noise(step, square(DRAG_WALK) * force)[DRAG] = 1
    add_noise(step, square(SWING_WALK) * force)[SWING_COS] = 1
    add_noise(step, square(SWING_WALK) * force)[SWING_SIN] = 1


cdef inline void disturb(const ReferenceOrbit* ref, double dt, const double* state,
                         Step* step) noexcept nogil:
    """Add process noise in proportion to the state. Noise of a fixed size would favour some ranges."""
    cdef double separation = square(state[DELTA_LAMBDA]), orbit = inner(state, state, 6) - separation
    cdef double walk = sqrt(square(SEPARATION_WALK) * separation + square(ORBIT_WALK) * orbit)
    if ref.elliptic:
        disturb_ellipse(ref, dt, state, walk, step)
    else:
        disturb_circle(ref, dt, state, walk, step)


cdef inline void unmapped(const ReferenceOrbit* ref, double* sigmas) noexcept nogil:
    cdef double field = field_strength(ref), tilt = FIX_NOISE_MPS / norm(ref.chaser.state.velocity)
    cdef double turn = ORBIT_SHAPE_SHARE * ref.settings.orbit_sigma_m / norm(ref.chaser.state.position)
    cdef double rate = turn_rate(ref)
    cdef int i
    for i in range(6):
        sigmas[i] = sqrt(square(field * SHORT_PERIODS[i]) + square(tilt) + square(turn))
        sigmas[i] *= 1 if i < 3 else rate


cdef inline void element_changes(const Elements* chaser, const Elements* target, int sense,
                                 Matrix* changes) noexcept nogil:
    """Fill each column with the change of the target's node-based elements per metre of that state."""
    cdef double per_metre = 1 / chaser.a, per_tilt
    cdef Angle tilt, node = sincos(sense * target.node)
    cdef int j
    memset(changes, 0, sizeof(Matrix))
    changes.at[SIZE][DELTA_A], changes.at[LATITUDE][DELTA_LAMBDA] = 1 / target.a, per_metre
    for j in range(DELTA_EX, DELTA_IY, 2):
        changes.at[j][j], changes.at[j][j + 1] = per_metre * node.cos, per_metre * node.sin
        changes.at[j + 1][j], changes.at[j + 1][j + 1] = -per_metre * node.sin, per_metre * node.cos
    if sense == 0:
        tilt = sincos(chaser.inclination)
        changes.at[NODE][DELTA_IY] /= tilt.sin
        changes.at[LATITUDE][DELTA_IY] = -tilt.cos * changes.at[NODE][DELTA_IY]
        return
    per_tilt = 1 / (target.inclination if sense > 0 else PI - target.inclination)
    for j in range(DELTA_IX, DELTA_IY + 1):  # The axes turn with the node.
        changes.at[NODE][j] *= per_tilt
        changes.at[LATITUDE][j] = -sense * changes.at[NODE][j]
        changes.at[EX][j] = sense * target.ey * changes.at[NODE][j]
        changes.at[EY][j] = -sense * target.ex * changes.at[NODE][j]


cdef inline void fill_jacobian(const Osculation* orbit, const Theory* theory, const Frame* frame,
                               const Matrix* changes, Matrix* jacobian) noexcept nogil:
    """Map each column of `changes` to relative position and velocity. `frame` is in the target's axes."""
    cdef Matrix result  # A local cannot be aliased, which lets the compiler vectorise the loop.
    cdef double column[6]
    cdef int i, j
    for j in range(6):
        to_frame(frame, change_state(orbit, theory, ElementChange(
            changes.at[SIZE][j], changes.at[LATITUDE][j], changes.at[EX][j], changes.at[EY][j],
            changes.at[INCLINATION][j], changes.at[NODE][j])), column)
        for i in range(6):
            result.at[i][j] = column[i]
    jacobian[0] = result


cdef inline void to_relative(const ReferenceOrbit* ref, const double* state, double* relative,
                             Matrix* jacobian) noexcept nogil:
    """Map the elements to position and velocity (Eq. 18, with Kepler's equation solved and velocity added).
    The derivatives of Kaula's terms would change the Jacobian by a part in 10,000, and are left out."""
    cdef int sense = ref.theory.sense
    cdef Frame frame = frame_of(ref.chaser.state)
    cdef Elements target = target_elements(&ref.chaser.mean, state, sense)
    cdef Osculation orbit
    cdef Matrix changes
    target = turned_by_node(&target, -sense)
    find_osculation(&ref.theory, &target, &orbit)
    cdef Axes axes = polar_axes(orbit.polar.node, orbit.theta, orbit.tilt)
    to_frame(&frame, difference(polar_to_state(&orbit.polar, &axes), ref.chaser.state), relative)
    if jacobian == NULL:
        return
    if sense and not LEAST_TILT_RAD < target.inclination < PI - LEAST_TILT_RAD:
        target.inclination = clamp(target.inclination, LEAST_TILT_RAD, PI - LEAST_TILT_RAD)
        find_osculation(&ref.theory, &target, &orbit)
    element_changes(&ref.chaser.mean, &target, sense, &changes)
    frame.axes = Axes(into(&axes, frame.axes.x), into(&axes, frame.axes.y), into(&axes, frame.axes.z))
    fill_jacobian(&orbit, &ref.theory, &frame, &changes, jacobian)


cdef inline void from_relative(const ReferenceOrbit* ref, const double* relative,
                               double* state) noexcept nogil:
    cdef Frame frame = frame_of(ref.chaser.state)
    cdef Elements target = state_to_mean(
        &ref.theory, displaced(ref.chaser.state, from_frame(&frame, relative)))
    elements_between(&ref.chaser.mean, &target, ref.theory.sense, state)


cdef inline int objection(const ReferenceOrbit* ref, double* value) noexcept nogil:
    if ref.theory.sense == 0 and tilt_from_equator(ref.chaser.state) < NODE_TILT_RAD:
        return EVENT_FILTER_RESTARTED
    value[0] = state_eccentricity(ref.chaser.state)
    return NO_OBJECTION if value[0] < MAX_ECCENTRICITY else <int>EVENT_ORBIT_TOO_ECCENTRIC


cdef inline Model roe_model() noexcept nogil:
    cdef Model model
    memset(&model, 0, sizeof(Model))
    model.advance = advance
    model.to_relative = to_relative
    model.from_relative = from_relative
    model.disturb = disturb
    model.objection = objection
    model.unmapped = unmapped
    model.proportional = model.nonlinear = model.needs_mean_elements = model.has_drag = True
    return model
