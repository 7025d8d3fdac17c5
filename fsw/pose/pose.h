/* The pose solver's C API: a LIDAR's scan in, the pose of a known model out. Like the core, it allocates
   nothing and reads no clock, file or random source. docs/pose.md has the method and the limits. */
#ifndef RELNAV_POSE_H
#define RELNAV_POSE_H

#include <stddef.h>
#include <stdint.h>

#define RELNAV_POSE_BYTES 1179648          /* Memory that is enough for one solver. */
#define RELNAV_POSE_TABLE_BYTES 4198528    /* Of every model's table. */
#define RELNAV_POSE_LEAST_POINTS 50
#define RELNAV_POSE_USED_POINTS 8192       /* A larger scan is thinned evenly to so many. */
#define RELNAV_POSE_MOST_POINTS 16777216

enum {
    RELNAV_POSE_SOLVED,
    RELNAV_POSE_TOO_FEW,   /* There are too few returns. */
    RELNAV_POSE_MISFIT,    /* The returns do not have the model's shape. */
    RELNAV_POSE_AMBIGUOUS, /* They fit it in several poses that its symmetry does not explain. */
    RELNAV_POSE_BAD_INPUT  /* A count or a guess that cannot be. */
};

/* The model's point p lies at R(quaternion) p + position_m in the sensor's axes. */
typedef struct {
    double position_m[3];
    double quaternion[4]; /* Hamilton's, scalar last. */
} relnav_pose;

/* Vectors are in the sensor's axes. If the scan is not solved, the figures up to `coverage` and the pose
   are those of the best fit that was rejected, if there was one, and the rest is zero. */
typedef struct {
    int32_t status;
    int32_t tracked;          /* 1 if it was found from the last pose or the guess, 0 if by a search. */
    int32_t points, inliers;  /* How many returns were used, and how many of those lie on the model. */
    double noise_m;           /* The inliers' rms distance from the model. */
    double misfit_m;          /* The part of that which neighbouring returns share. */
    double coverage;          /* The share of the model's outline that has returns. Zero if tracked. */
    relnav_pose pose;
    double centre_m[3];       /* The model's centre, which its symmetries leave in place. */
    double covariance[6][6];  /* Of centre_m, and of the small rotation e in exp(e) R(quaternion). */
    double unobservable[3][3]; /* Axes about which the model is the same at any angle, and then zeros. The
                                  turn about them is not estimated, and has no share in the covariance. */
} relnav_pose_result;

/* Makes a solver in `memory`. That and the table, which is not copied, are aligned to 8 bytes.
   Returns NULL if `bytes` is too few, or the table is not valid. */
void *relnav_pose_init(void *memory, size_t bytes, const void *table, size_t table_bytes);

/* `points_m` holds x, y and z of `count` returns, with the sensor at the origin. Those that are zero or not
   finite are ignored. It tracks from `guess`, or if that is NULL from the last solved pose. With neither,
   or if tracking fails, it searches. Returns the status. */
int relnav_pose_process(void *solver, const double *points_m, int32_t count, const relnav_pose *guess,
                        relnav_pose_result *result);

/* Drops the last solved pose, which is all that passes from one scan to the next. */
void relnav_pose_forget(void *solver);

#endif
