# The probability of the range, which is a sum of one normal distribution for each node.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport PI, exp, square
from fsw.core.math.matrix cimport clear
from fsw.core.track.camera.node cimport Node
from fsw.core.track.solution cimport NEAREST_TARGET_M

cdef enum:
    MAX_NODES = 40
    BISECTIONS = 14

cdef extern from *:
    const double NEGLIGIBLE_WEIGHT "1e-11"


cdef struct Posterior:
    double weights[MAX_NODES]  # Zero for a node that is dead.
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


cdef inline double log_weight(const Node* node, double misfit) noexcept nogil:
    return node.log_volume + node.log_likeness - 0.5 * node.chi_square / misfit


cdef inline int weigh(Node* nodes, int components, Posterior* posterior) noexcept nogil:
    """Drop the nodes that no longer matter, and return how many are left."""
    cdef double least_chi_square = 1e300, best = -1e300, total = 0, moment = 0
    cdef int k, alive = 0
    for k in range(MAX_NODES):
        if nodes[k].alive:
            least_chi_square = min(least_chi_square, nodes[k].chi_square)
    posterior.misfit = variance_factor(least_chi_square, components)
    for k in range(MAX_NODES):
        if nodes[k].alive:
            best = max(best, log_weight(&nodes[k], posterior.misfit))
    clear(posterior.weights, MAX_NODES)
    for k in range(MAX_NODES):
        if nodes[k].alive:
            posterior.weights[k] = exp(max(log_weight(&nodes[k], posterior.misfit) - best, -100.0))
        nodes[k].alive = posterior.weights[k] > NEGLIGIBLE_WEIGHT
        posterior.weights[k] *= nodes[k].alive
        alive += nodes[k].alive
        total += posterior.weights[k]
    posterior.mean = 0
    for k in range(MAX_NODES):
        if nodes[k].alive:
            posterior.weights[k] /= total
            posterior.mean += posterior.weights[k] * nodes[k].range
    for k in range(MAX_NODES):
        if nodes[k].alive:
            moment += posterior.weights[k] * (
                square(nodes[k].range - posterior.mean) + posterior.misfit * nodes[k].range_variance)
    posterior.sigma = sqrt(moment)
    return alive


cdef inline double chance_beyond(const Node* nodes, const Posterior* posterior, double distance,
                                 int side) noexcept nogil:
    """That the range is longer (side 1) or shorter (side -1) than `distance`."""
    cdef double total = 0
    cdef int k
    for k in range(MAX_NODES):
        if nodes[k].alive:
            total += posterior.weights[k] * normal_tail(
                side * (distance - nodes[k].range) / sqrt(posterior.misfit * nodes[k].range_variance))
    return total


cdef inline double quantile(const Node* nodes, const Posterior* posterior, double sigmas,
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
        if chance_beyond(nodes, posterior, middle, side) > chance:
            near = middle
        else:
            far = middle
    return far


cdef inline int count_alive(const Node* nodes) noexcept nogil:
    cdef int k, count = 0
    for k in range(MAX_NODES):
        count += nodes[k].alive
    return count
