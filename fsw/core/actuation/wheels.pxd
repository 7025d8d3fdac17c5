# Reaction wheels and magnetorquers. A wheel's torque is that on the body, so its own momentum changes by the
# opposite. Vectors are in body axes.

from libc.math cimport fabs, sqrt

from fsw.core.math cimport Vec, add_scaled, by_component, clamp, cross, dot, scale, subtract
from fsw.core.vehicle.description cimport Vehicle, Wheel

cdef extern from *:
    # The time constant of unloading, while the dipole is under its limit.
    const double MAGNETIC_TIME_S "300.0"
    const double NULL_SPACE_TIME_S "100.0"  # That in which wheels stop spinning against each other.


cdef inline Vec along_axes(const Vehicle* vehicle, const double* values) noexcept nogil:
    """The sum of the wheels' momenta, or of their torques."""
    cdef Vec total = Vec(0, 0, 0)
    cdef int i
    for i in range(vehicle.wheel_count):
        total = add_scaled(total, values[i], vehicle.wheels[i].axis)
    return total


cdef inline Vec gyroscopic_torque(const Vehicle* vehicle, Vec rate, Vec momentum, Vec torque,
                                  double dt) noexcept nogil:
    """That which the wheels' momentum needs at the middle of the cycle. Its value at the start would lag, and
    excite the nutation of a light body with heavy wheels."""
    cdef Vec inertia = vehicle.inertia
    cdef Vec acceleration = Vec(torque.x / inertia.x, torque.y / inertia.y, torque.z / inertia.z)
    return cross(add_scaled(rate, 0.5 * dt, acceleration), momentum)


cdef inline Vec net_torque(const Vehicle* vehicle, Vec rate, Vec momentum, Vec given,
                           double dt) noexcept nogil:
    """What is left of the given torque after that gyroscopic one, which itself depends on what is left. For
    the angular acceleration a, that is (I + [k×]) a = given - ω × h, with k = -h dt / 2."""
    cdef Vec inertia = vehicle.inertia, k = scale(-0.5 * dt, momentum)
    cdef Vec right = subtract(given, cross(rate, momentum)), weighted = by_component(inertia, k)
    cdef Vec adjugate = Vec(inertia.y * inertia.z, inertia.z * inertia.x, inertia.x * inertia.y)
    cdef Vec solved = add_scaled(subtract(by_component(adjugate, right), cross(weighted, right)),
                                 dot(k, right), k)
    return scale(1 / (inertia.x * adjugate.x + dot(k, weighted)), by_component(inertia, solved))


cdef inline double nutation_rate(const Vehicle* vehicle, Vec momentum) noexcept nogil:
    """Of a body at rest whose wheels hold this momentum."""
    cdef Vec inertia = vehicle.inertia
    return sqrt(dot(momentum, by_component(inertia, momentum)) / (inertia.x * inertia.y * inertia.z))


cdef inline int fullest_wheel(const Vehicle* vehicle, const double* momenta, double* share) noexcept nogil:
    """Returns its index, and sets its share of its limit."""
    cdef int fullest = 0, i
    share[0] = 0
    for i in range(vehicle.wheel_count):
        if fabs(momenta[i]) > share[0] * vehicle.wheels[i].max_momentum:
            fullest, share[0] = i, fabs(momenta[i]) / vehicle.wheels[i].max_momentum
    return fullest


cdef inline void share_among_wheels(const Vehicle* vehicle, const double* momenta, Vec torque, double dt,
                                    double* torques) noexcept nogil:
    """By least squares. A torque that is too large keeps its direction."""
    cdef Vec stored = along_axes(vehicle, momenta)
    cdef const Wheel* wheel
    cdef double excess = 1
    cdef int i
    for i in range(vehicle.wheel_count):
        wheel = &vehicle.wheels[i]
        torques[i] = dot(wheel.row, torque) + (momenta[i] - dot(wheel.row, stored)) / NULL_SPACE_TIME_S
        excess = max(excess, fabs(torques[i]) / wheel.max_torque)
    for i in range(vehicle.wheel_count):
        wheel = &vehicle.wheels[i]
        torques[i] = clamp(torques[i] / excess, min(momenta[i] - wheel.max_momentum, 0.0) / dt,
                           max(momenta[i] + wheel.max_momentum, 0.0) / dt)


cdef inline Vec unloading_dipole(const Vehicle* vehicle, Vec momentum, Vec field) noexcept nogil:
    """The cross-product law. Its torque opposes the part of the momentum that lies across the field."""
    cdef Vec dipole = scale(1 / (MAGNETIC_TIME_S * dot(field, field)), cross(momentum, field))
    cdef double largest = max(fabs(dipole.x), fabs(dipole.y), fabs(dipole.z))
    return scale(vehicle.max_dipole / largest, dipole) if largest > vehicle.max_dipole else dipole
