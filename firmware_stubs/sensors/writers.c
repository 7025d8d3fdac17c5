#include "writers.h"

size_t write_camera(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_camera_packet *angles) {
    uint8_t packet[RELNAV_CAMERA_BYTES];
    if (!relnav_pack_camera(angles, packet)) return 0;
    return frame_packet(packet, RELNAV_CAMERA_ID, (*sequence)++, time_ns, frame);
}

size_t write_lidar(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_lidar_packet *echo) {
    uint8_t packet[RELNAV_LIDAR_BYTES];
    if (!relnav_pack_lidar(echo, packet)) return 0;
    return frame_packet(packet, RELNAV_LIDAR_ID, (*sequence)++, time_ns, frame);
}

size_t write_star_tracker(uint8_t *frame, uint32_t *sequence, int64_t time_ns,
                          const relnav_star_tracker_packet *attitude) {
    uint8_t packet[RELNAV_STAR_TRACKER_BYTES];
    if (!relnav_pack_star_tracker(attitude, packet)) return 0;
    return frame_packet(packet, RELNAV_STAR_TRACKER_ID, (*sequence)++, time_ns, frame);
}

size_t write_gyro(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_gyro_packet *rate) {
    uint8_t packet[RELNAV_GYRO_BYTES];
    if (!relnav_pack_gyro(rate, packet)) return 0;
    return frame_packet(packet, RELNAV_GYRO_ID, (*sequence)++, time_ns, frame);
}

size_t write_spots(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_spots_packet *image) {
    uint8_t packet[RELNAV_SPOTS_BYTES];
    if (!relnav_pack_spots(image, packet)) return 0;
    return frame_packet(packet, RELNAV_SPOTS_ID, (*sequence)++, time_ns, frame);
}

size_t write_second_star_tracker(uint8_t *frame, uint32_t *sequence, int64_t time_ns,
                                 const relnav_second_star_tracker_packet *attitude) {
    uint8_t packet[RELNAV_SECOND_STAR_TRACKER_BYTES];
    if (!relnav_pack_second_star_tracker(attitude, packet)) return 0;
    return frame_packet(packet, RELNAV_SECOND_STAR_TRACKER_ID, (*sequence)++, time_ns, frame);
}

size_t write_third_star_tracker(uint8_t *frame, uint32_t *sequence, int64_t time_ns,
                                const relnav_third_star_tracker_packet *attitude) {
    uint8_t packet[RELNAV_THIRD_STAR_TRACKER_BYTES];
    if (!relnav_pack_third_star_tracker(attitude, packet)) return 0;
    return frame_packet(packet, RELNAV_THIRD_STAR_TRACKER_ID, (*sequence)++, time_ns, frame);
}

size_t write_wheels(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_wheels_packet *momenta) {
    uint8_t packet[RELNAV_WHEELS_BYTES];
    if (!relnav_pack_wheels(momenta, packet)) return 0;
    return frame_packet(packet, RELNAV_WHEELS_ID, (*sequence)++, time_ns, frame);
}

size_t write_pose(uint8_t *frame, uint32_t *sequence, int64_t time_ns, const relnav_pose_packet *pose) {
    uint8_t packet[RELNAV_POSE_BYTES];
    if (!relnav_pack_pose(pose, packet)) return 0;
    return frame_packet(packet, RELNAV_POSE_ID, (*sequence)++, time_ns, frame);
}
