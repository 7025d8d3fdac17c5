# The thrust that the core has commanded lately, since the samples may run a cycle or two behind it.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport nanoseconds
from fsw.core.math.vector cimport Vec, add_scaled

cdef enum:
    THRUST_CYCLES = 4


cdef struct ThrustCycle:
    int64_t start_ns
    int64_t end_ns
    Vec thrust_inertial


cdef struct ThrustHistory:
    unsigned int count
    ThrustCycle cycles[THRUST_CYCLES]


cdef inline void record_thrust(ThrustHistory* history, int64_t start_ns, double dt,
                               Vec thrust_inertial) noexcept nogil:
    history.cycles[history.count % THRUST_CYCLES] = ThrustCycle(
        start_ns, start_ns + nanoseconds(dt), thrust_inertial)
    history.count += 1


cdef inline Vec mean_thrust(const ThrustHistory* history, int64_t start_ns, int64_t end_ns) noexcept nogil:
    cdef Vec total = Vec(0, 0, 0)
    cdef const ThrustCycle* cycle
    cdef int64_t overlap
    cdef int i
    for i in range(THRUST_CYCLES):
        cycle = &history.cycles[i]
        overlap = min(end_ns, cycle.end_ns) - max(start_ns, cycle.start_ns)
        if overlap > 0:
            total = add_scaled(total, <double>overlap / (end_ns - start_ns), cycle.thrust_inertial)
    return total
