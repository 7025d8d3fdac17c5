/* Initialization and the step: parameters, commands, readings and ticks, in that order. */
#include <math.h>

#include "unit.h"

#define SAME_TIME_NS 10000 /* An importer's sum of many steps is off by rounding. */
#define LONGEST_STEP_S 86400.0
#define LATEST_GPS_S 4.5e9 /* The core's time ends in 2126. */

static bool has_failed(const Unit *unit) { return unit->status == STATUS_ERROR; }

static bool is_time(const Unit *unit, double time_s) {
    double gps_s = unit->state.slots[SLOT_START_GPS_S] + time_s;
    return gps_s > 0 && gps_s < LATEST_GPS_S;
}

/* The core acts once on requests that are alike, so these keep clear of the low numbers in `frames_in`. */
static uint32_t next_request(Unit *unit) { return 0x80000000u | ++unit->state.requests; }

static bool is_accepted(const Unit *unit) { return unit->answer.verdict == RELNAV_VERDICT_ACCEPTED; }

static void send_changes(Unit *unit, relnav_parameters_packet *changes, int64_t now_ns) {
    uint8_t frame[RELNAV_ANY_FRAME_BYTES];
    changes->command_id = next_request(unit);
    unit_send(unit, frame, relnav_encode_parameters(frame, sizeof frame, changes->command_id, now_ns, changes));
    if (!is_accepted(unit))
        unit_log(unit, STATUS_ERROR, "the core refused the parameter %s: %s",
                 relnav_parameter_label(unit->answer.detail ? unit->answer.detail : changes->numbers[0]),
                 relnav_verdict_label(unit->answer.verdict));
    changes->count = 0;
}

/* Only changes are sent. Importers set every start value, and the core derives none that it has been sent. */
static void send_parameters(Unit *unit, int64_t now_ns) {
    relnav_parameters_packet changes = {0};
    const double *wanted = unit->state.slots + FIRST_PARAMETER_SLOT;
    for (int i = 0; i < RELNAV_PARAMETER_COUNT; i++) {
        if (wanted[i] == unit->state.parameters[i]) continue;
        changes.numbers[changes.count] = (uint8_t)(i + 1);
        changes.values[changes.count++] = unit->state.parameters[i] = wanted[i];
        if (changes.count == RELNAV_MAX_CHANGES) send_changes(unit, &changes, now_ns);
    }
    if (changes.count > 0) send_changes(unit, &changes, now_ns);
}

static void send_vehicle(Unit *unit, int64_t now_ns) {
    uint8_t frame[RELNAV_ANY_FRAME_BYTES];
    size_t length = encode_vehicle(unit->state.slots + FIRST_VEHICLE_SLOT, frame, next_request(unit), now_ns);
    if (!unit_require(unit, length > 0, "vehicle", "a value is too large for its packet")) return;
    unit_send(unit, frame, length);
    int flaw = unit->answer.detail;
    if (!is_accepted(unit))
        unit_log(unit, STATUS_ERROR, "the core refused the vehicle: %s",
                 flaw >= 1 && flaw <= FLAW_COUNT ? VEHICLE_FLAWS[flaw - 1] : relnav_verdict_label(unit->answer.verdict));
}

/* A command is sent when its input turns true. */
static void send_commands(Unit *unit, int64_t now_ns) {
    uint8_t frame[RELNAV_ANY_FRAME_BYTES];
    State *state = &unit->state;
    for (uint8_t opcode = 0; opcode < RELNAV_OPCODE_COUNT; opcode++) {
        bool was_set = state->commands[opcode];
        state->commands[opcode] = state->slots[SLOT_COMMAND_NOOP + opcode];
        if (was_set || !state->commands[opcode]) continue;
        relnav_command_packet command = {next_request(unit), opcode, (uint32_t)state->slots[SLOT_COMMAND_ARGUMENT]};
        unit_send(unit, frame, relnav_encode_command(frame, sizeof frame, command.command_id, now_ns, &command));
        if (!is_accepted(unit))
            unit_log(unit, STATUS_WARNING, "the core refused the command %s, with the argument %u: %s",
                     relnav_opcode_label(opcode), (unsigned)command.argument, relnav_verdict_label(unit->answer.verdict));
    }
}

static void send_reading(Unit *unit, int sensor, int64_t now_ns) {
    uint8_t frame[RELNAV_ANY_FRAME_BYTES];
    const char *name = SENSORS[sensor].name;
    const double *slots = unit->state.slots + SENSORS[sensor].slot;
    double age_s = slots[TIME_OFFSET];
    if (!slots[VALID_OFFSET]) return;
    if (!(age_s >= 0 && age_s <= LONGEST_STEP_S)) {
        unit_log(unit, STATUS_ERROR, "%s.age_s must be from 0 to %g, not %g", name, LONGEST_STEP_S, age_s);
        return;
    }
    int64_t tag_ns = now_ns - llround(age_s * 1e9);
    size_t length = SENSORS[sensor].encode(slots + FIELDS_OFFSET, frame, unit->state.sequences[sensor]++, tag_ns);
    if (length == 0) unit_log(unit, STATUS_ERROR, "%s.valid is true, and a value of that reading is not finite", name);
    unit_send(unit, frame, length);
}

static void warn_once(Unit *unit, const char *subject, const char *problem) {
    if (!unit->state.has_warned) unit_log(unit, STATUS_WARNING, "%s %s", subject, problem);
    unit->state.has_warned = true;
}

/* Runs the cycles from the step's start up to, but not at, its end. The inputs are those of its start. */
static void run_cycles(Unit *unit, int64_t now_ns, int64_t end_ns) {
    uint8_t frame[RELNAV_FRAME_BYTES(RELNAV_TICK_BYTES)];
    State *state = &unit->state;
    if (state->next_cycle_ns >= end_ns - SAME_TIME_NS) return;
    if (state->next_cycle_ns <= now_ns + SAME_TIME_NS) now_ns = state->next_cycle_ns;
    for (int sensor = 0; sensor < SENSOR_COUNT; sensor++) send_reading(unit, sensor, now_ns);
    for (int cycles = 0; state->next_cycle_ns < end_ns - SAME_TIME_NS && !has_failed(unit); cycles++) {
        if (cycles == 1) warn_once(unit, "a step", "is longer than minor_period_s, so readings and orders are lost");
        unit_send(unit, frame, relnav_encode_tick(frame, sizeof frame, 0, state->next_cycle_ns));
        state->next_cycle_ns += llround(state->slots[SLOT_MINOR_PERIOD_S] * 1e9);
    }
}

static void warn_of_ignored_inputs(Unit *unit) {
    for (int slot = FIRST_PARAMETER_SLOT; slot < SLOT_COUNT; slot++)
        if (SLOTS[slot].role != ROLE_OUTPUT && unit->state.slots[slot] != SLOTS[slot].start)
            warn_once(unit, SLOTS[slot].name, "is ignored, because raw is true");
}

Status unit_start(Unit *unit) {
    uint8_t frame[RELNAV_FRAME_BYTES(RELNAV_RESET_BYTES)];
    State *state = &unit->state;
    if (!is_time(unit, state->slots[SLOT_TIME]))
        return unit_log(unit, STATUS_ERROR, "start_gps_s plus the start time must lie between 1980 and 2122");
    state->phase = STEPPING;
    if (state->slots[SLOT_RAW]) return unit->status;
    int64_t now_ns = state->next_cycle_ns = unit_gps_ns(unit, state->slots[SLOT_TIME]);
    relnav_reset_packet reset = {.protocol = RELNAV_PROTOCOL_VERSION, .clock_rate = 1};
    unit_send(unit, frame, relnav_encode_reset(frame, sizeof frame, 0, now_ns, &reset));
    for (int i = 0; i < RELNAV_PARAMETER_COUNT; i++)
        if (state->slots[FIRST_PINNED_SLOT + i]) state->parameters[i] = NAN; /* Any value then counts as a change. */
    send_parameters(unit, now_ns);
    bool has_vehicle = state->slots[SLOT_VEHICLE_MASS_KG] != 0 || state->slots[SLOT_VEHICLE_THRUSTERS] != 0;
    if (has_vehicle && !has_failed(unit)) send_vehicle(unit, now_ns);
    return unit->status;
}

static bool is_next_step(Unit *unit, double time_s, double step_s) {
    double reached_s = unit->state.slots[SLOT_TIME];
    if (!(fabs(time_s - reached_s) <= SAME_TIME_NS / 1e9))
        unit_log(unit, STATUS_ERROR, "a step starts at %.12g s, and the FMU is at %.12g s", time_s, reached_s);
    else if (!(step_s > 0 && step_s <= LONGEST_STEP_S && is_time(unit, time_s + step_s)))
        unit_log(unit, STATUS_ERROR, "a step must be positive and at most %g s, not %g s", LONGEST_STEP_S, step_s);
    return !has_failed(unit);
}

Status unit_step(Unit *unit, double time_s, double step_s) {
    State *state = &unit->state;
    Buffer *frames = &unit->streams[FRAMES_IN];
    if (!is_next_step(unit, time_s, step_s)) return unit->status;
    if (state->has_stepped) unit->streams[UPLINK].length = unit->streams[DOWNLINK].length = 0;
    state->has_stepped = true;
    int64_t now_ns = unit_gps_ns(unit, time_s);
    if (state->slots[SLOT_RAW]) {
        warn_of_ignored_inputs(unit);
        unit_send(unit, frames->bytes, frames->length);
    } else {
        bool is_whole = frames->length == 0 || frames->bytes[frames->length - 1] == 0;
        if (!unit_require(unit, is_whole, "frames_in", "its last frame has no zero at the end")) return unit->status;
        send_parameters(unit, now_ns);
        unit_send(unit, frames->bytes, frames->length);
        send_commands(unit, now_ns);
        run_cycles(unit, now_ns, unit_gps_ns(unit, time_s + step_s));
    }
    frames->length = 0;
    state->slots[SLOT_TIME] = time_s + step_s;
    return unit->status;
}
