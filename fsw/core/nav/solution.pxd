# What any filter gives the rest of the core, and the ground.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math.matrix cimport accumulate, all_finite
from fsw.core.math.ud cimport column_start
from fsw.core.math.vector cimport load, norm
from relnav_codec cimport NavigationPacket


cdef struct Solution:
    bint valid
    int64_t time_ns
    NavigationPacket fields


cdef inline double relative_variance(const double* covariance, const double* partials) noexcept nogil:
    """partials' P partials, for a lower triangle of six rows."""
    cdef double total = 0
    cdef int i, j
    for i in range(6):
        for j in range(i + 1):
            total += (1 if i == j else 2) * partials[i] * partials[j] * covariance[column_start(i) + j]
    return total


cdef inline void add_spread(double* covariance, double variance, const double* direction) noexcept nogil:
    cdef int i
    for i in range(6):
        accumulate(&covariance[column_start(i)], variance * direction[i], direction, i + 1)


cdef inline double range_of(const Solution* solution) noexcept nogil:
    return norm(load(solution.fields.state))


cdef inline double position_sigma(const Solution* solution) noexcept nogil:
    cdef const double* covariance = &solution.fields.covariance[0]
    return sqrt(covariance[0] + covariance[2] + covariance[5])


cdef inline void validate(Solution* solution) noexcept nogil:
    solution.valid = (all_finite(solution.fields.state, 6) and all_finite(solution.fields.covariance, 21)
                      and 0 < range_of(solution) < 1e8)
