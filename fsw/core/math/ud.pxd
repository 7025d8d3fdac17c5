# The filter algebra that every filter shares: a covariance held as P = U D U', with U unit upper
# triangular and D diagonal. D cannot turn negative, so no variance is ever clipped.

from libc.math cimport sqrt

from fsw.core.math.matrix cimport Matrix, accumulate, all_finite, clear, copy, is_zero, transposed
from fsw.core.math.pair cimport Pair, accumulate_pairs, as_pairs, clear_pairs, copy_pairs, inner_by_pairs
from fsw.core.math.pair cimport pair_of, pair_part, pair_scaled, pair_sum, scale_pairs, specialised

cdef enum:
    MAX_STATES = 18
    MAX_PAIRS = 9
    MAX_BLOCKS = 3
    MAX_FACTORS = 171
    MAX_COLUMNS = 36
    MAX_COMPONENTS = 3
    BLOCK = 6  # States come in groups of this many.
    BLOCK_PAIRS = 3

cdef extern from *:
    const double NEGLIGIBLE_VARIANCE "1e-100"  # A correlation that has died away must not become a divisor.

cdef enum Result:
    ACCEPTED, GATED, NOT_FINITE


cdef struct Factors:
    int size
    double packed[MAX_FACTORS]  # Column after column of U, each ending with its entry of D.


cdef struct Step:
    # One time update, P <- F P F' + noise. The first `size` columns are those of the transition F, so
    # columns[j][i] is the effect of state j on state i. Each further one is the effect of a noise source.
    int size
    int count
    double columns[MAX_COLUMNS][MAX_STATES]
    double weights[MAX_COLUMNS]


cdef struct Measurement:
    # Components with independent noise.
    int count
    double residual[MAX_COMPONENTS]
    double variance[MAX_COMPONENTS]
    double partials[MAX_COMPONENTS][MAX_STATES]


cdef struct Innovation:
    Result result
    int count
    double value[MAX_COMPONENTS]
    double variance[MAX_COMPONENTS]
    double chi_square
    double threshold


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


cdef inline void begin_step(Step* step, int size) noexcept nogil:
    """Initialise a step to the identity transition, with no noise."""
    cdef int j
    step.size = step.count = size
    for j in range(size):
        clear_column(step.columns[j], size)
        step.columns[j][j] = 1


cdef inline void clear_column(double* column, int size) noexcept nogil:
    clear(column, BLOCK)
    if size > BLOCK:
        clear(&column[BLOCK], BLOCK)
    if size > 2 * BLOCK:
        clear(&column[2 * BLOCK], BLOCK)


cdef inline void set_block(Step* step, int first, const Matrix* block) noexcept nogil:
    """Set the transition of the six states from `first` on."""
    cdef int i, j
    for j in range(6):
        for i in range(6):
            step.columns[first + j][first + i] = block.at[i][j]


cdef inline double* add_noise(Step* step, double variance) noexcept nogil:
    """Add a noise source, and return its column of effects on the states, zeroed for the caller to fill."""
    cdef double* column = step.columns[step.count]
    clear_column(column, step.size)
    step.weights[step.count] = variance
    step.count += 1
    return column


cdef inline void multiply_rows(const Factors* factors, Step* step, int size, int top, int first,
                               int end) noexcept nogil:
    """Overwrite F with F U in the block of rows from `top`, where only columns `first` to `end` are nonzero.
    It works from the last column, so that each needs only columns that still hold F."""
    cdef Pair total[BLOCK_PAIRS]
    cdef int j, k
    for k in range(size - 1, first, -1):
        copy_pairs(as_pairs(&step.columns[k][top]), total, BLOCK_PAIRS)
        for j in range(first, min(k, end)):
            accumulate_pairs(total, factors.packed[column_start(k) + j], as_pairs(&step.columns[j][top]),
                             BLOCK_PAIRS)
        copy_pairs(total, as_pairs(&step.columns[k][top]), BLOCK_PAIRS)


cdef inline void multiply_by_factor(const Factors* factors, Step* step, int* leading_zeros) noexcept nogil:
    """Overwrite F with F U. `leading_zeros` counts the zero columns that start each block and all below."""
    cdef int size = factors.size, least = size, block, top, first, end, j
    for j in range(size):
        step.weights[j] = diagonal(factors, j)
    if size == BLOCK:
        multiply_rows(factors, step, BLOCK, 0, 0, BLOCK)
        leading_zeros[0] = 0
        return
    for block in range((size - 1) // BLOCK, -1, -1):
        top, first, end = block * BLOCK, 0, size
        while first < end and is_zero(&step.columns[first][top], BLOCK):
            first += 1
        while first < end and is_zero(&step.columns[end - 1][top], BLOCK):
            end -= 1
        multiply_rows(factors, step, size, top, first, end)
        leading_zeros[block] = least = min(least, first)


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


cdef inline specialised triangularise_row(Factors* factors, Step* step, int first, int row) noexcept nogil:
    """Compute column `row` of U and its entry of D from the step's columns, using up the state's own column
    if it can. The last pair may include the row's own entry, which is no longer needed by then."""
    if row >= factors.size:
        return
    cdef double* column = &factors.packed[column_start(row)]
    cdef double effect = step.columns[row][row], weighted = step.weights[row] * effect
    cdef int pairs = (row + 1) >> 1, k
    cdef Sweep sweep
    sweep.variance = sweep.inverse = 0
    clear_pairs(sweep.covariance, pairs)
    if weighted * effect > NEGLIGIBLE_VARIANCE:
        sweep.variance, sweep.inverse = weighted * effect, 1 / (weighted * effect)
        scale_pairs(weighted, as_pairs(step.columns[row]), sweep.covariance, pairs)
        step.count -= 1  # The last column takes its place.
        step.weights[row] = step.weights[step.count]
        copy_pairs(as_pairs(step.columns[step.count]), as_pairs(step.columns[row]), (row >> 1) + 1)
    for k in range(first, step.count):
        effect = step.columns[k][row]
        if not step.weights[k] * effect * effect <= NEGLIGIBLE_VARIANCE:
            fold_in(&sweep, step.columns[k], &step.weights[k], effect, pairs)
    scale_pairs(sweep.inverse, sweep.covariance, as_pairs(column), pairs)
    column[row] = sweep.variance


cdef inline specialised triangularise_block(Factors* factors, Step* step, int first, int top) noexcept nogil:
    triangularise_row(factors, step, first, top + 5)
    triangularise_row(factors, step, first, top + 4)
    triangularise_row(factors, step, first, top + 3)
    triangularise_row(factors, step, first, top + 2)
    triangularise_row(factors, step, first, top + 1)
    triangularise_row(factors, step, first, top)


cdef inline void predict(Factors* factors, Step* step) noexcept nogil:
    """The time update, by Gentleman's rotations with no square root. It skips zeros, so structure costs less.

    It uses up the step. The rows are spelt out so that each loop is compiled for its own length."""
    cdef int leading_zeros[MAX_BLOCKS]
    multiply_by_factor(factors, step, leading_zeros)
    if factors.size > 2 * BLOCK:
        triangularise_block(factors, step, leading_zeros[2], 2 * BLOCK)
    if factors.size > BLOCK:
        triangularise_block(factors, step, leading_zeros[1], BLOCK)
    triangularise_block(factors, step, leading_zeros[0], 0)


cdef inline void change_basis(Factors* factors, int first, const Matrix* jacobian) noexcept nogil:
    """Put the six states from `first` on into other coordinates."""
    cdef Step step
    begin_step(&step, factors.size)
    set_block(&step, first, jacobian)
    predict(factors, &step)


cdef inline specialised update_columns(Factors* factors, const double* partials, int j,
                                       Sweep* sweep) noexcept nogil:
    """Update columns j and j + 1 of U, whose entries from row j on are not stored as a pair."""
    cdef double* even = &factors.packed[column_start(j)]
    cdef double* odd = &factors.packed[column_start(j + 1)]
    if j >= factors.size:
        return
    cdef double effect = partials[j] + inner_by_pairs(even, partials, j), own = even[j] * effect
    sweep.covariance[j >> 1] = pair_of(own, 0)
    if effect != 0:
        fold_in(sweep, even, &even[j], effect, j >> 1)
    if j + 1 == factors.size:
        return
    effect = partials[j + 1] + inner_by_pairs(odd, partials, j + 1)
    if effect != 0:
        sweep.covariance[j >> 1] = pair_of(own + odd[j + 1] * effect * odd[j], odd[j + 1] * effect)
        odd[j] -= effect * sweep.inverse * own
        fold_in(sweep, odd, &odd[j + 1], effect, j >> 1)


cdef inline double update(Factors* factors, const double* partials, double variance,
                          double* gain) noexcept nogil:
    """Bierman's update with one scalar. Returns the innovation's variance, which divides `gain`."""
    cdef Sweep sweep
    cdef int i
    sweep.variance, sweep.inverse = variance, 1 / variance
    update_columns(factors, partials, 0, &sweep)
    update_columns(factors, partials, 2, &sweep)
    update_columns(factors, partials, 4, &sweep)
    update_columns(factors, partials, 6, &sweep)
    update_columns(factors, partials, 8, &sweep)
    update_columns(factors, partials, 10, &sweep)
    update_columns(factors, partials, 12, &sweep)
    update_columns(factors, partials, 14, &sweep)
    update_columns(factors, partials, 16, &sweep)
    for i in range(MAX_PAIRS):
        if 2 * i + 1 < factors.size:
            as_pairs(gain)[i] = sweep.covariance[i]
        elif 2 * i < factors.size:
            gain[2 * i] = pair_part(sweep.covariance[i], 0)
    return sweep.variance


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


cdef inline double take_out(Factors* factors, const double* partials, double* regression) noexcept nogil:
    """Condition P on the value of partials' x, and return the variance that this value had. `regression` is
    set to the state's regression on it, so add_variance with the two results would restore P."""
    cdef double variance = variance_along(factors, partials)
    cdef int i
    clear(regression, factors.size)
    if variance > 0:
        update(factors, partials, 1e-14 * variance, regression)
        for i in range(factors.size):
            regression[i] /= variance
    return variance


cdef inline double gate_threshold(double sigmas, int count) noexcept nogil:
    """The chi-square value that is as rare as a normal deviate above `sigmas` (Wilson and Hilferty)."""
    cdef double spread = 2. / (9 * count)
    cdef double root = 1 - spread + sigmas * sqrt(spread)
    return count * root * root * root


cdef inline bint fuse(Factors* factors, const Measurement* measurement, double gate_sigmas,
                      double* correction, Innovation* innovation) noexcept nogil:
    """Update with all components and return True, or with none. A gate of zero lets all through.

    `correction` enters as the estimate less the state that the residuals refer to, which is zero in a
    plain EKF. It leaves as the updated estimate less that state, and means nothing unless fused."""
    cdef Factors before
    cdef double gain[MAX_STATES]
    cdef double value, variance
    cdef int i
    copy_factors(factors, &before)
    innovation.count = measurement.count
    innovation.chi_square = 0
    innovation.threshold = gate_threshold(gate_sigmas, measurement.count)
    for i in range(measurement.count):
        value = measurement.residual[i] - inner_by_pairs(measurement.partials[i], correction, factors.size)
        variance = update(factors, measurement.partials[i], measurement.variance[i], gain)
        accumulate(correction, value / variance, gain, factors.size)
        innovation.value[i] = value
        innovation.variance[i] = variance
        innovation.chi_square += value * (value / variance)
    innovation.result = ACCEPTED
    if not (all_finite(correction, factors.size) and all_finite(innovation.variance, innovation.count)):
        innovation.result = NOT_FINITE
        innovation.count = 0
    elif gate_sigmas > 0 and innovation.chi_square > innovation.threshold:
        innovation.result = GATED
    if innovation.result != ACCEPTED:
        copy_factors(&before, factors)
    return innovation.result == ACCEPTED
