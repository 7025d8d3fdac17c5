# Commands, parameters, first states, plans and gravity terms. Each takes effect at once, which is between
# cycles, and is answered at once.

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy, memmove, memset

from fsw.core.control.glideslope cimport Glideslope, Leg
from fsw.core.control.modes cimport Craft, Guidance, enter
from fsw.core.executive.settings cimport find_misfit, set_value
from fsw.core.executive.state cimport Core, Major, Minor, craft_of, seal
from fsw.core.link.downlink cimport raise_event, send
from fsw.core.link.framing cimport crc32
from fsw.core.math.ud cimport Factors, factorise
from fsw.core.math.vector cimport load, norm
from fsw.core.nav.camera_filter cimport MAX_TERMS, CameraFilter, Run, change_terms, prepare
from fsw.core.nav.major cimport FirstState, restart_navigation
from fsw.core.orbit.kaula cimport MAX_HARMONIC, Term
from relnav_codec cimport *


cdef struct Answer:
    int verdict
    int detail


cdef inline Answer answer(int verdict) noexcept nogil:
    return Answer(verdict, 0)


cdef inline void reset_counters(HousekeepingPacket* counters) noexcept nogil:
    cdef uint8_t stale = counters.stale
    memset(counters, 0, sizeof(HousekeepingPacket))
    counters.stale = stale


cdef inline Answer obey(Core* core, const CommandPacket* command) noexcept nogil:
    cdef Craft craft = craft_of(core)
    cdef Guidance* guidance = craft.guidance
    cdef int opcode = command.opcode
    if opcode >= OPCODE_COUNT:
        return answer(VERDICT_UNKNOWN)
    if command.argument and opcode != OPCODE_FLIP_BIT:
        return answer(VERDICT_OUT_OF_RANGE)
    cdef bint can_rendezvous = <int>craft.settings.filter == FILTER_ROE and craft.settings.minor_period_s <= 5
    if (opcode == OPCODE_RENDEZVOUS and not can_rendezvous
            or opcode == OPCODE_FLIP_BIT and not craft.settings.allow_bit_flip):
        return answer(VERDICT_NOT_NOW)
    if opcode == OPCODE_RESET_COUNTERS:
        reset_counters(&core.out.counters)
    elif opcode == OPCODE_RESTART_FILTER:
        restart_navigation(craft.nav, craft.camera, craft.settings)
        raise_event(craft.out, EVENT_FILTER_RESTARTED, 0)
    elif opcode == OPCODE_ENABLE_THRUST or opcode == OPCODE_DISABLE_THRUST:
        guidance.thrust_enabled = opcode == OPCODE_ENABLE_THRUST
    elif opcode == OPCODE_RENDEZVOUS or opcode == OPCODE_IDLE:
        guidance.rendezvous = opcode == OPCODE_RENDEZVOUS
        enter(&craft, MODE_SEARCH if guidance.rendezvous else MODE_IDLE, CAUSE_COMMANDED)
    elif opcode == OPCODE_RETREAT:
        enter(&craft, MODE_RETREAT, CAUSE_COMMANDED)
    elif opcode == OPCODE_CHECKPOINT:
        core.minor.checkpoint_wanted = True
    return answer(VERDICT_ACCEPTED)


cdef inline Answer change_settings(Core* core, const ParametersPacket* changes) noexcept nogil:
    cdef Settings* settings = &core.minor.settings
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
    if find_misfit(&wanted):
        return Answer(VERDICT_INCONSISTENT, find_misfit(&wanted))
    # These change what the states mean, or how many there are.
    if (wanted.filter != settings.filter or wanted.pole != settings.pole or wanted.gravity != settings.gravity
            or wanted.camera_bias_rad != settings.camera_bias_rad
            or wanted.drag_sigma_mps2 != settings.drag_sigma_mps2):
        if core.minor.guidance.mode != MODE_IDLE:
            return answer(VERDICT_NOT_NOW)
        carry_estimate_over(core)
    settings[0] = wanted
    return answer(VERDICT_ACCEPTED)


cdef inline void carry_estimate_over(Core* core) noexcept nogil:
    """Let the next filter start from the last estimate of this one."""
    cdef FirstState* first = &core.major.first
    cdef const NavigationPacket* last = &core.minor.nav.solution.fields
    cdef Factors factors
    if core.minor.nav.solution.valid and factorise(last.covariance, 6, &factors):
        first.waiting, first.time_ns = True, core.minor.nav.solution.time_ns
        memcpy(first.fields.state, last.state, sizeof(last.state))
        memcpy(first.fields.covariance, last.covariance, sizeof(last.covariance))
    restart_navigation(&core.minor.nav, &core.major.camera, &core.minor.settings)


cdef inline Answer take_first_state(Core* core, int64_t time_ns,
                                    const FirstStatePacket* fields) noexcept nogil:
    cdef Factors factors
    if not (factorise(fields.covariance, 6, &factors) and 0 < norm(load(fields.state)) < 1e8):
        return answer(VERDICT_OUT_OF_RANGE)
    if core.minor.guidance.rendezvous:
        return answer(VERDICT_NOT_NOW)
    core.major.first = FirstState(True, time_ns, fields[0])
    return answer(VERDICT_ACCEPTED)


cdef inline Answer take_plan(Core* core, const PlanPacket* plan) noexcept nogil:
    cdef Craft craft = craft_of(core)
    cdef Glideslope slope
    cdef Leg* leg
    cdef int i
    if not 1 <= plan.count <= MAX_LEGS:
        return answer(VERDICT_OUT_OF_RANGE)
    if <int>craft.settings.filter != FILTER_LIDAR:
        return answer(VERDICT_NOT_NOW)
    memset(&slope, 0, sizeof(Glideslope))
    slope.count = plan.count
    for i in range(plan.count):
        leg = &slope.legs[i]
        leg[0] = Leg(load(&plan.points_m[3 * i]), plan.start_speeds_mps[i], plan.end_speeds_mps[i],
                     plan.holds_s[i])
        if not (craft.settings.keep_out_m < norm(leg.point) <= 1e4 and 1e-3 <= leg.start_speed <= 10
                and 1e-3 <= leg.end_speed <= 10 and 0 <= leg.hold_s <= 1e6):
            return Answer(VERDICT_OUT_OF_RANGE, i + 1)
    craft.guidance.slope = slope
    enter(&craft, MODE_FINAL_APPROACH, CAUSE_COMMANDED)
    return answer(VERDICT_ACCEPTED)


cdef inline Answer take_terms(Core* core, int64_t time_ns, const GravityTermsPacket* part) noexcept nogil:
    cdef CameraFilter* camera = &core.major.camera
    cdef Term* term
    cdef int i
    if part.count > TERMS_PER_PACKET or part.first + part.count > MAX_TERMS:
        return answer(VERDICT_OUT_OF_RANGE)
    if part.first and (part.first != camera.term_count or time_ns != camera.terms_epoch_ns):
        return answer(VERDICT_INCONSISTENT)
    for i in range(part.count):
        if fabs(part.orbit_harmonics[i]) > MAX_HARMONIC or fabs(part.earth_harmonics[i]) > MAX_HARMONIC:
            return Answer(VERDICT_OUT_OF_RANGE, i + 1)
    for i in range(part.count):
        term = &camera.terms[part.first + i]
        term.orbit_harmonic, term.earth_harmonic = part.orbit_harmonics[i], part.earth_harmonics[i]
        memcpy(term.amplitudes, &part.amplitudes[12 * i], sizeof(term.amplitudes))
    camera.term_count, camera.terms_epoch_ns = part.first + part.count, time_ns
    cdef Run run = prepare(camera, &core.minor.settings, &core.minor.nav.orbit, &core.out)
    change_terms(&run)
    return answer(VERDICT_ACCEPTED)


cdef union Request:
    CommandPacket command
    ParametersPacket parameters
    FirstStatePacket first_state
    PlanPacket plan
    GravityTermsPacket gravity_terms


cdef inline Answer carry_out(Core* core, int identification, int64_t time_ns,
                             Request* request) noexcept nogil:
    cdef const uint8_t* packet = core.out.packet
    if identification == COMMAND_ID:
        unpack_command(packet, &request.command)
        return obey(core, &request.command)
    if identification == PARAMETERS_ID:
        unpack_parameters(packet, &request.parameters)  # The limits catch what is not finite, and name it.
        return change_settings(core, &request.parameters)
    if identification == FIRST_STATE_ID and unpack_first_state(packet, &request.first_state):
        return take_first_state(core, time_ns, &request.first_state)
    if identification == PLAN_ID and unpack_plan(packet, &request.plan):
        return take_plan(core, &request.plan)
    if identification == GRAVITY_TERMS_ID and unpack_gravity_terms(packet, &request.gravity_terms):
        return take_terms(core, time_ns, &request.gravity_terms)
    return answer(VERDICT_OUT_OF_RANGE)


cdef inline bint is_recent(const Minor* minor, uint32_t digest) noexcept nogil:
    cdef int i
    for i in range(RECENT_COMMANDS):
        if minor.recent_commands[i] == digest:
            return True
    return False


cdef inline void flip_bit(Core* core, uint32_t number) noexcept nogil:
    number %= 8 * (sizeof(Minor) + sizeof(Major))
    (<uint8_t*>core)[number >> 3] ^= 1 << (number & 7)


cdef inline void take_request(Core* core, int identification, int64_t time_ns) noexcept nogil:
    """A repeat is known by its payload, command_id included, since a sender may stamp it anew."""
    cdef const uint8_t* payload = &core.out.packet[HEADER_BYTES]
    cdef uint32_t* recent = core.minor.recent_commands
    cdef uint32_t digest = max(crc32(payload, packet_bytes(identification) - HEADER_BYTES - CRC_BYTES), 1U)
    cdef AcknowledgementPacket fields
    cdef Answer given = answer(VERDICT_REPEATED)
    cdef Request request
    fields.command_id = get_uint32(payload)
    if not is_recent(&core.minor, digest):
        given = carry_out(core, identification, time_ns, &request)
    if given.verdict == VERDICT_ACCEPTED:
        memmove(&recent[1], recent, (RECENT_COMMANDS - 1) * sizeof(uint32_t))
        recent[0] = digest
        core.minor.checkpoint_due_ns = 0  # What was commanded should survive a restart.
        core.out.counters.commands_accepted += 1
    elif given.verdict != VERDICT_REPEATED:
        core.out.counters.commands_refused += 1
    fields.verdict, fields.detail = given.verdict, given.detail
    send(&core.out, ACKNOWLEDGEMENT_ID, pack_acknowledgement(&fields, core.out.packet))
    seal(core, True)
    if given.verdict == VERDICT_ACCEPTED and identification == COMMAND_ID and (
            request.command.opcode == OPCODE_FLIP_BIT):
        flip_bit(core, request.command.argument)
