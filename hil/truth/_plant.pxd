cimport cython

from hil.truth._forces cimport Force
from hil.truth._noise cimport Noise
from hil.truth.geometry cimport Quaternion, State, Vector


cdef struct Truth:  # A row of a trajectory.
    State chaser
    State target
    Quaternion attitude


cdef struct Pushes:  # Accelerations from burns and disturbances, each in that spacecraft's RTN axes.
    Vector chaser
    Vector target


cdef struct Dynamics:
    Truth truth
    Vector body_rate


cdef enum:  # Their sizes in doubles.
    TRUTH_SIZE = 16
    PUSHES_SIZE = 6
    DYNAMICS_SIZE = 19


@cython.final
cdef class Plant:
    cdef Dynamics state
    cdef Force chaser_forces, target_forces
    cdef Noise shaking
    cdef object start_ns
    cdef double j2_area, piece_s, shake_nm
    cdef long long pieces, pieces_in_hold, pieces_done
    cdef bint rotating
    cdef Vector inertia, inverse_inertia
    # Held over a piece of a cycle. The first four are inertial, the others in body axes.
    cdef Vector chaser_small, target_small, chaser_push, target_push, thrust, torque

    cdef int actuate(self, Vector torque, Vector thrust) except -1
    cdef int advance(self, const Pushes* pushes) except -1
    cdef int refresh_forces(self) except -1
    cdef int steps(self) noexcept
    cdef void integrate(self, double h) noexcept
    cdef void rates_at(self, const Dynamics* state, Dynamics* rates) noexcept
