# A multiplicative Kalman filter for the target's attitude and rate. The attitude's error is in the model's
# axes, and the rate in inertial ones.
#
# The axis of a symmetric body circles its angular momentum at a steady rate. So such a body is filtered as a
# sphere that turns at that rate, with no coefficients, and only the turn about the axis is not the body's.

from libc.math cimport sqrt

from fsw.core.math cimport MAX_STATES, Axes, Factors, Innovation, Measurement, Quaternion, Step, Vec
from fsw.core.math cimport accumulate, add, add_noise, add_scaled, append_state, axes_of, axis_of, basis
from fsw.core.math cimport begin_step, clear, cross, dot, from_rotvec, fuse, into, inverse, load, multiply
from fsw.core.math cimport norm, normalise, out_of, predict, rotate, scale, square, store, to_rotvec
from fsw.core.math cimport variance_along, variance_of
from fsw.core.tracking.body.euler cimport EULER_TERMS, acceleration_slope, angular_acceleration, euler_terms
from fsw.core.tracking.body.symmetry cimport ALL_AXES, free_axes_of, nearest_symmetry
from relnav_codec cimport PosePacket

cdef enum:  # Each group of states begins at one of these indices.
    TURN = 0
    SPIN = 3
    COEFFICIENTS = 6

cdef enum:
    MOST_TURN_STEPS = 16

cdef extern from *:
    const double FIRST_TURN_RAD "1.0"  # This and the next are the sigmas before the first pose.
    const double FIRST_SPIN_RADPS "0.1"
    const double COEFFICIENT_VARIANCE "0.3333333333333333"  # Each lies between -1 and 1.
    const double TURN_STEP_RAD "0.05"
    # In rad/s^1.5. In low orbit the gravity gradient gives up to 1.5e-6 rad/s², for longer than the 100 s
    # that the filter remembers.
    const double TORQUE_NOISE "1.5e-5"


cdef struct Rotation:
    Quaternion attitude  # It turns the model's axes into inertial ones.
    Vec spin
    double coefficients[EULER_TERMS]
    int free_axes  # As `free_axes_of` gives them.
    Factors factors


cdef struct Sensitivity:
    # The rate of change of the spin's error is linear in the errors. Each field has a vector an axis.
    Axes body
    Axes to_turn
    Axes to_spin
    Vec to_coefficients[EULER_TERMS]


cdef inline Vec rate_of(const Rotation* rotation) noexcept nogil:
    """In the model's axes."""
    return rotate(inverse(rotation.attitude), rotation.spin)


cdef inline double total_variance(const Factors* factors, int first, int count) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(first, min(first + count, factors.size)):
        total += variance_of(factors, i)
    return total


cdef inline void start_rotation(Rotation* rotation, Quaternion attitude, const double* orders) noexcept nogil:
    cdef int i, _
    rotation.attitude, rotation.spin, rotation.free_axes = attitude, Vec(0, 0, 0), free_axes_of(orders)
    rotation.factors.size = 0
    clear(rotation.coefficients, EULER_TERMS)
    for i in range(3):
        append_state(&rotation.factors, 0 if rotation.free_axes >> i & 1 else square(FIRST_TURN_RAD))
    for _ in range(3):
        append_state(&rotation.factors, square(FIRST_SPIN_RADPS))
    for _ in range(0 if rotation.free_axes else EULER_TERMS):
        append_state(&rotation.factors, COEFFICIENT_VARIANCE)


cdef inline void turn_on(Rotation* rotation, double dt) noexcept nogil:
    """Runge-Kutta for the rate, and the first two terms of Magnus's series for the attitude."""
    cdef const double* k = rotation.coefficients
    cdef Vec start = rate_of(rotation), k1 = angular_acceleration(k, start)
    cdef Vec k2 = angular_acceleration(k, add_scaled(start, dt / 2, k1))
    cdef Vec k3 = angular_acceleration(k, add_scaled(start, dt / 2, k2))
    cdef Vec k4 = angular_acceleration(k, add_scaled(start, dt, k3))
    cdef Vec end = add_scaled(start, dt / 6, add_scaled(add(k1, k4), 2, add(k2, k3)))
    cdef Vec mean = add_scaled(start, dt / 6, add(k1, add(k2, k3)))
    rotation.attitude = normalise(multiply(rotation.attitude, from_rotvec(
        scale(dt, add_scaled(mean, dt / 12, cross(start, end))))))
    rotation.spin = rotate(rotation.attitude, end)


cdef inline void linearise_rotation(const Rotation* rotation, Sensitivity* slopes) noexcept nogil:
    cdef Vec rate = rate_of(rotation), acceleration = angular_acceleration(rotation.coefficients, rate)
    cdef Axes to_rate
    cdef int i
    slopes.body = axes_of(rotation.attitude)
    for i in range(3):
        (<Vec*>&to_rate)[i] = acceleration_slope(rotation.coefficients, rate, basis(i))
    for i in range(3):
        (<Vec*>&slopes.to_turn)[i] = out_of(&slopes.body, add(out_of(&to_rate, cross(rate, basis(i))),
                                                              cross(basis(i), acceleration)))
        (<Vec*>&slopes.to_spin)[i] = out_of(&slopes.body, out_of(&to_rate, into(&slopes.body, basis(i))))
    euler_terms(rate, slopes.to_coefficients)
    for i in range(EULER_TERMS):
        slopes.to_coefficients[i] = out_of(&slopes.body, slopes.to_coefficients[i])


cdef inline void carry_error(const Sensitivity* slopes, Vec forcing, double dt, double* error) noexcept nogil:
    """Advance the turn and the spin in one column of the transition, by the midpoint rule."""
    cdef Vec turn = load(&error[TURN]), spin = load(&error[SPIN])
    cdef Vec middle_turn = add_scaled(turn, dt / 2, into(&slopes.body, spin))
    cdef Vec middle_spin = add_scaled(spin, dt / 2, add(forcing, add(out_of(&slopes.to_turn, turn),
                                                                     out_of(&slopes.to_spin, spin))))
    store(add_scaled(turn, dt, into(&slopes.body, middle_spin)), &error[TURN])
    store(add_scaled(spin, dt, add(forcing, add(out_of(&slopes.to_turn, middle_turn),
                                                out_of(&slopes.to_spin, middle_spin)))), &error[SPIN])


cdef inline void add_torque_noise(const Rotation* rotation, double dt, Step* step) noexcept nogil:
    """Besides the torques, the product of the errors of rate and coefficients counts as one. It matters only
    for the first few poses."""
    cdef double of_spin = total_variance(&rotation.factors, SPIN, 3)
    cdef double of_terms = total_variance(&rotation.factors, COEFFICIENTS, EULER_TERMS) / EULER_TERMS
    cdef double neglected = of_terms * of_spin * (of_spin + dot(rotation.spin, rotation.spin))
    cdef Axes body = axes_of(rotation.attitude)
    cdef double* column
    cdef int axis
    for axis in range(3):
        column = add_noise(step, square(TORQUE_NOISE) * dt + neglected * square(dt))
        column[TURN + axis] = dt / 2
        store(axis_of(&body, axis), &column[SPIN])


cdef inline void predict_rotation(Rotation* rotation, double dt) noexcept nogil:
    cdef int steps = 1 + <int>min(norm(rotation.spin) * dt / (2 * TURN_STEP_RAD), MOST_TURN_STEPS - 1.0)
    cdef int size = rotation.factors.size, i, j, _
    cdef Sensitivity slopes
    cdef Step step
    begin_step(&step, size)
    for _ in range(steps):
        turn_on(rotation, dt / (2 * steps))
        linearise_rotation(rotation, &slopes)
        turn_on(rotation, dt / (2 * steps))
        for j in range(size):
            carry_error(&slopes,
                        slopes.to_coefficients[j - COEFFICIENTS] if j >= COEFFICIENTS else Vec(0, 0, 0),
                        dt / steps, step.columns[j])
    add_torque_noise(rotation, dt, &step)
    for i in range(3):
        for j in range(step.count if rotation.free_axes >> i & 1 else 0):
            step.columns[j][TURN + i] = 0
    predict(&rotation.factors, &step)


cdef inline bint fuse_attitude(Rotation* rotation, Quaternion measured, const PosePacket* pose,
                               double own_variance, double gate_sigmas,
                               Innovation* innovation) noexcept nogil:
    """Of the attitudes that look like the measured one, it takes the nearest. `own_variance` is that of the
    LIDAR's attitude."""
    cdef Quaternion turn = multiply(inverse(rotation.attitude), measured)
    cdef Quaternion symmetry = nearest_symmetry(turn, pose.symmetry)
    cdef Vec residual = to_rotvec(multiply(turn, symmetry))
    cdef double correction[MAX_STATES]
    cdef Measurement measurement
    cdef int axis, other
    measurement.count = 0
    for axis in range(3):
        if rotation.free_axes >> axis & 1:
            continue
        clear(measurement.partials[measurement.count], MAX_STATES)
        measurement.partials[measurement.count][TURN + axis] = 1
        measurement.residual[measurement.count] = dot(residual, basis(axis))
        measurement.variance[measurement.count] = own_variance
        for other in range(3):
            measurement.variance[measurement.count] += square(
                pose.attitude_sigma_rad[other] * dot(rotate(symmetry, basis(axis)), basis(other)))
        measurement.count += 1
    clear(correction, MAX_STATES)
    if rotation.free_axes != ALL_AXES and not fuse(&rotation.factors, &measurement, gate_sigmas, correction,
                                                   innovation):
        return False
    rotation.attitude = normalise(multiply(rotation.attitude, from_rotvec(load(&correction[TURN]))))
    rotation.spin = add(rotation.spin, load(&correction[SPIN]))
    accumulate(rotation.coefficients, 1, &correction[COEFFICIENTS], EULER_TERMS)
    return True


cdef inline double rate_sigma(const Rotation* rotation, int axis) noexcept nogil:
    """About one of the model's axes."""
    cdef double partials[MAX_STATES]
    clear(partials, MAX_STATES)
    store(cross(basis(axis), rate_of(rotation)), &partials[TURN])
    store(rotate(rotation.attitude, basis(axis)), &partials[SPIN])
    return sqrt(variance_along(&rotation.factors, partials))
