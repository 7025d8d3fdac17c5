# Every packet that the core sends, but for the checkpoints, is built here.

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memset

from fsw.core.executive.state cimport CHOSEN, Core, Throttle
from fsw.core.guidance.glideslope cimport reference_point
from fsw.core.guidance.modes cimport Guidance
from fsw.core.guidance.steering cimport is_on_leg, time_to_go
from fsw.core.health.journal cimport NO_EVENT, Entry, Journal
from fsw.core.health.staleness cimport mark_fused
from fsw.core.link.downlink cimport transmit
from fsw.core.math.elementary cimport clamp, seconds
from fsw.core.math.matrix cimport copy
from fsw.core.math.quaternion cimport store_quaternion
from fsw.core.math.ud cimport Innovation, variance_of
from fsw.core.math.vector cimport Vec, store
from fsw.core.own.attitude cimport ATTITUDE_ERROR, GYRO_BIAS, Attitude
from fsw.core.own.clock cimport Discipline
from fsw.core.tracking.association.tracklet cimport Tracklet
from fsw.core.tracking.solution cimport Solution, TrackStatus
from relnav_codec cimport *

cdef enum:
    THROTTLE_S = 60
    EVENTS_PER_THROTTLE = 6


cdef inline float single(double value) noexcept nogil:
    """Saturates where a plain conversion would give infinity."""
    return <float>clamp(value, -1e38, 1e38)


cdef inline bint send_at(Core* core, uint8_t* packet, int identification, int64_t time_ns,
                         bint finite) noexcept nogil:
    """A packet is withheld, and counted, if its values are not `finite` or there is no room."""
    cdef bint sent = finite and transmit(&core.downlink, packet, identification, time_ns)
    core.counters.packets_withheld += not sent
    return sent


cdef inline bint send(Core* core, uint8_t* packet, int identification, bint finite) noexcept nogil:
    return send_at(core, packet, identification, core.clock.now_ns, finite)


cdef inline void send_event(Core* core, int event, double value) noexcept nogil:
    cdef Throttle* throttle = &core.throttle
    cdef EventPacket fields = EventPacket(event, core.state.guidance.mode, value)
    cdef uint8_t packet[EVENT_BYTES]
    if seconds(core.clock.now_ns - throttle.since_ns[event]) >= THROTTLE_S:
        throttle.since_ns[event], throttle.sent[event] = core.clock.now_ns, 0
    if event != EVENT_MODE_CHANGED:
        if throttle.sent[event] >= EVENTS_PER_THROTTLE:
            core.counters.events_throttled += 1
            return
        throttle.sent[event] += 1
    send(core, packet, EVENT_ID, pack_event(&fields, packet))


cdef inline void send_innovation(Core* core, const Entry* sample) noexcept nogil:
    cdef const Innovation* innovation = &sample.innovation
    cdef InnovationPacket fields
    cdef uint8_t packet[INNOVATION_BYTES]
    cdef int i
    memset(&fields, 0, sizeof(InnovationPacket))
    fields.sensor, fields.outcome, fields.count = sample.sensor, sample.outcome, innovation.count
    for i in range(innovation.count):
        fields.innovation[i] = single(innovation.value[i])
        fields.sigma[i] = single(sqrt(innovation.variance[i]))
    if innovation.count and innovation.threshold > 0:
        fields.gate_ratio = single(innovation.chi_square / innovation.threshold)
    send_at(core, packet, INNOVATION_ID, sample.time_ns, pack_innovation(&fields, packet))


cdef inline void report_sample(Core* core, const Entry* sample) noexcept nogil:
    cdef bint fused = sample.outcome == OUTCOME_FUSED
    cdef bint only_counted = fused and (sample.sensor == SENSOR_GYRO or sample.sensor == SENSOR_MANOEUVRE)
    if fused:
        core.counters.fused[sample.sensor] += 1
        mark_fused(&core.health, sample.sensor, sample.time_ns)
    else:
        core.counters.rejected[sample.sensor] += 1
    if not only_counted:
        send_innovation(core, sample)


cdef inline void publish(Core* core, Journal* journal) noexcept nogil:
    """Send what the journal holds, and empty it."""
    cdef const Entry* entry
    cdef int i
    for i in range(journal.count):
        entry = &journal.entries[i]
        if entry.event == NO_EVENT:
            report_sample(core, entry)
        else:
            send_event(core, entry.event, entry.value)
    journal.count = 0


cdef inline void publish_for_neighbour(Core* core, Journal* journal, int number) noexcept nogil:
    """The other events and the innovations carry no number, and so speak of the chosen track alone."""
    cdef int i
    for i in range(journal.count):
        if journal.entries[i].event == EVENT_FILTER_RESTARTED:
            send_event(core, EVENT_TRACK_RESTARTED, number)
        elif journal.entries[i].event == EVENT_TARGET_MANOEUVRED:
            send_event(core, EVENT_TRACK_MANOEUVRED, number)
    journal.count = 0


cdef inline void send_boot(Core* core) noexcept nogil:
    cdef BootPacket fields = BootPacket(PROTOCOL_VERSION, CORE_VERSION)
    cdef uint8_t packet[BOOT_BYTES]
    send(core, packet, BOOT_ID, pack_boot(&fields, packet))


cdef inline void send_acknowledgement(Core* core, uint32_t command_id, int verdict,
                                      int detail) noexcept nogil:
    cdef AcknowledgementPacket fields = AcknowledgementPacket(command_id, verdict, detail)
    cdef uint8_t packet[ACKNOWLEDGEMENT_BYTES]
    send(core, packet, ACKNOWLEDGEMENT_ID, pack_acknowledgement(&fields, packet))


cdef inline void send_navigation(Core* core, const Solution* solution) noexcept nogil:
    cdef NavigationPacket fields
    cdef uint8_t packet[NAVIGATION_BYTES]
    fields.filter, fields.age_s = solution.filter, solution.age_s
    copy(solution.state, fields.state, 6)
    copy(solution.covariance, fields.covariance, 21)
    fields.camera_bias_rad[0] = single(solution.camera_bias_rad[0])
    fields.camera_bias_rad[1] = single(solution.camera_bias_rad[1])
    fields.drag_mps2 = single(solution.drag_mps2)
    send(core, packet, NAVIGATION_ID, pack_navigation(&fields, packet))


cdef inline void send_range_interval(Core* core, const Solution* solution) noexcept nogil:
    cdef RangeIntervalPacket fields = RangeIntervalPacket(
        solution.range_low, solution.range_high, solution.hypotheses, single(solution.clock_offset_s))
    cdef uint8_t packet[RANGE_INTERVAL_BYTES]
    send(core, packet, RANGE_INTERVAL_ID, pack_range_interval(&fields, packet))


cdef inline int health_of(const TrackStatus* track, const Tracklet* tracklet) noexcept nogil:
    if track.disputed:
        return HEALTH_DISPUTED
    if track.solution.manoeuvring and not track.on_lidar:
        return HEALTH_MANOEUVRING
    if track.stale:
        return HEALTH_STALE
    return HEALTH_SEEN if tracklet.hits or track.on_lidar else HEALTH_UNSEEN


cdef inline void send_track(Core* core, int place, const TrackStatus* track) noexcept nogil:
    cdef const Solution* solution = track.solution
    cdef const Tracklet* tracklet = &core.state.roster.tracklets[place]
    cdef TrackPacket fields
    cdef uint8_t packet[TRACK_BYTES]
    fields.number, fields.chosen = core.state.roster.numbers[place], place == CHOSEN
    fields.health, fields.age_s, fields.magnitude = health_of(track,
                                                              tracklet), solution.age_s, tracklet.magnitude
    copy(solution.state, fields.state, 6)
    copy(solution.covariance, fields.covariance, 21)
    fields.low_m, fields.high_m = solution.range_low, solution.range_high
    fields.hypotheses = solution.hypotheses
    send(core, packet, TRACK_ID, pack_track(&fields, packet))


cdef inline void send_assignments(Core* core, const AssignmentsPacket* fields,
                                  int64_t time_ns) noexcept nogil:
    cdef uint8_t packet[ASSIGNMENTS_BYTES]
    send_at(core, packet, ASSIGNMENTS_ID, time_ns, pack_assignments(fields, packet))


cdef inline void send_attitude(Core* core, const Attitude* attitude) noexcept nogil:
    cdef AttitudePacket fields
    cdef uint8_t packet[ATTITUDE_BYTES]
    cdef int axis
    store_quaternion(attitude.quaternion, fields.quaternion)
    for axis in range(3):
        fields.sigma_rad[axis] = single(sqrt(variance_of(&attitude.factors, ATTITUDE_ERROR + axis)))
        fields.gyro_bias_radps[axis] = single(attitude.state[GYRO_BIAS + axis])
    send_at(core, packet, ATTITUDE_ID, attitude.time_ns, pack_attitude(&fields, packet))


cdef inline void send_housekeeping(Core* core) noexcept nogil:
    cdef uint8_t packet[HOUSEKEEPING_BYTES]
    core.counters.stale = core.health.stale
    send(core, packet, HOUSEKEEPING_ID, pack_housekeeping(&core.counters, packet))


cdef inline void send_guidance(Core* core, const Guidance* guidance,
                               double pointing_error_rad) noexcept nogil:
    cdef GuidancePacket fields
    cdef uint8_t packet[GUIDANCE_BYTES]
    fields.mode = guidance.mode
    store(reference_point(&guidance.slope) if is_on_leg(guidance) else Vec(0, 0, 0), fields.reference_m)
    fields.time_to_go_s = single(time_to_go(guidance, core.clock.now_ns))
    fields.pointing_error_rad = pointing_error_rad
    fields.delta_v_mps = single(guidance.delta_v)
    send(core, packet, GUIDANCE_ID, pack_guidance(&fields, packet))


cdef inline bint send_actuation(Core* core, Vec torque_body, Vec thrust_body) noexcept nogil:
    cdef ActuationPacket fields
    cdef uint8_t packet[ACTUATION_BYTES]
    store(torque_body, fields.torque_nm)
    store(thrust_body, fields.thrust_mps2)
    return send(core, packet, ACTUATION_ID, pack_actuation(&fields, packet))


cdef inline void send_clock(Core* core, const Discipline* discipline, double drift) noexcept nogil:
    cdef ClockPacket fields = ClockPacket(discipline.offset_ns, single(discipline.error_s),
                                          single(-1e6 * drift), discipline.voters)
    cdef uint8_t packet[CLOCK_BYTES]
    send(core, packet, CLOCK_ID, pack_clock(&fields, packet))


cdef inline void send_cycle_end(Core* core, uint32_t cycle) noexcept nogil:
    cdef CycleEndPacket fields = CycleEndPacket(cycle, core.input_bytes, core.counters.bad_frames)
    cdef uint8_t packet[CYCLE_END_BYTES]
    send_at(core, packet, CYCLE_END_ID, core.clock.tick_ns, pack_cycle_end(&fields, packet))
