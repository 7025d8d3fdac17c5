/* `see TABLE < cases`: through the C API, writes each case's status, rms and frames. */
#include <string.h>

#include "case.h"

static _Alignas(8) uint8_t memory[RELNAV_VISION_BYTES];

int main(int count, char **arguments) {
    size_t table_bytes;
    void *table = read_table(arguments[count - 1], &table_bytes);
    vision_case given;
    while (fread(&given, sizeof given, 1, stdin)) {
        size_t size = (size_t)given.setup.width * given.setup.height * given.bytes_per_pixel;
        void *pixels = malloc(size);
        size_t room = (size_t)given.setup.width * given.setup.height;
        uint16_t *copy = malloc(room * sizeof *copy);
        memset(memory, 0xA5, sizeof memory); /* Nothing may rest on what was there. */
        void *vision = relnav_vision_init(memory, sizeof memory, &given.setup, table, table_bytes);
        if (!vision || !relnav_vision_set_workspace(vision, copy, room) || !fread(pixels, size, 1, stdin)) return 2;
        relnav_vision_image image = image_of(&given, pixels);
        relnav_vision_result result;
        putchar(relnav_vision_process(vision, &image, &result));
        fwrite(&result.rms_rad, sizeof result.rms_rad, 1, stdout);
        fwrite(result.frames, 1, result.length, stdout);
        free(pixels);
        free(copy);
    }
    return 0;
}
