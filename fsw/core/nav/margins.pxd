# What a camera filter adds to the covariance that it reports, for errors that its own does not hold.

from fsw.core.math.elementary cimport square
from fsw.core.math.matrix cimport clear, inner
from fsw.core.math.ud cimport column_start
from fsw.core.math.vector cimport load, norm, scale, store
from fsw.core.nav.model cimport Model, Scene
from fsw.core.nav.solution cimport add_spread, relative_variance
from fsw.core.orbit.frames cimport ALONG
from relnav_codec cimport NavigationPacket

cdef extern from *:
    const double SETTLED_RANGE_SIGMA "0.001"


cdef inline void add_unmapped(const Model* model, const Scene* scene,
                              NavigationPacket* fields) noexcept nogil:
    """What a linear map of the covariance misses: the model's own error, and the curve of the orbit, along
    which a vague estimate spreads."""
    cdef double* covariance = fields.covariance
    cdef double variance = square(model.mapping_error_rad * norm(load(fields.state)))
    cdef double sag = 0.5 * covariance[column_start(ALONG) + ALONG] / norm(scene.chaser.state.position)
    cdef int i
    if model.nonlinear:
        variance += 3 * square(sag)
    for i in range(6):
        covariance[column_start(i) + i] += variance * (1 if i < 3 else square(2 * scene.first_rate))


cdef inline void add_range_margin(NavigationPacket* fields) noexcept nogil:
    """Errors of the model last for many bearings, and the filter takes those for independent. While the
    range still rests on few orbits, its sigma is therefore reported up to a quarter wider.

    What bearings measure is nearer the square of the range, so a vague one may also be far too long.
    """
    cdef double sight[6]
    clear(sight, 6)
    store(scale(1 / inner(fields.state, fields.state, 3), load(fields.state)), sight)
    cdef double share = relative_variance(fields.covariance, sight)
    cdef double lasting = 0.56 * share * share / (share + square(SETTLED_RANGE_SIGMA))
    add_spread(fields.covariance, lasting + min(80 * share * share, 0.08), fields.state)
