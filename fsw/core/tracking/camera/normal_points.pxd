# The queue of points that the Gaussian-sum bank has yet to process: bearings, impulses and coasts. To save
# work, the bearings of one time window are compressed into a normal point, as in laser ranging: their
# weighted mean offset from a reference trajectory (the path), added to it at their mean time. Little
# information is lost.

from libc.stdint cimport int64_t
from libc.string cimport memmove, memset

from fsw.core.math cimport Axes, Vec, add_scaled, copy, dot, nanoseconds, out_of, scale, seconds, square
from fsw.core.math cimport unit
from fsw.core.own.orbit cimport OwnOrbit, own_state
from fsw.core.tracking.camera.correction cimport log_range_rate_sigma
from fsw.core.tracking.camera.estimate cimport LONGEST_STEP_S, Estimate, View, offsets_of, sight_axes
from fsw.core.tracking.model cimport CAMERA_STATES, Chaser, Model, ReferenceOrbit, locate, set_reference
from fsw.core.tracking.model cimport turn_rate
from fsw.core.tracking.observations cimport Bearing

cdef enum PointKind:
    START, BEARING, IMPULSE, COMMANDED_IMPULSE, COAST  # START initialises, and COAST only propagates.

cdef enum:
    QUEUED_POINTS = 14  # This exceeds the number of propagation steps in the longest coast.

cdef extern from *:
    const double MOST_LOSS "0.02"  # A window closes before its path's error costs more of its information.
    const double STRAY_SIGMAS "10.0"


cdef struct Point:
    Chaser chaser
    Vec vector  # This is a bearing's unit vector or an impulse in m/s, in the chaser's RTN axes.
    float up[3]  # A bearing's elevation is measured towards this direction.
    int kind
    double variance  # This is the variance of each angle, or of each component of the impulse.


cdef struct Window:
    # The sums over one window's bearings, each weighted by its inverse variance. Times count from start_ns.
    double weight  # This is zero while the window is empty.
    int64_t start_ns
    double time
    double time_squared
    Vec offsets  # These are the angles from the path's line of sight.
    Vec up
    double bend  # This is the sigma of the error in the path's angular acceleration, in rad/s².
    Chaser chaser
    double path[CAMERA_STATES]  # This is the reference trajectory's state at the time of `chaser`.


cdef struct Points:
    int count  # QUEUED_POINTS + 1 means that the queue has overflowed.
    int64_t last_ns  # This is the time of the latest point that was queued.
    Window window
    Point queue[QUEUED_POINTS]


cdef inline void push(Points* points, const Point* point) noexcept nogil:
    if points.count < QUEUED_POINTS:
        points.queue[points.count] = point[0]
    points.count = min(points.count, <int>QUEUED_POINTS) + 1
    points.last_ns = point.chaser.time_ns


cdef inline void push_event(Points* points, PointKind kind, const Chaser* chaser, Vec vector,
                            double variance) noexcept nogil:
    cdef Point point
    memset(&point, 0, sizeof(Point))
    point.kind, point.chaser, point.vector, point.variance = kind, chaser[0], vector, variance
    push(points, &point)


cdef inline void pop(Points* points) noexcept nogil:
    points.count -= 1
    memmove(points.queue, &points.queue[1], points.count * sizeof(Point))


cdef inline Bearing bearing_of(const Point* point) noexcept nogil:
    return Bearing(point.vector, Vec(point.up[0], point.up[1], point.up[2]), point.variance, 0)


cdef inline Axes follow_path(Window* window, const Model* model, const ReferenceOrbit* ref,
                             Vec up) noexcept nogil:
    """Propagate the window's path to the time of `ref`, and return its line-of-sight axes there."""
    cdef ReferenceOrbit earlier = ref[0]
    cdef double relative[6]
    set_reference(&earlier, &window.chaser)
    model.advance(&earlier, seconds(ref.chaser.time_ns - window.chaser.time_ns), window.path, NULL)
    window.chaser = ref.chaser
    model.to_relative(ref, window.path, relative, NULL)
    return sight_axes(relative, up)


cdef inline Point normal_point(Window window, const Model* model, const ReferenceOrbit* ref,
                               const OwnOrbit* orbit) noexcept nogil:
    """Return the window's normal point. Its variance includes the bias from the path's curvature error."""
    cdef double time = window.time / window.weight
    cdef double spread = window.time_squared / window.weight - time * time
    cdef int64_t time_ns = window.start_ns + nanoseconds(time)
    cdef ReferenceOrbit middle = ref[0]
    if time_ns == window.chaser.time_ns:
        set_reference(&middle, &window.chaser)
    else:
        locate(model, &middle, time_ns, own_state(orbit, ref.settings, time_ns))
    cdef Vec up = scale(1 / window.weight, window.up)
    cdef Axes axes = follow_path(&window, model, &middle, up)
    cdef Vec offsets = scale(1 / window.weight, window.offsets)
    cdef Point point
    point.kind, point.chaser = BEARING, middle.chaser
    point.vector = unit(out_of(&axes, Vec(offsets.x, 1, offsets.z)))
    point.up[0], point.up[1], point.up[2] = up.x, up.y, up.z
    point.variance = 1 / window.weight + square(0.5 * window.bend * spread)
    return point


cdef inline void close_window(Points* points, const Model* model, const ReferenceOrbit* ref,
                              const OwnOrbit* orbit) noexcept nogil:
    cdef Point point
    if points.window.weight > 0:
        point = normal_point(points.window, model, ref, orbit)
        push(points, &point)
        points.window.weight = 0


cdef inline void pass_time(Points* points, const Model* model, const ReferenceOrbit* ref,
                           const OwnOrbit* orbit) noexcept nogil:
    """Close the window when it is due, or later if the bank is busy. With no bearings, queue a coast."""
    cdef int64_t now_ns = ref.chaser.time_ns
    cdef double length = seconds(now_ns - points.window.start_ns)
    # Bearings that are spread evenly over that length have a variance in time of its square over 12.
    cdef double loss = points.window.weight * square(0.5 * points.window.bend * square(length) / 12)
    cdef bint due = length >= ref.settings.fit_window_s or loss > MOST_LOSS
    if points.count:
        due = length >= max(ref.settings.fit_window_s, <double>LONGEST_STEP_S)
    if due:
        close_window(points, model, ref, orbit)
    if points.window.weight == 0 and seconds(now_ns - points.last_ns) >= LONGEST_STEP_S:
        push_event(points, COAST, &ref.chaser, Vec(0, 0, 0), 0)


cdef inline void begin_window(Window* window, const ReferenceOrbit* ref, const View* view,
                              const Estimate* estimate) noexcept nogil:
    memset(window, 0, sizeof(Window))
    window.start_ns, window.chaser = ref.chaser.time_ns, ref.chaser
    window.bend = 4 * turn_rate(ref) * log_range_rate_sigma(view, &estimate.factors)
    copy(estimate.state, window.path, CAMERA_STATES)


cdef inline Vec offsets_from_path(Window* window, const Model* model, const ReferenceOrbit* ref,
                                  const Bearing* bearing) noexcept nogil:
    cdef Axes axes = follow_path(window, model, ref, bearing.up)
    return offsets_of(&axes, bearing.direction)


cdef inline void keep_bearing(Points* points, const Model* model, const ReferenceOrbit* ref,
                              const OwnOrbit* orbit, const View* view, const Estimate* estimate,
                              const Bearing* bearing) noexcept nogil:
    """Add to the window a bearing that `estimate` has just fused, at the time of `ref`. A path that the
    bearings are leaving ends its window, as it may after a burn or a gap: its curvature is then wrong too."""
    cdef Window* window = &points.window
    cdef Vec offsets, departure
    if window.weight > 0:
        offsets = offsets_from_path(window, model, ref, bearing)
        departure = add_scaled(offsets, -1 / window.weight, window.offsets)
        if dot(departure, departure) > square(STRAY_SIGMAS) * bearing.variance:
            close_window(points, model, ref, orbit)
    if window.weight == 0:
        begin_window(window, ref, view, estimate)
        offsets = offsets_from_path(window, model, ref, bearing)
    cdef double weight = 1 / bearing.variance
    cdef double time = seconds(ref.chaser.time_ns - window.start_ns)
    window.weight += weight
    window.time += weight * time
    window.time_squared += weight * time * time
    window.offsets = add_scaled(window.offsets, weight, offsets)
    window.up = add_scaled(window.up, weight, bearing.up)
