cimport cython

from hil.truth.geometry cimport Vector


@cython.final
cdef class Body:
    cdef object position_at, start, board
    cdef double node_s
    cdef Vector place, velocity

    cdef Vector position(self, double time_s)
    cdef Vector rate(self, double time_s)
    cdef int move_to(self, double time_s) except -1
