cimport cython

from hil.truth._noise cimport Noise
from hil.truth.geometry cimport Matrix, Vector


@cython.final
cdef class Actuator:
    cdef Matrix distortion
    cdef Vector bias, shares
    cdef double noise
    cdef Noise white

    cdef Vector deliver(self, Vector command)
