# The major cycle of navigation: first states, the camera filter, and the passing of an estimate between
# it and the LIDAR filter.

from libc.stdint cimport int64_t

from fsw.core.link.downlink cimport Downlink, raise_event, report_untested
from fsw.core.link.inbox cimport gate_for
from fsw.core.math.elementary cimport seconds
from fsw.core.math.matrix cimport all_finite, copy
from fsw.core.math.ud cimport is_sound
from fsw.core.nav.attitude cimport POSE_STATES
from fsw.core.nav.camera_filter cimport CameraFilter, Run, apply_manoeuvre, apply_sighting, conclude, prepare
from fsw.core.nav.camera_filter cimport start_from_state, stop
from fsw.core.nav.lidar cimport describe_lidar, drop_lidar_states, has_lidar_states
from fsw.core.nav.monitor cimport new_monitor
from fsw.core.nav.navigator cimport Cue, Navigator, start_lidar
from fsw.core.nav.own_orbit cimport carry_orbit, own_state
from fsw.core.nav.solution cimport range_of
from fsw.core.orbit.earth cimport MAX_COAST_S
from fsw.core.orbit.relative cimport integrate, linear_equations
from relnav_codec cimport *


cdef struct FirstState:
    bint waiting  # For the own orbit, and for the attitude if the LIDAR filter is to have it.
    int64_t time_ns
    FirstStatePacket fields


cdef inline void restart_navigation(Navigator* nav, CameraFilter* camera,
                                    const Settings* settings) noexcept nogil:
    stop(camera)
    drop_lidar_states(&nav.pose, settings)
    nav.solution.valid = False


cdef inline void seed_lidar(Navigator* nav, const Settings* settings, int64_t time_ns, const double* state,
                            const double* covariance) noexcept nogil:
    """Start the LIDAR filter from a recent state, carried to the time of the attitude."""
    cdef double relative[6]
    copy(state, relative, 6)
    integrate(linear_equations, own_state(&nav.orbit, settings, time_ns), seconds(nav.pose.time_ns - time_ns),
              relative, NULL)
    start_lidar(nav, settings, relative, covariance)


cdef inline void use_first_state(Navigator* nav, Run* run, FirstState* first) noexcept nogil:
    cdef const Settings* settings = run.scene.settings
    cdef double age = seconds(run.out.now_ns - first.time_ns)
    cdef bint for_lidar = <int>settings.filter == FILTER_LIDAR
    if not first.waiting or age < 0 or (for_lidar and nav.pose.factors.size == 0):
        return
    first.waiting = False
    if age > (600 if for_lidar else MAX_COAST_S):
        return
    if for_lidar:
        seed_lidar(nav, settings, first.time_ns, first.fields.state, first.fields.covariance)
    else:
        start_from_state(run, first.time_ns, &first.fields)


cdef inline void navigate(Navigator* nav, CameraFilter* camera, FirstState* first, const Settings* settings,
                          bint lidar_leads, Downlink* out) noexcept nogil:
    cdef Run run = prepare(camera, settings, &nav.orbit, out)
    cdef const Cue* cue
    cdef int i
    nav.solution.valid = False
    if not (is_sound(&nav.pose.factors) and all_finite(nav.pose.state, POSE_STATES)
            and all_finite(&nav.pose.attitude.w, 1)):
        nav.pose.factors.size = 0
    if not nav.orbit.known:
        return
    carry_orbit(&nav.orbit, settings, out.now_ns)
    use_first_state(nav, &run, first)
    for i in range(nav.cue_count):
        cue = &nav.cues[i]
        if cue.sensor == SENSOR_MANOEUVRE:
            apply_manoeuvre(&run, cue.time_ns, cue.sighting.direction, cue.sighting.variance)
        elif lidar_leads:
            report_untested(out, cue.sensor, cue.time_ns, OUTCOME_STANDBY)
        else:
            apply_sighting(&run, cue.sensor, cue.time_ns, &cue.sighting, gate_for(settings, cue.sensor))
    nav.cue_count = 0
    if not lidar_leads:
        conclude(&run, out.now_ns, &nav.solution)
    elif has_lidar_states(&nav.pose):
        describe_lidar(&nav.pose, nav.orbit.state, out.now_ns, nav.lidar_monitor.fused_ns, &nav.solution)


cdef inline void hand_to_lidar(Navigator* nav, CameraFilter* camera, Downlink* out) noexcept nogil:
    stop(camera)
    raise_event(out, EVENT_LIDAR_TOOK_OVER, range_of(&nav.solution))


cdef inline void hand_to_camera(Navigator* nav, CameraFilter* camera, const Settings* settings,
                                Downlink* out) noexcept nogil:
    """Start the camera filter from the LIDAR filter's estimate of this moment."""
    cdef Run run = prepare(camera, settings, &nav.orbit, out)
    cdef FirstStatePacket first
    if has_lidar_states(&nav.pose):
        describe_lidar(&nav.pose, own_state(&nav.orbit, settings, out.now_ns), out.now_ns, out.now_ns,
                       &nav.solution)
        drop_lidar_states(&nav.pose, settings)
    if not nav.solution.valid:
        return
    copy(nav.solution.fields.state, first.state, 6)
    copy(nav.solution.fields.covariance, first.covariance, 21)
    start_from_state(&run, nav.solution.time_ns, &first)
    camera.monitor = new_monitor(out.now_ns, True)
    camera.distrusts_guess = True
    raise_event(out, EVENT_CAMERA_TOOK_OVER, range_of(&nav.solution))
