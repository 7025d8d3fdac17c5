/* libFuzzer's way into the core. The input is packets laid end to end, whose header and CRC are put right
   before they are framed, so that every mutation gets past the checks. Bytes of no packet go in as they are. */
#include <stdlib.h>

#include "relnav.h"
#include "relnav_packets.h"
#include "relnav_tables.h"

/* On the heap at its exact size, so that the sanitizer sees any access beyond it. */
static void *core;

#define CHECK_FINITE(NAME, name)                             \
    case RELNAV_##NAME##_ID: {                               \
        static relnav_##name##_packet fields;                \
        if (!relnav_unpack_##name(packet, &fields)) abort(); \
        break;                                               \
    }

static void check_packet(const uint8_t *packet, size_t size) {
    if (size < RELNAV_HEADER_BYTES || (size_t)relnav_packet_bytes(relnav_get_uint16_t(packet)) != size) abort();
    switch (relnav_get_uint16_t(packet)) {
        CHECK_FINITE(NAVIGATION, navigation)
        CHECK_FINITE(ATTITUDE, attitude)
        CHECK_FINITE(INNOVATION, innovation)
        CHECK_FINITE(EVENT, event)
        CHECK_FINITE(ACTUATION, actuation)
        CHECK_FINITE(GUIDANCE, guidance)
        CHECK_FINITE(CHECKPOINT, checkpoint)
        CHECK_FINITE(TRACK, track)
        CHECK_FINITE(SAVED_TRACKS, saved_tracks)
    }
}

static void check_output(void) {
    static uint8_t packet[RELNAV_MAX_FRAME_BYTES];
    const uint8_t *at;
    size_t count = relnav_take_output(core, &at), size = 0;
    for (const uint8_t *end = at + count; at < end;) {
        uint8_t code = *at;
        memcpy(packet + size, at + 1, code - 1u);
        size += code - 1u;
        at += code;
        if (*at == 0) {
            check_packet(packet, size);
            size = 0;
            at++;
        } else if (code != 255) {
            packet[size++] = 0;
        }
    }
}

static void feed(const uint8_t *bytes, size_t count) {
    for (size_t taken = 0; taken < count; check_output()) taken += relnav_receive(core, bytes + taken, count - taken);
}

static void feed_packet(const uint8_t *given, size_t size) {
    static uint8_t packet[RELNAV_MAX_PACKET_BYTES], frame[RELNAV_MAX_FRAME_BYTES];
    uint32_t crc = UINT32_MAX;
    size_t code_at = 0, length = 1;
    memcpy(packet, given, size);
    relnav_put_header(packet, relnav_get_uint16_t(given), relnav_get_uint16_t(given + 2), (int)size, relnav_get_int64_t(given + 6));
    for (size_t i = 0; i < size - RELNAV_CRC_BYTES; i++) crc = RELNAV_CRC_TABLES[0][(crc ^ packet[i]) & 255] ^ crc >> 8;
    relnav_put_uint32_t(packet + size - RELNAV_CRC_BYTES, ~crc);
    for (size_t i = 0; i < size; i++) {
        if (packet[i]) frame[length++] = packet[i];
        if (!packet[i] || length - code_at == 255) {
            frame[code_at] = (uint8_t)(length - code_at);
            code_at = length++;
        }
    }
    frame[code_at] = (uint8_t)(length - code_at);
    frame[length] = 0;
    feed(frame, length + 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t count) {
    if (!core) core = malloc(RELNAV_CORE_BYTES);
    relnav_init(core, RELNAV_CORE_BYTES);
    while (count > 0) {
        size_t size = count < 2 ? 0 : (size_t)relnav_packet_bytes(relnav_get_uint16_t(data));
        if (size > 0 && size <= count) {
            feed_packet(data, size);
        } else {
            feed(data, size = 1);
        }
        data += size;
        count -= size;
    }
    return 0;
}
