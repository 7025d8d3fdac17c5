# The divergence monitor, of which each estimate has one. Once an estimate is off, its gate rejects every
# good measurement, for ever.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport clamp, seconds
from relnav_codec cimport Settings

cdef enum Advice:
    CARRY_ON, WIDEN, START_AFRESH

cdef enum:
    SETTLED_SAMPLES = 10  # A filter with fewer may have started on an outlier, and is not worth defending.
    YOUNG_MISSES = 3
    MOST_MISSES = 100
    LONGEST_GAP_S = 120  # A gap in the measurements is no evidence either way.
    PROBATION = 8  # In divergence times: a second divergence this soon shows that widening did not help.


cdef struct Monitor:
    int fused  # Up to SETTLED_SAMPLES.
    int misses  # In a row.
    double suspicion_s  # Time spent rejecting, less time spent accepting.
    int64_t tested_ns
    int64_t fused_ns
    bint widened
    int64_t widened_ns


cdef inline Monitor new_monitor(int64_t time_ns, bint settled) noexcept nogil:
    return Monitor(SETTLED_SAMPLES if settled else 0, 0, 0, time_ns, time_ns, False, 0)


cdef inline bint is_settled(const Monitor* monitor) noexcept nogil:
    return monitor.fused == SETTLED_SAMPLES


cdef inline void tally(Monitor* monitor, int64_t time_ns, bint fused) noexcept nogil:
    """Count one test. Where one sample gives the whole state, the misses in a row are all that matters."""
    cdef double span = clamp(seconds(time_ns - monitor.tested_ns), 0, LONGEST_GAP_S)
    monitor.tested_ns = max(monitor.tested_ns, time_ns)
    if fused:
        monitor.fused = min(monitor.fused + 1, <int>SETTLED_SAMPLES)
        monitor.fused_ns = max(monitor.fused_ns, time_ns)
        monitor.misses = 0
        monitor.suspicion_s = max(monitor.suspicion_s - span, 0.0)
    else:
        monitor.misses = min(monitor.misses + 1, <int>MOST_MISSES)
        monitor.suspicion_s += span


cdef inline Advice check_divergence(Monitor* monitor, const Settings* settings, int64_t time_ns,
                                    bint fused) noexcept nogil:
    """Count one test of a filter that took long to learn its state, and say what to do about it."""
    tally(monitor, time_ns, fused)
    if fused:
        return CARRY_ON
    if not is_settled(monitor) and monitor.misses >= YOUNG_MISSES:
        return START_AFRESH
    if monitor.suspicion_s < settings.divergence_s:
        return CARRY_ON
    if monitor.widened and seconds(time_ns - monitor.widened_ns) < PROBATION * settings.divergence_s:
        return START_AFRESH
    monitor.widened, monitor.widened_ns, monitor.suspicion_s = True, time_ns, 0
    return WIDEN
