# From the track's solution to a torque and a thrust, in each cycle.

from libc.stdint cimport int64_t

from fsw.core.executive.feedback cimport note_feedback
from fsw.core.executive.modes cimport assess, change_mode, interrupt_burn
from fsw.core.executive.state cimport Core, Guarded
from fsw.core.executive.telemetry cimport publish, send_actuation, send_guidance
from fsw.core.guidance.glideslope cimport follow_leg
from fsw.core.guidance.modes cimport Guidance, resume
from fsw.core.guidance.pointing cimport Setpoint, acceleration_by, dithered, pointing_error, steer
from fsw.core.guidance.requests cimport FEEDBACK, NO_THRUST, PLANNED_BURN, RETREAT_BURN, StraightLeg
from fsw.core.guidance.requests cimport ThrustRequest, Transition, is_guided
from fsw.core.guidance.steering cimport begin_burn, begin_leg, choose_setpoint, end_hold_if_due
from fsw.core.guidance.steering cimport end_leg_if_flown, fire, is_steering, pointing_of, request_thrust
from fsw.core.guidance.steering cimport search_point
from fsw.core.health.journal cimport Journal
from fsw.core.math.elementary cimport nanoseconds, seconds
from fsw.core.math.quaternion cimport Quaternion, inverse, rotate
from fsw.core.math.vector cimport Vec, add_scaled, dot, norm, out_of, scale
from fsw.core.orbit.frames cimport Frame, frame_of
from fsw.core.own.attitude cimport Attitude, attitude_after, body_rate
from fsw.core.own.gyro cimport command_acceleration
from fsw.core.own.orbit cimport add_delta_v, carry_orbit
from fsw.core.own.thrust cimport THRUST_CYCLES, mean_thrust, open_burn_check, record_thrust
from fsw.core.safety.free_drift cimport drift_state
from fsw.core.safety.monitor cimport Safety, Situation
from fsw.core.safety.thrust cimport announce, doubt_thrust, is_safe_feedback, is_safe_leg, note_thrust
from fsw.core.safety.thrust cimport obstacle_to, supervise_thrust
from fsw.core.tracking.solution cimport Geometry
from fsw.core.tracking.track cimport locate_target
from relnav_codec cimport CAUSE_KEEP_OUT, CAUSE_NONE, CAUSE_NOT_CONVERGED, CAUSE_NO_ATTITUDE, CAUSE_STALE
from relnav_codec cimport MODE_APPROACH, MODE_FREE_DRIFT, MODE_RETREAT, MODE_SEARCH, POINTING_OFF, Settings


cdef inline void drift_or_resume(Core* core, Situation* now) noexcept nogil:
    """The mode says so while an approach cannot be flown. A plan with no solution yet has not begun."""
    cdef Safety* safety = &core.state.safety
    cdef int obstacle = obstacle_to(safety, FEEDBACK, now)
    cdef bint navigation = obstacle == CAUSE_NOT_CONVERGED or obstacle == CAUSE_STALE
    # A rendezvous has its own ways to deal with its navigation.
    cdef bint excused = navigation and (core.state.guidance.rendezvous or not safety.path.known)
    cdef bint withheld = obstacle != CAUSE_NONE and not excused
    if withheld and (is_guided(now.mode) or now.mode == MODE_APPROACH):
        announce(safety, obstacle, now.journal)
        publish(core, now.journal)
        change_mode(core, Transition(MODE_FREE_DRIFT, obstacle))
    elif not withheld and now.mode == MODE_FREE_DRIFT:
        change_mode(core, resume(&core.state.guidance))
    now.mode, now.burning = core.state.guidance.mode, core.state.guidance.firing.active


cdef inline Vec within_limit(Vec thrust, const Settings* settings) noexcept nogil:
    return scale(1 / max(1.0, norm(thrust) / settings.max_thrust_mps2), thrust)


cdef inline Vec follow_glideslope(Core* core, const Situation* now, const Geometry* geometry) noexcept nogil:
    cdef Guidance* guidance = &core.state.guidance
    cdef Safety* safety = &core.state.safety
    cdef StraightLeg leg
    cdef Vec thrust
    cdef bint safe = True
    change_mode(core, end_hold_if_due(guidance, now.now_ns))
    if not guidance.slope.begun:
        leg = begin_leg(guidance, geometry)
        safe = is_safe_leg(safety, now, &leg)
    if safe:
        change_mode(core, end_leg_if_flown(guidance))
        thrust = within_limit(follow_leg(&guidance.slope, now.settings, geometry), now.settings)
        if is_safe_feedback(safety, now, thrust):
            return thrust
    change_mode(core, Transition(MODE_RETREAT, CAUSE_KEEP_OUT))
    return Vec(0, 0, 0)


cdef inline Vec choose_thrust(Core* core, const Situation* now, const Geometry* geometry) noexcept nogil:
    """In the chaser's turning axes."""
    cdef Guarded* state = &core.state
    cdef Guidance* guidance = &state.guidance
    cdef ThrustRequest request = request_thrust(guidance, now.now_ns)
    cdef ThrustRequest granted = supervise_thrust(&state.safety, request, now)
    publish(core, now.journal)
    if granted.kind == FEEDBACK:
        return follow_glideslope(core, now, geometry)
    guidance.slope.begun = False  # The chaser drifts, so a leg is laid anew from wherever it ends up.
    if granted.kind == PLANNED_BURN or granted.kind == RETREAT_BURN:
        begin_burn(guidance, granted, now.now_ns)
        open_burn_check(&state.own.thrust.check, now.now_ns, state.own.orbit.monitor.fused_ns)
    elif request.kind == PLANNED_BURN and state.safety.inhibited_by == CAUSE_KEEP_OUT:
        guidance.schedule.count = 0  # The others were planned to go with it.
    if granted.kind != NO_THRUST and norm(guidance.firing.left) > 0:
        return within_limit(fire(&guidance.firing, now.settings, now.now_ns), now.settings)
    interrupt_burn(core)
    return Vec(0, 0, 0)


cdef inline void survey(const Guarded* state, const Situation* now, Geometry* geometry) noexcept nogil:
    geometry.time_ns, geometry.chaser, geometry.frame = now.now_ns, now.chaser, frame_of(now.chaser)
    if locate_target(&state.track, &state.own.attitude, now.settings, geometry):
        return
    if state.safety.path.known and now.mode != MODE_SEARCH:
        drift_state(&state.safety.path, now.now_ns, geometry.relative)
    else:
        search_point(&state.guidance, state.has_roster, now.now_ns, geometry.relative)


cdef inline void actuate(Core* core, Vec torque_body, Vec thrust_rtn, const Frame* frame) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef Attitude* attitude = &state.own.attitude
    cdef int64_t now_ns = core.clock.now_ns
    cdef double dt = state.settings.minor_period_s
    cdef Vec thrust_inertial = out_of(&frame.axes, thrust_rtn)
    cdef Quaternion midway = attitude_after(attitude, seconds(now_ns - attitude.time_ns) + 0.5 * dt)
    if not send_actuation(core, torque_body, rotate(inverse(midway), thrust_inertial)):
        return
    if pointing_of(&state.guidance, &state.settings) != POINTING_OFF:
        command_acceleration(attitude, acceleration_by(&state.settings, body_rate(attitude), torque_body), dt)
    if dot(thrust_rtn, thrust_rtn) > 0:
        record_thrust(&state.own.thrust, now_ns, dt, thrust_inertial)
        add_delta_v(&state.own.orbit, &state.settings, now_ns, scale(dt, thrust_inertial))
        note_thrust(&state.safety, now_ns, dt, thrust_rtn)
        state.timetable.unsaved_delta_v = add_scaled(state.timetable.unsaved_delta_v, dt, thrust_rtn)
        if state.has_roster and not state.guidance.firing.active:
            note_feedback(&state.feedback, now_ns + nanoseconds(0.5 * dt), scale(dt, thrust_rtn), 0)
        state.guidance.delta_v += norm(thrust_rtn) * dt


cdef inline void lose_control(Core* core, const Situation* now) noexcept nogil:
    """If the sensors have fallen silent, so may the link, and the last thrust may not have arrived."""
    cdef Safety* safety = &core.state.safety
    cdef int64_t lately_ns = now.now_ns - THRUST_CYCLES * core.clock.period_ns
    interrupt_burn(core)
    doubt_thrust(safety, now, seconds(now.now_ns - lately_ns) * norm(
        mean_thrust(&core.state.own.thrust, lately_ns, now.now_ns)))
    announce(safety, CAUSE_NO_ATTITUDE, now.journal)
    publish(core, now.journal)


cdef inline void control(Core* core, bint major) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef Guidance* guidance = &state.guidance
    cdef const Attitude* attitude = &state.own.attitude
    if not is_steering(guidance, &state.settings):
        return
    cdef Journal journal
    cdef Situation now
    carry_orbit(&state.own.orbit, &state.settings, core.clock.now_ns)  # Once, for all that follows.
    assess(core, &journal, &now)
    if now.own.has_started:
        if not now.own.in_control and state.safety.inhibited_by != CAUSE_NO_ATTITUDE:
            lose_control(core, &now)
        drift_or_resume(core, &now)
    if not now.own.in_control:
        guidance.slope.begun = False
        if major and now.own.has_started:
            send_guidance(core, guidance, 0)
        return
    if state.safety.inhibited_by == CAUSE_NO_ATTITUDE:
        announce(&state.safety, CAUSE_NONE, &journal)
    cdef Geometry geometry
    cdef Quaternion present = attitude_after(attitude, seconds(now.now_ns - attitude.time_ns))
    cdef Setpoint setpoint = Setpoint(present, Vec(0, 0, 0), 0)
    cdef Vec torque_body = Vec(0, 0, 0)
    survey(state, &now, &geometry)
    if pointing_of(guidance, now.settings) != POINTING_OFF:
        setpoint = choose_setpoint(guidance, now.settings, &geometry)
        if state.has_roster and not now.track.on_lidar:
            setpoint = dithered(setpoint, now.settings.dither_rad, now.now_ns)
        torque_body = steer(now.settings, present, body_rate(attitude), &setpoint)
    if major:
        send_guidance(core, guidance, norm(pointing_error(present, &setpoint)))
    actuate(core, torque_body, choose_thrust(core, &now, &geometry), &geometry.frame)
