/* FMI 3 requires every function to be exported, even those of capabilities that an FMU does not claim. */
#include "fmi3Functions.h"
#include "unit.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

static fmi3Status refuse(Unit *unit, const char *function) {
    if (unit) unit_require(unit, false, function, "this FMU does not support it");
    return fmi3Error;
}

static fmi3Instance refuse_interface(fmi3InstanceEnvironment environment, fmi3LogMessageCallback log) {
    if (log) log(environment, fmi3Error, "logStatusError", "this FMU is for co-simulation alone");
    return NULL;
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                          fmi3Boolean logging, fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback log) {
    return refuse_interface(environment, log);
}

fmi3Instance fmi3InstantiateScheduledExecution(fmi3String name, fmi3String token, fmi3String resources,
                                               fmi3Boolean visible, fmi3Boolean logging,
                                               fmi3InstanceEnvironment environment, fmi3LogMessageCallback log,
                                               fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
                                               fmi3UnlockPreemptionCallback unlock) {
    return refuse_interface(environment, log);
}

#define REFERENCES const fmi3ValueReference references[], size_t count
#define REFUSED_BARE(Name) \
    fmi3Status fmi3##Name(fmi3Instance unit) { return refuse(unit, __func__); }
#define REFUSED(Name, ...) \
    fmi3Status fmi3##Name(fmi3Instance unit, __VA_ARGS__) { return refuse(unit, __func__); }

/* There is no variable of these types, but an importer may still pass an empty list. */
#define ONLY_EMPTY(Name, ...) \
    fmi3Status fmi3##Name(fmi3Instance unit, REFERENCES, __VA_ARGS__) { return count ? refuse(unit, __func__) : fmi3OK; }
#define ABSENT_TYPE(Name)                                      \
    ONLY_EMPTY(Get##Name, fmi3##Name values[], size_t length) \
    ONLY_EMPTY(Set##Name, const fmi3##Name values[], size_t length)

ABSENT_TYPE(Float32)
ABSENT_TYPE(Int8)
ABSENT_TYPE(UInt8)
ABSENT_TYPE(Int16)
ABSENT_TYPE(UInt16)
ABSENT_TYPE(UInt32)
ABSENT_TYPE(UInt64)
ABSENT_TYPE(String)

/* Clocks and scheduled execution. */
ONLY_EMPTY(GetClock, fmi3Clock values[])
ONLY_EMPTY(SetClock, const fmi3Clock values[])
ONLY_EMPTY(GetIntervalDecimal, fmi3Float64 intervals[], fmi3IntervalQualifier qualifiers[])
ONLY_EMPTY(GetIntervalFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[], fmi3IntervalQualifier qualifiers[])
ONLY_EMPTY(GetShiftDecimal, fmi3Float64 shifts[])
ONLY_EMPTY(GetShiftFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[])
ONLY_EMPTY(SetIntervalDecimal, const fmi3Float64 intervals[])
ONLY_EMPTY(SetIntervalFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
ONLY_EMPTY(SetShiftDecimal, const fmi3Float64 shifts[])
ONLY_EMPTY(SetShiftFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
REFUSED(ActivateModelPartition, fmi3ValueReference clock, fmi3Float64 time)

/* Events and reconfiguration. */
REFUSED_BARE(EnterEventMode)
REFUSED_BARE(EnterStepMode)
REFUSED_BARE(EnterConfigurationMode)
REFUSED_BARE(ExitConfigurationMode)
REFUSED_BARE(EvaluateDiscreteStates)
REFUSED(UpdateDiscreteStates, fmi3Boolean *again, fmi3Boolean *terminates, fmi3Boolean *new_nominals,
        fmi3Boolean *new_states, fmi3Boolean *has_event, fmi3Float64 *event_time)

/* Dependencies and derivatives. */
REFUSED(GetNumberOfVariableDependencies, fmi3ValueReference reference, size_t *count)
REFUSED(GetVariableDependencies, fmi3ValueReference dependent, size_t elements[], fmi3ValueReference independents[],
        size_t independent_elements[], fmi3DependencyKind kinds[], size_t count)
REFUSED(GetDirectionalDerivative, REFERENCES, const fmi3ValueReference knowns[], size_t known_count,
        const fmi3Float64 seed[], size_t seed_count, fmi3Float64 values[], size_t length)
REFUSED(GetAdjointDerivative, REFERENCES, const fmi3ValueReference knowns[], size_t known_count,
        const fmi3Float64 seed[], size_t seed_count, fmi3Float64 values[], size_t length)
ONLY_EMPTY(GetOutputDerivatives, const fmi3Int32 orders[], fmi3Float64 values[], size_t length)

/* Model exchange. */
REFUSED_BARE(EnterContinuousTimeMode)
REFUSED(CompletedIntegratorStep, fmi3Boolean is_final, fmi3Boolean *has_event, fmi3Boolean *terminates)
REFUSED(SetTime, fmi3Float64 time)
REFUSED(SetContinuousStates, const fmi3Float64 values[], size_t length)
REFUSED(GetContinuousStates, fmi3Float64 values[], size_t length)
REFUSED(GetContinuousStateDerivatives, fmi3Float64 values[], size_t length)
REFUSED(GetNominalsOfContinuousStates, fmi3Float64 values[], size_t length)
REFUSED(GetEventIndicators, fmi3Float64 values[], size_t length)
REFUSED(GetNumberOfEventIndicators, size_t *count)
REFUSED(GetNumberOfContinuousStates, size_t *count)
