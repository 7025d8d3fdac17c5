/* What a sensor sends to the core. Start from these when wiring up a real one.

   Each writer fills `frame`, to be sent as it is, and returns its length. It returns 0, and there is
   nothing to send, if a value is not finite. Keep one `sequence` for each sensor, from zero.
   Times are those of the measurement, in nanoseconds since the GPS epoch. docs/packets.md gives the axes. */
#ifndef WRITERS_H
#define WRITERS_H

#include "framing.h"

#define SENSOR_FRAME_BYTES FRAME_BYTES(RELNAV_POSE_BYTES) /* Room for any but spots. */
#define SPOTS_FRAME_BYTES FRAME_BYTES(RELNAV_SPOTS_BYTES)

size_t write_camera(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_camera_packet *angles);
size_t write_lidar(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_lidar_packet *echo);
size_t write_star_tracker(uint8_t *frame, uint32_t *sequence, int64_t time_ns,
                          const relnav_star_tracker_packet *attitude);
size_t write_gyro(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_gyro_packet *rate);
size_t write_spots(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_spots_packet *image);
size_t write_pose(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_pose_packet *pose);

/* A vehicle's further sensors. write_star_tracker serves the first of its star trackers. */
size_t write_second_star_tracker(uint8_t *frame, uint32_t *sequence, int64_t time_ns,
                                 const relnav_second_star_tracker_packet *attitude);
size_t write_third_star_tracker(uint8_t *frame, uint32_t *sequence, int64_t time_ns,
                                const relnav_third_star_tracker_packet *attitude);
size_t write_wheels(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_wheels_packet *momenta);

#endif
