# Commands, parameters, first states, plans and gravity terms. Each takes effect at once, which is between
# cycles, and is answered at once.

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy, memmove, memset

from fsw.core.executive.checkpoint cimport write_checkpoint
from fsw.core.executive.integrity cimport flip_bit, seal
from fsw.core.executive.modes cimport change_mode, interrupt_burn
from fsw.core.executive.roster cimport choose_track, count_places, drop_neighbours, place_of, track_at
from fsw.core.executive.settings cimport can_rendezvous, find_misfit, may_be_flown, set_value
from fsw.core.executive.state cimport CHOSEN, Core, Guarded, is_time, may_burn, open_context, track_status
from fsw.core.executive.telemetry cimport publish, send_acknowledgement, send_event
from fsw.core.executive.timekeeping cimport set_time
from fsw.core.guidance.glideslope cimport Glideslope, Leg
from fsw.core.guidance.modes cimport Guidance
from fsw.core.guidance.requests cimport Transition
from fsw.core.health.journal cimport Journal
from fsw.core.link.framing cimport crc32, is_whole
from fsw.core.math.ud cimport Factors, factorise
from fsw.core.math.vector cimport load, norm
from fsw.core.orbit.kaula cimport MAX_HARMONIC, Term
from fsw.core.own.orbit cimport MAX_TERMS, GravityTerms
from fsw.core.tracking.association.identity cimport UNDECIDED
from fsw.core.tracking.camera.filter cimport change_terms
from fsw.core.tracking.camera.workspace cimport CameraFilter, Workspace, is_running, prepare
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.handover cimport CAMERA_MISSES, hand_to_camera
from fsw.core.tracking.lidar.filter cimport stop_lidar
from fsw.core.tracking.observations cimport has_impulse
from fsw.core.tracking.solution cimport FARTHEST_TARGET_M, THRUST_SLACK, TrackStatus, is_converged
from fsw.core.tracking.track cimport Track, offer_first_state, restart_track, trust_lidar
from relnav_codec cimport *


cdef struct Answer:
    int verdict
    int detail


cdef inline Answer answer(int verdict) noexcept nogil:
    return Answer(verdict, 0)


cdef inline void command_mode(Core* core, int mode) noexcept nogil:
    """With a new approach, the ground also forgives what ended the last."""
    if mode != MODE_RETREAT and mode != MODE_IDLE:
        core.state.own.thrust.check.failed = False
        trust_lidar(&core.state.track.lidar)
    change_mode(core, Transition(mode, CAUSE_COMMANDED))


cdef inline void drop_if_doubtful(Core* core) noexcept nogil:
    """For a second attempt. A fault may have cost the Gaussian-sum bank its true node, which never returns, or
    have left an estimate that refuses the camera, whose dispute would end this attempt too."""
    cdef Guarded* state = &core.state
    cdef TrackStatus track = track_status(core)
    cdef const CameraFilter* camera = &state.track.camera
    cdef bint refuses = is_running(camera) and camera.monitor.misses >= CAMERA_MISSES
    if refuses or camera.bank.open and not is_converged(&track, &state.settings, THRUST_SLACK):
        restart_track(&state.track, &state.own.attitude, &state.settings)
        send_event(core, EVENT_FILTER_RESTARTED, 0)


cdef inline Answer choose_target(Core* core, uint32_t number) noexcept nogil:
    """Not in the middle of an approach or a burn, nor before all tracks have heard of the last thrust. A
    rendezvous that has not begun to close starts over."""
    cdef Guarded* state = &core.state
    cdef int place = place_of(state, number), mode = state.guidance.mode
    cdef bint closing = mode not in (MODE_IDLE, MODE_SEARCH, MODE_FAR_RANGE, MODE_RETREAT)
    cdef Journal journal
    cdef Context context = open_context(core, &journal)
    if place == UNDECIDED:
        return answer(VERDICT_OUT_OF_RANGE)
    if place != CHOSEN:
        if closing or may_burn(state, core.clock.now_ns) or state.feedback.pending or (
                state.track.handed_over and has_impulse(&state.track.waiting)):
            return answer(VERDICT_NOT_NOW)
        if state.track.handed_over:
            hand_to_camera(&state.track, &state.own.attitude, &context)
            publish(core, &journal)
        stop_lidar(&state.own.attitude, &state.settings)
    choose_track(core, place)
    if place != CHOSEN and mode == MODE_FAR_RANGE:
        command_mode(core, MODE_SEARCH)
    return answer(VERDICT_ACCEPTED)


cdef inline Answer obey(Core* core, const CommandPacket* command) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef int opcode = command.opcode
    if opcode >= OPCODE_COUNT:
        return answer(VERDICT_UNKNOWN)
    if opcode == OPCODE_CHOOSE_TARGET:
        return choose_target(core, command.argument)
    if command.argument and opcode != OPCODE_FLIP_BIT:
        return answer(VERDICT_OUT_OF_RANGE)
    if (opcode == OPCODE_RENDEZVOUS and not can_rendezvous(&state.settings)
            or opcode == OPCODE_FLIP_BIT and not state.settings.allow_bit_flip):
        return answer(VERDICT_NOT_NOW)
    if opcode == OPCODE_RENDEZVOUS and find_misfit(&state.settings, True):  # From an old checkpoint.
        return Answer(VERDICT_INCONSISTENT, find_misfit(&state.settings, True))
    if opcode == OPCODE_RESET_COUNTERS:
        memset(&core.counters, 0, sizeof(core.counters))
    elif opcode == OPCODE_RESTART_FILTER:
        restart_track(&state.track, &state.own.attitude, &state.settings)
        send_event(core, EVENT_FILTER_RESTARTED, 0)
    elif opcode == OPCODE_ENABLE_THRUST or opcode == OPCODE_DISABLE_THRUST:
        state.safety.thrust_enabled = opcode == OPCODE_ENABLE_THRUST
        state.safety.armed |= state.safety.thrust_enabled
        if not state.safety.thrust_enabled:
            interrupt_burn(core)
    elif opcode == OPCODE_RENDEZVOUS or opcode == OPCODE_IDLE:
        if opcode == OPCODE_RENDEZVOUS and state.guidance.rendezvous:
            drop_if_doubtful(core)
        state.guidance.rendezvous = opcode == OPCODE_RENDEZVOUS
        command_mode(core, MODE_SEARCH if state.guidance.rendezvous else MODE_IDLE)
    elif opcode == OPCODE_RETREAT and state.guidance.mode != MODE_RETREAT:
        command_mode(core, MODE_RETREAT)
    elif opcode == OPCODE_CHECKPOINT:
        state.timetable.checkpoint_wanted = True
    return answer(VERDICT_ACCEPTED)


cdef inline void carry_estimate_over(Guarded* state) noexcept nogil:
    """Let the next filter of each track start from the last estimate of this one."""
    cdef Track* track
    cdef int place
    for place in range(count_places(state)):
        track = track_at(state, place)
        if track.solution.valid:
            offer_first_state(track, track.solution.time_ns, track.solution.state, track.solution.covariance)
        restart_track(track, &state.own.attitude, &state.settings)


cdef inline Answer change_settings(Core* core, const ParametersPacket* changes) noexcept nogil:
    cdef Settings* settings = &core.state.settings
    cdef const Guidance* guidance = &core.state.guidance
    cdef Settings wanted = settings[0]
    cdef int i, number
    if changes.count > MAX_CHANGES:
        return answer(VERDICT_OUT_OF_RANGE)
    for i in range(changes.count):
        number = changes.numbers[i]
        if not 1 <= number <= PARAMETER_COUNT:
            return Answer(VERDICT_UNKNOWN, number)
        if not set_value(&wanted, number - 1, changes.values[i]):
            return Answer(VERDICT_OUT_OF_RANGE, number)
    number = find_misfit(&wanted, may_be_flown(&wanted) or guidance.mode != MODE_IDLE)
    if number:
        return Answer(VERDICT_INCONSISTENT, number)
    if guidance.rendezvous and not can_rendezvous(&wanted):
        return answer(VERDICT_NOT_NOW)
    # These change what the states mean, or how many there are.
    if (wanted.filter != settings.filter or wanted.pole != settings.pole or wanted.gravity != settings.gravity
            or wanted.camera_bias_rad != settings.camera_bias_rad
            or wanted.clock_sigma_s != settings.clock_sigma_s
            or wanted.drag_sigma_mps2 != settings.drag_sigma_mps2):
        if guidance.mode != MODE_IDLE:
            return answer(VERDICT_NOT_NOW)
        if <int>wanted.filter == FILTER_LIDAR:  # Which shares the attitude's covariance: there is only one.
            drop_neighbours(core)
        carry_estimate_over(&core.state)
    settings[0] = wanted
    return answer(VERDICT_ACCEPTED)


cdef inline Answer take_first_state(Guarded* state, int64_t time_ns,
                                    const FirstStatePacket* first) noexcept nogil:
    cdef Factors factors
    if not (factorise(first.covariance, 6, &factors) and 0 < norm(load(first.state)) < FARTHEST_TARGET_M):
        return answer(VERDICT_OUT_OF_RANGE)
    if state.guidance.rendezvous:
        return answer(VERDICT_NOT_NOW)
    offer_first_state(&state.track, time_ns, first.state, first.covariance)
    return answer(VERDICT_ACCEPTED)


cdef inline Answer take_plan(Core* core, const PlanPacket* plan) noexcept nogil:
    cdef Settings* settings = &core.state.settings
    cdef Glideslope slope
    cdef Leg* leg
    cdef int i
    if not 1 <= plan.count <= MAX_LEGS:
        return answer(VERDICT_OUT_OF_RANGE)
    if <int>settings.filter != FILTER_LIDAR or find_misfit(settings, True):
        return answer(VERDICT_NOT_NOW)
    memset(&slope, 0, sizeof(Glideslope))
    slope.count = plan.count
    for i in range(plan.count):
        leg = &slope.legs[i]
        leg[0] = Leg(load(&plan.points_m[3 * i]), plan.start_speeds_mps[i], plan.end_speeds_mps[i],
                     plan.holds_s[i])
        if not (settings.keep_out_m < norm(leg.point) <= 1e4 and 1e-3 <= leg.start_speed <= 10
                and 1e-3 <= leg.end_speed <= 10 and 0 <= leg.hold_s <= 1e6):
            return Answer(VERDICT_OUT_OF_RANGE, i + 1)
    core.state.guidance.slope = slope
    command_mode(core, MODE_FINAL_APPROACH)
    return answer(VERDICT_ACCEPTED)


cdef inline Answer take_terms(Core* core, int64_t time_ns, const GravityTermsPacket* part) noexcept nogil:
    cdef GravityTerms* gravity = &core.state.gravity
    cdef Journal journal  # A change of terms has nothing to report.
    cdef Context context = open_context(core, &journal)
    cdef Workspace work
    cdef Term* term
    cdef int i
    if part.count > TERMS_PER_PACKET or part.first + part.count > MAX_TERMS:
        return answer(VERDICT_OUT_OF_RANGE)
    if part.first and (part.first != gravity.count or time_ns != gravity.epoch_ns):
        return answer(VERDICT_INCONSISTENT)
    for i in range(part.count):
        if fabs(part.orbit_harmonics[i]) > MAX_HARMONIC or fabs(part.earth_harmonics[i]) > MAX_HARMONIC:
            return Answer(VERDICT_OUT_OF_RANGE, i + 1)
    for i in range(part.count):
        term = &gravity.terms[part.first + i]
        term.orbit_harmonic, term.earth_harmonic = part.orbit_harmonics[i], part.earth_harmonics[i]
        memcpy(term.amplitudes, &part.amplitudes[12 * i], sizeof(term.amplitudes))
    gravity.count, gravity.epoch_ns = part.first + part.count, time_ns
    for i in range(count_places(&core.state)):
        prepare(&work, &track_at(&core.state, i).camera, &context)
        change_terms(&work)
    return answer(VERDICT_ACCEPTED)


cdef inline Answer take_time(Core* core, int64_t time_ns) noexcept nogil:
    if not (time_ns > 0 and is_time(time_ns)):
        return answer(VERDICT_OUT_OF_RANGE)
    if core.state.guidance.mode != MODE_IDLE:
        return answer(VERDICT_NOT_NOW)
    set_time(core, time_ns)
    return answer(VERDICT_ACCEPTED)


cdef union Request:
    CommandPacket command
    ParametersPacket parameters
    FirstStatePacket first_state
    PlanPacket plan
    GravityTermsPacket gravity_terms
    SetTimePacket set_time


cdef inline Answer carry_out(Core* core, int identification, int64_t time_ns,
                             Request* request) noexcept nogil:
    cdef const uint8_t* packet = core.uplink.packet
    if identification == COMMAND_ID:
        unpack_command(packet, &request.command)
        return obey(core, &request.command)
    if identification == PARAMETERS_ID:
        unpack_parameters(packet, &request.parameters)  # The limits catch what is not finite, and name it.
        return change_settings(core, &request.parameters)
    if identification == FIRST_STATE_ID and unpack_first_state(packet, &request.first_state):
        return take_first_state(&core.state, time_ns, &request.first_state)
    if identification == PLAN_ID and unpack_plan(packet, &request.plan):
        return take_plan(core, &request.plan)
    if identification == GRAVITY_TERMS_ID and unpack_gravity_terms(packet, &request.gravity_terms):
        return take_terms(core, time_ns, &request.gravity_terms)
    if identification == SET_TIME_ID and unpack_set_time(packet, &request.set_time):
        return take_time(core, request.set_time.now_ns)
    return answer(VERDICT_OUT_OF_RANGE)


cdef inline bint bears_on_thrust(const Core* core, int identification, const Request* request) noexcept nogil:
    """Such a request is in a checkpoint before it is acknowledged."""
    if identification == COMMAND_ID:
        return (OPCODE_ENABLE_THRUST <= request.command.opcode <= OPCODE_IDLE
                or request.command.opcode == OPCODE_CHOOSE_TARGET)
    if identification == PLAN_ID or identification == SET_TIME_ID:
        return True
    return core.state.safety.armed and identification != GRAVITY_TERMS_ID


cdef inline bint keeps_checkpoints(const Core* core) noexcept nogil:
    """Or has kept one, which a restart would bring back."""
    return core.state.settings.checkpoint_period_s > 0 or is_whole(core.saved.packet, CHECKPOINT_BYTES)


cdef inline bint is_recent(const uint32_t* recent, uint32_t digest) noexcept nogil:
    cdef int i
    for i in range(RECENT_COMMANDS):
        if recent[i] == digest:
            return True
    return False


cdef inline void take_request(Core* core, int identification, int64_t time_ns) noexcept nogil:
    """A repeat is known by its payload, command_id included, since a sender may stamp it anew."""
    cdef const uint8_t* payload = &core.uplink.packet[HEADER_BYTES]
    cdef uint32_t* recent = core.state.recent_commands
    cdef uint32_t digest = max(crc32(payload, packet_bytes(identification) - HEADER_BYTES - CRC_BYTES), 1U)
    cdef Answer given = answer(VERDICT_REPEATED)
    cdef Request request
    if not is_recent(recent, digest):
        given = carry_out(core, identification, time_ns, &request)
    if given.verdict == VERDICT_ACCEPTED:
        memmove(&recent[1], recent, (RECENT_COMMANDS - 1) * sizeof(uint32_t))
        recent[0] = digest
        core.state.timetable.checkpoint_due_ns = 0  # What was commanded should survive a restart.
        if keeps_checkpoints(core) and bears_on_thrust(core, identification, &request):
            write_checkpoint(core)
        core.counters.commands_accepted += 1
    elif given.verdict != VERDICT_REPEATED:
        core.counters.commands_refused += 1
    send_acknowledgement(core, get_uint32(payload), given.verdict, given.detail)
    seal(core, True)
    if given.verdict == VERDICT_ACCEPTED and identification == COMMAND_ID and (
            request.command.opcode == OPCODE_FLIP_BIT):
        flip_bit(&core.state, request.command.argument)
