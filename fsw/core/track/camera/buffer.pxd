# The bearings since a filter started, in a buffer of fixed size.
#
# Bearings that are close in time are kept as one normal point: their mean offset from a smooth reference
# path, added to that path at their mean time. That keeps nearly all that they know.

from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.math.elementary cimport nanoseconds, seconds, square
from fsw.core.math.matrix cimport copy
from fsw.core.math.vector cimport Axes, Vec, add_scaled, out_of, scale, unit
from fsw.core.own.orbit cimport OwnOrbit, own_state
from fsw.core.track.camera.correction cimport opening_sigma
from fsw.core.track.camera.estimate cimport Estimate, View, offsets_of, sight_axes
from fsw.core.track.model cimport CAMERA_STATES, Chaser, Model, ReferenceOrbit, locate, place
from fsw.core.track.observations cimport Bearing

cdef enum:
    BUFFER_POINTS = 128
    WINDOWS_IN_AGE = 6  # A young filter's path is too rough a reference for long windows.


cdef struct NormalPoint:
    Chaser chaser
    Vec vector  # A direction, or the impulse of a manoeuvre.
    float up[3]
    bint is_manoeuvre
    double variance


cdef struct Window:
    # Sums are weighted by the inverse variance; times count from start_ns.
    double weight
    int64_t start_ns
    double time
    double time_squared
    Vec offsets
    Vec up
    double bend  # The sigma of the reference path's angular acceleration.
    Chaser chaser
    double reference[CAMERA_STATES]  # At the chaser's time.


cdef struct Buffer:
    bint open
    int count
    int64_t start_ns
    Window window
    NormalPoint points[BUFFER_POINTS]


cdef inline void open_buffer(Buffer* buffer, int64_t time_ns) noexcept nogil:
    buffer.open, buffer.count, buffer.start_ns = True, 0, time_ns
    buffer.window.weight = 0


cdef inline void append(Buffer* buffer, const Chaser* chaser, Vec vector, Vec up, double variance,
                        bint is_manoeuvre) noexcept nogil:
    """A buffer that has missed a point no longer matches the filter, so it closes."""
    if buffer.count == BUFFER_POINTS:
        buffer.open = False
        return
    cdef NormalPoint* point = &buffer.points[buffer.count]
    point.chaser = chaser[0]
    point.vector = vector
    point.up[0], point.up[1], point.up[2] = up.x, up.y, up.z
    point.variance = variance
    point.is_manoeuvre = is_manoeuvre
    buffer.count += 1


cdef inline Axes follow_reference(Window* window, const Model* model, const ReferenceOrbit* ref,
                                  Vec up) noexcept nogil:
    """Bring the reference to the reference orbit's time, and give its line of sight there."""
    cdef ReferenceOrbit earlier = ref[0]
    cdef double relative[6]
    place(&earlier, &window.chaser)
    model.advance(&earlier, seconds(ref.chaser.time_ns - window.chaser.time_ns), window.reference, NULL)
    window.chaser = ref.chaser
    model.to_relative(ref, window.reference, relative, NULL)
    return sight_axes(relative, up)


cdef inline void close_window(Buffer* buffer, const Model* model, const ReferenceOrbit* ref,
                              const OwnOrbit* orbit) noexcept nogil:
    cdef Window* window = &buffer.window
    if window.weight == 0:
        return
    cdef double time = window.time / window.weight
    cdef double spread = window.time_squared / window.weight - time * time
    cdef int64_t time_ns = window.start_ns + nanoseconds(time)
    cdef ReferenceOrbit middle = ref[0]
    if time_ns == window.chaser.time_ns:
        place(&middle, &window.chaser)
    else:
        locate(model, &middle, time_ns, own_state(orbit, ref.settings, time_ns))
    cdef Vec up = scale(1 / window.weight, window.up)
    cdef Axes axes = follow_reference(window, model, &middle, up)
    cdef Vec offsets = scale(1 / window.weight, window.offsets)
    append(buffer, &middle.chaser, unit(out_of(&axes, Vec(offsets.x, 1, offsets.z))), up,
           1 / window.weight + square(0.5 * window.bend * spread), False)
    window.weight = 0


cdef inline void close_window_if_due(Buffer* buffer, const Model* model, const ReferenceOrbit* ref,
                                     const OwnOrbit* orbit) noexcept nogil:
    cdef double age = seconds(buffer.window.start_ns - buffer.start_ns)
    cdef double length = min(ref.settings.fit_window_s, age / WINDOWS_IN_AGE)
    if buffer.open and seconds(ref.chaser.time_ns - buffer.window.start_ns) >= length:
        close_window(buffer, model, ref, orbit)


cdef inline void keep_bearing(Buffer* buffer, const Model* model, const ReferenceOrbit* ref, const View* view,
                              const Estimate* estimate, const Bearing* bearing) noexcept nogil:
    """Add a bearing at the reference orbit's time, which `estimate` has just taken in."""
    cdef Window* window = &buffer.window
    if window.weight == 0:
        memset(window, 0, sizeof(Window))
        window.start_ns = ref.chaser.time_ns
        window.chaser = ref.chaser
        window.bend = 4 * ref.epoch_rate * opening_sigma(view, &estimate.factors)
        copy(estimate.state, window.reference, CAMERA_STATES)
    cdef Axes axes = follow_reference(window, model, ref, bearing.up)
    cdef double weight = 1 / bearing.variance
    cdef double time = seconds(ref.chaser.time_ns - window.start_ns)
    window.weight += weight
    window.time += weight * time
    window.time_squared += weight * time * time
    window.offsets = add_scaled(window.offsets, weight, offsets_of(&axes, bearing.direction))
    window.up = add_scaled(window.up, weight, bearing.up)
