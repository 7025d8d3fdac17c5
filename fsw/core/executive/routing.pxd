# Each sample that is due goes to the chaser's own state or to the track, for the time of its own tag.

from libc.stdint cimport int64_t

from fsw.core.executive.feedback cimport note_feedback
from fsw.core.executive.roster cimport count_places, track_at
from fsw.core.executive.state cimport Core, Guarded, RangeSpan, open_context
from fsw.core.executive.telemetry cimport publish
from fsw.core.health.journal cimport Journal, note_event, note_sample
from fsw.core.health.staleness cimport gyro_timeout
from fsw.core.math.elementary cimport nanoseconds, seconds, square
from fsw.core.math.quaternion cimport Quaternion, load_quaternion, normalise
from fsw.core.math.ud cimport MAX_STATES
from fsw.core.math.vector cimport Vec, dot, into, load, norm, out_of, scale, subtract
from fsw.core.orbit.earth cimport State, load_state
from fsw.core.orbit.frames cimport Frame, frame_of
from fsw.core.own.attitude cimport Attitude
from fsw.core.own.gyro cimport reinstate_gyro
from fsw.core.own.orbit cimport OwnOrbit, add_delta_v, own_state, take_fix
from fsw.core.own.star_tracker cimport take_tracker
from fsw.core.own.thrust cimport BurnCheck, check_burn
from fsw.core.safety.neighbours cimport kick_neighbours
from fsw.core.safety.thrust cimport note_burn
from fsw.core.samples.images cimport NO_IMAGE, WaitingImage, image_tagged
from fsw.core.samples.inbox cimport Sample, count_due, discard
from fsw.core.samples.readings cimport reading_of, sensor_of
from fsw.core.tracking.camera.workspace cimport stop
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.intake cimport orient_image, take_target_sample
from fsw.core.tracking.lidar.filter cimport add_lidar_impulse, correct_target, propagate
from fsw.core.tracking.observations cimport Impulse, queue_impulse
from fsw.core.tracking.solution cimport Solution
from fsw.core.tracking.track cimport lidar_leads
from relnav_codec cimport *

cdef enum:
    MAX_LATE_S = 120

cdef extern from *:
    const double ECHO_SLACK "1.25"  # For the motion since the last major cycle, and errors of the range.
    const double KNOWN_SPAN "4.0"  # The far end of an interval over its near end.


cdef inline void advance_attitude(Guarded* state, const Context* context, int64_t time_ns,
                                  bint measured) noexcept nogil:
    propagate(&state.track.lidar, &state.own.attitude, context, time_ns, measured)


cdef inline void route_gyro(Guarded* state, const Context* context, const Sample* sample) noexcept nogil:
    cdef Attitude* attitude = &state.own.attitude
    cdef Vec reading = load(reading_of(sample).gyro.rate_radps)
    if sample.time_ns < attitude.gyro_ns:
        note_sample(context.journal, SENSOR_GYRO, sample.time_ns, OUTCOME_LATE)
        return
    advance_attitude(state, context, sample.time_ns - nanoseconds(gyro_timeout(context.settings)), False)
    if attitude.gyro_out and not reinstate_gyro(attitude, context.settings, sample.time_ns, reading,
                                                context.journal):
        note_sample(context.journal, SENSOR_GYRO, sample.time_ns, OUTCOME_STANDBY)
        return
    attitude.gyro, attitude.gyro_ns = reading, sample.time_ns
    advance_attitude(state, context, sample.time_ns, True)
    note_sample(context.journal, SENSOR_GYRO, sample.time_ns, OUTCOME_FUSED)


cdef inline void route_tracker(Guarded* state, const Context* context, const Sample* sample) noexcept nogil:
    cdef Quaternion measured = normalise(load_quaternion(reading_of(sample).star_tracker.quaternion))
    cdef Attitude* attitude = &state.own.attitude
    cdef double correction[MAX_STATES]
    advance_attitude(state, context, sample.time_ns, False)
    if take_tracker(attitude, context.settings, sample.time_ns, measured, correction, context.journal):
        correct_target(&state.track.lidar, attitude, correction)


cdef inline void restart_open_ranges(Guarded* state, Journal* journal) noexcept nogil:
    """A bank would take its range from a burn of unknown size. An abort still needs the chosen one."""
    cdef int place
    if state.guidance.mode == MODE_FAR_RANGE and state.track.camera.bank.open:
        stop(&state.track.camera)
        note_event(journal, EVENT_FILTER_RESTARTED, 0)
    for place in range(1, count_places(state)):
        if track_at(state, place).camera.bank.open:
            stop(&track_at(state, place).camera)
            note_event(journal, EVENT_TRACK_RESTARTED, state.roster.numbers[place])


cdef inline void take_back_thrust(Guarded* state, const Context* context, int64_t time_ns,
                                  Vec missing_inertial) noexcept nogil:
    """What GNSS has not seen of a burn. A LIDAR that leads has seen that for itself."""
    cdef const BurnCheck* check = &state.own.thrust.check
    cdef int64_t middle_ns = check.start_ns + (check.end_ns - check.start_ns) // 2
    cdef Frame frame = frame_of(own_state(context.orbit, context.settings, middle_ns))
    cdef Impulse impulse = Impulse(scale(-1, into(&frame.axes, missing_inertial)), check.variance, False)
    note_event(context.journal, EVENT_THRUST_SHORT, 1 - norm(missing_inertial) / norm(check.commanded))
    restart_open_ranges(state, context.journal)
    if lidar_leads(&state.track, context.settings):
        kick_neighbours(state.safety.neighbours, time_ns, impulse.delta_v, impulse.variance)
        if state.has_roster:
            note_feedback(&state.feedback, middle_ns, impulse.delta_v, impulse.variance)
        return
    queue_impulse(&state.track.waiting, middle_ns, impulse, context.journal)
    note_burn(&state.safety, max(check.end_ns, state.safety.path.epoch_ns), impulse.delta_v,
              impulse.variance)


cdef inline void route_fix(Guarded* state, const Context* context, const Sample* sample) noexcept nogil:
    cdef OwnOrbit* orbit = &state.own.orbit
    cdef State fix = load_state(sample.values)
    cdef bint auditing = state.safety.armed and orbit.known
    cdef double gap_s = seconds(sample.time_ns - orbit.monitor.fused_ns)
    cdef Vec predicted = fix.velocity
    if auditing:
        predicted = own_state(orbit, context.settings, sample.time_ns).velocity
    if not (take_fix(orbit, context.settings, sample.time_ns, fix, state.safety.armed, context.journal)
            and auditing):
        return
    cdef Vec missing = check_burn(&state.own.thrust.check, sample.time_ns, gap_s,
                                  subtract(fix.velocity, predicted), state.guidance.firing.active)
    if dot(missing, missing) > 0:
        take_back_thrust(state, context, sample.time_ns, missing)


cdef inline void route_manoeuvre(Guarded* state, const Context* context, const Sample* sample) noexcept nogil:
    cdef const ManoeuvrePacket* burn = &reading_of(sample).manoeuvre
    cdef Attitude* attitude = &state.own.attitude
    cdef Frame frame = frame_of(own_state(context.orbit, context.settings, sample.time_ns))
    cdef Vec delta_v_rtn = load(burn.delta_v_mps), delta_v_inertial = out_of(&frame.axes, delta_v_rtn)
    add_delta_v(&state.own.orbit, context.settings, sample.time_ns, delta_v_inertial)
    note_burn(&state.safety, sample.time_ns, delta_v_rtn, square(burn.sigma_mps))
    advance_attitude(state, context, sample.time_ns, False)
    add_lidar_impulse(&state.track.lidar, attitude, seconds(attitude.time_ns - sample.time_ns),
                      delta_v_inertial, square(burn.sigma_mps))
    cdef Impulse impulse = Impulse(delta_v_rtn, square(burn.sigma_mps), False)
    if queue_impulse(&state.track.waiting, sample.time_ns, impulse, context.journal):
        note_sample(context.journal, SENSOR_MANOEUVRE, sample.time_ns, OUTCOME_FUSED)


cdef inline bint holds(RangeSpan span, double range_m) noexcept nogil:
    return span.low / ECHO_SLACK <= range_m < span.high * ECHO_SLACK


cdef inline bint is_a_neighbours_echo(const Guarded* state, double range_m) noexcept nogil:
    """A LIDAR sees what is nearest. It may overrule the camera's range, but not with another target's. One
    that fits both belongs to a neighbour that knows its range, if it does so better than the chosen."""
    cdef const Solution* solution = &state.track.solution
    cdef RangeSpan chosen = RangeSpan(solution.range_low, solution.range_high), other
    cdef bint sharper
    cdef int i
    if not state.has_roster or lidar_leads(&state.track, &state.settings):
        return False
    for i in range(MAX_NEIGHBOURS):
        other = state.neighbour_ranges[i]
        sharper = other.high < KNOWN_SPAN * other.low and other.high * chosen.low < chosen.high * other.low
        if holds(other, range_m) and (sharper or not (solution.valid and holds(chosen, range_m))):
            return True
    return False


cdef inline void route(Core* core, const Context* context, const Sample* sample) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef int sensor = sensor_of(sample.identification)
    cdef WaitingImage* image = NULL
    if sample.identification == SPOTS_ID:
        image = image_tagged(&core.images, sample.time_ns)
        if image == NULL:
            note_sample(context.journal, sensor, sample.time_ns, OUTCOME_OVERFLOW)
            return
        image.stage = NO_IMAGE
    if seconds(context.now_ns - sample.time_ns) > MAX_LATE_S:
        note_sample(context.journal, sensor, sample.time_ns, OUTCOME_LATE)
    elif sensor == SENSOR_GYRO:
        route_gyro(state, context, sample)
    elif sensor == SENSOR_STAR_TRACKER:
        route_tracker(state, context, sample)
    elif sensor == SENSOR_GNSS:
        route_fix(state, context, sample)
    elif not state.own.orbit.known or (sensor == SENSOR_CAMERA and state.guidance.firing.active):
        note_sample(context.journal, sensor, sample.time_ns, OUTCOME_UNUSABLE)
    elif sensor == SENSOR_MANOEUVRE:
        route_manoeuvre(state, context, sample)
    elif image != NULL:
        orient_image(&state.track, &state.own.attitude, context, sample, image)
    elif sensor == SENSOR_LIDAR and is_a_neighbours_echo(state, reading_of(sample).lidar.range_m):
        note_sample(context.journal, sensor, sample.time_ns, OUTCOME_STANDBY)
    else:
        take_target_sample(&state.track, &state.own.attitude, context, sample)


cdef inline void take_due_samples(Core* core) noexcept nogil:
    """In the order of their tags, but a gyro sample goes before those that fall within its interval."""
    cdef Guarded* state = &core.state
    cdef const Sample* samples = &core.inbox.samples[0]
    cdef Journal journal
    cdef Context context = open_context(core, &journal)
    cdef int64_t patience_ns = nanoseconds(gyro_timeout(&state.settings))
    cdef unsigned int due = count_due(&core.inbox, context.now_ns), ahead = 0, i
    for i in range(due):
        while ahead <= i or (ahead < due and state.own.attitude.gyro_ns < samples[i].time_ns
                             and samples[ahead].time_ns - samples[i].time_ns < patience_ns):
            if samples[ahead].identification == GYRO_ID:
                route(core, &context, &samples[ahead])
                publish(core, &journal)
            ahead += 1
        if samples[i].identification != GYRO_ID:
            route(core, &context, &samples[i])
            publish(core, &journal)
    discard(&core.inbox, due)
    # The attitude waits for the gyro, which may run behind the clock, but not for ever.
    advance_attitude(state, &context, context.now_ns - patience_ns, False)
