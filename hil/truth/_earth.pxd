cimport cython

from hil.truth.geometry cimport Matrix, State


@cython.final
cdef class EarthFrame:
    cdef object start_ns, board
    cdef double node_s
    # At the nodes before and after.
    cdef Matrix celestial[2]
    cdef Matrix polar[2]

    cdef State fixed(self, double time_s, State inertial)
    cdef int move_to(self, double time_s) except -1
