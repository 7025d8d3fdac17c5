# What the Gaussian-sum bank has yet to take in.
#
# Bearings that are close in time become one normal point: their mean offset from a smooth path, added to
# that path at their mean time. That keeps nearly all that they know.

from libc.stdint cimport int64_t
from libc.string cimport memmove, memset

from fsw.core.math.elementary cimport nanoseconds, seconds, square
from fsw.core.math.matrix cimport copy
from fsw.core.math.vector cimport Axes, Vec, add_scaled, out_of, scale, unit
from fsw.core.own.orbit cimport OwnOrbit, own_state
from fsw.core.tracking.camera.correction cimport opening_sigma
from fsw.core.tracking.camera.estimate cimport LONGEST_STEP_S, Estimate, View, offsets_of, sight_axes
from fsw.core.tracking.model cimport CAMERA_STATES, Chaser, Model, ReferenceOrbit, locate, set_reference
from fsw.core.tracking.model cimport turn_rate
from fsw.core.tracking.observations cimport Bearing

cdef enum PointKind:
    START, BEARING, IMPULSE, COMMANDED_IMPULSE, COAST

cdef enum:
    QUEUED_POINTS = 14  # More than the steps of the longest coast.
    SHORTEST_WINDOW_S = 30
    WINDOWS_IN_AGE = 3  # A young filter's path is too rough for long windows.


cdef struct Point:
    Chaser chaser
    Vec vector  # A direction, or an impulse.
    float up[3]
    int kind
    double variance


cdef struct Window:
    # Sums are weighted by the inverse variance; times count from start_ns.
    double weight
    int64_t start_ns
    double time
    double time_squared
    Vec offsets
    Vec up
    double bend  # The sigma of the path's angular acceleration.
    Chaser chaser
    double path[CAMERA_STATES]  # At the chaser's time.


cdef struct Points:
    int count  # One more than the queue holds, if it has overflowed.
    int64_t fresh_ns  # When the path was last new: at the start, or a burn.
    int64_t last_ns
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
    if kind != COAST:
        points.fresh_ns = chaser.time_ns


cdef inline void pop(Points* points) noexcept nogil:
    points.count -= 1
    memmove(points.queue, &points.queue[1], points.count * sizeof(Point))


cdef inline Bearing bearing_of(const Point* point) noexcept nogil:
    return Bearing(point.vector, Vec(point.up[0], point.up[1], point.up[2]), point.variance, 0)


cdef inline Axes follow_path(Window* window, const Model* model, const ReferenceOrbit* ref,
                             Vec up) noexcept nogil:
    """Bring the path to the reference orbit's time, and give its line of sight there."""
    cdef ReferenceOrbit earlier = ref[0]
    cdef double relative[6]
    set_reference(&earlier, &window.chaser)
    model.advance(&earlier, seconds(ref.chaser.time_ns - window.chaser.time_ns), window.path, NULL)
    window.chaser = ref.chaser
    model.to_relative(ref, window.path, relative, NULL)
    return sight_axes(relative, up)


cdef inline Point normal_point(Window window, const Model* model, const ReferenceOrbit* ref,
                               const OwnOrbit* orbit) noexcept nogil:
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
    """A window that is due waits while the bank is busy. With no bearings, the bank still moves on."""
    cdef int64_t now_ns = ref.chaser.time_ns
    cdef double age = seconds(points.window.start_ns - points.fresh_ns)
    cdef double length = min(ref.settings.fit_window_s, max(age / WINDOWS_IN_AGE, <double>SHORTEST_WINDOW_S))
    if points.count:
        length = max(ref.settings.fit_window_s, <double>LONGEST_STEP_S)
    if seconds(now_ns - points.window.start_ns) >= length:
        close_window(points, model, ref, orbit)
    if points.window.weight == 0 and seconds(now_ns - points.last_ns) >= LONGEST_STEP_S:
        push_event(points, COAST, &ref.chaser, Vec(0, 0, 0), 0)


cdef inline void keep_bearing(Window* window, const Model* model, const ReferenceOrbit* ref, const View* view,
                              const Estimate* estimate, const Bearing* bearing) noexcept nogil:
    """Add a bearing at the reference orbit's time, which `estimate` has just taken in."""
    if window.weight == 0:
        memset(window, 0, sizeof(Window))
        window.start_ns = ref.chaser.time_ns
        window.chaser = ref.chaser
        window.bend = 4 * turn_rate(ref) * opening_sigma(view, &estimate.factors)
        copy(estimate.state, window.path, CAMERA_STATES)
    cdef Axes axes = follow_path(window, model, ref, bearing.up)
    cdef double weight = 1 / bearing.variance
    cdef double time = seconds(ref.chaser.time_ns - window.start_ns)
    window.weight += weight
    window.time += weight * time
    window.time_squared += weight * time * time
    window.offsets = add_scaled(window.offsets, weight, offsets_of(&axes, bearing.direction))
    window.up = add_scaled(window.up, weight, bearing.up)
