# Mean relative orbital elements, seen through the line-of-sight model M5 of Gaias et al.

from libc.math cimport fabs
from libc.string cimport memset

from fsw.core.math.elementary cimport PI, square
from fsw.core.math.matrix cimport Matrix, copy, inner
from fsw.core.math.ud cimport Step, add_noise, set_block
from fsw.core.orbit.earth cimport mean_motion
from fsw.core.orbit.elements cimport DELTA_A, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA, Elements
from fsw.core.orbit.elements cimport add_relative, relative_elements, state_eccentricity, tilt_from_equator
from fsw.core.orbit.frames cimport Frame, difference, displaced, frame_of, from_frame, to_frame
from fsw.core.orbit.mean cimport mean_to_state, state_to_mean
from fsw.core.orbit.secular cimport drift_relative
from fsw.core.track.model cimport CAMERA_STATES, DRAG, NO_OBJECTION, Model, ReferenceOrbit
from relnav_codec cimport EVENT_ORBIT_NEAR_EQUATORIAL, EVENT_ORBIT_TOO_ECCENTRIC

cdef extern from *:
    const double MIN_TILT_DEG "5.0"
    const double MAX_ECCENTRICITY "0.1"
    const double MAPPING_ERROR_RAD "7e-6"  # The short periods of the field beyond J2, over the separation.
    # The field beyond the model pulls the two craft apart in proportion to their separation. These are
    # random walks per metre of separation, in m / sqrt(s).
    const double A_WALK "3e-8"
    const double LAMBDA_WALK "2.5e-7"
    const double VECTOR_WALK "7e-8"
    # Forces that do not shrink with the separation, such as sunlight, count as this much more of it.
    const double LEAST_SEPARATION "8000.0"
    # The air's density changes by its own size in about this time, and swings once in each orbit.
    const double DRAG_TIME_S "2e5"
    const double DRAG_SWING_S "300.0"
    const double DRAG_FLOOR "0.03"  # Of the prior: an estimate near zero does not make the drag steady.


cdef inline void advance(const ReferenceOrbit* ref, double dt, double* state, Step* step) noexcept nogil:
    cdef Matrix transition
    drift_relative(&ref.theory, &ref.chaser.mean, dt, state, NULL if step == NULL else &transition)
    cdef double raising = 2 * dt / mean_motion(ref.chaser.mean.a), lagging = -1.5 * dt * dt
    state[DELTA_A] += raising * state[DRAG]
    state[DELTA_LAMBDA] += lagging * state[DRAG]
    if step != NULL:
        set_block(step, 0, &transition)
        step.columns[DRAG][DELTA_A] = raising
        step.columns[DRAG][DELTA_LAMBDA] = lagging


cdef inline void disturb(const ReferenceOrbit* ref, double dt, const double* state,
                         Step* step) noexcept nogil:
    cdef double n = mean_motion(ref.chaser.mean.a)
    cdef double reach = dt * (inner(state, state, 6) + square(LEAST_SEPARATION))
    cdef double drag = square(state[DRAG]) + square(DRAG_FLOOR * ref.settings.drag_sigma_mps2)
    cdef double swing = dt * DRAG_SWING_S * drag / (n * n)
    cdef double* column = add_noise(step, square(A_WALK) * reach + swing)
    column[DELTA_A], column[DELTA_LAMBDA] = 1, -0.75 * n * dt  # It has drifted for half of the step.
    add_noise(step, square(LAMBDA_WALK) * reach)[DELTA_LAMBDA] = 1
    add_noise(step, square(VECTOR_WALK) * reach + swing)[DELTA_EX] = 1
    add_noise(step, square(VECTOR_WALK) * reach + swing)[DELTA_EY] = 1
    add_noise(step, square(VECTOR_WALK) * reach)[DELTA_IX] = 1
    add_noise(step, square(VECTOR_WALK) * reach)[DELTA_IY] = 1
    if step.size > DRAG:
        add_noise(step, dt * drag / DRAG_TIME_S)[DRAG] = 1


cdef inline void map_exactly(const ReferenceOrbit* ref, const Frame* frame, const double* state,
                             double* relative) noexcept nogil:
    """Eq. 18, with Kepler's equation solved and the velocity added."""
    cdef Elements target = add_relative(&ref.chaser.mean, state)
    to_frame(frame, difference(mean_to_state(&ref.theory, &target), ref.chaser.state), relative)


cdef inline void to_relative(const ReferenceOrbit* ref, const double* state, double* relative,
                             Matrix* jacobian) noexcept nogil:
    """Forward differences of one metre balance rounding and curvature, at about 1e-7 each."""
    cdef Frame frame = frame_of(ref.chaser.state)
    cdef double nudged[6]
    cdef double moved[6]
    cdef int i, j
    map_exactly(ref, &frame, state, relative)
    if jacobian == NULL:
        return
    for j in range(6):
        copy(state, nudged, 6)
        nudged[j] += 1
        map_exactly(ref, &frame, nudged, moved)
        for i in range(6):
            jacobian.at[i][j] = moved[i] - relative[i]


cdef inline void from_relative(const ReferenceOrbit* ref, const double* relative,
                               double* state) noexcept nogil:
    cdef Frame frame = frame_of(ref.chaser.state)
    cdef Elements target = state_to_mean(
        &ref.theory, displaced(ref.chaser.state, from_frame(&frame, relative)))
    relative_elements(&ref.chaser.mean, &target, state)


cdef inline int objection(const ReferenceOrbit* ref, double* value) noexcept nogil:
    value[0] = tilt_from_equator(ref.chaser.state) * 180 / PI
    if value[0] < MIN_TILT_DEG:
        return EVENT_ORBIT_NEAR_EQUATORIAL
    value[0] = state_eccentricity(ref.chaser.state)
    return NO_OBJECTION if value[0] < MAX_ECCENTRICITY else <int>EVENT_ORBIT_TOO_ECCENTRIC


cdef inline bint mirror(const ReferenceOrbit* ref, const double* state, double* other) noexcept nogil:
    """The mean elevation is height - curve, and changes as height (height + curve): a quadratic."""
    cdef double distance = fabs(state[DELTA_LAMBDA])
    cdef double curve = 0.5 * distance / ref.chaser.mean.a, height = state[DELTA_A] / distance
    cdef double ratio = 0.5 * (1 - 3 * height / curve)
    cdef int i
    for i in range(CAMERA_STATES):
        other[i] = ratio * state[i] if i <= DRAG else state[i]
    other[DELTA_A] = -0.5 * (height + curve) * ratio * distance
    return 0.1 < ratio < 10 and 2 * distance * distance > inner(state, state, 6)


cdef inline Model roe_model() noexcept nogil:
    cdef Model model
    memset(&model, 0, sizeof(Model))
    model.advance = advance
    model.to_relative = to_relative
    model.from_relative = from_relative
    model.disturb = disturb
    model.objection = objection
    model.mirror = mirror
    model.proportional = model.nonlinear = model.needs_mean_elements = model.has_drag = True
    model.mapping_error_rad = MAPPING_ERROR_RAD
    return model
