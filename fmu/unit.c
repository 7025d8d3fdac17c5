/* An instance's phases, its log, and the checks on each variable that is set. */
#include "unit.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void unit_reset(Unit *unit) {
    State *state = &unit->state;
    memset(state, 0, sizeof *state);
    relnav_init(state->core, sizeof state->core);
    for (int slot = 0; slot < SLOT_COUNT; slot++) state->slots[slot] = SLOTS[slot].start;
    memcpy(state->parameters, state->slots + FIRST_PARAMETER_SLOT, sizeof state->parameters);
    for (int stream = 0; stream < STREAM_COUNT; stream++) unit->streams[stream].length = 0;
    state->phase = INSTANTIATED;
}

void unit_release(Unit *unit) {
    for (int stream = 0; stream < STREAM_COUNT; stream++) free(unit->streams[stream].bytes);
}

/* Warnings and errors are logged even with logging off, since importers turn it off by default. */
Status unit_log(Unit *unit, Status status, const char *format, ...) {
    if (status > unit->status) unit->status = status;
    if (status == STATUS_ERROR) unit->state.phase = TERMINATED;
    if (status == STATUS_OK && !unit->logs_events) return unit->status;
    char message[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    const char *problem = status == STATUS_ERROR ? "logStatusError" : "logStatusWarning";
    unit->logger(unit, status, status == STATUS_OK ? "logEvents" : problem, message);
    return unit->status;
}

bool unit_require(Unit *unit, bool condition, const char *function, const char *problem) {
    if (!condition) unit_log(unit, STATUS_ERROR, "%s: %s", function, problem);
    return condition;
}

static const char *too_early_or_late(Phase phase) {
    switch (phase) {
    case INSTANTIATED: return "this call is not allowed before initialization";
    case INITIALISING: return "this call is not allowed during initialization";
    case STEPPING: return "this call is not allowed after initialization";
    default: return "the simulation has ended or failed; reset the FMU or restore a state";
    }
}

bool unit_begin(Unit *unit, const char *function, int phases) {
    if (!unit) return false;
    unit->status = STATUS_OK;
    return unit_require(unit, unit->state.phase & phases, function, too_early_or_late(unit->state.phase));
}

void unit_choose_logging(Unit *unit, bool is_on, size_t count, const char *const *categories) {
    if (count == 0) unit->logs_events = is_on;
    for (size_t i = 0; categories && i < count; i++)
        if (categories[i] && strcmp(categories[i], "logEvents") == 0) unit->logs_events = is_on;
}

bool unit_has(Unit *unit, const char *function, size_t slot, Type type) {
    if (slot >= SLOT_COUNT)
        unit_log(unit, STATUS_ERROR, "%s: no variable has the value reference %zu", function, slot);
    else if (SLOTS[slot].type != type)
        unit_log(unit, STATUS_ERROR, "%s: %s is of another type", function, SLOTS[slot].name);
    return unit->status != STATUS_ERROR;
}

static bool may_set(Unit *unit, const Slot *slot) {
    bool is_fixed = slot->role == ROLE_FIXED && unit->state.phase == STEPPING;
    return unit_require(unit, slot->role != ROLE_OUTPUT && slot->role != ROLE_TIME, slot->name, "it cannot be set") &&
           unit_require(unit, !is_fixed, slot->name, "it cannot be set after initialization");
}

/* A reading may be anything while it is not valid, so a step checks those that it uses. */
bool unit_set(Unit *unit, size_t index, double value) {
    const Slot *slot = &SLOTS[index];
    bool is_reading = slot->role == ROLE_INPUT && slot->type == TYPE_REAL;
    if (!may_set(unit, slot)) return false;
    if (!is_reading && !isfinite(value))
        unit_log(unit, STATUS_ERROR, "%s must be finite, not %g", slot->name, value);
    else if (value < slot->low || value > slot->high)
        unit_log(unit, STATUS_ERROR, "%s must be from %g to %g, not %g", slot->name, slot->low, slot->high, value);
    else
        unit->state.slots[index] = value;
    return unit->status != STATUS_ERROR;
}

bool unit_set_bytes(Unit *unit, size_t slot, const uint8_t *bytes, size_t count) {
    if (!may_set(unit, &SLOTS[slot])) return false;
    if (!unit_require(unit, bytes || count == 0, SLOTS[slot].name, "its bytes are NULL")) return false;
    unit->streams[FRAMES_IN].length = 0;
    return buffer_append(unit, &unit->streams[FRAMES_IN], bytes, count);
}

/* The frames of initialization are given out with the first step's, so that a recorder gets them once. */
Buffer unit_bytes(const Unit *unit, size_t slot) {
    Buffer stream = unit->streams[slot - SLOT_FRAMES_IN];
    bool is_empty = stream.length == 0 || (slot != SLOT_FRAMES_IN && !unit->state.has_stepped);
    return is_empty ? (Buffer){(uint8_t *)"", 0, 0} : stream;
}

bool buffer_append(Unit *unit, Buffer *buffer, const void *bytes, size_t count) {
    if (count == 0) return true;
    if (count > buffer->room - buffer->length) {
        size_t room = 2 * (buffer->length + count);
        uint8_t *grown = count < SIZE_MAX / 4 ? realloc(buffer->bytes, room) : NULL;
        if (!unit_require(unit, grown, "frames", "there is no memory for them")) return false;
        buffer->bytes = grown;
        buffer->room = room;
    }
    memcpy(buffer->bytes + buffer->length, bytes, count);
    buffer->length += count;
    return true;
}
