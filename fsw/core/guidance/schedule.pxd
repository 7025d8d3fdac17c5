# The burns that are planned, in the order of their times.

from libc.stdint cimport int64_t

from fsw.core.math cimport Vec, norm

cdef enum:
    MAX_BURNS = 10

cdef extern from *:
    # A burn of this much of the orbit has 98 % of an impulse's effect on the e and i vectors.
    const double LONGEST_BURN_RAD "0.7"


cdef struct Burn:
    int64_t time_ns  # Of its start.
    Vec delta_v  # In the chaser's RTN axes.


cdef struct Schedule:
    int count
    Burn burns[MAX_BURNS]  # The latest first, so that the next one to fly is at the end.


cdef inline void schedule_burn(Schedule* schedule, int64_t time_ns, Vec delta_v) noexcept nogil:
    cdef int at = schedule.count
    while at > 0 and schedule.burns[at - 1].time_ns < time_ns:
        schedule.burns[at] = schedule.burns[at - 1]
        at -= 1
    schedule.burns[at] = Burn(time_ns, delta_v)
    schedule.count += 1


cdef inline double scheduled_delta_v(const Schedule* schedule) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(schedule.count):
        total += norm(schedule.burns[k].delta_v)
    return total
