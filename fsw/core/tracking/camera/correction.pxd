# How a camera filter applies a correction.
#
# Bearings are nearly linear in the coordinates (range, state / range). A filter that corrects in those,
# and carries its covariance along, does not learn a range that the bearings do not hold; a plain EKF does.
# With the range as the scale, rather than the along-track separation, they are regular in any formation.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport clamp, exp, square
from fsw.core.math.matrix cimport accumulate, clear, copy, inner, inverted, set_identity, transform
from fsw.core.math.ud cimport Factors, add_variance, change_basis, covariance_with, rescale, take_out
from fsw.core.math.ud cimport variance_along
from fsw.core.math.vector cimport Vec, dot, load, scale, subtract
from fsw.core.tracking.camera.estimate cimport BurnEffect, Estimate, View, along, move_by_burn, spread_by_burn
from fsw.core.tracking.camera.estimate cimport view_state
from fsw.core.tracking.camera.priors cimport add_thrust_error
from fsw.core.tracking.model cimport CAMERA_STATES, Model, ReferenceOrbit, scales_with_range
from fsw.core.tracking.observations cimport Impulse
from fsw.core.tracking.solution cimport INTERVAL_SIGMAS
from relnav_codec cimport UPDATE_LOG_RANGE, UPDATE_PLAIN, Settings

cdef enum Scale:  # The function of the range in which a correction is linear.
    LINEAR, LOGARITHMIC, RECIPROCAL

cdef extern from *:
    # A range is positive. An estimate that would fall below this many of its sigmas stops there.
    const double LEAST_RANGE_SIGMAS "0.25"
    const double LEAST_RANGE_SHARE "0.3"  # Of the range before.
    # The shape of the relative orbit is vague while opening_sigma is above this share of the orbit's rate.
    const double VAGUE_OPENING "0.003"


cdef inline double opening_sigma(const View* view, const Factors* factors) noexcept nogil:
    """The sigma of range rate over range, which is the last of the shape that bearings reveal."""
    cdef Vec position = load(view.relative), velocity = load(&view.relative[3])
    cdef double inverse_square = 1 / dot(position, position)
    cdef double partials[CAMERA_STATES]
    clear(partials, CAMERA_STATES)
    along(view, 3, scale(inverse_square, position), partials)
    along(view, 0, scale(inverse_square, subtract(
        velocity, scale(2 * inverse_square * dot(position, velocity), position))), partials)
    return sqrt(variance_along(factors, partials))


cdef inline bint in_ratios(const Model* model, const ReferenceOrbit* ref) noexcept nogil:
    return model.proportional and <int>ref.settings.update != UPDATE_PLAIN


cdef inline Scale scale_of(const Settings* settings) noexcept nogil:
    return LOGARITHMIC if <int>settings.update == UPDATE_LOG_RANGE else LINEAR


cdef inline double growth_by(Scale kind, double change) noexcept nogil:
    """The factor by which the range grows, for a first-order change of this share."""
    if kind == LINEAR:
        return 1 + change
    return exp(change) if kind == LOGARITHMIC else 1 / max(1 - change, LEAST_RANGE_SHARE)


cdef inline double stretch_by(Scale kind, double growth) noexcept nogil:
    """The derivative of that factor."""
    return 1 if kind == LINEAR else growth if kind == LOGARITHMIC else square(growth)


cdef inline void scale_gradient(const View* view, const double* state, double* gradient) noexcept nogil:
    """How much of a change of state is a change of scale: the range's gradient, one along the state."""
    cdef double raw[6]
    clear(raw, 6)
    along(view, 0, load(view.relative), raw)
    clear(gradient, CAMERA_STATES)
    accumulate(gradient, 1 / inner(raw, state, 6), raw, 6)


cdef inline void carry_covariance(Factors* factors, const double* gradient, const double* before,
                                  const double* shape, double growth, double stretch) noexcept nogil:
    """Carry P from `before` to growth * shape, unchanged in the coordinates (scale, state / scale).

    What does not depend on the scale grows with the state. What does is turned to the new shape.
    """
    cdef double slide[CAMERA_STATES]
    cdef double scales[CAMERA_STATES]
    cdef double variance = take_out(factors, gradient, slide)
    cdef int i
    for i in range(factors.size):
        scales[i] = growth if scales_with_range(i) else 1
        if scales_with_range(i):
            slide[i] = growth * (slide[i] - before[i]) + stretch * shape[i]
    rescale(factors, scales)
    add_variance(factors, variance, slide)


cdef inline double regress_on_scale(const Factors* factors, const double* gradient,
                                    double* slide) noexcept nogil:
    """The change of state that goes with a unit change of scale, at the least cost in fit.

    Returns the scale's variance.
    """
    cdef double variance = covariance_with(factors, gradient, slide)
    cdef int i
    for i in range(factors.size):
        slide[i] = slide[i] / variance if variance > 0 else 0
    return variance


cdef inline void keep_range_positive(const View* view, const Estimate* estimate,
                                     double* correction) noexcept nogil:
    """Slide back a correction that takes away too much range."""
    cdef double gradient[CAMERA_STATES]
    cdef double slide[CAMERA_STATES]
    scale_gradient(view, estimate.state, gradient)
    cdef double growth = 1 + inner(gradient, correction, 6)
    if growth >= 1:
        return
    cdef double sigma = sqrt(regress_on_scale(&estimate.factors, gradient, slide))
    cdef double least = clamp(LEAST_RANGE_SIGMAS * sigma, LEAST_RANGE_SHARE, 1)
    accumulate(correction, max(least - growth, 0.0), slide, estimate.factors.size)


cdef inline void keep_range(const View* view, const Estimate* estimate, double* correction) noexcept nogil:
    """Slide a correction to where it leaves the range as it is."""
    cdef double gradient[CAMERA_STATES]
    cdef double slide[CAMERA_STATES]
    scale_gradient(view, estimate.state, gradient)
    regress_on_scale(&estimate.factors, gradient, slide)
    accumulate(correction, -inner(gradient, correction, 6), slide, estimate.factors.size)


cdef inline void correct_ratios(const View* view, Scale kind, double* correction,
                                Estimate* estimate) noexcept nogil:
    cdef double* state = estimate.state
    cdef double gradient[CAMERA_STATES]
    cdef double shape[CAMERA_STATES]
    cdef int i
    scale_gradient(view, state, gradient)
    cdef double change = inner(gradient, correction, 6)
    cdef double growth = growth_by(kind, change)
    for i in range(estimate.factors.size):
        shape[i] = state[i] + correction[i] - (change * state[i] if scales_with_range(i) else 0)
    carry_covariance(&estimate.factors, gradient, state, shape, growth, stretch_by(kind, growth))
    for i in range(estimate.factors.size):
        state[i] = growth * shape[i] if scales_with_range(i) else shape[i]


cdef inline void into_relative(View* view, Estimate* estimate) noexcept nogil:
    """Make position and velocity the states, of the estimate and of its view."""
    change_basis(&estimate.factors, 0, &view.jacobian)
    copy(view.relative, estimate.state, 6)
    set_identity(&view.jacobian)


cdef inline void out_of_relative(const Model* model, const ReferenceOrbit* ref,
                                 Estimate* estimate) noexcept nogil:
    cdef View view
    copy(estimate.state, view.relative, 6)
    model.from_relative(ref, view.relative, estimate.state)
    view_state(model, ref, estimate.state, &view)
    view.jacobian = inverted(&view.jacobian)
    change_basis(&estimate.factors, 0, &view.jacobian)


cdef inline void correct_as_relative(const Model* model, const ReferenceOrbit* ref, const View* view,
                                     Scale kind, double* correction, Estimate* estimate) noexcept nogil:
    """The same in the ratios of position and velocity, in which one bearing is exactly blind to scale."""
    cdef double in_states[6]
    cdef View relative = view[0]
    copy(correction, in_states, 6)
    transform(&view.jacobian, in_states, correction)
    into_relative(&relative, estimate)
    correct_ratios(&relative, kind, correction, estimate)
    out_of_relative(model, ref, estimate)


cdef inline bint correct(const Model* model, const ReferenceOrbit* ref, const View* view, Scale kind,
                         double* correction, Estimate* estimate) noexcept nogil:
    """Orbital elements follow the curve of the orbit, which suits a long arc. But while the shape is still
    changing by much at each bearing, that curvature would pass for knowledge of the range. Returns
    True in that case, which is thrice the work.
    """
    if not in_ratios(model, ref):
        accumulate(estimate.state, 1, correction, estimate.factors.size)
    elif model.needs_mean_elements and (
            opening_sigma(view, &estimate.factors) > VAGUE_OPENING * ref.epoch_rate):
        correct_as_relative(model, ref, view, kind, correction, estimate)
        return True
    else:
        correct_ratios(view, kind, correction, estimate)
    return False


cdef inline Scale jump(const Model* model, const ReferenceOrbit* ref, Impulse impulse, Scale kind,
                       bint may_switch, double nearest_share, Estimate* estimate) noexcept nogil:
    """An impulse of the chaser. Returns the scale in which to correct from now on.

    In ratios the impulse's effect is linear in 1 / range, and what bearings have shown so far is linear in
    the range. The second order of one of the two is lost, and counts as noise; where it may, the filter
    keeps the larger. If the range may be as short as `nearest_share` of the estimate's, more is lost.
    """
    cdef double lost[CAMERA_STATES]
    cdef double slide[CAMERA_STATES]
    cdef double gradient[CAMERA_STATES]
    cdef View view
    cdef int i
    if impulse.commanded:
        add_thrust_error(ref.settings, &estimate.factors)
    copy(estimate.state, lost, CAMERA_STATES)
    if in_ratios(model, ref):
        view_state(model, ref, estimate.state, &view)
        scale_gradient(&view, estimate.state, gradient)
        regress_on_scale(&estimate.factors, gradient, slide)
        for i in range(estimate.factors.size):
            slide[i] -= estimate.state[i] * scales_with_range(i)
    cdef BurnEffect effect = move_by_burn(model, ref, impulse, estimate)
    spread_by_burn(&effect, impulse, &estimate.factors)
    if not in_ratios(model, ref) or kind == RECIPROCAL:
        return kind
    accumulate(lost, -1, estimate.state, CAMERA_STATES)
    cdef bint switches = may_switch and inner(lost, lost, 6) > inner(slide, slide, 6)
    cdef double second_order = 3 * square(variance_along(&estimate.factors, gradient))
    cdef double near_end = square(1 - nearest_share) / nearest_share / INTERVAL_SIGMAS
    if switches:
        copy(slide, lost, estimate.factors.size)
    add_variance(&estimate.factors, max(second_order, square(near_end)), lost)
    return RECIPROCAL if switches else kind
