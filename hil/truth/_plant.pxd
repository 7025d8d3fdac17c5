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
    Vector stored  # The wheels' momentum, in body axes.


cdef struct Pulse:  # Of one thruster, in body axes. It starts so long after its cycle.
    double start_s
    double span_s
    Vector force
    Vector torque


cdef enum:  # Their sizes in doubles.
    TRUTH_SIZE = 16
    PUSHES_SIZE = 6
    DYNAMICS_SIZE = 22

cdef enum:  # In one cycle.
    MOST_PULSES = 16
    MOST_PARTS = 100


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
    cdef Vector stray_push  # On the chaser, in its RTN axes.
    # A vehicle's. The wheels' torque is also a part of `torque`.
    cdef bint is_vehicle
    cdef double mass_kg, full_mass_kg, first_earth_angle
    cdef Vector wheel_torque, dipole, pressure_centre  # In body axes.
    cdef Vector magnetic_field  # Inertial, and held as the small forces are.
    cdef Pulse pulses[MOST_PULSES]
    cdef int pulse_count
    # The attitude at the end of each equal part of the last cycle, if it has several.
    cdef Quaternion attitudes[MOST_PARTS]
    cdef int parts, parts_done

    cdef int actuate(self, Vector torque, Vector thrust) except -1
    cdef int advance(self, const Pushes* pushes) except -1
    cdef int refresh_forces(self) except -1
    cdef void fly_between_edges(self, double time_s, double end_s) noexcept
    cdef double add_pulses(self, double time_s, double until_s) noexcept
    cdef void fly(self, double span_s) noexcept
    cdef int steps(self, double span_s) noexcept
    cdef void integrate(self, double h) noexcept
    cdef void rates_at(self, const Dynamics* state, Dynamics* rates) noexcept
    cdef Vector vehicle_torque(self, const Dynamics* state) noexcept
