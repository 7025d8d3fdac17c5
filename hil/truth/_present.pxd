cimport cython
from libc.stdint cimport int64_t

from hil.truth._plant cimport Plant, Pushes, Truth
from hil.truth.geometry cimport State, Vector

cdef enum:
    MOST_TARGETS = 8


@cython.final
cdef class Present:
    cdef Plant plant
    cdef object arrays
    cdef Truth* rows
    cdef const Pushes* pushes
    cdef const double* lags_ns
    cdef int64_t start_ns, period_ns, first, count
    cdef Truth truth
    cdef const State* further
    cdef int targets
    cdef Vector sights[MOST_TARGETS]  # The first is to the scenario's `target`.
    cdef Vector nearest
    cdef int64_t time_ns
    cdef double time_s
    cdef readonly int64_t cycle, tick_ns
    cdef readonly double least_range_m, least_range_time_s

    cdef double pass_by(self, int target, Vector place) noexcept
