# One estimate from all the nodes of a profile: their mean and covariance, in the coordinates (range, relative
# state / range). The nodes all agree on the line of sight, and in these coordinates so does their mean.

from fsw.core.math.matrix cimport accumulate, clear
from fsw.core.math.ud cimport Factors, add_variance, inflate
from fsw.core.math.vector cimport load, norm
from fsw.core.orbit.mean cimport mean_to_state
from fsw.core.track.camera.correction cimport carry_covariance, into_relative, out_of_relative, scale_gradient
from fsw.core.track.camera.estimate cimport Estimate, View, view_state
from fsw.core.track.camera.node cimport Node, load_node, load_state_of
from fsw.core.track.camera.posterior cimport MAX_NODES, Posterior
from fsw.core.track.model cimport CAMERA_STATES, Model, ReferenceOrbit, scales_with_range

cdef extern from *:
    const double PLAUSIBLE_WEIGHT "1e-3"


cdef struct Shapes:
    double of_node[MAX_NODES][CAMERA_STATES]


cdef inline void shape_of(const Model* model, const ReferenceOrbit* ref, const Node* node,
                          double* shape) noexcept nogil:
    """The node's state as position and velocity, at a range of one metre."""
    cdef int i
    load_state_of(node, shape)
    model.to_relative(ref, node.state, shape, NULL)
    cdef double distance = norm(load(shape))
    for i in range(CAMERA_STATES):
        if scales_with_range(i):
            shape[i] /= distance


cdef inline const Node* nearest_plausible(const Node* nodes, const Posterior* posterior) noexcept nogil:
    """Forces do not shrink with the range, so this node has the widest shape of all that matter."""
    cdef const Node* nearest = NULL
    cdef int k
    for k in range(MAX_NODES):
        if posterior.weights[k] > PLAUSIBLE_WEIGHT and (nearest == NULL or nodes[k].range < nearest.range):
            nearest = &nodes[k]
    return nearest


cdef inline ReferenceOrbit without_terms(const Model* model, const ReferenceOrbit* ref) noexcept nogil:
    """The merge goes to position and velocity and back, so Kaula's terms would cost much and cancel."""
    cdef ReferenceOrbit plain = ref[0]
    if model.needs_mean_elements and ref.theory.series.count:
        plain.theory.series.count = 0
        plain.chaser.state = mean_to_state(&plain.theory, &ref.chaser.mean)
    return plain


cdef inline void add_scatter(const Node* nodes, const Posterior* posterior, Shapes* shapes,
                             const double* mean_shape, Factors* factors) noexcept nogil:
    cdef double* shape
    cdef int i, k
    for k in range(MAX_NODES):
        if not nodes[k].alive:
            continue
        shape = shapes.of_node[k]
        for i in range(factors.size):
            shape[i] -= mean_shape[i]
            if scales_with_range(i):
                shape[i] = posterior.mean * shape[i] + (nodes[k].range - posterior.mean) * mean_shape[i]
        add_variance(factors, posterior.weights[k], shape)


cdef inline void merge(const Model* model, const ReferenceOrbit* present, const Node* nodes,
                       const Posterior* posterior, Estimate* merged) noexcept nogil:
    """At the reference orbit's time, which is that of the nodes."""
    cdef ReferenceOrbit plain = without_terms(model, present)
    cdef const ReferenceOrbit* ref = &plain
    cdef Shapes shapes
    cdef double mean_shape[CAMERA_STATES]
    cdef double shape[CAMERA_STATES]
    cdef double gradient[CAMERA_STATES]
    cdef View view
    cdef int i, k
    clear(mean_shape, CAMERA_STATES)
    for k in range(MAX_NODES):
        if nodes[k].alive:
            shape_of(model, ref, &nodes[k], shapes.of_node[k])
            accumulate(mean_shape, posterior.weights[k], shapes.of_node[k], CAMERA_STATES)
    load_node(nearest_plausible(nodes, posterior), merged)
    inflate(&merged.factors, posterior.misfit)
    view_state(model, ref, merged.state, &view)
    into_relative(&view, merged)
    cdef double distance = norm(load(view.relative))
    scale_gradient(&view, merged.state, gradient)
    for i in range(CAMERA_STATES):
        shape[i] = distance * mean_shape[i]
    carry_covariance(&merged.factors, gradient, merged.state, shape, posterior.mean / distance, 1)
    add_scatter(nodes, posterior, &shapes, mean_shape, &merged.factors)
    for i in range(CAMERA_STATES):
        merged.state[i] = posterior.mean * mean_shape[i] if scales_with_range(i) else mean_shape[i]
    out_of_relative(model, ref, merged)
