# Detects a manoeuvre of the target from the innovations of the bearings, by two tests. A small burn biases
# the innovations, which a fading-memory χ² test of their sum finds. A large burn drives them out of the gate
# on a ramp, which tells it from a shift of the camera's alignment, where they make a step and then stay.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.math cimport ACCEPTED, Innovation, Vec, add_scaled, clamp, dot, exp, norm, seconds, subtract

cdef enum:
    RAMP_BEARINGS = 4  # The ramp test needs this many rejected bearings in a row.
    SCATTER_MEMORIES = 40  # The usual level of the bias test's χ² is averaged over this many memories.

cdef extern from *:
    const double BIAS_MEMORY_RAD "0.4"  # The sum's time constant, as an orbit angle: a burn shows in this.
    # These are thresholds on χ² with two degrees of freedom. Noise exceeds the alarm once in 3e6 memories.
    const double BIAS_ALARM "30.0"
    const double BIAS_QUIET "4.0"
    const double LEAST_BIAS_RAD "1e-4"  # Unmodelled gravity can cause a smaller bias than this.
    const double CLIP_SIGMAS "3.5"  # Each innovation is clipped to this before it is summed.
    const double OUTLIER_SIGMAS "10.0"  # A larger innovation counts in the ramp test only.
    const double RAMP_SIGMAS "7.0"  # A ramp must grow by this many sigmas,
    const double RAMP_GROWTH "0.05"  # and by this fraction of its first residual.


cdef struct BurnDetector:
    int64_t tested_ns  # The bias test last took in a bearing at this time.
    int64_t quiet_ns  # The bias test last showed no sign of a burn at this time.
    float quiet_range  # The range at quiet_ns, or zero. After a burn the filter is widened to cover it.
    float quiet_sigma  # The range's sigma at quiet_ns, as a fraction of the range.
    # The exponentially weighted sum of the normalised innovations (azimuth in x, elevation in y).
    Vec innovation_sum
    float variance  # The variance of each component of that sum, if the innovations are white.
    float weight  # The sum of the exponential weights.
    float excess  # The long-term mean of χ² / 2 - 1. If positive, it raises both thresholds.
    int rejected_run  # The number of rejected bearings in a row whose residuals are each near the one before.
    bint after_gap  # That run began long after the bias test's last bearing, so a ramp may be hidden.
    Vec first_residual  # The residuals of the run's first and latest bearings, in radians.
    Vec last_residual


cdef inline void reset_detector(BurnDetector* detector, int64_t time_ns) noexcept nogil:
    memset(detector, 0, sizeof(BurnDetector))
    detector.tested_ns = detector.quiet_ns = time_ns


cdef inline bint is_ramp(BurnDetector* detector, Vec residual, double sigma) noexcept nogil:
    """Add a rejected bearing to the run, and return True if the run's residuals form a ramp."""
    if (detector.rejected_run == 0
            or norm(subtract(residual, detector.last_residual)) > 0.5 * norm(residual) + RAMP_SIGMAS * sigma):
        detector.rejected_run, detector.first_residual = 0, residual
    detector.rejected_run, detector.last_residual = min(detector.rejected_run + 1,
                                                        <int>RAMP_BEARINGS), residual
    return detector.rejected_run == RAMP_BEARINGS and norm(subtract(residual, detector.first_residual)) > max(
        RAMP_SIGMAS * sigma, RAMP_GROWTH * norm(detector.first_residual))


cdef inline double update_bias_test(BurnDetector* detector, Vec normalised, double memories) noexcept nogil:
    """Add an innovation, `memories` time constants after the last. Return the χ² over its usual level."""
    cdef double keep = exp(-min(memories, 50.0))
    cdef Vec clipped = Vec(clamp(normalised.x, -CLIP_SIGMAS, CLIP_SIGMAS),
                           clamp(normalised.y, -CLIP_SIGMAS, CLIP_SIGMAS), 0)
    detector.innovation_sum = add_scaled(clipped, keep, detector.innovation_sum)
    detector.variance, detector.weight = keep * keep * detector.variance + 1, keep * detector.weight + 1
    cdef double chi_square = dot(detector.innovation_sum, detector.innovation_sum) / detector.variance
    cdef double usual = 1 + max(<double>detector.excess, 0.0)
    cdef double share = min(memories, 1.0) / SCATTER_MEMORIES
    detector.excess += share * (min(0.5 * chi_square, 4 * usual) - 1 - detector.excess)
    return chi_square / usual


cdef inline double burn_offset(BurnDetector* detector, const Innovation* innovation, double shared,
                               int64_t time_ns, double rate) noexcept nogil:
    """Test one bearing, at the orbit rate `rate`. Return the angle by which a burn moved the target, or 0.

    An error that the bearings share does not average out in their sum: it adds the variance `shared`."""
    cdef double memories = max(seconds(time_ns - detector.tested_ns), 0.0) * rate / BIAS_MEMORY_RAD
    cdef Vec residual = Vec(innovation.value[0], innovation.value[1], 0)
    cdef Vec normalised = Vec(residual.x / sqrt(innovation.variance[0] + shared),
                              residual.y / sqrt(innovation.variance[1] + shared), 0)
    cdef double sigma = sqrt(0.5 * (innovation.variance[0] + innovation.variance[1]))
    if detector.rejected_run == 0:
        detector.after_gap = memories > 1
    if innovation.result == ACCEPTED:
        detector.rejected_run = 0
    elif is_ramp(detector, residual, sigma):
        return norm(residual)
    # Rejections that begin abruptly in quiet, unbroken data are a step of the camera, unless they ramp.
    cdef bint is_step = (detector.rejected_run > 0 and detector.quiet_ns == detector.tested_ns
                         and not detector.after_gap)
    if is_step or max(fabs(normalised.x), fabs(normalised.y)) > OUTLIER_SIGMAS:
        return 0
    detector.tested_ns = max(detector.tested_ns, time_ns)
    cdef double chi_square = update_bias_test(detector, normalised, memories)
    cdef double summed_sigma = sqrt(0.5 * (innovation.variance[0] + innovation.variance[1]) + shared)
    cdef double offset = summed_sigma * norm(detector.innovation_sum) / detector.weight
    if chi_square < BIAS_QUIET and detector.weight > 3 and innovation.result == ACCEPTED:
        detector.quiet_ns = detector.tested_ns
    # The sum gives the mean of a growing offset, which is about half of its last value.
    return max(2 * offset, norm(residual)) if chi_square > BIAS_ALARM and offset > LEAST_BIAS_RAD else 0
