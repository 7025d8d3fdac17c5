# What follows when the motion is not that of the commanded thrust: the ledger is corrected, the suspect
# thrusters are isolated, and the safety monitor is told. And how an abort is flown on what is left.

from libc.stdint cimport int64_t, uint32_t

from fsw.core.actuation.actuation cimport attitude_midway
from fsw.core.actuation.actuators cimport Actuators, Orders, mass_of
from fsw.core.actuation.isolation cimport TurnCheck, burn_axis, expect_turn, has_turned_wrongly, observe_turn
from fsw.core.actuation.isolation cimport suspects_by_push, suspects_by_turn
from fsw.core.control.attitude cimport angular_acceleration, times_inertia
from fsw.core.executive.state cimport Core, context_now, publish
from fsw.core.guidance.requests cimport Setpoint
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math cimport Axes, Quaternion, Vec, atan2, cross, dot, from_rotvec, into, inverse, multiply
from fsw.core.math cimport norm
from fsw.core.math cimport no_longer_than, out_of, rotate, scale, seconds, subtract, unit
from fsw.core.orbit.frames cimport Frame, frame_of
from fsw.core.own.attitude cimport body_rate
from fsw.core.own.ledger cimport REPORTED, SHORTFALL, LedgerEntry, record_impulse
from fsw.core.own.orbit cimport own_state
from fsw.core.own.own cimport Own
from fsw.core.own.thrust_check cimport ThrustError, clear_sums, is_first_episode, is_believed_alone
from fsw.core.own.thrust_check cimport note_failure, thrust_error
from fsw.core.safety.state cimport is_abort_due
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.lidar.filter cimport LidarFilter, is_joined
from fsw.core.tracking.table cimport chosen_track, restart_open_banks, update_lidar
from relnav_codec cimport *

cdef extern from *:
    const double ALIGNED_COSINE "0.97"  # An abort burn may begin within 14° of its attitude.


cdef inline void isolate(FlightState* state, uint32_t suspects, bint certain,
                         Journal* journal) noexcept nogil:
    """A lost link or a push from outside can imitate some failures. Such a finding closes valves only once,
    and the next approach opens them again. The limits stay as they were, since an abort turns to burn."""
    cdef Actuators* actuators = &state.actuators
    cdef int j
    suspects &= ~actuators.closed_valves if certain or not actuators.doubted_valves else 0
    for j in range(state.vehicle.thruster_count):
        if suspects >> j & 1:
            note_event(journal, EVENT_THRUSTER_ISOLATED, j + 1)
    actuators.closed_valves |= suspects
    actuators.doubted_valves |= 0 if certain else suspects
    state.timetable.checkpoint_wanted |= suspects != 0 and state.settings.checkpoint_period_s > 0


cdef inline void note_orders(FlightState* state, const Orders* orders) noexcept nogil:
    cdef const Settings* settings = &state.settings
    cdef Vec acceleration = angular_acceleration(settings, body_rate(&state.own.attitude), orders.torque)
    expect_turn(&state.actuators.turn_check, &state.vehicle, times_inertia(settings, acceleration),
                orders.on_times, settings.minor_period_s)


cdef inline void check_turn(FlightState* state, const Context* context) noexcept nogil:
    """In each minor cycle of a vehicle. A gyro that the star tracker contradicts is no witness."""
    cdef TurnCheck* check = &state.actuators.turn_check
    cdef double dt = state.settings.minor_period_s
    if state.own.attitude.gyro_out or seconds(context.now_ns - state.own.attitude.gyro_ns) >= dt:
        return
    observe_turn(check, &state.vehicle, body_rate(&state.own.attitude), context.now_ns, dt)
    if state.own.attitude.monitor.misses or not has_turned_wrongly(check, &state.vehicle):
        return
    cdef uint32_t suspects = suspects_by_turn(check, &state.vehicle) & ~state.actuators.closed_valves
    if suspects:
        isolate(state, suspects, norm(check.unexplained) > 1.2 * check.gross, context.journal)
        state.own.burn_check.failed, check.time_ns = True, 0


cdef inline void correct_ledger(FlightState* state, const ThrustError* error,
                                const Context* context) noexcept nogil:
    """The part that a running LIDAR has followed is in its solution already. It is given the rest."""
    cdef LidarFilter* lidar = &chosen_track(&state.tracking).lidar
    cdef Axes axes = frame_of(own_state(&state.own.orbit, context.settings, error.time_ns)).axes
    cdef Vec followed = Vec(0, 0, 0)
    if is_joined(&state.own.attitude):
        followed = no_longer_than(1.5 * norm(error.delta_v), lidar.followed)
        record_impulse(&state.own.ledger, LedgerEntry(error.time_ns, into(&axes, followed), 0, SHORTFALL))
    record_impulse(&state.own.ledger,
                   LedgerEntry(error.time_ns, into(&axes, subtract(error.delta_v, followed)),
                                                  error.variance, REPORTED))
    lidar.followed = Vec(0, 0, 0)
    update_lidar(&state.tracking, &state.own.attitude, context)


cdef inline void check_thrust(Core* core) noexcept nogil:
    """In each major cycle. A LIDAR confirms an error by rejecting its samples, or by following it."""
    cdef FlightState* state = &core.state
    cdef Own* own = &state.own
    cdef const LidarFilter* lidar = &chosen_track(&state.tracking).lidar
    cdef double size = norm(own.burn_check.residuals), commanded = norm(own.burn_check.commanded)
    cdef bint confirmed = is_joined(&own.attitude) and (
        lidar.monitor.misses > 1 or dot(lidar.followed, own.burn_check.residuals) > 0.5 * size * size)
    cdef ThrustError error = thrust_error(&own.burn_check, own.orbit.monitor.fused_ns, confirmed)
    if not norm(error.delta_v) > 0:
        return
    cdef Context context = context_now(core)
    own.burn_check.suspect |= not (confirmed or error.is_shortfall or is_first_episode(&own.burn_check,
                                                                                       context.now_ns))
    if not (confirmed or is_believed_alone(&own.burn_check, is_joined(&own.attitude), context.now_ns)):
        return
    clear_sums(&own.burn_check, own.orbit.monitor.fused_ns)
    correct_ledger(state, &error, &context)
    note_failure(&own.burn_check, &error, context.now_ns)
    if error.is_shortfall:
        note_event(context.journal, EVENT_THRUST_SHORT, 1 - size / commanded)
    else:
        note_event(context.journal, EVENT_THRUST_UNCOMMANDED, size)
        state.safety.verification.planned = Vec(0, 0, 0)  # What an abort now lacks is no fault of its own.
    cdef Vec push = scale(1 - 2 * error.is_shortfall, rotate(inverse(own.attitude.quaternion), error.delta_v))
    isolate(state, suspects_by_push(&state.vehicle, push), False, context.journal)
    # In an approach the chosen track's bank is kept, since an abort needs it.
    restart_open_banks(&state.tracking, state.guidance.mode == MODE_FAR_RANGE, context.journal)
    publish(core)


cdef inline bint turn_for_abort(const FlightState* state, const Frame* frame, Quaternion present,
                                int64_t now_ns, Setpoint* setpoint, Vec* axis_rtn) noexcept nogil:
    """Turn the setpoint until thrusters that work point along the abort. Returns True once they do. The
    burn is to go along `axis_rtn` if that is set, since a little beside it there may be no thrust at all."""
    cdef bint burning = state.guidance.firing.active and state.guidance.firing.is_abort
    cdef Vec missing = state.safety.verification.missing
    cdef Vec wanted = out_of(&frame.axes,
                             state.guidance.firing.left if burning else state.safety.abort.delta_v)
    if not ((burning or is_abort_due(&state.safety, state.guidance.mode, &state.guidance.firing))
            and (state.actuators.closed_valves or norm(missing) > 0) and norm(wanted) > 0):
        return True
    cdef double force = state.settings.max_thrust_mps2 * mass_of(&state.vehicle, &state.actuators)
    cdef Vec in_body = rotate(inverse(present), unit(wanted))
    cdef Vec axis = burn_axis(&state.vehicle, state.actuators.closed_valves, missing, in_body, force)
    cdef Vec normal = cross(axis, in_body)
    cdef double angle = atan2(norm(normal), dot(axis, in_body))
    setpoint.attitude = multiply(present, from_rotvec(scale(angle / (norm(normal) + 1e-12), normal)))
    setpoint.rate = scale(frame.rate, frame.axes.z)
    axis_rtn[0] = into(&frame.axes,
                       rotate(attitude_midway(&state.own.attitude, &state.settings, now_ns), axis))
    return dot(axis, in_body) > ALIGNED_COSINE
