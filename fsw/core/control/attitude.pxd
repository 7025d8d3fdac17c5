# The attitude control law: proportional and derivative, with the gyroscopic torque fed forward (Okasha and
# Newman, Eq. 48 to 51). Rates and torques are in body axes, which are the principal axes.

from fsw.core.guidance.requests cimport Setpoint
from fsw.core.math cimport Quaternion, Vec, add, add_scaled, clamp, cross, inverse, multiply, norm, rotate
from fsw.core.math cimport scale, square, subtract, to_rotvec
from relnav_codec cimport Settings

cdef extern from *:
    # A larger error is treated as this, which limits the rate of a slew.
    const double LARGEST_ERROR_RAD "0.5"


cdef inline Vec pointing_error(Quaternion attitude, const Setpoint* setpoint) noexcept nogil:
    return to_rotvec(multiply(inverse(attitude), setpoint.attitude))


cdef inline Vec times_inertia(const Settings* settings, Vec a) noexcept nogil:
    return Vec(settings.inertia_x_kgm2 * a.x, settings.inertia_y_kgm2 * a.y, settings.inertia_z_kgm2 * a.z)


cdef inline Vec angular_acceleration(const Settings* settings, Vec rate, Vec torque) noexcept nogil:
    """Euler's equations."""
    cdef Vec net = subtract(torque, cross(rate, times_inertia(settings, rate)))
    return Vec(net.x / settings.inertia_x_kgm2, net.y / settings.inertia_y_kgm2,
               net.z / settings.inertia_z_kgm2)


cdef inline Vec control_torque(const Settings* settings, Quaternion attitude, Vec rate,
                               const Setpoint* setpoint) noexcept nogil:
    """The gain acts on the whole error angle. Eq. 51 as printed gives half of it."""
    cdef double w = settings.attitude_frequency_radps, limit = settings.max_torque_nm
    cdef Vec error = pointing_error(attitude, setpoint)
    cdef Vec rate_error = subtract(rotate(inverse(attitude), setpoint.rate), rate)
    cdef Vec wanted = add_scaled(scale(square(w) / max(1.0, norm(error) / LARGEST_ERROR_RAD), error),
                                 2 * settings.damping * w, rate_error)
    wanted.y += setpoint.roll_acceleration
    cdef Vec torque = add(times_inertia(settings, wanted), cross(rate, times_inertia(settings, rate)))
    return Vec(clamp(torque.x, -limit, limit), clamp(torque.y, -limit, limit), clamp(torque.z, -limit, limit))
