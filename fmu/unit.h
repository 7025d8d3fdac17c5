/* One instance of the FMU, in the terms that FMI 2 and FMI 3 share. There is no state outside an instance. */
#ifndef FMU_UNIT_H
#define FMU_UNIT_H

#include "tables.h"

/* Both versions of FMI give their statuses these numbers. */
typedef enum { STATUS_OK = 0, STATUS_WARNING = 1, STATUS_ERROR = 3 } Status;
typedef enum { INSTANTIATED = 1, INITIALISING = 2, STEPPING = 4, TERMINATED = 8, ANY_PHASE = 15 } Phase;
enum { FRAMES_IN, UPLINK, DOWNLINK, STREAM_COUNT }; /* In the order of their slots. */

typedef struct {
    uint8_t *bytes;
    size_t length, room;
} Buffer;

/* It holds no pointer, so a copy of its bytes saves it. */
typedef struct {
    uint64_t core[RELNAV_CORE_BYTES / sizeof(uint64_t)];
    double slots[SLOT_COUNT];
    double parameters[RELNAV_PARAMETER_COUNT]; /* As the core was last told. */
    bool commands[RELNAV_OPCODE_COUNT];        /* As they stood in the last step. */
    uint32_t sequences[SENSOR_COUNT];
    uint32_t requests;
    int64_t next_cycle_ns;
    bool heard[OUTPUT_COUNT], is_major; /* Of the cycle in progress. */
    bool has_stepped, has_warned;
    Phase phase;
} State;

typedef struct Unit Unit;
typedef void Logger(Unit *unit, Status status, const char *category, const char *message);

struct Unit {
    State state;
    Buffer streams[STREAM_COUNT];
    relnav_acknowledgement_packet answer; /* The latest. */
    Status status;                        /* The worst of the call in progress. */
    bool logs_events;
    Logger *logger;
};

/* unit.c. A function that returns false has logged why. An error ends the simulation, as FMI requires. */
void unit_reset(Unit *unit);
void unit_release(Unit *unit);
Status unit_log(Unit *unit, Status status, const char *format, ...) __attribute__((format(printf, 3, 4)));
bool unit_require(Unit *unit, bool condition, const char *function, const char *problem);
bool unit_begin(Unit *unit, const char *function, int phases);
void unit_choose_logging(Unit *unit, bool is_on, size_t count, const char *const *categories);
bool unit_has(Unit *unit, const char *function, size_t slot, Type type);
bool unit_set(Unit *unit, size_t slot, double value);
bool unit_set_bytes(Unit *unit, size_t slot, const uint8_t *bytes, size_t count);
Buffer unit_bytes(const Unit *unit, size_t slot);
bool buffer_append(Unit *unit, Buffer *buffer, const void *bytes, size_t count);

/* step.c */
Status unit_start(Unit *unit);
Status unit_step(Unit *unit, double time_s, double step_s);

/* exchange.c */
int64_t unit_gps_ns(const Unit *unit, double time_s);
void unit_send(Unit *unit, const uint8_t *frames, size_t count);

/* snapshot.c. A snapshot is one block of the heap, and snapshot_take replaces the one that it is given. */
Status snapshot_take(Unit *unit, void **snapshot);
Status snapshot_restore(Unit *unit, const void *snapshot);
Status snapshot_free(void **snapshot);
Status snapshot_size(Unit *unit, const void *snapshot, size_t *size);
Status snapshot_write(Unit *unit, const void *snapshot, void *bytes, size_t size);
Status snapshot_read(Unit *unit, const void *bytes, size_t size, void **snapshot);

#endif
