/* What the FMU knows of its variables. tables.py generates the contents from the packet definitions. */
#ifndef FMU_TABLES_H
#define FMU_TABLES_H

#include "relnav_messages.h"
#include "slots.h"

typedef enum { ROLE_TIME, ROLE_INPUT, ROLE_OUTPUT, ROLE_FIXED, ROLE_TUNABLE } Role;
typedef enum { TYPE_REAL, TYPE_INTEGER, TYPE_BOOLEAN, TYPE_CHOICE, TYPE_BYTES } Type;

/* One scalar, or one element of an array. Its index is its value reference. */
typedef struct {
    const char *name;
    Role role;
    Type type;
    size_t count; /* The length of the variable that starts here, or 0 inside an array. */
    double start, low, high;
} Slot;

/* The slots of a reading and of a report start alike: a flag, a time, and then the packet's fields. */
enum { VALID_OFFSET, TIME_OFFSET, FIELDS_OFFSET };

typedef struct {
    const char *name;
    int slot;
    size_t (*encode)(const double *slots, uint8_t *frame, uint32_t sequence, int64_t time_ns);
} Sensor;

typedef struct {
    int slot, count;
    bool is_report; /* A report comes in major cycles. The others are orders, with no flag and no time. */
    bool (*decode)(const relnav_message *message, double *slots);
} Output;

extern const Slot SLOTS[SLOT_COUNT];
extern const Sensor SENSORS[SENSOR_COUNT];
extern const Output OUTPUTS[OUTPUT_COUNT];
extern const char *const VEHICLE_FLAWS[FLAW_COUNT];

/* The sequence count serves as the request's number too. */
size_t encode_vehicle(const double *slots, uint8_t *frame, uint32_t sequence, int64_t time_ns);

#endif
