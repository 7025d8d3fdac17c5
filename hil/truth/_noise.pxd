cimport cython

from hil.truth.geometry cimport Vector


@cython.final
cdef class Noise:
    cdef object draw, block
    cdef const double* values
    cdef int left

    cdef double next(self) except? -1
    cdef Vector pair(self, double sigma)
    cdef Vector vector(self, double sigma)


@cython.final
cdef class GaussMarkov:
    cdef Noise noise
    cdef double decay, kick
    cdef bint planar
    cdef Vector value

    cdef Vector next(self)
