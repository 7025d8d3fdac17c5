# The mode machine, which runs in each major cycle. docs/rendezvous.md has its diagram.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.control.approach cimport Schedule, plan_approach
from fsw.core.control.glideslope cimport Glideslope, Leg
from fsw.core.control.safety cimport clearance
from fsw.core.link.downlink cimport Downlink, raise_event
from fsw.core.math.elementary cimport PI, seconds
from fsw.core.math.matrix cimport clear
from fsw.core.math.vector cimport Vec, norm
from fsw.core.nav.camera_filter cimport CameraFilter
from fsw.core.nav.lidar cimport drop_lidar_states, has_lidar_states, offset_of
from fsw.core.nav.major cimport hand_to_camera, hand_to_lidar, seed_lidar
from fsw.core.nav.monitor cimport YOUNG_SAMPLES
from fsw.core.nav.navigator cimport Navigator
from fsw.core.nav.solution cimport Solution, position_sigma, range_of, relative_variance
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, RADIAL, frame_of
from relnav_codec cimport *

cdef enum:
    HANDOVER_RETRY_S = 300
    GUIDED_HORIZON_S = 120  # Under feedback the path is free only for as long as it takes to break off.

cdef extern from *:
    const double CONVERGED_SPEED_MPS "0.05"
    const double ARRIVAL_SPEED_MPS "0.05"
    const double GLIDE_RATE "4e-4"  # Speed over distance to go, on the final approach.


cdef struct Guidance:
    int mode
    int64_t mode_ns
    bint thrust_enabled
    bint rendezvous  # The mode machine is in charge, rather than an uplinked plan.
    bint must_retreat  # The retreat's burn has yet to start.
    int inhibited_by
    int64_t handover_after_ns
    double delta_v
    Glideslope slope
    Schedule schedule


cdef struct Craft:
    # What guidance works on.
    Guidance* guidance
    Navigator* nav
    CameraFilter* camera
    const Settings* settings
    Downlink* out


cdef inline bint is_guided(const Guidance* guidance) noexcept nogil:
    return guidance.mode == MODE_FINAL_APPROACH or guidance.mode == MODE_HOLD


cdef inline bint lidar_leads(const Guidance* guidance, const Settings* settings) noexcept nogil:
    return <int>settings.filter == FILTER_LIDAR or is_guided(guidance)


cdef inline void enter(const Craft* craft, int mode, int cause) noexcept nogil:
    """Change mode, and give the estimate to the filter that the new mode flies on."""
    cdef Guidance* guidance = craft.guidance
    cdef bint led = lidar_leads(guidance, craft.settings)
    guidance.mode = craft.out.mode = mode
    guidance.mode_ns = craft.out.now_ns
    guidance.schedule.count = 0
    guidance.must_retreat = mode == MODE_RETREAT
    raise_event(craft.out, EVENT_MODE_CHANGED, cause)
    if lidar_leads(guidance, craft.settings):
        if not led:
            hand_to_lidar(craft.nav, craft.camera, craft.out)
    elif led:
        hand_to_camera(craft.nav, craft.camera, craft.settings, craft.out)
    elif mode != MODE_HANDOVER:
        drop_lidar_states(&craft.nav.pose, craft.settings)


cdef inline bint is_stale(const Craft* craft) noexcept nogil:
    cdef const Solution* solution = &craft.nav.solution
    if lidar_leads(craft.guidance, craft.settings):
        return seconds(craft.out.now_ns - craft.nav.lidar_monitor.fused_ns) > craft.settings.lidar_stale_s
    cdef double age = solution.fields.age_s + seconds(craft.out.now_ns - solution.time_ns)
    return age > craft.settings.camera_stale_s


cdef inline bint is_converged(const Craft* craft, double slack) noexcept nogil:
    cdef const Solution* solution = &craft.nav.solution
    cdef const double* covariance = &solution.fields.covariance[0]
    if not solution.valid:
        return False
    if lidar_leads(craft.guidance, craft.settings) and not (
            has_lidar_states(&craft.nav.pose) and craft.nav.lidar_monitor.fused == YOUNG_SAMPLES
            and sqrt(covariance[9] + covariance[14] + covariance[20]) < CONVERGED_SPEED_MPS):
        return False
    return position_sigma(solution) < slack * craft.settings.converged_sigma * range_of(solution)


cdef inline bint knows_the_drift(const Craft* craft, double slack) noexcept nogil:
    """Whether the range an orbit from now is known too. A good first guess says nothing of that."""
    cdef double partials[6]
    clear(partials, 6)
    partials[RADIAL], partials[ALONG_RATE] = 12 * PI, 6 * PI / frame_of(craft.nav.orbit.state).rate
    cdef double sigma = sqrt(relative_variance(craft.nav.solution.fields.covariance, partials))
    return sigma < slack * craft.settings.converged_sigma * range_of(&craft.nav.solution)


cdef inline bint threatens_keep_out(const Craft* craft) noexcept nogil:
    cdef double rate = frame_of(craft.nav.orbit.state).rate
    cdef bint guided = is_guided(craft.guidance)
    if not (is_converged(craft, 2)
            and (guided or craft.guidance.mode == MODE_APPROACH or knows_the_drift(craft, 2))):
        return False
    return clearance(&craft.nav.solution, rate, GUIDED_HORIZON_S if guided else 2 * PI / rate,
                     4 if guided else 48) < craft.settings.keep_out_m


cdef inline void begin_handover(const Craft* craft) noexcept nogil:
    """The LIDAR filter starts from the camera's estimate. Its own gate is then the consistency check."""
    cdef const Solution* solution = &craft.nav.solution
    enter(craft, MODE_HANDOVER, CAUSE_LIDAR_ACQUIRED)
    seed_lidar(craft.nav, craft.settings, solution.time_ns, solution.fields.state, solution.fields.covariance)


cdef inline bint lidar_is_offered(const Craft* craft) noexcept nogil:
    cdef int64_t now_ns = craft.out.now_ns
    return (seconds(now_ns - craft.nav.lidar_seen_ns) <= 3 * craft.settings.minor_period_s
            and now_ns >= craft.guidance.handover_after_ns and craft.nav.pose.factors.size > 0
            and not craft.nav.burning and craft.nav.cue_count == 0)


cdef inline void judge_handover(const Craft* craft) noexcept nogil:
    cdef Glideslope* slope = &craft.guidance.slope
    cdef const Solution* solution = &craft.nav.solution
    cdef double hold = craft.settings.hold_range_m
    cdef double to_go = norm(offset_of(&craft.nav.pose).position) - hold
    cdef double silence = seconds(craft.out.now_ns - craft.nav.lidar_monitor.fused_ns)
    if not has_lidar_states(&craft.nav.pose):
        craft.guidance.handover_after_ns = craft.out.now_ns + HANDOVER_RETRY_S * <int64_t>1000000000
        enter(craft, MODE_FAR_RANGE, CAUSE_LIDAR_DISAGREES)
    elif silence > craft.settings.lidar_stale_s:
        enter(craft, MODE_FAR_RANGE, CAUSE_LIDAR_LOST)
    elif craft.nav.lidar_monitor.fused == YOUNG_SAMPLES:
        slope.count, slope.index, slope.begun = 1, 0, False
        slope.legs[0] = Leg(Vec(0, hold if solution.fields.state[ALONG] > 0 else -hold, 0),
                            ARRIVAL_SPEED_MPS + GLIDE_RATE * max(to_go, 0.0),
                            ARRIVAL_SPEED_MPS, 0)
        enter(craft, MODE_FINAL_APPROACH, CAUSE_LIDAR_AGREES)


cdef inline void close_in(const Craft* craft) noexcept nogil:
    """Far range and approach: on the camera filter."""
    cdef Guidance* guidance = craft.guidance
    if lidar_is_offered(craft):
        begin_handover(craft)
    elif guidance.mode == MODE_FAR_RANGE:
        if is_converged(craft, 1) and knows_the_drift(craft, 1) and not is_stale(craft):
            enter(craft, MODE_APPROACH, CAUSE_CONVERGED)
    elif not is_converged(craft, 1.5):
        enter(craft, MODE_FAR_RANGE, CAUSE_NOT_CONVERGED)
    elif guidance.schedule.count == 0 and not craft.nav.burning and craft.nav.cue_count == 0:
        plan_approach(&guidance.schedule, craft.settings, &craft.camera.chaser.mean,
                      craft.camera.estimate.state,
                      craft.out.now_ns)


cdef inline void step_modes(const Craft* craft) noexcept nogil:
    cdef Guidance* guidance = craft.guidance
    cdef int mode = guidance.mode
    if mode == MODE_IDLE or mode == MODE_RETREAT:
        return
    if mode == MODE_SEARCH:
        if craft.nav.solution.valid:
            enter(craft, MODE_FAR_RANGE, CAUSE_TARGET_FOUND)
    elif threatens_keep_out(craft):
        enter(craft, MODE_RETREAT, CAUSE_KEEP_OUT)
    elif is_guided(guidance):
        if guidance.rendezvous and (is_stale(craft) or not craft.nav.solution.valid):
            enter(craft, MODE_RETREAT, CAUSE_LIDAR_LOST)
    elif not craft.nav.solution.valid:
        enter(craft, MODE_SEARCH, CAUSE_TARGET_LOST)
    elif is_stale(craft) and mode != MODE_FAR_RANGE:
        enter(craft, MODE_RETREAT, CAUSE_STALE)
    elif mode == MODE_HANDOVER:
        judge_handover(craft)
    else:
        close_in(craft)
