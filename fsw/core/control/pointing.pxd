# Attitude control (Okasha and Newman, Eq. 48 to 51).

from fsw.core.math.elementary cimport clamp, square
from fsw.core.math.quaternion cimport Quaternion, from_axes, from_turn, inverse, multiply, rotate, to_turn
from fsw.core.math.vector cimport *
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport Frame, displaced, frame_of, from_frame
from relnav_codec cimport Settings

cdef extern from *:
    const double LARGEST_ERROR_RAD "0.5"  # Limits the rate of a long slew.


cdef struct Aim:
    Quaternion attitude
    Vec rate  # Inertial.
    double roll_acceleration


cdef struct Roll:
    double angle
    double rate
    double acceleration


cdef inline Aim aim_at_nadir(State chaser, const Frame* frame, const double* relative) noexcept nogil:
    """The attitude of a target that keeps its axes radial, along-track and cross-track (Eq. 50)."""
    cdef Frame target = frame_of(displaced(chaser, from_frame(frame, relative)))
    return Aim(from_axes(&target.axes), scale(target.rate, target.axes.z), 0)


cdef inline Aim aim_at_target(const Frame* frame, const double* relative) noexcept nogil:
    """The boresight on the target, with body z as near the orbit normal as that allows."""
    cdef State offset = from_frame(frame, relative)
    cdef Vec sight = unit(offset.position)
    cdef Axes body = axes_around(sight, cross(sight, frame.axes.z))
    cdef Vec swing = scale(1 / norm(offset.position), cross(sight, offset.velocity))
    return Aim(from_axes(&body), add_scaled(swing, frame.rate * dot(frame.axes.z, sight), sight), 0)


cdef inline Aim rolled(Aim aim, Roll roll) noexcept nogil:
    """Turned about the boresight."""
    return Aim(multiply(aim.attitude, from_turn(Vec(0, roll.angle, 0))),
               add_scaled(aim.rate, roll.rate, rotate(aim.attitude, basis(1))), roll.acceleration)


cdef inline Vec pointing_error(Quaternion attitude, const Aim* aim) noexcept nogil:
    return to_turn(multiply(inverse(attitude), aim.attitude))


cdef inline Vec times_inertia(const Settings* settings, Vec a) noexcept nogil:
    return Vec(settings.inertia_x_kgm2 * a.x, settings.inertia_y_kgm2 * a.y, settings.inertia_z_kgm2 * a.z)


cdef inline Vec steer(const Settings* settings, Quaternion attitude, Vec rate, const Aim* aim) noexcept nogil:
    """The torque. The gain acts on the whole angle: Eq. 51 as printed gives half of it."""
    cdef double w = settings.attitude_frequency_radps, limit = settings.max_torque_nm
    cdef Vec error = pointing_error(attitude, aim)
    cdef Vec rate_error = subtract(rotate(inverse(attitude), aim.rate), rate)
    cdef Vec wanted = add_scaled(scale(square(w) / max(1.0, norm(error) / LARGEST_ERROR_RAD), error),
                                 2 * settings.damping * w, rate_error)
    wanted.y += aim.roll_acceleration
    cdef Vec torque = add(times_inertia(settings, wanted), cross(rate, times_inertia(settings, rate)))
    return Vec(clamp(torque.x, -limit, limit), clamp(torque.y, -limit, limit), clamp(torque.z, -limit, limit))
