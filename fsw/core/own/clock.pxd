# The core's time. Ticks carry the time of the board's own clock, and the core adds an offset to agree with
# the sensors. All times are GPS nanoseconds.

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memset

from fsw.core.math cimport seconds
from fsw.core.own.discipline cimport Discipline, slew_over


cdef struct Clock:
    int64_t tick_ns  # The time of the last tick or, before the first, the time that it will have.
    int64_t now_ns  # The same instant by the sensors' time.
    uint32_t cycle
    bint ticking  # There has been a tick.
    bint trusted  # After a boot or a restart the time is unknown, until the sensors' tags agree on it.
    Discipline discipline
    double rate  # In real time, how many times faster than the wall clock the cycles run.
    int64_t period_ns  # A copy of the parameter, for use between cycles, when that has not been checked.


cdef inline int64_t next_tick_ns(const Clock* clock) noexcept nogil:
    return clock.tick_ns + (clock.period_ns if clock.ticking else 0)


cdef inline bint is_time(int64_t time_ns) noexcept nogil:
    """From 1980 to 2126, so that no difference of two times overflows."""
    return 0 <= time_ns < (<int64_t>1 << 62)


cdef inline bint is_clock_rate(double rate) noexcept nogil:
    return 1e-3 <= rate <= 1e4


cdef inline int64_t advance_clock(Clock* clock, int64_t tick_ns) noexcept nogil:
    """Returns by how much the slew has changed the offset."""
    cdef int64_t step_ns = slew_over(&clock.discipline,
                                     seconds(tick_ns - clock.tick_ns) if clock.ticking else 0)
    clock.tick_ns, clock.ticking = tick_ns, True
    clock.now_ns = max(tick_ns + clock.discipline.offset_ns, 0)
    return step_ns


cdef inline void set_clock(Clock* clock, int64_t time_ns) noexcept nogil:
    memset(&clock.discipline, 0, sizeof(Discipline))
    clock.discipline.offset_ns, clock.now_ns, clock.trusted = time_ns - clock.tick_ns, time_ns, True
