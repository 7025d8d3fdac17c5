# A sample of the target, in a minor cycle. The LIDAR filter fuses its own at once. The camera filter's are
# turned into inertial axes, and wait for the next major cycle.

from libc.stdint cimport int64_t

from fsw.core.health.journal cimport note_sample
from fsw.core.math cimport Quaternion, Vec, basis, is_zero, load, load_quaternion, multiply, norm, normalise
from fsw.core.math cimport rotate, seconds, square, unit
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.sun cimport geometric_direction
from fsw.core.own.attitude cimport Attitude, PastAttitude, has_attitude, look_back
from fsw.core.own.orbit cimport own_state
from fsw.core.own.star_tracker cimport correlated_variance, is_trusted
from fsw.core.samples.images cimport ORIENTED, WaitingImage
from fsw.core.samples.inbox cimport Sample
from fsw.core.samples.readings cimport direction_of, reading_of
from fsw.core.tracking.catalogue cimport model_for
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.handover cimport begin_trial
from fsw.core.tracking.lidar.filter cimport MAX_LIDAR_LATE_S, fuse_echo, is_joined, propagate, start_from_echo
from fsw.core.tracking.mounts cimport echo_offset, sensor_attitude
from fsw.core.tracking.observations cimport Bearing, queue_bearing
from fsw.core.tracking.range_check cimport Echoes, add_echo
from fsw.core.tracking.track cimport Track
from fsw.core.vehicle.description cimport CAMERA_AXES, LIDAR_AXES
from relnav_codec cimport *


cdef inline bint attitude_for(Track* track, Attitude* attitude, const Context* context, const Sample* sample,
                              PastAttitude* past) noexcept nogil:
    """Find the attitude at a sample's tag. If none is trusted, reject the sample and return False."""
    cdef int outcome = OUTCOME_UNUSABLE
    if is_trusted(attitude, context.settings, sample.time_ns):
        propagate(&track.lidar, attitude, context, sample.time_ns, False)
        past[0] = look_back(attitude, sample.time_ns)
        if past.known:
            return True
        outcome = OUTCOME_LATE
    note_sample(context.journal, sample.sensor, sample.time_ns, outcome)
    return False


cdef inline Vec as_geometric(Vec direction, const Context* context, int64_t time_ns) noexcept nogil:
    """Remove stellar aberration from an inertial direction, if the camera's directions are astrometric."""
    if <int>context.settings.directions == DIRECTIONS_GEOMETRIC:
        return direction
    cdef State chaser = own_state(context.orbit, context.settings, time_ns)
    return geometric_direction(direction, chaser.velocity, time_ns)


cdef inline void take_angles(Track* track, Attitude* attitude, const Context* context, const Sample* sample,
                             double noise_rad) noexcept nogil:
    """Queue a camera or LIDAR sample for the camera filter. Both packets begin with the same two angles."""
    cdef const LidarPacket* seen = &reading_of(sample).lidar
    cdef PastAttitude past
    if not attitude_for(track, attitude, context, sample, &past):
        return
    cdef bint from_camera = sample.identification == CAMERA_ID
    cdef Quaternion to_inertial = sensor_attitude(attitude, &past, context,
                                                  CAMERA_AXES if from_camera else LIDAR_AXES)
    cdef double variance = square(noise_rad) + correlated_variance(attitude, &past, sample.time_ns)
    cdef Bearing bearing = Bearing(Vec(0, 0, 0), rotate(to_inertial, basis(0)), variance, 0)
    if from_camera:
        bearing.direction = rotate(to_inertial, direction_of(seen.azimuth_rad, seen.elevation_rad))
        bearing.direction = as_geometric(bearing.direction, context, sample.time_ns)
    else:
        bearing.direction = echo_offset(attitude, &past, context, seen)
        bearing.direction, bearing.range = unit(bearing.direction), norm(bearing.direction)
    queue_bearing(&track.waiting, sample.sensor, sample.time_ns, bearing, context.journal)


cdef inline void orient_image(Track* track, Attitude* attitude, const Context* context, const Sample* sample,
                              WaitingImage* image) noexcept nogil:
    """Attach the attitude that the camera has sent with the image, or else that from the body's."""
    cdef PastAttitude past
    if <int>context.settings.filter == FILTER_LIDAR:
        note_sample(context.journal, SENSOR_CAMERA, sample.time_ns, OUTCOME_STANDBY)
    elif not is_zero(image.packet.quaternion, 4):
        image.stage, image.attitude_variance = ORIENTED, 0
        image.to_inertial = normalise(load_quaternion(image.packet.quaternion))
    elif attitude_for(track, attitude, context, sample, &past):
        image.stage, image.attitude_variance = ORIENTED, correlated_variance(attitude, &past, sample.time_ns)
        image.to_inertial = sensor_attitude(attitude, &past, context, CAMERA_AXES)


cdef inline void take_echo(Track* track, Echoes* echoes, Attitude* attitude, const Context* context,
                           const Sample* sample) noexcept nogil:
    cdef const LidarPacket* echo = &reading_of(sample).lidar
    cdef double lag = max(seconds(attitude.time_ns - sample.time_ns), 0.0)
    cdef PastAttitude past
    if lag > MAX_LIDAR_LATE_S + context.settings.minor_period_s:
        note_sample(context.journal, SENSOR_LIDAR, sample.time_ns, OUTCOME_LATE)
        return
    if not attitude_for(track, attitude, context, sample, &past):
        return
    if not is_joined(attitude):
        if <int>context.settings.filter == FILTER_LIDAR:
            start_from_echo(&track.lidar, attitude, context, &past, echo)
        elif sample.time_ns >= track.lidar.retry_ns:
            begin_trial(track, attitude, context, &past, echo)
    if is_joined(attitude):
        fuse_echo(&track.lidar, attitude, context, sample.time_ns, lag, &past, echo)
        if track.lidar.monitor.misses == 0:
            add_echo(echoes, sample.time_ns, echo_offset(attitude, &past, context, echo))
    else:
        note_sample(context.journal, SENSOR_LIDAR, sample.time_ns, OUTCOME_STANDBY)


cdef inline void take_target_sample(Track* track, Echoes* echoes, Attitude* attitude, const Context* context,
                                    const Sample* sample) noexcept nogil:
    cdef const Settings* settings = context.settings
    cdef Bearing bearing
    if sample.identification == BEARING_ID:
        bearing = Bearing(as_geometric(unit(load(sample.values)), context, sample.time_ns), Vec(0, 0, 0),
                          square(settings.camera_noise_rad), 0)
        if context.vehicle.loaded and has_attitude(attitude):  # Its lever arm is in the camera's axes.
            bearing.up = rotate(multiply(attitude.quaternion, context.vehicle.mounts[CAMERA_AXES]), basis(0))
        queue_bearing(&track.waiting, SENSOR_CAMERA, sample.time_ns, bearing, context.journal)
    elif sample.identification == CAMERA_ID:
        take_angles(track, attitude, context, sample, settings.camera_noise_rad)
    elif <int>settings.filter == FILTER_LIDAR or <int>settings.filter == FILTER_ROE:
        take_echo(track, echoes, attitude, context, sample)
    elif model_for(<int>settings.filter).takes_range:
        take_angles(track, attitude, context, sample, settings.lidar_noise_rad)
    else:
        note_sample(context.journal, SENSOR_LIDAR, sample.time_ns, OUTCOME_STANDBY)
