# Real time, for both runtimes: when the next cycle is due, and what time it has. The runtime passes in
# its monotonic clock.
#
# Deadlines are absolute, so nothing drifts. A cycle that starts a whole period late or more skips the
# cycles that it has missed, counts each as an overrun, and carries the time of the latest. There is no
# burst of catching up. The samples that have queued meanwhile are still applied for their own tags.

from libc.stdint cimport int64_t

from fsw.core.executive.cycle cimport run_cycle
from fsw.core.executive.state cimport Core
from fsw.core.math cimport nanoseconds, seconds
from fsw.core.own.clock cimport next_tick_ns
from fsw.core.own.discipline cimport agreed_time

cdef enum:
    SETUP_NS = 500000000  # From a reset to the first cycle, so that parameters can arrive first.


cdef inline int64_t wall_period_ns(const Core* core) noexcept nogil:
    return max(nanoseconds(seconds(core.clock.period_ns) / core.clock.rate), 1)


cdef inline int64_t next_deadline(Core* core, int64_t clock_ns) noexcept nogil:
    """After a restart the first cycle waits one period, so that the sensors' tags can set the clock first."""
    if not core.deadlines.started:
        core.deadlines.started = True
        core.deadlines.deadline_ns = clock_ns + (wall_period_ns(core) if core.clock.ticking else SETUP_NS)
    return core.deadlines.deadline_ns


cdef inline int64_t run_due_cycle(Core* core, int64_t clock_ns) noexcept nogil:
    """Run the cycle whose deadline has come, as if its tick had followed the last whole frame."""
    cdef int64_t period = max(core.clock.period_ns, 1)
    cdef int64_t wall_period = wall_period_ns(core)
    cdef int64_t missed = max(clock_ns - next_deadline(core, clock_ns), 0) // wall_period
    cdef int64_t time_ns = next_tick_ns(&core.clock) + missed * period
    cdef int64_t agreed_ns = 0 if core.clock.trusted else agreed_time(&core.clock.discipline)
    if agreed_ns:
        time_ns += max(agreed_ns - core.clock.discipline.offset_ns - time_ns, 0) // period * period
    core.deadlines.overruns += missed
    core.deadlines.deadline_ns += (missed + 1) * wall_period
    run_cycle(core, time_ns)
    return time_ns
