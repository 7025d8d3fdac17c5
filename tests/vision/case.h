/* One image with all that goes with it, as cases.py lays it out. The pixels follow. */
#include <stdio.h>
#include <stdlib.h>

#include "vision.h"

typedef struct {
    relnav_vision_setup setup;
    int32_t bytes_per_pixel, full_scale;
    int64_t time_ns;
    double attitude[4], velocity_mps[3];
} vision_case;

static relnav_vision_image image_of(const vision_case *given, const void *pixels) {
    const double *q = given->attitude, *v = given->velocity_mps;
    return (relnav_vision_image){pixels,         given->bytes_per_pixel,   given->setup.width, given->full_scale,
                                 given->time_ns, {q[0], q[1], q[2], q[3]}, {v[0], v[1], v[2]}};
}

/* On the heap at its exact size, so that a sanitizer sees any access beyond it. */
static void *read_table(const char *path, size_t *size) {
    FILE *file = path ? fopen(path, "rb") : NULL;
    if (!file || fseek(file, 0, SEEK_END)) exit(2);
    *size = (size_t)ftell(file);
    void *table = malloc(*size);
    rewind(file);
    if (fread(table, 1, *size, file) != *size) exit(2);
    fclose(file);
    return table;
}
