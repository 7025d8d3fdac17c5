#include "framing.h"

static uint32_t crc32(const uint8_t *bytes, size_t count) {
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320u : 0);
    }
    return ~crc;
}

size_t frame_packet(uint8_t *packet, int identification, uint32_t sequence, int64_t time_ns, uint8_t *frame) {
    size_t size = (size_t)relnav_packet_bytes(identification), checked = size - RELNAV_CRC_BYTES;
    relnav_put_header(packet, identification, (int)(sequence % RELNAV_SEQUENCE_MODULUS), (int)size, time_ns);
    relnav_put_uint32_t(packet + checked, crc32(packet, checked));

    /* COBS, from the end: each zero becomes the distance to the next, and a first byte leads to the first. */
    uint8_t distance = 1;
    for (size_t i = size; i > 0; i--) {
        frame[i] = packet[i - 1] ? packet[i - 1] : distance;
        distance = packet[i - 1] ? distance + 1 : 1;
    }
    frame[0] = distance;
    frame[size + 1] = 0;
    return FRAME_BYTES(size);
}
