# The LIDAR filter's relative dynamics, process noise and measurement. Equation numbers are Okasha and
# Newman's. Their linear time-varying model is in the target's rotating axes. Here it is in inertial axes,
# where the kinematic terms vanish and only the gravity gradient is left. `offset` is target less chaser.

from libc.math cimport sqrt

from fsw.core.math cimport MAX_STATES, Axes, Factors, Matrix, Measurement, Quaternion, Step, Vec, add
from fsw.core.math cimport add_noise, add_scaled, add_variance, append_state, atan2, axes_of, axis_of, basis
from fsw.core.math cimport clear, column_start, cross, diagonal, dot, from_rotvec, into, load, multiply, norm
from fsw.core.math cimport out_of, scale, set_block, square, store, subtract, variance_of, wrap
from fsw.core.orbit.earth cimport Atmosphere, State, drag, gravity_gradient
from fsw.core.orbit.frames cimport ALONG, CROSS, Frame, displaced, frame_of
from fsw.core.own.attitude cimport ATTITUDE_ERROR, BODY_STATES, LIDAR_MOUNT, TRACKER_MOUNT, Attitude
from fsw.core.own.attitude cimport PastAttitude, tracker_attitude
from fsw.core.own.orbit cimport oblateness
from relnav_codec cimport Settings

cdef enum:  # The target's states follow those of the attitude.
    POSITION = BODY_STATES
    VELOCITY = BODY_STATES + 3
    JOINT_STATES = BODY_STATES + 6

cdef extern from *:
    # A thruster's error is not white: it is constant while the thrust lasts. Its correlation time is taken as
    # the shorter of this time, about a quarter of a low orbit, and the time that it takes to spend this Δv.
    const double THRUST_ERROR_TIME_S "1500.0"
    const double THRUST_ERROR_SPEED_MPS "2.0"
    const double RECENT_SHARE "5.0"  # A pulse has not lasted that long: this times the recent Δv caps it.
    # Drag varies by about half around an orbit, and stays the same for about this long.
    const double DRAG_VARIATION "0.5"
    const double DRAG_TIME_S "600.0"


cdef struct Forces:
    Vec thrust  # The chaser's mean acceleration, in inertial axes.
    double recent  # The Δv that it has spent lately.
    double drag  # The estimated acceleration of the target along the track, beyond the model's.


cdef inline void linear_step(const Settings* settings, State chaser, double dt, Vec thrust, State* offset,
                             Matrix* transition) noexcept nogil:
    """Advance `offset` by a step of a few seconds at most, given the chaser at mid-step (Eq. 17 and 20, with
    thrust added). The gradient is taken halfway between the spacecraft, which makes the model exact to second
    order in their separation. Drag enters as a force: its own gradient is 1e-4 of gravity's, and is left out
    of P."""
    cdef Vec middle = add_scaled(offset.position, 0.5 * dt, offset.velocity)
    cdef Axes gradient = gravity_gradient(add_scaled(chaser.position, 0.5, middle), oblateness(settings))
    cdef State target = displaced(chaser, State(middle, offset.velocity))
    cdef Atmosphere atmosphere = Atmosphere(settings.density_kgpm3, settings.scale_height_m)
    cdef Vec force = subtract(drag(target, settings.target_drag_m2pkg, atmosphere),
                              add(drag(chaser, settings.chaser_drag_m2pkg, atmosphere), thrust))
    cdef Vec at_start = add(into(&gradient, offset.position), force)
    cdef Vec jerk = into(&gradient, offset.velocity)
    cdef Vec row
    cdef int axis
    offset.position = add_scaled(add_scaled(offset.position, dt, offset.velocity), 0.5 * dt * dt,
                                 add_scaled(at_start, dt / 3, jerk))
    offset.velocity = add_scaled(offset.velocity, dt, add_scaled(at_start, 0.5 * dt, jerk))
    for axis in range(3):
        row = axis_of(&gradient, axis)
        store(add_scaled(basis(axis), 0.5 * dt * dt, row), &transition.at[axis][0])
        store(add_scaled(scale(dt, basis(axis)), dt * dt * dt / 6, row), &transition.at[axis][3])
        store(scale(dt, row), &transition.at[3 + axis][0])
        store(add_scaled(basis(axis), 0.5 * dt * dt, row), &transition.at[3 + axis][3])


cdef inline void add_thrust_noise(Quaternion attitude, const Frame* frame, const Settings* settings,
                                  Vec thrust, double recent, Factors* density) noexcept nogil:
    """Add the thrust's scale and pointing errors to the spectral density of acceleration, in RTN axes."""
    cdef double lasting = min(THRUST_ERROR_TIME_S,
                              min(THRUST_ERROR_SPEED_MPS, RECENT_SHARE * recent) / norm(thrust))
    cdef double aside = square(settings.thrust_pointing_error_rad) * dot(thrust, thrust)
    cdef double error
    cdef double direction[3]
    cdef Axes body = axes_of(attitude)
    cdef int axis
    for axis in range(3):
        error = settings.thrust_scale_error * dot(thrust, axis_of(&body, axis))
        store(into(&frame.axes, axis_of(&body, axis)), direction)
        add_variance(density, lasting * (square(error) + aside), direction)


cdef inline double along_density(const Settings* settings, double drag_mps2) noexcept nogil:
    return square(settings.in_plane_noise) + DRAG_TIME_S * square(DRAG_VARIATION * drag_mps2)


cdef inline void add_acceleration_noise(Quaternion attitude, const Settings* settings, State chaser,
                                        double dt, const Forces* forces, Step* step) noexcept nogil:
    """Add white acceleration. Its density is factored first, so that the step has three sources, not six."""
    cdef Frame frame = frame_of(chaser)
    cdef Factors density
    cdef Vec direction
    cdef double* column
    cdef int axis, before
    density.size = 0
    for axis in range(3):
        append_state(&density, along_density(settings, forces.drag) if axis == ALONG else
                     square(settings.cross_noise if axis == CROSS else settings.in_plane_noise))
    if dot(forces.thrust, forces.thrust) > 0:
        add_thrust_noise(attitude, &frame, settings, forces.thrust, forces.recent, &density)
    for axis in range(3):
        direction = axis_of(&frame.axes, axis)
        for before in range(axis):
            direction = add_scaled(direction, density.packed[column_start(axis) + before],
                                   axis_of(&frame.axes, before))
        column = add_noise(step, diagonal(&density, axis) * dt)
        store(scale(0.5 * dt, direction), &column[POSITION])
        store(direction, &column[VELOCITY])


cdef inline void move_target(State* offset, Quaternion attitude, const Settings* settings, State chaser,
                             double dt, const Forces* forces, Step* step) noexcept nogil:
    """Fill in the translational part of a step, given the chaser at mid-step."""
    cdef Vec thrust = add_scaled(forces.thrust, -forces.drag / norm(chaser.velocity), chaser.velocity)
    cdef Matrix transition
    linear_step(settings, chaser, dt, thrust, offset, &transition)
    set_block(step, POSITION, &transition)
    add_acceleration_noise(attitude, settings, chaser, dt, forces, step)


cdef inline double position_variance(const Factors* factors) noexcept nogil:
    return (variance_of(factors, POSITION) + variance_of(factors, POSITION + 1)
            + variance_of(factors, POSITION + 2))


cdef inline void measure_lidar(const Attitude* attitude, State offset, const Settings* settings,
                               const PastAttitude* past, Quaternion mount, double lag_s, Vec measured,
                               Measurement* measurement) noexcept nogil:
    """Linearise azimuth, elevation and range (Eq. 37 to 41). Eq. 41 prints its rotation blocks negated. The
    boresight is the LIDAR's +y axis. The sample is `lag_s` old, and `past` gives the body's attitude then,
    relative to now. `offset` is from the LIDAR itself."""
    cdef Axes lidar = axes_of(multiply(multiply(tracker_attitude(attitude, past),
                                                from_rotvec(load(&attitude.state[LIDAR_MOUNT]))), mount))
    cdef Axes in_body = axes_of(mount)
    cdef Axes then = axes_of(past.rotation)
    cdef Vec seen = into(&lidar, add_scaled(offset.position, -lag_s, offset.velocity))
    cdef double flat = sqrt(seen.y * seen.y + seen.z * seen.z), distance = norm(seen)
    cdef Axes gradients = Axes(
        scale(1 / (flat * flat), Vec(0, -seen.z, seen.y)),
        scale(1 / (flat * distance * distance), Vec(flat * flat, -seen.x * seen.y, -seen.x * seen.z)),
        scale(1 / distance, seen))
    # The second-order terms count as noise, which matters only while the position's covariance is large.
    cdef double curvature = 0.5 * square(position_variance(&attitude.factors) / distance)
    cdef double of_angle = square(settings.lidar_noise_rad) + past.variance + curvature / square(distance)
    cdef double* partials
    cdef Vec gradient, turning
    cdef int i
    measurement.count = 3
    store(Vec(wrap(measured.x - atan2(seen.z, seen.y)), measured.y - atan2(seen.x, flat),
              measured.z - distance), measurement.residual)
    store(Vec(of_angle, of_angle, square(settings.lidar_noise_m) + curvature), measurement.variance)
    for i in range(3):
        partials = measurement.partials[i]
        gradient = axis_of(&gradients, i)
        turning = out_of(&in_body, cross(gradient, seen))
        clear(partials, MAX_STATES)
        store(out_of(&then, turning), &partials[ATTITUDE_ERROR])
        store(turning, &partials[TRACKER_MOUNT])
        store(turning, &partials[LIDAR_MOUNT])
        store(out_of(&lidar, gradient), &partials[POSITION])
        store(scale(-lag_s, load(&partials[POSITION])), &partials[VELOCITY])
