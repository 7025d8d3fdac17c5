# What guidance hands to control and to the safety monitor. Vectors are in the chaser's RTN axes.

from libc.stdint cimport int64_t

from fsw.core.math cimport Quaternion, Vec, clamp, norm
from fsw.core.orbit.earth cimport State
from relnav_codec cimport CAUSE_NONE, MODE_APPROACH, MODE_DEPART, MODE_FINAL_APPROACH, MODE_HOLD, MODE_INSPECT
from relnav_codec cimport MODE_WAIT_FOR_GO

cdef enum:
    SAME_MODE = -1
    WAYPOINTS = 14

cdef extern from *:
    # An observability manoeuvre is this near the crossing of the orbit plane, as an angle of the orbit.
    const double CROSSING_PHASE_RAD "0.1"

cdef enum ThrustKind:
    NO_THRUST, PLANNED_BURN, ABORT_BURN, REST_OF_BURN, FEEDBACK


cdef struct Transition:
    int mode  # Or SAME_MODE.
    int cause


cdef struct ThrustRequest:
    ThrustKind kind
    Vec delta_v  # Of a burn that is to begin.


cdef struct Firing:
    # The burn in progress or, once that has stopped, the last one.
    bint active
    bint is_abort
    int64_t end_ns  # Of its last cycle so far.
    Vec left  # The Δv that is still to be flown.


cdef struct Waypoints:
    # Relative positions and velocities along a leg, for the safety monitor to test.
    State at[WAYPOINTS]


cdef struct Progress:
    # Along the present leg, for the safety monitor's limits.
    bint on_leg
    Vec reference
    Vec end
    double planned_length  # This and the next are those of a plan's leg, and zero in a rendezvous.
    double planned_speed
    double swing_m  # The reference is moved across the track by up to this much, to check the range.


cdef struct ReferenceState:
    # How the target should move relative to the chaser in this cycle.
    Vec position
    Vec velocity
    Vec acceleration
    bint holding  # The leg has been flown to its end.
    double deadband_m  # Zero for continuous thrust.


cdef struct Setpoint:
    Quaternion attitude
    Vec rate  # In inertial axes.
    Vec acceleration  # In body axes.


cdef inline double distance_beyond_swing(Vec miss, double swing_m) noexcept nogil:
    return norm(Vec(miss.x, miss.y, miss.z - clamp(miss.z, -swing_m, swing_m)))


cdef inline Transition same_mode() noexcept nogil:
    return Transition(SAME_MODE, CAUSE_NONE)


cdef inline ThrustRequest thrust_of_kind(ThrustKind kind) noexcept nogil:
    return ThrustRequest(kind, Vec(0, 0, 0))


cdef inline bint is_guided(int mode) noexcept nogil:
    """True in the modes that are flown under feedback from the LIDAR filter."""
    return mode == MODE_FINAL_APPROACH or mode == MODE_HOLD


cdef inline bint is_planned(int mode) noexcept nogil:
    """True in the modes that are flown on the planner's burns, and so are passively safe."""
    return mode in (MODE_APPROACH, MODE_WAIT_FOR_GO, MODE_INSPECT, MODE_DEPART)
