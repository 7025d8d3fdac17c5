"""The core's predict and update, in a loop with no Python in it. eigen.cpp does the same sums."""

from fsw.core.math.matrix cimport accumulate, clear, copy, inner
from fsw.core.math.ud cimport *


cdef struct Problem:
    const double* columns  # Of the transition.
    int sources
    const double* noise
    const double* variances
    int groups
    Measurement measurements[2]
    double measured


def run(const double[:, ::1] transition, const double[:, ::1] noise, const double[::1] variances,
        const double[:, ::1] partials, double measured, double measurement_variance, int repeats):
    """Noise sources are the rows of `noise`. Returns the last state, and then its variances."""
    cdef int size = len(transition), components = min(len(partials), 3), i, group, _
    cdef double[:, ::1] columns = transition.T.copy()
    cdef double state[MAX_STATES]
    cdef Problem problem
    cdef Factors factors
    problem.columns, problem.groups, problem.measured = &columns[0, 0], len(partials) // components, measured
    problem.sources, problem.noise, problem.variances = len(noise), &noise[0, 0], &variances[0]
    clear(state, size)
    factors.size = 0
    for _ in range(size):
        append_state(&factors, 1)
    for group in range(problem.groups):
        problem.measurements[group].count = components
        for i in range(components):
            copy(&partials[3 * group + i, 0], problem.measurements[group].partials[i], size)
            problem.measurements[group].variance[i] = measurement_variance
    for _ in range(repeats):
        if size == 6:
            cycle(&problem, 6, state, &factors)
        else:
            cycle(&problem, 18, state, &factors)
    return [state[i] for i in range(size)] + [variance_of(&factors, i) for i in range(size)]


cdef inline void cycle(Problem* problem, int size, double* state, Factors* factors) noexcept nogil:
    cdef double moved[MAX_STATES]
    cdef double correction[MAX_STATES]
    cdef Measurement* measurement
    cdef Innovation innovation
    cdef Step step
    cdef int i, group
    begin_step(&step, size)
    clear(moved, size)
    for i in range(size):
        copy(&problem.columns[i * size], step.columns[i], size)
        accumulate(moved, state[i], &problem.columns[i * size], size)
    for i in range(problem.sources):
        copy(&problem.noise[i * size], add_noise(&step, problem.variances[i]), size)
    predict(factors, &step)
    clear(correction, size)
    for group in range(problem.groups):
        measurement = &problem.measurements[group]
        for i in range(measurement.count):
            measurement.residual[i] = problem.measured - inner(measurement.partials[i], moved, size)
        fuse(factors, measurement, 1e3, correction, &innovation)
    for i in range(size):
        state[i] = moved[i] + correction[i]
