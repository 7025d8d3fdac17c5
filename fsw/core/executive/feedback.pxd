# Thrust that only the LIDAR filter has heard of. The neighbours' filters get it in lumps, since each impulse
# costs a range profile dearly.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport seconds, square
from fsw.core.math.vector cimport Vec, add, norm
from fsw.core.track.observations cimport Impulse

cdef enum:
    LONGEST_LUMP_S = 600

cdef extern from *:
    const double LARGEST_LUMP_MPS "0.02"


cdef struct Feedback:
    bint pending
    Vec delta_v  # In the chaser's turning axes.
    double variance  # Beside the thrusters' error of scale.
    int64_t since_ns
    int64_t until_ns


cdef inline void note_feedback(Feedback* feedback, int64_t time_ns, Vec delta_v,
                               double variance) noexcept nogil:
    if not feedback.pending:
        feedback[0] = Feedback(True, Vec(0, 0, 0), 0, time_ns, time_ns)
    feedback.delta_v, feedback.variance = add(feedback.delta_v, delta_v), feedback.variance + variance
    feedback.since_ns, feedback.until_ns = min(feedback.since_ns, time_ns), max(feedback.until_ns, time_ns)


cdef inline bint is_lump_due(const Feedback* feedback, int64_t now_ns, bint still_thrusting) noexcept nogil:
    return feedback.pending and (
        not still_thrusting or feedback.variance > 0 or norm(feedback.delta_v) > LARGEST_LUMP_MPS
        or seconds(now_ns - feedback.since_ns) > LONGEST_LUMP_S)


cdef inline int64_t time_of_lump(const Feedback* feedback) noexcept nogil:
    return feedback.since_ns + (feedback.until_ns - feedback.since_ns) // 2


cdef inline Impulse lump_of(const Feedback* feedback, double scale_error) noexcept nogil:
    return Impulse(feedback.delta_v, feedback.variance + square(scale_error * norm(feedback.delta_v)), True)
