/* One image with all that goes with it, as cases.py lays it out. The pixels follow. */
#include "table.h"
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
