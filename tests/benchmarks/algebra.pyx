"""The core's predict and update, in a loop with no Python in it. eigen.cpp does the same sums."""

from fsw.core.math.matrix cimport clear, copy
from fsw.core.math.ud cimport *


def run(const double[:, ::1] transition, const double[:, ::1] noise, const double[::1] variances,
        const double[:, ::1] partials, double measurement_variance, int repeats):
    """Noise sources are the rows of `noise`. Returns the trace of the last covariance."""
    cdef int size = len(transition), components = min(len(partials), 3), groups = len(partials) // components
    cdef double[:, ::1] columns = transition.T.copy()
    cdef Measurement measurements[2]
    cdef Factors factors
    cdef int i, group, _
    factors.size = 0
    for _ in range(size):
        append_state(&factors, 1)
    for group in range(groups):
        measurements[group].count = components
        for i in range(components):
            copy(&partials[3 * group + i, 0], measurements[group].partials[i], size)
            measurements[group].residual[i], measurements[group].variance[i] = 0.1, measurement_variance
    for _ in range(repeats):
        if size == 6:
            cycle(&factors, 6, &columns[0, 0], len(noise), &noise[0, 0], &variances[0], groups, measurements)
        else:
            cycle(&factors, 18, &columns[0, 0], len(noise), &noise[0, 0], &variances[0], groups, measurements)
    cdef double trace = 0
    for i in range(size):
        trace += variance_of(&factors, i)
    return trace


cdef inline void cycle(Factors* factors, int size, const double* columns, int sources, const double* noise,
                       const double* variances, int groups, const Measurement* measurements) noexcept nogil:
    cdef double correction[MAX_STATES]
    cdef Innovation innovation
    cdef Step step
    cdef int i
    begin_step(&step, size)
    for i in range(size):
        copy(&columns[i * size], step.columns[i], size)
    for i in range(sources):
        copy(&noise[i * size], add_noise(&step, variances[i]), size)
    predict(factors, &step)
    clear(correction, size)
    for i in range(groups):
        fuse(factors, &measurements[i], 1e3, correction, &innovation)
