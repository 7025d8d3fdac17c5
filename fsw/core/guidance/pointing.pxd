# The attitudes that guidance can ask for (Okasha and Newman, Eq. 48 to 50). The boresight is +y.

from libc.stdint cimport int64_t

from fsw.core.guidance.requests cimport Setpoint
from fsw.core.math cimport PI, Angle, Axes, Quaternion, Vec, add, add_scaled, atan2, axes_around, basis, cross
from fsw.core.math cimport dot, from_axes, from_rotvec, inverse, multiply, nanoseconds, norm, rotate, scale
from fsw.core.math cimport seconds, sincos, square, unit
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport Frame, displaced, frame_of, from_frame
from fsw.core.vehicle.description cimport MOUNTS, TRACKER_AXES, Vehicle
from relnav_codec cimport Settings

cdef extern from *:
    const double DITHER_S "400.0"  # The boresight circles once in the time that it takes to confirm a track.


cdef struct Roll:
    double angle
    double rate
    double acceleration


cdef inline Setpoint point_at_nadir(State chaser, const Frame* frame, const double* relative) noexcept nogil:
    """The attitude of a target that keeps its axes radial, along-track and cross-track (Eq. 50)."""
    cdef Frame target = frame_of(displaced(chaser, from_frame(frame, relative)))
    return Setpoint(from_axes(&target.axes), scale(target.rate, target.axes.z), Vec(0, 0, 0))


cdef inline Setpoint point_at_target(const Frame* frame, const double* relative) noexcept nogil:
    """The boresight on the target, with body z as near the orbit normal as that allows."""
    cdef State offset = from_frame(frame, relative)
    cdef Vec sight = unit(offset.position)
    cdef Axes body = axes_around(sight, cross(sight, frame.axes.z))
    cdef Vec sight_rate = scale(1 / norm(offset.position), cross(sight, offset.velocity))
    return Setpoint(from_axes(&body), add_scaled(sight_rate, frame.rate * dot(frame.axes.z, sight), sight),
                    Vec(0, 0, 0))


cdef inline Setpoint rolled(Setpoint setpoint, Roll roll) noexcept nogil:
    """The same setpoint, turned about the boresight."""
    cdef Vec boresight = rotate(setpoint.attitude, basis(1))
    return Setpoint(multiply(setpoint.attitude, from_rotvec(Vec(0, roll.angle, 0))),
                    add_scaled(setpoint.rate, roll.rate, boresight), Vec(0, roll.acceleration, 0))


cdef inline Setpoint dithered(Setpoint setpoint, double radius_rad, int64_t now_ns) noexcept nogil:
    """The boresight circles, so that a target moves in the image while a hot pixel stays."""
    cdef double rate = 2 * PI / DITHER_S
    cdef Angle phase = sincos(rate * seconds(now_ns % nanoseconds(DITHER_S)))
    cdef Vec turn = scale(radius_rad, Vec(phase.cos, 0, phase.sin))
    return Setpoint(multiply(setpoint.attitude, from_rotvec(turn)),
                    add_scaled(setpoint.rate, rate, rotate(setpoint.attitude, Vec(-turn.z, 0, turn.x))),
                    Vec(0, 0, 0))


cdef inline double roll_for_stars(const Vehicle* vehicle, Quaternion mount, bint behind) noexcept nogil:
    """The roll about a sensor's boresight that turns the star trackers away from the Earth. With no roll the
    sensor's +x is up if the target is ahead, and down if it is behind."""
    cdef Vec first = rotate(vehicle.mounts[TRACKER_AXES], basis(1)), all = first
    cdef int i
    for i in range(TRACKER_AXES + 1, MOUNTS):
        all = add(all, rotate(vehicle.mounts[i], basis(1)))
    cdef Vec sky = rotate(inverse(mount), all)
    if square(sky.x) + square(sky.z) < 0.1:
        sky = rotate(inverse(mount), first)
    return atan2(sky.z, sky.x) + PI * behind if square(sky.x) + square(sky.z) > 0.01 else 0


cdef inline Setpoint for_mount(Setpoint setpoint, const Vehicle* vehicle, int sensor,
                               bint behind) noexcept nogil:
    """From the setpoint of a sensor's axes to that of the body."""
    cdef Quaternion mount = vehicle.mounts[sensor]
    cdef Quaternion roll = from_rotvec(Vec(0, roll_for_stars(vehicle, mount, behind), 0))
    return Setpoint(multiply(multiply(setpoint.attitude, roll), inverse(mount)), setpoint.rate,
                    rotate(mount, setpoint.acceleration))


cdef inline Vec star_search_rate(const Vehicle* vehicle, const Settings* settings) noexcept nogil:
    """It sweeps the first star tracker around a great circle, which the Earth can never cover."""
    return rotate(vehicle.mounts[TRACKER_AXES], Vec(0.5 * settings.max_slew_radps, 0, 0))
