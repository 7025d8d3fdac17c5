# A covariance held as P = U D U', with U unit upper triangular and D diagonal. D cannot turn negative, so no
# variance is ever clipped.

from fsw.core.math.matrix cimport Matrix, accumulate, all_finite, clear, copy, transposed
from fsw.core.math.pair cimport Pair, accumulate_pairs, as_pairs, inner_by_pairs, pair_scaled, pair_sum
from fsw.core.math.pair cimport specialised

cdef enum:
    MAX_STATES = 18
    MAX_PAIRS = 9
    MAX_FACTORS = 171


cdef struct Factors:
    int size
    double packed[MAX_FACTORS]  # Column after column of U, each ending with its entry of D.


cdef struct Sweep:
    # The running sums of one pass over the columns: a scalar's variance, and the states' covariance with it.
    double variance
    double inverse
    Pair covariance[MAX_PAIRS]


cdef inline int column_start(int column) noexcept nogil:
    return column * (column + 1) >> 1


cdef inline double diagonal(const Factors* factors, int column) noexcept nogil:
    return factors.packed[column_start(column) + column]


cdef inline void append_state(Factors* factors, double variance) noexcept nogil:
    """Add a state that is independent of the others."""
    cdef double* column = &factors.packed[column_start(factors.size)]
    clear(column, factors.size)
    column[factors.size] = variance
    factors.size += 1


cdef inline void rescale(Factors* factors, const double* scales) noexcept nogil:
    """Multiply each state by its own factor."""
    cdef double* column
    cdef double inverse
    cdef int i, j
    for j in range(factors.size):
        column, inverse = &factors.packed[column_start(j)], 1 / scales[j]
        column[j] *= scales[j] * scales[j]
        for i in range(j):
            column[i] *= scales[i] * inverse


cdef inline void inflate(Factors* factors, double factor) noexcept nogil:
    """Multiply P by a factor."""
    cdef int j
    for j in range(factors.size):
        factors.packed[column_start(j) + j] *= factor


cdef inline void copy_factors(const Factors* source, Factors* destination) noexcept nogil:
    destination.size = source.size
    copy(source.packed, destination.packed, column_start(source.size))


cdef inline bint is_sound(const Factors* factors) noexcept nogil:
    cdef int j
    for j in range(factors.size):
        if diagonal(factors, j) < 0:
            return False
    return all_finite(factors.packed, column_start(factors.size))


cdef inline bint factorise(const double* covariance, int size, Factors* factors) noexcept nogil:
    """Factor a covariance, given as a lower triangle by rows. Return False unless it is positive definite."""
    cdef double* column
    cdef double pivot
    cdef int i, j
    factors.size = size
    copy(covariance, factors.packed, column_start(size))
    for j in range(size - 1, -1, -1):
        column = &factors.packed[column_start(j)]
        pivot = column[j]
        if not pivot > 0:
            return False
        for i in range(j - 1, -1, -1):
            accumulate(&factors.packed[column_start(i)], -column[i] / pivot, column, i + 1)
            column[i] /= pivot
    return is_sound(factors)


cdef inline void pull_back(const Factors* factors, const double* partials, double* result) noexcept nogil:
    """Set `result` to U' partials."""
    cdef int j
    for j in range(factors.size):
        result[j] = partials[j] + inner_by_pairs(&factors.packed[column_start(j)], partials, j)


cdef inline double variance_along(const Factors* factors, const double* partials) noexcept nogil:
    """Return partials' P partials."""
    cdef double pulled[MAX_STATES]
    cdef double total = 0
    cdef int j
    pull_back(factors, partials, pulled)
    for j in range(factors.size):
        total += diagonal(factors, j) * pulled[j] * pulled[j]
    return total


cdef inline double variance_of(const Factors* factors, int state) noexcept nogil:
    cdef double total = diagonal(factors, state)
    cdef double entry
    cdef int j
    for j in range(state + 1, factors.size):
        entry = factors.packed[column_start(j) + state]
        total += diagonal(factors, j) * entry * entry
    return total


cdef inline double covariance_with(const Factors* factors, const double* partials,
                                   double* result) noexcept nogil:
    """Compute the vector P partials, and return partials' P partials."""
    cdef double pulled[MAX_STATES]
    cdef double total = 0
    cdef int j
    pull_back(factors, partials, pulled)
    for j in range(factors.size):
        result[j] = diagonal(factors, j) * pulled[j]
        total += result[j] * pulled[j]
        accumulate(result, result[j], &factors.packed[column_start(j)], j)
    return total


cdef inline void map_covariance(const Factors* factors, int first, const Matrix* jacobian,
                                double* covariance) noexcept nogil:
    """Compute the lower triangle of J P J', for a function of the six states from `first` on."""
    cdef Matrix effects = transposed(jacobian), total
    cdef double mapped[6]
    cdef const double* column
    cdef int i, j
    for i in range(6):
        clear(total.at[i], 6)
    for j in range(first, factors.size):
        column = &factors.packed[column_start(j)]
        clear(mapped, 6)
        if j < first + 6:
            copy(effects.at[j - first], mapped, 6)
        for i in range(min(j - first, 6)):
            accumulate_pairs(as_pairs(mapped), column[first + i], as_pairs(effects.at[i]), 3)
        for i in range(6):
            accumulate_pairs(as_pairs(total.at[i]), column[j] * mapped[i], as_pairs(mapped), (i >> 1) + 1)
    for i in range(6):
        copy(total.at[i], &covariance[column_start(i)], i + 1)


cdef inline specialised fold_in(Sweep* sweep, double* column, double* weight, double effect,
                                int pairs) noexcept nogil:
    """Add a column that has `effect` on the sweep's scalar, and remove from it what that scalar explains."""
    cdef double weighted = weight[0] * effect, share = -effect * sweep.inverse, before = sweep.variance
    cdef Pair entries
    cdef int i
    sweep.variance += weighted * effect
    sweep.inverse = 1 / sweep.variance
    weight[0] *= before * sweep.inverse
    for i in range(pairs):
        entries = as_pairs(column)[i]
        as_pairs(column)[i] = pair_sum(entries, pair_scaled(share, sweep.covariance[i]))
        sweep.covariance[i] = pair_sum(sweep.covariance[i], pair_scaled(weighted, entries))


cdef inline void add_variance(Factors* factors, double variance, const double* direction) noexcept nogil:
    """Add variance * direction direction' to P (Agee and Turner's rank-one update)."""
    cdef double left[MAX_STATES]
    cdef double* column
    cdef double total, share
    cdef int i, j
    copy(direction, left, factors.size)
    for j in range(factors.size - 1, -1, -1):
        column = &factors.packed[column_start(j)]
        total = column[j] + variance * left[j] * left[j]
        if not total > 0:
            continue
        share = variance * left[j] / total
        variance *= column[j] / total
        column[j] = total
        for i in range(j):
            left[i] -= left[j] * column[i]
            column[i] += share * left[i]
