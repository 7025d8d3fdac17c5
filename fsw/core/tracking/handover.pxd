# The handover of the chosen track between its camera filter and its LIDAR filter, in any mode.
#
# When the LIDAR first sees the target, its filter runs on trial beside the camera's. It takes the lead once
# ten of its samples have passed the gate, and keeps it until it is stale.

from libc.math cimport fabs, sqrt

from fsw.core.health.divergence cimport Monitor, is_settled, new_monitor
from fsw.core.health.journal cimport note_event
from fsw.core.math cimport Vec, into, load, norm, square, subtract, unit
from fsw.core.orbit.frames cimport Frame, frame_of
from fsw.core.own.attitude cimport Attitude, PastAttitude
from fsw.core.own.orbit cimport own_state
from fsw.core.own.star_tracker cimport boresight_variance
from fsw.core.tracking.camera.correction cimport regress_on_scale, scale_gradient
from fsw.core.tracking.camera.estimate cimport Estimate, view_state
from fsw.core.tracking.camera.start cimport start_from_state
from fsw.core.tracking.camera.workspace cimport Workspace, end_probation, prepare, stop
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.lidar.filter cimport describe_lidar, is_joined, seed_lidar, start_from_echo, stop_lidar
from fsw.core.tracking.model cimport CAMERA_STATES, THRUST_ERROR
from fsw.core.tracking.mounts cimport echo_offset
from fsw.core.tracking.solution cimport INTERVAL_SIGMAS, Solution, extrapolate, position_sigma, range_of
from fsw.core.tracking.solution cimport range_sigma
from fsw.core.tracking.target_size cimport body_variance, has_size
from fsw.core.tracking.track cimport CAMERA_MISSES, Track, is_lidar_stale
from relnav_codec cimport *

cdef extern from *:
    const double SEEDING_SIGMA "0.2"  # A range with a larger relative sigma is of no use to the LIDAR filter.


cdef inline bint agrees_in_direction(const Solution* solution, const Settings* settings, Vec predicted,
                                     Vec seen, double attitude_variance) noexcept nogil:
    cdef double across = max(square(position_sigma(solution)) - square(range_sigma(solution)), 0.0)
    across += 2 * body_variance(settings)
    cdef double lidar = square(settings.lidar_noise_rad) + square(settings.lidar_misalignment_rad)
    cdef double variance = across / square(range_of(solution)) + attitude_variance + 2 * lidar
    return norm(subtract(unit(predicted), seen)) < settings.gate_sigmas * sqrt(variance)


cdef inline void begin_trial(Track* track, Attitude* attitude, const Context* context,
                             const PastAttitude* past, const LidarPacket* echo) noexcept nogil:
    """Start the LIDAR filter from the camera's estimate, so that its gate checks that the two agree.

    It starts from its own sample instead in two cases: if it agrees in direction but the camera's range is
    uncertain or different, and if the camera has been rejecting that estimate too. A LIDAR that has jumped
    before gets neither exception. No trial begins while the solution lacks some of the chaser's thrust."""
    cdef const Solution* solution = &track.solution
    cdef double relative[6]
    if not solution.valid:
        if not track.lidar.jumped:
            start_from_echo(&track.lidar, attitude, context, past, echo)
        return
    if context.ledger.recent_ns >= solution.time_ns or track.entries_read != context.ledger.count:
        return
    cdef Frame frame = frame_of(own_state(context.orbit, context.settings, attitude.time_ns))
    cdef Vec seen = into(&frame.axes, unit(echo_offset(attitude, past, context, echo)))
    extrapolate(solution, attitude.time_ns, relative)
    cdef double sigma = range_sigma(solution), distance = norm(load(relative))
    cdef bint knows_range = sigma < SEEDING_SIGMA * distance and (
        fabs(distance - echo.range_m) < INTERVAL_SIGMAS * sigma + 0.5 * context.settings.target_size_m)
    cdef bint agrees = agrees_in_direction(solution, context.settings, load(relative), seen,
                                           boresight_variance(attitude, past))
    cdef bint overrules = not knows_range if agrees else track.camera.monitor.misses >= CAMERA_MISSES
    if has_size(context.settings):  # The LIDAR filter would then take orbits to learn the drag.
        track.lidar.drag = solution.drag_mps2 * min(echo.range_m / distance, 1.0)
    if track.lidar.jumped or not overrules:
        seed_lidar(&track.lidar, attitude, context, solution.time_ns, solution.state, solution.covariance)
    else:
        start_from_echo(&track.lidar, attitude, context, past, echo)


cdef inline void hand_to_camera(Track* track, Attitude* attitude, const Context* context) noexcept nogil:
    """Start the camera filter from the LIDAR filter's estimate of this moment."""
    cdef Solution* solution = &track.solution
    cdef Workspace work
    track.handed_over = False
    track.lidar.jumped |= track.lidar.broken
    if is_joined(attitude):
        describe_lidar(&track.lidar, attitude, context, solution)
        solution.age_s = 0
        solution.disputed = solution.manoeuvring = solution.on_probation = False
        stop_lidar(attitude, context.settings)
    if not solution.valid:
        return
    prepare(&work, &track.camera, context)
    start_from_state(&work, solution.time_ns, solution.state, solution.covariance)
    track.camera.monitor = new_monitor(context.now_ns, True)
    track.camera.ignores_range_prior = True
    end_probation(&track.camera)
    note_event(context.journal, EVENT_CAMERA_TOOK_OVER, range_of(solution))


cdef inline double thrust_error_at(Track* track, const Context* context, double true_range) noexcept nogil:
    """The camera filter's estimate of the thrust's error of scale, given the range. Bearings alone confound
    the two, since a burn shows the range only as a multiple of its own size."""
    cdef const Estimate* estimate = &track.camera.estimate
    cdef double gradient[CAMERA_STATES]
    cdef double regression[CAMERA_STATES]
    cdef Workspace work
    if estimate.factors.size <= THRUST_ERROR:
        return 0
    prepare(&work, &track.camera, context)
    view_state(&work.model, &work.ref, estimate.state, &work.view)
    scale_gradient(&work.view, estimate.state, gradient)
    regress_on_scale(&estimate.factors, gradient, regression)
    cdef double range_error = true_range / norm(load(work.view.relative)) - 1
    return estimate.state[THRUST_ERROR] + regression[THRUST_ERROR] * range_error


cdef inline void hand_to_lidar(Track* track, const Attitude* attitude, const Context* context) noexcept nogil:
    track.handed_over, track.lidar.jumped = True, False
    describe_lidar(&track.lidar, attitude, context, &track.solution)
    track.thrust_error = thrust_error_at(track, context, range_of(&track.solution))
    stop(&track.camera)
    note_event(context.journal, EVENT_LIDAR_TOOK_OVER, range_of(&track.solution))


cdef inline void choose_lead(Track* track, Attitude* attitude, const Context* context) noexcept nogil:
    """Hand the lead to the LIDAR filter or back, at the end of a major cycle."""
    cdef const Monitor* monitor = &track.lidar.monitor
    if <int>context.settings.filter != FILTER_ROE:
        return
    cdef bint tracking = is_joined(attitude) and not is_lidar_stale(track, context.settings, context.now_ns)
    if track.handed_over:
        if not tracking:
            hand_to_camera(track, attitude, context)
    elif not tracking:
        stop_lidar(attitude, context.settings)
    elif is_settled(monitor):
        hand_to_lidar(track, attitude, context)
