# The probability of the range, which is a sum of one normal distribution for each hypothesis.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport PI, exp, square
from fsw.core.math.matrix cimport clear
from fsw.core.tracking.camera.hypothesis cimport Hypothesis
from fsw.core.tracking.solution cimport NEAREST_TARGET_M

cdef enum:
    MAX_HYPOTHESES = 40
    BISECTIONS = 14

cdef extern from *:
    const double NEGLIGIBLE_WEIGHT "1e-11"


cdef struct Posterior:
    double weights[MAX_HYPOTHESES]  # Zero for a hypothesis that is dead.
    double mean
    double sigma
    double misfit  # The variance factor by which all was widened.


cdef inline double variance_factor(double chi_square, double components) noexcept nogil:
    """By how much the noise must have been understated: what of χ² / N chance does not explain at 2σ."""
    return max(chi_square / components - 2 * sqrt(2 / components), 1.0) if components > 0 else 1


cdef inline double normal_tail(double z) noexcept nogil:
    """The chance that a normal deviate exceeds z, to 0.3 % of itself (Börjesson and Sundberg)."""
    cdef double size = fabs(z)
    cdef double tail = 0
    if size < 8:
        tail = exp(-0.5 * z * z) / (sqrt(2 * PI) * (0.661 * size + 0.339 * sqrt(z * z + 5.51)))
    return tail if z > 0 else 1 - tail


cdef inline double log_weight(const Hypothesis* hypothesis, double misfit) noexcept nogil:
    return hypothesis.log_volume + hypothesis.log_likeness - 0.5 * hypothesis.chi_square / misfit


cdef inline int weigh(Hypothesis* hypotheses, int components, Posterior* posterior) noexcept nogil:
    """Drop the hypotheses that no longer matter, and return how many are left."""
    cdef double least_chi_square = 1e300, best = -1e300, total = 0, moment = 0
    cdef int k, alive = 0
    for k in range(MAX_HYPOTHESES):
        if hypotheses[k].alive:
            least_chi_square = min(least_chi_square, hypotheses[k].chi_square)
    posterior.misfit = variance_factor(least_chi_square, components)
    for k in range(MAX_HYPOTHESES):
        if hypotheses[k].alive:
            best = max(best, log_weight(&hypotheses[k], posterior.misfit))
    clear(posterior.weights, MAX_HYPOTHESES)
    for k in range(MAX_HYPOTHESES):
        if hypotheses[k].alive:
            posterior.weights[k] = exp(max(log_weight(&hypotheses[k], posterior.misfit) - best, -100.0))
        hypotheses[k].alive = posterior.weights[k] > NEGLIGIBLE_WEIGHT
        posterior.weights[k] *= hypotheses[k].alive
        alive += hypotheses[k].alive
        total += posterior.weights[k]
    posterior.mean = 0
    for k in range(MAX_HYPOTHESES):
        if hypotheses[k].alive:
            posterior.weights[k] /= total
            posterior.mean += posterior.weights[k] * hypotheses[k].range
    for k in range(MAX_HYPOTHESES):
        if hypotheses[k].alive:
            moment += posterior.weights[k] * (
                square(hypotheses[k].range - posterior.mean) + posterior.misfit * hypotheses[k].range_variance)
    posterior.sigma = sqrt(moment)
    return alive


cdef inline double chance_beyond(const Hypothesis* hypotheses, const Posterior* posterior, double distance,
                                 int side) noexcept nogil:
    """That the range is longer (side 1) or shorter (side -1) than `distance`."""
    cdef double total = 0
    cdef int k
    for k in range(MAX_HYPOTHESES):
        if hypotheses[k].alive:
            total += posterior.weights[k] * normal_tail(
                side * (distance - hypotheses[k].range) / sqrt(posterior.misfit * hypotheses[k].range_variance))
    return total


cdef inline double quantile(const Hypothesis* hypotheses, const Posterior* posterior, double sigmas,
                            int side) noexcept nogil:
    """The range beyond which, on one side, lies as little as beyond so many sigmas of a normal deviate.

    It is found by bisecting the logarithm, from the mean out to where Chebyshev's inequality puts it at most.
    """
    cdef double chance = normal_tail(sigmas)
    cdef double near = posterior.mean, middle
    cdef double far = max(near + side * posterior.sigma / sqrt(chance), NEAREST_TARGET_M)
    cdef int _
    for _ in range(BISECTIONS):
        middle = sqrt(near * far)
        if chance_beyond(hypotheses, posterior, middle, side) > chance:
            near = middle
        else:
            far = middle
    return far


cdef inline int count_alive(const Hypothesis* hypotheses) noexcept nogil:
    cdef int k, count = 0
    for k in range(MAX_HYPOTHESES):
        count += hypotheses[k].alive
    return count
