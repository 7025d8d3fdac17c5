# Control, in each minor cycle: from the estimate and the mode to a torque and a thrust.

from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.control.approach cimport Schedule
from fsw.core.control.glideslope cimport Glideslope, calibration_roll, fly, lay_leg, reference_point
from fsw.core.control.glideslope cimport time_to_cover
from fsw.core.control.modes cimport Craft, Guidance, enter, is_converged, is_guided, is_stale, lidar_leads
from fsw.core.control.pointing cimport Aim, aim_at_nadir, aim_at_target, pointing_error, rolled, steer
from fsw.core.control.safety cimport retreat_burn
from fsw.core.link.downlink cimport raise_event, send, single
from fsw.core.math.elementary cimport seconds, square
from fsw.core.math.matrix cimport clear, copy
from fsw.core.math.quaternion cimport Quaternion, inverse, rotate
from fsw.core.math.ud cimport column_start
from fsw.core.math.vector cimport Vec, add, add_scaled, dot, load, norm, out_of, scale, store
from fsw.core.nav.attitude cimport attitude_after, body_rate
from fsw.core.nav.lidar cimport has_lidar_states, relative_at
from fsw.core.nav.navigator cimport Navigator, gyro_patience, queue_manoeuvre, record_push
from fsw.core.nav.own_orbit cimport own_state
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport ALONG, Frame, frame_of
from relnav_codec cimport *

cdef enum:
    SEARCH_DWELL_S = 900  # How long the search looks one way, the slew included.
    LATEST_BURN_S = 60  # A burn that has been held off longer has missed its place on the orbit.


cdef struct Firing:
    # The impulsive burn in progress.
    int64_t start_ns
    Vec left
    Vec done


cdef struct Situation:
    State chaser
    Frame frame
    double relative[6]


cdef inline void assess(const Craft* craft, Situation* now) noexcept nogil:
    """The best relative state of this instant. With none, a point on the track to search towards."""
    cdef const Navigator* nav = craft.nav
    cdef int64_t now_ns = craft.out.now_ns, looks
    cdef const double* known = &nav.solution.fields.state[0]
    now.chaser = own_state(&nav.orbit, craft.settings, now_ns)
    now.frame = frame_of(now.chaser)
    if has_lidar_states(&nav.pose) and lidar_leads(craft.guidance, craft.settings):
        relative_at(&nav.pose, &now.frame, now_ns, now.relative)
    elif nav.solution.valid:
        copy(known, now.relative, 6)
        store(add_scaled(load(known), seconds(now_ns - nav.solution.time_ns), load(&known[3])), now.relative)
    else:
        clear(now.relative, 6)
        looks = <int64_t>(seconds(now_ns - craft.guidance.mode_ns) / SEARCH_DWELL_S)
        now.relative[ALONG] = -1 if looks & 1 else 1


cdef inline bint may_thrust(const Craft* craft) noexcept nogil:
    """A retreat may fire on a stale estimate, since staleness is what it escapes from."""
    cdef Guidance* guidance = craft.guidance
    cdef int cause = CAUSE_NONE
    if not guidance.thrust_enabled:
        return False
    if not is_converged(craft, 1.5):
        cause = CAUSE_NOT_CONVERGED
    elif is_stale(craft) and guidance.mode != MODE_RETREAT:
        cause = CAUSE_STALE
    if cause != guidance.inhibited_by:
        raise_event(craft.out, EVENT_THRUST_INHIBITED if cause else EVENT_THRUST_RESUMED, cause)
        guidance.inhibited_by = cause
    return cause == CAUSE_NONE


cdef inline Vec glide(const Craft* craft, const Situation* now) noexcept nogil:
    cdef Guidance* guidance = craft.guidance
    cdef Glideslope* slope = &guidance.slope
    if not may_thrust(craft):
        slope.begun = False  # The chaser drifts meanwhile, so the leg is laid anew from wherever it ends up.
        return Vec(0, 0, 0)
    if (guidance.mode == MODE_HOLD and slope.index + 1 < slope.count
            and seconds(craft.out.now_ns - guidance.mode_ns) >= slope.legs[slope.index].hold_s):
        slope.index += 1
        slope.begun = False
        enter(craft, MODE_FINAL_APPROACH, CAUSE_HOLD_ENDED)
    if not slope.begun:
        lay_leg(slope, now.relative)
    if guidance.mode == MODE_FINAL_APPROACH and slope.left == 0:
        enter(craft, MODE_HOLD, CAUSE_LEG_ENDED)
    return fly(slope, craft.settings, now.chaser, now.frame.rate, now.relative)


cdef inline void start_due_burn(const Craft* craft, Firing* firing, const Situation* now) noexcept nogil:
    cdef Guidance* guidance = craft.guidance
    cdef Schedule* schedule = &guidance.schedule
    cdef int64_t now_ns = craft.out.now_ns
    cdef bint is_due = schedule.count > 0 and schedule.burns[schedule.count - 1].time_ns <= now_ns
    if is_due and seconds(now_ns - schedule.burns[schedule.count - 1].time_ns) > LATEST_BURN_S:
        schedule.count = 0
    elif is_due and may_thrust(craft):
        schedule.count -= 1
        firing[0] = Firing(now_ns, schedule.burns[schedule.count].delta_v, Vec(0, 0, 0))
        craft.nav.burning = True
    elif guidance.must_retreat and craft.nav.solution.time_ns == now_ns and may_thrust(craft):
        guidance.must_retreat = False
        firing[0] = Firing(now_ns, retreat_burn(now.chaser, &now.frame, now.relative), Vec(0, 0, 0))
        craft.nav.burning = True


cdef inline Vec fire(const Craft* craft, Firing* firing) noexcept nogil:
    """One cycle of a burn. At its end the camera filter hears of it, as one impulse at its middle."""
    cdef const Settings* settings = craft.settings
    cdef double size = norm(firing.left), most = settings.max_thrust_mps2 * settings.minor_period_s
    cdef int64_t now_ns = craft.out.now_ns
    cdef int cycles_left = <int>min(size / most, 1e6) + 1
    cdef Vec part = scale(1. / cycles_left, firing.left)
    if size > 0 and craft.guidance.thrust_enabled:
        firing.done = add(firing.done, part)
        firing.left = add_scaled(firing.left, -1, part)
        return scale(1 / settings.minor_period_s, part)
    craft.nav.burning = False
    queue_manoeuvre(craft.nav, firing.start_ns + (now_ns - firing.start_ns) // 2, firing.done,
                    settings.thrust_scale_error * norm(firing.done), craft.out)
    raise_event(craft.out, EVENT_BURN_EXECUTED, norm(firing.done))
    return Vec(0, 0, 0)


cdef inline void allow_for_burn(const Craft* craft, const Firing* firing) noexcept nogil:
    """A camera filter's estimate in the middle of a burn gains the part that has been flown."""
    cdef NavigationPacket* fields = &craft.nav.solution.fields
    cdef double since_middle = 0.5 * seconds(craft.out.now_ns - firing.start_ns)
    cdef int axis
    if not craft.nav.burning or fields.filter == FILTER_LIDAR:
        return
    store(add_scaled(load(fields.state), -since_middle, firing.done), fields.state)
    store(add_scaled(load(&fields.state[3]), -1, firing.done), &fields.state[3])
    for axis in range(3, 6):
        fields.covariance[column_start(axis) + axis] += square(
            craft.settings.thrust_scale_error * norm(firing.done))


cdef inline Vec choose_thrust(const Craft* craft, Firing* firing, const Situation* now) noexcept nogil:
    """In the chaser's turning axes, within the limit."""
    cdef Vec thrust = Vec(0, 0, 0)
    if not craft.nav.burning:
        start_due_burn(craft, firing, now)
    if craft.nav.burning:
        thrust = fire(craft, firing)
    elif is_guided(craft.guidance):
        thrust = glide(craft, now)
    return scale(1 / max(1.0, norm(thrust) / craft.settings.max_thrust_mps2), thrust)


cdef inline void send_guidance(const Craft* craft, double error_rad) noexcept nogil:
    cdef const Guidance* guidance = craft.guidance
    cdef const Glideslope* slope = &guidance.slope
    cdef GuidancePacket fields
    memset(&fields, 0, sizeof(GuidancePacket))
    fields.mode = guidance.mode
    fields.pointing_error_rad = error_rad
    fields.delta_v_mps = single(guidance.delta_v)
    if is_guided(guidance) and slope.begun:
        store(reference_point(slope), fields.reference_m)
        fields.time_to_go_s = single(time_to_cover(slope, slope.left))
        if guidance.mode == MODE_HOLD:
            fields.time_to_go_s = max(
                slope.legs[slope.index].hold_s - seconds(craft.out.now_ns - guidance.mode_ns), 0.0)
    elif guidance.schedule.count:
        fields.time_to_go_s = seconds(
            guidance.schedule.burns[guidance.schedule.count - 1].time_ns - craft.out.now_ns)
    send(craft.out, GUIDANCE_ID, pack_guidance(&fields, craft.out.packet))


cdef inline void control(const Craft* craft, Firing* firing, bint major) noexcept nogil:
    """Nothing is commanded without an own orbit and an attitude that the gyro keeps up to date."""
    cdef const Settings* settings = craft.settings
    cdef Navigator* nav = craft.nav
    cdef int pointing = POINTING_TARGET if craft.guidance.rendezvous else <int>settings.pointing
    cdef double dt = settings.minor_period_s, lag = seconds(craft.out.now_ns - nav.pose.time_ns)
    if pointing == POINTING_OFF and craft.guidance.mode == MODE_IDLE and not nav.burning:
        return
    if not (nav.orbit.known and nav.pose.factors.size) or (
            seconds(craft.out.now_ns - nav.gyro_ns) > 2 * gyro_patience(settings)):
        craft.guidance.slope.begun = False
        return
    cdef Situation now
    cdef ActuationPacket fields
    cdef Quaternion attitude = attitude_after(&nav.pose, lag)
    cdef Aim aim = Aim(attitude, Vec(0, 0, 0), 0)
    assess(craft, &now)
    clear(fields.torque_nm, 3)
    if pointing != POINTING_OFF:
        aim = (aim_at_target(&now.frame, now.relative) if pointing == POINTING_TARGET else
               aim_at_nadir(now.chaser, &now.frame, now.relative))
        if craft.guidance.mode == MODE_FINAL_APPROACH:
            aim = rolled(aim, calibration_roll(&craft.guidance.slope, settings))
        store(steer(settings, attitude, body_rate(&nav.pose), &aim), fields.torque_nm)
    if major:
        send_guidance(craft, norm(pointing_error(attitude, &aim)))
    cdef Vec thrust = out_of(&now.frame.axes, choose_thrust(craft, firing, &now))
    store(rotate(inverse(attitude_after(&nav.pose, lag + 0.5 * dt)), thrust), fields.thrust_mps2)
    if send(craft.out, ACTUATION_ID, pack_actuation(&fields, craft.out.packet)) and dot(thrust, thrust) > 0:
        record_push(nav, settings, craft.out.now_ns, thrust)
        craft.guidance.delta_v += norm(thrust) * dt
