# Attitude control (Okasha and Newman, Eq. 48 to 51).

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport PI, Angle, clamp, nanoseconds, seconds, sincos, square
from fsw.core.math.quaternion cimport Quaternion, from_axes, from_rotvec, inverse, multiply, rotate, to_rotvec
from fsw.core.math.vector cimport Axes, Vec, add, add_scaled, axes_around, basis, cross, dot, norm, scale
from fsw.core.math.vector cimport subtract, unit
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport Frame, displaced, frame_of, from_frame
from relnav_codec cimport Settings

cdef extern from *:
    const double LARGEST_ERROR_RAD "0.5"  # Limits the rate of a long slew.
    const double DITHER_S "400.0"  # One turn, in the time that a track takes to be confirmed.


cdef struct Setpoint:
    Quaternion attitude
    Vec rate  # Inertial.
    double roll_acceleration


cdef struct Roll:
    double angle
    double rate
    double acceleration


cdef inline Setpoint point_at_nadir(State chaser, const Frame* frame, const double* relative) noexcept nogil:
    """The attitude of a target that keeps its axes radial, along-track and cross-track (Eq. 50)."""
    cdef Frame target = frame_of(displaced(chaser, from_frame(frame, relative)))
    return Setpoint(from_axes(&target.axes), scale(target.rate, target.axes.z), 0)


cdef inline Setpoint point_at_target(const Frame* frame, const double* relative) noexcept nogil:
    """The boresight on the target, with body z as near the orbit normal as that allows."""
    cdef State offset = from_frame(frame, relative)
    cdef Vec sight = unit(offset.position)
    cdef Axes body = axes_around(sight, cross(sight, frame.axes.z))
    cdef Vec swing = scale(1 / norm(offset.position), cross(sight, offset.velocity))
    return Setpoint(from_axes(&body), add_scaled(swing, frame.rate * dot(frame.axes.z, sight), sight), 0)


cdef inline Setpoint rolled(Setpoint setpoint, Roll roll) noexcept nogil:
    """Turned about the boresight."""
    cdef Vec boresight = rotate(setpoint.attitude, basis(1))
    return Setpoint(multiply(setpoint.attitude, from_rotvec(Vec(0, roll.angle, 0))),
                    add_scaled(setpoint.rate, roll.rate, boresight), roll.acceleration)


cdef inline Setpoint dithered(Setpoint setpoint, double radius_rad, int64_t now_ns) noexcept nogil:
    """The boresight circles, so that a target moves in the image while a hot pixel stays."""
    cdef double rate = 2 * PI / DITHER_S
    cdef Angle phase = sincos(rate * seconds(now_ns % nanoseconds(DITHER_S)))
    cdef Vec turn = scale(radius_rad, Vec(phase.cos, 0, phase.sin))
    return Setpoint(multiply(setpoint.attitude, from_rotvec(turn)),
                    add_scaled(setpoint.rate, rate, rotate(setpoint.attitude, Vec(-turn.z, 0, turn.x))), 0)


cdef inline Vec pointing_error(Quaternion attitude, const Setpoint* setpoint) noexcept nogil:
    return to_rotvec(multiply(inverse(attitude), setpoint.attitude))


cdef inline Vec times_inertia(const Settings* settings, Vec a) noexcept nogil:
    return Vec(settings.inertia_x_kgm2 * a.x, settings.inertia_y_kgm2 * a.y, settings.inertia_z_kgm2 * a.z)


cdef inline Vec acceleration_by(const Settings* settings, Vec rate, Vec torque) noexcept nogil:
    """Euler's equations."""
    cdef Vec net = subtract(torque, cross(rate, times_inertia(settings, rate)))
    return Vec(net.x / settings.inertia_x_kgm2, net.y / settings.inertia_y_kgm2,
               net.z / settings.inertia_z_kgm2)


cdef inline Vec steer(const Settings* settings, Quaternion attitude, Vec rate,
                      const Setpoint* setpoint) noexcept nogil:
    """The torque. The gain acts on the whole angle: Eq. 51 as printed gives half of it."""
    cdef double w = settings.attitude_frequency_radps, limit = settings.max_torque_nm
    cdef Vec error = pointing_error(attitude, setpoint)
    cdef Vec rate_error = subtract(rotate(inverse(attitude), setpoint.rate), rate)
    cdef Vec wanted = add_scaled(scale(square(w) / max(1.0, norm(error) / LARGEST_ERROR_RAD), error),
                                 2 * settings.damping * w, rate_error)
    wanted.y += setpoint.roll_acceleration
    cdef Vec torque = add(times_inertia(settings, wanted), cross(rate, times_inertia(settings, rate)))
    return Vec(clamp(torque.x, -limit, limit), clamp(torque.y, -limit, limit), clamp(torque.z, -limit, limit))
