# The LIDAR filter, which estimates the relative state and the attitude together, in 18 states.
#
# This is the one place where a target is coupled to the attitude. While the filter runs it is "joined": its
# states are appended to the attitude's UD factors. So every propagation of the attitude passes through here.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport CARRY_ON, Monitor, check_divergence, is_settled, new_monitor
from fsw.core.health.journal cimport note_event, note_test
from fsw.core.math cimport MAX_STATES, Axes, Factors, Innovation, Matrix, Measurement, Step, Vec, add
from fsw.core.math cimport add_noise, add_scaled, all_finite, append_state, begin_step, clamp, clear
from fsw.core.math cimport factorise, fuse, into, inverted, is_finite, is_sound, load, map_covariance
from fsw.core.math cimport nanoseconds, norm, out_of, predict, rotate, seconds, set_block, square
from fsw.core.math cimport column_start, copy, dot, scale, store, subtract, unit, variance_of
from fsw.core.orbit.earth cimport State, gravity_gradient, load_state
from fsw.core.orbit.frames cimport Frame, displaced, frame_jacobian, frame_of, from_frame, to_frame
from fsw.core.orbit.relative cimport integrate, linear_equations
from fsw.core.own.attitude cimport ATTITUDE_ERROR, BODY_STATES, LIDAR_MOUNT, TRACKER_MOUNT, Attitude
from fsw.core.own.attitude cimport PastAttitude, correct_attitude, extrapolation_error, has_attitude
from fsw.core.own.attitude cimport keep_six_states, tracker_attitude, turn_body
from fsw.core.own.ledger cimport REPORTED, UNCERTAIN, LedgerEntry, entry_at, first_unread, mean_thrust
from fsw.core.own.ledger cimport recent_thrust, thrust_between
from fsw.core.own.orbit cimport own_state
from fsw.core.own.thrust_check cimport RESIDUAL_MEMORY_S
from fsw.core.samples.screening cimport gate_for
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.lidar.body_offset cimport add_body_offset, following_time, fuse_from_body
from fsw.core.tracking.lidar.model cimport DRAG_VARIATION, JOINT_STATES, POSITION, VELOCITY, Forces
from fsw.core.tracking.lidar.model cimport along_density, measure_lidar, move_target
from fsw.core.tracking.mounts cimport echo_offset
from fsw.core.tracking.solution cimport Solution, set_normal_interval, validate
from fsw.core.tracking.target_size cimport body_variance, has_size
from fsw.core.vehicle.description cimport LIDAR_AXES, mount_of
from relnav_codec cimport *

cdef enum:
    MAX_LIDAR_LATE_S = 10  # Beyond the wait for its cycle. The ledger keeps the thrust for about that long.
    MAX_LIDAR_GAP_S = 900  # Longer than the outage that the safety monitor allows for.
    MAX_LIDAR_STEPS = 20
    TRIAL_PAUSE_S = 300  # After its filter has diverged, the LIDAR gets no new trial for this long.

cdef extern from *:
    # Five seconds, and room for their jitter. In low orbit such a step errs by about 1e-8 m/s² at 2 km.
    const double LONGEST_LIDAR_STEP_S "5.05"
    const double DRAG_MEMORY_S "1000.0"  # Several times the filter's own, which keeps the two loops stable.
    const double SLOWER_DRAG "3.0"  # A target's size adds at least so many of the filter's own to it.
    # A settled filter's variance of velocity is under the density times this.
    const double VELOCITY_MEMORY_S "400.0"
    const double MOST_DRAG_MPS2 "5e-5"  # That of a light spacecraft at 300 km. More is a fault, not drag.


cdef struct LidarFilter:
    State offset  # The target less the chaser, in inertial axes, at the attitude's time.
    Monitor monitor
    Vec last_residual
    bint broken  # Its residuals have made a step since the last sample that was fused.
    # These two last until the ground commands another approach.
    bint jumped  # The filter diverged after it had settled, which only such a step can cause.
    bint off_course  # The residuals left the gate smoothly, so the motion was not the predicted one.
    int64_t retry_ns  # When the next trial may begin.
    double drag  # The mean rate of the corrections to the along-track velocity: see `learn_drag`.
    Vec followed  # The fading sum of the corrections to the velocity, as the chaser's own Δv.


cdef inline bint is_joined(const Attitude* attitude) noexcept nogil:
    return attitude.factors.size == JOINT_STATES


cdef inline double drag_memory(const LidarFilter* lidar, const Settings* settings) noexcept nogil:
    """A body offset moves the estimated velocity by its sigma over the filter's time constant. The memory is
    so long that this cannot pass for more drag than is plausible."""
    if not has_size(settings):
        return DRAG_MEMORY_S
    cdef double time_s = following_time(settings, along_density(settings, lidar.drag))
    cdef double plausible = max(settings.drag_sigma_mps2 + DRAG_VARIATION * fabs(lidar.drag), 1e-9)
    return DRAG_MEMORY_S + max(SLOWER_DRAG * time_s, sqrt(body_variance(settings)) / (time_s * plausible))


cdef inline double drag_of(const LidarFilter* lidar, const Settings* settings) noexcept nogil:
    """The differential drag, as far as it stands out from the noise of its own estimate at 2σ."""
    cdef double noise = 2 * square(settings.in_plane_noise) / drag_memory(lidar, settings)
    return lidar.drag * square(lidar.drag) / (square(lidar.drag) + noise) if lidar.drag != 0 else 0


cdef inline void learn_drag(LidarFilter* lidar, const Attitude* attitude, const Context* context,
                            const double* correction) noexcept nogil:
    """Drag that the filter lacks shows as a steady run of corrections to the velocity, so they are
    integrated. Those count for little that come while the velocity is uncertain for another reason: a start,
    or thrust. The filter of a target with a size is so slow that it corrects the drift by the height too."""
    cdef const Settings* settings = context.settings
    cdef double density = along_density(settings, drag_of(lidar, settings))
    cdef double settled = VELOCITY_MEMORY_S * density, variance = 0
    cdef double change = dot(load(&correction[VELOCITY]), unit(context.orbit.state.velocity))
    cdef Frame frame
    cdef int axis
    for axis in range(3):
        variance += variance_of(&attitude.factors, VELOCITY + axis) / 3
    if has_size(settings):
        frame = frame_of(context.orbit.state)
        change += frame.rate * dot(load(&correction[POSITION]), frame.axes.x)
        settled += body_variance(settings) * (square(frame.rate)
                                              + 1 / square(following_time(settings, density)))
    change = square(settled / max(variance, settled, 1e-300)) * change / drag_memory(lidar, settings)
    lidar.drag = clamp(lidar.drag + change, -MOST_DRAG_MPS2, MOST_DRAG_MPS2)


cdef inline void note_followed(LidarFilter* lidar, int64_t time_ns, Vec correction) noexcept nogil:
    """The check of thrust compares this with what GNSS has seen. The filter's start is no motion."""
    cdef double kept = RESIDUAL_MEMORY_S / (RESIDUAL_MEMORY_S + seconds(time_ns - lidar.monitor.fused_ns))
    lidar.followed = scale(is_settled(&lidar.monitor), subtract(scale(kept, lidar.followed), correction))


cdef inline void stop_lidar(Attitude* attitude, const Settings* settings) noexcept nogil:
    if is_joined(attitude):
        keep_six_states(attitude, settings)


cdef inline void start_lidar(LidarFilter* lidar, Attitude* attitude, const Context* context,
                             const double* relative, const double* covariance) noexcept nogil:
    """Start from a relative state at the attitude's time, unless the covariance is not positive definite."""
    cdef const Settings* settings = context.settings
    cdef Frame frame = frame_of(own_state(context.orbit, settings, attitude.time_ns))
    cdef Matrix to_inertial = frame_jacobian(&frame)
    cdef Factors* factors = &attitude.factors
    cdef Factors given
    cdef Step step
    cdef int i
    if not factorise(covariance, 6, &given):
        return
    stop_lidar(attitude, settings)
    for i in range(TRACKER_MOUNT, BODY_STATES):
        append_state(factors, square(
            settings.tracker_misalignment_rad if i < LIDAR_MOUNT else settings.lidar_misalignment_rad))
    for i in range(6):
        append_state(factors, 0)
        copy(&given.packed[column_start(i)], &factors.packed[column_start(POSITION + i) + POSITION], i + 1)
    begin_step(&step, JOINT_STATES)
    to_inertial = inverted(&to_inertial)
    set_block(&step, POSITION, &to_inertial)
    for i in range(3):  # The six states held the star tracker's attitude. The body's lacks the misalignment.
        step.columns[TRACKER_MOUNT + i][ATTITUDE_ERROR + i] = -1
    predict(factors, &step)
    lidar.offset = from_frame(&frame, relative)
    lidar.monitor, lidar.broken = new_monitor(attitude.time_ns, False), False


cdef inline void seed_lidar(LidarFilter* lidar, Attitude* attitude, const Context* context, int64_t time_ns,
                            const double* state, const double* covariance) noexcept nogil:
    """Start from a recent state, carried to the attitude's time. Its covariance is left as it is, as the
    first samples replace it."""
    cdef double relative[6]
    copy(state, relative, 6)
    integrate(linear_equations, own_state(context.orbit, context.settings, time_ns),
              seconds(attitude.time_ns - time_ns), relative, NULL)
    start_lidar(lidar, attitude, context, relative, covariance)


cdef inline void start_from_echo(LidarFilter* lidar, Attitude* attitude, const Context* context,
                                 const PastAttitude* past, const LidarPacket* echo) noexcept nogil:
    """The prior is wide enough to leave the first samples in charge: 2 % and 5 m, and 0.2 %/s and 1 m/s."""
    cdef Frame frame = frame_of(own_state(context.orbit, context.settings, attitude.time_ns))
    cdef double relative[6]
    cdef double covariance[21]
    cdef int i
    clear(relative, 6)
    store(into(&frame.axes, echo_offset(attitude, past, context, echo)), relative)
    clear(covariance, 21)
    for i in range(6):
        covariance[column_start(i) + i] = square(
            0.02 * echo.range_m + 5 + context.settings.target_size_m if i < 3 else 0.002 * echo.range_m + 1)
    start_lidar(lidar, attitude, context, relative, covariance)
    note_event(context.journal, EVENT_FILTER_STARTED, echo.range_m)


cdef inline void propagate(LidarFilter* lidar, Attitude* attitude, const Context* context, int64_t time_ns,
                           bint measured) noexcept nogil:
    """The attitude's time update, with the target's if it is joined.

    `measured` says that the gyro's reading covers this interval, rather than an earlier one."""
    cdef const Settings* settings = context.settings
    cdef int64_t start, end
    cdef int left, steps = 1
    cdef Forces forces
    cdef Step step
    if not has_attitude(attitude) or time_ns <= attitude.time_ns:
        return
    cdef double span = seconds(time_ns - attitude.time_ns)
    cdef double error_rad = 0 if measured else extrapolation_error(attitude, settings, time_ns)
    if span > MAX_LIDAR_GAP_S:
        stop_lidar(attitude, settings)
    if is_joined(attitude):
        steps = min(1 + <int>(span / LONGEST_LIDAR_STEP_S), <int>MAX_LIDAR_STEPS)
    for left in range(steps, 0, -1):
        start = attitude.time_ns
        end = time_ns if left == 1 else start + (time_ns - start) // left
        begin_step(&step, attitude.factors.size)
        turn_body(attitude, settings, end, error_rad, &step)
        if is_joined(attitude):
            forces = Forces(mean_thrust(context.ledger, start, end), recent_thrust(context.ledger, start),
                            drag_of(lidar, settings))
            move_target(&lidar.offset, attitude.quaternion, settings,
                        own_state(context.orbit, settings, start + (end - start) // 2),
                        seconds(end - start), &forces, &step)
        predict(&attitude.factors, &step)


cdef inline void correct_target(LidarFilter* lidar, const Attitude* attitude,
                                const double* correction) noexcept nogil:
    if is_joined(attitude):
        lidar.offset = displaced(lidar.offset, load_state(&correction[POSITION]))


cdef inline void add_lidar_impulse(LidarFilter* lidar, Attitude* attitude, double ago_s, Vec delta_v_inertial,
                                   double variance) noexcept nogil:
    """Apply an impulse that the chaser made `ago_s` before the attitude's time."""
    cdef double* column
    cdef Step step
    cdef int axis
    if not is_joined(attitude):
        return
    lidar.offset.position = add_scaled(lidar.offset.position, -ago_s, delta_v_inertial)
    lidar.offset.velocity = subtract(lidar.offset.velocity, delta_v_inertial)
    begin_step(&step, JOINT_STATES)
    for axis in range(3):
        column = add_noise(&step, variance)
        column[POSITION + axis], column[VELOCITY + axis] = ago_s, 1
    predict(&attitude.factors, &step)


cdef inline void apply_entries(LidarFilter* lidar, Attitude* attitude, const Context* context,
                               unsigned int read) noexcept nogil:
    """Take in the ledger's new impulses: burns that the ground has reported, and the variance of thrust that
    may have been lost. The core's own burns came with each cycle's thrust, and the LIDAR sees any
    shortfall."""
    cdef const LedgerEntry* entry
    cdef Frame frame
    cdef unsigned int number
    for number in range(first_unread(context.ledger, read), context.ledger.count):
        entry = entry_at(context.ledger, number)
        if is_joined(attitude) and entry.kind in (REPORTED, UNCERTAIN):
            frame = frame_of(own_state(context.orbit, context.settings, entry.time_ns))
            add_lidar_impulse(lidar, attitude, max(seconds(attitude.time_ns - entry.time_ns), 0.0),
                              out_of(&frame.axes, entry.delta_v), entry.variance)


cdef inline bint is_continuous(const LidarFilter* lidar, const Context* context, int64_t time_ns,
                               const Measurement* measurement, const Innovation* innovation) noexcept nogil:
    """True if the change since the last residual is within noise, plus what the Δv of the last few minutes
    would add if none of it had been delivered."""
    cdef double moved = recent_thrust(context.ledger, time_ns) * seconds(time_ns - lidar.monitor.tested_ns)
    cdef double steps[3]
    cdef int i
    store(subtract(load(measurement.residual), lidar.last_residual), steps)
    for i in range(innovation.count):
        if fabs(steps[i]) > context.settings.gate_sigmas * sqrt(2 * innovation.variance[i]) + (
                moved / norm(lidar.offset.position) if i < 2 else moved):
            return False
    return innovation.count > 0


cdef inline void widen_to_follow(LidarFilter* lidar, Attitude* attitude, const Context* context,
                                 int64_t time_ns, Vec residual) noexcept nogil:
    """The LIDAR is sound and the estimate wrong, so inflate the covariance to follow the sample."""
    cdef double distance = norm(lidar.offset.position)
    cdef double error = norm(Vec(distance * residual.x, distance * residual.y, residual.z))
    cdef double speed = max(error / max(seconds(time_ns - lidar.monitor.fused_ns), 1.0),
                            recent_thrust(context.ledger, time_ns))
    cdef Step step
    cdef int axis
    begin_step(&step, JOINT_STATES)
    for axis in range(3):
        add_noise(&step, square(error))[POSITION + axis] = 1
        add_noise(&step, square(speed))[VELOCITY + axis] = 1
    predict(&attitude.factors, &step)
    lidar.off_course = True
    note_event(context.journal, EVENT_OFF_COURSE, error)


cdef inline State offset_for_echo(const LidarFilter* lidar, const Attitude* attitude, const Context* context,
                                  int64_t time_ns, const PastAttitude* past) noexcept nogil:
    """The target from the LIDAR, such that going back at constant velocity gives its place at that time."""
    cdef State offset = lidar.offset
    cdef double lag_s = seconds(attitude.time_ns - time_ns)
    cdef Axes gradient
    if context.vehicle.loaded:
        offset.position = subtract(offset.position,
                                   rotate(tracker_attitude(attitude, past), context.vehicle.lidar_position))
    if lag_s > 0:
        gradient = gravity_gradient(context.orbit.state.position, 0)
        offset.position = add(add_scaled(offset.position, 0.5 * square(lag_s),
                                         into(&gradient, offset.position)),
                              thrust_between(context.ledger, time_ns, attitude.time_ns).position)
    return offset


cdef inline bint fuse_return(const LidarFilter* lidar, Attitude* attitude, const Settings* settings,
                             const Measurement* measurement, double gate_sigmas, double* correction,
                             Innovation* innovation) noexcept nogil:
    if not has_size(settings):
        return fuse(&attitude.factors, measurement, gate_sigmas, correction, innovation)
    return fuse_from_body(&attitude.factors, measurement, settings, norm(lidar.offset.position), gate_sigmas,
                          correction, innovation)


cdef inline void fuse_echo(LidarFilter* lidar, Attitude* attitude, const Context* context, int64_t time_ns,
                           double lag_s, const PastAttitude* past, const LidarPacket* echo) noexcept nogil:
    """A second rejection in a row with no step in the residuals means that the motion was wrong, and then the
    sample is fused with no gate. Lasting rejections stop the filter. Beside a camera filter that only ends a
    trial or a lead, so a restart is announced only if this is the sole filter."""
    cdef const Settings* settings = context.settings
    cdef double correction[MAX_STATES]
    cdef Measurement measurement
    cdef Innovation innovation
    clear(correction, MAX_STATES)
    cdef int64_t tag_ns = time_ns
    time_ns = max(tag_ns, attitude.time_ns)  # A steady delay does not make the filter stale.
    measure_lidar(attitude, offset_for_echo(lidar, attitude, context, tag_ns, past), settings, past,
                  mount_of(context.vehicle, LIDAR_AXES), lag_s,
                  Vec(echo.azimuth_rad, echo.elevation_rad, echo.range_m), &measurement)
    if has_size(settings):
        add_body_offset(settings, norm(lidar.offset.position), &measurement)
    cdef bint fused = fuse_return(lidar, attitude, settings, &measurement, gate_for(settings, SENSOR_LIDAR),
                                  correction, &innovation)
    lidar.broken = not fused and (
        lidar.broken or not is_continuous(lidar, context, time_ns, &measurement, &innovation))
    lidar.last_residual = load(measurement.residual)
    if not (fused or lidar.broken) and lidar.monitor.misses and is_settled(&lidar.monitor):
        widen_to_follow(lidar, attitude, context, time_ns, lidar.last_residual)
        clear(correction, MAX_STATES)
        fused = fuse_return(lidar, attitude, settings, &measurement, 0, correction, &innovation)
        lidar.last_residual = Vec(0, 0, 0)
    if fused:
        correct_attitude(attitude, correction)
        correct_target(lidar, attitude, correction)
        learn_drag(lidar, attitude, context, correction)
        note_followed(lidar, time_ns, load(&correction[VELOCITY]))
    note_test(context.journal, SENSOR_LIDAR, tag_ns, &innovation)
    # One LIDAR sample gives the whole position, so a fresh start loses nothing that widening would keep.
    if check_divergence(&lidar.monitor, settings, time_ns, fused) != CARRY_ON:
        lidar.jumped |= is_settled(&lidar.monitor)
        lidar.retry_ns = time_ns + nanoseconds(TRIAL_PAUSE_S)
        stop_lidar(attitude, settings)
        if <int>settings.filter == FILTER_LIDAR:
            note_event(context.journal, EVENT_FILTER_RESTARTED, 0)


cdef inline void drop_if_unsound(const LidarFilter* lidar, Attitude* attitude) noexcept nogil:
    """After a numerical failure. The next star tracker sample then starts the attitude afresh."""
    cdef bint sound = (is_sound(&attitude.factors) and all_finite(attitude.state, BODY_STATES)
                       and is_finite(attitude.quaternion.w))
    if not sound or is_joined(attitude) and not all_finite(<const double*>&lidar.offset, 6):
        attitude.factors.size = 0


cdef inline void relative_at(const LidarFilter* lidar, const Attitude* attitude, const Frame* frame,
                             int64_t time_ns, double* relative) noexcept nogil:
    """The relative state at the frame's time, which is at most a few samples past the filter's."""
    cdef State offset = lidar.offset
    offset.position = add_scaled(offset.position, seconds(time_ns - attitude.time_ns), offset.velocity)
    to_frame(frame, offset, relative)


cdef inline void describe_lidar(const LidarFilter* lidar, const Attitude* attitude, const Context* context,
                                Solution* solution) noexcept nogil:
    cdef Frame frame = frame_of(own_state(context.orbit, context.settings, context.now_ns))
    cdef Matrix jacobian = frame_jacobian(&frame)
    relative_at(lidar, attitude, &frame, context.now_ns, solution.state)
    map_covariance(&attitude.factors, POSITION, &jacobian, solution.covariance)
    solution.filter = FILTER_LIDAR
    solution.age_s = seconds(context.now_ns - lidar.monitor.fused_ns)
    solution.camera_bias_rad[0] = solution.camera_bias_rad[1] = solution.clock_offset_s = 0
    solution.drag_mps2 = drag_of(lidar, context.settings)
    set_normal_interval(solution)
    solution.time_ns = context.now_ns
    validate(solution)
