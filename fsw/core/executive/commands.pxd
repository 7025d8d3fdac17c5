# Dispatch of the ground's requests: commands, parameters, first states, plans, gravity terms, the time
# and the vehicle. Each takes effect between two cycles, and is acknowledged at once.

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memset

from fsw.core.executive.mission_commands cimport judge_mission, start_flight, take_decision, take_mission
from fsw.core.executive.modes cimport assess, change_mode, command_mode, end_burn
from fsw.core.executive.plan_check cimport check_plan
from fsw.core.executive.state cimport Core, announce_event, context_now, may_burn, publish, save, seal
from fsw.core.executive.vehicle cimport refit, set_valve, take_vehicle
from fsw.core.guidance.glideslope cimport Glideslope, read_plan
from fsw.core.guidance.mission cimport Mission, abandon
from fsw.core.guidance.modes cimport suits_rendezvous, may_change_target
from fsw.core.guidance.requests cimport Transition, is_guided
from fsw.core.health.journal cimport Answer, answer
from fsw.core.health.staleness cimport SensorHealth
from fsw.core.link.uplink cimport digest_of, is_repeat, remember_command
from fsw.core.own.clock cimport is_time, set_clock
from fsw.core.own.orbit cimport store_terms
from fsw.core.own.own cimport forget_own
from fsw.core.parameters.defaults cimport index_in, note_choices
from fsw.core.parameters.settings cimport apply_changes, can_rendezvous, changes_filter_states, find_conflict
from fsw.core.safety.state cimport Situation, enable_thrust, forget_hazards, note_new_target
from fsw.core.samples.images cimport Images
from fsw.core.storage.checkpoint cimport has_checkpoint
from fsw.core.storage.integrity cimport flip_bit
from fsw.core.storage.state cimport FlightState, Timetable
from fsw.core.telemetry.events cimport Counters, Throttle
from fsw.core.telemetry.reports cimport send_acknowledgement, send_parameters
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.solution cimport NO_TRACK, is_converged
from fsw.core.tracking.table cimport Tracking, adopt_new_terms, change_filter, choose_track, chosen_track
from fsw.core.tracking.table cimport has_unshared_thrust, index_of
from fsw.core.tracking.track cimport is_first_state, offer_first_state, restart_track
from fsw.core.vehicle.description cimport CANNOT_HOLD, longest_min_on
from relnav_codec cimport *


cdef union Request:
    CommandPacket command
    ParametersPacket parameters
    FirstStatePacket first_state
    PlanPacket plan
    MissionPacket mission
    GravityTermsPacket gravity_terms
    SetTimePacket set_time
    VehiclePacket vehicle


cdef inline Answer choose_target(Core* core, uint32_t number, const Context* context) noexcept nogil:
    """It is refused during an approach or a burn, and until all tracks have taken in the last thrust. A
    rendezvous that has not begun to close in starts again."""
    cdef FlightState* state = &core.state
    cdef int index = index_of(&state.tracking, number)
    cdef bint changes = index != state.tracking.chosen
    if index == NO_TRACK:
        return answer(VERDICT_OUT_OF_RANGE)
    cdef bint unshared = has_unshared_thrust(&state.tracking, context.ledger)
    if changes and (not may_change_target(&state.guidance) or may_burn(state, context.now_ns) or unshared):
        return answer(VERDICT_NOT_NOW)
    state.safety.hazards[state.tracking.chosen].number = chosen_track(&state.tracking).number
    choose_track(&state.tracking, index, &state.own.attitude, context)
    if changes:
        note_new_target(&state.safety, index)
        state.body.running = False
        state.guidance.mission.place.chosen = False
        if state.guidance.mode == MODE_FAR_RANGE:
            command_mode(core, MODE_SEARCH)
    return answer(VERDICT_ACCEPTED)


cdef inline Answer command_flight(Core* core, bint of_mission, const Context* context) noexcept nogil:
    """The parameters may have changed since the mission was uplinked, or have come from an old checkpoint."""
    cdef FlightState* state = &core.state
    cdef Mission* mission = &state.guidance.mission
    cdef Answer given = judge_mission(state, mission) if of_mission else answer(VERDICT_ACCEPTED)
    if not can_rendezvous(&state.settings) or of_mission and not mission.count:
        return answer(VERDICT_NOT_NOW)
    if state.actuators.can.turns_to_burn and not of_mission:
        return Answer(VERDICT_NOT_NOW, CANNOT_HOLD)
    if state.own.orbit.known and not suits_rendezvous(state.own.orbit.state):
        announce_event(core, EVENT_THRUST_INHIBITED, CAUSE_ORBIT_UNSUITABLE)
        return answer(VERDICT_NOT_NOW)
    if find_conflict(&state.settings, True):
        return Answer(VERDICT_INCONSISTENT, find_conflict(&state.settings, True))
    if given.verdict == VERDICT_ACCEPTED:
        abandon(mission)
        start_flight(core, of_mission, context)
    return given


cdef inline Answer obey(Core* core, const CommandPacket* command, const Context* context) noexcept nogil:
    cdef FlightState* state = &core.state
    cdef int opcode = command.opcode
    if opcode >= OPCODE_COUNT:
        return answer(VERDICT_UNKNOWN)
    if opcode == OPCODE_CHOOSE_TARGET:
        return choose_target(core, command.argument, context)
    if opcode == OPCODE_CLOSE_VALVE or opcode == OPCODE_OPEN_VALVE:
        return set_valve(state, command.argument, opcode == OPCODE_CLOSE_VALVE)
    if command.argument and opcode != OPCODE_FLIP_BIT:
        return answer(VERDICT_OUT_OF_RANGE)
    if opcode == OPCODE_FLIP_BIT and not state.settings.allow_bit_flip:
        return answer(VERDICT_NOT_NOW)
    if opcode == OPCODE_RENDEZVOUS or opcode == OPCODE_START_MISSION:
        return command_flight(core, opcode == OPCODE_START_MISSION, context)
    if opcode == OPCODE_GO or opcode == OPCODE_NO_GO:
        return take_decision(core, opcode == OPCODE_GO)
    if opcode == OPCODE_RESET_COUNTERS:
        memset(&core.telemetry.counters, 0, sizeof(Counters))
    elif opcode == OPCODE_RESTART_FILTER:
        restart_track(chosen_track(&state.tracking), &state.own.attitude, &state.settings)
        state.body.running = False
        announce_event(core, EVENT_FILTER_RESTARTED, 0)
    elif opcode == OPCODE_ENABLE_THRUST or opcode == OPCODE_DISABLE_THRUST:
        enable_thrust(&state.safety, opcode == OPCODE_ENABLE_THRUST)
        if opcode == OPCODE_DISABLE_THRUST:
            end_burn(core)
    elif opcode == OPCODE_IDLE:
        state.guidance.rendezvous = False
        command_mode(core, MODE_IDLE)
    elif opcode == OPCODE_RETREAT and state.guidance.mode != MODE_RETREAT:
        command_mode(core, MODE_RETREAT)
    elif opcode == OPCODE_CHECKPOINT:
        state.timetable.checkpoint_wanted = True
    elif opcode == OPCODE_REPORT_PARAMETERS:
        send_parameters(&core.telemetry, context.now_ns, &state.settings)
    return answer(VERDICT_ACCEPTED)


cdef inline Answer change_settings(Core* core, const ParametersPacket* changes,
                                   const Context* context) noexcept nogil:
    """A rendezvous that is on its last leg, or holding, goes to a new `hold_range_m` at once."""
    cdef FlightState* state = &core.state
    cdef Settings wanted = state.settings
    cdef bint flying = state.guidance.mode != MODE_IDLE
    cdef Answer given = apply_changes(&wanted, changes, flying)
    if given.verdict != VERDICT_ACCEPTED:
        return given
    cdef bint new_states = changes_filter_states(&state.settings, &wanted)
    if state.guidance.rendezvous and not can_rendezvous(&wanted) or new_states and flying:
        return answer(VERDICT_NOT_NOW)
    if longest_min_on(&state.vehicle) > wanted.minor_period_s:
        return Answer(VERDICT_INCONSISTENT, index_in(&wanted, &wanted.minor_period_s) + 1)
    cdef bint hold_moves = wanted.hold_range_m != state.settings.hold_range_m
    if new_states:
        change_filter(&state.tracking, <int>wanted.filter, &state.own.attitude, context)
    state.settings = wanted
    note_choices(&state.settings, &state.chosen, changes)
    refit(state)
    if hold_moves and state.guidance.rendezvous and is_guided(state.guidance.mode) and (
            not state.guidance.mission.flown):
        change_mode(core, Transition(MODE_FINAL_APPROACH, CAUSE_COMMANDED))
    return given


cdef inline Answer take_first_state(FlightState* state, int64_t time_ns,
                                    const FirstStatePacket* first) noexcept nogil:
    if not is_first_state(first):
        return answer(VERDICT_OUT_OF_RANGE)
    if state.guidance.rendezvous:
        return answer(VERDICT_NOT_NOW)
    offer_first_state(chosen_track(&state.tracking), time_ns, first.state, first.covariance)
    return answer(VERDICT_ACCEPTED)


cdef inline Answer take_plan(Core* core, const PlanPacket* plan) noexcept nogil:
    cdef Settings* settings = &core.state.settings
    cdef Glideslope slope
    if not 1 <= plan.count <= MAX_LEGS:
        return answer(VERDICT_OUT_OF_RANGE)
    if core.state.actuators.can.turns_to_burn:
        return Answer(VERDICT_NOT_NOW, CANNOT_HOLD)
    if <int>settings.filter != FILTER_LIDAR or find_conflict(settings, True):
        return answer(VERDICT_NOT_NOW)
    cdef int bad_leg = read_plan(plan, settings, &slope)
    if bad_leg:
        return Answer(VERDICT_OUT_OF_RANGE, bad_leg)
    cdef Situation now
    if core.state.own.orbit.known:
        assess(core, &now)
        bad_leg = check_plan(&slope, &now) if is_converged(&now.track, settings, 1) else 0
    if bad_leg:
        return Answer(VERDICT_INCONSISTENT, bad_leg)
    core.state.guidance.slope = slope
    command_mode(core, MODE_FINAL_APPROACH)
    return answer(VERDICT_ACCEPTED)


cdef inline Answer take_terms(FlightState* state, int64_t time_ns, const GravityTermsPacket* part,
                              const Context* context) noexcept nogil:
    cdef Answer given = store_terms(&state.gravity, time_ns, part)
    if given.verdict == VERDICT_ACCEPTED:
        adopt_new_terms(&state.tracking, context)
    return given


cdef inline Answer take_time(Core* core, int64_t time_ns) noexcept nogil:
    """All that was dated by the old time is dropped."""
    cdef FlightState* state = &core.state
    if not (time_ns > 0 and is_time(time_ns)):
        return answer(VERDICT_OUT_OF_RANGE)
    if state.guidance.mode != MODE_IDLE:
        return answer(VERDICT_NOT_NOW)
    set_clock(&core.clock, time_ns)
    forget_own(&state.own, time_ns)
    forget_hazards(&state.safety)
    memset(&state.timetable, 0, sizeof(Timetable))
    memset(&state.tracking, 0, sizeof(Tracking))
    memset(&core.samples.images, 0, sizeof(Images))
    memset(&core.telemetry.health, 0, sizeof(SensorHealth))
    memset(&core.telemetry.throttle, 0, sizeof(Throttle))
    state.guidance.mode_ns, core.samples.inbox.count, state.body.running = time_ns, 0, False
    return answer(VERDICT_ACCEPTED)


cdef inline Answer carry_out(Core* core, int identification, int64_t time_ns,
                             Request* request) noexcept nogil:
    cdef const uint8_t* packet = core.uplink.packet
    cdef Context context = context_now(core)
    if identification == COMMAND_ID:
        unpack_command(packet, &request.command)
        return obey(core, &request.command, &context)
    if identification == PARAMETERS_ID:
        unpack_parameters(packet, &request.parameters)  # The limits catch what is not finite, and name it.
        return change_settings(core, &request.parameters, &context)
    if identification == FIRST_STATE_ID and unpack_first_state(packet, &request.first_state):
        return take_first_state(&core.state, time_ns, &request.first_state)
    if identification == PLAN_ID and unpack_plan(packet, &request.plan):
        return take_plan(core, &request.plan)
    if identification == MISSION_ID and unpack_mission(packet, &request.mission):
        return take_mission(core, &request.mission, &context)
    if identification == GRAVITY_TERMS_ID and unpack_gravity_terms(packet, &request.gravity_terms):
        return take_terms(&core.state, time_ns, &request.gravity_terms, &context)
    if identification == VEHICLE_ID and unpack_vehicle(packet, &request.vehicle):
        return take_vehicle(&core.state, &request.vehicle, &context)
    if identification == SET_TIME_ID and unpack_set_time(packet, &request.set_time):
        return take_time(core, request.set_time.now_ns)
    return answer(VERDICT_OUT_OF_RANGE)


cdef inline bint needs_checkpoint(const Core* core, int identification,
                                  const Request* request) noexcept nogil:
    """True if the request bears on thrust, so that it must be in a checkpoint before it is acknowledged. That
    holds even with checkpoints turned off, if there is an older one that a restart would bring back."""
    if not (core.state.settings.checkpoint_period_s > 0 or has_checkpoint(&core.store)):
        return False
    if identification == COMMAND_ID:
        return (OPCODE_ENABLE_THRUST <= request.command.opcode <= OPCODE_IDLE
                or OPCODE_CHOOSE_TARGET <= request.command.opcode <= OPCODE_OPEN_VALVE
                or OPCODE_START_MISSION <= request.command.opcode <= OPCODE_NO_GO)
    return identification in (PLAN_ID, MISSION_ID, SET_TIME_ID, VEHICLE_ID) or (
        core.state.safety.armed and identification != GRAVITY_TERMS_ID)


cdef inline void take_request(Core* core, int identification, int64_t time_ns) noexcept nogil:
    cdef uint32_t digest = digest_of(core.uplink.packet)
    cdef Answer given = answer(VERDICT_REPEATED)
    cdef Request request
    if not is_repeat(core.state.recent_commands, digest):
        given = carry_out(core, identification, time_ns, &request)
        publish(core)
    if given.verdict == VERDICT_ACCEPTED:
        remember_command(core.state.recent_commands, digest)
        core.state.timetable.checkpoint_due_ns = 0  # Any other request is saved by the next major cycle.
        if needs_checkpoint(core, identification, &request):
            save(core)
        core.telemetry.counters.totals.commands_accepted += 1
    elif given.verdict != VERDICT_REPEATED:
        core.telemetry.counters.totals.commands_refused += 1
    send_acknowledgement(&core.telemetry, core.clock.now_ns, get_uint32(&core.uplink.packet[HEADER_BYTES]),
                         given)
    seal(core, True)
    if given.verdict == VERDICT_ACCEPTED and identification == COMMAND_ID and (
            request.command.opcode == OPCODE_FLIP_BIT):
        flip_bit(&core.state, request.command.argument)
