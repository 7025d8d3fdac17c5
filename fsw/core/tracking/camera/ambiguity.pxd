# When a camera filter needs a Gaussian-sum bank, and when it can do without.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport square
from fsw.core.math.ud cimport add_variance, variance_along
from fsw.core.math.vector cimport load, norm
from fsw.core.tracking.camera.bank cimport open_bank, spread_hypotheses
from fsw.core.tracking.camera.correction cimport in_ratios, regress_on_scale, scale_gradient
from fsw.core.tracking.camera.estimate cimport Estimate, View, view_state
from fsw.core.tracking.camera.hypothesis cimport Hypothesis
from fsw.core.tracking.camera.posterior cimport Posterior, chance_beyond
from fsw.core.tracking.camera.workspace cimport CameraFilter, Workspace
from fsw.core.tracking.model cimport CAMERA_STATES

cdef extern from *:
    # A filter whose range is known to a share s of itself errs by s² of it. A bank is opened where that
    # would pass a twentieth of the sigma, and closed well below, once no other solution is left.
    const double VAGUE_SIGMA "0.05"
    const double SETTLED_SIGMA "0.03"
    const double SETTLED_REACH "6.0"  # In sigmas. Beyond it there may be only SETTLED_CHANCE.
    const double SETTLED_CHANCE "1e-7"  # About that of a normal deviate beyond five sigmas.


cdef inline bint can_open_bank(const Workspace* work) noexcept nogil:
    return work.model.nonlinear and in_ratios(&work.model, &work.ref) and work.ref.settings.fit_window_s > 0


cdef inline void open_bank_if_uncertain(Workspace* work, const View* view) noexcept nogil:
    cdef CameraFilter* filter = work.filter
    cdef double gradient[CAMERA_STATES]
    if filter.bank.open or not can_open_bank(work):
        return
    scale_gradient(view, filter.estimate.state, gradient)
    cdef double sigma = sqrt(variance_along(&filter.estimate.factors, gradient))
    cdef double distance = norm(load(view.relative))
    if sigma > VAGUE_SIGMA:
        spread_hypotheses(&filter.bank, distance, sigma * distance)
        open_bank(&filter.bank, &work.ref, &filter.estimate)


cdef inline bint is_settled_on_one(const Hypothesis* hypotheses, const Posterior* posterior) noexcept nogil:
    cdef double reach = SETTLED_REACH * posterior.sigma
    return posterior.sigma < SETTLED_SIGMA * posterior.mean and (
        chance_beyond(hypotheses, posterior, posterior.mean - reach, -1)
        + chance_beyond(hypotheses, posterior, posterior.mean + reach, 1) < SETTLED_CHANCE)


cdef inline void widen_range(Workspace* work, double sigma) noexcept nogil:
    """To at least this share of itself."""
    cdef Estimate* estimate = &work.filter.estimate
    cdef double gradient[CAMERA_STATES]
    cdef double slide[CAMERA_STATES]
    cdef View view
    view_state(&work.model, &work.ref, estimate.state, &view)
    scale_gradient(&view, estimate.state, gradient)
    cdef double missing = square(sigma) - regress_on_scale(&estimate.factors, gradient, slide)
    if missing > 0:
        add_variance(&estimate.factors, missing, slide)


cdef inline void drop_bank(Workspace* work) noexcept nogil:
    """Its doubt stays in the filter, from which the next cycle opens another."""
    if work.filter.bank.open:
        work.filter.bank.open = False
        widen_range(work, work.filter.bank.bounds.sigma)
