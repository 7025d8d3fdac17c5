/* From a stream of bytes to checked packets. relnav_messages.h has the encoder and the decoder of each.
   Nothing here allocates or keeps state of its own. */
#ifndef RELNAV_LINK_H
#define RELNAV_LINK_H

#include <stdbool.h>

#include "relnav.h"
#include "relnav_packets.h"

/* Room that is enough for the frame of a packet of this size, and for that of any one packet. */
#define RELNAV_FRAME_BYTES(packet_bytes) ((packet_bytes) + (packet_bytes) / 254 + 2)
#define RELNAV_ANY_FRAME_BYTES RELNAV_FRAME_BYTES(RELNAV_MAX_PACKET_BYTES)

#ifdef __cplusplus
extern "C" {
#endif

/* A packet whose type, length and CRC are right. */
typedef struct {
    int identification; /* One of RELNAV_*_ID. */
    uint16_t sequence;
    int64_t time_ns; /* Since the GPS epoch. */
    uint8_t packet[RELNAV_ANY_FRAME_BYTES];
} relnav_message;

/* Gathers the frames of one stream, such as a serial line. Start with all of it zero. */
typedef struct {
    uint32_t bad_frames; /* How many frames have held no valid packet. */
    size_t length;       /* Of the frame that is being gathered. */
    uint8_t frame[RELNAV_ANY_FRAME_BYTES];
    relnav_message message;
} relnav_reader;

/* Takes bytes until a packet is complete, and advances `*bytes` and `*count` past them. Returns the packet, which
   stays valid until the next call, or NULL once the bytes have run out. A frame may come in any number of pieces. */
const relnav_message *relnav_read(relnav_reader *reader, const uint8_t **bytes, size_t *count);

typedef void relnav_handler(const relnav_message *message, void *context);

/* Gives all these bytes to a core, and calls `handler` with each packet that the core sends. The handler must not
   call that core. */
void relnav_feed(void *core, const uint8_t *bytes, size_t count, relnav_handler *handler, void *context);

/* RELNAV_CORE_BYTES and RELNAV_CORE_VERSION as the library has them, which may be newer than the headers. */
size_t relnav_core_bytes(void);
int relnav_core_version(void);

#ifdef __cplusplus
}
#endif

#endif
