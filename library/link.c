#include "relnav_link.h"

enum { SEQUENCE_OFFSET = 2, TIME_OFFSET = 6 };

static bool open_message(const uint8_t *frame, size_t length, relnav_message *message) {
    if (!relnav_open_frame(frame, length, message->packet)) return false;
    message->identification = relnav_get_uint16_t(message->packet);
    message->sequence = relnav_get_uint16_t(message->packet + SEQUENCE_OFFSET) % RELNAV_SEQUENCE_MODULUS;
    message->time_ns = relnav_get_int64_t(message->packet + TIME_OFFSET);
    return true;
}

const relnav_message *relnav_read(relnav_reader *reader, const uint8_t **bytes, size_t *count) {
    while (*count > 0) {
        uint8_t byte = *(*bytes)++;
        --*count;
        if (byte != 0) {
            /* A frame that fills the buffer is longer than any valid one, and is refused at its end. */
            if (reader->length < sizeof reader->frame) reader->frame[reader->length++] = byte;
            continue;
        }
        size_t length = reader->length;
        reader->length = 0;
        if (open_message(reader->frame, length, &reader->message)) return &reader->message;
        reader->bad_frames += length > 0;
    }
    return NULL;
}

/* A core's output is whole frames, so they are opened where they lie. */
static void hand_over(void *core, relnav_handler *handler, void *context) {
    relnav_message message;
    const uint8_t *frame, *delimiter;
    size_t count = relnav_take_output(core, &frame);
    const uint8_t *end = frame + count;
    for (; (delimiter = memchr(frame, 0, (size_t)(end - frame))); frame = delimiter + 1)
        if (open_message(frame, (size_t)(delimiter - frame), &message)) handler(&message, context);
}

void relnav_feed(void *core, const uint8_t *bytes, size_t count, relnav_handler *handler, void *context) {
    for (size_t taken = 0; taken < count;) {
        taken += relnav_receive(core, bytes + taken, count - taken);
        hand_over(core, handler, context);
    }
}

size_t relnav_core_bytes(void) { return RELNAV_CORE_BYTES; }

int relnav_core_version(void) { return RELNAV_CORE_VERSION; }
