# The posterior distribution of the range, a Gaussian mixture with one component for each hypothesis of the
# bank. This file computes its weights from the innovation likelihoods, and its moments, tails and quantiles.

from libc.math cimport fabs, sqrt

from fsw.core.math cimport PI, clear, exp, square
from fsw.core.tracking.camera.hypothesis cimport Hypothesis
from fsw.core.tracking.solution cimport NEAREST_TARGET_M

cdef enum:
    MAX_HYPOTHESES = 40
    BISECTIONS = 14

cdef extern from *:
    const double NEGLIGIBLE_WEIGHT "1e-11"


cdef struct Posterior:
    double weights[MAX_HYPOTHESES]  # They sum to one. A pruned hypothesis has zero.
    double mean  # The mean and the sigma of the range are in metres.
    double sigma
    double misfit  # This variance factor multiplies every hypothesis's variance and divides its χ².


cdef inline double variance_factor(double chi_square, double components) noexcept nogil:
    """Return the factor by which the noise was understated: χ² / N less two of its sigmas, at least 1."""
    return max(chi_square / components - 2 * sqrt(2 / components), 1.0) if components > 0 else 1


cdef inline double normal_tail(double z) noexcept nogil:
    """Return the probability that a normal deviate exceeds z, to 0.3 % (Börjesson and Sundberg)."""
    cdef double size = fabs(z)
    cdef double tail = 0
    if size < 8:
        tail = exp(-0.5 * z * z) / (sqrt(2 * PI) * (0.661 * size + 0.339 * sqrt(z * z + 5.51)))
    return tail if z > 0 else 1 - tail


cdef inline double log_weight(const Hypothesis* hypothesis, double misfit) noexcept nogil:
    return hypothesis.log_base_weight + hypothesis.log_amplitude_factor - 0.5 * hypothesis.chi_square / misfit


cdef inline int weigh(Hypothesis* hypotheses, int components, Posterior* posterior) noexcept nogil:
    """Fill in the posterior, prune the hypotheses of negligible weight, and return how many are left."""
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
            moment += posterior.weights[k] * (square(hypotheses[k].range - posterior.mean)
                                              + posterior.misfit * hypotheses[k].range_variance)
    posterior.sigma = sqrt(moment)
    return alive


cdef inline double tail_probability(const Hypothesis* hypotheses, const Posterior* posterior, double distance,
                                    int side) noexcept nogil:
    """Return the probability that the range is longer (side 1) or shorter (side -1) than `distance`."""
    cdef double total = 0
    cdef int k
    for k in range(MAX_HYPOTHESES):
        if hypotheses[k].alive:
            total += posterior.weights[k] * normal_tail(side * (distance - hypotheses[k].range) / sqrt(
                posterior.misfit * hypotheses[k].range_variance))
    return total


cdef inline double quantile(const Hypothesis* hypotheses, const Posterior* posterior, double sigmas,
                            int side) noexcept nogil:
    """Return the range beyond which, on `side`, the posterior has the probability of a normal tail beyond
    `sigmas`. It is found by bisection in log range, between the mean and Chebyshev's bound."""
    cdef double probability = normal_tail(sigmas)
    cdef double near = posterior.mean, middle
    cdef double far = max(near + side * posterior.sigma / sqrt(probability), NEAREST_TARGET_M)
    cdef int _
    for _ in range(BISECTIONS):
        middle = sqrt(near * far)
        if tail_probability(hypotheses, posterior, middle, side) > probability:
            near = middle
        else:
            far = middle
    return far


cdef inline int count_alive(const Hypothesis* hypotheses) noexcept nogil:
    cdef int k, count = 0
    for k in range(MAX_HYPOTHESES):
        count += hypotheses[k].alive
    return count
