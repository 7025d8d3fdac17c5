# The twelve states that the LIDAR filter adds to the attitude (Okasha and Newman): two misalignments, and
# relative position and velocity.
#
# The paper's linear time-varying model is written in the target's turning axes. The same model is kept
# here in inertial axes, where its kinematic terms vanish and the gravity gradient is all that is left.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport Angle, atan2, seconds, sincos, square, wrap
from fsw.core.math.matrix cimport Matrix, clear, inverted
from fsw.core.math.quaternion cimport Quaternion, from_turn, inverse, multiply, no_turn, rotate
from fsw.core.math.ud cimport MAX_STATES, Factors, Measurement, Step, add_noise, append_state, begin_step
from fsw.core.math.ud cimport column_start, factorise, map_covariance, predict, set_block, variance_of
from fsw.core.math.vector cimport *
from fsw.core.nav.attitude cimport *
from fsw.core.nav.solution cimport Solution, validate
from fsw.core.orbit.earth cimport State, drag, gravity_gradient, oblateness
from fsw.core.orbit.frames cimport Frame, displaced, frame_jacobian, frame_of, from_frame, to_frame
from relnav_codec cimport FILTER_LIDAR, Settings

cdef extern from *:
    # A thruster's error is not white: it pushes the same way for as long as the thrust lasts. That is as
    # long as the orbit remembers a push, or until about this much velocity is spent.
    const double THRUST_ERROR_TIME_S "1500.0"
    const double THRUST_ERROR_SPEED_MPS "2.0"


cdef inline bint has_lidar_states(const Pose* pose) noexcept nogil:
    return pose.factors.size == POSE_STATES


cdef inline State offset_of(const Pose* pose) noexcept nogil:
    return State(load(&pose.state[POSITION]), load(&pose.state[VELOCITY]))


cdef inline Vec direction_of(double azimuth, double elevation) noexcept nogil:
    cdef Angle around = sincos(azimuth), up = sincos(elevation)
    return Vec(up.sin, up.cos * around.cos, up.cos * around.sin)


cdef inline void drop_lidar_states(Pose* pose, const Settings* settings) noexcept nogil:
    """Go back to the attitude of the star tracker itself, which is all that six states can know."""
    cdef Past now = Past(True, no_turn(), 0)
    cdef double variances[ATTITUDE_STATES]
    cdef int i
    if not has_lidar_states(pose):
        return
    for i in range(ATTITUDE_STATES):
        variances[i] = square(settings.tracker_noise_rad) if i < GYRO_BIAS else variance_of(&pose.factors, i)
    pose.attitude = tracker_attitude(pose, &now)
    clear(&pose.state[ATTITUDE_STATES], POSE_STATES - ATTITUDE_STATES)
    pose.factors.size = 0
    for i in range(ATTITUDE_STATES):
        append_state(&pose.factors, variances[i])


cdef inline bint add_lidar_states(Pose* pose, const Settings* settings, State chaser, const double* relative,
                                  const double* covariance) noexcept nogil:
    """Start from a relative state in the chaser's axes. False if its covariance is not one."""
    cdef Frame frame = frame_of(chaser)
    cdef Matrix to_inertial = frame_jacobian(&frame)
    cdef State offset = from_frame(&frame, relative)
    cdef Factors given
    cdef Step step
    cdef int i, j
    if not factorise(covariance, 6, &given):
        return False
    drop_lidar_states(pose, settings)
    for i in range(TRACKER_TILT, POSITION):
        append_state(&pose.factors, square(
            settings.tracker_misalignment_rad if i < LIDAR_TILT else settings.lidar_misalignment_rad))
    for j in range(6):
        append_state(&pose.factors, 0)
        for i in range(j + 1):
            pose.factors.packed[column_start(POSITION + j) + POSITION + i] = given.packed[column_start(j) + i]
    store(offset.position, &pose.state[POSITION])
    store(offset.velocity, &pose.state[VELOCITY])
    begin_step(&step, POSE_STATES)
    to_inertial = inverted(&to_inertial)
    set_block(&step, POSITION, &to_inertial)
    for i in range(3):  # What was known is the tracker's attitude: the body's is that less the misalignment.
        step.columns[TRACKER_TILT + i][TURN + i] = -1
    predict(&pose.factors, &step)
    return True


cdef inline void linear_step(const Settings* settings, State chaser, double dt, Vec thrust, State* offset,
                             Matrix* transition) noexcept nogil:
    """Eq. 17 and 20 over a second or so, given the chaser at mid-step, with the thrust that Eq. 20 lacks.

    The gradient is taken halfway between the two craft, which makes the model exact to second order in
    their separation. Drag enters as a force: its own gradient is 1e-4 of gravity's, and is left out of P.
    """
    cdef Vec middle = add_scaled(offset.position, 0.5 * dt, offset.velocity)
    cdef Axes gradient = gravity_gradient(add_scaled(chaser.position, 0.5, middle), oblateness(settings))
    cdef State target = displaced(chaser, State(middle, offset.velocity))
    cdef Vec force = subtract(drag(target, settings.target_drag_m2pkg, settings),
                              add(drag(chaser, settings.chaser_drag_m2pkg, settings), thrust))
    cdef Vec at_start = add(into(&gradient, offset.position), force)
    cdef Vec jerk = into(&gradient, offset.velocity)
    cdef Vec row
    cdef int axis
    offset.position = add_scaled(add_scaled(offset.position, dt, offset.velocity), 0.5 * dt * dt,
                                 add_scaled(at_start, dt / 3, jerk))
    offset.velocity = add_scaled(offset.velocity, dt, add_scaled(at_start, 0.5 * dt, jerk))
    for axis in range(3):
        row = out_of(&gradient, basis(axis))
        store(add_scaled(basis(axis), 0.5 * dt * dt, row), &transition.at[axis][0])
        store(add_scaled(scale(dt, basis(axis)), dt * dt * dt / 6, row), &transition.at[axis][3])
        store(scale(dt, row), &transition.at[3 + axis][0])
        store(add_scaled(basis(axis), 0.5 * dt * dt, row), &transition.at[3 + axis][3])


cdef inline void add_push_noise(Step* step, Vec direction, double density, double dt) noexcept nogil:
    cdef double* column = add_noise(step, density * dt)
    store(scale(0.5 * dt, direction), &column[POSITION])
    store(direction, &column[VELOCITY])


cdef inline void add_thrust_noise(const Pose* pose, const Settings* settings, double dt, Vec thrust,
                                  Step* step) noexcept nogil:
    cdef double lasting = min(THRUST_ERROR_TIME_S, THRUST_ERROR_SPEED_MPS / norm(thrust))
    cdef double aside = square(settings.thrust_pointing_error_rad) * dot(thrust, thrust)
    cdef double error
    cdef Vec direction
    cdef int axis
    for axis in range(3):
        direction = rotate(pose.attitude, basis(axis))
        error = settings.thrust_scale_error * dot(thrust, direction)
        add_push_noise(step, direction, lasting * (square(error) + aside), dt)


cdef inline void move_target(Pose* pose, const Settings* settings, State chaser, double dt, Vec thrust,
                             Step* step) noexcept nogil:
    """The translation's share of a step, given the chaser at mid-step and its mean inertial thrust."""
    cdef State offset = offset_of(pose)
    cdef Frame frame = frame_of(chaser)
    cdef Matrix transition
    linear_step(settings, chaser, dt, thrust, &offset, &transition)
    store(offset.position, &pose.state[POSITION])
    store(offset.velocity, &pose.state[VELOCITY])
    set_block(step, POSITION, &transition)
    add_push_noise(step, frame.axes.x, square(settings.in_plane_noise), dt)
    add_push_noise(step, frame.axes.y, square(settings.in_plane_noise), dt)
    add_push_noise(step, frame.axes.z, square(settings.cross_noise), dt)
    if dot(thrust, thrust) > 0:
        add_thrust_noise(pose, settings, dt, thrust, step)


cdef inline void kick_target(Pose* pose, double ago_s, Vec delta_v, double variance) noexcept nogil:
    """An inertial impulse of the chaser, some time before the pose's."""
    cdef double* column
    cdef Step step
    cdef int axis
    store(add_scaled(load(&pose.state[POSITION]), -ago_s, delta_v), &pose.state[POSITION])
    store(subtract(load(&pose.state[VELOCITY]), delta_v), &pose.state[VELOCITY])
    begin_step(&step, POSE_STATES)
    for axis in range(3):
        column = add_noise(&step, variance)
        column[POSITION + axis], column[VELOCITY + axis] = ago_s, 1
    predict(&pose.factors, &step)


cdef inline double position_variance(const Pose* pose) noexcept nogil:
    return (variance_of(&pose.factors, POSITION) + variance_of(&pose.factors, POSITION + 1)
            + variance_of(&pose.factors, POSITION + 2))


cdef inline void measure_lidar(const Pose* pose, const Settings* settings, const Past* past, double lag_s,
                               Vec measured, Measurement* measurement) noexcept nogil:
    """Eq. 37 to 41 for (azimuth, elevation, range). The rotation blocks of Eq. 41 are printed negated."""
    cdef State offset = offset_of(pose)
    cdef Quaternion lidar = multiply(tracker_attitude(pose, past), from_turn(load(&pose.state[LIDAR_TILT])))
    cdef Vec seen = rotate(inverse(lidar), add_scaled(offset.position, -lag_s, offset.velocity))
    cdef double flat = sqrt(seen.y * seen.y + seen.z * seen.z), distance = norm(seen)
    cdef Axes gradients = Axes(
        scale(1 / (flat * flat), Vec(0, -seen.z, seen.y)),
        scale(1 / (flat * distance * distance), Vec(flat * flat, -seen.x * seen.y, -seen.x * seen.z)),
        scale(1 / distance, seen))
    # The second-order terms count as noise, which matters only while the position is still vague.
    cdef double curvature = 0.5 * square(position_variance(pose) / distance)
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
        gradient = out_of(&gradients, basis(i))
        turning = cross(gradient, seen)
        clear(partials, MAX_STATES)
        store(rotate(past.turn, turning), &partials[TURN])
        store(turning, &partials[TRACKER_TILT])
        store(turning, &partials[LIDAR_TILT])
        store(rotate(lidar, gradient), &partials[POSITION])
        store(scale(-lag_s, load(&partials[POSITION])), &partials[VELOCITY])


cdef inline void relative_at(const Pose* pose, const Frame* frame, int64_t time_ns,
                             double* relative) noexcept nogil:
    """The relative state at the frame's time, which is at most a few samples past the filter's."""
    cdef State offset = offset_of(pose)
    offset.position = add_scaled(offset.position, seconds(time_ns - pose.time_ns), offset.velocity)
    to_frame(frame, offset, relative)


cdef inline void describe_lidar(const Pose* pose, State chaser, int64_t now_ns, int64_t fused_ns,
                                Solution* solution) noexcept nogil:
    cdef Frame frame = frame_of(chaser)
    cdef Matrix jacobian = frame_jacobian(&frame)
    relative_at(pose, &frame, now_ns, solution.fields.state)
    map_covariance(&pose.factors, POSITION, &jacobian, solution.fields.covariance)
    solution.fields.filter = FILTER_LIDAR
    solution.fields.age_s = seconds(now_ns - fused_ns)
    solution.fields.camera_bias_rad[0] = solution.fields.camera_bias_rad[1] = solution.fields.drag_mps2 = 0
    solution.time_ns = now_ns
    validate(solution)
