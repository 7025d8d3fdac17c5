from libc.stdint cimport int64_t

from hil.truth._noise cimport Noise
from hil.truth._present cimport Present
from hil.truth.geometry cimport Quaternion, Vector

cdef enum:
    MOST_VALUES = 16


cdef class Sensor:
    cdef readonly object kind
    cdef readonly int64_t every  # Cycles between samples.
    cdef readonly int samples  # In each of those cycles.
    cdef readonly bint enabled
    cdef int index  # Which of them is being taken.
    cdef int64_t clock_offset_ns, latency_ns
    cdef double period_s
    cdef object random
    cdef Noise white
    cdef double values[MOST_VALUES]
    cdef bint is_mounted  # If not, it is at the centre of mass, in body axes.
    cdef Quaternion turn  # From its axes into the body's.
    cdef Vector position

    cdef int mount(self, mount) except -1
    cdef Quaternion attitude(self, Present now) noexcept
    cdef Vector sight(self, Present now, Vector from_centre) noexcept
    cdef bint measure(self, Present now) except -1
