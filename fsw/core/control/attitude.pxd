# The attitude control law: proportional and derivative, with the gyroscopic torque fed forward (Okasha and
# Newman, Eq. 48 to 51). Rates and torques are in body axes, which are the principal axes.

from libc.math cimport sqrt

from fsw.core.guidance.requests cimport Setpoint
from fsw.core.math cimport Quaternion, Vec, add, clamp, cross, inverse, multiply, norm, rotate
from fsw.core.math cimport scale, square, subtract, to_rotvec
from relnav_codec cimport Settings

cdef extern from *:
    # A larger error is treated as this, which limits the rate of a slew.
    const double LARGEST_ERROR_RAD "0.5"
    const double TUMBLE_RAD "1.0"  # In one cycle.


cdef inline Vec pointing_error(Quaternion attitude, const Setpoint* setpoint) noexcept nogil:
    return to_rotvec(multiply(inverse(attitude), setpoint.attitude))


cdef inline Vec times_inertia(const Settings* settings, Vec a) noexcept nogil:
    return Vec(settings.inertia_x_kgm2 * a.x, settings.inertia_y_kgm2 * a.y, settings.inertia_z_kgm2 * a.z)


cdef inline Vec angular_acceleration(const Settings* settings, Vec rate, Vec torque) noexcept nogil:
    """Euler's equations."""
    cdef Vec net = subtract(torque, cross(rate, times_inertia(settings, rate)))
    return Vec(net.x / settings.inertia_x_kgm2, net.y / settings.inertia_y_kgm2,
               net.z / settings.inertia_z_kgm2)


cdef inline double slew_rate(const Settings* settings, double error_rad) noexcept nogil:
    """The rate at which to close this error: in proportion, up to the limit, and no faster than half of the
    torque can stop."""
    cdef double inertia = max(settings.inertia_x_kgm2, settings.inertia_y_kgm2, settings.inertia_z_kgm2)
    cdef double gain = settings.attitude_frequency_radps / (2 * settings.damping)
    cdef double linear = gain * min(error_rad, LARGEST_ERROR_RAD)
    return min(linear, settings.max_slew_radps, sqrt(error_rad * settings.max_torque_nm / inertia))


cdef inline double slew_time(const Settings* settings, double angle_rad) noexcept nogil:
    """A bound on the time from rest to rest: at the top rate, to gain and lose that rate on half of the
    torque, and for the last of the error to decay by five time constants."""
    cdef double inertia = max(settings.inertia_x_kgm2, settings.inertia_y_kgm2, settings.inertia_z_kgm2)
    cdef double rate = slew_rate(settings, angle_rad)
    return (angle_rad / rate + 2 * rate * inertia / settings.max_torque_nm
            + 5 * 2 * settings.damping / settings.attitude_frequency_radps)


cdef inline Vec within_box(double limit, Vec a) noexcept nogil:
    return Vec(clamp(a.x, -limit, limit), clamp(a.y, -limit, limit), clamp(a.z, -limit, limit))


cdef inline Vec torque_for_rate(const Settings* settings, Vec rate, Vec wanted) noexcept nogil:
    """The inner loop alone, for a body whose attitude is unknown."""
    cdef double gain = 2 * settings.damping * settings.attitude_frequency_radps
    return within_box(settings.max_torque_nm, times_inertia(settings, scale(gain, subtract(wanted, rate))))


cdef inline Vec control_torque(const Settings* settings, Quaternion attitude, Vec rate,
                               const Setpoint* setpoint) noexcept nogil:
    """The gain acts on the whole error angle. Eq. 51 as printed gives half of it. In a tumble the error is
    out of date before the torque acts, so only the rate is damped."""
    cdef double w = settings.attitude_frequency_radps
    if settings.minor_period_s * norm(rate) > TUMBLE_RAD:
        return torque_for_rate(settings, rate, Vec(0, 0, 0))
    cdef Vec error = pointing_error(attitude, setpoint)
    cdef Vec closing = scale(slew_rate(settings, norm(error)) / (norm(error) + 1e-300), error)
    cdef Vec rate_error = subtract(add(rotate(inverse(attitude), setpoint.rate), closing), rate)
    cdef Vec wanted = scale(2 * settings.damping * w, rate_error)
    # The deadband takes no more than half of a slew's demand, or the slew would never begin.
    cdef double band = min(square(w) * settings.pointing_deadband_rad,
                           settings.damping * w * settings.max_slew_radps)
    wanted = add(subtract(wanted, within_box(band, wanted)), setpoint.acceleration)
    cdef Vec torque = add(times_inertia(settings, wanted), cross(rate, times_inertia(settings, rate)))
    return within_box(settings.max_torque_nm, torque)
