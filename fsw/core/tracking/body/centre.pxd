# A Kalman filter for the target's centre of mass: its position and velocity from the chaser, in inertial
# axes, and its place in the model. The model's origin circles it as the body turns, which shows that place.
#
# The LIDAR's misalignment is left in the position, which is so known best in the LIDAR's own axes.

from libc.stdint cimport int64_t

from fsw.core.math cimport MAX_STATES, Axes, Factors, Innovation, Matrix, Measurement, Quaternion, Step, Vec
from fsw.core.math cimport add, add_noise, append_state, axes_of, axis_of, begin_step, clear
from fsw.core.math cimport covariance_with, dot, fuse, into, inverse, load, norm, out_of, predict, rotate
from fsw.core.math cimport scale, seconds, set_block, square, store, subtract, variance_along, variance_of
from fsw.core.orbit.earth cimport State, load_state
from fsw.core.orbit.frames cimport displaced
from fsw.core.own.ledger cimport recent_thrust, thrust_between
from fsw.core.own.orbit cimport own_state
from fsw.core.tracking.body.rotation cimport TURN, Rotation, total_variance
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.lidar.model cimport along_density, linear_step
from fsw.core.tracking.target_size cimport has_size
from relnav_codec cimport EARLIER_CYCLES, THRUST_CYCLES, PosePacket, Settings

cdef enum:  # Each group of three states begins at one of these indices.
    PLACE = 0
    MOTION = 3
    IN_MODEL = 6

cdef extern from *:
    const double UNKNOWN_SIZE_M "20.0"  # Taken for the target's length, if the ground has not given it.
    const double FIRST_MOTION_MPS "2.0"
    # A body with an axis of symmetry has its centre of mass on that axis, to this share of its length. The
    # rest cannot be estimated, since it turns with a spin that cannot be seen.
    const double OFF_AXIS_SHARE "0.002"
    const double SLEW_MEMORY_S "100.0"  # A slew turns the misalignment one way for about so long.


cdef struct Centre:
    State offset  # From the chaser.
    Vec in_model
    Factors factors


cdef struct Viewpoint:
    # The LIDAR at the time of a pose.
    Quaternion attitude  # It turns its axes into inertial ones.
    Vec position  # From the chaser's centre of mass, in inertial axes.
    double variance  # Of that attitude, about each axis.
    double rate  # At which it turns.


cdef inline double assumed_size(const Settings* settings) noexcept nogil:
    return settings.target_size_m if has_size(settings) else UNKNOWN_SIZE_M


cdef inline double first_variance(const Settings* settings, int free_axes, int axis) noexcept nogil:
    """Of the centre of mass in the model, which may lie anywhere along the body, but keeps its symmetry."""
    return square(assumed_size(settings)) / 12 if free_axes in (0, 1 << axis) else 0


cdef inline double off_axis_variance(const Settings* settings, const Rotation* rotation) noexcept nogil:
    return square(OFF_AXIS_SHARE * assumed_size(settings)) if rotation.free_axes else 0


cdef inline Vec origin_of(const PosePacket* pose, const Viewpoint* view) noexcept nogil:
    """The model's, from the chaser."""
    return add(view.position, rotate(view.attitude, load(pose.position_m)))


cdef inline void start_centre(Centre* centre, const Settings* settings, int free_axes,
                              Vec origin) noexcept nogil:
    cdef int i
    centre.offset, centre.in_model, centre.factors.size = State(origin, Vec(0, 0, 0)), Vec(0, 0, 0), 0
    for i in range(IN_MODEL):
        append_state(&centre.factors, square(10 * assumed_size(settings) if i < MOTION else FIRST_MOTION_MPS))
    for i in range(3):
        append_state(&centre.factors, first_variance(settings, free_axes, i))


cdef inline void add_motion_noise(const Context* context, double drag_mps2, int64_t start_ns, double dt,
                                  double delta_v, Step* step) noexcept nogil:
    """A thruster errs the same way throughout, and the ledger forgets the thrust of a long interval."""
    cdef const Settings* settings = context.settings
    cdef double recent = recent_thrust(context.ledger, start_ns)
    cdef double share = square(settings.thrust_scale_error) + square(settings.thrust_pointing_error_rad)
    cdef double variance = share * delta_v * (delta_v + 2 * recent) + dt * max(
        along_density(settings, drag_mps2), square(settings.cross_noise))
    cdef double* column
    cdef int axis
    if (context.ledger.commanded.time_ns > start_ns
            and dt > (THRUST_CYCLES + EARLIER_CYCLES) * settings.minor_period_s):
        variance += square(recent)
    for axis in range(3):
        column = add_noise(step, variance)
        column[PLACE + axis], column[MOTION + axis] = dt / 2, 1


cdef inline void add_place_noise(const Settings* settings, const Viewpoint* view, double distance, double dt,
                                 double delta_v, Step* step) noexcept nogil:
    """The misalignment wanders, and turns with the chaser. A pulse may come anywhere in its cycle."""
    cdef double misalignment = square(settings.lidar_misalignment_rad) + square(
        settings.tracker_misalignment_rad)
    cdef double changed = dt * (2 / settings.bias_time_s + SLEW_MEMORY_S * square(view.rate))
    cdef int axis
    for axis in range(3):
        add_noise(step, misalignment * square(distance) * changed
                  + square(delta_v * settings.minor_period_s / 2))[PLACE + axis] = 1


cdef inline void predict_centre(Centre* centre, const Context* context, const Viewpoint* view,
                                double drag_mps2, int64_t start_ns, int64_t end_ns) noexcept nogil:
    cdef State thrust = thrust_between(context.ledger, start_ns, end_ns)
    cdef State chaser = own_state(context.orbit, context.settings, start_ns + (end_ns - start_ns) // 2)
    cdef double dt = seconds(end_ns - start_ns), delta_v = norm(thrust.velocity)
    cdef Matrix transition
    cdef Step step
    centre.offset = displaced(centre.offset, State(scale(-1, thrust.position), scale(-1, thrust.velocity)))
    linear_step(context.settings, chaser, dt, scale(-drag_mps2 / norm(chaser.velocity), chaser.velocity),
                &centre.offset, &transition)
    begin_step(&step, centre.factors.size)
    set_block(&step, PLACE, &transition)
    add_motion_noise(context, drag_mps2, start_ns, dt, delta_v, &step)
    add_place_noise(context.settings, view, norm(centre.offset.position), dt, delta_v, &step)
    predict(&centre.factors, &step)


cdef inline void discount_jitter(Centre* centre, const Settings* settings, int free_axes,
                                 double information) noexcept nogil:
    """The estimated attitude jitters where the body does not, and each pose takes that for a turn which shows
    the centre of mass. Take this false information back, in 1/m², or a centre of mass on a steady spin axis
    would seem to become known (the errors-in-variables bias of least squares)."""
    cdef double partials[MAX_STATES]
    cdef double* column
    cdef double variance
    cdef Step step
    cdef int axis
    begin_step(&step, centre.factors.size)
    for axis in range(3):
        variance = variance_of(&centre.factors, IN_MODEL + axis)
        if 0 < variance < first_variance(settings, free_axes, axis):
            clear(partials, MAX_STATES)
            partials[IN_MODEL + axis] = 1
            column = add_noise(&step, min(information, 1 / variance))
            covariance_with(&centre.factors, partials, column)
    predict(&centre.factors, &step)


cdef inline bint fuse_position(Centre* centre, const Rotation* rotation, const Settings* settings,
                               const Viewpoint* view, const PosePacket* pose, double gate_sigmas,
                               Innovation* innovation) noexcept nogil:
    cdef Axes lidar = axes_of(view.attitude), body = axes_of(rotation.attitude)
    cdef Vec expected = subtract(centre.offset.position, out_of(&body, centre.in_model))
    cdef double jitter = total_variance(&rotation.factors, TURN, 3), information = 0
    cdef double shared = (view.variance * dot(expected, expected) + off_axis_variance(settings, rotation)
                          + jitter * (dot(centre.in_model, centre.in_model)
                                      + total_variance(&centre.factors, IN_MODEL, 3)))
    cdef double correction[MAX_STATES]
    cdef Measurement measurement
    cdef int i
    measurement.count = 3
    store(into(&lidar, subtract(origin_of(pose, view), expected)), measurement.residual)
    for i in range(3):
        clear(measurement.partials[i], MAX_STATES)
        store(axis_of(&lidar, i), &measurement.partials[i][PLACE])
        store(scale(-1, into(&body, axis_of(&lidar, i))), &measurement.partials[i][IN_MODEL])
        measurement.variance[i] = square(pose.position_sigma_m[i]) + shared
        information = max(information, jitter / measurement.variance[i])
    clear(correction, MAX_STATES)
    if not fuse(&centre.factors, &measurement, gate_sigmas, correction, innovation):
        return False
    centre.offset = displaced(centre.offset, load_state(&correction[PLACE]))
    centre.in_model = add(centre.in_model, load(&correction[IN_MODEL]))
    discount_jitter(centre, settings, rotation.free_axes, information)
    return True


cdef inline Vec seen_centre(const Centre* centre, const Viewpoint* view) noexcept nogil:
    """From the LIDAR, in its axes."""
    return rotate(inverse(view.attitude), subtract(centre.offset.position, view.position))


cdef inline double seen_variance(const Centre* centre, const Viewpoint* view, int axis) noexcept nogil:
    """Along one of those axes."""
    cdef Axes lidar = axes_of(view.attitude)
    cdef double partials[MAX_STATES]
    clear(partials, MAX_STATES)
    store(axis_of(&lidar, axis), &partials[PLACE])
    return variance_along(&centre.factors, partials) + view.variance * dot(centre.offset.position,
                                                                           centre.offset.position)
