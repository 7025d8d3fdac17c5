# Changes of mode: guidance asks, the safety monitor decides, and the decision is carried out here.

from fsw.core.actuation.capability cimport longest_turn_s
from fsw.core.executive.state cimport Core, announce_event, context_now, publish
from fsw.core.executive.vehicle cimport hardware_fault, rate_open_thrusters, refit, tank_delta_v
from fsw.core.guidance.modes cimport enter
from fsw.core.guidance.planner cimport RESTING
from fsw.core.guidance.requests cimport SAME_MODE, Transition
from fsw.core.guidance.steering cimport progress_of, stop_burn
from fsw.core.math cimport Axes, axes_of, into, norm
from fsw.core.orbit.frames cimport Frame, frame_of
from fsw.core.own.ledger cimport close_burn
from fsw.core.own.orbit cimport own_state
from fsw.core.own.own cimport own_status
from fsw.core.own.thrust_check cimport trust_thrust
from fsw.core.safety.decision cimport NO_RULE, Decision, Findings, decide
from fsw.core.safety.rules cimport has_new_evidence, raise_alarm
from fsw.core.safety.state cimport Safety, Situation, abort_limits, note_mode, order_abort
from fsw.core.safety.verification cimport has_failed, most_lacking, note_missing_axis
from fsw.core.storage.state cimport FlightState
from fsw.core.telemetry.reports cimport send_alarm
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.range_check cimport range_status
from fsw.core.tracking.table cimport chosen_track, track_status
from fsw.core.tracking.track cimport restart_track, trust_lidar
from relnav_codec cimport *


cdef inline void assess(Core* core, Situation* now) noexcept nogil:
    """Gather all that the safety monitor is told."""
    cdef const FlightState* state = &core.state
    cdef Context context = context_now(core)
    now.settings, now.now_ns, now.journal = context.settings, context.now_ns, context.journal
    now.mode, now.rendezvous = state.guidance.mode, state.guidance.rendezvous
    now.firing, now.ledger = &state.guidance.firing, &state.own.ledger
    now.chaser = own_state(&state.own.orbit, now.settings, now.now_ns)
    now.own = own_status(&state.own, now.settings, now.now_ns)
    now.hardware, now.tank_mps = hardware_fault(state), tank_delta_v(state)
    now.progress, now.aligned = progress_of(&state.guidance), True
    now.turn_s = longest_turn_s(&state.actuators.can, now.settings)
    now.range_check = range_status(&state.tracking.range_check, now.now_ns)
    cdef Frame frame = frame_of(now.chaser)
    cdef Axes body = axes_of(state.own.attitude.quaternion)
    now.body = Axes(into(&frame.axes, body.x), into(&frame.axes, body.y), into(&frame.axes, body.z))
    now.chosen = state.tracking.chosen
    now.track = track_status(&state.tracking, now.chosen, &state.own.attitude, &context)


cdef inline void end_burn(Core* core) noexcept nogil:
    """End the burn in progress, if there is one, whether it is complete or not. In a replay the ledger may
    not have had it."""
    if not core.state.guidance.firing.active:
        return
    stop_burn(&core.state.guidance)
    if not core.replay.active or core.state.own.ledger.burning and not core.replay.departed:
        announce_event(core, EVENT_BURN_EXECUTED,
                       close_burn(&core.state.own.ledger, core.state.settings.thrust_scale_error))


cdef inline void change_mode(Core* core, Transition transition) noexcept nogil:
    """A burn in progress ends, since the next mode did not ask for it."""
    if transition.mode == SAME_MODE:
        return
    cdef FlightState* state = &core.state
    publish(core)  # Each event carries the mode in which it happened.
    end_burn(core)
    enter(&state.guidance, transition, &chosen_track(&state.tracking).solution, &state.settings,
          core.clock.now_ns)
    core.planner.phase = RESTING
    note_mode(&state.safety, transition)
    refit(state)
    state.timetable.checkpoint_wanted |= state.settings.checkpoint_period_s > 0
    announce_event(core, EVENT_MODE_CHANGED, transition.cause)


cdef inline void command_mode(Core* core, int mode) noexcept nogil:
    """A command for a new approach also clears the failures that ended the last one."""
    if mode != MODE_RETREAT and mode != MODE_IDLE:
        if core.state.own.burn_check.failed and core.state.actuators.closed_valves:
            core.state.actuators.closed_valves &= ~core.state.actuators.doubted_valves
            core.state.actuators.doubted_valves = 0
            rate_open_thrusters(&core.state)
        core.state.actuators.turn_check.suspects = 0
        trust_thrust(&core.state.own.burn_check)
        trust_lidar(&chosen_track(&core.state.tracking).lidar)
    change_mode(core, Transition(mode, CAUSE_COMMANDED))


cdef inline void act_on_findings(Core* core, const Situation* now, const Findings* found,
                                 Transition request) noexcept nogil:
    """An abort that has failed is new evidence too, and is flown again with the vehicle turned."""
    cdef Safety* safety = &core.state.safety
    cdef bint retreating = now.mode == MODE_RETREAT
    cdef bint can_repeat = retreating and not safety.abort_ordered and abort_limits(safety, now).most_mps > 0
    cdef bint failed = can_repeat and has_failed(&safety.verification, now.firing.left)
    # Most plans never check the range. That is no alarm, and the first grounds do not know that packet.
    cdef unsigned int expected = 0 if now.rendezvous else 1 << RULE_RANGE_UNCHECKED
    cdef unsigned int excused = core.replay.excused | expected
    cdef Decision decision = decide(found.broken & ~excused, now.mode, request, safety.thrust_enabled and (
        not retreating or has_new_evidence(safety, now)))
    cdef int rule
    for rule in range(RULE_COUNT if found.broken else 0):
        if raise_alarm(safety, now, found, rule) and not expected >> rule & 1 or rule == decision.rule:
            publish(core)
            send_alarm(&core.telemetry, now.now_ns, now.mode, rule, rule == decision.rule, found.values[rule],
                       found.thresholds[rule])
    if failed:
        send_alarm(&core.telemetry, now.now_ns, now.mode, RULE_THRUST_ERROR, True,
                   norm(safety.verification.lacking), most_lacking(&safety.verification))
        note_missing_axis(&safety.verification, &now.body)
        end_burn(core)
    if failed or retreating and decision.rule != NO_RULE:
        order_abort(safety)
    # Or the search would look where the lost estimate says.
    if decision.transition.cause == CAUSE_TARGET_LOST:
        restart_track(chosen_track(&core.state.tracking), &core.state.own.attitude, now.settings)
    change_mode(core, decision.transition)
