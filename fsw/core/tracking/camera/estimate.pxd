# The EKF steps that all camera models share: the time update, the bearing measurement and a chaser impulse.
# Vectors are in the chaser's radial, along-track and cross-track (RTN) axes, and covariances are UD factors.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math cimport Axes, Factors, Matrix, Measurement, Step, Vec, accumulate, add, add_noise
from fsw.core.math cimport add_scaled, all_finite, atan2, axes_around, begin_step, clear, cross, dot, into
from fsw.core.math cimport inverted, is_sound, load, norm, out_of, predict, product, scale, set_block, square
from fsw.core.math cimport store, subtract, transform
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport RADIAL_RATE, Frame, difference, displaced, frame_of, from_frame, to_frame
from fsw.core.tracking.camera.body_offset cimport change_steady_offset, steady_offset_variance
from fsw.core.tracking.model cimport AZIMUTH_BIAS, CAMERA_STATES, CLOCK_OFFSET, ELEVATION_BIAS, THRUST_ERROR
from fsw.core.tracking.model cimport Model, ReferenceOrbit, locate, orbit_timing_variance
from fsw.core.tracking.observations cimport Bearing, Impulse
from fsw.core.tracking.target_size cimport body_variance, has_size
from relnav_codec cimport Settings

cdef enum:
    LONGEST_STEP_S = 300  # The process noise models are valid for a step up to this long.
    ORBIT_ERROR_TIME_S = 43_200  # The error of the chaser's orbit changes by its own sigma in this time.

cdef extern from *:
    # These set the prior sigma of the speed, with n the mean motion. A target that circles the chaser crosses
    # the along-track axis at 0.5 n times its range, and one at another height drifts at 1.5 n times that
    # height.
    const double CIRCLING_SPEED "0.25"
    const double DRIFT_PER_HEIGHT "1.5"


cdef struct Estimate:
    int64_t time_ns
    double state[CAMERA_STATES]  # The states from factors.size on are not estimated, and are zero.
    Factors factors


cdef struct View:
    # A state mapped to relative position and velocity in RTN, with the Jacobian of that mapping.
    double relative[6]
    Matrix jacobian


cdef struct BurnEffect:
    Matrix transition  # This is the Jacobian of the six states after the burn by those before it.
    Matrix to_state  # This is the Jacobian of the states by position and velocity, after the burn.


cdef inline void view_state(const Model* model, const ReferenceOrbit* ref, const double* state,
                            View* view) noexcept nogil:
    model.to_relative(ref, state, view.relative, &view.jacobian)


cdef inline void along(const View* view, int first_row, Vec gradient, double* partials) noexcept nogil:
    """Add the partials of gradient . position (first_row 0) or gradient . velocity (first_row 3)."""
    accumulate(partials, gradient.x, view.jacobian.at[first_row], 6)
    accumulate(partials, gradient.y, view.jacobian.at[first_row + 1], 6)
    accumulate(partials, gradient.z, view.jacobian.at[first_row + 2], 6)


cdef inline void add_relative_noise(Step* step, const Matrix* to_state, double variance,
                                    const double* effect) noexcept nogil:
    transform(to_state, effect, add_noise(step, variance))


cdef inline void add_velocity_noise(Step* step, const Matrix* to_state, double variance,
                                    double lead_s) noexcept nogil:
    """Add an independent velocity error on each axis, which has been moving the position for `lead_s`."""
    cdef double effect[6]
    cdef int axis
    for axis in range(3):
        clear(effect, 6)
        effect[axis], effect[3 + axis] = lead_s, 1
        add_relative_noise(step, to_state, variance, effect)


cdef inline void fill_step(const Model* model, const ReferenceOrbit* ref, double dt, bint noisy,
                           Estimate* estimate, Step* step) noexcept nogil:
    """Advance the state by dt from the time of `ref`, and fill `step` with the transition and the noise."""
    cdef const Settings* settings = ref.settings
    cdef bint white = noisy and model.disturb == NULL and settings.acceleration_noise > 0
    cdef double steady_offset = steady_offset_variance(model, ref, estimate.state)
    cdef View view
    cdef Matrix to_state
    cdef int i, j
    if white:
        view_state(model, ref, estimate.state, &view)
    begin_step(step, estimate.factors.size)
    model.advance(ref, dt, estimate.state, step)
    if not noisy:
        return
    if white:  # White acceleration is one impulse at mid-step, mapped to the start and then forward.
        to_state = inverted(&view.jacobian)
        for i in range(6):
            for j in range(6):
                view.jacobian.at[i][j] = step.columns[j][i]
        to_state = product(&view.jacobian, &to_state)
        add_velocity_noise(step, &to_state, square(settings.acceleration_noise) * dt, -0.5 * dt)
    elif model.disturb != NULL:
        model.disturb(ref, dt, estimate.state, step)
    for i in range(6):
        if (&settings.state_noise_1)[i] > 0:
            add_noise(step, (&settings.state_noise_1)[i] * dt)[i] = 1
    if settings.camera_bias_rad > 0:
        for i in range(AZIMUTH_BIAS, min(step.size, ELEVATION_BIAS + 1)):
            add_noise(step, square(settings.camera_bias_rad) * dt / settings.bias_time_s)[i] = 1
    if has_size(settings):
        change_steady_offset(steady_offset, steady_offset_variance(model, ref, estimate.state), step)
    if step.size > CLOCK_OFFSET:
        add_noise(step, dt * (square(settings.clock_sigma_s) / settings.bias_time_s
                              + orbit_timing_variance(ref) / ORBIT_ERROR_TIME_S))[CLOCK_OFFSET] = 1


cdef inline void advance_estimate(const Model* model, const ReferenceOrbit* ref, double dt, bint noisy,
                                  Estimate* estimate) noexcept nogil:
    cdef Step step
    fill_step(model, ref, dt, noisy, estimate, &step)
    predict(&estimate.factors, &step)


cdef inline Axes sight_axes(const double* relative, Vec up) noexcept nogil:
    """Return axes with y along the line of sight, x towards rising elevation and z towards azimuth."""
    cdef Vec position = load(relative)
    return axes_around(scale(1 / norm(position), position), up)


cdef inline Vec offsets_of(const Axes* axes, Vec direction) noexcept nogil:
    """Return a direction's angles from the line of sight, in radians: elevation in x, azimuth in z."""
    cdef Vec seen = into(axes, direction)
    return Vec(atan2(seen.x, seen.y), 0, atan2(seen.z, seen.y))


cdef inline Vec sight_rate(const View* view, const ReferenceOrbit* ref) noexcept nogil:
    """Return the target's inertial relative velocity divided by its range, in RTN components."""
    cdef Vec position = load(view.relative), turning = Vec(0, 0, frame_of(ref.chaser.state).rate)
    return scale(1 / norm(position), add(load(&view.relative[3]), cross(turning, position)))


cdef inline void measure(const View* view, const double* state, const Bearing* bearing,
                         const ReferenceOrbit* ref, Measurement* measurement) noexcept nogil:
    """Linearise azimuth, elevation and any range. Angles from the predicted direction need no wrapping."""
    cdef Axes axes = sight_axes(view.relative, bearing.up)
    cdef Vec offsets = offsets_of(&axes, bearing.direction), rate = Vec(0, 0, 0)
    cdef double distance = norm(load(view.relative))
    cdef int i
    measurement.count = 3 if bearing.range > 0 else 2
    for i in range(measurement.count):
        clear(measurement.partials[i], CAMERA_STATES)
    if ref.settings.clock_sigma_s > 0 or ref.settings.orbit_sigma_m > 0:
        # A late time tag means that the bearing shows an earlier position.
        rate = into(&axes, sight_rate(view, ref))
        offsets = add_scaled(offsets, state[CLOCK_OFFSET], rate)
    # The parallax of a camera that is off the centre of mass, with the target near its boresight.
    cdef Vec parallax = scale((bearing.range == 0) / distance, ref.camera_position)
    offsets = add(offsets, parallax)
    store(Vec(offsets.z - state[AZIMUTH_BIAS], offsets.x - state[ELEVATION_BIAS], bearing.range - distance),
          measurement.residual)
    store(Vec(bearing.variance, bearing.variance,
              square(ref.settings.lidar_noise_m) + body_variance(ref.settings)), measurement.variance)
    along(view, 0, scale(1 / distance, add_scaled(axes.z, parallax.z, axes.y)), measurement.partials[0])
    along(view, 0, scale(1 / distance, add_scaled(axes.x, parallax.x, axes.y)), measurement.partials[1])
    measurement.partials[0][AZIMUTH_BIAS] = measurement.partials[1][ELEVATION_BIAS] = 1
    measurement.partials[0][CLOCK_OFFSET], measurement.partials[1][CLOCK_OFFSET] = -rate.z, -rate.x
    if bearing.range > 0:
        along(view, 0, axes.y, measurement.partials[2])


cdef inline ReferenceOrbit before_burn(const Model* model, const ReferenceOrbit* after,
                                       Vec delta_v) noexcept nogil:
    """Return the chaser's orbit just before an impulse, given the orbit just after it."""
    cdef ReferenceOrbit before = after[0]
    cdef State chaser = after.chaser.state
    cdef Frame frame = frame_of(chaser)
    chaser.velocity = subtract(chaser.velocity, out_of(&frame.axes, delta_v))
    locate(model, &before, after.chaser.time_ns, chaser)
    return before


cdef inline void change_chaser(const ReferenceOrbit* old, const ReferenceOrbit* new,
                               double* relative) noexcept nogil:
    """Re-express the target's relative state in the RTN axes of a chaser whose velocity has changed."""
    cdef Frame old_frame = frame_of(old.chaser.state), new_frame = frame_of(new.chaser.state)
    cdef State target = displaced(old.chaser.state, from_frame(&old_frame, relative))
    to_frame(&new_frame, difference(target, new.chaser.state), relative)


cdef inline BurnEffect move_by_burn(const Model* model, const ReferenceOrbit* ref, Impulse impulse,
                                    Estimate* estimate) noexcept nogil:
    """Apply the chaser's impulse to the state, but not yet to P. `ref` is the chaser's orbit after it."""
    cdef Vec delta_v = scale(1 + impulse.commanded * estimate.state[THRUST_ERROR], impulse.delta_v)
    cdef ReferenceOrbit before = before_burn(model, ref, delta_v)
    cdef View old, new
    cdef BurnEffect effect
    view_state(model, &before, estimate.state, &old)
    if model.nonlinear:
        change_chaser(&before, ref, old.relative)
    else:  # Linear dynamics neglect the second-order effect of the frame's rotation, so the impulse does too.
        store(subtract(load(&old.relative[3]), delta_v), &old.relative[3])
    model.from_relative(ref, old.relative, estimate.state)
    view_state(model, ref, estimate.state, &new)
    effect.to_state = inverted(&new.jacobian)
    effect.transition = product(&effect.to_state, &old.jacobian)
    return effect


cdef inline void fill_burn(const BurnEffect* effect, Impulse impulse, int size, Step* step) noexcept nogil:
    cdef int i
    begin_step(step, size)
    set_block(step, 0, &effect.transition)
    add_velocity_noise(step, &effect.to_state, impulse.variance, 0)
    for i in range(6 if impulse.commanded else 0):
        step.columns[THRUST_ERROR][i] = -dot(load(&effect.to_state.at[i][RADIAL_RATE]), impulse.delta_v)


cdef inline void spread_by_burn(const BurnEffect* effect, Impulse impulse, Factors* factors) noexcept nogil:
    """Apply the impulse to P. This is separate from move_by_burn to keep the stack's peak small."""
    cdef Step step
    fill_burn(effect, impulse, factors.size, &step)
    predict(factors, &step)


cdef inline void widen(const View* view, double rate, double lateral_sigma, double range_sigma,
                       Factors* factors) noexcept nogil:
    """Add the covariance of a target of which little but the direction is known. The sigmas are fractions of
    the range, and `rate` is the orbit rate. Every term is proportional to the range, to favour none."""
    cdef Vec position = load(view.relative)
    cdef double distance = norm(position)
    cdef double off_track = sqrt(position.x * position.x + position.z * position.z)
    cdef double speed = rate * (CIRCLING_SPEED * distance + DRIFT_PER_HEIGHT * off_track)
    cdef Matrix to_state = inverted(&view.jacobian)
    cdef double effect[6]
    cdef Step step
    cdef int axis
    begin_step(&step, factors.size)
    for axis in range(3):
        clear(effect, 6)
        effect[axis] = distance
        add_relative_noise(&step, &to_state, square(lateral_sigma), effect)
    add_velocity_noise(&step, &to_state, speed * speed, 0)
    add_relative_noise(&step, &to_state, square(range_sigma), view.relative)
    predict(factors, &step)


cdef inline bint is_healthy(const Estimate* estimate) noexcept nogil:
    return all_finite(estimate.state, CAMERA_STATES) and is_sound(&estimate.factors)
