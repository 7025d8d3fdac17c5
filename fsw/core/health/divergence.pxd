# Detects filter divergence from the innovation gate's decisions: once an estimate is wrong, its gate rejects
# every good measurement for ever. The remedy is to widen the covariance and, if that fails, to restart.

from libc.stdint cimport int64_t

from fsw.core.math cimport clamp, seconds
from relnav_codec cimport Settings

cdef enum Advice:
    CARRY_ON, WIDEN, START_AFRESH

cdef enum:
    SETTLED_SAMPLES = 10  # A filter that has fused fewer may have started on an outlier,
    YOUNG_MISSES = 3  # so it is restarted after only this many rejections in a row.
    MOST_MISSES = 100
    LONGEST_GAP_S = 120  # A gap in the measurements is no evidence, so it counts for this long at most.
    PROBATION = 8  # A second divergence within this many times divergence_s shows that widening did not help.


cdef struct Monitor:
    int fused  # The number of samples fused, up to SETTLED_SAMPLES.
    int misses  # The number of samples rejected in a row, up to MOST_MISSES.
    double net_rejected_s  # The time spent rejecting less the time spent accepting, never below zero.
    int64_t tested_ns  # The time of the latest sample tested.
    int64_t fused_ns  # The time of the latest sample fused.
    bint widened  # The covariance has been widened, most recently at widened_ns.
    int64_t widened_ns


cdef inline Monitor new_monitor(int64_t time_ns, bint settled) noexcept nogil:
    return Monitor(SETTLED_SAMPLES if settled else 0, 0, 0, time_ns, time_ns, False, 0)


cdef inline bint is_settled(const Monitor* monitor) noexcept nogil:
    return monitor.fused == SETTLED_SAMPLES


cdef inline void record_gate_result(Monitor* monitor, int64_t time_ns, bint fused) noexcept nogil:
    """Record one gate decision. A filter that one sample can restart needs only this, and `misses`."""
    cdef double span = clamp(seconds(time_ns - monitor.tested_ns), 0, LONGEST_GAP_S)
    monitor.tested_ns = max(monitor.tested_ns, time_ns)
    if fused:
        monitor.fused = min(monitor.fused + 1, <int>SETTLED_SAMPLES)
        monitor.fused_ns = max(monitor.fused_ns, time_ns)
        monitor.misses = 0
        monitor.net_rejected_s = max(monitor.net_rejected_s - span, 0.0)
    else:
        monitor.misses = min(monitor.misses + 1, <int>MOST_MISSES)
        monitor.net_rejected_s += span


cdef inline Advice check_divergence(Monitor* monitor, const Settings* settings, int64_t time_ns,
                                    bint fused) noexcept nogil:
    """Record one gate decision of a slowly converging filter, and return what the caller should do."""
    record_gate_result(monitor, time_ns, fused)
    if fused:
        return CARRY_ON
    if not is_settled(monitor) and monitor.misses >= YOUNG_MISSES:
        return START_AFRESH
    if monitor.net_rejected_s < settings.divergence_s:
        return CARRY_ON
    if monitor.widened and seconds(time_ns - monitor.widened_ns) < PROBATION * settings.divergence_s:
        return START_AFRESH
    monitor.widened, monitor.widened_ns, monitor.net_rejected_s = True, time_ns, 0
    return WIDEN
