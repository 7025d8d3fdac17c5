# Commands for an ideal vehicle, which gives any torque and any acceleration in body axes for one cycle.

from libc.stdint cimport int64_t

from fsw.core.control.attitude cimport angular_acceleration
from fsw.core.math cimport Quaternion, Vec, dot, inverse, out_of, rotate, scale, seconds
from fsw.core.orbit.frames cimport Frame
from fsw.core.own.attitude cimport Attitude, attitude_after, body_rate
from fsw.core.own.burn_check cimport open_burn_check
from fsw.core.own.gyro cimport command_acceleration
from fsw.core.own.ledger cimport open_burn, record_thrust
from fsw.core.own.orbit cimport add_delta_v
from fsw.core.own.own cimport Own
from relnav_codec cimport Settings


cdef struct Actuation:
    Vec torque_body
    Vec thrust_body
    Vec thrust_rtn  # The same thrust in other axes, for the Δv ledger.
    Vec thrust_inertial


cdef inline Actuation to_body_axes(const Attitude* attitude, const Settings* settings, int64_t now_ns,
                                   const Frame* frame, Vec torque_body, Vec thrust_rtn) noexcept nogil:
    """The body turns while it thrusts, so the thrust is resolved in its axes at the middle of the cycle."""
    cdef Vec thrust_inertial = out_of(&frame.axes, thrust_rtn)
    cdef Quaternion midway = attitude_after(
        attitude, seconds(now_ns - attitude.time_ns) + 0.5 * settings.minor_period_s)
    return Actuation(torque_body, rotate(inverse(midway), thrust_inertial), thrust_rtn, thrust_inertial)


cdef inline void note_actuation(Own* own, const Settings* settings, int64_t now_ns, const Actuation* sent,
                                bint controls_attitude) noexcept nogil:
    """Tell the chaser's own state what was sent, so that the next cycle's propagation includes it."""
    cdef double dt = settings.minor_period_s
    if controls_attitude:
        command_acceleration(
            &own.attitude, angular_acceleration(settings, body_rate(&own.attitude), sent.torque_body), dt)
    if dot(sent.thrust_rtn, sent.thrust_rtn) > 0:
        record_thrust(&own.ledger, now_ns, dt, sent.thrust_rtn, sent.thrust_inertial)
        add_delta_v(&own.orbit, settings, now_ns, scale(dt, sent.thrust_inertial))


cdef inline void note_burn_start(Own* own, int64_t now_ns) noexcept nogil:
    open_burn(&own.ledger, now_ns)
    open_burn_check(&own.burn_check, &own.ledger, now_ns, own.orbit.monitor.fused_ns)
