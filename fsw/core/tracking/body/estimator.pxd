# The target as a rigid body, from its poses. One filter takes the attitude and the next the position. A pose
# is fused by both or by neither.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport YOUNG_MISSES, Monitor, is_settled, new_monitor, record_gate_result
from fsw.core.health.journal cimport note_event, note_sample, note_test
from fsw.core.math cimport Innovation, Quaternion, Vec, all_finite, is_sound, load, load_quaternion, multiply
from fsw.core.math cimport norm, normalise, rotate, seconds
from fsw.core.own.attitude cimport Attitude, PastAttitude, body_rate, tracker_attitude
from fsw.core.own.star_tracker cimport boresight_variance
from fsw.core.samples.inbox cimport Sample
from fsw.core.samples.readings cimport reading_of
from fsw.core.samples.screening cimport gate_for
from fsw.core.tracking.body.centre cimport IN_MODEL, Centre, Viewpoint, fuse_position, off_axis_variance
from fsw.core.tracking.body.centre cimport origin_of, predict_centre, seen_centre, seen_variance, start_centre
from fsw.core.tracking.body.euler cimport EULER_TERMS
from fsw.core.tracking.body.rotation cimport COEFFICIENTS, Rotation, fuse_attitude, predict_rotation
from fsw.core.tracking.body.rotation cimport start_rotation
from fsw.core.tracking.body.symmetry cimport free_axes_of
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.intake cimport attitude_for
from fsw.core.tracking.lidar.centre_of_mass cimport fuse_centre, is_beside_target
from fsw.core.tracking.lidar.filter cimport MAX_LIDAR_LATE_S, drag_of
from fsw.core.tracking.mounts cimport sensor_attitude
from fsw.core.tracking.track cimport Track
from fsw.core.vehicle.description cimport LIDAR_AXES
from relnav_codec cimport *

cdef enum:
    LONGEST_POSE_GAP_S = 120  # The filters start afresh after so long with no pose, or mostly rejected ones.


cdef struct Body:
    bint running  # Until then no checksum covers the rest.
    int64_t time_ns
    int64_t reported_ns
    Monitor monitor
    Vec seen  # The centre of mass in the LIDAR's axes at the last pose that was fused, and its sigmas.
    Vec seen_sigma
    Rotation rotation
    Centre centre


cdef inline Viewpoint viewpoint_of(const Attitude* attitude, const PastAttitude* past,
                                   const Context* context) noexcept nogil:
    return Viewpoint(sensor_attitude(attitude, past, context, LIDAR_AXES),
                     rotate(tracker_attitude(attitude, past), context.vehicle.lidar_position),
                     boresight_variance(attitude, past), norm(body_rate(attitude)))


cdef inline Quaternion attitude_of(const PosePacket* pose, const Viewpoint* view) noexcept nogil:
    return normalise(multiply(view.attitude, load_quaternion(pose.quaternion)))


cdef inline bint must_start(const Body* body, const PosePacket* pose, int64_t time_ns) noexcept nogil:
    cdef const Monitor* monitor = &body.monitor
    if not body.running or body.rotation.free_axes != free_axes_of(pose.symmetry):
        return True
    return (max(seconds(time_ns - monitor.fused_ns), seconds(body.time_ns - time_ns),
                monitor.net_rejected_s) > LONGEST_POSE_GAP_S
            or not is_settled(monitor) and monitor.misses >= YOUNG_MISSES)


cdef inline void start_body(Body* body, const Context* context, const PosePacket* pose, const Viewpoint* view,
                            int64_t time_ns) noexcept nogil:
    body.running, body.time_ns, body.reported_ns = True, time_ns, 0
    body.monitor = new_monitor(time_ns, False)
    start_rotation(&body.rotation, attitude_of(pose, view), pose.symmetry)
    start_centre(&body.centre, context.settings, body.rotation.free_axes, origin_of(pose, view))
    note_event(context.journal, EVENT_POSE_FILTER_STARTED, norm(body.centre.offset.position))


cdef inline bint fuse_pose(Body* body, const Settings* settings, const PosePacket* pose,
                           const Viewpoint* view, Innovation* innovation) noexcept nogil:
    """`innovation` is the position's, unless the attitude has been rejected."""
    cdef double gate_sigmas = gate_for(settings, SENSOR_POSE)
    cdef Rotation rotation = body.rotation
    cdef double sigmas[3]
    cdef int axis
    if not (fuse_attitude(&rotation, attitude_of(pose, view), pose, view.variance, gate_sigmas, innovation)
            and fuse_position(&body.centre, &rotation, settings, view, pose, gate_sigmas, innovation)):
        return False
    for axis in range(3):
        sigmas[axis] = sqrt(seen_variance(&body.centre, view, axis) + off_axis_variance(settings, &rotation))
    body.rotation, body.seen, body.seen_sigma = rotation, seen_centre(&body.centre, view), load(sigmas)
    return True


cdef inline bint has_all_states(const Body* body) noexcept nogil:
    return (body.centre.factors.size == IN_MODEL + 3
            and body.rotation.factors.size == COEFFICIENTS + (0 if body.rotation.free_axes else EULER_TERMS))


cdef inline bint is_body_sound(const Body* body) noexcept nogil:
    return (is_sound(&body.rotation.factors) and is_sound(&body.centre.factors)
            and all_finite(<const double*>&body.rotation.attitude, 4)
            and all_finite(<const double*>&body.centre.offset, 6))


cdef inline bint update_body(Body* body, const Context* context, const PosePacket* pose,
                             const Viewpoint* view, double drag_mps2, int64_t time_ns) noexcept nogil:
    """Returns True if the pose is fused."""
    cdef Innovation innovation
    if must_start(body, pose, time_ns):
        start_body(body, context, pose, view, time_ns)
    elif time_ns <= body.time_ns:
        note_sample(context.journal, SENSOR_POSE, time_ns, OUTCOME_LATE)
        return False
    else:
        predict_rotation(&body.rotation, seconds(time_ns - body.time_ns))
        predict_centre(&body.centre, context, view, drag_mps2, body.time_ns, time_ns)
        body.time_ns = time_ns
    cdef bint fused = fuse_pose(body, context.settings, pose, view, &innovation)
    record_gate_result(&body.monitor, time_ns, fused)
    note_test(context.journal, SENSOR_POSE, time_ns, &innovation)
    body.running = is_body_sound(body)
    return fused and body.running


cdef inline bint take_pose(Body* body, Track* track, Attitude* attitude, const Context* context,
                           const Sample* sample) noexcept nogil:
    """Returns True if it is fused, and the filters have settled. The LIDAR filter then gets the centre."""
    cdef const PosePacket* pose = &reading_of(sample).pose
    cdef PastAttitude past
    if seconds(attitude.time_ns - sample.time_ns) > MAX_LIDAR_LATE_S + context.settings.minor_period_s:
        note_sample(context.journal, SENSOR_POSE, sample.time_ns, OUTCOME_LATE)
        return False
    if not attitude_for(track, attitude, context, sample, &past):
        return False
    cdef Viewpoint view = viewpoint_of(attitude, &past, context)
    if is_beside_target(&track.lidar, attitude, context.settings, origin_of(pose, &view), sample.time_ns):
        note_sample(context.journal, SENSOR_POSE, sample.time_ns, OUTCOME_GATED)
        return False
    if not (update_body(body, context, pose, &view, drag_of(&track.lidar, context.settings), sample.time_ns)
            and is_settled(&body.monitor)):
        return False
    fuse_centre(&track.lidar, attitude, context, sample.time_ns, &past, body.seen, norm(body.seen_sigma))
    return True
