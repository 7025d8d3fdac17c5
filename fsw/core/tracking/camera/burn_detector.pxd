# Whether the bearings show that the target has burnt.
#
# A small burn makes the innovations lean one way. A large one makes them leave the gate on a ramp, where a
# camera that has jumped makes a step.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.math.elementary cimport clamp, exp, seconds
from fsw.core.math.ud cimport ACCEPTED, Innovation
from fsw.core.math.vector cimport Vec, add_scaled, dot, norm, subtract

cdef enum:
    RAMP_BEARINGS = 4
    SCATTER_MEMORIES = 40  # Over which the usual size of the lean is learnt.

cdef extern from *:
    const double LEAN_MEMORY_RAD "0.4"  # Of the orbit. A burn's effect takes about as long to show.
    # Of χ² with two degrees of freedom. Chance passes the first once in three million memories.
    const double LEAN_ALARM "30.0"
    const double LEAN_QUIET "4.0"
    const double LEAST_LEAN_RAD "1e-4"  # The field beyond the model can do less than this.
    const double CLIP_SIGMAS "3.5"
    const double WILD_SIGMAS "10.0"  # A bearing beyond this counts only as part of a ramp.
    const double RAMP_SIGMAS "7.0"
    const double RAMP_GROWTH "0.05"


cdef struct BurnDetector:
    int64_t tested_ns
    int64_t quiet_ns  # When all was last well,
    float quiet_range  # and the range and its sigma then.
    float quiet_sigma
    Vec lean  # The fading sum of the innovations over their sigmas,
    float variance  # its variance,
    float weight  # and the sum of its weights.
    float excess  # By how much its χ² / 2 usually exceeds one.
    int run  # Gated bearings in a row, each near the last.
    bint after_gap  # They began after a gap, in which a ramp would not have been seen.
    Vec first_miss
    Vec last_miss


cdef inline void reset_detector(BurnDetector* detector, int64_t time_ns) noexcept nogil:
    memset(detector, 0, sizeof(BurnDetector))
    detector.tested_ns = detector.quiet_ns = time_ns


cdef inline bint is_ramp(BurnDetector* detector, Vec miss, double sigma) noexcept nogil:
    if detector.run == 0 or norm(subtract(miss, detector.last_miss)) > 0.5 * norm(miss) + RAMP_SIGMAS * sigma:
        detector.run, detector.first_miss = 0, miss
    detector.run, detector.last_miss = min(detector.run + 1, <int>RAMP_BEARINGS), miss
    return detector.run == RAMP_BEARINGS and norm(subtract(miss, detector.first_miss)) > max(
        RAMP_SIGMAS * sigma, RAMP_GROWTH * norm(detector.first_miss))


cdef inline double lean_of(BurnDetector* detector, Vec normalised, double memories) noexcept nogil:
    """Take in a bearing, so many memories after the last, and return the lean's χ²."""
    cdef double keep = exp(-min(memories, 50.0))
    cdef Vec clipped = Vec(clamp(normalised.x, -CLIP_SIGMAS, CLIP_SIGMAS),
                           clamp(normalised.y, -CLIP_SIGMAS, CLIP_SIGMAS), 0)
    detector.lean = add_scaled(clipped, keep, detector.lean)
    detector.variance, detector.weight = keep * keep * detector.variance + 1, keep * detector.weight + 1
    cdef double chi_square = dot(detector.lean, detector.lean) / detector.variance
    cdef double usual = 1 + max(<double>detector.excess, 0.0)
    cdef double share = min(memories, 1.0) / SCATTER_MEMORIES
    detector.excess += share * (min(0.5 * chi_square, 4 * usual) - 1 - detector.excess)
    return chi_square / usual


cdef inline double burn_offset(BurnDetector* detector, const Innovation* innovation, int64_t time_ns,
                               double rate) noexcept nogil:
    """Count one bearing. Returns by what angle a burn has moved the target, or zero if none shows."""
    cdef double memories = max(seconds(time_ns - detector.tested_ns), 0.0) * rate / LEAN_MEMORY_RAD
    cdef Vec miss = Vec(innovation.value[0], innovation.value[1], 0)
    cdef Vec normalised = Vec(miss.x / sqrt(innovation.variance[0]), miss.y / sqrt(innovation.variance[1]), 0)
    cdef double sigma = sqrt(0.5 * (innovation.variance[0] + innovation.variance[1]))
    if detector.run == 0:
        detector.after_gap = memories > 1
    if innovation.result == ACCEPTED:
        detector.run = 0
    elif is_ramp(detector, miss, sigma):
        return norm(miss)
    cdef bint is_step = (detector.run > 0 and detector.quiet_ns == detector.tested_ns
                         and not detector.after_gap)
    if is_step or max(fabs(normalised.x), fabs(normalised.y)) > WILD_SIGMAS:
        return 0
    detector.tested_ns = max(detector.tested_ns, time_ns)
    cdef double chi_square = lean_of(detector, normalised, memories)
    cdef double offset = sigma * norm(detector.lean) / detector.weight
    if chi_square < LEAN_QUIET and detector.weight > 3 and innovation.result == ACCEPTED:
        detector.quiet_ns = detector.tested_ns
    return max(2 * offset, norm(miss)) if chi_square > LEAN_ALARM and offset > LEAST_LEAN_RAD else 0
