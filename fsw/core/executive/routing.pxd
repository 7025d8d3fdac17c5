# Dispatch of the samples that are due, each for the time of its own tag: to the chaser's own state, or to
# the chosen track. The attitude is advanced through the LIDAR filter, which may be coupled to it.

from libc.stdint cimport int64_t

from fsw.core.executive.state cimport Core, context_now, publish
from fsw.core.guidance.steering cimport is_steering
from fsw.core.health.journal cimport note_event, note_sample
from fsw.core.health.staleness cimport gyro_timeout
from fsw.core.math cimport MAX_STATES, Quaternion, Vec, copy, load, load_quaternion, nanoseconds, normalise
from fsw.core.math cimport seconds
from fsw.core.orbit.earth cimport load_state
from fsw.core.own.alignment cimport Trackers, aligned, takes_the_lead
from fsw.core.own.attitude cimport Attitude
from fsw.core.own.gyro cimport reinstate_gyro
from fsw.core.own.own cimport take_gnss, take_reported_burn
from fsw.core.own.star_tracker cimport take_tracker
from fsw.core.samples.images cimport NO_IMAGE, WaitingImage, image_tagged
from fsw.core.samples.inbox cimport Inbox, Sample, count_due, discard, has_room_to_wait, latest_tag
from fsw.core.samples.mounts cimport tracker_index
from fsw.core.samples.readings cimport reading_of
from fsw.core.storage.state cimport FlightState
from fsw.core.telemetry.body cimport send_target_state
from fsw.core.tracking.body.estimator cimport take_pose
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.intake cimport orient_image, take_target_sample
from fsw.core.tracking.lidar.filter cimport correct_target, propagate
from fsw.core.tracking.table cimport chosen_track, is_return_of_another, update_lidar
from relnav_codec cimport *

cdef enum:
    MAX_LATE_S = 120
    USUAL_LATE_S = 10  # Any sensor may be so late. A later sample is reported, even if it can be fused.


cdef inline void advance_attitude(FlightState* state, const Context* context, int64_t time_ns,
                                  bint measured) noexcept nogil:
    propagate(&chosen_track(&state.tracking).lidar, &state.own.attitude, context, time_ns, measured)


cdef inline void route_gyro(FlightState* state, const Context* context, const Sample* sample) noexcept nogil:
    cdef Attitude* attitude = &state.own.attitude
    cdef Vec reading = load(reading_of(sample).gyro.rate_radps)
    cdef int64_t timeout_ns = nanoseconds(gyro_timeout(context.settings))
    if sample.time_ns < max(attitude.gyro_ns, attitude.time_ns - timeout_ns):
        note_sample(context.journal, SENSOR_GYRO, sample.time_ns, OUTCOME_LATE)
        return
    advance_attitude(state, context, sample.time_ns - timeout_ns, False)
    if attitude.gyro_out and not reinstate_gyro(attitude, context.settings, sample.time_ns, reading,
                                                context.journal):
        note_sample(context.journal, SENSOR_GYRO, sample.time_ns, OUTCOME_STANDBY)
        return
    attitude.gyro, attitude.gyro_ns = reading, sample.time_ns
    advance_attitude(state, context, sample.time_ns, True)
    note_sample(context.journal, SENSOR_GYRO, sample.time_ns, OUTCOME_FUSED)


cdef inline void route_tracker(FlightState* state, const Context* context,
                               const Sample* sample) noexcept nogil:
    cdef Quaternion measured = normalise(load_quaternion(reading_of(sample).star_tracker.quaternion))
    cdef Attitude* attitude = &state.own.attitude
    cdef double correction[MAX_STATES]
    advance_attitude(state, context, sample.time_ns, False)
    cdef Trackers* trackers = &state.own.trackers
    cdef int index = tracker_index(sample)
    if not takes_the_lead(trackers, index, attitude, context.settings, sample.time_ns, measured):
        note_sample(context.journal, SENSOR_STAR_TRACKER, sample.time_ns, OUTCOME_STANDBY)
    elif take_tracker(attitude, context.settings, sample.time_ns, aligned(trackers, index, measured),
                      correction, context.journal):
        correct_target(&chosen_track(&state.tracking).lidar, attitude, correction)


cdef inline void route_wheels(FlightState* state, const Context* context,
                              const Sample* sample) noexcept nogil:
    """A sample that is older than a cycle lacks the torques since, which the core's own sum has."""
    cdef bint fresh = seconds(context.now_ns - sample.time_ns) < context.settings.minor_period_s
    if fresh and state.vehicle.loaded:
        copy(sample.values, state.actuators.momenta, state.vehicle.wheel_count)
    note_sample(context.journal, SENSOR_WHEELS, sample.time_ns,
                OUTCOME_FUSED if fresh and state.vehicle.loaded else OUTCOME_STANDBY)


cdef inline void route_manoeuvre(FlightState* state, const Context* context,
                                 const Sample* sample) noexcept nogil:
    cdef bint fits = state.own.ledger.count - chosen_track(&state.tracking).entries_read < LEDGER_ENTRIES
    take_reported_burn(&state.own, context.settings, sample.time_ns, &reading_of(sample).manoeuvre)
    advance_attitude(state, context, sample.time_ns, False)
    update_lidar(&state.tracking, &state.own.attitude, context)
    note_sample(context.journal, SENSOR_MANOEUVRE, sample.time_ns,
                OUTCOME_FUSED if fits else OUTCOME_OVERFLOW)


cdef inline void route_pose(Core* core, const Context* context, const Sample* sample) noexcept nogil:
    cdef FlightState* state = &core.state
    cdef double major_period_s = context.settings.major_cycles * context.settings.minor_period_s
    if (take_pose(&state.body, chosen_track(&state.tracking), &state.own.attitude, context, sample)
            and seconds(context.now_ns - state.body.reported_ns) > major_period_s
            - 0.5 * context.settings.minor_period_s):
        state.body.reported_ns = context.now_ns
        send_target_state(&core.telemetry, &state.body, context.settings)


cdef inline void route(Core* core, const Context* context, const Sample* sample) noexcept nogil:
    cdef FlightState* state = &core.state
    cdef int sensor = sample.sensor
    cdef WaitingImage* image = NULL
    if sample.identification == SPOTS_ID:
        image = image_tagged(&core.samples.images, sample.time_ns)
        if image == NULL:
            note_sample(context.journal, sensor, sample.time_ns, OUTCOME_OVERFLOW)
            return
        image.stage = NO_IMAGE
    cdef double late_s = seconds(context.now_ns - sample.time_ns)
    if (USUAL_LATE_S + context.settings.minor_period_s <= late_s <= MAX_LATE_S
            and sensor in (SENSOR_CAMERA, SENSOR_STAR_TRACKER, SENSOR_GNSS)):
        note_event(context.journal, EVENT_SAMPLE_LATE, sensor)
    if late_s > MAX_LATE_S:
        note_sample(context.journal, sensor, sample.time_ns, OUTCOME_LATE)
    elif sensor == SENSOR_GYRO:
        route_gyro(state, context, sample)
    elif sensor == SENSOR_STAR_TRACKER:
        route_tracker(state, context, sample)
    elif sensor == SENSOR_WHEELS:
        route_wheels(state, context, sample)
    elif sensor == SENSOR_GNSS:
        take_gnss(&state.own, context.settings, sample.time_ns, load_state(sample.values), state.safety.armed,
                  context.journal)
    elif not state.own.orbit.known or (sensor == SENSOR_CAMERA and state.guidance.firing.active):
        note_sample(context.journal, sensor, sample.time_ns, OUTCOME_UNUSABLE)
    elif sensor == SENSOR_MANOEUVRE:
        route_manoeuvre(state, context, sample)
    elif sensor == SENSOR_POSE:
        route_pose(core, context, sample)
    elif image != NULL:
        orient_image(chosen_track(&state.tracking), &state.own.attitude, context, sample, image)
    elif sensor == SENSOR_LIDAR and is_return_of_another(
            &state.tracking, context.settings, reading_of(sample).lidar.range_m):
        note_sample(context.journal, sensor, sample.time_ns, OUTCOME_STANDBY)
    else:
        take_target_sample(chosen_track(&state.tracking), &state.tracking.range_check.echoes,
                           &state.own.attitude, context, sample)


cdef inline int64_t fusion_horizon(const Core* core, int64_t now_ns, int64_t timeout_ns) noexcept nogil:
    """The time up to which samples are fused. The others wait for a gyro that comes late, unless the core
    steers: control needs the present attitude, and takes it from the star tracker instead."""
    cdef const Inbox* inbox = &core.samples.inbox
    cdef int64_t gyro_ns = latest_tag(inbox, GYRO_ID, now_ns)
    cdef bint waits = timeout_ns < now_ns - gyro_ns <= timeout_ns + nanoseconds(USUAL_LATE_S)
    if waits and has_room_to_wait(inbox) and not is_steering(&core.state.guidance, &core.state.settings):
        return gyro_ns
    return now_ns


cdef inline void take_due_samples(Core* core) noexcept nogil:
    """They go in the order of their tags, but a gyro sample precedes those within its interval."""
    cdef FlightState* state = &core.state
    cdef const Sample* samples = &core.samples.inbox.samples[0]
    cdef Context context = context_now(core)
    cdef int64_t timeout_ns = nanoseconds(gyro_timeout(&state.settings))
    cdef int64_t horizon_ns = fusion_horizon(core, context.now_ns, timeout_ns)
    cdef unsigned int due = count_due(&core.samples.inbox, horizon_ns), ahead = 0, i
    update_lidar(&state.tracking, &state.own.attitude, &context)
    for i in range(due):
        while ahead <= i or (ahead < due and state.own.attitude.gyro_ns < samples[i].time_ns
                             and samples[ahead].time_ns - samples[i].time_ns < timeout_ns):
            if samples[ahead].identification == GYRO_ID:
                route(core, &context, &samples[ahead])
                publish(core)
            ahead += 1
        if samples[i].identification != GYRO_ID:
            route(core, &context, &samples[i])
            publish(core)
    discard(&core.samples.inbox, due)
    # The attitude waits for a gyro that runs behind the clock, until the timeout.
    advance_attitude(state, &context, horizon_ns - timeout_ns, False)
