from hil.truth.geometry cimport State, Vector


cdef class Force:
    cdef Vector on(self, double time_s, State spacecraft)
