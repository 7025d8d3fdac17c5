cimport cython

from hil.truth._noise cimport Noise
from hil.truth._plant cimport MOST_PULSES, Plant, Pulse
from hil.truth.geometry cimport Vector


cdef struct Thruster:
    Vector direction  # As it is built, in body axes.
    Vector arm_m  # The torque of each newton.
    double force_n
    double share  # Of that force, which a fault leaves.
    double min_on_s
    double exhaust_mps
    int axis  # The body axis that it mostly pushes along.
    bint is_stuck  # It fires until its isolation valve is closed.
    bint is_open  # At the end of the last cycle.
    double level  # Its thrust then, as a share of the steady one.


@cython.final
cdef class Thrusters:
    cdef Thruster each[MOST_PULSES]
    cdef int count
    cdef double period_s, board_period_s, rise_s, tail_off_s, noise_n, full_mass_kg, tank_kg
    cdef Noise white
    cdef readonly long long pulses
    cdef readonly double used_kg, delta_v_mps

    cdef int fire(self, Plant plant, const double* on_times_s, unsigned int closed_valves) except -1
    cdef double open_time(self, Thruster* thruster, double asked_s) noexcept
    cdef void place(self, Thruster* thruster, double on_s, Pulse* pulse) noexcept
    cdef void spend(self, Plant plant, double needed_kg) noexcept
