/* Vision's C API: an image and a rough attitude in, packets for the core out. Like the core, it allocates
   nothing and reads no clock, file or random source. docs/images.md has the method and the limits. */
#ifndef RELNAV_VISION_H
#define RELNAV_VISION_H

#include <stddef.h>
#include <stdint.h>

#define RELNAV_VISION_BYTES 786432    /* Memory that is enough for one camera. */
#define RELNAV_VISION_LEAST_SIDE 64   /* Of an image, in pixels. */
#define RELNAV_VISION_MOST_SIDE 8192
#define RELNAV_VISION_TERMS 21        /* 1, u, v, uu, uv, vv, uuu, ..., vvvvv */
#define RELNAV_VISION_FRAME_BYTES 1136

enum {
    RELNAV_VISION_SOLVED,
    RELNAV_VISION_BLINDED,   /* Most of the image is at full scale. */
    RELNAV_VISION_EMPTY,     /* There are too few spots. */
    RELNAV_VISION_NO_MATCH,  /* The spots are not the stars near the rough attitude. */
    RELNAV_VISION_MISFIT,    /* They are, but the camera's model puts many in the wrong place. */
    RELNAV_VISION_BAD_INPUT  /* A size, an attitude or a velocity that cannot be. */
};

/* How far from the centre, in focal lengths, a lens draws what is an angle t from its axis. */
enum {
    RELNAV_VISION_PINHOLE,       /* tan t */
    RELNAV_VISION_STEREOGRAPHIC, /* 2 tan(t / 2) */
    RELNAV_VISION_EQUIDISTANT,   /* t */
    RELNAV_VISION_EQUISOLID,     /* 2 sin(t / 2) */
    RELNAV_VISION_ORTHOGRAPHIC   /* sin t */
};

/* What vision has met in an image, as bits. */
enum {
    RELNAV_VISION_MOSAIC = 1,  /* A colour mosaic, such as Bayer's. */
    RELNAV_VISION_STRIPES = 2, /* Offsets of whole columns or rows. */
    RELNAV_VISION_BORDER = 4,  /* Zeros that stand for no data. */
    RELNAV_VISION_COVER = 8,   /* Something lit, which hides a part of the sky. */
    RELNAV_VISION_TRAILS = 16  /* The stars are streaks. */
};

/* Pixel (0, 0) is the centre of the first one. With u = (x - centre_x) / focal_x, and v likewise, a pinhole's
   pixel looks along (v + distortion_v . terms, 1, u + distortion_u . terms) in the camera's axes. Another
   projection keeps that ray's side of the axis, and takes the tangent of its angle as the distance above. */
typedef struct {
    int32_t width, height;
    double focal_x_px, focal_y_px;  /* focal_y_px is negative for a mirrored image. */
    double centre_x_px, centre_y_px;
    double distortion_u[RELNAV_VISION_TERMS], distortion_v[RELNAV_VISION_TERMS];
    double centre_sigma_rad, corner_sigma_rad; /* The error of this model, in each angle. */
    double mounting[4];             /* Turns camera vectors into body ones. Scalar last. */
    double search_rad;              /* How wrong the rough attitude may be. */
    double confident_snr;           /* What a spot that is no star needs, to be passed on. */
} relnav_vision_setup;

typedef struct {
    const void *pixels;             /* uint8_t or uint16_t, of the setup's width and height. */
    int32_t bytes_per_pixel;
    int32_t stride;                 /* Pixels from one row to the next. */
    int32_t full_scale;             /* The count at which a pixel saturates. */
    int64_t time_ns;                /* Of mid-exposure, since the GPS epoch. */
    double attitude[4];             /* The body's, roughly, in the star table's frame. */
    double velocity_mps[3];         /* About the Earth, in that frame; zeros if unknown. */
} relnav_vision_image;

typedef struct {
    int32_t status;
    int32_t stars, unknown;         /* How many spots are of each kind. */
    int32_t left_out;               /* The faintest unknown spots, for which the packet has no room. */
    double rms_rad;                 /* How far the fitted stars lie from their places. */
    size_t length;                  /* Of `frames`; 0 unless the image is solved. */
    uint8_t frames[RELNAV_VISION_FRAME_BYTES]; /* A star_tracker and a spots packet, to be sent as they are. */
} relnav_vision_result;

/* Makes a camera in `memory`. That and the star table, which is not copied, are aligned to 8 bytes.
   Returns NULL if `bytes` is too few, or the setup or the table is not valid. */
void *relnav_vision_init(void *memory, size_t bytes, const relnav_vision_setup *setup, const void *table,
                         size_t table_bytes);

/* A new camera is a pinhole. Returns 0, and changes nothing, if there is no such projection. */
int relnav_vision_set_projection(void *vision, int projection);

/* Lends room for a copy of an image. Vision takes a mosaic and stripes out of that copy; without one, they
   count as noise. Returns 0, and changes nothing, if `pixels` is less than the width times the height. */
int relnav_vision_set_workspace(void *vision, uint16_t *copy, size_t pixels);

/* Returns the status. Only the packets' sequence count passes from one image to the next. */
int relnav_vision_process(void *vision, const relnav_vision_image *image, relnav_vision_result *result);

/* Those of the last image. */
int relnav_vision_findings(const void *vision);

#endif
