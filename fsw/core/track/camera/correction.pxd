# How a camera filter applies a correction.
#
# Bearings are nearly linear in the coordinates (range, state / range). A filter that corrects in those,
# and carries its covariance along, does not learn a range that the bearings do not hold; a plain EKF does.
# With the range as the scale, rather than the along-track separation, they are regular in any formation.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport exp
from fsw.core.math.matrix cimport accumulate, clear, copy, inner, inverted, set_identity, transform
from fsw.core.math.ud cimport Factors, Step, begin_step, change_basis, covariance_with, predict
from fsw.core.math.ud cimport variance_along
from fsw.core.math.vector cimport Vec, dot, load, scale, subtract
from fsw.core.track.camera.estimate cimport Estimate, View, along, view_state
from fsw.core.track.model cimport CAMERA_STATES, DRAG, Model, ReferenceOrbit
from relnav_codec cimport UPDATE_LOG_RANGE, UPDATE_PLAIN

cdef extern from *:
    # A range is positive. An estimate that would fall below this many of its sigmas stops there.
    const double LEAST_RANGE_SIGMAS "0.25"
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


cdef inline void scale_gradient(const View* view, const double* state, double* gradient) noexcept nogil:
    """How much of a change of state is a change of scale: the range's gradient, one along the state."""
    cdef double raw[6]
    clear(raw, 6)
    along(view, 0, load(view.relative), raw)
    clear(gradient, CAMERA_STATES)
    accumulate(gradient, 1 / inner(raw, state, 6), raw, 6)


cdef inline void carry_covariance(Factors* factors, const double* gradient, const double* before,
                                  const double* shape, double growth, double stretch) noexcept nogil:
    """Carry P from `before` to growth * shape, unchanged in the coordinates (scale, state / scale)."""
    cdef Step step
    cdef int i, j
    begin_step(&step, factors.size)
    for i in range(min(factors.size, DRAG + 1)):
        step.columns[i][i] = growth
        for j in range(6):
            step.columns[j][i] += (stretch * shape[i] - growth * before[i]) * gradient[j]
    predict(factors, &step)


cdef inline void keep_range_positive(const Factors* factors, const double* gradient,
                                     double* correction) noexcept nogil:
    """Slide a correction that takes away too much range along the covariance, at the least cost in fit."""
    cdef double slide[CAMERA_STATES]
    cdef double variance = variance_along(factors, gradient)
    cdef double least = min(max(LEAST_RANGE_SIGMAS * sqrt(variance), 0.3), 1.0)
    cdef double shortfall = least - (1 + inner(gradient, correction, 6))
    if shortfall > 0 and variance > 0:
        covariance_with(factors, gradient, slide)
        accumulate(correction, shortfall / variance, slide, factors.size)


cdef inline void correct_ratios(const View* view, bint logarithmic, double* correction,
                                Estimate* estimate) noexcept nogil:
    cdef double* state = estimate.state
    cdef double gradient[CAMERA_STATES]
    cdef double shape[CAMERA_STATES]
    cdef int i
    scale_gradient(view, state, gradient)
    if not logarithmic:
        keep_range_positive(&estimate.factors, gradient, correction)
    cdef double change = inner(gradient, correction, 6)
    cdef double growth = exp(change) if logarithmic else 1 + change
    for i in range(estimate.factors.size):
        shape[i] = state[i] + correction[i] - (change * state[i] if i <= DRAG else 0)
    carry_covariance(&estimate.factors, gradient, state, shape, growth, growth if logarithmic else 1)
    for i in range(estimate.factors.size):
        state[i] = growth * shape[i] if i <= DRAG else shape[i]


cdef inline void correct_as_relative(const Model* model, const ReferenceOrbit* ref, const View* view,
                                     bint logarithmic, double* correction, Estimate* estimate) noexcept nogil:
    """The same in the ratios of position and velocity, in which one bearing is exactly blind to scale."""
    cdef double in_states[6]
    cdef View relative
    model.to_relative(ref, estimate.state, relative.relative, NULL)
    set_identity(&relative.jacobian)
    copy(relative.relative, estimate.state, 6)
    copy(correction, in_states, 6)
    transform(&view.jacobian, in_states, correction)
    change_basis(&estimate.factors, 0, &view.jacobian)
    correct_ratios(&relative, logarithmic, correction, estimate)
    copy(estimate.state, relative.relative, 6)
    model.from_relative(ref, relative.relative, estimate.state)
    view_state(model, ref, estimate.state, &relative)
    relative.jacobian = inverted(&relative.jacobian)
    change_basis(&estimate.factors, 0, &relative.jacobian)


cdef inline void correct(const Model* model, const ReferenceOrbit* ref, const View* view, double* correction,
                         Estimate* estimate) noexcept nogil:
    """Orbital elements follow the curve of the orbit, which suits a long arc. But while the shape is still
    changing by much at each bearing, that curvature would pass for knowledge of the range.
    """
    cdef bint logarithmic = <int>ref.settings.update == UPDATE_LOG_RANGE
    if not in_ratios(model, ref):
        accumulate(estimate.state, 1, correction, estimate.factors.size)
    elif model.needs_mean_elements and (
            opening_sigma(view, &estimate.factors) > VAGUE_OPENING * ref.epoch_rate):
        correct_as_relative(model, ref, view, logarithmic, correction, estimate)
    else:
        correct_ratios(view, logarithmic, correction, estimate)
