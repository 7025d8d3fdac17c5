# The packets that report the state of the core. fsw/packets/downlink.py describes their fields.

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy, memset

from fsw.core.actuation.actuation cimport Actuation
from fsw.core.actuation.actuators cimport Actuators, Orders
from fsw.core.guidance.glideslope cimport reference_point
from fsw.core.guidance.mission cimport Mission, present_step
from fsw.core.guidance.modes cimport Guidance
from fsw.core.guidance.sequencer cimport time_left
from fsw.core.guidance.steering cimport is_on_leg, time_to_go
from fsw.core.health.journal cimport Answer
from fsw.core.math cimport Vec, copy, store, store_quaternion, variance_of
from fsw.core.own.attitude cimport ATTITUDE_ERROR, GYRO_BIAS, Attitude
from fsw.core.own.clock cimport Clock
from fsw.core.own.discipline cimport Discipline
from fsw.core.own.ledger cimport Ledger
from fsw.core.telemetry.events cimport Telemetry, send, single
from fsw.core.tracking.association.tracklet cimport Tracklet
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.management cimport ImageReport
from fsw.core.tracking.solution cimport Solution, TrackStatus, chosen_first
from fsw.core.tracking.table cimport Tracking, count_tracks, track_status
from relnav_codec cimport *


cdef inline void narrow(const double* values, float* singles, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        singles[i] = single(values[i])


cdef inline void send_boot(Telemetry* telemetry, int64_t now_ns) noexcept nogil:
    cdef BootPacket fields = BootPacket(PROTOCOL_VERSION, CORE_VERSION)
    cdef uint8_t packet[BOOT_BYTES]
    send(telemetry, packet, BOOT_ID, now_ns, pack_boot(&fields, packet))


cdef inline void send_acknowledgement(Telemetry* telemetry, int64_t now_ns, uint32_t command_id,
                                      Answer given) noexcept nogil:
    cdef AcknowledgementPacket fields = AcknowledgementPacket(command_id, given.verdict, given.detail)
    cdef uint8_t packet[ACKNOWLEDGEMENT_BYTES]
    send(telemetry, packet, ACKNOWLEDGEMENT_ID, now_ns, pack_acknowledgement(&fields, packet))


cdef inline void send_navigation(Telemetry* telemetry, int64_t now_ns,
                                 const Solution* solution) noexcept nogil:
    cdef NavigationPacket fields
    cdef uint8_t packet[NAVIGATION_BYTES]
    fields.filter, fields.age_s = solution.filter, solution.age_s
    copy(solution.state, fields.state, 6)
    copy(solution.covariance, fields.covariance, 21)
    fields.camera_bias_rad[0] = single(solution.camera_bias_rad[0])
    fields.camera_bias_rad[1] = single(solution.camera_bias_rad[1])
    fields.drag_mps2 = single(solution.drag_mps2)
    send(telemetry, packet, NAVIGATION_ID, now_ns, pack_navigation(&fields, packet))


cdef inline void send_range_interval(Telemetry* telemetry, int64_t now_ns,
                                     const Solution* solution) noexcept nogil:
    cdef RangeIntervalPacket fields = RangeIntervalPacket(
        solution.range_low, solution.range_high, solution.hypotheses, single(solution.clock_offset_s))
    cdef uint8_t packet[RANGE_INTERVAL_BYTES]
    send(telemetry, packet, RANGE_INTERVAL_ID, now_ns, pack_range_interval(&fields, packet))


cdef inline int health_of(const TrackStatus* track, const Tracklet* tracklet) noexcept nogil:
    if track.disputed or track.solution.on_probation and not track.on_lidar:
        return HEALTH_DISPUTED
    if track.solution.manoeuvring and not track.on_lidar:
        return HEALTH_MANOEUVRING
    if track.stale:
        return HEALTH_STALE
    return HEALTH_SEEN if tracklet.hits or track.on_lidar else HEALTH_UNSEEN


cdef inline void send_track(Telemetry* telemetry, int64_t now_ns, const TrackStatus* track,
                            const Tracklet* tracklet) noexcept nogil:
    cdef const Solution* solution = track.solution
    cdef TrackPacket fields
    cdef uint8_t packet[TRACK_BYTES]
    fields.number, fields.chosen, fields.health = track.number, track.chosen, health_of(track, tracklet)
    fields.age_s, fields.magnitude = solution.age_s, tracklet.magnitude
    copy(solution.state, fields.state, 6)
    copy(solution.covariance, fields.covariance, 21)
    fields.low_m, fields.high_m = solution.range_low, solution.range_high
    fields.hypotheses = solution.hypotheses
    send(telemetry, packet, TRACK_ID, now_ns, pack_track(&fields, packet))


cdef inline void send_solutions(Telemetry* telemetry, const Tracking* tracking, const Attitude* attitude,
                                const Context* context) noexcept nogil:
    cdef const Solution* chosen = &tracking.tracks[tracking.chosen].solution
    cdef TrackStatus status
    cdef int rank, i
    for rank in range(count_tracks(tracking)):
        i = chosen_first(tracking.chosen, rank)
        if tracking.tracks[i].number and tracking.tracks[i].solution.valid:
            status = track_status(tracking, i, attitude, context)
            send_track(telemetry, context.now_ns, &status, &tracking.association.tracklets[i])
    if chosen.valid:
        send_navigation(telemetry, context.now_ns, chosen)
        send_range_interval(telemetry, context.now_ns, chosen)


cdef inline void send_assignments(Telemetry* telemetry, const Tracking* tracking,
                                  const ImageReport* image) noexcept nogil:
    cdef AssignmentsPacket fields
    cdef uint8_t packet[ASSIGNMENTS_BYTES]
    cdef int rank, i
    fields.candidates = image.candidates
    for rank in range(MAX_TRACKS):
        i = chosen_first(tracking.chosen, rank)
        fields.tracks[rank], fields.spots[rank] = tracking.tracks[i].number, image.spots[i] + 1
    send(telemetry, packet, ASSIGNMENTS_ID, image.time_ns, pack_assignments(&fields, packet))


cdef inline void send_attitude(Telemetry* telemetry, const Attitude* attitude) noexcept nogil:
    cdef AttitudePacket fields
    cdef uint8_t packet[ATTITUDE_BYTES]
    cdef int axis
    store_quaternion(attitude.quaternion, fields.quaternion)
    for axis in range(3):
        fields.sigma_rad[axis] = single(sqrt(variance_of(&attitude.factors, ATTITUDE_ERROR + axis)))
        fields.gyro_bias_radps[axis] = single(attitude.state[GYRO_BIAS + axis])
    send(telemetry, packet, ATTITUDE_ID, attitude.time_ns, pack_attitude(&fields, packet))


cdef inline void send_housekeeping(Telemetry* telemetry, int64_t now_ns) noexcept nogil:
    cdef HousekeepingPacket* fields = &telemetry.counters.totals
    cdef uint8_t packet[HOUSEKEEPING_BYTES]
    memcpy(fields.fused, telemetry.counters.fused, sizeof(fields.fused))
    memcpy(fields.rejected, telemetry.counters.rejected, sizeof(fields.rejected))
    fields.stale = telemetry.health.stale
    send(telemetry, packet, HOUSEKEEPING_ID, now_ns, pack_housekeeping(fields, packet))


cdef inline void send_guidance(Telemetry* telemetry, int64_t now_ns, const Guidance* guidance,
                               const Ledger* ledger, double pointing_error_rad) noexcept nogil:
    cdef GuidancePacket fields
    cdef uint8_t packet[GUIDANCE_BYTES]
    fields.mode = guidance.mode
    store(reference_point(&guidance.slope) if is_on_leg(guidance) else Vec(0, 0, 0), fields.reference_m)
    fields.time_to_go_s = single(time_to_go(guidance, now_ns))
    fields.pointing_error_rad = pointing_error_rad
    fields.delta_v_mps = single(ledger.commanded.spent)
    send(telemetry, packet, GUIDANCE_ID, now_ns, pack_guidance(&fields, packet))


cdef inline void send_mission_status(Telemetry* telemetry, int64_t now_ns,
                                     const Guidance* guidance) noexcept nogil:
    cdef const Mission* mission = &guidance.mission
    cdef bint runs = mission.flown and mission.stage != STAGE_COMPLETED
    cdef MissionStatusPacket fields = MissionStatusPacket(
        mission.index + 1, mission.count, present_step(mission).kind, mission.stage,
        single(mission.place.radius_m if mission.flown and mission.place.chosen else 0),
        single(time_left(mission, now_ns) if runs else 0), single(guidance.planned_mps))
    cdef uint8_t packet[MISSION_STATUS_BYTES]
    send(telemetry, packet, MISSION_STATUS_ID, now_ns, pack_mission_status(&fields, packet))


cdef inline bint send_actuation(Telemetry* telemetry, int64_t now_ns,
                                const Actuation* command) noexcept nogil:
    cdef ActuationPacket fields
    cdef uint8_t packet[ACTUATION_BYTES]
    store(command.torque_body, fields.torque_nm)
    store(command.thrust_body, fields.thrust_mps2)
    return send(telemetry, packet, ACTUATION_ID, now_ns, pack_actuation(&fields, packet))


cdef inline bint send_orders(Telemetry* telemetry, int64_t now_ns, const Orders* orders,
                             const Actuators* actuators) noexcept nogil:
    cdef ActuatorsPacket fields
    cdef uint8_t packet[ACTUATORS_BYTES]
    narrow(orders.on_times, fields.on_times_s, MAX_THRUSTERS)
    narrow(orders.wheel_torques, fields.wheel_torques_nm, MAX_WHEELS)
    narrow(<const double*>&orders.dipole, fields.dipole_am2, 3)
    fields.closed_valves = actuators.closed_valves
    return send(telemetry, packet, ACTUATORS_ID, now_ns, pack_actuators(&fields, packet))


cdef inline void send_resources(Telemetry* telemetry, int64_t now_ns, const Actuators* actuators,
                                const Settings* settings) noexcept nogil:
    cdef ResourcesPacket fields
    cdef uint8_t packet[RESOURCES_BYTES]
    fields.propellant_kg, fields.pulses = actuators.propellant, actuators.pulses
    narrow(actuators.momenta, fields.wheel_momenta_nms, MAX_WHEELS)
    fields.thrust_scale, fields.max_thrust_mps2 = actuators.thrust_scale, settings.max_thrust_mps2
    fields.undelivered_mps = single(actuators.undelivered_mps)
    fields.undelivered_nms = single(actuators.undelivered_nms)
    fields.closed_valves = actuators.closed_valves
    send(telemetry, packet, RESOURCES_ID, now_ns, pack_resources(&fields, packet))


cdef inline void send_parameters(Telemetry* telemetry, int64_t now_ns,
                                 const Settings* settings) noexcept nogil:
    cdef ParameterValuesPacket fields
    cdef uint8_t packet[PARAMETER_VALUES_BYTES]
    memset(&fields, 0, sizeof(ParameterValuesPacket))
    fields.count = PARAMETER_COUNT
    memcpy(fields.values, settings, min(sizeof(Settings), sizeof(fields.values)))
    send(telemetry, packet, PARAMETER_VALUES_ID, now_ns, pack_parameter_values(&fields, packet))


cdef inline void send_alarm(Telemetry* telemetry, int64_t now_ns, int mode, int rule, bint aborts,
                            double value, double threshold) noexcept nogil:
    cdef AlarmPacket fields = AlarmPacket(rule, mode, aborts, single(value), single(threshold))
    cdef uint8_t packet[ALARM_BYTES]
    send(telemetry, packet, ALARM_ID, now_ns, pack_alarm(&fields, packet))


cdef inline void send_clock(Telemetry* telemetry, int64_t now_ns, const Discipline* discipline,
                            double drift) noexcept nogil:
    cdef ClockPacket fields = ClockPacket(discipline.offset_ns, single(discipline.error_s),
                                          single(-1e6 * drift), discipline.voters)
    cdef uint8_t packet[CLOCK_BYTES]
    send(telemetry, packet, CLOCK_ID, now_ns, pack_clock(&fields, packet))


cdef inline void send_cycle_end(Telemetry* telemetry, const Clock* clock,
                                uint32_t input_bytes) noexcept nogil:
    cdef CycleEndPacket fields = CycleEndPacket(clock.cycle - 1, input_bytes,
                                                telemetry.counters.totals.bad_frames)
    cdef uint8_t packet[CYCLE_END_BYTES]
    send(telemetry, packet, CYCLE_END_ID, clock.tick_ns, pack_cycle_end(&fields, packet))
