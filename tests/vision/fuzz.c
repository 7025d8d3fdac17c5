/* libFuzzer's way into vision. The input is a change to one word of the star table, and then a case.
   If its pixels are too few, they repeat. */
#include <math.h>
#include <string.h>

#include "case.h"
#include "relnav_packets.h"

enum { MOST_PIXELS = 8192 * 64 };

typedef struct {
    uint32_t word, flips;
    vision_case given;
} head;

/* Returns where the next frame starts. */
static const uint8_t *unframe(const uint8_t *at, uint8_t *packet) {
    for (uint8_t code; (code = *at); at += code) {
        memcpy(packet, at + 1, code - 1u);
        packet += code - 1u;
        if (code != 255) *packet++ = 0;
    }
    return at + 1;
}

/* Unpacking fails on a number that is not finite. */
static void check(const relnav_vision_result *result) {
    static uint8_t packet[RELNAV_VISION_FRAME_BYTES];
    relnav_star_tracker_packet attitude;
    relnav_spots_packet spots;
    if ((result->status == RELNAV_VISION_SOLVED) != (result->length > 0) || !isfinite(result->rms_rad)) abort();
    if (!result->length) return;
    const uint8_t *second = unframe(result->frames, packet);
    if (!relnav_unpack_star_tracker(packet, &attitude)) abort();
    if (unframe(second, packet) != result->frames + result->length || result->length > sizeof result->frames) abort();
    if (!relnav_unpack_spots(packet, &spots) || spots.count != result->unknown - result->left_out) abort();
}

static void look(void *vision, const vision_case *given, const uint8_t *data, size_t count) {
    size_t size = (size_t)given->setup.width * given->setup.height * (given->bytes_per_pixel == 2 ? 2 : 1);
    uint8_t *pixels = malloc(size);
    for (size_t at = 0; at < size; at += count) memcpy(pixels + at, data, count < size - at ? count : size - at);
    relnav_vision_image image = image_of(given, pixels);
    relnav_vision_result result;
    /* The last byte chooses the lens, and whether there is a workspace. */
    size_t room = (size_t)given->setup.width * given->setup.height;
    uint16_t *copy = malloc(room * sizeof *copy);
    relnav_vision_set_projection(vision, data[count - 1] & 7);
    if (data[count - 1] & 8) relnav_vision_set_workspace(vision, copy, room);
    relnav_vision_process(vision, &image, &result);
    check(&result);
    free(pixels);
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t count) {
    static void *memory;
    static uint32_t *table;
    static size_t table_bytes;
    head first;
    if (!memory) memory = malloc(RELNAV_VISION_BYTES), table = read_table(getenv("STAR_TABLE"), &table_bytes);
    if (count <= sizeof first) return 0;
    memcpy(&first, data, sizeof first);
    uint32_t *word = &table[first.word % (table_bytes / 4)];
    *word ^= first.flips;
    const relnav_vision_setup *setup = &first.given.setup;
    void *vision = relnav_vision_init(memory, RELNAV_VISION_BYTES, setup, table, table_bytes);
    if (vision && setup->width * setup->height <= MOST_PIXELS)
        look(vision, &first.given, data + sizeof first, count - sizeof first);
    *word ^= first.flips;
    return 0;
}
