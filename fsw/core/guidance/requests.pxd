# What guidance asks for. The supervisor grants it, refuses it, or puts its own in its place.

from fsw.core.math.vector cimport Vec
from relnav_codec cimport CAUSE_NONE, MODE_FINAL_APPROACH, MODE_HOLD

cdef enum:
    SAME_MODE = -1

cdef enum ThrustKind:
    NO_THRUST, PLANNED_BURN, RETREAT_BURN, REST_OF_BURN, FEEDBACK


cdef struct Transition:
    int mode
    int cause


cdef struct ThrustRequest:
    ThrustKind kind
    Vec delta_v  # Of a burn that is to begin, in the chaser's turning axes.


cdef struct StraightLeg:
    # The relative positions at its ends, and the speeds there.
    Vec start
    Vec end
    double start_speed
    double end_speed


cdef inline Transition same_mode() noexcept nogil:
    return Transition(SAME_MODE, CAUSE_NONE)


cdef inline ThrustRequest thrust_of_kind(ThrustKind kind) noexcept nogil:
    return ThrustRequest(kind, Vec(0, 0, 0))


cdef inline bint is_guided(int mode) noexcept nogil:
    """Under feedback from the LIDAR filter."""
    return mode == MODE_FINAL_APPROACH or mode == MODE_HOLD
