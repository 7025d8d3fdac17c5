# The replay of a closed loop with other parameters. A `flown` packet says what the recorded core commanded in
# a cycle, and the recorded samples answer to that. So where this core commands anything else, its own state
# is told of the flown command. Its own still goes on the downlink: no `flown` packet can fire a thruster.

from libc.stdint cimport int64_t

from fsw.core.actuation.actuation cimport Actuation, attitude_midway, note_actuation, note_opposed_thrust
from fsw.core.actuation.actuators cimport Actuators, Orders, account_for_orders
from fsw.core.executive.modes cimport change_mode
from fsw.core.executive.state cimport Core, Replay, announce_event
from fsw.core.executive.thrust_faults cimport note_orders
from fsw.core.guidance.requests cimport Progress, Transition, is_guided
from fsw.core.guidance.steering cimport pointing_of, progress_of
from fsw.core.math cimport Axes, Vec, into, load, norm, rotate, subtract
from fsw.core.orbit.frames cimport frame_of
from fsw.core.own.attitude cimport has_attitude
from fsw.core.own.ledger cimport close_burn, drop_empty_burn, open_burn
from fsw.core.own.orbit cimport carry_orbit, own_state
from fsw.core.safety.hazard cimport outage_of
from fsw.core.storage.state cimport FlightState
from relnav_codec cimport *

cdef enum:
    # These rules presume that the chaser follows this core's guidance, so any other flight would break them.
    RULES_OF_A_LEG = (1 << RULE_UNSAFE_THRUST | 1 << RULE_RANGE_UNCHECKED | 1 << RULE_CORRIDOR
                      | 1 << RULE_CLOSING_SPEED)
    # A flown abort spends Δv that this core would have kept.
    RULES_OF_FUEL = 1 << RULE_NO_ABORT | 1 << RULE_MODE_BUDGET | 1 << RULE_FLIGHT_BUDGET


cdef inline void take_flown(Core* core, int64_t time_ns) noexcept nogil:
    """It holds for the tick of the same time alone."""
    cdef Replay* replay = &core.replay
    replay.due = replay.active = unpack_flown(core.uplink.packet, &replay.flown)
    replay.tick_ns = time_ns


cdef inline bint misses_retreat(const Core* core) noexcept nogil:
    """True if the recorded core is retreating, and this one has not seen the need."""
    return (core.replay.due and core.replay.departed and core.replay.flown.mode == MODE_RETREAT
            and core.replay.flown.mode_age_s > 0 and core.state.guidance.mode != MODE_RETREAT)


cdef inline bint is_off_reference(const Core* core) noexcept nogil:
    """True if the two references are a quarter of the corridor apart. The last answer stands in a cycle that
    has no flown reference, such as that of a flown abort."""
    cdef const FlownPacket* flown = &core.replay.flown
    cdef const Settings* settings = &core.state.settings
    cdef Progress leg = progress_of(&core.state.guidance)
    cdef Vec reference = Vec(flown.reference_m[0], flown.reference_m[1], flown.reference_m[2])
    if not (leg.on_leg and core.replay.departed):
        return False
    if not norm(reference) > 0:
        return core.replay.off_reference or not is_guided(flown.mode) and flown.mode_age_s > 0
    cdef double corridor = settings.corridor_m + settings.corridor_slope * norm(subtract(leg.end,
                                                                                         leg.reference))
    return norm(subtract(reference, leg.reference)) > 0.25 * corridor


cdef inline void begin_replayed_cycle(Core* core) noexcept nogil:
    cdef Replay* replay = &core.replay
    replay.due &= replay.tick_ns == core.clock.tick_ns
    replay.commanded = replay.agreed = False
    # Only a checkpoint that was written after a departure has a burn in the ledger alone.
    replay.departed |= replay.due and core.state.own.ledger.burning and not core.state.guidance.firing.active
    replay.off_reference = replay.due and is_off_reference(core)
    replay.excused = RULES_OF_A_LEG if replay.off_reference else 0
    if misses_retreat(core):
        replay.excused = RULES_OF_A_LEG | RULES_OF_FUEL


cdef inline bint are_equal(Vec own, const double* flown) noexcept nogil:
    return own.x == flown[0] and own.y == flown[1] and own.z == flown[2]


cdef inline bint takes_effect(Replay* replay, const Actuation* command) noexcept nogil:
    """True outside a replay. In one, true while every command has been the flown one to the last bit, so that
    unchanged parameters take the same path through the core as the flight did."""
    if replay.due:
        replay.commanded = True
        replay.agreed = (not replay.departed and replay.flown.commanded != 0
                         and are_equal(command.torque_body, replay.flown.torque_nm)
                         and are_equal(command.thrust_body, replay.flown.thrust_mps2))
    return replay.agreed or not replay.due


cdef inline void follow_burn(Core* core) noexcept nogil:
    cdef FlightState* state = &core.state
    drop_empty_burn(&state.own.ledger)
    if core.replay.flown.burning and not state.own.ledger.burning:
        open_burn(&state.own.ledger, core.clock.now_ns)
    elif state.own.ledger.burning and not core.replay.flown.burning:
        announce_event(core, EVENT_BURN_EXECUTED,
                       close_burn(&state.own.ledger, state.settings.thrust_scale_error))


cdef inline double follow_orders(Core* core, const Actuators* before) noexcept nogil:
    """Account for the flown orders of a vehicle in place of its own. Returns the length of their pulses."""
    cdef FlightState* state = &core.state
    cdef const FlownPacket* flown = &core.replay.flown
    cdef Orders orders
    cdef int i
    for i in range(MAX_THRUSTERS):
        orders.on_times[i] = min(max(flown.on_times_s[i], 0.0), state.settings.minor_period_s)
    for i in range(MAX_WHEELS):
        orders.wheel_torques[i] = flown.wheel_torques_nm[i]
    orders.torque = load(flown.torque_nm)
    account_for_orders(&state.vehicle, &state.actuators, before, &orders, state.settings.minor_period_s)
    if flown.commanded:
        note_orders(state, &orders)
        note_opposed_thrust(&state.own, &state.actuators, &state.settings, core.clock.now_ns)
    return orders.pulse_s


cdef inline void follow_command(Core* core, double pulse_s) noexcept nogil:
    """The thrust was flown in body axes, so this core's own estimate of the attitude resolves it."""
    cdef FlightState* state = &core.state
    cdef int64_t now_ns = core.clock.now_ns
    cdef Vec torque = load(core.replay.flown.torque_nm), thrust = load(core.replay.flown.thrust_mps2)
    carry_orbit(&state.own.orbit, &state.settings, now_ns)
    cdef Axes axes = frame_of(own_state(&state.own.orbit, &state.settings, now_ns)).axes
    cdef Vec inertial = rotate(attitude_midway(&state.own.attitude, &state.settings, now_ns), thrust)
    cdef Actuation command = Actuation(torque, thrust, into(&axes, inertial), inertial, pulse_s)
    note_actuation(&state.own, &state.settings, &state.vehicle, &state.actuators, now_ns, &command,
                   norm(torque) > 0 or pointing_of(&state.guidance, &state.settings) != POINTING_OFF)


cdef inline void follow_flight(Core* core, const Actuators* before) noexcept nogil:
    """After control. `before` is the vehicle's state before that. A core that has found no reason of its own
    to join a flown retreat within an outage is put into it, as the target will soon be out of reach."""
    cdef FlightState* state = &core.state
    cdef Replay* replay = &core.replay
    cdef double pulse_s = state.settings.minor_period_s
    replay.departed |= not replay.agreed and (replay.commanded or replay.flown.commanded != 0)
    if replay.departed:
        follow_burn(core)
        if state.vehicle.loaded:
            pulse_s = follow_orders(core, before)
        if replay.flown.commanded and state.own.orbit.known and has_attitude(&state.own.attitude):
            follow_command(core, pulse_s)
    if misses_retreat(core) and replay.flown.mode_age_s >= outage_of(&state.settings):
        change_mode(core, Transition(replay.flown.mode, CAUSE_AS_FLOWN))
    replay.due = False
