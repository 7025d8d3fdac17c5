# A scan, in the table's unit of length and about its own middle.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math.vector cimport Vec, dot, load, scale, subtract
from fsw.pose.interface cimport USED_POINTS
from fsw.vision.order cimport Ranked, median

cdef extern from *:
    const double GOLDEN_SHARE "0.6180339887498949"
    # The middle lies on or in the body, so no return from the body is over two radii from it.
    const double FARTHEST_RETURN "2.5"

cdef enum:
    MIDDLE_SAMPLE = 63


cdef struct Return:
    Vec place
    double per_range  # One over its distance from the sensor.


cdef struct Cloud:
    Vec middle_m  # The median of each coordinate, in the sensor's axes.
    Vec sensor
    int returns  # With those that are too far from the middle to be kept.
    int count
    Return at[USED_POINTS]  # In an order of which any first part is spread over the whole scan.


cdef inline int common_divisor(int a, int b) noexcept nogil:
    while b:  # Euclid's algorithm takes under 40 steps for these.
        a, b = b, a % b
    return a


cdef inline int spreading_stride(int count) noexcept nogil:
    """Steps of this length, modulo the count, visit every index, and do not beat with a raster's rows."""
    cdef int stride = max(<int>(GOLDEN_SHARE * count), 1)
    while common_divisor(count, stride) != 1:
        stride += 1
    return stride


cdef inline void gather(Cloud* cloud, const double* points_m, int count, double radius_m) noexcept nogil:
    """Takes the returns as they are, in metres."""
    cdef int stride = spreading_stride(count), index = 0, taken = 0, _
    cdef double squared
    cdef Vec point
    for _ in range(count):
        point = load(points_m + 3 * <int64_t>index)
        squared = dot(point, point)
        if 1e-12 < squared < 1e26:
            cloud.at[taken] = Return(point, radius_m / sqrt(squared))
            taken += 1
            if taken == USED_POINTS:
                break
        index += stride - (count if index + stride >= count else 0)
    cloud.returns = taken


cdef inline Vec middle_of(const Cloud* cloud) noexcept nogil:
    cdef Ranked x[MIDDLE_SAMPLE]
    cdef Ranked y[MIDDLE_SAMPLE]
    cdef Ranked z[MIDDLE_SAMPLE]
    cdef int count = min(cloud.returns, MIDDLE_SAMPLE), i
    cdef Vec place
    for i in range(count):
        place = cloud.at[i].place
        x[i], y[i], z[i] = Ranked(place.x, i), Ranked(place.y, i), Ranked(place.z, i)
    return Vec(median(x, count), median(y, count), median(z, count))


cdef inline void load_cloud(Cloud* cloud, const double* points_m, int count, double radius_m) noexcept nogil:
    cdef int kept = 0, i
    cdef Vec place
    gather(cloud, points_m, count, radius_m)
    cdef Vec middle_m = middle_of(cloud) if cloud.returns else Vec(0, 0, 0)
    for i in range(cloud.returns):
        place = scale(1 / radius_m, subtract(cloud.at[i].place, middle_m))
        if dot(place, place) < FARTHEST_RETURN * FARTHEST_RETURN:
            cloud.at[kept] = Return(place, cloud.at[i].per_range)
            kept += 1
    cloud.middle_m, cloud.sensor, cloud.count = middle_m, scale(-1 / radius_m, middle_m), kept
