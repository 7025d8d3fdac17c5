# The second range that bearings may allow.
#
# Of a target near the track, the mean elevation and its slow change are met by two pairs of range and
# height. A filter settles on either, with a small sigma. So each fit is followed by one from the other
# solution. The better wins, and while the two are close the reported covariance covers both.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport exp
from fsw.core.math.matrix cimport accumulate, clear, inner
from fsw.core.math.ud cimport Step, add_noise, begin_step, predict, variance_along
from fsw.core.track.camera.estimate cimport Estimate
from fsw.core.track.model cimport CAMERA_STATES, DRAG, Model, ReferenceOrbit
from fsw.core.track.solution cimport Solution, add_spread

cdef extern from *:
    const double NEAR_SIGMAS "4.0"  # A fit cannot tell solutions apart that are nearer than this.
    const double EVEN_CHI_SQUARE "12.0"  # A smaller lead may be chance.
    const double LEAST_CREDIT "0.1"


cdef struct Rival:
    bint on_trial
    double gap  # From the champion's range to where the trial began, as a share.
    double champion_chi_square
    double chi_square  # Over the points that the champion was fitted to.
    double credit  # From 0, where the other solution is ruled out, to 1, where it fits as well.


cdef inline double size_ratio(const double* state, const double* other) noexcept nogil:
    return sqrt(inner(state, state, 6) / inner(other, other, 6))


cdef inline double scale_variance(const Estimate* estimate) noexcept nogil:
    cdef double partials[CAMERA_STATES]
    clear(partials, CAMERA_STATES)
    accumulate(partials, 1 / inner(estimate.state, estimate.state, 6), estimate.state, 6)
    return variance_along(&estimate.factors, partials)


cdef inline bint find_rival(Rival* rival, const Model* model, const ReferenceOrbit* ref,
                            const Estimate* champion, double* start) noexcept nogil:
    """True if there is a second solution that is worth a fit, which is to begin from `start`."""
    if model.mirror == NULL or not model.mirror(ref, champion.state, start):
        rival.credit = 0
        return False
    rival.gap = fabs(size_ratio(start, champion.state) - 1)
    if rival.gap < NEAR_SIGMAS * sqrt(scale_variance(champion)):
        rival.credit = 1
        return False
    return True


cdef inline bint rival_wins(Rival* rival, const Estimate* fitted, const Estimate* champion) noexcept nogil:
    cdef double lead = rival.champion_chi_square - rival.chi_square
    cdef bint distinct = fabs(size_ratio(fitted.state, champion.state) - 1) > 0.5 * rival.gap
    rival.credit = exp(min(0.5 * (EVEN_CHI_SQUARE - fabs(lead)), 0.0)) if distinct else 0
    return distinct and lead > 0


cdef inline void cover_rival(const Rival* rival, const Model* model, const ReferenceOrbit* ref,
                             const double* state, Solution* solution) noexcept nogil:
    """Widen the reported covariance, so that a plausible rival lies within three sigmas."""
    cdef double other[CAMERA_STATES]
    cdef double gap[6]
    if rival.credit == 0 or model.mirror == NULL or not model.mirror(ref, state, other):
        return
    model.to_relative(ref, other, gap, NULL)
    accumulate(gap, -1, solution.state, 6)
    add_spread(solution.covariance, rival.credit / 9, gap)


cdef inline bint absorb_rival(Rival* rival, const Model* model, const ReferenceOrbit* ref,
                              Estimate* estimate) noexcept nogil:
    """With the buffer spent and the doubt still there, stretch the covariance to the other solution.

    True if it did, so that new bearings should be buffered. The way there is straight in the coordinates
    (scale, state / scale).
    """
    cdef double other[CAMERA_STATES]
    cdef Step step
    if rival.credit < LEAST_CREDIT or model.mirror == NULL or not model.mirror(ref, estimate.state, other):
        rival.credit = 0
        return False
    cdef double ratio = size_ratio(other, estimate.state)
    begin_step(&step, estimate.factors.size)
    cdef double* way = add_noise(&step, 1)
    accumulate(way, ratio - 2, estimate.state, min(step.size, DRAG + 1))
    accumulate(way, 1 / ratio, other, min(step.size, DRAG + 1))
    predict(&estimate.factors, &step)
    return True
