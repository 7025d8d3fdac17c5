# What a camera filter adds to the covariance that it reports, for errors that its own does not hold.

from fsw.core.math.elementary cimport square
from fsw.core.math.matrix cimport clear, inner
from fsw.core.math.ud cimport column_start
from fsw.core.math.vector cimport load, norm, scale, store
from fsw.core.orbit.frames cimport ALONG
from fsw.core.track.model cimport Model, ReferenceOrbit
from fsw.core.track.solution cimport Solution, add_spread, relative_variance

cdef extern from *:
    const double SETTLED_RANGE_SIGMA "0.001"


cdef inline void add_unmapped(const Model* model, const ReferenceOrbit* ref,
                              Solution* solution) noexcept nogil:
    """What a linear map of the covariance misses: the model's own error, and the curve of the orbit, along
    which a vague estimate spreads."""
    cdef double* covariance = solution.covariance
    cdef double variance = square(model.mapping_error_rad * norm(load(solution.state)))
    cdef double sag = 0.5 * covariance[column_start(ALONG) + ALONG] / norm(ref.chaser.state.position)
    cdef int i
    if model.nonlinear:
        variance += 3 * square(sag)
    for i in range(6):
        covariance[column_start(i) + i] += variance * (1 if i < 3 else square(2 * ref.epoch_rate))


cdef inline void add_range_margin(Solution* solution) noexcept nogil:
    """Errors of the model last for many bearings, and the filter takes those for independent. While the
    range still rests on few orbits, its sigma is therefore reported up to a quarter wider.

    What bearings measure is nearer the square of the range, so a vague one may also be far too long.
    """
    cdef double sight[6]
    clear(sight, 6)
    store(scale(1 / inner(solution.state, solution.state, 3), load(solution.state)), sight)
    cdef double share = relative_variance(solution.covariance, sight)
    cdef double lasting = 0.56 * share * share / (share + square(SETTLED_RANGE_SIGMA))
    add_spread(solution.covariance, lasting + min(80 * share * share, 0.08), solution.state)
