# A track: all that is known of one target. It has two filters, and passes its estimate between them.

from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport is_settled, new_monitor
from fsw.core.health.journal cimport note_event, note_sample
from fsw.core.health.staleness cimport is_stale
from fsw.core.math.elementary cimport seconds, square
from fsw.core.math.matrix cimport accumulate, copy
from fsw.core.math.ud cimport Factors, column_start, factorise
from fsw.core.math.vector cimport Vec, add_scaled, load, norm, store
from fsw.core.orbit.earth cimport MAX_COAST_S
from fsw.core.orbit.frames cimport RADIAL_RATE
from fsw.core.own.attitude cimport Attitude, has_attitude
from fsw.core.samples.screening cimport gate_for
from fsw.core.track.camera.filter cimport apply_bearing, apply_impulse, conclude
from fsw.core.track.camera.start cimport start_from_state
from fsw.core.track.camera.workspace cimport CameraFilter, Workspace, prepare, stop
from fsw.core.track.context cimport Context
from fsw.core.track.lidar.filter cimport LidarFilter, describe_lidar, is_joined, relative_at, seed_lidar
from fsw.core.track.lidar.filter cimport stop_lidar
from fsw.core.track.observations cimport Content, Observation, Observations
from fsw.core.track.solution cimport Geometry, Solution, TrackStatus, range_of
from relnav_codec cimport EVENT_CAMERA_TOOK_OVER, EVENT_LIDAR_TOOK_OVER, FILTER_LIDAR, OUTCOME_STANDBY
from relnav_codec cimport SENSOR_CAMERA, SENSOR_LIDAR, SENSOR_MANOEUVRE, Settings

cdef enum Lead:
    CAMERA_ALONE, LIDAR_ON_TRIAL, LIDAR_IN_CHARGE

cdef enum:
    OLDEST_LIDAR_SEED_S = 600
    IN_VIEW_CYCLES = 3


cdef struct FirstState:
    bint waiting  # For the own orbit, and for the attitude if the LIDAR filter is to have it.
    int64_t time_ns
    double state[6]
    double covariance[21]


cdef struct Track:
    Solution solution
    bint handed_over  # The LIDAR filter has taken over from the camera's.
    LidarFilter lidar
    Observations waiting
    # Only major cycles and commands touch what follows.
    CameraFilter camera
    FirstState first


cdef inline bint lidar_leads(const Track* track, const Settings* settings) noexcept nogil:
    return <int>settings.filter == FILTER_LIDAR or track.handed_over


cdef inline void restart_track(Track* track, Attitude* attitude, const Settings* settings) noexcept nogil:
    stop(&track.camera)
    stop_lidar(attitude, settings)
    track.solution.valid = False


cdef inline void offer_first_state(Track* track, int64_t time_ns, const double* state,
                                   const double* covariance) noexcept nogil:
    """The next major cycle starts a filter from it, unless the covariance is not one."""
    cdef Factors factors
    if not factorise(covariance, 6, &factors):
        return
    track.first.waiting, track.first.time_ns = True, time_ns
    copy(state, track.first.state, 6)
    copy(covariance, track.first.covariance, 21)


cdef inline void use_first_state(Track* track, Attitude* attitude, const Context* context,
                                 Workspace* work) noexcept nogil:
    cdef FirstState* first = &track.first
    cdef double age = seconds(context.now_ns - first.time_ns)
    cdef bint for_lidar = <int>context.settings.filter == FILTER_LIDAR
    if not first.waiting or age < 0 or (for_lidar and not has_attitude(attitude)):
        return
    first.waiting = False
    if for_lidar and age <= OLDEST_LIDAR_SEED_S:
        seed_lidar(&track.lidar, attitude, context, first.time_ns, first.state, first.covariance)
    elif not for_lidar and age <= MAX_COAST_S:
        start_from_state(work, first.time_ns, first.state, first.covariance)


cdef inline void apply_observation(const Track* track, Workspace* work,
                                   const Observation* observation) noexcept nogil:
    cdef const Settings* settings = work.ref.settings
    cdef const Content* content = &observation.content
    cdef int sensor = observation.sensor
    if sensor == SENSOR_MANOEUVRE:
        apply_impulse(work, observation.time_ns, content.impulse)
    elif lidar_leads(track, settings):
        note_sample(work.journal, sensor, observation.time_ns, OUTCOME_STANDBY)
    else:
        apply_bearing(work, sensor, observation.time_ns, &content.bearing, gate_for(settings, sensor))


cdef inline void solve(Track* track, const Attitude* attitude, const Context* context,
                       Workspace* work) noexcept nogil:
    """End a major cycle with the solution of the filter that leads."""
    track.waiting.count = 0
    if not lidar_leads(track, context.settings):
        conclude(work, context.now_ns, &track.solution)
    elif is_joined(attitude):
        describe_lidar(&track.lidar, attitude, context, &track.solution)


cdef inline void allow_for_burn(Solution* solution, const Settings* settings, double since_start_s,
                                Vec flown) noexcept nogil:
    """A camera filter's estimate in the middle of a burn gains the part that has been flown."""
    cdef int axis
    if solution.filter == FILTER_LIDAR:
        return
    store(add_scaled(load(solution.state), -0.5 * since_start_s, flown), solution.state)
    store(add_scaled(load(&solution.state[RADIAL_RATE]), -1, flown), &solution.state[RADIAL_RATE])
    for axis in range(RADIAL_RATE, 6):
        solution.covariance[column_start(axis) + axis] += square(settings.thrust_scale_error * norm(flown))


cdef inline void hand_to_camera(Track* track, Attitude* attitude, const Context* context) noexcept nogil:
    """Start the camera filter from the LIDAR filter's estimate of this moment."""
    cdef Solution* solution = &track.solution
    cdef Workspace work
    if is_joined(attitude):
        describe_lidar(&track.lidar, attitude, context, solution)
        solution.age_s = 0
        stop_lidar(attitude, context.settings)
    if not solution.valid:
        return
    prepare(&work, &track.camera, context)
    start_from_state(&work, solution.time_ns, solution.state, solution.covariance)
    track.camera.monitor = new_monitor(context.now_ns, True)
    track.camera.distrusts_guess = True
    note_event(context.journal, EVENT_CAMERA_TOOK_OVER, range_of(solution))


cdef inline void select_lead(Track* track, Attitude* attitude, const Context* context,
                             Lead lead) noexcept nogil:
    """On trial, the LIDAR filter starts from the camera's estimate. Its gate then checks that they agree."""
    cdef const Solution* solution = &track.solution
    cdef bint led = lidar_leads(track, context.settings)
    track.handed_over = lead == LIDAR_IN_CHARGE
    if lidar_leads(track, context.settings):
        if not led:
            stop(&track.camera)
            note_event(context.journal, EVENT_LIDAR_TOOK_OVER, range_of(solution))
    elif led:
        hand_to_camera(track, attitude, context)
    elif lead == LIDAR_ON_TRIAL:
        seed_lidar(&track.lidar, attitude, context, solution.time_ns, solution.state, solution.covariance)
    else:
        stop_lidar(attitude, context.settings)


cdef inline TrackStatus status_of(const Track* track, const Attitude* attitude, const Settings* settings,
                                  int64_t now_ns) noexcept nogil:
    cdef const Solution* solution = &track.solution
    cdef const LidarFilter* lidar = &track.lidar
    cdef TrackStatus status
    status.lidar.in_view = has_attitude(attitude) and (
        seconds(now_ns - lidar.seen_ns) <= IN_VIEW_CYCLES * settings.minor_period_s)
    status.lidar.running = is_joined(attitude)
    status.lidar.settled = is_settled(&lidar.monitor)
    status.lidar.stale = is_stale(settings, SENSOR_LIDAR, seconds(now_ns - lidar.monitor.fused_ns))
    status.lidar.range = norm(lidar.offset.position)
    status.solution = solution
    status.on_lidar = lidar_leads(track, settings)
    status.stale = status.lidar.stale if status.on_lidar else is_stale(
        settings, SENSOR_CAMERA, solution.age_s + seconds(now_ns - solution.time_ns))
    status.up_to_date = track.waiting.count == 0
    return status


cdef inline bint locate_target(const Track* track, const Attitude* attitude, const Settings* settings,
                               Geometry* now) noexcept nogil:
    """Fill in the best relative state of this instant. False if there is none."""
    cdef const Solution* solution = &track.solution
    if is_joined(attitude) and lidar_leads(track, settings):
        relative_at(&track.lidar, attitude, &now.frame, now.time_ns, now.relative)
        return True
    if solution.valid:
        copy(solution.state, now.relative, 6)
        accumulate(now.relative, seconds(now.time_ns - solution.time_ns), &solution.state[RADIAL_RATE], 3)
    return solution.valid
