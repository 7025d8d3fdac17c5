# Applies a Kalman correction in ratio coordinates: the range (the scale) and state / range (the shape). As in
# a modified polar filter, bearings are nearly linear in these and blind to the scale. Holding P fixed in them
# while the state moves prevents the false range information that a plain EKF gains by relinearising. The
# scale is the range, not the along-track separation, so that no formation is singular.

from libc.math cimport sqrt

from fsw.core.math cimport Factors, Vec, accumulate, add_variance, change_basis, clamp, clear, copy
from fsw.core.math cimport covariance_with, dot, exp, inner, inverted, load, rescale, scale, set_identity
from fsw.core.math cimport square, subtract, take_out, transform, variance_along
from fsw.core.tracking.camera.estimate cimport BurnEffect, Estimate, View, along, move_by_burn, spread_by_burn
from fsw.core.tracking.camera.estimate cimport view_state
from fsw.core.tracking.camera.priors cimport add_thrust_error
from fsw.core.tracking.model cimport CAMERA_STATES, Model, ReferenceOrbit, scales_with_range
from fsw.core.tracking.observations cimport Impulse
from fsw.core.tracking.solution cimport INTERVAL_SIGMAS
from relnav_codec cimport UPDATE_LOG_RANGE, UPDATE_PLAIN, Settings

cdef enum Scale:  # A correction is linear in the range, in its logarithm or in its reciprocal.
    LINEAR, LOGARITHMIC, RECIPROCAL

cdef extern from *:
    # A correction must leave at least this many sigmas of range, and this fraction of the range before it.
    const double LEAST_RANGE_SIGMAS "0.25"
    const double LEAST_RANGE_SHARE "0.3"
    # The shape counts as uncertain while log_range_rate_sigma exceeds this fraction of the mean motion.
    const double UNCERTAIN_SHAPE "0.003"


cdef inline double log_range_rate_sigma(const View* view, const Factors* factors) noexcept nogil:
    """Return the sigma of range rate / range in 1/s, the part of the shape that bearings reveal last."""
    cdef Vec position = load(view.relative), velocity = load(&view.relative[3])
    cdef double inverse_square = 1 / dot(position, position)
    cdef double partials[CAMERA_STATES]
    clear(partials, CAMERA_STATES)
    along(view, 3, scale(inverse_square, position), partials)
    along(view, 0, scale(inverse_square, subtract(
        velocity, scale(2 * inverse_square * dot(position, velocity), position))), partials)
    return sqrt(variance_along(factors, partials))


cdef inline bint in_ratios(const Model* model, const ReferenceOrbit* ref) noexcept nogil:
    """True if corrections are applied in ratio coordinates, and False for a plain EKF."""
    return model.proportional and <int>ref.settings.update != UPDATE_PLAIN


cdef inline Scale scale_of(const Settings* settings) noexcept nogil:
    return LOGARITHMIC if <int>settings.update == UPDATE_LOG_RANGE else LINEAR


cdef inline double growth_by(Scale kind, double change) noexcept nogil:
    """Return the factor by which the range grows, given its fractional change to first order."""
    if kind == LINEAR:
        return 1 + change
    return exp(change) if kind == LOGARITHMIC else 1 / max(1 - change, LEAST_RANGE_SHARE)


cdef inline double growth_slope(Scale kind, double growth) noexcept nogil:
    """Return the derivative of growth_by with respect to `change`, given its result."""
    return 1 if kind == LINEAR else growth if kind == LOGARITHMIC else square(growth)


cdef inline void scale_gradient(const View* view, const double* state, double* gradient) noexcept nogil:
    """Set g, the gradient of log range: g . dx is the fractional change of range, and g . state = 1."""
    cdef double raw[6]
    clear(raw, 6)
    along(view, 0, load(view.relative), raw)
    clear(gradient, CAMERA_STATES)
    accumulate(gradient, 1 / inner(raw, state, 6), raw, 6)


cdef inline void carry_covariance(Factors* factors, const double* gradient, const double* before,
                                  const double* shape, double growth, double slope) noexcept nogil:
    """Move P from the state `before` to growth * shape, keeping it unchanged in ratio coordinates. The part
    of P that is independent of the scale grows with the state; the rest is turned to the new shape."""
    cdef double regression[CAMERA_STATES]
    cdef double scales[CAMERA_STATES]
    cdef double variance = take_out(factors, gradient, regression)
    cdef int i
    for i in range(factors.size):
        scales[i] = growth if scales_with_range(i) else 1
        if scales_with_range(i):
            regression[i] = growth * (regression[i] - before[i]) + slope * shape[i]
    rescale(factors, scales)
    add_variance(factors, variance, regression)


cdef inline double regress_on_scale(const Factors* factors, const double* gradient,
                                    double* regression) noexcept nogil:
    """Set `regression` to the state's linear regression on the scale, P g / (g' P g), and return g' P g.
    Moving the state along it changes the range at the least cost in χ²."""
    cdef double variance = covariance_with(factors, gradient, regression)
    cdef int i
    for i in range(factors.size):
        regression[i] = regression[i] / variance if variance > 0 else 0
    return variance


cdef inline void keep_range_positive(const View* view, const Estimate* estimate,
                                     double* correction) noexcept nogil:
    """Limit a correction that would shorten the range too much, by moving it along the regression."""
    cdef double gradient[CAMERA_STATES]
    cdef double regression[CAMERA_STATES]
    scale_gradient(view, estimate.state, gradient)
    cdef double growth = 1 + inner(gradient, correction, 6)
    if growth >= 1:
        return
    cdef double sigma = sqrt(regress_on_scale(&estimate.factors, gradient, regression))
    cdef double least = clamp(LEAST_RANGE_SIGMAS * sigma, LEAST_RANGE_SHARE, 1)
    accumulate(correction, max(least - growth, 0.0), regression, estimate.factors.size)


cdef inline void keep_range(const View* view, const Estimate* estimate, double* correction) noexcept nogil:
    """Move a correction along the regression on the scale, until it leaves the range unchanged."""
    cdef double gradient[CAMERA_STATES]
    cdef double regression[CAMERA_STATES]
    scale_gradient(view, estimate.state, gradient)
    regress_on_scale(&estimate.factors, gradient, regression)
    accumulate(correction, -inner(gradient, correction, 6), regression, estimate.factors.size)


cdef inline void correct_ratios(const View* view, Scale kind, double* correction,
                                Estimate* estimate) noexcept nogil:
    """Split the correction into a change of scale and one of shape, apply both, and move P with the state."""
    cdef double* state = estimate.state
    cdef double gradient[CAMERA_STATES]
    cdef double shape[CAMERA_STATES]
    cdef int i
    scale_gradient(view, state, gradient)
    cdef double change = inner(gradient, correction, 6)
    cdef double growth = growth_by(kind, change)
    for i in range(estimate.factors.size):
        shape[i] = state[i] + correction[i] - (change * state[i] if scales_with_range(i) else 0)
    carry_covariance(&estimate.factors, gradient, state, shape, growth, growth_slope(kind, growth))
    for i in range(estimate.factors.size):
        state[i] = growth * shape[i] if scales_with_range(i) else shape[i]


cdef inline void into_relative(View* view, Estimate* estimate) noexcept nogil:
    """Change the states of the estimate and of its view to relative position and velocity."""
    change_basis(&estimate.factors, 0, &view.jacobian)
    copy(view.relative, estimate.state, 6)
    set_identity(&view.jacobian)


cdef inline void out_of_relative(const Model* model, const ReferenceOrbit* ref,
                                 Estimate* estimate) noexcept nogil:
    """Change the states back from relative position and velocity to the model's own."""
    cdef View view
    copy(estimate.state, view.relative, 6)
    model.from_relative(ref, view.relative, estimate.state)
    view_state(model, ref, estimate.state, &view)
    view.jacobian = inverted(&view.jacobian)
    change_basis(&estimate.factors, 0, &view.jacobian)


cdef inline void correct_as_relative(const Model* model, const ReferenceOrbit* ref, const View* view,
                                     Scale kind, double* correction, Estimate* estimate) noexcept nogil:
    """Apply correct_ratios to position and velocity, in whose ratios a bearing is exactly blind to scale."""
    cdef double in_states[6]
    cdef View relative = view[0]
    copy(correction, in_states, 6)
    transform(&view.jacobian, in_states, correction)
    into_relative(&relative, estimate)
    correct_ratios(&relative, kind, correction, estimate)
    out_of_relative(model, ref, estimate)


cdef inline bint correct(const Model* model, const ReferenceOrbit* ref, const View* view, Scale kind,
                         double* correction, Estimate* estimate) noexcept nogil:
    """Apply a correction. Ratios of orbital elements follow the orbit's curvature, which suits a long arc.
    But while the shape is uncertain, that curvature would be mistaken for range information, so ratios of
    position and velocity are used. Return True in that case, which costs three times as much."""
    if not in_ratios(model, ref):
        accumulate(estimate.state, 1, correction, estimate.factors.size)
    elif model.needs_mean_elements and (
            log_range_rate_sigma(view, &estimate.factors) > UNCERTAIN_SHAPE * ref.epoch_rate):
        correct_as_relative(model, ref, view, kind, correction, estimate)
        return True
    else:
        correct_ratios(view, kind, correction, estimate)
    return False


cdef inline Scale jump(const Model* model, const ReferenceOrbit* ref, Impulse impulse, Scale kind,
                       bint may_switch, double nearest_share, Estimate* estimate) noexcept nogil:
    """Apply an impulse of the chaser, and return the Scale in which to correct from now on. In ratios, the
    impulse's effect is linear in 1 / range, while the shape learnt so far is linear in the range. The
    second-order term of one of them has to be added as noise: the impulse's, or with `may_switch` the smaller
    one's. The noise is larger if the interval reaches down to a small fraction, `nearest_share`, of the
    range."""
    cdef double lost[CAMERA_STATES]
    cdef double regression[CAMERA_STATES]
    cdef double gradient[CAMERA_STATES]
    cdef View view
    cdef int i
    if impulse.commanded:
        add_thrust_error(ref.settings, &estimate.factors)
    copy(estimate.state, lost, CAMERA_STATES)
    if in_ratios(model, ref):
        view_state(model, ref, estimate.state, &view)
        scale_gradient(&view, estimate.state, gradient)
        regress_on_scale(&estimate.factors, gradient, regression)
        for i in range(estimate.factors.size):
            regression[i] -= estimate.state[i] * scales_with_range(i)
    cdef BurnEffect effect = move_by_burn(model, ref, impulse, estimate)
    spread_by_burn(&effect, impulse, &estimate.factors)
    if not in_ratios(model, ref) or kind == RECIPROCAL:
        return kind
    accumulate(lost, -1, estimate.state, CAMERA_STATES)
    cdef bint switches = may_switch and inner(lost, lost, 6) > inner(regression, regression, 6)
    cdef double second_order = 3 * square(variance_along(&estimate.factors, gradient))
    cdef double near_end = square(1 - nearest_share) / nearest_share / INTERVAL_SIGMAS
    if switches:
        copy(regression, lost, estimate.factors.size)
    add_variance(&estimate.factors, max(second_order, square(near_end)), lost)
    return RECIPROCAL if switches else kind
