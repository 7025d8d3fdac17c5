/* Saved states. A snapshot holds no pointer, so its serialized form is its own bytes and a checksum. */
#include <stdlib.h>

#include "unit.h"

typedef struct {
    char token[sizeof TOKEN];
    size_t lengths[STREAM_COUNT];
    State state;
    uint8_t streams[];
} Snapshot;

static size_t size_for(const size_t *lengths) {
    return sizeof(Snapshot) + lengths[FRAMES_IN] + lengths[UPLINK] + lengths[DOWNLINK];
}

/* The 64-bit Fowler-Noll-Vo hash, FNV-1a. */
static uint64_t checksum(const uint8_t *bytes, size_t count) {
    uint64_t hash = 0xCBF29CE484222325u;
    for (size_t i = 0; i < count; i++) hash = (hash ^ bytes[i]) * 0x100000001B3u;
    return hash;
}

static bool begin(Unit *unit, const char *action, bool has_arguments) {
    return unit_begin(unit, action, ANY_PHASE) && unit_require(unit, has_arguments, action, "an argument is NULL");
}

Status snapshot_take(Unit *unit, void **snapshot) {
    size_t lengths[STREAM_COUNT];
    if (!begin(unit, "saving a state", snapshot)) return STATUS_ERROR;
    for (int i = 0; i < STREAM_COUNT; i++) lengths[i] = unit->streams[i].length;
    Snapshot *taken = calloc(1, size_for(lengths));
    if (!unit_require(unit, taken, "saving a state", "there is no memory for it")) return STATUS_ERROR;
    memcpy(taken->token, TOKEN, sizeof TOKEN);
    memcpy(taken->lengths, lengths, sizeof lengths);
    memcpy(&taken->state, &unit->state, sizeof(State));
    uint8_t *at = taken->streams;
    for (int i = 0; i < STREAM_COUNT; at += lengths[i++])
        if (lengths[i] > 0) memcpy(at, unit->streams[i].bytes, lengths[i]);
    free(*snapshot);
    *snapshot = taken;
    return STATUS_OK;
}

Status snapshot_restore(Unit *unit, const void *snapshot) {
    const Snapshot *saved = snapshot;
    if (!begin(unit, "restoring a state", saved)) return STATUS_ERROR;
    memcpy(&unit->state, &saved->state, sizeof(State));
    const uint8_t *at = saved->streams;
    for (int i = 0; i < STREAM_COUNT; at += saved->lengths[i++]) {
        unit->streams[i].length = 0;
        buffer_append(unit, &unit->streams[i], at, saved->lengths[i]);
    }
    return unit->status;
}

Status snapshot_free(void **snapshot) {
    if (!snapshot) return STATUS_OK;
    free(*snapshot);
    *snapshot = NULL;
    return STATUS_OK;
}

Status snapshot_size(Unit *unit, const void *snapshot, size_t *size) {
    if (!begin(unit, "serializing a state", snapshot && size)) return STATUS_ERROR;
    *size = size_for(((const Snapshot *)snapshot)->lengths) + sizeof(uint64_t);
    return STATUS_OK;
}

Status snapshot_write(Unit *unit, const void *snapshot, void *bytes, size_t size) {
    if (!begin(unit, "serializing a state", snapshot && bytes)) return STATUS_ERROR;
    size_t length = size_for(((const Snapshot *)snapshot)->lengths);
    if (!unit_require(unit, size >= length + sizeof(uint64_t), "serializing a state", "the buffer is too small"))
        return STATUS_ERROR;
    memcpy(bytes, snapshot, length);
    relnav_put_uint64_t((uint8_t *)bytes + length, checksum(snapshot, length));
    return STATUS_OK;
}

/* Returns the length of the snapshot in these bytes, or 0 if it is cut short or damaged. */
static size_t sound_length(const uint8_t *bytes, size_t size) {
    size_t lengths[STREAM_COUNT];
    if (size < sizeof(Snapshot) + sizeof(uint64_t)) return 0;
    memcpy(lengths, bytes + offsetof(Snapshot, lengths), sizeof lengths);
    for (int i = 0; i < STREAM_COUNT; i++)
        if (lengths[i] > size) return 0;
    size_t length = size_for(lengths);
    if (length > size - sizeof(uint64_t)) return 0;
    return relnav_get_uint64_t(bytes + length) == checksum(bytes, length) ? length : 0;
}

Status snapshot_read(Unit *unit, const void *bytes, size_t size, void **snapshot) {
    const char *action = "deserializing a state";
    if (!begin(unit, action, bytes && snapshot)) return STATUS_ERROR;
    bool is_ours = size >= sizeof TOKEN && memcmp(bytes, TOKEN, sizeof TOKEN) == 0;
    if (!unit_require(unit, is_ours, action, "it is not from this build of the FMU")) return STATUS_ERROR;
    size_t length = sound_length(bytes, size);
    if (!unit_require(unit, length > 0, action, "it is cut short or damaged")) return STATUS_ERROR;
    /* Unlike the call that saves a state, this one is often given a pointer that was never set. */
    *snapshot = malloc(length);
    if (!unit_require(unit, *snapshot, action, "there is no memory for it")) return STATUS_ERROR;
    memcpy(*snapshot, bytes, length);
    return STATUS_OK;
}
