/* FMI 2 requires every function of co-simulation to be exported, even those that an FMU has no use for. */
#include "fmi2Functions.h"
#include "unit.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

static fmi2Status refuse(Unit *unit, const char *function) {
    if (unit) unit_require(unit, false, function, "this FMU does not support it");
    return fmi2Error;
}

#define REFERENCES const fmi2ValueReference references[], size_t count
#define REFUSED(Name, ...) \
    fmi2Status fmi2##Name(fmi2Component unit, __VA_ARGS__) { return refuse(unit, __func__); }

REFUSED(GetDirectionalDerivative, REFERENCES, const fmi2ValueReference knowns[], size_t known_count,
        const fmi2Real seed[], fmi2Real values[])
REFUSED(SetRealInputDerivatives, REFERENCES, const fmi2Integer orders[], const fmi2Real values[])
REFUSED(GetRealOutputDerivatives, REFERENCES, const fmi2Integer orders[], fmi2Real values[])

fmi2Status fmi2CancelStep(fmi2Component unit) { return refuse(unit, __func__); }

/* No step is ever left pending or discarded, so there is no status to give. */
#define NO_STATUS(Name, type) \
    fmi2Status fmi2Get##Name(fmi2Component unit, const fmi2StatusKind kind, type *value) { return fmi2Discard; }

NO_STATUS(Status, fmi2Status)
NO_STATUS(RealStatus, fmi2Real)
NO_STATUS(IntegerStatus, fmi2Integer)
NO_STATUS(BooleanStatus, fmi2Boolean)
NO_STATUS(StringStatus, fmi2String)
