from hil.truth.geometry cimport State, Vector


cdef class Force:
    cdef Vector drag  # That part of the last acceleration.

    cdef Vector on(self, double time_s, State spacecraft)
