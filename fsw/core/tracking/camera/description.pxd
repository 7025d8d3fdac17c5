# Converts a camera filter's estimate to a Solution: relative position and velocity, their covariance, and an
# interval of the range. The covariance is enlarged by the errors that the EKF's own P does not contain.

from fsw.core.math cimport accumulate, clear, column_start, copy, inner, map_covariance, seconds, square
from fsw.core.tracking.camera.ambiguity cimport can_open_bank
from fsw.core.tracking.camera.bank cimport RangeBounds
from fsw.core.tracking.camera.body_offset cimport add_free_motion, part_variance
from fsw.core.tracking.camera.estimate cimport Estimate
from fsw.core.tracking.camera.posterior cimport count_alive, variance_factor
from fsw.core.tracking.camera.workspace cimport MOST_DETECTIONS, CameraFilter, Workspace
from fsw.core.tracking.model cimport AZIMUTH_BIAS, CLOCK_OFFSET, DRAG
from fsw.core.tracking.solution cimport Solution, add_spread, range_of, set_normal_interval, times_covariance
from fsw.core.tracking.solution cimport validate
from fsw.core.tracking.target_size cimport has_size


cdef inline void spread_range(Solution* solution, double sigma) noexcept nogil:
    """Raise the range's sigma to at least `sigma`, a fraction of the range, and add the second-order term.
    The state is the range times a shape. The product of their errors has the mean square v (C + 3 v m m'),
    where v is the range's fractional variance, m the shape's regression on it, and C the shape's remaining
    covariance."""
    cdef double regression[6]
    cdef double distance = range_of(solution)
    cdef double gradient[6]
    cdef int i
    clear(gradient, 6)
    accumulate(gradient, 1 / square(distance), solution.state, 3)
    times_covariance(solution.covariance, gradient, regression)
    cdef double variance = inner(gradient, regression, 3)
    cdef double wanted = max(variance, square(sigma))
    for i in range(6):
        regression[i] /= variance
    for i in range(21):
        solution.covariance[i] *= 1 + wanted
    add_spread(solution.covariance, wanted - (1 + wanted) * variance, regression)
    accumulate(regression, -1, solution.state, 6)
    add_spread(solution.covariance, 3 * square(wanted), regression)


cdef inline void add_unmodelled_errors(const Workspace* work, Solution* solution) noexcept nogil:
    """Add the range uncertainty of an open bank. Without one, inflate by the variance factor, but only in a
    filter that could have a bank: the others reproduce published filters as they stand. Then add the error of
    the model's mapping to position and velocity, which grows with the range, and the body offset's."""
    cdef const CameraFilter* filter = work.filter
    cdef const RangeBounds* bounds = &filter.bank.bounds
    cdef double distance = range_of(solution), misfit
    cdef double sigmas[6]
    cdef int i
    if filter.bank.open:
        spread_range(solution, bounds.sigma)
    elif can_open_bank(work):
        misfit = variance_factor(filter.chi_square, filter.components)
        for i in range(21):
            solution.covariance[i] *= misfit
    if work.model.unmapped != NULL:
        work.model.unmapped(&work.ref, sigmas)
        for i in range(6):
            solution.covariance[column_start(i) + i] += square(sigmas[i] * distance)
    if has_size(work.ref.settings):
        add_free_motion(part_variance(&work.model, work.ref.settings), filter.epoch_rate, solution.covariance)
    set_normal_interval(solution)
    if filter.bank.open:
        solution.range_low, solution.range_high = bounds.low * distance, bounds.high * distance
        solution.hypotheses = count_alive(filter.bank.hypotheses)


cdef inline void describe(Workspace* work, Solution* solution) noexcept nogil:
    """Fill in the solution. If the last update barely moved the state (`viewed`), its Jacobian is used again.
    The covariance is also kept as it was before inflation, for association to predict directions with."""
    cdef const Estimate* estimate = &work.filter.estimate
    work.model.to_relative(&work.ref, estimate.state, work.view.relative,
                           NULL if work.viewed else &work.view.jacobian)
    copy(work.view.relative, solution.state, 6)
    map_covariance(&estimate.factors, 0, &work.view.jacobian, solution.covariance)
    copy(solution.covariance, work.filter.covariance, 21)
    add_unmodelled_errors(work, solution)
    solution.filter = <int>work.ref.settings.filter
    solution.age_s = seconds(estimate.time_ns - work.filter.monitor.fused_ns)
    copy(&estimate.state[AZIMUTH_BIAS], solution.camera_bias_rad, 2)
    solution.drag_mps2, solution.clock_offset_s = estimate.state[DRAG], estimate.state[CLOCK_OFFSET]
    # The camera is suspect halfway to a divergence, or if it keeps showing burns that never settle. A burn
    # counts as a manoeuvre until the estimate has settled after it.
    solution.disputed = work.filter.monitor.net_rejected_s > 0.5 * work.ref.settings.divergence_s
    solution.disputed |= work.filter.target_burn.detections == MOST_DETECTIONS
    solution.manoeuvring = work.filter.target_burn.detected_ns != 0
    solution.on_probation = estimate.time_ns < work.filter.probation_end_ns
    solution.time_ns = estimate.time_ns
    validate(solution)
