/* The co-simulation interface of FMI 3. */
#include <stdlib.h>

#include "fmi3Functions.h"
#include "unit.h"

#define BEFORE_THE_END (INSTANTIATED | INITIALISING | STEPPING)

typedef struct {
    Unit unit; /* It comes first, so that an instance is also a unit. */
    fmi3InstanceEnvironment environment;
    fmi3LogMessageCallback log;
} Instance;

static void log_message(Unit *unit, Status status, const char *category, const char *message) {
    const Instance *instance = (Instance *)unit;
    if (instance->log) instance->log(instance->environment, (fmi3Status)status, category, message);
}

const char *fmi3GetVersion(void) { return fmi3Version; }

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                         fmi3Boolean logging, fmi3Boolean event_mode, fmi3Boolean early_return,
                                         const fmi3ValueReference intermediates[], size_t intermediate_count,
                                         fmi3InstanceEnvironment environment, fmi3LogMessageCallback log,
                                         fmi3IntermediateUpdateCallback update) {
    (void)name, (void)resources, (void)visible, (void)early_return;
    (void)intermediates, (void)intermediate_count, (void)update;
    Instance *instance = calloc(1, sizeof *instance);
    if (!instance) return NULL;
    instance->environment = environment;
    instance->log = log;
    Unit *unit = &instance->unit;
    unit->logger = log_message;
    unit->logs_events = logging;
    unit_reset(unit);
    if (unit_require(unit, token && strcmp(token, TOKEN) == 0, __func__, "the description is of another build") &&
        unit_require(unit, !event_mode, __func__, "this FMU has no event mode"))
        return instance;
    free(instance);
    return NULL;
}

void fmi3FreeInstance(fmi3Instance instance) {
    if (instance) unit_release(instance);
    free(instance);
}

fmi3Status fmi3SetDebugLogging(fmi3Instance instance, fmi3Boolean is_on, size_t count, const fmi3String categories[]) {
    if (!unit_begin(instance, __func__, ANY_PHASE)) return fmi3Error;
    unit_choose_logging(instance, is_on, count, categories);
    return fmi3OK;
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance instance, fmi3Boolean has_tolerance, fmi3Float64 tolerance,
                                       fmi3Float64 start_s, fmi3Boolean has_stop, fmi3Float64 stop_s) {
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop_s;
    Unit *unit = instance;
    if (!unit_begin(unit, __func__, INSTANTIATED)) return fmi3Error;
    unit->state.slots[SLOT_TIME] = start_s;
    unit->state.phase = INITIALISING;
    return fmi3OK;
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance instance) {
    return unit_begin(instance, __func__, INITIALISING) ? (fmi3Status)unit_start(instance) : fmi3Error;
}

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 time_s, fmi3Float64 step_s, fmi3Boolean is_final,
                      fmi3Boolean *has_event, fmi3Boolean *terminates, fmi3Boolean *is_early, fmi3Float64 *reached_s) {
    (void)is_final;
    Unit *unit = instance;
    if (!unit_begin(unit, __func__, STEPPING)) return fmi3Error;
    if (!unit_require(unit, has_event && terminates && is_early && reached_s, __func__, "an argument is NULL"))
        return fmi3Error;
    Status status = unit_step(unit, time_s, step_s);
    *has_event = *terminates = *is_early = false;
    *reached_s = unit->state.slots[SLOT_TIME];
    return (fmi3Status)status;
}

fmi3Status fmi3Terminate(fmi3Instance instance) {
    if (!unit_begin(instance, __func__, STEPPING | TERMINATED)) return fmi3Error;
    ((Unit *)instance)->state.phase = TERMINATED;
    return fmi3OK;
}

fmi3Status fmi3Reset(fmi3Instance instance) {
    if (!unit_begin(instance, __func__, ANY_PHASE)) return fmi3Error;
    unit_reset(instance);
    return fmi3OK;
}

/* True if these references name whole variables of this type, whose lengths add up to `value_count`. */
static bool begin_access(Unit *unit, const char *function, int phases, Type type, const fmi3ValueReference *references,
                         size_t count, bool has_values, size_t value_count) {
    size_t total = 0;
    if (!unit_begin(unit, function, phases)) return false;
    if (!unit_require(unit, count == 0 || (references && has_values), function, "an argument is NULL")) return false;
    for (size_t i = 0; i < count; total += SLOTS[references[i++]].count)
        if (!unit_has(unit, function, references[i], type) ||
            !unit_require(unit, SLOTS[references[i]].count > 0, function, "a value reference lies inside an array"))
            return false;
    if (total != value_count)
        unit_log(unit, STATUS_ERROR, "%s: these variables hold %zu values, not %zu", function, total, value_count);
    return total == value_count;
}

#define ACCESSORS(Name, type)                                                                                       \
    fmi3Status fmi3Get##Name(fmi3Instance unit, const fmi3ValueReference references[], size_t count,                \
                             fmi3##Name values[], size_t value_count) {                                             \
        if (!begin_access(unit, __func__, ANY_PHASE, type, references, count, values, value_count))                 \
            return fmi3Error;                                                                                       \
        for (size_t i = 0; i < count; i++)                                                                          \
            for (size_t k = 0; k < SLOTS[references[i]].count; k++)                                                 \
                *values++ = (fmi3##Name)((Unit *)unit)->state.slots[references[i] + k];                             \
        return fmi3OK;                                                                                              \
    }                                                                                                               \
    fmi3Status fmi3Set##Name(fmi3Instance unit, const fmi3ValueReference references[], size_t count,                \
                             const fmi3##Name values[], size_t value_count) {                                       \
        if (!begin_access(unit, __func__, BEFORE_THE_END, type, references, count, values, value_count))            \
            return fmi3Error;                                                                                       \
        for (size_t i = 0; i < count; i++)                                                                          \
            for (size_t k = 0; k < SLOTS[references[i]].count; k++)                                                 \
                if (!unit_set(unit, references[i] + k, (double)*values++)) return fmi3Error;                        \
        return fmi3OK;                                                                                              \
    }

ACCESSORS(Float64, TYPE_REAL)
ACCESSORS(Int32, TYPE_INTEGER)
ACCESSORS(Int64, TYPE_CHOICE) /* FMI 3 passes enumerations as Int64. */
ACCESSORS(Boolean, TYPE_BOOLEAN)

fmi3Status fmi3GetBinary(fmi3Instance unit, const fmi3ValueReference references[], size_t count, size_t sizes[],
                         fmi3Binary values[], size_t value_count) {
    if (!begin_access(unit, __func__, ANY_PHASE, TYPE_BYTES, references, count, sizes && values, value_count))
        return fmi3Error;
    for (size_t i = 0; i < count; i++) {
        Buffer stream = unit_bytes(unit, references[i]);
        values[i] = stream.bytes;
        sizes[i] = stream.length;
    }
    return fmi3OK;
}

fmi3Status fmi3SetBinary(fmi3Instance unit, const fmi3ValueReference references[], size_t count, const size_t sizes[],
                         const fmi3Binary values[], size_t value_count) {
    if (!begin_access(unit, __func__, BEFORE_THE_END, TYPE_BYTES, references, count, sizes && values, value_count))
        return fmi3Error;
    for (size_t i = 0; i < count; i++)
        if (!unit_set_bytes(unit, references[i], values[i], sizes[i])) return fmi3Error;
    return fmi3OK;
}

fmi3Status fmi3GetFMUState(fmi3Instance unit, fmi3FMUState *state) { return (fmi3Status)snapshot_take(unit, state); }

fmi3Status fmi3SetFMUState(fmi3Instance unit, fmi3FMUState state) { return (fmi3Status)snapshot_restore(unit, state); }

fmi3Status fmi3FreeFMUState(fmi3Instance unit, fmi3FMUState *state) {
    (void)unit;
    return (fmi3Status)snapshot_free(state);
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance unit, fmi3FMUState state, size_t *size) {
    return (fmi3Status)snapshot_size(unit, state, size);
}

fmi3Status fmi3SerializeFMUState(fmi3Instance unit, fmi3FMUState state, fmi3Byte bytes[], size_t size) {
    return (fmi3Status)snapshot_write(unit, state, bytes, size);
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance unit, const fmi3Byte bytes[], size_t size, fmi3FMUState *state) {
    return (fmi3Status)snapshot_read(unit, bytes, size, state);
}
