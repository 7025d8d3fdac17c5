# Where the camera and the LIDAR were looking when they took a sample.

from fsw.core.math cimport Quaternion, Vec, add_scaled, multiply, rotate
from fsw.core.own.attitude cimport Attitude, PastAttitude, tracker_attitude
from fsw.core.samples.readings cimport direction_of
from fsw.core.tracking.context cimport Context
from fsw.core.vehicle.description cimport LIDAR_AXES, mount_of
from relnav_codec cimport LidarPacket


cdef inline Quaternion sensor_attitude(const Attitude* attitude, const PastAttitude* past,
                                       const Context* context, int sensor) noexcept nogil:
    """It turns the sensor's axes into inertial ones."""
    return multiply(tracker_attitude(attitude, past), mount_of(context.vehicle, sensor))


cdef inline Vec echo_offset(const Attitude* attitude, const PastAttitude* past, const Context* context,
                            const LidarPacket* echo) noexcept nogil:
    """The target from the chaser's centre of mass, in inertial axes."""
    cdef Vec sight = rotate(mount_of(context.vehicle, LIDAR_AXES),
                            direction_of(echo.azimuth_rad, echo.elevation_rad))
    return rotate(tracker_attitude(attitude, past),
                  add_scaled(context.vehicle.lidar_position, echo.range_m, sight))
