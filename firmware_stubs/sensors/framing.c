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

    /* COBS: each run of up to 254 bytes that are not zero follows a byte that gives its length plus one. */
    size_t code_at = 0, length = 1;
    for (size_t i = 0; i < size; i++) {
        if (packet[i]) frame[length++] = packet[i];
        if (!packet[i] || length - code_at == 255) {
            frame[code_at] = (uint8_t)(length - code_at);
            code_at = length++;
        }
    }
    frame[code_at] = (uint8_t)(length - code_at);
    frame[length] = 0;
    return length + 1;
}
