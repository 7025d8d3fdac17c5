# From the track's solution to a mode, a torque and a thrust: guidance asks, the supervisor decides, and
# what was decided is carried out here.

from libc.stdint cimport int64_t

from fsw.core.executive.state cimport Core, Guarded, Own, open_context, track_status
from fsw.core.executive.telemetry cimport publish, send_actuation, send_event, send_guidance
from fsw.core.guidance.glideslope cimport follow_leg
from fsw.core.guidance.modes cimport Firing, Guidance, enter, plan_burns, request_mode
from fsw.core.guidance.pointing cimport Setpoint, pointing_error, steer
from fsw.core.guidance.requests cimport FEEDBACK, NO_THRUST, PLANNED_BURN, RETREAT_BURN, SAME_MODE
from fsw.core.guidance.requests cimport ThrustRequest, Transition, is_guided
from fsw.core.guidance.steering cimport begin_burn, choose_setpoint, end_hold_if_due, end_leg_if_flown, fire
from fsw.core.guidance.steering cimport is_steering, lose_feedback, pointing_of, request_thrust, search_point
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.health.staleness cimport gyro_patience
from fsw.core.math.elementary cimport seconds, square
from fsw.core.math.quaternion cimport Quaternion, inverse, rotate
from fsw.core.math.vector cimport Vec, dot, norm, out_of, scale
from fsw.core.orbit.frames cimport frame_of
from fsw.core.own.attitude cimport attitude_after, body_rate, has_attitude
from fsw.core.own.orbit cimport kick_orbit, own_state
from fsw.core.own.thrust cimport record_thrust
from fsw.core.supervisor.supervisor cimport supervise_mode, supervise_thrust
from fsw.core.track.context cimport Context
from fsw.core.track.observations cimport Impulse, queue_impulse
from fsw.core.track.solution cimport Geometry, TrackStatus
from fsw.core.track.track cimport CAMERA_ALONE, LIDAR_IN_CHARGE, LIDAR_ON_TRIAL, Lead, locate_target
from fsw.core.track.track cimport select_lead
from relnav_codec cimport EVENT_BURN_EXECUTED, EVENT_MODE_CHANGED, MODE_HANDOVER, MODE_IDLE, MODE_RETREAT
from relnav_codec cimport POINTING_OFF, Settings


cdef inline Lead lead_in(int mode) noexcept nogil:
    return LIDAR_IN_CHARGE if is_guided(mode) else LIDAR_ON_TRIAL if mode == MODE_HANDOVER else CAMERA_ALONE


cdef inline void change_mode(Core* core, Transition transition) noexcept nogil:
    """Also gives the estimate to the filter that the new mode flies on."""
    if transition.mode == SAME_MODE:
        return
    cdef Guarded* state = &core.state
    cdef TrackStatus track = track_status(core)
    cdef Journal journal
    cdef Context context = open_context(core, &journal)
    enter(&state.guidance, transition, &track, &state.settings, context.now_ns)
    state.supervisor.must_retreat = transition.mode == MODE_RETREAT
    send_event(core, EVENT_MODE_CHANGED, transition.cause)
    select_lead(&state.track, &state.own.attitude, &context, lead_in(transition.mode))
    publish(core, &journal)


cdef inline void step_modes(Core* core) noexcept nogil:
    cdef Guidance* guidance = &core.state.guidance
    cdef const Settings* settings = &core.state.settings
    if guidance.mode == MODE_IDLE:
        return
    cdef TrackStatus track = track_status(core)
    cdef double orbit_rate = frame_of(core.state.own.orbit.state).rate
    cdef Transition transition = request_mode(guidance, &track, settings, orbit_rate, core.clock.now_ns)
    transition = supervise_mode(transition, guidance.mode, &track, settings, orbit_rate)
    if transition.mode == SAME_MODE:
        plan_burns(guidance, &track, settings, core.clock.now_ns)
    change_mode(core, transition)


cdef inline void end_burn(Core* core) noexcept nogil:
    """The camera filter hears of it as one impulse, at its middle."""
    cdef Firing* firing = &core.state.guidance.firing
    cdef int64_t middle_ns = firing.start_ns + (core.clock.now_ns - firing.start_ns) // 2
    cdef double variance = square(core.state.settings.thrust_scale_error * norm(firing.flown))
    cdef Journal journal
    journal.count = 0
    firing.active = False
    queue_impulse(&core.state.track.waiting, middle_ns, Impulse(firing.flown, variance, True), &journal)
    note_event(&journal, EVENT_BURN_EXECUTED, norm(firing.flown))
    publish(core, &journal)


cdef inline ThrustRequest grant_thrust(Core* core, const Geometry* now) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef TrackStatus track = track_status(core)
    cdef Journal journal
    journal.count = 0
    cdef ThrustRequest request = request_thrust(&state.guidance, now.time_ns)
    cdef ThrustRequest granted = supervise_thrust(
        &state.supervisor, request, state.guidance.mode, &track, now, &state.settings, &journal)
    publish(core, &journal)
    return granted


cdef inline Vec choose_thrust(Core* core, const Geometry* now) noexcept nogil:
    """In the chaser's turning axes."""
    cdef Guidance* guidance = &core.state.guidance
    cdef const Settings* settings = &core.state.settings
    cdef ThrustRequest granted = grant_thrust(core, now)
    if granted.kind == FEEDBACK:
        change_mode(core, end_hold_if_due(guidance, core.clock.now_ns))
        change_mode(core, end_leg_if_flown(guidance, now))
        return follow_leg(&guidance.slope, settings, now.chaser, now.frame.rate, now.relative)
    if granted.kind == PLANNED_BURN or granted.kind == RETREAT_BURN:
        begin_burn(guidance, granted, core.clock.now_ns)
    if granted.kind != NO_THRUST and norm(guidance.firing.left) > 0:
        return fire(&guidance.firing, settings)
    if guidance.firing.active:
        end_burn(core)
    elif is_guided(guidance.mode):
        lose_feedback(guidance)
    return Vec(0, 0, 0)


cdef inline bint can_control(const Own* own, const Settings* settings, int64_t now_ns) noexcept nogil:
    """It takes an own orbit, and an attitude that the gyro keeps up to date."""
    return (own.orbit.known and has_attitude(&own.attitude)
            and seconds(now_ns - own.attitude.gyro_ns) <= 2 * gyro_patience(settings))


cdef inline void survey(const Guarded* state, int64_t now_ns, Geometry* now) noexcept nogil:
    now.time_ns = now_ns
    now.chaser = own_state(&state.own.orbit, &state.settings, now_ns)
    now.frame = frame_of(now.chaser)
    if not locate_target(&state.track, &state.own.attitude, &state.settings, now):
        search_point(&state.guidance, now_ns, now.relative)


cdef inline void actuate(Core* core, Vec torque_body, Vec thrust_inertial) noexcept nogil:
    cdef Own* own = &core.state.own
    cdef int64_t now_ns = core.clock.now_ns
    cdef double dt = core.state.settings.minor_period_s
    cdef Quaternion midway = attitude_after(&own.attitude, seconds(now_ns - own.attitude.time_ns) + 0.5 * dt)
    cdef bint sent = send_actuation(core, torque_body, rotate(inverse(midway), thrust_inertial))
    if sent and dot(thrust_inertial, thrust_inertial) > 0:
        record_thrust(&own.thrust, now_ns, dt, thrust_inertial)
        kick_orbit(&own.orbit, &core.state.settings, now_ns, scale(dt, thrust_inertial))
        core.state.guidance.delta_v += norm(thrust_inertial) * dt


cdef inline void control(Core* core, bint major) noexcept nogil:
    cdef const Settings* settings = &core.state.settings
    cdef const Own* own = &core.state.own
    cdef Guidance* guidance = &core.state.guidance
    if not is_steering(guidance, settings):
        return
    if not can_control(own, settings, core.clock.now_ns):
        lose_feedback(guidance)
        return
    cdef Geometry now
    cdef double lag = seconds(core.clock.now_ns - own.attitude.time_ns)
    cdef Quaternion attitude = attitude_after(&own.attitude, lag)
    cdef Setpoint setpoint = Setpoint(attitude, Vec(0, 0, 0), 0)
    cdef Vec torque_body = Vec(0, 0, 0)
    survey(&core.state, core.clock.now_ns, &now)
    if pointing_of(guidance, settings) != POINTING_OFF:
        setpoint = choose_setpoint(guidance, settings, &now)
        torque_body = steer(settings, attitude, body_rate(&own.attitude), &setpoint)
    if major:
        send_guidance(core, guidance, norm(pointing_error(attitude, &setpoint)))
    cdef Vec thrust_rtn = choose_thrust(core, &now)
    thrust_rtn = scale(1 / max(1.0, norm(thrust_rtn) / settings.max_thrust_mps2), thrust_rtn)
    actuate(core, torque_body, out_of(&now.frame.axes, thrust_rtn))
