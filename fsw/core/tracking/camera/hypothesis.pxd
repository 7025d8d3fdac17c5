# One hypothesis of the Gaussian-sum bank: an EKF that started within a short span of ranges, with the terms
# of its log weight. So short a span makes the EKF nearly linear, so its updates are not iterated.

from libc.stdint cimport uint8_t

from fsw.core.math cimport BLOCK, Innovation, Measurement, accumulate, add_variance, clear, column_start, copy
from fsw.core.math cimport fuse, inner, load, log, norm, seconds, square, take_out, variance_along
from fsw.core.tracking.camera.correction cimport LINEAR, Scale, correct, correct_ratios, growth_by
from fsw.core.tracking.camera.correction cimport growth_slope, into_relative, jump, keep_range_positive
from fsw.core.tracking.camera.correction cimport out_of_relative, scale_gradient
from fsw.core.tracking.camera.estimate cimport Estimate, View, advance_estimate, measure, view_state
from fsw.core.tracking.camera.normal_points cimport BEARING, COMMANDED_IMPULSE, IMPULSE, Point, bearing_of
from fsw.core.tracking.model cimport CAMERA_STATES, Model, ReferenceOrbit
from fsw.core.tracking.observations cimport Bearing, Impulse

cdef enum:
    CAMERA_FACTORS = CAMERA_STATES * (CAMERA_STATES + 1) // 2
    # These are the costs of processing one point, in units of about 20,000 instructions.
    POINT_WORK = 2
    RELATIVE_POINT_WORK = 5  # This applies if the correction is made in position and velocity.
    IMPULSE_WORK = 9

cdef extern from *:
    const double LINEAR_CHANGE "0.05"  # Of the range, in one correction.


cdef struct Hypothesis:
    double state[6]
    float optional_state[CAMERA_STATES - 6]
    float packed[CAMERA_FACTORS]  # U and D keep their accuracy in single precision, where P would not.
    float range  # The estimated range is in metres, and its variance in m².
    float range_variance
    float log_amplitude_factor  # The log weight gains this from the forces' common amplitude (priors.pxd).
    uint8_t size  # This is the number of states.
    uint8_t alive  # This is zero once the hypothesis has been pruned.
    uint8_t scale  # This is the Scale in which corrections are applied.
    # The log of the prior weight, less half the sum of the innovations' log variances.
    double log_base_weight
    double chi_square  # The sum of the squared normalised innovations.


cdef inline void store_hypothesis(Hypothesis* hypothesis, const Estimate* estimate) noexcept nogil:
    cdef int i
    hypothesis.size = estimate.factors.size
    copy(estimate.state, hypothesis.state, 6)
    for i in range(6, CAMERA_STATES):
        hypothesis.optional_state[i - 6] = <float>estimate.state[i]
    for i in range(column_start(estimate.factors.size)):
        hypothesis.packed[i] = <float>estimate.factors.packed[i]


cdef inline void load_state_of(const Hypothesis* hypothesis, double* state) noexcept nogil:
    cdef int i
    copy(hypothesis.state, state, 6)
    for i in range(6, CAMERA_STATES):
        state[i] = hypothesis.optional_state[i - 6]


cdef inline void load_hypothesis(const Hypothesis* hypothesis, Estimate* estimate) noexcept nogil:
    cdef int i
    load_state_of(hypothesis, estimate.state)
    estimate.factors.size = hypothesis.size
    for i in range(column_start(hypothesis.size)):
        estimate.factors.packed[i] = hypothesis.packed[i]


cdef inline void note_range(Hypothesis* hypothesis, const View* view, const Estimate* estimate,
                            const double* correction) noexcept nogil:
    """Record the range and its variance as they will be once `correction` has been applied."""
    cdef double gradient[CAMERA_STATES]
    cdef double distance = norm(load(view.relative))
    scale_gradient(view, estimate.state, gradient)
    cdef double growth = growth_by(<Scale>hypothesis.scale, inner(gradient, correction, 6))
    hypothesis.range = distance * growth
    cdef double slope = distance * growth_slope(<Scale>hypothesis.scale, growth)
    hypothesis.range_variance = square(slope) * variance_along(&estimate.factors, gradient)


cdef inline void condition_on_range(const Model* model, const ReferenceOrbit* ref,
                                    const Hypothesis* hypothesis, Estimate* estimate) noexcept nogil:
    """Condition the parent estimate on the hypothesis's range, and give it that range's variance. This is
    done in position and velocity: in elements the orbit's curvature would misplace the near hypotheses."""
    cdef double gradient[CAMERA_STATES]
    cdef double regression[CAMERA_STATES]
    cdef double correction[CAMERA_STATES]
    cdef View view
    view_state(model, ref, estimate.state, &view)
    into_relative(&view, estimate)
    cdef double distance = norm(load(view.relative))
    scale_gradient(&view, estimate.state, gradient)
    take_out(&estimate.factors, gradient, regression)
    add_variance(&estimate.factors, hypothesis.range_variance / square(distance), regression)
    clear(correction, CAMERA_STATES)
    accumulate(correction, hypothesis.range / distance - 1, regression, estimate.factors.size)
    correct_ratios(&view, LINEAR, correction, estimate)
    out_of_relative(model, ref, estimate)


cdef inline void allow_for_second_order(const View* view, Estimate* estimate,
                                        const double* correction) noexcept nogil:
    """A correction in ratios and one in the state differ by the product of the changes of range and of shape.
    After a gap the prior is normal in the state, so where that product is large it is added as noise."""
    cdef double gradient[CAMERA_STATES]
    cdef double shape[CAMERA_STATES]
    scale_gradient(view, estimate.state, gradient)
    cdef double change = inner(gradient, correction, 6)
    if square(change) > square(LINEAR_CHANGE):
        clear(shape, CAMERA_STATES)
        copy(correction, shape, 6)
        accumulate(shape, -change, estimate.state, 6)
        add_variance(&estimate.factors, square(change), shape)


cdef inline int take_bearing(Hypothesis* hypothesis, const Model* model, const ReferenceOrbit* at,
                             const Point* point, Estimate* estimate) noexcept nogil:
    """Fuse a normal point with no gate, update the weight, and return the units of work spent."""
    cdef double correction[CAMERA_STATES]
    cdef Bearing bearing = bearing_of(point)
    cdef Measurement measurement
    cdef Innovation innovation
    cdef View view
    view_state(model, at, estimate.state, &view)
    measure(&view, estimate.state, &bearing, at, &measurement)
    clear(correction, CAMERA_STATES)
    if not fuse(&estimate.factors, &measurement, 0, correction, &innovation):
        hypothesis.alive = False
        return POINT_WORK
    hypothesis.chi_square += innovation.chi_square
    hypothesis.log_base_weight -= 0.5 * log(
        innovation.variance[0] * innovation.variance[1] / square(point.variance))
    if hypothesis.scale == LINEAR:
        keep_range_positive(&view, estimate, correction)
    note_range(hypothesis, &view, estimate, correction)
    allow_for_second_order(&view, estimate, correction)
    cdef bint as_relative = correct(model, at, &view, <Scale>hypothesis.scale, correction, estimate)
    return (RELATIVE_POINT_WORK if as_relative else POINT_WORK) + (estimate.factors.size > 2 * BLOCK)


cdef inline void refresh_range(Hypothesis* hypothesis, const Model* model, const ReferenceOrbit* at,
                               const Estimate* estimate) noexcept nogil:
    """Record the range after a coast or an impulse, where there is no correction."""
    cdef double correction[CAMERA_STATES]
    cdef View view
    view_state(model, at, estimate.state, &view)
    clear(correction, CAMERA_STATES)
    note_range(hypothesis, &view, estimate, correction)


cdef inline int take_point(Hypothesis* hypothesis, const Model* model, const ReferenceOrbit* before,
                           const ReferenceOrbit* at, const Point* point, Estimate* estimate) noexcept nogil:
    """Propagate from `before` to the point's time `at`, apply the point, and return the work spent."""
    cdef double dt = seconds(at.chaser.time_ns - before.chaser.time_ns)
    cdef bint is_impulse = point.kind == IMPULSE or point.kind == COMMANDED_IMPULSE
    if dt != 0:
        advance_estimate(model, before, dt, dt > 0, estimate)
    if point.kind == BEARING:
        return take_bearing(hypothesis, model, at, point, estimate)
    if is_impulse:
        hypothesis.scale = jump(
            model, at, Impulse(point.vector, point.variance, point.kind == COMMANDED_IMPULSE),
            <Scale>hypothesis.scale, True, 1, estimate)
    refresh_range(hypothesis, model, at, estimate)
    return IMPULSE_WORK if is_impulse else POINT_WORK


cdef inline bint is_alive(const Hypothesis* hypotheses, int index) noexcept nogil:
    return hypotheses[index].alive
