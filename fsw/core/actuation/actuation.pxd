# The command of one cycle in body axes, and its record in the chaser's own state. An ideal vehicle gives any
# torque and any acceleration; a real one gives what its actuators can (actuators.pxd).

from libc.stdint cimport int64_t

from fsw.core.actuation.actuators cimport Actuators, Orders, command_actuators, mass_of
from fsw.core.actuation.capability cimport error_arm, least_inertia
from fsw.core.control.attitude cimport angular_acceleration
from fsw.core.health.journal cimport Journal
from fsw.core.math cimport Quaternion, Vec, dot, into, inverse, norm, out_of, rotate, scale, seconds
from fsw.core.orbit.frames cimport Frame
from fsw.core.orbit.rotation cimport earth_angle, magnetic_field
from fsw.core.own.attitude cimport Attitude, attitude_after, body_rate
from fsw.core.own.gyro cimport command_acceleration
from fsw.core.own.ledger cimport record_thrust, record_uncertainty
from fsw.core.own.orbit cimport add_delta_v
from fsw.core.own.own cimport Own
from fsw.core.tracking.solution cimport Geometry
from fsw.core.vehicle.description cimport Vehicle
from relnav_codec cimport Settings

cdef enum:
    OPPOSED_PERIOD_S = 120  # Each entry costs a Gaussian-sum bank several cycles.

cdef extern from *:
    const double LEAST_OPPOSED_MPS "2e-4"  # Less is lost in a LIDAR filter's own error.


cdef struct Actuation:
    Vec torque_body
    Vec thrust_body
    Vec thrust_rtn  # The same thrust in other axes, for the Δv ledger.
    Vec thrust_inertial
    double pulse_s  # The thrust is a mean over the cycle, and is given in this time from its start.


cdef inline Quaternion attitude_midway(const Attitude* attitude, const Settings* settings,
                                       int64_t now_ns) noexcept nogil:
    """The body turns while it thrusts, so the thrust is resolved in its axes at the middle of the cycle."""
    return attitude_after(attitude, seconds(now_ns - attitude.time_ns) + 0.5 * settings.minor_period_s)


cdef inline Actuation to_body_axes(const Attitude* attitude, const Settings* settings, int64_t now_ns,
                                   const Frame* frame, Vec torque_body, Vec thrust_rtn) noexcept nogil:
    cdef Vec thrust_inertial = out_of(&frame.axes, thrust_rtn)
    cdef Vec thrust_body = rotate(inverse(attitude_midway(attitude, settings, now_ns)), thrust_inertial)
    return Actuation(torque_body, thrust_body, thrust_rtn, thrust_inertial, settings.minor_period_s)


cdef inline void realise(Actuation* command, const Vehicle* vehicle, Actuators* actuators, const Own* own,
                         const Settings* settings, const Geometry* now, bint may_fire, Orders* orders,
                         Journal* journal) noexcept nogil:
    """Find the orders for a real vehicle, and replace the command with what they will give."""
    cdef Quaternion midway = attitude_midway(&own.attitude, settings, now.time_ns)
    cdef Vec field = Vec(0, 0, 0)
    if vehicle.max_dipole > 0:
        field = magnetic_field(earth_angle(now.time_ns, settings.ut1_minus_gps_s), now.chaser.position)
    command_actuators(vehicle, actuators, command.torque_body, command.thrust_body, body_rate(&own.attitude),
                      rotate(inverse(midway), field), may_fire, settings.minor_period_s, orders, journal)
    cdef Vec inertial = rotate(midway, orders.thrust)
    command[0] = Actuation(orders.torque, orders.thrust, into(&now.frame.axes, inertial), inertial,
                           orders.pulse_s)


cdef inline void note_opposed_thrust(Own* own, Actuators* actuators, const Settings* settings,
                                     int64_t now_ns) noexcept nogil:
    """A couple gives no Δv, but its thrusters' errors do. The ledger is told now and then."""
    cdef double sigma = settings.thrust_scale_error * actuators.opposed_mps
    if sigma > LEAST_OPPOSED_MPS and seconds(now_ns - actuators.opposed_ns) >= OPPOSED_PERIOD_S:
        record_uncertainty(&own.ledger, now_ns, 3 * sigma)
        actuators.opposed_mps, actuators.opposed_ns = 0, now_ns


cdef inline void note_actuation(Own* own, const Settings* settings, const Vehicle* vehicle,
                                const Actuators* actuators, int64_t now_ns, const Actuation* sent,
                                bint controls_attitude) noexcept nogil:
    """Tell the chaser's own state what was sent, so that the next cycle's propagation includes it."""
    cdef double dt = settings.minor_period_s
    if vehicle.loaded:
        own.attitude.disturbance = (norm(sent.thrust_body) * mass_of(vehicle, actuators)
                                    * error_arm(settings, &actuators.can) / least_inertia(vehicle))
    if controls_attitude:
        command_acceleration(
            &own.attitude, angular_acceleration(settings, body_rate(&own.attitude), sent.torque_body), dt)
    if dot(sent.thrust_rtn, sent.thrust_rtn) > 0:
        record_thrust(&own.ledger, now_ns, sent.pulse_s, scale(dt / sent.pulse_s, sent.thrust_rtn),
                      scale(dt / sent.pulse_s, sent.thrust_inertial))
        add_delta_v(&own.orbit, settings, now_ns, scale(dt, sent.thrust_inertial))
