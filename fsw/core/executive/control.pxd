# The order of guidance, control, safety and actuation in each minor cycle.

from fsw.core.actuation.actuation cimport Actuation, note_actuation, note_opposed_thrust
from fsw.core.actuation.actuation cimport realise, to_body_axes
from fsw.core.actuation.actuators cimport Orders, command_actuators, least_delta_v
from fsw.core.control.attitude cimport control_torque, pointing_error
from fsw.core.control.attitude cimport torque_for_rate
from fsw.core.control.translation cimport control_thrust, least_impulses, within_limit
from fsw.core.executive.glance cimport glance
from fsw.core.executive.modes cimport act_on_findings, assess, change_mode, end_burn
from fsw.core.executive.plan_check cimport check_plan
from fsw.core.executive.replay cimport takes_effect
from fsw.core.executive.state cimport Core, announce_event, context_now, publish
from fsw.core.executive.thrust_faults cimport check_turn, note_orders
from fsw.core.executive.turn cimport Turn, along_thrusters, turn_to_burn, waits_for_turn
from fsw.core.guidance.glideslope cimport Glideslope, is_current
from fsw.core.guidance.modes cimport Guidance, resume
from fsw.core.guidance.pointing cimport star_search_rate
from fsw.core.guidance.requests cimport ABORT_BURN, FEEDBACK, NO_THRUST, PLANNED_BURN, ReferenceState
from fsw.core.guidance.requests cimport Setpoint, ThrustRequest, Transition, Waypoints, is_guided, is_planned
from fsw.core.guidance.requests cimport same_mode
from fsw.core.guidance.steering cimport begin_burn, begin_leg, choose_setpoint, end_hold_if_due
from fsw.core.guidance.steering cimport end_leg_on_arrival, fire, is_steering, note_grant, pointing_of
from fsw.core.guidance.steering cimport leg_reference, request_thrust, search_point, with_excursion
from fsw.core.math cimport Quaternion, Vec, norm, seconds
from fsw.core.orbit.frames cimport frame_of
from fsw.core.own.attitude cimport Attitude, attitude_after, body_rate
from fsw.core.own.ledger cimport open_burn, record_lost_link
from fsw.core.own.orbit cimport carry_orbit
from fsw.core.own.own cimport needs_stars
from fsw.core.safety.decision cimport Findings, judge
from fsw.core.safety.free_drift cimport FreeDrift, drift_state
from fsw.core.safety.hazard cimport outage_of
from fsw.core.safety.state cimport Safety, Situation
from fsw.core.safety.thrust cimport announce, cause_of_free_drift, check_feedback, check_leg, grant_thrust
from fsw.core.storage.state cimport FlightState
from fsw.core.telemetry.reports cimport send_actuation, send_guidance, send_orders
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.solution cimport Geometry
from fsw.core.tracking.track cimport excuse_silence, locate_target
from relnav_codec cimport *


cdef inline void drift_or_resume(Core* core, Situation* now) noexcept nogil:
    """Enter `free-drift` while an approach cannot be flown, and leave it when it can."""
    cdef int cause = cause_of_free_drift(&core.state.safety, now)
    if cause != CAUSE_NONE and (is_planned(now.mode) or is_guided(now.mode)):
        announce(&core.state.safety, cause, now.journal)
        change_mode(core, Transition(MODE_FREE_DRIFT, cause))
    elif cause == CAUSE_NONE and now.mode == MODE_FREE_DRIFT:
        change_mode(core, resume(&core.state.guidance))
    now.mode = core.state.guidance.mode


cdef inline bint passes_plan(Core* core, const Situation* now, bint major) noexcept nogil:
    """Returns True once the plan has passed all its tests. One that fails is dropped. Only major cycles go
    on with them, which bounds the work of each with its minor ones."""
    cdef Glideslope* slope = &core.state.guidance.slope
    cdef int bad_leg = check_plan(slope, now) if major else 0
    if bad_leg:
        announce_event(core, EVENT_PLAN_REFUSED, bad_leg)
        change_mode(core, Transition(MODE_IDLE, CAUSE_KEEP_OUT))
    return slope.check.tests_left == 0


cdef inline Vec follow_glideslope(Core* core, const Situation* now, const Geometry* geometry) noexcept nogil:
    cdef Guidance* guidance = &core.state.guidance
    cdef Safety* safety = &core.state.safety
    cdef Findings found
    cdef ReferenceState reference
    cdef Waypoints waypoints
    cdef Vec thrust
    change_mode(core, end_hold_if_due(guidance, now.now_ns))
    cdef bint current = is_current(&guidance.slope, now.settings, now.now_ns)
    if not current:
        begin_leg(guidance, now.settings, geometry, &waypoints)
    if current or check_leg(safety, now, &waypoints):
        change_mode(core, end_leg_on_arrival(guidance, now.settings, geometry))
        reference = leg_reference(guidance, &now.range_check, now.settings, geometry)
        thrust = control_thrust(now.settings, geometry, &reference, least_impulses(
            now.track.solution, now.settings, least_delta_v(&core.state.vehicle, &core.state.actuators)))
        thrust = within_limit(with_excursion(guidance, &now.range_check, now.settings, geometry, &reference,
                                             thrust),
                              now.settings)
        if check_feedback(safety, now, thrust):
            return thrust
    found.broken = 0
    judge(&found, RULE_UNSAFE_THRUST, True, safety.clear_s, outage_of(now.settings))
    act_on_findings(core, now, &found, same_mode())
    return Vec(0, 0, 0)


cdef inline Vec choose_thrust(Core* core, const Situation* now, const Geometry* geometry,
                              bint major) noexcept nogil:
    """Returns an acceleration in the chaser's RTN axes."""
    cdef FlightState* state = &core.state
    cdef Guidance* guidance = &state.guidance
    cdef ThrustRequest request = request_thrust(guidance, now.now_ns, now.turn_s)
    if waits_for_turn(now, request):
        request.kind = NO_THRUST
    cdef ThrustRequest granted = grant_thrust(&state.safety, request, now)
    publish(core)
    note_grant(guidance, request.kind, granted.kind, state.safety.inhibited_by)
    if granted.kind == FEEDBACK:
        return follow_glideslope(core, now, geometry) if passes_plan(core, now, major) else Vec(0, 0, 0)
    if granted.kind == PLANNED_BURN or granted.kind == ABORT_BURN:
        begin_burn(guidance, granted, now.now_ns)
        if not core.replay.departed:
            open_burn(&state.own.ledger, now.now_ns)
    if granted.kind != NO_THRUST and norm(guidance.firing.left) > 0:
        return within_limit(fire(&guidance.firing, now.settings, now.now_ns), now.settings)
    end_burn(core)
    return Vec(0, 0, 0)


cdef inline void locate(const FlightState* state, const Situation* now, Geometry* geometry) noexcept nogil:
    """Point at the estimate, or else at the free-drift trajectory, or else where the search looks."""
    cdef const FreeDrift* drift = &state.safety.hazards[now.chosen].drift
    geometry.time_ns, geometry.chaser, geometry.frame = now.now_ns, now.chaser, frame_of(now.chaser)
    geometry.drag_mps2 = 0
    if locate_target(&state.tracking.tracks[now.chosen], &state.own.attitude, now.settings, geometry):
        return
    if drift.known and now.mode != MODE_SEARCH:
        drift_state(drift, now.now_ns, geometry.relative)
    else:
        search_point(&state.guidance, state.tracking.table_open, now.now_ns, geometry.relative)


cdef inline bint order_actuators(Core* core, const Situation* now, const Geometry* geometry,
                                 Actuation* command) noexcept nogil:
    """Returns True if the orders were sent. While thrust is disabled, no thruster turns the body either."""
    cdef FlightState* state = &core.state
    cdef Orders orders
    realise(command, &state.vehicle, &state.actuators, &state.own, now.settings, geometry,
            state.safety.thrust_enabled, &orders, now.journal)
    if takes_effect(&core.replay, command):
        note_orders(state, &orders)
        note_opposed_thrust(&state.own, &state.actuators, now.settings, now.now_ns)
    publish(core)
    return send_orders(&core.telemetry, now.now_ns, &orders, &state.actuators)


cdef inline void steer(Core* core, Situation* now, bint major) noexcept nogil:
    cdef FlightState* state = &core.state
    cdef const Attitude* attitude = &state.own.attitude
    cdef Quaternion present = attitude_after(attitude, seconds(now.now_ns - attitude.time_ns))
    cdef Setpoint setpoint = Setpoint(present, Vec(0, 0, 0), Vec(0, 0, 0))
    cdef bint points = pointing_of(&state.guidance, now.settings) != POINTING_OFF
    cdef Vec torque = Vec(0, 0, 0)
    cdef Geometry geometry
    locate(state, now, &geometry)
    if points:
        setpoint = choose_setpoint(&state.guidance, now.settings, &state.vehicle, &now.track, &geometry,
                                   state.tracking.table_open and not now.track.on_lidar)
        glance(core, now, &geometry, &setpoint)
    cdef Turn turn = turn_to_burn(state, now, &geometry.frame, present, points, &setpoint)
    now.aligned, points = turn.aligned, points or turn.wanted
    if points:
        torque = control_torque(now.settings, present, body_rate(attitude), &setpoint)
    if major:
        send_guidance(&core.telemetry, now.now_ns, &state.guidance, &state.own.ledger,
                      norm(pointing_error(present, &setpoint)))
    cdef Vec thrust = along_thrusters(&turn, now, choose_thrust(core, now, &geometry, major))
    if state.guidance.firing.active and is_planned(now.mode) and now.track.on_lidar:
        excuse_silence(&state.tracking.tracks[now.chosen], now.now_ns)
    cdef Actuation command = to_body_axes(attitude, now.settings, now.now_ns, &geometry.frame, torque, thrust)
    cdef bint sent = not state.vehicle.loaded or order_actuators(core, now, &geometry, &command)
    sent &= send_actuation(&core.telemetry, now.now_ns, &command)
    if sent and takes_effect(&core.replay, &command):
        note_actuation(&state.own, now.settings, &state.vehicle, &state.actuators, now.now_ns, &command,
                       points)


cdef inline void search_for_stars(Core* core, const Situation* now) noexcept nogil:
    """A vehicle whose star trackers are all blind turns on its gyro until one sees."""
    cdef FlightState* state = &core.state
    cdef Vec rate = body_rate(&state.own.attitude), none = Vec(0, 0, 0)
    cdef Vec torque = torque_for_rate(now.settings, rate, star_search_rate(&state.vehicle, now.settings))
    cdef Orders orders
    command_actuators(&state.vehicle, &state.actuators, torque, none, rate, none, state.safety.thrust_enabled,
                      now.settings.minor_period_s, &orders, now.journal)
    cdef Actuation command = Actuation(orders.torque, orders.thrust, none, none, orders.pulse_s)
    if takes_effect(&core.replay, &command):
        note_orders(state, &orders)
    publish(core)
    send_orders(&core.telemetry, now.now_ns, &orders, &state.actuators)
    send_actuation(&core.telemetry, now.now_ns, &command)


cdef inline void control(Core* core, bint major) noexcept nogil:
    cdef FlightState* state = &core.state
    cdef Situation now
    if not is_steering(&state.guidance, &state.settings):
        return
    carry_orbit(&state.own.orbit, &state.settings, core.clock.now_ns)  # Once, for all that follows.
    cdef Context context = context_now(core)
    if state.vehicle.loaded:
        check_turn(state, &context)
    assess(core, &now)
    cdef int helpless = CAUSE_NO_VEHICLE if now.hardware == CAUSE_NO_VEHICLE else CAUSE_NO_ATTITUDE
    now.own.in_control &= helpless != CAUSE_NO_VEHICLE
    if now.own.has_started:
        if not now.own.in_control and state.safety.inhibited_by != helpless:
            end_burn(core)
            record_lost_link(&state.own.ledger, now.now_ns, core.clock.period_ns)
            announce(&state.safety, helpless, now.journal)
            publish(core)
        drift_or_resume(core, &now)
    if now.own.in_control:
        if state.safety.inhibited_by in (CAUSE_NO_ATTITUDE, CAUSE_NO_VEHICLE):
            announce(&state.safety, CAUSE_NONE, now.journal)
        steer(core, &now, major)
        return
    note_grant(&state.guidance, NO_THRUST, NO_THRUST, CAUSE_NO_ATTITUDE)
    if state.vehicle.loaded and needs_stars(&state.own, now.settings, now.now_ns):
        search_for_stars(core, &now)
    if major and now.own.has_started:
        send_guidance(&core.telemetry, now.now_ns, &state.guidance, &state.own.ledger, 0)
