# What follows when the motion is not that of the commanded thrust: the ledger is corrected, the suspect
# thrusters are isolated, and the safety monitor is told.

from libc.stdint cimport uint32_t

from fsw.core.actuation.actuators cimport Actuators, Orders
from fsw.core.actuation.isolation cimport TurnCheck, expect_turn, has_turned_wrongly, observe_turn
from fsw.core.actuation.isolation cimport suspects_by_push, suspects_by_turn
from fsw.core.control.attitude cimport angular_acceleration, times_inertia
from fsw.core.executive.modes cimport end_burn
from fsw.core.executive.state cimport Core, context_now, publish
from fsw.core.executive.vehicle cimport rate_open_thrusters
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math cimport Axes, Vec, dot, into, inverse, no_longer_than, norm, rotate, scale, seconds
from fsw.core.math cimport subtract
from fsw.core.orbit.frames cimport frame_of
from fsw.core.own.attitude cimport body_rate
from fsw.core.own.ledger cimport REPORTED, SHORTFALL, LedgerEntry, record_impulse
from fsw.core.own.orbit cimport own_state
from fsw.core.own.own cimport Own
from fsw.core.own.thrust_check cimport ThrustError, clear_sums, is_first_episode, is_believed_alone
from fsw.core.own.thrust_check cimport note_failure, thrust_error
from fsw.core.safety.state cimport forget_range_check, order_abort
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.lidar.filter cimport LidarFilter, is_joined
from fsw.core.tracking.table cimport chosen_track, restart_open_banks, update_lidar
from relnav_codec cimport *


cdef inline void isolate(FlightState* state, uint32_t suspects, bint certain,
                         Journal* journal) noexcept nogil:
    """A lost link or a push from outside can imitate some failures. Such a finding closes valves only once,
    and the next approach opens them again. The limits stay as they were, since an abort turns to burn.
    A vehicle that always does so needs a new axis to burn along."""
    cdef Actuators* actuators = &state.actuators
    cdef int j
    suspects &= ~actuators.closed_valves if certain or not actuators.doubted_valves else 0
    for j in range(state.vehicle.thruster_count):
        if suspects >> j & 1:
            note_event(journal, EVENT_THRUSTER_ISOLATED, j + 1)
    actuators.closed_valves |= suspects
    actuators.doubted_valves |= 0 if certain else suspects
    if suspects and actuators.can.turns_to_burn:
        rate_open_thrusters(state)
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
    """The part that a running LIDAR has followed is in its solution already. It is given the rest. The check
    of its range rested on the wrong ledger, and so starts afresh."""
    cdef LidarFilter* lidar = &chosen_track(&state.tracking).lidar
    cdef Axes axes = frame_of(own_state(&state.own.orbit, context.settings, error.time_ns)).axes
    cdef Vec followed = Vec(0, 0, 0)
    if is_joined(&state.own.attitude):
        followed = no_longer_than(1.5 * norm(error.delta_v), lidar.followed)
        record_impulse(&state.own.ledger, LedgerEntry(error.time_ns, into(&axes, followed), 0, SHORTFALL))
    record_impulse(&state.own.ledger,
                   LedgerEntry(error.time_ns, into(&axes, subtract(error.delta_v, followed)),
                               error.variance, REPORTED))
    lidar.followed, state.tracking.range_check.started_ns = Vec(0, 0, 0), 0
    forget_range_check(&state.safety)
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
    note_failure(&own.burn_check, &error, context.now_ns)
    clear_sums(&own.burn_check, own.orbit.monitor.fused_ns)
    correct_ledger(state, &error, &context)
    if error.is_shortfall:
        note_event(context.journal, EVENT_THRUST_SHORT, 1 - size / commanded)
    else:
        note_event(context.journal, EVENT_THRUST_UNCOMMANDED, size)
        state.safety.verification.planned = Vec(0, 0, 0)  # What an abort now lacks is no fault of its own.
        if state.guidance.firing.active and state.guidance.firing.is_abort:  # It was sized without this.
            end_burn(core)
            order_abort(&state.safety)
    cdef Vec push = scale(1 - 2 * error.is_shortfall, rotate(inverse(own.attitude.quaternion), error.delta_v))
    isolate(state, suspects_by_push(&state.vehicle, push), False, context.journal)
    # In an approach the chosen track's bank is kept, since an abort needs it.
    restart_open_banks(&state.tracking, state.guidance.mode == MODE_FAR_RANGE, context.journal)
    publish(core)
