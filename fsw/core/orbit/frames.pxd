# The chaser's radial, along-track and cross-track axes, and relative states in them.

from fsw.core.math.matrix cimport Matrix
from fsw.core.math.vector cimport Axes, Vec, add, basis, cross, dot, into, load, norm, out_of, scale, store
from fsw.core.math.vector cimport subtract, unit
from fsw.core.orbit.earth cimport State

cdef enum:
    RADIAL, ALONG, CROSS, RADIAL_RATE, ALONG_RATE, CROSS_RATE


cdef struct Frame:
    Axes axes
    double rate  # About the orbit normal: h / r².


cdef inline Frame frame_of(State state) noexcept nogil:
    cdef Vec momentum = cross(state.position, state.velocity)
    cdef double size = norm(momentum)
    cdef Vec radial = unit(state.position)
    cdef Vec normal = scale(1 / size, momentum)
    return Frame(Axes(radial, cross(normal, radial), normal), size / dot(state.position, state.position))


cdef inline State difference(State target, State chaser) noexcept nogil:
    return State(subtract(target.position, chaser.position), subtract(target.velocity, chaser.velocity))


cdef inline State displaced(State chaser, State offset) noexcept nogil:
    return State(add(chaser.position, offset.position), add(chaser.velocity, offset.velocity))


cdef inline void to_frame(const Frame* frame, State offset, double* relative) noexcept nogil:
    """An inertial offset, as seen from the turning frame."""
    cdef Vec position = into(&frame.axes, offset.position)
    store(position, relative)
    store(subtract(into(&frame.axes, offset.velocity), cross(Vec(0, 0, frame.rate), position)), &relative[3])


cdef inline State from_frame(const Frame* frame, const double* relative) noexcept nogil:
    cdef Vec position = load(relative)
    cdef Vec velocity = add(load(&relative[3]), cross(Vec(0, 0, frame.rate), position))
    return State(out_of(&frame.axes, position), out_of(&frame.axes, velocity))


cdef inline Matrix frame_jacobian(const Frame* frame) noexcept nogil:
    """The matrix of to_frame."""
    cdef Matrix jacobian
    cdef double column[6]
    cdef int i, j
    for j in range(6):
        to_frame(frame, State(basis(j), basis(j - 3)), column)
        for i in range(6):
            jacobian.at[i][j] = column[i]
    return jacobian
