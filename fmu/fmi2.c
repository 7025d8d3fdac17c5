/* The co-simulation interface of FMI 2, in which frames are strings of hexadecimal digits. */
#include <stdio.h>
#include <stdlib.h>

#include "fmi2Functions.h"
#include "unit.h"

#define BEFORE_THE_END (INSTANTIATED | INITIALISING | STEPPING)

typedef struct {
    Unit unit; /* It comes first, so that an instance is also a unit. */
    fmi2ComponentEnvironment environment;
    fmi2CallbackLogger log;
    char name[128];
    Buffer texts[STREAM_COUNT];
} Instance;

static const char DIGITS[] = "0123456789abcdef";

/* The logger takes the message as a format. No message holds a percent sign. */
static void log_message(Unit *unit, Status status, const char *category, const char *message) {
    const Instance *instance = (Instance *)unit;
    if (instance->log) instance->log(instance->environment, instance->name, (fmi2Status)status, category, message);
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String token, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    (void)resources, (void)visible;
    Instance *instance = callbacks ? calloc(1, sizeof *instance) : NULL;
    if (!instance) return NULL;
    instance->environment = callbacks->componentEnvironment;
    instance->log = callbacks->logger;
    snprintf(instance->name, sizeof instance->name, "%s", name ? name : "relnav");
    Unit *unit = &instance->unit;
    unit->logger = log_message;
    unit->logs_events = logging;
    unit_reset(unit);
    if (unit_require(unit, token && strcmp(token, TOKEN) == 0, __func__, "the description is of another build") &&
        unit_require(unit, type == fmi2CoSimulation, __func__, "this FMU is for co-simulation alone"))
        return instance;
    free(instance);
    return NULL;
}

void fmi2FreeInstance(fmi2Component component) {
    Instance *instance = component;
    if (!instance) return;
    for (int stream = 0; stream < STREAM_COUNT; stream++) free(instance->texts[stream].bytes);
    unit_release(&instance->unit);
    free(instance);
}

fmi2Status fmi2SetDebugLogging(fmi2Component unit, fmi2Boolean is_on, size_t count, const fmi2String categories[]) {
    if (!unit_begin(unit, __func__, ANY_PHASE)) return fmi2Error;
    unit_choose_logging(unit, is_on, count, categories);
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component unit, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start_s,
                               fmi2Boolean has_stop, fmi2Real stop_s) {
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop_s;
    if (!unit_begin(unit, __func__, INSTANTIATED)) return fmi2Error;
    ((Unit *)unit)->state.slots[SLOT_TIME] = start_s;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component unit) {
    if (!unit_begin(unit, __func__, INSTANTIATED)) return fmi2Error;
    ((Unit *)unit)->state.phase = INITIALISING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component unit) {
    return unit_begin(unit, __func__, INITIALISING) ? (fmi2Status)unit_start(unit) : fmi2Error;
}

fmi2Status fmi2DoStep(fmi2Component unit, fmi2Real time_s, fmi2Real step_s, fmi2Boolean is_final) {
    (void)is_final;
    return unit_begin(unit, __func__, STEPPING) ? (fmi2Status)unit_step(unit, time_s, step_s) : fmi2Error;
}

fmi2Status fmi2Terminate(fmi2Component unit) {
    if (!unit_begin(unit, __func__, STEPPING | TERMINATED)) return fmi2Error;
    ((Unit *)unit)->state.phase = TERMINATED;
    return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component unit) {
    if (!unit_begin(unit, __func__, ANY_PHASE)) return fmi2Error;
    unit_reset(unit);
    return fmi2OK;
}

/* True if these references name variables of this type. FMI 2 passes enumerations as integers. */
static bool begin_access(Unit *unit, const char *function, int phases, Type type, const fmi2ValueReference *references,
                         size_t count, const void *values) {
    if (!unit_begin(unit, function, phases)) return false;
    if (!unit_require(unit, count == 0 || (references && values), function, "an argument is NULL")) return false;
    for (size_t i = 0; i < count; i++) {
        bool is_choice = type == TYPE_INTEGER && references[i] < SLOT_COUNT && SLOTS[references[i]].type == TYPE_CHOICE;
        if (!is_choice && !unit_has(unit, function, references[i], type)) return false;
    }
    return true;
}

#define ACCESSORS(Name, type)                                                                                       \
    fmi2Status fmi2Get##Name(fmi2Component unit, const fmi2ValueReference references[], size_t count,               \
                             fmi2##Name values[]) {                                                                 \
        if (!begin_access(unit, __func__, ANY_PHASE, type, references, count, values)) return fmi2Error;            \
        for (size_t i = 0; i < count; i++) values[i] = (fmi2##Name)((Unit *)unit)->state.slots[references[i]];      \
        return fmi2OK;                                                                                              \
    }                                                                                                               \
    fmi2Status fmi2Set##Name(fmi2Component unit, const fmi2ValueReference references[], size_t count,               \
                             const fmi2##Name values[]) {                                                           \
        if (!begin_access(unit, __func__, BEFORE_THE_END, type, references, count, values)) return fmi2Error;       \
        for (size_t i = 0; i < count; i++)                                                                          \
            if (!unit_set(unit, references[i], values[i])) return fmi2Error;                                        \
        return fmi2OK;                                                                                              \
    }

ACCESSORS(Real, TYPE_REAL)
ACCESSORS(Integer, TYPE_INTEGER)
ACCESSORS(Boolean, TYPE_BOOLEAN)

static bool spell(Unit *unit, Buffer stream, Buffer *text) {
    text->length = 0;
    for (size_t i = 0; i < stream.length; i++) {
        char pair[] = {DIGITS[stream.bytes[i] >> 4], DIGITS[stream.bytes[i] & 15]};
        if (!buffer_append(unit, text, pair, sizeof pair)) return false;
    }
    return buffer_append(unit, text, "", 1);
}

fmi2Status fmi2GetString(fmi2Component unit, const fmi2ValueReference references[], size_t count, fmi2String values[]) {
    if (!begin_access(unit, __func__, ANY_PHASE, TYPE_BYTES, references, count, values)) return fmi2Error;
    for (size_t i = 0; i < count; i++) {
        Buffer *text = &((Instance *)unit)->texts[references[i] - SLOT_FRAMES_IN];
        if (!spell(unit, unit_bytes(unit, references[i]), text)) return fmi2Error;
        values[i] = (const char *)text->bytes;
    }
    return fmi2OK;
}

static int digit_value(char digit) { return digit <= '9' ? digit - '0' : (digit | ' ') - 'a' + 10; }

static bool set_frames(Unit *unit, size_t slot, const char *text) {
    size_t length = text ? strspn(text, "0123456789abcdefABCDEF") : 0;
    bool is_hexadecimal = text && text[length] == '\0' && length % 2 == 0;
    if (!unit_require(unit, is_hexadecimal, SLOTS[slot].name, "it must be pairs of hexadecimal digits")) return false;
    if (!unit_set_bytes(unit, slot, NULL, 0)) return false;
    for (size_t i = 0; i < length; i += 2) {
        uint8_t byte = (uint8_t)(digit_value(text[i]) << 4 | digit_value(text[i + 1]));
        if (!buffer_append(unit, &unit->streams[FRAMES_IN], &byte, 1)) return false;
    }
    return true;
}

fmi2Status fmi2SetString(fmi2Component unit, const fmi2ValueReference references[], size_t count,
                         const fmi2String values[]) {
    if (!begin_access(unit, __func__, BEFORE_THE_END, TYPE_BYTES, references, count, values)) return fmi2Error;
    for (size_t i = 0; i < count; i++)
        if (!set_frames(unit, references[i], values[i])) return fmi2Error;
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component unit, fmi2FMUstate *state) { return (fmi2Status)snapshot_take(unit, state); }

fmi2Status fmi2SetFMUstate(fmi2Component unit, fmi2FMUstate state) { return (fmi2Status)snapshot_restore(unit, state); }

fmi2Status fmi2FreeFMUstate(fmi2Component unit, fmi2FMUstate *state) {
    (void)unit;
    return (fmi2Status)snapshot_free(state);
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component unit, fmi2FMUstate state, size_t *size) {
    return (fmi2Status)snapshot_size(unit, state, size);
}

fmi2Status fmi2SerializeFMUstate(fmi2Component unit, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    return (fmi2Status)snapshot_write(unit, state, bytes, size);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component unit, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state) {
    return (fmi2Status)snapshot_read(unit, bytes, size, state);
}
