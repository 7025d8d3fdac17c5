# Collapses the Gaussian-sum bank to one estimate by moment matching, in the coordinates range and shape
# (relative state / range). All hypotheses agree on the line of sight, and in these coordinates their mean
# does too. One hypothesis supplies the covariance within a component, and the spread between them is added.

from fsw.core.math cimport Factors, accumulate, add_variance, clear, inflate, load, norm
from fsw.core.orbit.mean cimport mean_to_state
from fsw.core.tracking.camera.correction cimport carry_covariance, into_relative, out_of_relative
from fsw.core.tracking.camera.correction cimport scale_gradient
from fsw.core.tracking.camera.estimate cimport Estimate, View, view_state
from fsw.core.tracking.camera.hypothesis cimport Hypothesis, load_hypothesis, load_state_of
from fsw.core.tracking.camera.posterior cimport MAX_HYPOTHESES, Posterior
from fsw.core.tracking.model cimport CAMERA_STATES, Model, ReferenceOrbit, scales_with_range

cdef extern from *:
    const double PLAUSIBLE_WEIGHT "1e-3"


cdef struct Shapes:
    double of_hypothesis[MAX_HYPOTHESES][CAMERA_STATES]


cdef inline void shape_of(const Model* model, const ReferenceOrbit* ref, const Hypothesis* hypothesis,
                          double* shape) noexcept nogil:
    """Set `shape` to the hypothesis's position, velocity and optional states, scaled to a range of 1 m."""
    cdef int i
    load_state_of(hypothesis, shape)
    model.to_relative(ref, hypothesis.state, shape, NULL)
    cdef double distance = norm(load(shape))
    for i in range(CAMERA_STATES):
        if scales_with_range(i):
            shape[i] /= distance


cdef inline const Hypothesis* nearest_plausible(const Hypothesis* hypotheses,
                                                const Posterior* posterior) noexcept nogil:
    """Forces do not shrink with range, so the nearest plausible hypothesis has the most uncertain shape."""
    cdef const Hypothesis* nearest = NULL
    cdef int k
    for k in range(MAX_HYPOTHESES):
        if posterior.weights[k] > PLAUSIBLE_WEIGHT and (
                nearest == NULL or hypotheses[k].range < nearest.range):
            nearest = &hypotheses[k]
    return nearest


cdef inline ReferenceOrbit without_terms(const Model* model, const ReferenceOrbit* ref) noexcept nogil:
    """Return `ref` without Kaula's terms, which are costly and cancel in the merge's two-way mapping."""
    cdef ReferenceOrbit plain = ref[0]
    if model.needs_mean_elements and ref.theory.series.count:
        plain.theory.series.count = 0
        plain.chaser.state = mean_to_state(&plain.theory, &ref.chaser.mean)
    return plain


cdef inline void add_scatter(const Hypothesis* hypotheses, const Posterior* posterior, Shapes* shapes,
                             const double* mean_shape, Factors* factors) noexcept nogil:
    """Add the hypotheses' weighted spread about their mean to the covariance. Overwrites `shapes`."""
    cdef double* shape
    cdef int i, k
    for k in range(MAX_HYPOTHESES):
        if not hypotheses[k].alive:
            continue
        shape = shapes.of_hypothesis[k]
        for i in range(factors.size):
            shape[i] -= mean_shape[i]
            if scales_with_range(i):
                shape[i] = posterior.mean * shape[i] + (hypotheses[k].range - posterior.mean) * mean_shape[i]
        add_variance(factors, posterior.weights[k], shape)


cdef inline void merge(const Model* model, const ReferenceOrbit* present, const Hypothesis* hypotheses,
                       const Posterior* posterior, Estimate* merged) noexcept nogil:
    """Set the state and covariance of `merged`. The hypotheses must be at the time of `present`."""
    cdef ReferenceOrbit plain = without_terms(model, present)
    cdef const ReferenceOrbit* ref = &plain
    cdef Shapes shapes
    cdef double mean_shape[CAMERA_STATES]
    cdef double shape[CAMERA_STATES]
    cdef double gradient[CAMERA_STATES]
    cdef View view
    cdef int i, k
    clear(mean_shape, CAMERA_STATES)
    for k in range(MAX_HYPOTHESES):
        if hypotheses[k].alive:
            shape_of(model, ref, &hypotheses[k], shapes.of_hypothesis[k])
            accumulate(mean_shape, posterior.weights[k], shapes.of_hypothesis[k], CAMERA_STATES)
    load_hypothesis(nearest_plausible(hypotheses, posterior), merged)
    inflate(&merged.factors, posterior.misfit)
    view_state(model, ref, merged.state, &view)
    into_relative(&view, merged)
    cdef double distance = norm(load(view.relative))
    scale_gradient(&view, merged.state, gradient)
    for i in range(CAMERA_STATES):
        shape[i] = distance * mean_shape[i]
    carry_covariance(&merged.factors, gradient, merged.state, shape, posterior.mean / distance, 1)
    add_scatter(hypotheses, posterior, &shapes, mean_shape, &merged.factors)
    for i in range(CAMERA_STATES):
        merged.state[i] = posterior.mean * mean_shape[i] if scales_with_range(i) else mean_shape[i]
    out_of_relative(model, ref, merged)
