# Thrust that only the LIDAR filter has heard of. The neighbours' filters get it in lumps, since each impulse
# costs a Gaussian-sum bank dearly. A bearing shows thrust that is still to be told, and that lag would pass
# for range. So lumps are as short as the banks allow, and the later bearings of a long one are not used.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport nanoseconds, seconds, square
from fsw.core.math.vector cimport Vec, add, norm
from fsw.core.tracking.observations cimport Impulse

cdef enum:
    USUAL_LUMP_S = 60
    PATIENCE = 10  # While a bank is at work, a lump may be so many times as long and as large.

cdef extern from *:
    const double USUAL_LUMP_MPS "0.02"


cdef struct Feedback:
    bint pending
    Vec delta_v  # In the chaser's turning axes.
    double variance  # Beside the thrusters' error of scale.
    int64_t since_ns
    double spent  # The sum of the pushes' sizes,
    double moment  # and that of their times from `since_ns`, weighted by those.


cdef inline void note_feedback(Feedback* feedback, int64_t time_ns, Vec delta_v,
                               double variance) noexcept nogil:
    if not feedback.pending:
        feedback[0] = Feedback(True, Vec(0, 0, 0), 0, time_ns, 0, 0)
    feedback.delta_v, feedback.variance = add(feedback.delta_v, delta_v), feedback.variance + variance
    feedback.spent += norm(delta_v)
    feedback.moment += norm(delta_v) * seconds(time_ns - feedback.since_ns)


cdef inline bint is_lagging(const Feedback* feedback, int64_t now_ns) noexcept nogil:
    return feedback.pending and seconds(now_ns - feedback.since_ns) > USUAL_LUMP_S


cdef inline bint is_lump_due(const Feedback* feedback, int64_t now_ns, bint still_thrusting,
                             bint banks_at_work) noexcept nogil:
    cdef int patience = PATIENCE if banks_at_work else 1
    return feedback.pending and (
        not still_thrusting or feedback.variance > 0 or norm(feedback.delta_v) > patience * USUAL_LUMP_MPS
        or seconds(now_ns - feedback.since_ns) > patience * USUAL_LUMP_S)


cdef inline int64_t time_of_lump(const Feedback* feedback) noexcept nogil:
    """Where one impulse moves the chaser as far as the pushes have."""
    return feedback.since_ns + nanoseconds(feedback.moment / feedback.spent if feedback.spent > 0 else 0)


cdef inline Impulse lump_of(const Feedback* feedback, double scale_error) noexcept nogil:
    return Impulse(feedback.delta_v, feedback.variance + square(scale_error * norm(feedback.delta_v)), True)
