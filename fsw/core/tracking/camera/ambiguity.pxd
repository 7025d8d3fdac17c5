# Decides when a camera filter opens its Gaussian-sum bank over the range, and when one EKF is enough again.

from libc.math cimport sqrt

from fsw.core.math cimport add_variance, load, norm, square, variance_along
from fsw.core.tracking.camera.bank cimport open_bank, spread_hypotheses
from fsw.core.tracking.camera.correction cimport in_ratios, regress_on_scale, scale_gradient
from fsw.core.tracking.camera.estimate cimport Estimate, View, view_state
from fsw.core.tracking.camera.hypothesis cimport Hypothesis
from fsw.core.tracking.camera.posterior cimport Posterior, tail_probability
from fsw.core.tracking.camera.workspace cimport CameraFilter, Workspace
from fsw.core.tracking.model cimport CAMERA_STATES

cdef extern from *:
    # An EKF whose range sigma is a fraction s of the range has a linearisation error of s² of the range. The
    # bank opens when that exceeds a twentieth of the sigma, and closes well below, if no second mode is left.
    const double OPEN_BANK_SIGMA "0.05"
    const double CLOSE_BANK_SIGMA "0.03"
    const double TAIL_SIGMAS "6.0"  # To close, the range may lie this many sigmas from its mean
    const double TAIL_PROBABILITY "1e-7"  # with at most this probability, about a normal 5σ tail's.


cdef inline bint can_open_bank(const Workspace* work) noexcept nogil:
    """True if a bank is enabled and useful: only nonlinear dynamics let bearings weigh the ranges."""
    return work.model.nonlinear and in_ratios(&work.model, &work.ref) and work.ref.settings.fit_window_s > 0


cdef inline void open_bank_if_uncertain(Workspace* work, const View* view) noexcept nogil:
    cdef CameraFilter* filter = work.filter
    cdef double gradient[CAMERA_STATES]
    if filter.bank.open or not can_open_bank(work):
        return
    scale_gradient(view, filter.estimate.state, gradient)
    cdef double sigma = sqrt(variance_along(&filter.estimate.factors, gradient))
    cdef double distance = norm(load(view.relative))
    if sigma > OPEN_BANK_SIGMA:
        spread_hypotheses(&filter.bank, distance, sigma * distance)
        open_bank(&filter.bank, &work.ref, &filter.estimate)


cdef inline bint can_close_bank(const Hypothesis* hypotheses, const Posterior* posterior) noexcept nogil:
    """True if the range's posterior is tight, and has no second mode of any weight."""
    cdef double reach = TAIL_SIGMAS * posterior.sigma
    return posterior.sigma < CLOSE_BANK_SIGMA * posterior.mean and (
        tail_probability(hypotheses, posterior, posterior.mean - reach, -1)
        + tail_probability(hypotheses, posterior, posterior.mean + reach, 1) < TAIL_PROBABILITY)


cdef inline void widen_range(Workspace* work, double sigma) noexcept nogil:
    """Raise the filter's range sigma to at least `sigma`, which is a fraction of the range."""
    cdef Estimate* estimate = &work.filter.estimate
    cdef double gradient[CAMERA_STATES]
    cdef double regression[CAMERA_STATES]
    cdef View view
    view_state(&work.model, &work.ref, estimate.state, &view)
    scale_gradient(&view, estimate.state, gradient)
    cdef double missing = square(sigma) - regress_on_scale(&estimate.factors, gradient, regression)
    if missing > 0:
        add_variance(&estimate.factors, missing, regression)


cdef inline void drop_bank(Workspace* work) noexcept nogil:
    """Close the bank early. The filter inherits its range sigma, so a later cycle can open a new bank."""
    if work.filter.bank.open:
        work.filter.bank.open = False
        widen_range(work, work.filter.bank.bounds.sigma)
