cimport cython

from hil.truth._noise cimport Noise
from hil.truth.geometry cimport Vector

cdef enum:
    MOST_WHEELS = 6


cdef struct Wheel:
    Vector axis  # As it is built, in body axes.
    double gain
    double bias_nm
    double max_torque_nm
    double max_momentum_nms
    double momentum_nms  # Once the torque that it was last given has acted.


@cython.final
cdef class Wheels:
    cdef Wheel each[MOST_WHEELS]
    cdef readonly int count
    cdef double period_s, noise_nm
    cdef Noise white
    cdef readonly double highest_share  # Of any wheel's limit of momentum, so far.

    cdef Vector deliver(self, const double* torques_nm)
