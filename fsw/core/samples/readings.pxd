# Unpacking of sensor packets, with a check that each value is one that a working sensor could give.

from libc.math cimport fabs
from libc.stdint cimport uint8_t

from fsw.core.link.crc cimport crc32
from fsw.core.math cimport PI, Angle, Vec, inner, is_zero, load, norm, sincos
from fsw.core.samples.inbox cimport Sample
from relnav_codec cimport *

cdef enum:
    FASTEST_TURN_RADPS = 10
    LARGEST_BURN_MPS = 100
    HIGHEST_SYMMETRY = 360

cdef extern from *:
    const double UNIT_TOLERANCE "1e-3"  # On a squared length. It passes values rounded to four decimals.
    const double WIDEST_SPOT_RAD "0.5"
    const double MOST_MAGNITUDE "100.0"
    const double NEAREST_ECHO_M "0.1"
    const double FARTHEST_ECHO_M "1e7"
    const double FINEST_POSE "1e-7"  # The least sigma, in metres and in radians.


cdef union Reading:
    GyroPacket gyro
    StarTrackerPacket star_tracker
    GnssPacket gnss
    ManoeuvrePacket manoeuvre
    LidarPacket lidar
    CameraPacket camera
    BearingPacket bearing
    WheelsPacket wheels
    PosePacket pose


cdef inline const Reading* reading_of(const Sample* sample) noexcept nogil:
    return <const Reading*>sample.values


cdef inline bint is_unit(const double* values, int count) noexcept nogil:
    return fabs(inner(values, values, count) - 1) < UNIT_TOLERANCE


cdef inline bint are_angles(double azimuth, double elevation) noexcept nogil:
    return fabs(azimuth) <= 2 * PI and fabs(elevation) <= PI / 2


cdef inline Vec direction_of(double azimuth, double elevation) noexcept nogil:
    """The unit vector in the sensor's axes. The boresight is +y."""
    cdef Angle around = sincos(azimuth), up = sincos(elevation)
    return Vec(up.sin, up.cos * around.cos, up.cos * around.sin)


cdef inline bint read_spots(const uint8_t* packet, Sample* sample) noexcept nogil:
    """An image is too large for a sample, which gets its CRC so that a stuck camera can be recognised.

    Empty images are all alike, so theirs get the time tag as well."""
    cdef SpotsPacket image
    cdef int i
    sample.count = 2
    if not unpack_spots(packet, &image) or image.count > MAX_SPOTS:
        return False
    for i in range(image.count):
        if not (are_angles(image.azimuths_rad[i], image.elevations_rad[i])
                and 0 <= image.sigmas_rad[i] <= WIDEST_SPOT_RAD
                and fabs(image.magnitudes[i]) <= MOST_MAGNITUDE):
            return False
    sample.values[0] = crc32(&packet[HEADER_BYTES], SPOTS_BYTES - HEADER_BYTES - CRC_BYTES)
    sample.values[1] = 0 if image.count else sample.time_ns
    return is_zero(image.quaternion, 4) or is_unit(image.quaternion, 4)


cdef inline bint is_pose(const PosePacket* pose) noexcept nogil:
    cdef double order
    cdef int i
    for i in range(3):
        order = pose.symmetry[i]
        if not (0 <= order <= HIGHEST_SYMMETRY and order == <int>order
                and FINEST_POSE <= pose.position_sigma_m[i] <= FARTHEST_ECHO_M
                and (FINEST_POSE if order else 0) <= pose.attitude_sigma_rad[i] <= PI):
            return False
    return is_unit(pose.quaternion, 4) and NEAREST_ECHO_M <= norm(load(pose.position_m)) <= FARTHEST_ECHO_M


cdef inline bint read_values(const uint8_t* packet, Sample* sample) noexcept nogil:
    """Returns False if a value is not finite, or is one that no working sensor gives."""
    cdef Reading* r = <Reading*>sample.values
    sample.count = (packet_bytes(sample.identification) - HEADER_BYTES - CRC_BYTES) // 8
    if sample.identification == GYRO_ID:
        return unpack_gyro(packet, &r.gyro) and norm(load(r.gyro.rate_radps)) < FASTEST_TURN_RADPS
    if sample.identification == WHEELS_ID:
        return unpack_wheels(packet, &r.wheels)
    if sample.sensor == SENSOR_STAR_TRACKER:  # All three have one layout.
        return unpack_star_tracker(packet, &r.star_tracker) and is_unit(r.star_tracker.quaternion, 4)
    if sample.identification == GNSS_ID:
        return unpack_gnss(packet, &r.gnss)
    if sample.identification == MANOEUVRE_ID:
        return (unpack_manoeuvre(packet, &r.manoeuvre) and 0 <= r.manoeuvre.sigma_mps <= LARGEST_BURN_MPS
                and norm(load(r.manoeuvre.delta_v_mps)) <= LARGEST_BURN_MPS)
    if sample.identification == LIDAR_ID:
        return (unpack_lidar(packet, &r.lidar) and are_angles(r.lidar.azimuth_rad, r.lidar.elevation_rad)
                and NEAREST_ECHO_M <= r.lidar.range_m <= FARTHEST_ECHO_M)
    if sample.identification == CAMERA_ID:
        return unpack_camera(packet, &r.camera) and are_angles(r.camera.azimuth_rad, r.camera.elevation_rad)
    if sample.identification == POSE_ID:
        return unpack_pose(packet, &r.pose) and is_pose(&r.pose)
    if sample.identification == SPOTS_ID:
        return read_spots(packet, sample)
    return unpack_bearing(packet, &r.bearing) and is_unit(r.bearing.direction, 3)
