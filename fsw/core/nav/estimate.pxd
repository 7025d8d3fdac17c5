# The steps of a camera filter that hold for every model: time updates, bearings, corrections, manoeuvres.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport atan2, exp, square
from fsw.core.math.matrix cimport Matrix, accumulate, all_finite, clear, copy, inner, inverted, product
from fsw.core.math.matrix cimport transform
from fsw.core.math.ud cimport Factors, Measurement, Step, add_noise, begin_step, covariance_with, is_sound
from fsw.core.math.ud cimport predict, set_block, variance_along
from fsw.core.math.vector cimport Axes, Vec, axes_around, dot, into, load, norm, out_of, scale, store
from fsw.core.math.vector cimport subtract
from fsw.core.nav.model cimport AZIMUTH_BIAS, CAMERA_STATES, DRAG, ELEVATION_BIAS, Model, Scene, locate
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport Frame, difference, displaced, frame_of, from_frame, to_frame
from relnav_codec cimport UPDATE_LOG_RANGE, UPDATE_PLAIN, Settings

cdef enum:
    LONGEST_STEP_S = 300  # Process noise is sound for a step up to this long.

cdef extern from *:
    # A range is positive. An estimate that would fall below this many of its sigmas stops there.
    const double LEAST_RANGE_SIGMAS "0.25"


cdef struct Estimate:
    int64_t time_ns
    double state[CAMERA_STATES]  # Zero beyond factors.size.
    Factors factors


cdef struct View:
    # A state as relative position and velocity.
    double relative[6]
    Matrix jacobian


cdef struct Sighting:
    Vec direction
    Vec up  # Towards growing elevation: it sets the axes of the camera's bias.
    double variance
    double range  # Zero from a camera.


cdef inline void view_state(const Model* model, const Scene* scene, const double* state,
                            View* view) noexcept nogil:
    model.to_relative(scene, state, view.relative, &view.jacobian)


cdef inline void along(const View* view, int first_row, Vec gradient, double* partials) noexcept nogil:
    """Add the partials of gradient . position (first_row 0) or gradient . velocity (first_row 3)."""
    accumulate(partials, gradient.x, view.jacobian.at[first_row], 6)
    accumulate(partials, gradient.y, view.jacobian.at[first_row + 1], 6)
    accumulate(partials, gradient.z, view.jacobian.at[first_row + 2], 6)


cdef inline void add_relative_noise(Step* step, const Matrix* to_state, double variance,
                                    const double* effect) noexcept nogil:
    transform(to_state, effect, add_noise(step, variance))


cdef inline void add_kicks(Step* step, const Matrix* to_state, double variance, double lead_s) noexcept nogil:
    """Noise in each component of velocity, which has acted on the position for lead_s."""
    cdef double effect[6]
    cdef int axis
    for axis in range(3):
        clear(effect, 6)
        effect[axis], effect[3 + axis] = lead_s, 1
        add_relative_noise(step, to_state, variance, effect)


cdef inline void fill_step(const Model* model, const Scene* scene, double dt, bint noisy, Estimate* estimate,
                           Step* step) noexcept nogil:
    """Advance the state from the scene's time, and describe that step for the covariance."""
    cdef const Settings* settings = scene.settings
    cdef bint white = noisy and model.disturb == NULL and settings.acceleration_noise > 0
    cdef View view
    cdef Matrix transition, to_state
    cdef int i
    if white:
        view_state(model, scene, estimate.state, &view)
    begin_step(step, estimate.factors.size)
    model.advance(scene, dt, estimate.state, step)
    if not noisy:
        return
    if white:  # One kick at mid-step, referred to the start and carried through the step.
        for i in range(6):
            copy(step.transition[i], transition.at[i], 6)
        to_state = inverted(&view.jacobian)
        to_state = product(&transition, &to_state)
        add_kicks(step, &to_state, square(settings.acceleration_noise) * dt, -0.5 * dt)
    elif model.disturb != NULL:
        model.disturb(scene, dt, estimate.state, step)
    for i in range(6):
        if (&settings.state_noise_1)[i] > 0:
            add_noise(step, (&settings.state_noise_1)[i] * dt)[i] = 1
    for i in range(AZIMUTH_BIAS, step.size):
        add_noise(step, square(settings.camera_bias_rad) * dt / settings.bias_time_s)[i] = 1


cdef inline Axes sight_axes(const double* relative, Vec up) noexcept nogil:
    """Elevation, the line of sight and azimuth."""
    cdef Vec position = load(relative)
    return axes_around(scale(1 / norm(position), position), up)


cdef inline Vec offsets_of(const Axes* axes, Vec direction) noexcept nogil:
    """The angles of a direction from the line of sight, in x and z."""
    cdef Vec seen = into(axes, direction)
    return Vec(atan2(seen.x, seen.y), 0, atan2(seen.z, seen.y))


cdef inline void measure(const View* view, const double* state, const Sighting* sighting,
                         const Settings* settings, Measurement* measurement) noexcept nogil:
    """Two angles about the predicted line of sight, which need no wrapping, and the range if there is one."""
    cdef Axes axes = sight_axes(view.relative, sighting.up)
    cdef Vec offsets = offsets_of(&axes, sighting.direction)
    cdef double distance = norm(load(view.relative))
    cdef int i
    measurement.count = 3 if sighting.range > 0 else 2
    for i in range(measurement.count):
        clear(measurement.partials[i], CAMERA_STATES)
    store(Vec(offsets.z - state[AZIMUTH_BIAS], offsets.x - state[ELEVATION_BIAS], sighting.range - distance),
          measurement.residual)
    store(Vec(sighting.variance, sighting.variance, square(settings.lidar_noise_m)), measurement.variance)
    along(view, 0, scale(1 / distance, axes.z), measurement.partials[0])
    along(view, 0, scale(1 / distance, axes.x), measurement.partials[1])
    measurement.partials[0][AZIMUTH_BIAS] = measurement.partials[1][ELEVATION_BIAS] = 1
    if sighting.range > 0:
        along(view, 0, axes.y, measurement.partials[2])


cdef inline bint in_ratios(const Model* model, const Scene* scene) noexcept nogil:
    return model.proportional and <int>scene.settings.update != UPDATE_PLAIN


cdef inline void scale_gradient(const View* view, const double* state, double* gradient) noexcept nogil:
    """How much of a change of state is a change of scale: the range's gradient, one along the state."""
    cdef double raw[6]
    clear(raw, 6)
    along(view, 0, load(view.relative), raw)
    clear(gradient, CAMERA_STATES)
    accumulate(gradient, 1 / inner(raw, state, 6), raw, 6)


cdef inline void carry_covariance(Factors* factors, const double* gradient, const double* before,
                                  const double* shape, double growth, double stretch) noexcept nogil:
    """Carry P from `before` to growth * shape, unchanged in the coordinates (scale, state / scale)."""
    cdef Step step
    cdef int i
    begin_step(&step, factors.size)
    for i in range(min(factors.size, DRAG + 1)):
        step.transition[i][i] = growth
        accumulate(step.transition[i], stretch * shape[i] - growth * before[i], gradient, 6)
    predict(factors, &step)


cdef inline void keep_range_positive(const Factors* factors, const double* gradient,
                                     double* correction) noexcept nogil:
    """Slide a correction that takes away too much range along the covariance, at the least cost in fit."""
    cdef double slide[CAMERA_STATES]
    cdef double variance = variance_along(factors, gradient)
    cdef double least = min(max(LEAST_RANGE_SIGMAS * sqrt(variance), 0.3), 1.0)
    cdef double shortfall = least - (1 + inner(gradient, correction, 6))
    if shortfall > 0 and variance > 0:
        covariance_with(factors, gradient, slide)
        accumulate(correction, shortfall / variance, slide, factors.size)


cdef inline void correct(const Model* model, const Scene* scene, const View* view, double* correction,
                         Estimate* estimate) noexcept nogil:
    """Apply a correction, in the coordinates (range, state / range) where the model allows.

    Bearings are nearly linear in those, so the covariance does not learn a range that they do not hold.
    With the range as the scale, rather than the along-track separation, they are regular in any formation.
    """
    cdef double* state = estimate.state
    cdef int size = estimate.factors.size
    if not in_ratios(model, scene):
        accumulate(state, 1, correction, size)
        return
    cdef bint logarithmic = <int>scene.settings.update == UPDATE_LOG_RANGE
    cdef double gradient[CAMERA_STATES]
    cdef double shape[CAMERA_STATES]
    cdef int i
    scale_gradient(view, state, gradient)
    if not logarithmic:
        keep_range_positive(&estimate.factors, gradient, correction)
    cdef double change = inner(gradient, correction, 6)
    cdef double growth = exp(change) if logarithmic else 1 + change
    for i in range(size):
        shape[i] = state[i] + correction[i] - (change * state[i] if i <= DRAG else 0)
    carry_covariance(&estimate.factors, gradient, state, shape, growth, growth if logarithmic else 1)
    for i in range(size):
        state[i] = growth * shape[i] if i <= DRAG else shape[i]


cdef inline Scene before_burn(const Model* model, const Scene* after, Vec delta_v) noexcept nogil:
    cdef Scene before = after[0]
    cdef State chaser = after.chaser.state
    cdef Frame frame = frame_of(chaser)
    chaser.velocity = subtract(chaser.velocity, out_of(&frame.axes, delta_v))
    locate(model, &before, after.chaser.time_ns, chaser)
    return before


cdef inline void change_chaser(const Scene* old, const Scene* new, double* relative) noexcept nogil:
    """The same target, seen from a chaser with another velocity."""
    cdef Frame old_frame = frame_of(old.chaser.state), new_frame = frame_of(new.chaser.state)
    cdef State target = displaced(old.chaser.state, from_frame(&old_frame, relative))
    to_frame(&new_frame, difference(target, new.chaser.state), relative)


cdef inline void fill_burn(const Model* model, const Scene* scene, Vec delta_v, double variance,
                           Estimate* estimate, Step* step) noexcept nogil:
    """Apply the chaser's impulse to the state, and describe that step. The scene is the one after it."""
    cdef Scene before = before_burn(model, scene, delta_v)
    cdef View old, new
    view_state(model, &before, estimate.state, &old)
    if model.nonlinear:
        change_chaser(&before, scene, old.relative)
    else:  # Linear dynamics drop the second-order turn of the frame, so the impulse does too.
        store(subtract(load(&old.relative[3]), delta_v), &old.relative[3])
    model.from_relative(scene, old.relative, estimate.state)
    view_state(model, scene, estimate.state, &new)
    cdef Matrix to_state = inverted(&new.jacobian)
    cdef Matrix transition = product(&to_state, &old.jacobian)
    begin_step(step, estimate.factors.size)
    set_block(step, 0, &transition)
    add_kicks(step, &to_state, variance, 0)


cdef inline void widen(const View* view, double rate, double lateral_sigma, double range_sigma,
                       Factors* factors) noexcept nogil:
    """Add the covariance of a target of which little but the direction is known. Sigmas are shares."""
    cdef Vec position = load(view.relative)
    cdef double distance = norm(position)
    # A distant target keeps nearly the chaser's orbit; one off the track, or near, may be circling it.
    cdef double off_track = sqrt(position.x * position.x + position.z * position.z)
    cdef double speed = rate * (0.05 * distance + 1.5 * off_track + min(distance, 1000.0))
    cdef Matrix to_state = inverted(&view.jacobian)
    cdef double effect[6]
    cdef Step step
    cdef int axis
    begin_step(&step, factors.size)
    for axis in range(3):
        clear(effect, 6)
        effect[axis] = distance
        add_relative_noise(&step, &to_state, square(lateral_sigma), effect)
    add_kicks(&step, &to_state, speed * speed, 0)
    add_relative_noise(&step, &to_state, square(range_sigma), view.relative)
    predict(factors, &step)


cdef inline double opening_sigma(const View* view, const Factors* factors) noexcept nogil:
    """The sigma of range rate over range, which is the last of the shape that bearings reveal."""
    cdef Vec position = load(view.relative), velocity = load(&view.relative[3])
    cdef double inverse_square = 1 / dot(position, position)
    cdef double partials[CAMERA_STATES]
    clear(partials, CAMERA_STATES)
    along(view, 3, scale(inverse_square, position), partials)
    along(view, 0, scale(inverse_square, subtract(
        velocity, scale(2 * inverse_square * dot(position, velocity), position))), partials)
    return sqrt(variance_along(factors, partials))


cdef inline bint is_healthy(const Estimate* estimate) noexcept nogil:
    return all_finite(estimate.state, CAMERA_STATES) and is_sound(&estimate.factors)
