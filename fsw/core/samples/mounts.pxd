# Readings in a sensor's own axes, turned into those that the filters use. The camera's and the LIDAR's stay
# as they are, since their errors are in their own axes.

from fsw.core.math cimport inverse, load, load_quaternion, multiply, rotate, store, store_quaternion
from fsw.core.orbit.earth cimport load_state, store_state
from fsw.core.orbit.rotation cimport earth_angle, from_earth_fixed
from fsw.core.samples.inbox cimport Sample
from fsw.core.vehicle.description cimport GYRO_AXES, TRACKER_AXES, Vehicle
from relnav_codec cimport *


cdef inline int tracker_index(const Sample* sample) noexcept nogil:
    cdef int kind = sample.identification
    return 0 if kind == STAR_TRACKER_ID else 2 if kind == THIRD_STAR_TRACKER_ID else 1


cdef inline void apply_mount(const Vehicle* vehicle, const Settings* settings, Sample* sample) noexcept nogil:
    if not vehicle.loaded:
        return
    if sample.sensor == SENSOR_GYRO:
        store(rotate(vehicle.mounts[GYRO_AXES], load(sample.values)), sample.values)
    elif sample.sensor == SENSOR_STAR_TRACKER:
        store_quaternion(multiply(load_quaternion(sample.values),
                                  inverse(vehicle.mounts[TRACKER_AXES + tracker_index(sample)])),
                         sample.values)
    elif sample.sensor == SENSOR_GNSS and vehicle.earth_fixed:
        store_state(from_earth_fixed(earth_angle(sample.time_ns, settings.ut1_minus_gps_s),
                                     load_state(sample.values)), sample.values)
