# The checkpoint's layout is fixed, and what has been added since lies in slots that it has no use for. It
# holds the camera filter or the LIDAR filter, never both, so the place of one is always free.

from fsw.core.math.matrix cimport clear, copy
from fsw.core.own.attitude cimport ATTITUDE_STATES
from relnav_codec cimport CheckpointPacket, Supplement

cdef enum:
    ATTITUDE_FACTORS = 21
    CAMERA_SLOTS = 9
    CAMERA_FACTOR_SLOTS = 45


cdef inline void store_supplement(const Supplement* supplement, CheckpointPacket* saved) noexcept nogil:
    cdef const double* values = <const double*>supplement
    cdef int count = sizeof(Supplement) // sizeof(double)
    if saved.pose_size <= ATTITUDE_STATES:
        copy(values, &saved.pose_factors[ATTITUDE_FACTORS], count)
    else:
        copy(values, saved.camera, CAMERA_SLOTS)
        copy(&values[CAMERA_SLOTS], saved.camera_factors, min(count - CAMERA_SLOTS, <int>CAMERA_FACTOR_SLOTS))


cdef inline Supplement supplement_of(const CheckpointPacket* saved) noexcept nogil:
    cdef Supplement supplement
    cdef double* values = <double*>&supplement
    cdef int count = sizeof(Supplement) // sizeof(double)
    clear(values, count)
    if saved.pose_size <= ATTITUDE_STATES:
        copy(&saved.pose_factors[ATTITUDE_FACTORS], values, count)
    elif saved.camera_size == 0:  # Core version 1 saved both filters during a handover.
        copy(saved.camera, values, CAMERA_SLOTS)
        copy(saved.camera_factors, &values[CAMERA_SLOTS], min(count - CAMERA_SLOTS, <int>CAMERA_FACTOR_SLOTS))
    return supplement
