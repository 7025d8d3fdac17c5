# The minor cycle of navigation: each sample goes to its filter, for the time of its own tag. What the
# camera filter needs is queued for the next major cycle.

from libc.stdint cimport int64_t

from fsw.core.link.downlink cimport Downlink, count_fused, raise_event, report, report_untested
from fsw.core.link.inbox cimport Sample, gate_for, sensor_of
from fsw.core.math.elementary cimport nanoseconds, seconds, square
from fsw.core.math.matrix cimport clear
from fsw.core.math.quaternion cimport Quaternion, normalise, rotate
from fsw.core.math.ud cimport Innovation, Measurement, Step, begin_step, column_start, predict
from fsw.core.math.vector cimport Vec, add_scaled, basis, into, load, out_of, scale, store, unit
from fsw.core.nav.attitude cimport *
from fsw.core.nav.catalogue cimport model_for
from fsw.core.nav.estimate cimport Sighting
from fsw.core.nav.lidar cimport *
from fsw.core.nav.monitor cimport CARRY_ON, Monitor, new_monitor, watch
from fsw.core.nav.own_orbit cimport OwnOrbit, kick_orbit, own_state, take_fix
from fsw.core.nav.solution cimport Solution
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport Frame, frame_of
from relnav_codec cimport *

cdef enum:
    MAX_LATE_S = 120
    MAX_LIDAR_LATE_S = 5
    MAX_LIDAR_GAP_S = 300
    MAX_LIDAR_STEPS = 20
    MAX_CUES = 24
    PUSHES = 4
    TRACKER_MISSES = 5  # So many in a row, and it is the attitude that is wrong.


cdef struct Cue:
    # A sighting in inertial axes, or a manoeuvre with its impulse in place of the direction.
    int64_t time_ns
    int sensor
    Sighting sighting


cdef struct Push:
    int64_t start_ns
    int64_t end_ns
    Vec thrust  # Inertial.


cdef struct Navigator:
    OwnOrbit orbit
    Pose pose
    int64_t gyro_ns
    int tracker_misses
    int64_t tracker_ns
    Monitor lidar_monitor
    int64_t lidar_seen_ns
    Push pushes[PUSHES]  # The latest commands, since the samples may run a cycle or two behind them.
    unsigned int push_count
    bint burning  # Between the start of an impulsive burn and its report.
    int cue_count
    Cue cues[MAX_CUES]
    Solution solution


cdef inline double gyro_patience(const Settings* settings) noexcept nogil:
    return 2.5 * max(settings.minor_period_s, 1.0)


cdef inline void record_push(Navigator* nav, const Settings* settings, int64_t now_ns,
                             Vec thrust) noexcept nogil:
    nav.pushes[nav.push_count % PUSHES] = Push(now_ns, now_ns + nanoseconds(settings.minor_period_s), thrust)
    nav.push_count += 1
    kick_orbit(&nav.orbit, settings, now_ns, scale(settings.minor_period_s, thrust))


cdef inline Vec mean_thrust(const Navigator* nav, int64_t start_ns, int64_t end_ns) noexcept nogil:
    cdef Vec total = Vec(0, 0, 0)
    cdef int64_t overlap
    cdef int i
    for i in range(PUSHES):
        overlap = min(end_ns, nav.pushes[i].end_ns) - max(start_ns, nav.pushes[i].start_ns)
        if overlap > 0:
            total = add_scaled(total, <double>overlap / (end_ns - start_ns), nav.pushes[i].thrust)
    return total


cdef inline void advance_pose(Navigator* nav, const Settings* settings, int64_t time_ns,
                              bint measured) noexcept nogil:
    """`measured` says that the gyro's reading covers this interval, rather than an earlier one."""
    cdef Pose* pose = &nav.pose
    cdef double span = seconds(time_ns - pose.time_ns), doubt = 0
    cdef int64_t start, end
    cdef int left, steps = 1
    cdef bint silent
    cdef Step step
    if pose.factors.size == 0 or span <= 0:
        return
    if not measured:  # The rate may have changed a little; with the gyro silent, the body may be slewing.
        silent = seconds(time_ns - nav.gyro_ns) > gyro_patience(settings)
        doubt = span * (0.05 if silent else 1e-4 * (1 + span))
    if span > MAX_LIDAR_GAP_S:
        drop_lidar_states(pose, settings)
    if has_lidar_states(pose):
        steps = min(1 + <int>(span / 1.01), <int>MAX_LIDAR_STEPS)
    for left in range(steps, 0, -1):
        start = pose.time_ns
        end = time_ns if left == 1 else start + (time_ns - start) // left
        begin_step(&step, pose.factors.size)
        turn_body(pose, settings, end, min(doubt, 1.0), &step)
        if has_lidar_states(pose):
            move_target(pose, settings, own_state(&nav.orbit, settings, start + (end - start) // 2),
                        seconds(end - start), mean_thrust(nav, start, end), &step)
        predict(&pose.factors, &step)


cdef inline Past pose_at(Navigator* nav, const Settings* settings, int64_t time_ns) noexcept nogil:
    advance_pose(nav, settings, time_ns, False)
    return look_back(&nav.pose, time_ns)


cdef inline void take_gyro(Navigator* nav, const Settings* settings, const Sample* sample,
                           Downlink* out) noexcept nogil:
    if sample.time_ns < nav.gyro_ns:
        report_untested(out, SENSOR_GYRO, sample.time_ns, OUTCOME_LATE)
        return
    advance_pose(nav, settings, sample.time_ns - nanoseconds(gyro_patience(settings)), False)
    nav.pose.gyro = load(sample.reading.gyro.rate_radps)
    nav.gyro_ns = sample.time_ns
    advance_pose(nav, settings, sample.time_ns, True)
    count_fused(out, SENSOR_GYRO, sample.time_ns)


cdef inline void take_tracker(Navigator* nav, const Settings* settings, const Sample* sample,
                              Downlink* out) noexcept nogil:
    cdef const double* q = &sample.reading.star_tracker.quaternion[0]
    cdef Quaternion measured = normalise(Quaternion(load(q), q[3]))
    cdef Past past = pose_at(nav, settings, sample.time_ns)
    cdef Measurement measurement
    cdef Innovation innovation
    innovation.outcome, innovation.count = OUTCOME_FUSED, 0
    if nav.pose.factors.size == 0 or nav.tracker_misses >= TRACKER_MISSES:
        restart_attitude(&nav.pose, settings, sample.time_ns, measured)
        raise_event(out, EVENT_ATTITUDE_STARTED, 0)
    elif past.known:
        measure_tracker(&nav.pose, settings, &past, measured, &measurement)
        fuse_pose(&nav.pose, &measurement, gate_for(settings, SENSOR_STAR_TRACKER), &innovation)
    else:
        innovation.outcome = OUTCOME_LATE
    if innovation.outcome != OUTCOME_LATE:
        nav.tracker_misses = 0 if innovation.outcome == OUTCOME_FUSED else nav.tracker_misses + 1
        nav.tracker_ns = sample.time_ns
    report(out, SENSOR_STAR_TRACKER, sample.time_ns, &innovation)


cdef inline bint queue(Navigator* nav, int sensor, int64_t time_ns, Sighting sighting,
                       Downlink* out) noexcept nogil:
    """Sightings leave a few places free, since a lost manoeuvre costs far more."""
    cdef int at = nav.cue_count
    if at >= (MAX_CUES if sensor == SENSOR_MANOEUVRE else MAX_CUES - 4):
        report_untested(out, sensor, time_ns, OUTCOME_OVERFLOW)
        return False
    while at > 0 and nav.cues[at - 1].time_ns > time_ns:
        nav.cues[at] = nav.cues[at - 1]
        at -= 1
    nav.cues[at] = Cue(time_ns, sensor, sighting)
    nav.cue_count += 1
    return True


cdef inline bint queue_manoeuvre(Navigator* nav, int64_t time_ns, Vec delta_v, double sigma,
                                 Downlink* out) noexcept nogil:
    return queue(nav, SENSOR_MANOEUVRE, time_ns, Sighting(delta_v, Vec(0, 0, 0), sigma * sigma, 0), out)


cdef inline void take_manoeuvre(Navigator* nav, const Settings* settings, const Sample* sample,
                                Downlink* out) noexcept nogil:
    cdef const ManoeuvrePacket* burn = &sample.reading.manoeuvre
    cdef Frame frame = frame_of(own_state(&nav.orbit, settings, sample.time_ns))
    cdef Vec inertial = out_of(&frame.axes, load(burn.delta_v_mps))
    kick_orbit(&nav.orbit, settings, sample.time_ns, inertial)
    advance_pose(nav, settings, sample.time_ns, False)
    if has_lidar_states(&nav.pose):
        kick_target(&nav.pose, seconds(nav.pose.time_ns - sample.time_ns), inertial, square(burn.sigma_mps))
    if queue_manoeuvre(nav, sample.time_ns, load(burn.delta_v_mps), burn.sigma_mps, out):
        count_fused(out, SENSOR_MANOEUVRE, sample.time_ns)


cdef inline bint attitude_for(Navigator* nav, const Settings* settings, const Sample* sample, Past* past,
                              Downlink* out) noexcept nogil:
    """The attitude at a sample's tag. If there is none to trust, the sample is reported, and False."""
    cdef double since_tracker = seconds(sample.time_ns - nav.tracker_ns)
    cdef bint disputed = nav.tracker_misses and since_tracker < gyro_patience(settings)
    cdef int outcome = OUTCOME_UNUSABLE
    if nav.pose.factors.size and not disputed:
        past[0] = pose_at(nav, settings, sample.time_ns)
        if past.known:
            return True
        outcome = OUTCOME_LATE
    report_untested(out, sensor_of(sample.identification), sample.time_ns, outcome)
    return False


cdef inline void take_angles(Navigator* nav, const Settings* settings, const Sample* sample, double noise,
                             Downlink* out) noexcept nogil:
    """A camera or LIDAR sample for the camera filter. A camera's has zero in the place of the range."""
    cdef const LidarPacket* seen = &sample.reading.lidar
    cdef Past past
    if not attitude_for(nav, settings, sample, &past, out):
        return
    cdef Quaternion attitude = tracker_attitude(&nav.pose, &past)
    cdef Sighting sighting = Sighting(
        rotate(attitude, direction_of(seen.azimuth_rad, seen.elevation_rad)), rotate(attitude, basis(0)),
        noise * noise + boresight_variance(&nav.pose, &past), seen.range_m)
    queue(nav, sensor_of(sample.identification), sample.time_ns, sighting, out)


cdef inline void start_lidar(Navigator* nav, const Settings* settings, const double* relative,
                             const double* covariance) noexcept nogil:
    """From a state that holds at the pose's time."""
    if add_lidar_states(&nav.pose, settings, own_state(&nav.orbit, settings, nav.pose.time_ns), relative,
                        covariance):
        nav.lidar_monitor = new_monitor(nav.pose.time_ns, False)


cdef inline void start_lidar_from_sample(Navigator* nav, const Settings* settings, const Past* past,
                                         const LidarPacket* seen, Downlink* out) noexcept nogil:
    cdef Frame frame = frame_of(own_state(&nav.orbit, settings, nav.pose.time_ns))
    cdef Vec sight = rotate(tracker_attitude(&nav.pose, past),
                            direction_of(seen.azimuth_rad, seen.elevation_rad))
    cdef double relative[6]
    cdef double covariance[21]
    cdef int i
    clear(relative, 6)
    store(scale(seen.range_m, into(&frame.axes, sight)), relative)
    clear(covariance, 21)
    for i in range(6):
        covariance[column_start(i) + i] = square(
            0.02 * seen.range_m + 5 if i < 3 else 0.002 * seen.range_m + 1)
    start_lidar(nav, settings, relative, covariance)
    raise_event(out, EVENT_FILTER_STARTED, seen.range_m)


cdef inline void take_lidar(Navigator* nav, const Settings* settings, const Sample* sample,
                            Downlink* out) noexcept nogil:
    cdef const LidarPacket* seen = &sample.reading.lidar
    cdef double lag = max(seconds(nav.pose.time_ns - sample.time_ns), 0.0)
    cdef Measurement measurement
    cdef Innovation innovation
    cdef Past past
    if lag > MAX_LIDAR_LATE_S:
        report_untested(out, SENSOR_LIDAR, sample.time_ns, OUTCOME_LATE)
        return
    if not attitude_for(nav, settings, sample, &past, out):
        return
    if not has_lidar_states(&nav.pose):
        if <int>settings.filter != FILTER_LIDAR:  # A handover that a long gap has undone.
            report_untested(out, SENSOR_LIDAR, sample.time_ns, OUTCOME_UNUSABLE)
            return
        start_lidar_from_sample(nav, settings, &past, seen, out)
    measure_lidar(&nav.pose, settings, &past, lag, Vec(seen.azimuth_rad, seen.elevation_rad, seen.range_m),
                  &measurement)
    fuse_pose(&nav.pose, &measurement, gate_for(settings, SENSOR_LIDAR), &innovation)
    report(out, SENSOR_LIDAR, sample.time_ns, &innovation)
    # One LIDAR sample gives the whole position, so a fresh start loses nothing that widening would keep.
    if watch(&nav.lidar_monitor, settings, sample.time_ns, innovation.outcome == OUTCOME_FUSED) != CARRY_ON:
        drop_lidar_states(&nav.pose, settings)
        if <int>settings.filter == FILTER_LIDAR:
            raise_event(out, EVENT_FILTER_RESTARTED, 0)


cdef inline void take_sample(Navigator* nav, const Settings* settings, const Sample* sample,
                             Downlink* out) noexcept nogil:
    cdef int sensor = sensor_of(sample.identification)
    cdef const GnssPacket* fix = &sample.reading.gnss
    cdef Innovation innovation
    if sensor == SENSOR_LIDAR:
        nav.lidar_seen_ns = sample.time_ns
    if seconds(out.now_ns - sample.time_ns) > MAX_LATE_S:
        report_untested(out, sensor, sample.time_ns, OUTCOME_LATE)
    elif sensor == SENSOR_GYRO:
        take_gyro(nav, settings, sample, out)
    elif sensor == SENSOR_STAR_TRACKER:
        take_tracker(nav, settings, sample, out)
    elif sensor == SENSOR_GNSS:
        take_fix(&nav.orbit, settings, sample.time_ns, State(load(fix.position_m), load(fix.velocity_mps)),
                 gate_for(settings, sensor), &innovation)
        report(out, sensor, sample.time_ns, &innovation)
    elif not nav.orbit.known or (nav.burning and sensor == SENSOR_CAMERA):
        report_untested(out, sensor, sample.time_ns, OUTCOME_UNUSABLE)
    elif sensor == SENSOR_MANOEUVRE:
        take_manoeuvre(nav, settings, sample, out)
    elif sample.identification == BEARING_ID:
        queue(nav, sensor, sample.time_ns,
              Sighting(unit(load(sample.reading.values)), Vec(0, 0, 0), square(settings.camera_noise_rad), 0),
              out)
    elif sensor == SENSOR_CAMERA:
        take_angles(nav, settings, sample, settings.camera_noise_rad, out)
    elif <int>settings.filter == FILTER_LIDAR or has_lidar_states(&nav.pose):
        take_lidar(nav, settings, sample, out)
    elif model_for(<int>settings.filter).takes_range:
        take_angles(nav, settings, sample, settings.lidar_noise_rad, out)
    else:
        report_untested(out, sensor, sample.time_ns, OUTCOME_STANDBY)
