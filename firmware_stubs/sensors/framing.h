/* Header, CRC and COBS. It needs no part of the core, so it fits a sensor's controller. */
#ifndef FRAMING_H
#define FRAMING_H

#include <stddef.h>

#include "relnav_packets.h"

#define FRAME_BYTES(packet_bytes) ((packet_bytes) + (packet_bytes) / 254 + 2) /* At most. */

/* Completes a packet whose payload is in place, and writes its frame. Returns the frame's length. */
size_t frame_packet(uint8_t *packet, int identification, uint32_t sequence, int64_t time_ns, uint8_t *frame);

#endif
