from libc.stdint cimport int64_t

from hil.truth._noise cimport Noise
from hil.truth._present cimport Present

cdef enum:
    MOST_VALUES = 6


cdef class Sensor:
    cdef readonly object kind
    cdef readonly int64_t every  # Cycles between samples.
    cdef int64_t clock_offset_ns
    cdef double period_s
    cdef object random
    cdef Noise white
    cdef double values[MOST_VALUES]

    cdef bint measure(self, Present now) except -1
