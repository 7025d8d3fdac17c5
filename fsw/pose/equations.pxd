# The normal equations of point-to-plane least squares, in a step's shift and turn.

from fsw.core.math.matrix cimport Matrix, clear
from fsw.core.math.pair cimport Pair, accumulate_pairs, as_pairs, scale_pairs
from fsw.core.math.vector cimport Vec, cross, load, store
from fsw.pose.placement cimport Step


cdef struct Equations:
    Matrix information  # Only the diagonal and what is above it are kept.
    double gradient[6]


cdef inline void store_partials(Vec point, Vec normal, double* partials) noexcept nogil:
    """Of a return's height above the surface."""
    store(normal, partials)
    store(cross(point, normal), partials + 3)


cdef inline void clear_equations(Equations* equations) noexcept nogil:
    clear(&equations.information.at[0][0], 36)
    clear(equations.gradient, 6)


cdef inline void add_row(Equations* equations, const double* partials, double height,
                         double weight) noexcept nogil:
    cdef Pair weighted[3]
    scale_pairs(weight, as_pairs(partials), weighted, 3)
    accumulate_pairs(as_pairs(equations.gradient), height, weighted, 3)
    accumulate_pairs(as_pairs(equations.information.at[0]), partials[0], weighted, 3)
    accumulate_pairs(as_pairs(equations.information.at[1]), partials[1], weighted, 3)
    accumulate_pairs(as_pairs(equations.information.at[2]) + 1, partials[2], weighted + 1, 2)
    accumulate_pairs(as_pairs(equations.information.at[3]) + 1, partials[3], weighted + 1, 2)
    accumulate_pairs(as_pairs(equations.information.at[4]) + 2, partials[4], weighted + 2, 1)
    accumulate_pairs(as_pairs(equations.information.at[5]) + 2, partials[5], weighted + 2, 1)


cdef inline bint factorise(Matrix* matrix, int size) noexcept nogil:
    """Replaces the leading block by L and 1 / D of L D Lᵀ. Returns whether it is positive definite."""
    cdef int i, j, k
    for i in range(size):
        if not matrix.at[i][i] > 1e-30:
            return False
        matrix.at[i][i] = 1 / matrix.at[i][i]
        for j in range(i + 1, size):
            matrix.at[j][i] = matrix.at[i][j] * matrix.at[i][i]
            for k in range(j, size):
                matrix.at[j][k] -= matrix.at[j][i] * matrix.at[i][k]
    return True


cdef inline Step solve(const Matrix* factors, int size, const double* gradient) noexcept nogil:
    """The step that cancels this gradient. It has no part in the unknowns after the first `size`."""
    cdef double step[6]
    cdef int i, j
    clear(step, 6)
    for i in range(size):
        step[i] = -gradient[i]
        for j in range(i):
            step[i] -= factors.at[i][j] * step[j]
    for i in range(size - 1, -1, -1):
        step[i] *= factors.at[i][i]
        for j in range(i + 1, size):
            step[i] -= factors.at[j][i] * step[j]
    return Step(load(step), load(step + 3))


cdef inline Step damped_step(Equations* equations, int size, double damping) noexcept nogil:
    """Levenberg's step, which leaves the factors in place of the information."""
    cdef Matrix* matrix = &equations.information
    cdef double total_weight = matrix.at[0][0] + matrix.at[1][1] + matrix.at[2][2]
    cdef int i
    for i in range(size):
        matrix.at[i][i] += damping * total_weight + 1e-20
    return solve(matrix, size if factorise(matrix, size) else 0, equations.gradient)
